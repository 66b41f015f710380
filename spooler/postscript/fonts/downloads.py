"""Take glyphs out of their typefaces, and write them as a font that lacks only its name and encoding."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from operator import add
from typing import NamedTuple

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
from spooler.fonts.cipher import encrypt_all
from spooler.fonts.face import FontError
from spooler.fonts.glyf import Instructions, TrueTypeGlyph
from spooler.fonts.glyph import Glyph
from spooler.fonts.typeface import Typeface
from spooler.postscript.fonts import literals, type42

_REPLACE_HINTS = NUMBER[4] + CALLSUBR
_BLANK = Shape((b"",))
_TOLERANCE = 10  # thousandths of the em, in a width
_MOST_TRUETYPE_GLYPHS = 16_000  # so that the tables loca and hmtx each fit a string
_LONGEST = 65_535
_MOST_VALUES = {"BlueValues": 14, "OtherBlues": 10, "StemSnapH": 12, "StemSnapV": 12, "StdHW": 1, "StdVW": 1}


class SentGlyph(NamedTuple):
    """A glyph as the printer gets it. It holds no typeface, so equal glyphs of two subsets are equal."""

    advance: tuple[float, float]
    name: str | None = None
    outline: Shape | TrueTypeGlyph | None = None
    shift: tuple[float, ...] = (0, 0)

    @property
    def size(self) -> int:
        """The bytes of its outline, without components. They are 0 for a blank."""
        if isinstance(self.outline, Shape):
            return sum(map(len, self.outline.parts[::2]))
        return len(self.outline.data) if self.outline else 0


class Hints(NamedTuple):
    """All that decides the look of a Type 1 glyph, besides the glyph itself."""

    units: int = 1000
    private: bytes = b"/BlueScale 0.039625"  # the entries for the Private dictionary


Format = Hints | Instructions  # of a Type 1 or a Type 42 font


def extracted(glyphs: Collection[Glyph], *, type42: bool) -> tuple[Format, list[SentGlyph]]:
    """Give the glyphs in their order, as Type 42 if that is allowed and they fit it, and else as Type 1."""
    typefaces = {glyph.typeface for glyph in glyphs if glyph.typeface}
    only = typefaces.pop() if len(typefaces) == 1 else None
    if type42 and only and only.face.format == "TrueType" and not only.face.index >> 16:
        with suppress(FontError):
            return _as_truetype(glyphs, only)
    hints = Hints(only.units) if only else Hints()
    if only and only.hinted and not any(glyph.matrix.f or glyph.matrix.d != 1 for glyph in glyphs):
        zones = only.zones([glyph.number for glyph in glyphs if glyph.typeface])
        hints = Hints(only.units, b"".join(_private(zones)))
    # Fitting may take a glyph beyond the range of coordinates, and then it has no shape.
    return hints, [
        SentGlyph(
            advance, name, typeface.shape(number, hints.units, matrix) if typeface else None, matrix[4:]
        )
        for advance, name, typeface, number, _, matrix, _ in glyphs
    ]


def _as_truetype(glyphs: Collection[Glyph], only: Typeface) -> tuple[Instructions, list[SentGlyph]]:
    instructions, sent, scale = only.tables.instructions, [], 1000 / only.face.units
    if not instructions.limits or not 64 <= instructions.units <= 16384:
        raise FontError("the font's limits or units are unusual")
    if max(map(len, instructions.tables.values())) > type42.LONGEST:
        raise FontError("a TrueType table is longer than a string")
    for advance, name, typeface, number, _, matrix, _ in glyphs:
        if matrix != IDENTITY or advance[1]:
            raise FontError("the glyphs are transformed")
        outline = typeface.truetype_glyph(number) if typeface else None
        # Instructions may place a glyph's strokes by its advance, so another advance would deform it.
        if (
            outline
            and outline.data
            and abs(int.from_bytes(outline.metric[:2]) * scale - advance[0]) > _TOLERANCE
        ):
            raise FontError(f"glyph {number} has another width than the document gives it")
        sent.append(SentGlyph(advance, name, outline))
    if not fits(instructions, sent):
        raise FontError("the glyphs are too many or too long")
    return instructions, sent


def fits(format: Format, glyphs: Collection[SentGlyph]) -> bool:
    """Tell whether one font can hold these glyphs."""
    if isinstance(format, Hints):
        return len(glyphs) < _LONGEST
    outlines = _truetype(glyphs)
    if any(outline.components for outline in outlines):
        outlines = type42.with_components(outlines)
    return len(outlines) < _MOST_TRUETYPE_GLYPHS and all(
        len(each.data) <= type42.LONGEST for each in outlines
    )


def _truetype(glyphs: Collection[SentGlyph]) -> list[TrueTypeGlyph]:
    return [glyph.outline for glyph in glyphs if isinstance(glyph.outline, TrueTypeGlyph)]


def download(format: Format, names: Mapping[SentGlyph, bytes]) -> tuple[bytes, int]:
    """Give the code and its FontType. A Type 42 font must have some ink, so blanks go as Type 1."""
    if isinstance(format, Hints):
        return _type1(format, names), 1
    if any(glyph.size for glyph in names):
        return _type42(format, names), 42
    return _type1(Hints(), names), 1


def _type42(instructions: Instructions, names: Mapping[SentGlyph, bytes]) -> bytes:
    font = type42.program(instructions, _truetype(names))
    indices = [
        b"%s %d" % (name, font.indices[glyph.outline] if isinstance(glyph.outline, TrueTypeGlyph) else 0)
        for glyph, name in names.items()
    ]
    widths = [b"%s %s" % (name, syntax.number(glyph.advance[0] / 1000)) for glyph, name in names.items()]
    return b"%s%s%s%sFontType42" % (
        syntax.array(round(edge, 3) for edge in font.bbox),
        literals.array([syntax.binary_string(data) for data in font.strings]),
        literals.dictionary(widths),
        literals.dictionary([b"/.notdef 0", *indices]),
    )


def _type1(hints: Hints, names: Mapping[SentGlyph, bytes]) -> bytes:
    subroutines = {code: number for number, code in enumerate(STANDARD_SUBROUTINES)}
    charstrings = {name: _charstring(glyph, hints.units, subroutines) for glyph, name in names.items()}
    charstrings[b"/.notdef"] = _charstring(SentGlyph((0, 0)), hints.units, subroutines)
    plain = [*charstrings.values(), *(code + RETURN for code in subroutines)]
    strings = list(map(syntax.binary_string, encrypt_all(plain)))
    return b"%d<<%s>>%s%sFontType1" % (
        *hints,
        literals.array(strings[len(charstrings) :]),
        literals.dictionary(list(map(add, charstrings, strings))),
    )


def _charstring(glyph: SentGlyph, units: int, subroutines: dict[bytes, int]) -> bytes:
    """Write the glyph's charstring with the document's width, and add its stems to the subroutines."""
    (dx, dy), _, shape, (x, y) = glyph
    given, bearing = shape if isinstance(shape, Shape) else _BLANK
    parts = list(given)
    for at in range(1, len(parts), 2):
        room = len(subroutines) < LARGEST
        parts[at] = (
            NUMBER[subroutines.setdefault(parts[at], len(subroutines))] + _REPLACE_HINTS if room else b""
        )
    scale = units / 1000
    x, y = bearing + x * scale, y * scale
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
