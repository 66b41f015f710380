"""Read a TrueType program's glyphs as values, which are equal wherever a subset has put them."""

import struct
from collections.abc import Hashable, Iterator
from itertools import count
from typing import NamedTuple

from spooler.fonts import sfnt
from spooler.fonts.face import Face, FontError

_WORDS, _SCALE, _MORE, _TWO_SCALES, _TWO_BY_TWO, _INSTRUCTED = 1, 8, 32, 64, 128, 256
_SLIGHT_SHIFT = 0.1  # ems; instructions that move a component further are what builds the glyph
_LONGEST_BLANK = 16  # bytes of a glyph that has a header and no contours
_MOST_COMPONENTS = 200  # in one glyph, at all depths


class TrueTypeGlyph(NamedTuple):
    """A glyph's entries in the tables glyf and hmtx."""

    data: bytes  # with 0 for the index of each component
    metric: bytes
    components: tuple[tuple[int, "TrueTypeGlyph"], ...] = ()  # each after the place of its index in `data`


class Instructions(NamedTuple):
    """All that decides the look of a TrueType glyph, besides the glyph itself."""

    flags: bytes  # of the table head
    units: int
    limits: bytes  # those of maxp that concern instructions, from maxZones to maxStackElements
    control_values: bytes
    font_program: bytes
    size_program: bytes
    tricky: bool

    @property
    def tables(self) -> dict[bytes, bytes]:
        return {b"cvt ": self.control_values, b"fpgm": self.font_program, b"prep": self.size_program}


class GlyphTables:
    """The tables that hold the glyphs of a TrueType program."""

    def __init__(self, face: Face) -> None:
        self._face = face
        head, limits, header, self._glyphs, self._places, self._metrics = map(
            face.table, (b"head", b"maxp", b"hhea", b"glyf", b"loca", b"hmtx")
        )
        self._is_long, self._full_metrics = any(head[50:52]), int.from_bytes(header[34:36])
        programs = face.table(b"cvt "), face.table(b"fpgm"), face.table(b"prep")
        self.instructions = Instructions(
            head[16:18], face.units, limits[14:26] if len(limits) >= 32 else b"", *programs, face.tricky
        )

    def glyph(self, number: int, *, checked: bool = False) -> TrueTypeGlyph:
        """Read a glyph with its components. Any doubt about it raises FontError.

        A `checked` glyph is fit for a printer: its instructions have run without a fault.
        """
        try:
            return self._glyph(number, checked, count())
        except struct.error as error:
            raise FontError("a TrueType table is too short") from error

    def content(self, number: int) -> Hashable:
        """Make a key that is equal for glyphs which look alike under equal instructions, if possible."""
        try:
            start, end = self._span(number)
            if start < end <= len(self._glyphs) and self._glyphs[start] < 0x80:
                return self._metric(number) + self._glyphs[start:end]  # which is quicker than a whole glyph
            return self.glyph(number)
        except (struct.error, FontError):
            return None

    def _glyph(self, number: int, checked: bool, components: Iterator[int]) -> TrueTypeGlyph:
        start, end = self._span(number)
        if not (start <= end <= len(self._glyphs) and number < self._face.count):
            raise FontError(f"glyph {number} is not where it should be")
        data = self._glyphs[start:end]
        if checked:
            if not self._face.obeys_instructions(number):
                raise FontError(f"glyph {number} is not sound")
            data = b"" if data[:2] in (b"", b"\0\0") else sfnt.padded(data)
        if data and data[0] & 0x80:
            return self._composite(number, bytearray(data), checked, components)
        return TrueTypeGlyph(data, self._metric(number))

    def _composite(
        self, number: int, data: bytearray, checked: bool, components: Iterator[int]
    ) -> TrueTypeGlyph:
        """Checking drops instructions that only shift an accent, as viewers and our other output do."""
        is_plain = checked and not self._face.tricky and self._face.hinting_shift(number) < _SLIGHT_SHIFT
        at, flags, found = 10, _MORE, []
        while flags & _MORE:
            if next(components) > _MOST_COMPONENTS:
                raise FontError(f"glyph {number} has too many components")
            flags, component = struct.unpack_from(">HH", data, at)
            struct.pack_into(">HH", data, at, flags & ~_INSTRUCTED if is_plain else flags, 0)
            found.append((at + 2, self._glyph(component, checked, components)))
            at += 8 if flags & _WORDS else 6
            at += 2 if flags & _SCALE else 4 if flags & _TWO_SCALES else 8 if flags & _TWO_BY_TWO else 0
        kept = sfnt.padded(bytes(data[:at])) if is_plain else bytes(data)
        return TrueTypeGlyph(kept, self._metric(number), tuple(found))

    def _span(self, number: int) -> tuple[int, int]:
        if self._is_long:
            return struct.unpack_from(">II", self._places, 4 * number)
        start, end = struct.unpack_from(">HH", self._places, 2 * number)
        return 2 * start, 2 * end

    def _metric(self, number: int) -> bytes:
        if number < self._full_metrics:
            return self._metrics[4 * number : 4 * number + 4].ljust(4, b"\0")
        last, at = 4 * (self._full_metrics - 1), 2 * (self._full_metrics + number)
        return self._metrics[last : last + 2].ljust(2, b"\0") + self._metrics[at : at + 2].ljust(2, b"\0")

    def is_lost(self, number: int) -> bool:
        """Tell whether a glyph's data is cut off or zeroed, which FreeType takes for a space."""
        try:
            start, end = self._span(number)
        except struct.error:
            return False
        return end - start > _LONGEST_BLANK and not any(self._glyphs[start:end])
