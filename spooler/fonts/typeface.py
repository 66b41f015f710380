"""A font program that is open for use, whether it came from the document or from the host."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from spooler.base.geometry import IDENTITY, Matrix
from spooler.fonts import repair, sfnt
from spooler.fonts.charstrings import CLOSEPATH, Hinted, Shape, Zones, traced
from spooler.fonts.face import Face, FontError

if TYPE_CHECKING:
    from spooler.fonts.cff import Cff

__all__ = ["FontError", "Typeface", "open_embedded"]

_PROBES = 40
_LONGEST_BLANK = 16  # bytes of a TrueType glyph that has a header and no contours
_LONGEST_MOVE = 12  # bytes of a path that only moves and closes


class Typeface:
    """It gives a program's glyphs as Type 1 charstrings, with their hints where those can be kept."""

    def __init__(self, source: bytes | Path, index: int = 0, *, hints: bool = True) -> None:
        """Without `hints`, glyphs are only ever read by FreeType."""
        self._hints = hints
        self.face = Face(source, index)
        self.cff: Cff | None = None
        self.bare = isinstance(source, bytes) and not source.startswith(sfnt.SIGNATURES)
        if self.face.format == "CFF":
            from spooler.fonts import cff

            with suppress(FontError):
                data = source if self.bare and isinstance(source, bytes) else self.face.table(b"CFF ")
                self.cff = cff.Cff(data, self.face.units)
                if self.bare and self.cff.cid_keyed:
                    self.face = cff.CidFace(data, self.cff.cids)
        self._own_shapes: dict[int, Shape | None] = {}
        self._other_shapes: dict[tuple[int, int, tuple[float, ...]], Shape | None] = {}

    @cached_property
    def hinted(self) -> Hinted | None:
        if not self._hints:
            return None
        if not 200 <= self.face.units <= 4096:
            return None  # an odd scale, which would leave no room for the outline of a damaged glyph
        if self.face.format == "Type 1":
            from spooler.fonts.type1 import Type1

            return Type1(self.face)
        return self.cff

    @cached_property
    def _by_cid(self) -> dict[int, int] | None:
        if not (self.cff and self.cff.cid_keyed):
            return None
        return {cid: glyph for glyph, cid in reversed(list(enumerate(self.cff.cids)))}

    @cached_property
    def notdef_has_ink(self) -> bool:
        """Whether the .notdef glyph has ink."""
        return self.readable(0) and self.has_ink(0)

    @cached_property
    def notdef_is_framed(self) -> bool:
        """Whether glyph 0 has a point at each corner of its box, as the sign for a missing glyph has."""
        coordinates = self.face.outline(0, 1000).coordinates
        xs, ys = coordinates[::2], coordinates[1::2]
        return set(product((min(xs), max(xs)), (min(ys), max(ys)))) <= set(zip(xs, ys, strict=True))

    def has_ink(self, glyph: int) -> bool:
        if not 0 <= glyph < self.face.count:
            return False
        if shape := self._own_shapes.get(glyph):  # which often spares loading the glyph a second time
            if len(last := shape.parts[-1]) > _LONGEST_MOVE and last.endswith(CLOSEPATH):
                return True
            if self.face.format == "Type 1" and not any(shape.parts):
                return False
        return self.face.has_ink(glyph)

    def of_cid(self, cid: int) -> int:
        """Find a CID's glyph. Unless the program is CID-keyed, it is the index (ISO 32000-2, 9.7.4.2)."""
        return cid if self._by_cid is None else self._by_cid.get(cid, 0)

    def shape(self, glyph: int, units: int, matrix: Matrix) -> Shape | None:
        """Give a glyph's commands, with hints unless it is transformed, or None if it is beyond repair."""
        if units == self.face.units and (matrix is IDENTITY or matrix[:4] == IDENTITY[:4]):
            return self._own_shapes.get(glyph) or self._own_shape(glyph)
        key = glyph, units, matrix[:4]
        if key not in self._other_shapes:
            self._other_shapes[key] = self._traced(glyph, units, matrix)
        return self._other_shapes[key]

    def _own_shape(self, glyph: int) -> Shape | None:
        if glyph not in self._own_shapes:
            try:
                shape = self.hinted.shape(glyph) if self.hinted else None
            except FontError:
                shape = None
            self._own_shapes[glyph] = shape or self._traced(glyph, self.face.units, IDENTITY)
        return self._own_shapes[glyph]

    def _traced(self, glyph: int, units: int, matrix: Matrix) -> Shape | None:
        try:
            return traced(self.face.outline(glyph, units, matrix))
        except FontError:
            return None

    def zones(self, glyphs: Sequence[int]) -> Zones:
        return self.hinted.zones(glyphs) if self.hinted else {}

    def readable(self, glyph: int) -> bool:
        if not 0 <= glyph < self.face.count:
            return False
        if self.hinted:
            return bool(self._own_shape(glyph))
        return self.face.has_ink(glyph) or (self.face.loads(glyph) and not self._is_lost(glyph))

    @cached_property
    def _glyph_tables(self) -> tuple[bytes, ...]:
        is_embedded = isinstance(self.face.source, bytes) and self.face.format == "TrueType"
        return tuple(map(self.face.table, (b"head", b"loca", b"glyf"))) if is_embedded else ()

    def _is_lost(self, glyph: int) -> bool:
        """Tell whether a TrueType glyph's data is cut off or zeroed, which FreeType takes for a space."""
        if not self._glyph_tables:
            return False
        head, places, glyphs = self._glyph_tables
        size = 4 if any(head[50:52]) else 2
        start, end = (
            int.from_bytes(places[at * size : (at + 1) * size]) * 4 // size for at in (glyph, glyph + 1)
        )
        return end - start > _LONGEST_BLANK and not any(glyphs[start:end])


def open_embedded(data: bytes, *, hints: bool = True) -> Typeface:
    """Open a document's font program. Raises FontError if no repair leaves a glyph that can be read."""
    for reading in repair.readings(data):
        with suppress(FontError):
            typeface = Typeface(reading, hints=hints)
            count = typeface.face.count
            if any(map(typeface.readable, range(min(1, count - 1), count, count // _PROBES + 1))):
                return typeface
    raise FontError("the embedded font is damaged")
