"""Translate pages, each by the first route that prints it right, and write what they need."""

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self
from weakref import WeakKeyDictionary

from spooler.base import syntax
from spooler.base.geometry import IDENTITY, Box
from spooler.graphics.display_list import Mark
from spooler.graphics.resource_cache import ResourceCache
from spooler.model.profile import Profile
from spooler.model.report import PageRoute, Report, Route
from spooler.model.settings import Settings
from spooler.pdf.content import Content
from spooler.pdf.faults import OWN_FAULTS, UNREADABLE, Untranslatable, internal_faults, note_fault
from spooler.pdf.page import Page
from spooler.postscript import encoding, procsets, writer
from spooler.postscript.assembly import crop, entrance
from spooler.postscript.context import JobContext
from spooler.postscript.fonts.resources import FontResource, OutlineFont
from spooler.postscript.memory import Plan
from spooler.postscript.passes import passes
from spooler.postscript.resources import Drawing, Piece, Resource, needs_a_look, stream
from spooler.postscript.translation_cache import TranslationCache

if TYPE_CHECKING:
    from spooler.postscript.flatten.patches import Patches

__all__ = ["Drawing", "Translator"]

_BATCH = 20_000  # bytes; smaller definitions are compressed together
# Printers promise 31 levels of gsave. The job's frame, CUPS's pstops and stroked text take the rest.
_DEEPEST = 23
_TOO_LARGE = "more fonts and patterns than the printer's memory holds"
_UNKNOWN_MARGIN = 18  # points; a printer of which nothing is known may not reach nearer to the edge


class _Added(NamedTuple):
    """A page of the job, with what it takes to translate it again."""

    page: Page
    scale: float
    uses: int
    place: int | None  # of its route in the report
    passes: list[Drawing]


class Translator:
    """Add every page first. Only then is it known which procsets, fonts and pictures the job needs."""

    def __init__(
        self, profile: Profile, settings: Settings, report: Report, *, rasterize: bool = False
    ) -> None:
        self._resources = ResourceCache(profile, settings, report)
        self._job = JobContext(profile, settings, report, self._resources.spaces)
        self._translations = TranslationCache(self._job, self._resources)
        self._rasterize = rasterize
        self._pages: dict[Drawing, _Added] = {}
        self._contents: WeakKeyDictionary[Content, Drawing] = WeakKeyDictionary()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._job.spool.close()

    def add(self, page: Page, *, scale: float = 1, uses: int = 1, reported: bool = True) -> Drawing:
        """`scale` is the page's size on paper over its own, and `uses` how often it will be drawn."""
        try:
            if self._rasterize:
                raise Untranslatable("the option rasterize")
            drawing, route, reason = self._as_vectors(page, scale)
        except (Untranslatable, *UNREADABLE, *OWN_FAULTS) as error:
            if isinstance(error, OWN_FAULTS):
                note_fault(error, self._job.report, f"page {page.number} was sent as a picture")
            reason = (
                str(error) if isinstance(error, Untranslatable) else f"an unforeseen fault: {error!r:.200}"
            )
            drawing, route = self._patches.whole_page(page, scale), "raster"
        self._resources.end_page()
        drawing.items.insert(0, crop(page.box))
        routes = self._job.report.pages
        # A copy of the page, since the page itself holds on to its contents.
        self._pages[drawing] = _Added(
            replace(page), scale, uses, len(routes) if reported else None, [drawing]
        )
        if reported:
            routes.append(PageRoute(page.number, route, reason))
        return drawing

    @cached_property
    def _patches(self) -> "Patches":
        from spooler.postscript.flatten.patches import Patches  # PDFium and numpy take long to load

        return Patches(self._job, self._resources)

    def _layers(self, page: Page) -> list[Drawing]:
        for layer in page.layers:
            if layer.content not in self._contents:
                self._contents[layer.content] = self._translations.content(layer.content)
        return [self._contents[layer.content] for layer in page.layers]

    def _written(self, marks: Iterable[Mark]) -> Drawing:
        writer.write(marks, drawing := Drawing(self._job.key()), self._translations)
        return drawing

    def _as_vectors(self, page: Page, scale: float) -> tuple[Drawing, Route, str | None]:
        drawing, parts = Drawing(self._job.key()), self._layers(page)
        for layer, part in zip(page.layers, parts, strict=True):
            content, framed = layer.content, layer.clip != page.box
            drawing.items += [entrance(IDENTITY, layer.clip)] * framed
            drawing.items.append(entrance(content.matrix @ layer.matrix, content.bbox))
            drawing.call(part)
            drawing.items += [b"Leave"] * (1 + framed)
            drawing.rewritten = drawing.rewritten or part.rewritten
        route: Route = "rewritten" if drawing.rewritten else "direct"
        reason = drawing.rewritten
        if drawing.obstacle or needs_a_look(drawing.traits):
            from spooler.postscript.flatten.page import flatten

            if flattened := flatten(page, parts, scale, self._translations, self._patches):
                drawing, route, reason = self._written(flattened[0]), *flattened[1:]
        if drawing.depth > _DEEPEST:
            marks, route, reason = self._unnested(page, scale, "deeply nested forms")
            if (drawing := self._written(marks)).depth > _DEEPEST:
                raise Untranslatable("deeply nested patterns or glyphs")
        return drawing, route, reason

    def _unnested(self, page: Page, scale: float, reason: str) -> tuple[Iterable[Mark], Route, str]:
        from spooler.postscript.flatten.page import flatten

        flattened = flatten(page, self._layers(page), scale, self._translations, self._patches, unnest=True)
        assert flattened is not None
        marks, route, reasons = flattened
        return marks, route, ", ".join(filter(None, (reasons, reason)))

    @cached_property
    def _plan(self) -> Plan:
        """A page that does not fit the printer's memory is drawn in passes, or else as a picture."""
        plan = self._planned()
        for remedy in (self._in_passes, self._in_one_picture):
            if overfull := set(plan.overfull):
                for added in self._pages.values():
                    if overfull.intersection(added.passes):
                        self._reroute(added, *remedy(added, plan))
                plan = self._planned()
        return plan

    def _planned(self) -> Plan:
        uses = {drawing: added.uses for added in self._pages.values() for drawing in added.passes}
        return Plan(uses, self._job.profile.memory)

    def _in_passes(self, added: _Added, plan: Plan) -> tuple[list[Drawing], Route, str]:
        with internal_faults(self._job.report, f"page {added.page.number} was sent as a picture"):
            marks, route, reason = self._unnested(added.page, added.scale, _TOO_LARGE)
            return [self._written(group) for group in passes(marks, plan, self._translations)], route, reason
        return self._in_one_picture(added, plan)

    def _in_one_picture(self, added: _Added, plan: Plan) -> tuple[list[Drawing], Route, str]:
        return [self._patches.whole_page(added.page, added.scale)], "raster", _TOO_LARGE

    def _reroute(self, added: _Added, drawings: list[Drawing], route: Route, reason: str) -> None:
        added.passes[:] = drawings
        for drawing in drawings:
            drawing.items.insert(0, crop(added.page.box))
        if added.place is not None:
            self._job.report.pages[added.place] = PageRoute(added.page.number, route, reason)

    def procsets(self) -> list[tuple[str, bytes]]:
        return procsets.in_order(self._plan.procsets | (set() if self._job.profile.color else {"Monochrome"}))

    def needed_fonts(self) -> list[str]:
        return sorted(self._plan.resident)

    def setup(self) -> Iterator[bytes]:
        """Define what the printer keeps for the job. A failure here is noted on the pages that it harms."""
        if self._plan.kept:
            yield b"Spooler begin\n"
            yield from self._definitions(self._plan.kept, self._plan.codes)
            yield b"Forget end\n"

    def draw(self, page: Drawing) -> Iterator[bytes]:
        """Paint a page in page space, leaving the printer's state as it was."""
        plan = self._plan
        for drawing in self._pages[page].passes:
            held = plan.for_page(drawing)
            yield b"Spooler begin StartPage\n"
            yield from self._definitions(held, plan.demands[drawing].codes)
            yield from self._drawn(drawing, held)
            yield b"FinishPage end\n"

    @staticmethod
    def notice(printable: Box) -> bytes:
        """The code that ends a side. If part of it failed on the printer, a line at its foot says so."""
        inset = min(_UNKNOWN_MARGIN, printable.width / 20)
        left, bottom = (max(edge + 1, inset) for edge in printable[:2])
        return b"Spooler begin %s Notice end\n" % syntax.numbers(
            (left, bottom, printable.right - left - inset)
        )

    def _drawn(self, drawing: Drawing, held: Container[Resource]) -> Iterator[bytes]:
        if drawing in held or drawing in self._plan.kept:
            yield b"{%s}Try\n" % drawing.key
            return
        for item in drawing.items:
            if isinstance(item, Drawing):
                yield from self._drawn(item, held)
            else:
                yield item.streamed() if isinstance(item, Piece) else b"{%s}Try\n" % item

    def _definitions(self, resources: Iterable[Resource], codes: dict[Resource, set[int]]) -> Iterator[bytes]:
        batch = bytearray()
        for resource in resources:
            # A font is loaded by itself, so that one that fails takes nothing else with it.
            if isinstance(resource, OutlineFont):
                program = self._plan.program(resource, codes)
                is_beyond_lzw = program.enciphered and self._job.profile.level < 3
                yield stream(b"Load", program.code) if is_beyond_lzw else self._loading(program.code)
            elif isinstance(resource, FontResource):
                yield self._loading(resource.definition())
            elif len(code := b"/%s %s Define\n" % (resource.key, resource.definition())) > _BATCH:
                yield stream(b"Load", code)  # its data is compressed already
            else:
                batch += code
        if batch:
            yield self._loading(bytes(batch))

    def _loading(self, code: bytes) -> bytes:
        packed, undo = encoding.compress(code, self._job.profile.level)
        return stream((undo + b" Load").lstrip(), packed)
