"""Translate one page by the first route that prints it right: direct, rewritten, patched or raster."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from spooler.base.geometry import IDENTITY
from spooler.graphics.display_list import Mark
from spooler.graphics.resource_cache import ResourceCache
from spooler.model.report import Route
from spooler.pdf.content import Content
from spooler.pdf.faults import OWN_FAULTS, UNREADABLE, Untranslatable, internal_faults, note_fault
from spooler.pdf.page import Page
from spooler.postscript import writer
from spooler.postscript.assembly import entrance
from spooler.postscript.context import JobContext
from spooler.postscript.memory import Plan
from spooler.postscript.passes import passes
from spooler.postscript.resources import Drawing, needs_a_look
from spooler.postscript.translation_cache import TranslationCache

# The flattener is imported where it is used, since it loads PDFium and numpy, which most jobs do not need.
if TYPE_CHECKING:
    from spooler.postscript.flatten.patches import Patches

# Printers promise 31 levels of gsave. The job's frame, CUPS's pstops and stroked text take the rest.
_DEEPEST = 23
TOO_LARGE = "more fonts and patterns than the printer's memory holds"


class Routed(NamedTuple):
    """A translated page: one drawing for each pass, with the route and the reason for the report."""

    passes: list[Drawing]
    route: Route
    reason: str | None


class Router:
    """A router translates the pages of one job. `scale` is always a page's size on paper over its own."""

    def __init__(self, job: JobContext, resources: ResourceCache) -> None:
        self._job, self._resources = job, resources
        self._translations = TranslationCache(job, resources)
        self._contents: WeakKeyDictionary[Content, Drawing] = WeakKeyDictionary()

    def translated(self, page: Page, scale: float) -> Routed:
        """Translate a page as vectors, or as a picture if that fails."""
        try:
            return self._as_vectors(page, scale)
        except Untranslatable as error:
            return self.as_picture(page, scale, str(error))
        except (*UNREADABLE, *OWN_FAULTS) as error:
            if isinstance(error, OWN_FAULTS):
                note_fault(error, self._job.report, f"page {page.number} was sent as a picture")
            return self.as_picture(page, scale, f"an unforeseen fault: {error!r:.200}")

    def in_passes(self, page: Page, scale: float, plan: Plan) -> Routed:
        """Divide a page that does not fit the printer's memory under `plan`."""
        with internal_faults(self._job.report, f"page {page.number} was sent as a picture"):
            marks, route, reason = self._unnested(page, scale, TOO_LARGE)
            groups = passes(marks, plan, self._translations)
            return Routed([self._written(group) for group in groups], route, reason)
        return self.as_picture(page, scale, TOO_LARGE)

    def as_picture(self, page: Page, scale: float, reason: str) -> Routed:
        return Routed([self._patches.whole_page(page, scale)], "raster", reason)

    @cached_property
    def _patches(self) -> "Patches":
        from spooler.postscript.flatten.patches import Patches

        return Patches(self._job, self._resources)

    def _layers(self, page: Page) -> list[Drawing]:
        """Translate a page's layers. One that has an obstacle is good only for the flattener."""
        for layer in page.layers:
            if layer.content not in self._contents:
                self._contents[layer.content] = self._translations.content(layer.content, hopeful=False)
        return [self._contents[layer.content] for layer in page.layers]

    def _written(self, marks: Iterable[Mark]) -> Drawing:
        writer.write(marks, drawing := Drawing(self._job.key()), self._translations)
        return drawing

    def _stacked(self, page: Page, parts: list[Drawing]) -> Drawing:
        drawing = Drawing(self._job.key())
        for layer, part in zip(page.layers, parts, strict=True):
            content, framed = layer.content, layer.clip != page.box
            drawing.items += [entrance(IDENTITY, layer.clip)] * framed
            drawing.items.append(entrance(content.matrix @ layer.matrix, content.bbox))
            drawing.call(part)
            drawing.items += [b"Leave"] * (1 + framed)
            drawing.rewritten = drawing.rewritten or part.rewritten
        return drawing

    def _as_vectors(self, page: Page, scale: float) -> Routed:
        drawing, flattened = self._stacked(page, parts := self._layers(page)), None
        if drawing.obstacle or needs_a_look(drawing.traits):
            from spooler.postscript.flatten.page import flatten

            flattened = flatten(page, parts, scale, self._translations, self._patches)
        route: Route
        reason: str | None
        if flattened:
            drawing, route, reason = self._written(flattened[0]), *flattened[1:]
        else:
            if drawing.obstacle:  # it has turned out to be none
                translate, pairs = self._translations.content, zip(page.layers, parts, strict=True)
                drawing = self._stacked(page, [translate(a.content) if b.obstacle else b for a, b in pairs])
            route, reason = "rewritten" if drawing.rewritten else "direct", drawing.rewritten
        if drawing.depth > _DEEPEST:
            marks, route, reason = self._unnested(page, scale, "deeply nested forms")
            if (drawing := self._written(marks)).depth > _DEEPEST:
                raise Untranslatable("deeply nested patterns or glyphs")
        return Routed([drawing], route, reason)

    def _unnested(self, page: Page, scale: float, reason: str) -> tuple[Iterable[Mark], Route, str]:
        """Flatten a page into marks that call no forms."""
        from spooler.postscript.flatten.page import flatten

        flattened = flatten(page, self._layers(page), scale, self._translations, self._patches, unnest=True)
        assert flattened is not None
        marks, route, reasons = flattened
        return marks, route, ", ".join(filter(None, (reasons, reason)))
