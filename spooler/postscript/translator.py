"""Translate pages, each by the first route that prints it right, and write what they need."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from typing import Self
from weakref import WeakKeyDictionary

from spooler.geometry import IDENTITY
from spooler.pdf.content import Content
from spooler.pdf.faults import SURPRISES, Untranslatable
from spooler.pdf.page import Page
from spooler.postscript import encoding, procsets
from spooler.postscript.assembly import crop, entrance
from spooler.postscript.catalog import Catalog
from spooler.postscript.faces import OutlineFace
from spooler.postscript.memory import Plan
from spooler.postscript.resources import Drawing, Piece, Resource, stream
from spooler.postscript.workshop import Workshop
from spooler.profile import Profile
from spooler.report import PageRoute, Report, Route
from spooler.settings import Settings

__all__ = ["Drawing", "Translator"]

_BATCH = 20_000  # bytes; smaller definitions are compressed together


class Translator:
    """Add every page first. Only then is it known which procsets, fonts and pictures the job needs."""

    def __init__(
        self, profile: Profile, settings: Settings, report: Report, *, rasterize: bool = False
    ) -> None:
        self._shop = Workshop(profile, settings, report)
        self._catalog = Catalog(self._shop)
        self._rasterize = rasterize
        self._pages: Counter[Drawing] = Counter()
        self._contents: WeakKeyDictionary[Content, Drawing] = WeakKeyDictionary()
        self._planned: Plan | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._shop.spool.close()

    def add(self, page: Page, *, scale: float = 1, uses: int = 1, reported: bool = True) -> Drawing:
        """`scale` is the page's size on paper over its own, and `uses` how often it will be drawn."""
        try:
            if self._rasterize:
                raise Untranslatable("the option rasterize")
            drawing, route, reason = self._as_vectors(page, scale)
        except (Untranslatable, *SURPRISES) as error:
            from spooler.postscript.flatten.patches import whole_page

            reason = (
                str(error) if isinstance(error, Untranslatable) else f"an unforeseen fault: {error!r:.200}"
            )
            drawing, route = whole_page(page, scale, self._shop), "raster"
        drawing.items.insert(0, crop(page.box))
        self._pages[drawing] += uses
        if reported:
            self._shop.report.pages.append(PageRoute(page.number, route, reason))
        return drawing

    def _as_vectors(self, page: Page, scale: float) -> tuple[Drawing, Route, str | None]:
        drawing, parts = Drawing(self._shop.key()), []
        for layer in page.layers:
            content = layer.content
            if content not in self._contents:
                self._contents[content] = self._catalog.content(content)
            parts.append(part := self._contents[content])
            framed = layer.clip != page.box
            drawing.items += [entrance(IDENTITY, layer.clip)] * framed
            drawing.items.append(entrance(content.matrix @ layer.matrix, content.bbox))
            drawing.call(part)
            drawing.items += [b"Leave"] * (1 + framed)
            drawing.rewritten = drawing.rewritten or part.rewritten
        if drawing.obstacle or "fine" in drawing.traits or {"shaded", "stencil"} <= drawing.traits:
            from spooler.postscript.flatten.page import flatten

            if (flattened := flatten(page, parts, scale, self._catalog)) is not None:
                return flattened
        return drawing, "rewritten" if drawing.rewritten else "direct", drawing.rewritten

    @property
    def _plan(self) -> Plan:
        if self._planned is None:
            self._planned = Plan(self._pages, self._shop.profile.memory)
        return self._planned

    def procsets(self) -> list[tuple[str, bytes]]:
        return procsets.in_order(
            self._plan.procsets | (set() if self._shop.profile.color else {"Monochrome"})
        )

    def needed_fonts(self) -> list[str]:
        return sorted(self._plan.resident)

    def setup(self) -> Iterator[bytes]:
        """Define what the printer keeps for the whole job."""
        if self._plan.kept:
            yield b"Spooler begin\n"
            yield from self._definitions(self._plan.kept, {})
            yield b"end\n"

    def draw(self, page: Drawing) -> Iterator[bytes]:
        """Paint a page in page space, leaving the printer's state as it was."""
        demand = self._plan.demands[page]
        held = self._plan.for_page(demand)
        yield b"Spooler begin StartPage\n"
        yield from self._definitions(held, demand.codes)
        yield from self._drawn(page, held)
        yield b"FinishPage end\n"

    def _drawn(self, drawing: Drawing, held: Container[Resource]) -> Iterator[bytes]:
        if drawing in held or drawing in self._plan.kept:
            yield b"{%s}Try\n" % drawing.key
            return
        for item in drawing.items:
            if isinstance(item, Drawing):
                yield from self._drawn(item, held)
            else:
                yield item.streamed() if isinstance(item, Piece) else item + b"\n"

    def _definitions(self, resources: Iterable[Resource], codes: dict[Resource, set[int]]) -> Iterator[bytes]:
        batch = bytearray()
        for resource in resources:
            if isinstance(resource, OutlineFace):
                # A font is loaded by itself, so that one that fails takes nothing else with it.
                program = self._plan.programs.get(resource) or resource.program(codes.get(resource, set()))
                code = b"/%s %sDefine" % (resource.key, resource.defined_by(program))
                is_beyond_lzw = program.enciphered and self._shop.profile.level < 3
                yield stream(b"Load", code) if is_beyond_lzw else self._loading(code)
                continue
            code = b"/%s %s Define\n" % (resource.key, resource.definition())
            if len(code) > _BATCH:
                yield stream(b"Load", code)  # its data is compressed already
            else:
                batch += code
        if batch:
            yield self._loading(bytes(batch))

    def _loading(self, code: bytes) -> bytes:
        packed, undo = encoding.compress(code, self._shop.profile.level)
        return stream((undo + b" Load").lstrip(), packed)
