"""Prove a Type 1 font's charstrings well formed, so that they can be sent with their hints.

Subroutines are put in line and flex becomes two curves. What is left must match a grammar in which every
command has exactly its operands. Regular expressions do the work, so that no loop runs over the bytes.
"""

import re
import struct
from collections.abc import Sequence

from spooler.fonts.charstrings import LARGEST, Shape, Zones, curve
from spooler.fonts.face import Face, FontError

_INTEGER = rb"(?:[\x20-\xf6]|[\xf7-\xfe].|\xff....)"
_SMALL = rb"(?:[\x20-\xf6]|[\xf7-\xfe].|\xff\0\0[\0-\x7c].|\xff\xff\xff[\x83-\xff].)"
_DIVISOR = rb"(?:[\x20-\x8a\x8c-\xf6]|[\xf7-\xfe].|\xff\0(?!\0\0\0)...)"
_WORDS = {
    b"INTEGER": _INTEGER,
    b"NUMBER": rb"(?:%s%s\x0c\x0c|%s)" % (_INTEGER, _DIVISOR, _SMALL),
    b"ONE": _SMALL,
}


def _pattern(text: bytes) -> re.Pattern[bytes]:
    return re.compile(re.sub(b"|".join(_WORDS), lambda word: _WORDS[word[0]], text), re.DOTALL | re.VERBOSE)


_UP_TO_CALL = _pattern(
    rb"((?: INTEGER (?!\x0a) | \x0c\x11\x0a | \x0c. | [^\x0a-\x0c\x20-\xff] )*+) (?:(INTEGER)\x0a)?"
)
_BEARING = _pattern(rb"(NUMBER) NUMBER \x0d")
_OPERAND = _pattern(rb"(INTEGER) (?:(INTEGER) \x0c\x0c)? | [\x04\x15\x16]")
_REPLACEMENT = _pattern(rb"\x8c\x8e\x0c\x10\x0c\x11\x0a")  # 1 3 callothersubr pop callsubr
_FLEX = _pattern(
    rb"\x8b\x8c\x0c\x10 ((?: NUMBER{1,2} [\x04\x15\x16] \x8b\x8d\x0c\x10 ){7})"
    rb"NUMBER{3} \x8e\x8b\x0c\x10 \x0c\x11 \x0c\x11 \x0c\x21"
)
_STEMS = _pattern(rb"(?: NUMBER{2} (?: [\x01\x03] | NUMBER{4} \x0c[\x01\x02] ) )*+")
# Whole numbers are tried first, and by the count of operands, so that most commands need no backtracking.
_COMMANDS = rb"""
    ONE (?: [\x04\x06\x07\x16] | ONE (?: [\x01\x03\x05\x15] | ONE ONE (?: [\x1e\x1f] | ONE ONE \x08 ) ) )
    | \x09 | \x0c\0 | NUMBER [\x04\x06\x07\x16] | NUMBER{2} [\x01\x03\x05\x15] | NUMBER{4} [\x1e\x1f]
    | NUMBER{6} (?: \x08 | \x0c[\x01\x02] )
"""
_UP_TO_REPLACEMENT = _pattern(rb"((?: %s )*+) (?: (INTEGER) %s | \x0e )" % (_COMMANDS, _REPLACEMENT.pattern))
_OPERATORS = _pattern(rb"INTEGER*+ (?: \x0c. | (.) )")
_PATHS = re.compile(rb"(?:[\x04\x15\x16]+[\x05-\x08\x1e\x1f]*+\x09|[\x04\x15\x16]+$)*+")

_MATRIX, _CHARSTRING, _SUBROUTINE = 1, 8, 12  # FreeType's PS_Dict_Keys
_LISTS = {"BlueValues": 16, "OtherBlues": 19, "StemSnapH": 27, "StemSnapV": 29}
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


def _quotient(match: re.Match[bytes]) -> float:
    value = _integer(match[1]) / (_integer(match[2]) or 1 if match[2] else 1)
    if abs(value) > LARGEST:
        raise FontError("a coordinate is out of range")
    return value


class Type1:
    def __init__(self, face: Face) -> None:
        self._face = face
        matrix = [struct.unpack("l", face.type1_value(_MATRIX, at))[0] for at in range(4)]
        self._upright = matrix == [65536, 0, 0, 65536]
        self._subroutines: dict[bytes, bytes] = {}
        self._stem_sets: dict[bytes, bytes] = {}
        self._flexes: dict[bytes, bytes] = {}

    def shape(self, glyph: int) -> Shape:
        code = self._in_line(self._face.type1_value(_CHARSTRING, glyph)[:-1], 0)
        code = _FLEX.sub(self._curves, code)
        if not (self._upright and (start := _BEARING.match(code))):
            raise FontError("no plain side bearing")
        parts, at = [], start.end()
        while found := _UP_TO_REPLACEMENT.match(code, at):
            parts.append(found[1])
            if found[2] is None:
                if not _PATHS.fullmatch(_path_operators(b"".join(parts[::2]))):
                    break
                return Shape(parts, _quotient(next(_OPERAND.finditer(start[1]))))
            parts.append(self._stems(found[2]))
            at = found.end()
        raise FontError("a charstring is not plain")

    def _in_line(self, code: bytes, depth: int) -> bytes:
        """The code up to its `return`, with each call by number replaced by what it calls."""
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
        if number not in self._stem_sets:
            code = self._subroutine(number, 1)
            if not _STEMS.fullmatch(code):
                raise FontError("a hint subroutine holds more than stems")
            self._stem_sets[number] = code
        return self._stem_sets[number]

    def _curves(self, flex: re.Match[bytes]) -> bytes:
        """Flex only matters on screens, and needs PostScript procedures that differ between fonts."""
        if flex[1] not in self._flexes:
            steps: list[float] = []
            for piece in flex[1].split(b"\x8b\x8d\x0c\x10")[:-1]:
                *operands, operator = _OPERAND.finditer(piece)
                values = [_quotient(operand) for operand in operands]
                steps += {b"\x04": [0, *values], b"\x16": [*values, 0]}.get(operator[0], values)
            if len(steps) != 14:
                raise FontError("a flex has the wrong number of points")
            x, y, dx, dy, *rest = steps  # the first step leads to a reference point only
            self._flexes[flex[1]] = curve(x + dx, y + dy, *rest[:4]) + curve(*rest[4:])
        return self._flexes[flex[1]]

    def zones(self, glyphs: Sequence[int]) -> Zones:
        value = self._face.type1_value
        found: dict[str, Sequence[float]] = {
            name: [struct.unpack("h", item)[0] for at in range(14) if (item := value(key, at))]
            for name, key in _LISTS.items()
        }
        for name, (key, form, unit) in _SINGLES.items():
            found[name] = [struct.unpack(form, value(key))[0] / unit]
        return Zones(found)


def _path_operators(code: bytes) -> bytes:
    return b"".join(_OPERATORS.findall(code)).translate(None, b"\x01\x03")
