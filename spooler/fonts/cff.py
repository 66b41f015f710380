"""Find the charstrings, subroutines and hints in a CFF font (Adobe Technical Note 5176)."""

import struct
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from spooler.base.geometry import Matrix, scaling
from spooler.fonts.charstrings import Shape, Zones
from spooler.fonts.face import Face, FontError
from spooler.fonts.type2 import convert

Dict = dict[int, list[float]]

_CHARSET, _CHARSTRINGS, _PRIVATE, _SUBRS = 15, 17, 18, 19
_CHARSTRING_TYPE, _MATRIX, _ROS, _FD_ARRAY, _FD_SELECT = 1206, 1207, 1230, 1236, 1237
_DELTAS = {"BlueValues": 6, "OtherBlues": 7, "StemSnapH": 1212, "StemSnapV": 1213}
_SINGLES = {
    "StdHW": 10,
    "StdVW": 11,
    "BlueScale": 1209,
    "BlueShift": 1210,
    "BlueFuzz": 1211,
    "ForceBold": 1214,
}
_NIBBLES = str.maketrans({"a": ".", "b": "E", "c": "E-", "d": "", "e": "-"})
DAMAGE = (IndexError, KeyError, ValueError, TypeError, OverflowError, ZeroDivisionError, struct.error)


class Index:
    """An INDEX, whose items are cut out only when they are asked for."""

    def __init__(self, data: bytes, start: int) -> None:
        self._data, self._offsets = data, start + 3
        self._count = int.from_bytes(data[start : start + 2])
        self._size = data[start + 2] if self._count else 0
        self._base = self._offsets + (self._count + 1) * self._size - 1
        self.end = self._place(self._count) if self._count else start + 2
        self._called: dict[int, bytes] = {}

    def _place(self, number: int) -> int:
        at = self._offsets + number * self._size
        return self._base + int.from_bytes(self._data[at : at + self._size])

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: int) -> bytes:
        if not 0 <= number < self._count:
            raise IndexError(number)
        at, size = self._offsets + number * self._size, self._size
        start, end = divmod(int.from_bytes(self._data[at : at + 2 * size]), 1 << 8 * size)
        return self._data[self._base + start : self._base + end]

    def called(self, operand: int) -> bytes:
        """Give the subroutine that a call with this operand leads to."""
        if operand not in self._called:
            bias = 107 if self._count < 1240 else 1131 if self._count < 33900 else 32768
            self._called[operand] = self[operand + bias]
        return self._called[operand]


def _dictionary(data: bytes) -> Dict:
    found: Dict = {}
    operands: list[float] = []
    at = 0
    while at < len(data):
        byte, at = data[at], at + 1
        if byte == 12:
            found[1200 + data[at]], operands, at = operands, [], at + 1
        elif byte < 28:
            found[byte], operands = operands, []
        elif byte < 30:
            size = 2 if byte == 28 else 4
            operands.append(int.from_bytes(data[at : at + size], signed=True))
            at += size
        elif byte == 30:
            digits = data[at : at + 40].hex().partition("f")[0]
            operands.append(float(digits.translate(_NIBBLES) or 0))
            at += len(digits) // 2 + 1
        elif byte < 247:
            operands.append(byte - 139)
        else:
            size = ((byte - 247) % 4) * 256 + data[at] + 108
            operands.append(size if byte < 251 else -size)
            at += 1
    return found


class _Part(NamedTuple):
    """A Font DICT of a CID-keyed font, or the whole of another."""

    private: Dict
    subroutines: Index
    plain: bool  # whether its charstrings are of Type 2, under the usual matrix


class _Converted(NamedTuple):
    """A charstring's shape, which holds in any font where its calls lead to the same code."""

    shape: Shape
    calls: dict[tuple[bool, int], bytes]


class Cff:
    """It reads the charstrings, CIDs and hints of a CFF program."""

    def __init__(self, data: bytes, units: int, known: dict[bytes, _Converted]) -> None:
        """`known` has the charstrings that the job has converted, and gets those of this program."""
        self._data, self._units, self._known = data, units, known
        try:
            tops = Index(data, Index(data, data[2]).end)
            self._top = _dictionary(tops[0])
            self._shared = Index(data, Index(data, tops.end).end)
            self._charstrings = Index(data, self._offset(_CHARSTRINGS))
        except DAMAGE as error:
            raise FontError("the CFF tables are damaged") from error
        self.cid_keyed = _ROS in self._top

    def _offset(self, key: int) -> int:
        return int(self._top[key][-1])

    @cached_property
    def cids(self) -> Sequence[int]:
        """The CID of each glyph, by its index."""
        count, data, found = len(self._charstrings), self._data, [0]
        try:
            at = self._offset(_CHARSET)
            if at <= 2 or data[at] > 2:
                return range(count)
            kind, at = data[at], at + 1
            while len(found) < count and at < len(data):
                first = int.from_bytes(data[at : at + 2])
                found += range(first, first + 1 + int.from_bytes(data[at + 2 : at + 2 + kind]))
                at += 2 + kind
        except DAMAGE:
            return range(count)
        return found[:count]

    @cached_property
    def _parts(self) -> list[_Part]:
        if not self.cid_keyed:
            return [self._part(self._top, {})]
        fonts = Index(self._data, self._offset(_FD_ARRAY))
        return [self._part(_dictionary(fonts[at]), self._top) for at in range(min(len(fonts), 256))]

    def _part(self, font: Dict, parent: Dict) -> _Part:
        size, start = map(int, font.get(_PRIVATE, (0, 0)))
        private = _dictionary(self._data[start : start + size])
        local = Index(self._data, start + int(private[_SUBRS][0])) if _SUBRS in private else Index(b"", 0)
        matrices = [Matrix(*entries[_MATRIX]) for entries in (font, parent) if _MATRIX in entries]
        matrix = matrices[0] @ matrices[1] if len(matrices) == 2 else next(iter(matrices), None)
        pairs = zip(matrix or scaling(0.001, 0.001), scaling(1 / self._units, 1 / self._units), strict=True)
        upright = all(abs(a - b) * self._units <= 0.002 for a, b in pairs)
        return _Part(private, local, upright and self._top.get(_CHARSTRING_TYPE, [2]) == [2])

    @cached_property
    def _selection(self) -> bytes:
        """For each glyph, the index of its Font DICT in `_parts`."""
        count = len(self._charstrings)
        if not self.cid_keyed or _FD_SELECT not in self._top:
            return bytes(count)
        at = self._offset(_FD_SELECT)
        if self._data[at] == 0:
            return self._data[at + 1 : at + 1 + count]
        found = bytearray()
        for place in range(at + 5, at + 5 + 3 * int.from_bytes(self._data[at + 1 : at + 3]), 3):
            part, end = struct.unpack_from(">BH", self._data, place)
            found += bytes([part]) * (end - len(found))
        return bytes(found)

    def shape(self, glyph: int) -> Shape:
        try:
            part = self._parts[self._selection[glyph]]
            if not part.plain:
                raise FontError("the font's matrix or charstrings are unusual")
            return self._shape(self._charstrings[glyph], (part.subroutines, self._shared))
        except DAMAGE as error:
            raise FontError(f"glyph {glyph} is damaged") from error

    def _shape(self, code: bytes, subroutines: tuple[Index, Index]) -> Shape:
        calls: dict[tuple[bool, int], bytes] = {}

        def called(is_global: bool, operand: int) -> bytes:
            calls[is_global, operand] = found = subroutines[is_global].called(operand)
            return found

        if known := self._known.get(code):
            for (is_global, operand), found in known.calls.items():
                if subroutines[is_global].called(operand) != found:
                    break
            else:
                return known.shape
        self._known[code] = known = _Converted(convert(code, called), calls)
        return known.shape

    def zones(self, glyphs: Sequence[int]) -> Zones:
        """Give the font-wide hints of these glyphs. Glyphs from several Font DICTs have none in common."""
        try:
            (part,) = {self._selection[glyph] for glyph in glyphs}
            private = self._parts[part].private
        except DAMAGE:
            return {}
        lists = {name: list(accumulate(private.get(key, ()))) for name, key in _DELTAS.items()}
        return lists | {name: private.get(key, []) for name, key in _SINGLES.items()}


class CidFace(Face):
    """A bare CID-keyed CFF font, whose glyphs FreeType loads by CID and not by index."""

    def __init__(self, source: bytes, cids: Sequence[int]) -> None:
        super().__init__(source)
        self._cids, self.count = cids, len(cids)

    def _number(self, glyph: int) -> int:
        return self._cids[glyph] if glyph < self.count else 0
