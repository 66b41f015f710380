"""Make a new TrueType font of glyphs from others, for a Type 42 font (Adobe Technical Note 5012)."""

import struct
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

from spooler.base.geometry import Box
from spooler.fonts import sfnt
from spooler.fonts.glyf import Instructions, TrueTypeGlyph

LONGEST = 65_532  # bytes of a table or a glyph: a string's limit, less the pad byte, in whole words


class Program(NamedTuple):
    """A new TrueType program, cut into the strings of a Type 42 font's sfnts."""

    strings: list[bytes]
    indices: dict[TrueTypeGlyph, int]
    bbox: Box


def with_components(glyphs: Iterable[TrueTypeGlyph]) -> list[TrueTypeGlyph]:
    """List these glyphs and then their components, each once."""
    order = list(seen := dict.fromkeys(glyphs))
    for glyph in order:  # it grows as components are found
        for _, component in glyph.components:
            if component not in seen:
                seen[component] = None
                order.append(component)
    return order


def program(instructions: Instructions, wanted: Iterable[TrueTypeGlyph]) -> Program:
    """Number these glyphs and their components after a blank glyph. At least one must have contours."""
    order = with_components(wanted)
    indices = {glyph: at for at, glyph in enumerate(order, 1)}
    glyphs = [b""]
    for data, _, components in order:
        for place, component in components:
            data = data[:place] + indices[component].to_bytes(2) + data[place + 2 :]
        glyphs.append(data)
    edges = zip(*(struct.unpack_from(">4h", data, 2) for data in glyphs if data), strict=True)
    bbox = [pick(edge) for pick, edge in zip((min, min, max, max), edges, strict=True)]
    flags, units = instructions.flags, instructions.units
    tables = {tag: table for tag, table in instructions.tables.items() if table} | {
        b"head": b"\0\1\0\0" + bytes(8) + b"\x5f\x0f\x3c\xf5" + flags + units.to_bytes(2) + bytes(16)
        + struct.pack(">4h5H", *bbox, 0, 1, 2, 1, 0),
        b"hhea": sfnt.horizontal_header(len(glyphs)),
        b"hmtx": bytes(4) + b"".join([glyph.metric for glyph in order]),
        b"loca": struct.pack(f">{len(glyphs) + 1}I", 0, *accumulate(map(len, glyphs))),
        b"maxp": _maximum_profile(instructions, order),
        b"glyf": b"".join(glyphs),
    }  # fmt: skip
    pieces = [sfnt.directory(tables), *map(sfnt.padded, list(tables.values())[:-1]), *glyphs]
    return Program(list(_strings(pieces)), indices, Box(*(edge / units for edge in bbox)))


class _Size(NamedTuple):
    """What a printer needs room for to draw one glyph, with its components."""

    points: int = 0
    contours: int = 0
    instructions: int = 0
    components: int = 0  # at its top level
    depth: int = 0


def _size(glyph: TrueTypeGlyph) -> _Size:
    if glyph.components:
        points, contours, _, _, depths = zip(*(_size(each) for _, each in glyph.components), strict=True)
        return _Size(sum(points), sum(contours), len(glyph.data), len(depths), max(depths) + 1)
    count = int.from_bytes(glyph.data[:2])
    last, length = struct.unpack_from(">HH", glyph.data, 8 + 2 * count) if count else (-1, 0)
    return _Size(last + 1, count, length)


def _maximum_profile(instructions: Instructions, glyphs: list[TrueTypeGlyph]) -> bytes:
    """Write a maxp table with no limit too small, since a printer sizes its buffers by them."""
    sizes = list(map(_size, glyphs))
    simple, composite = (
        _Size(*map(max, zip(_Size(), *(size for size in sizes if bool(size.depth) == kind), strict=True)))
        for kind in (False, True)
    )
    zones, twilight, storage, functions, definitions, stack = struct.unpack(">6H", instructions.limits)
    programs = len(instructions.font_program), len(instructions.size_program)
    limits = (
        *simple[:2],
        *composite[:2],
        # FreeType also grants 64 functions, 4 more twilight points and 32 more places on the stack.
        *(max(zones, 2), twilight + 4, storage, max(functions, 64), definitions, stack + 32),
        max(simple.instructions, composite.instructions, *programs),
        composite.depth and max(composite.components, 8),
        composite.depth and max(composite.depth, 4),
    )
    return struct.pack(">I14H", 0x10000, len(glyphs) + 1, *(min(limit, 0xFFFF) for limit in limits))


def _strings(pieces: list[bytes]) -> Iterator[bytes]:
    """Join tables and glyphs into strings without cutting any. Each string ends with a pad byte."""
    held = bytearray()
    for piece in pieces:
        if len(held) + len(piece) > LONGEST:
            yield bytes(held) + b"\0"
            held.clear()
        held += piece
    yield bytes(held) + b"\0"
