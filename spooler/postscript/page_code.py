"""Write the code that loads resources into the printer's memory and draws pages, as a plan lays down."""

from collections.abc import Container, Iterable, Iterator
from functools import lru_cache

from spooler.base import syntax
from spooler.base.geometry import Box
from spooler.postscript import encoding
from spooler.postscript.fonts.resources import FontResource, OutlineFont
from spooler.postscript.memory import Plan
from spooler.postscript.resources import Drawing, Piece, Resource, stream

_BATCH = 20_000  # bytes; smaller definitions are compressed together
_UNKNOWN_MARGIN = 18  # points; a printer of which nothing is known may not reach nearer to the edge


@lru_cache(maxsize=16)
def notice(printable: Box) -> bytes:
    """Write the code that ends a side. If part of it failed on the printer, a line at its foot says so."""
    inset = min(_UNKNOWN_MARGIN, printable.width / 20)
    left, bottom = (max(edge + 1, inset) for edge in printable[:2])
    return b"Spooler begin %s Notice end\n" % syntax.numbers((left, bottom, printable.right - left - inset))


class PageCode:
    """This is the second pass over a job. It reads the spooled data back as the code is asked for."""

    def __init__(self, plan: Plan, level: int) -> None:
        self._plan, self._level = plan, level

    def setup(self) -> Iterator[bytes]:
        """Define what the printer keeps for the job. A failure here is noted on the pages that it harms."""
        if self._plan.kept:
            yield b"Spooler begin\n"
            yield from self._definitions(self._plan.kept, self._plan.codes)
            yield b"Forget end\n"

    def draw(self, drawing: Drawing) -> Iterator[bytes]:
        """Paint one pass of a page in page space, leaving the printer's state as it was."""
        held = self._plan.for_page(drawing)
        yield b"Spooler begin StartPage\n"
        yield from self._definitions(held, self._plan.demands[drawing].codes)
        yield from self._drawn(drawing, held)
        yield b"FinishPage end\n"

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
                is_beyond_lzw = program.enciphered and self._level < 3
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
        packed, undo = encoding.compress(code, self._level)
        return stream((undo + b" Load").lstrip(), packed)
