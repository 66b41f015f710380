"""Write glyphs as a Type 1 or a Type 42 font that lacks only its name and encoding."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import pairwise

from spooler import syntax
from spooler.fonts import literals
from spooler.fonts.charstrings import (
    CALLSUBR,
    ENDCHAR,
    HSBW,
    LARGEST,
    NUMBER,
    RETURN,
    SBW,
    Shape,
    Zones,
    encrypt,
)
from spooler.fonts.face import FontError
from spooler.fonts.glyph import Glyph
from spooler.geometry import IDENTITY

# The first four are fixed by the format (8.1 and 8.3). The fifth replaces the hints.
_SUBROUTINES = (
    b"\x8e\x8b\x0c\x10\x0c\x11\x0c\x11\x0c\x21",
    b"\x8b\x8c\x0c\x10",
    b"\x8b\x8d\x0c\x10",
    b"",
    b"\x8c\x8e\x0c\x10\x0c\x11\x0a",
)
_REPLACE_HINTS = NUMBER[4] + CALLSUBR
_BLANK = Shape([b""])
_LONGEST = 65_535
_MOST_VALUES = {"BlueValues": 14, "OtherBlues": 10, "StemSnapH": 12, "StemSnapV": 12, "StdHW": 1, "StdVW": 1}


def download(names: Mapping[Glyph, bytes], *, type42: bool) -> bytes:
    if type42:
        with suppress(FontError):
            return _type42(names)
    return _type1(names)


def _type42(names: Mapping[Glyph, bytes]) -> bytes:
    typeface, *others = {glyph.typeface for glyph in names if glyph.typeface} or {None}
    changed = any(glyph.matrix != IDENTITY or glyph.advance[1] for glyph in names)
    if others or changed or not typeface or typeface.face.format != "TrueType" or typeface.face.index >> 16:
        raise FontError("not the plain glyphs of one TrueType font")
    from spooler.fonts.type42 import subset

    font = subset(typeface.face, [(glyph.index, glyph.advance[0]) for glyph in names if glyph.typeface])
    indices = [
        b"%s %d" % (name, font.indices[glyph.index] if glyph.typeface else 0) for glyph, name in names.items()
    ]
    widths = [b"%s %s" % (name, syntax.number(glyph.advance[0] / 1000)) for glyph, name in names.items()]
    return b"%s%s%s%sFontType42" % (
        syntax.array(round(edge, 3) for edge in font.bbox),
        literals.array([literals.binary_string(data) for data in font.strings]),
        literals.dictionary(widths),
        literals.dictionary([b"/.notdef 0", *indices]),
    )


def _type1(names: Mapping[Glyph, bytes]) -> bytes:
    typeface, *others = {glyph.typeface for glyph in names if glyph.typeface} or {None}
    units, zones = 1000, Zones()
    if typeface and typeface.hinted and not others:
        units = typeface.face.units
        if not any(glyph.matrix.f or glyph.matrix.d != 1 for glyph in names):
            zones = typeface.zones([glyph.index for glyph in names if glyph.typeface])
    subroutines = {code: number for number, code in enumerate(_SUBROUTINES)}
    charstrings = [
        name + literals.binary_string(encrypt(_charstring(glyph, units, subroutines)))
        for glyph, name in (*names.items(), (Glyph((0, 0)), b"/.notdef"))
    ]
    return b"%d<<%s>>%s%sFontType1" % (
        units,
        b"".join(_private(zones)),
        literals.array([literals.binary_string(encrypt(code + RETURN)) for code in subroutines]),
        literals.dictionary(charstrings),
    )


def _charstring(glyph: Glyph, units: int, subroutines: dict[bytes, int]) -> bytes:
    """The glyph's own charstring under a new width. Its sets of stems are added to the subroutines."""
    shape = _BLANK
    if glyph.typeface:
        with suppress(FontError):
            shape = glyph.typeface.shape(glyph.index, units, glyph.matrix)
    parts = list(shape.parts)
    for at in range(1, len(parts), 2):
        full = len(subroutines) >= LARGEST
        parts[at] = (
            b"" if full else NUMBER[subroutines.setdefault(parts[at], len(subroutines))] + _REPLACE_HINTS
        )
    scale = units / 1000
    place = (shape.bearing + glyph.matrix.e * scale, glyph.matrix.f * scale)
    x, y, dx, dy = (
        NUMBER[value if -LARGEST < value < LARGEST else 0]
        for value in (*place, glyph.advance[0] * scale, glyph.advance[1] * scale)
    )
    start = x + y + dx + dy + SBW if place[1] or glyph.advance[1] else x + dx + HSBW
    code = start + b"".join(parts) + ENDCHAR
    return code if len(code) <= _LONGEST else start + ENDCHAR


def _private(zones: Zones) -> Iterator[bytes]:
    """The entries that obey the rules of the format (chapter 5). A printer refuses a font over the others."""
    values = {key: [value for value in found if abs(value) < LARGEST] for key, found in zones.values.items()}
    tallest = 0
    for key, most in _MOST_VALUES.items():
        found = [round(value) for value in values.get(key, ())][:most]
        if "Blue" in key:
            pairs = sorted(zip(found[::2], found[1::2], strict=False))
            found = [edge for pair in pairs for edge in pair]
            tallest = max([tallest, *(top - bottom for bottom, top in pairs)])
        if found and all(a <= b for a, b in pairwise(found)) and ("Blue" in key or found[0] > 0):
            yield b"/%s%s" % (key.encode(), syntax.array(found))
    scale = next(iter(values.get("BlueScale", ())), 0)
    scale = min(scale if scale > 0 else 0.039625, 0.99 / max(tallest, 1))
    yield b"/BlueScale %s" % syntax.number(round(scale, 6))
    for key in ("BlueShift", "BlueFuzz"):
        for value in values.get(key, ())[:1]:
            yield b"/%s %d" % (key.encode(), max(0, min(100, value)))
    if any(values.get("ForceBold", ())):
        yield b"/ForceBold true"
