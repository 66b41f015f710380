"""Prove a Type 1 font's charstrings well formed, so that they can be sent with their hints.

A charstring must match a grammar in which every command has exactly its operands. The grammar is a regular
expression, so Python steps only from one flex or change of hints to the next. Other calls are put in line.
"""

import re
import struct
from collections.abc import Sequence
from functools import lru_cache

from spooler.fonts.charstrings import (
    LARGEST,
    NUMBER,
    RRCURVETO,
    STANDARD_SUBROUTINES,
    Shape,
    Zones,
)
from spooler.fonts.face import Face, FontError

# Each word may use those above it.
_GRAMMAR = {
    b"INTEGER": rb"[\x20-\xf6] | [\xf7-\xfe]. | \xff....",
    b"TINY": rb"[\x20-\xf6]",
    b"SHORT": rb"[\x20-\xf6] | [\xf7-\xfe].",
    b"DIVISOR": rb"[\x20-\x8a\x8c-\xf6] | [\xf7-\xfe]. | \xff\0(?!\0\0\0)...",
    b"NUMBER": rb"SHORT | INTEGER DIVISOR \x0c\x0c | \xff\0\0[\0-\x7c]. | \xff\xff\xff[\x83-\xff].",
    b"MOVE": rb"NUMBER (?: [\x04\x16] | NUMBER \x15 )",
    b"STEM": rb"NUMBER{2} (?: [\x01\x03] | NUMBER{4} \x0c[\x01\x02] )",
    # What follows the number of a subroutine with new hints: `4 callsubr`, or what subroutine 4 does.
    b"REPLACE": rb"\x8f\x0a | \x8c\x8e\x0c\x10\x0c\x11\x0a",
    # Only operands and hints come before the next move or the end. Each command is proved when it is reached.
    b"NO_PATH": rb"""
        (?= (?> [\x01\x03\x20-\xf6]++ | [\xf7-\xfe]. | \xff.... | \x0c[\0-\x02\x0c]
            | (?<=\x8f)\x0a | \x0c\x10\x0c\x11\x0a )*+ [\x04\x0e\x15\x16] )
    """,
    # Small curves, which are most of a font; the other usual commands; closepath and dotsection; the
    # commands with odd numbers, which are not tried on the call that ends a stretch.
    b"COMMAND": rb"""
        TINY TINY TINY TINY (?: [\x1e\x1f] | TINY TINY \x08 )
        | SHORT (?: [\x04\x06\x07\x16]
            | SHORT (?: [\x01\x03\x05\x15] | SHORT SHORT (?: [\x1e\x1f] | SHORT SHORT \x08 ) ) )
        | \x09 NO_PATH | \x0c\0
        | (?! SHORT{1,2} \x0a ) NUMBER (?: [\x04\x06\x07\x16] | NUMBER (?: [\x01\x03\x05\x15]
            | NUMBER{2} (?: [\x1e\x1f] | NUMBER{2} (?: \x08 | \x0c[\x01\x02] ) ) ) )
    """,
    b"FLEX_START": rb"\x8c\x0a | \x8b\x8c\x0c\x10",
    b"FLEX_POINT": rb"\x8d\x0a | \x8b\x8d\x0c\x10",
    b"FLEX_END": rb"NUMBER{3} (?: \x8b\x0a | \x8e\x8b\x0c\x10\x0c\x11\x0c\x11\x0c\x21 )",
}
_WORD = re.compile(rb"\b(?:%s)\b" % b"|".join(_GRAMMAR))


def _spelled_out(text: bytes) -> bytes:
    return _WORD.sub(lambda word: b"(?:%s)" % _spelled_out(_GRAMMAR[word[0]]), text)


def _pattern(text: bytes) -> re.Pattern[bytes]:
    return re.compile(re.sub(rb"\s+", b"", _spelled_out(text)), re.DOTALL)


_BEARING = _pattern(rb"(NUMBER) NUMBER \x0d NO_PATH")
_STRETCH = _pattern(
    rb"((?>COMMAND)*+) (?: \x0e | (INTEGER) REPLACE | FLEX_START ((?> MOVE FLEX_POINT ){7}+) FLEX_END )"
)
_UP_TO_CALL = _pattern(
    rb"((?> INTEGER (?!\x0a) | \x0c\x11\x0a | \x0c. | [^\x0a-\x0c\x20-\xff] )*+) (?: (INTEGER) \x0a )?"
)
_FLEX_STEP = _pattern(rb"(NUMBER) (?: (NUMBER) \x15 | \x16 | (\x04) ) FLEX_POINT")
_STEMS = _pattern(rb"(?>STEM)*+")

_MATRIX, _CHARSTRING, _SUBROUTINE = 1, 8, 12  # FreeType's PS_Dict_Keys
_LISTS = {"BlueValues": 16, "OtherBlues": 19, "StemSnapH": 27, "StemSnapV": 29}  # each after its count
_SINGLES = {"StdHW": (13, "H", 1), "StdVW": (14, "H", 1), "BlueFuzz": (17, "i", 1)} | {
    "BlueScale": (24, "l", 65_536_000),
    "BlueShift": (25, "i", 1),
    "ForceBold": (30, "B", 1),
}
_DEEPEST, _LONGEST = 10, 60_000


def _integer(token: bytes) -> int:
    if len(token) == 1:
        return token[0] - 139
    if len(token) == 5:
        return int.from_bytes(token[1:], signed=True)
    return int.from_bytes(token) - 0xF700 + 108 if token[0] < 251 else 0xFB00 - int.from_bytes(token) - 108


@lru_cache(maxsize=4096)
def _value(number: bytes) -> float:
    size = 1 if number[0] < 247 else 2 if number[0] < 255 else 5
    value = _integer(number[:size]) / (_integer(number[size:-2]) if number[size:] else 1)
    if abs(value) > LARGEST:
        raise FontError("a coordinate is out of range")
    return value


def _curves(flex: bytes) -> bytes:
    """Replace a flex by two curves. Flex matters only on screens, and needs PostScript procedures."""
    zero = NUMBER[0]
    steps: list[bytes] = []
    for first, second, upright in _FLEX_STEP.findall(flex):
        steps += (zero, first) if upright else (first, second or zero)
    x, y, dx, dy = map(_value, steps[:4])  # the first step leads to a reference point only
    return b"".join((NUMBER[x + dx], NUMBER[y + dy], *steps[4:8], RRCURVETO, *steps[8:], RRCURVETO))


class Type1:
    """It reads the charstrings and hints of a Type 1 program, which FreeType has decrypted."""

    def __init__(self, face: Face, known: dict[bytes, Shape | None]) -> None:
        """`known` has the charstrings that the job has parsed, and gets those of this program."""
        self._face, self._known = face, known
        matrix = [struct.unpack("l", face.type1_value(_MATRIX, at))[0] for at in range(4)]
        self._upright = matrix == [65536, 0, 0, 65536]
        self._standard = all(
            face.type1_value(_SUBROUTINE, number)[:-2] in (code, b"", b"\x8e" + code)
            for number, code in enumerate(STANDARD_SUBROUTINES)
        )
        self._subroutines: dict[bytes, bytes] = {}
        self._stem_sets: dict[bytes, bytes] = {}
        self._flexes: dict[bytes, bytes] = {}  # a font's serifs are much alike

    def shape(self, glyph: int) -> Shape:
        if not self._upright:
            raise FontError("the font's matrix is unusual")
        code = self._face.type1_value(_CHARSTRING, glyph)[:-1]
        shape = (self._standard and self._parsed(code)) or self._parsed(self._in_line(code, 0))
        if not shape:
            raise FontError("a charstring is not plain")
        if len(shape.parts) == 1:
            return shape
        parts = list(shape.parts)
        parts[1::2] = [self._stem_sets.get(number) or self._stems(number) for number in parts[1::2]]
        return Shape(tuple(parts), shape.bearing)

    def _parsed(self, code: bytes) -> Shape | None:
        if code not in self._known:
            self._known[code] = self._parse(code)
        return self._known[code]

    def _parse(self, code: bytes) -> Shape | None:
        """Give a shape that has the number of a subroutine in the place of each set of stems."""
        if not (start := _BEARING.match(code)):
            return None
        parts, at = [b""], start.end()
        while found := _STRETCH.match(code, at):
            commands, hints, flex = found.groups()
            parts[-1] += commands + (self._flexes.get(flex) or self._flex(flex)) if flex else commands
            if hints:
                parts += (hints, b"")
            elif not flex:
                return Shape(tuple(parts), _value(start[1]))
            at = found.end()
        return None

    def _flex(self, code: bytes) -> bytes:
        self._flexes[code] = curves = _curves(code)
        return curves

    def _in_line(self, code: bytes, depth: int) -> bytes:
        """Give the code up to its `return`, with each call by number replaced by what it calls."""
        pieces, at, size = [], 0, 0
        while found := _UP_TO_CALL.match(code, at):
            pieces.append(found[1])
            if found[2] is None:
                break
            pieces.append(self._subroutine(found[2], depth + 1))
            at, size = found.end(), size + len(pieces[-1])
            if size > _LONGEST:
                raise FontError("a charstring is too long")
        return b"".join(pieces)

    def _subroutine(self, number: bytes, depth: int) -> bytes:
        if number not in self._subroutines:
            code = self._face.type1_value(_SUBROUTINE, _integer(number))
            if depth > _DEEPEST or not code:
                raise FontError("a subroutine is missing or calls itself")
            self._subroutines[number] = self._in_line(code[:-1], depth)
        return self._subroutines[number]

    def _stems(self, number: bytes) -> bytes:
        code = self._face.type1_value(_SUBROUTINE, _integer(number))[:-2]
        if not (_STEMS.fullmatch(code) or _STEMS.fullmatch(code := self._subroutine(number, 1))):
            raise FontError("a hint subroutine holds more than stems")
        self._stem_sets[number] = code
        return code

    def zones(self, glyphs: Sequence[int]) -> Zones:
        value = self._face.type1_value
        found: dict[str, Sequence[float]] = {
            name: [struct.unpack("h", value(key, at))[0] for at in range(value(key - 1)[0])]
            for name, key in _LISTS.items()
        }
        for name, (key, form, unit) in _SINGLES.items():
            found[name] = [struct.unpack(form, value(key))[0] / unit]
        return found
