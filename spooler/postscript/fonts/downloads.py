"""Write glyphs as a Type 1 or a Type 42 font that lacks only its name and encoding."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

from spooler.base import syntax
from spooler.base.geometry import IDENTITY
from spooler.fonts.charstrings import (
    CALLSUBR,
    ENDCHAR,
    HSBW,
    LARGEST,
    NUMBER,
    RETURN,
    SBW,
    STANDARD_SUBROUTINES,
    Shape,
    Zones,
)
from spooler.fonts.cipher import encrypt
from spooler.fonts.face import FontError
from spooler.fonts.glyph import Glyph
from spooler.fonts.typeface import Typeface
from spooler.postscript.fonts import literals

_REPLACE_HINTS = NUMBER[4] + CALLSUBR
_BLANK = Shape([b""])
_LONGEST = 65_535
_MOST_VALUES = {"BlueValues": 14, "OtherBlues": 10, "StemSnapH": 12, "StemSnapV": 12, "StdHW": 1, "StdVW": 1}


def download(names: Mapping[Glyph, bytes], *, type42: bool) -> tuple[bytes, int]:
    """Give the code and its FontType, which is 42 only if that is allowed and the glyphs fit it."""
    typeface = _only_typeface(names)
    if type42:
        with suppress(FontError):
            return _type42(names, typeface), 42
    return _type1(names, typeface), 1


def _only_typeface(glyphs: Iterable[Glyph]) -> Typeface | None:
    typefaces = {glyph.typeface for glyph in glyphs if glyph.typeface}
    return typefaces.pop() if len(typefaces) == 1 else None


def _type42(names: Mapping[Glyph, bytes], typeface: Typeface | None) -> bytes:
    if not typeface or typeface.face.format != "TrueType" or typeface.face.index >> 16:
        raise FontError("not the glyphs of one TrueType font")
    if any(glyph.matrix != IDENTITY or glyph.advance[1] for glyph in names):
        raise FontError("the glyphs are transformed")
    from spooler.postscript.fonts.type42 import subset

    font = subset(typeface.face, [(glyph.number, glyph.advance[0]) for glyph in names if glyph.typeface])
    indices = [
        b"%s %d" % (name, font.indices[glyph.number] if glyph.typeface else 0)
        for glyph, name in names.items()
    ]
    widths = [b"%s %s" % (name, syntax.number(glyph.advance[0] / 1000)) for glyph, name in names.items()]
    return b"%s%s%s%sFontType42" % (
        syntax.array(round(edge, 3) for edge in font.bbox),
        literals.array([syntax.binary_string(data) for data in font.strings]),
        literals.dictionary(widths),
        literals.dictionary([b"/.notdef 0", *indices]),
    )


def _type1(names: Mapping[Glyph, bytes], typeface: Typeface | None) -> bytes:
    units = 1000
    zones: Zones = {}
    if typeface and typeface.hinted:
        units = typeface.face.units
        if not any(glyph.matrix.f or glyph.matrix.d != 1 for glyph in names):
            zones = typeface.zones([glyph.number for glyph in names if glyph.typeface])
    subroutines = {code: number for number, code in enumerate(STANDARD_SUBROUTINES)}
    charstrings = {name: _charstring(glyph, units, subroutines) for glyph, name in names.items()}
    charstrings[b"/.notdef"] = _charstring(Glyph((0, 0)), units, subroutines)
    return b"%d<<%s>>%s%sFontType1" % (
        units,
        b"".join(_private(zones)),
        literals.array([syntax.binary_string(encrypt(code + RETURN)) for code in subroutines]),
        literals.dictionary(
            [name + syntax.binary_string(encrypt(code)) for name, code in charstrings.items()]
        ),
    )


def _charstring(glyph: Glyph, units: int, subroutines: dict[bytes, int]) -> bytes:
    """Write the glyph's charstring with the document's width, and add its stems to the subroutines."""
    (dx, dy), _, typeface, number, _, matrix, _ = glyph
    # Fitting may take a glyph beyond the range of coordinates.
    parts, bearing = (typeface and typeface.shape(number, units, matrix)) or _BLANK
    if len(parts) > 1:
        parts = list(parts)
        for at in range(1, len(parts), 2):
            room = len(subroutines) < LARGEST
            parts[at] = (
                NUMBER[subroutines.setdefault(parts[at], len(subroutines))] + _REPLACE_HINTS if room else b""
            )
    scale = units / 1000
    x, y = bearing + matrix.e * scale, matrix.f * scale
    if y or dy:
        start = _clamped(x) + _clamped(y) + _clamped(dx * scale) + _clamped(dy * scale) + SBW
    else:
        start = _clamped(x) + _clamped(dx * scale) + HSBW
    code = start + b"".join(parts) + ENDCHAR
    return code if len(code) <= _LONGEST else start + ENDCHAR


@lru_cache(maxsize=4096)
def _clamped(value: float) -> bytes:
    return NUMBER[value if -LARGEST < value < LARGEST else math.copysign(LARGEST, value)]


def _private(zones: Zones) -> Iterator[bytes]:
    """Write the Private entries that obey the format (chapter 5). Others make a printer refuse the font."""
    values = {key: [value for value in found if abs(value) < LARGEST] for key, found in zones.items()}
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
