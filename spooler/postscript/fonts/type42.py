"""Make a new TrueType font of some glyphs of another, for a Type 42 font (Adobe Technical Note 5012)."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from spooler.base.geometry import Box
from spooler.fonts import sfnt
from spooler.fonts.face import Face, FontError

_LONGEST = 65_532  # a string's limit, less the pad byte, in whole words
_WIDTH_TOLERANCE = 10  # thousandths of the em
_WORDS, _SCALE, _MORE, _TWO_SCALES, _TWO_BY_TWO, _INSTRUCTED = 1, 8, 32, 64, 128, 256
_SLIGHT_SHIFT = 0.1  # ems; instructions that move a component further are what builds the glyph

Widths = Sequence[tuple[int, float]]  # glyphs, each with a width that the document gives it


@dataclass(frozen=True)
class Subset:
    """A new TrueType program, cut into the strings of a Type 42 font's sfnts."""

    strings: list[bytes]
    indices: dict[int, int]  # a glyph's new index, by its old one
    bbox: Box


def subset(face: Face, widths: Widths) -> Subset:
    """Copy the glyphs that `widths` names, after a blank one. Any doubt about them raises FontError."""
    try:
        return _Builder(face).build(widths)
    except (struct.error, IndexError) as error:
        raise FontError("a TrueType table is too short") from error


class _Builder:
    """It copies glyphs and their components from a TrueType program, and numbers them anew."""

    def __init__(self, face: Face) -> None:
        self._face = face
        self._head, self._limits, self._glyphs, self._places, self._metrics, header = map(
            face.table, (b"head", b"maxp", b"glyf", b"loca", b"hmtx", b"hhea")
        )
        self._full_metrics = int.from_bytes(header[34:36])
        self._order: list[int] = []
        self._indices: dict[int, int] = {}

    def _index(self, glyph: int) -> int:
        if glyph not in self._indices:
            self._order.append(glyph)
            self._indices[glyph] = len(self._order)
        return self._indices[glyph]

    def _glyph(self, glyph: int) -> bytes:
        if self._head[51]:
            start, end = struct.unpack_from(">II", self._places, 4 * glyph)
        else:
            start, end = (2 * place for place in struct.unpack_from(">HH", self._places, 2 * glyph))
        if not (start <= end <= len(self._glyphs) and self._face.obeys_instructions(glyph)):
            raise FontError(f"glyph {glyph} is not sound")
        data = self._glyphs[start:end]
        if data[:2] in (b"", b"\0\0"):
            return b""
        return sfnt.padded(self._composite(glyph, bytearray(data)) if data[0] & 0x80 else data)

    def _composite(self, glyph: int, data: bytearray) -> bytes:
        """Make a composite glyph refer to its components by their new indices.

        Instructions that only shift an accent are dropped, since viewers and our other output ignore them.
        """
        is_plain = not self._face.tricky and self._face.hinting_shift(glyph) < _SLIGHT_SHIFT
        at, flags = 10, _MORE
        while flags & _MORE:
            flags, component = struct.unpack_from(">HH", data, at)
            struct.pack_into(
                ">HH", data, at, flags & ~_INSTRUCTED if is_plain else flags, self._index(component)
            )
            at += 8 if flags & _WORDS else 6
            at += 2 if flags & _SCALE else 4 if flags & _TWO_SCALES else 8 if flags & _TWO_BY_TWO else 0
        return bytes(data[:at] if is_plain else data)

    def _metric(self, glyph: int) -> bytes:
        full = min(glyph, self._full_metrics - 1)
        at = 4 * full + 2 if glyph == full else 2 * (self._full_metrics + glyph)
        return self._metrics[4 * full : 4 * full + 2].ljust(2, b"\0") + self._metrics[at : at + 2].ljust(
            2, b"\0"
        )

    def build(self, widths: Widths) -> Subset:
        for glyph, _ in widths:
            self._index(glyph)
        glyphs = [b""]
        for glyph in self._order:  # it grows as components are found
            glyphs.append(self._glyph(glyph))
        for glyph, width in widths:
            # Instructions may place a glyph's strokes by its advance, so another advance would deform it.
            own = int.from_bytes(self._metric(glyph)[:2]) * 1000 / self._face.units
            if glyphs[self._indices[glyph]] and abs(own - width) > _WIDTH_TOLERANCE:
                raise FontError(f"glyph {glyph} has another width than the document gives it")
        boxes = [struct.unpack_from(">4h", glyph, 2) for glyph in glyphs if glyph]
        if not boxes or len(self._limits) < 32 or not 64 <= self._face.units <= 16384:
            raise FontError("there is nothing to send as TrueType")
        bbox = [pick(box[at] for box in boxes) for at, pick in enumerate((min, min, max, max))]
        head = self._head
        tables = {tag: table for tag in (b"cvt ", b"fpgm", b"prep") if (table := self._face.table(tag))} | {
            b"head": b"\0\1\0\0" + bytes(8) + b"\x5f\x0f\x3c\xf5" + head[16:20] + bytes(16)
            + struct.pack(">4h5H", *bbox, 0, 1, 2, 1, 0),
            b"hhea": sfnt.horizontal_header(len(glyphs)),
            b"hmtx": bytes(4) + b"".join(map(self._metric, self._order)),
            b"loca": struct.pack(f">{len(glyphs) + 1}I", 0, *accumulate(map(len, glyphs))),
            b"maxp": self._maximum_profile(glyphs),
            b"glyf": b"".join(glyphs),
        }  # fmt: skip
        pieces = [sfnt.directory(tables), *map(sfnt.padded, list(tables.values())[:-1]), *glyphs]
        return Subset(list(_strings(pieces)), self._indices, Box(*(edge / self._face.units for edge in bbox)))

    def _maximum_profile(self, glyphs: list[bytes]) -> bytes:
        """Write a maxp table with no limit too small, since a printer sizes its buffers by them."""
        points = contours = instructions = 0
        for glyph in glyphs:
            if glyph and not glyph[0] & 0x80:
                count = int.from_bytes(glyph[:2])
                last, length = struct.unpack_from(">HH", glyph, 8 + 2 * count)
                points, contours = max(points, last + 1), max(contours, count)
                instructions = max(instructions, length)
            else:
                instructions = max(instructions, len(glyph))
        composites = [self._order[at - 1] for at, glyph in enumerate(glyphs) if glyph and glyph[0] & 0x80]
        outlines = [self._face.outline(glyph, 1000) for glyph in composites]
        whole_points = max((len(outline.tags) for outline in outlines), default=0)
        whole_contours = max((len(outline.ends) for outline in outlines), default=0)
        given = struct.unpack_from(">13H", self._limits, 6)
        # FreeType also grants 64 functions, 4 more twilight points and 32 more places on the stack.
        least = [points, contours, whole_points, whole_contours, 2, given[5] + 4, 0, 64, 0, given[9] + 32]
        least += (instructions, 8 * bool(composites), 4 * bool(composites))
        return struct.pack(
            ">I14H",
            0x10000,
            len(glyphs),
            *(min(max(pair), 0xFFFF) for pair in zip(given, least, strict=True)),
        )


def _strings(pieces: list[bytes]) -> Iterator[bytes]:
    """Join tables and glyphs into strings without cutting any. Each string ends with a pad byte."""
    held = bytearray()
    for piece in pieces:
        if len(piece) > _LONGEST:
            raise FontError("a TrueType table is longer than a string")
        if len(held) + len(piece) > _LONGEST:
            yield bytes(held) + b"\0"
            held.clear()
        held += piece
    yield bytes(held) + b"\0"
