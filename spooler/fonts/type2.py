"""Turn a Type 2 charstring into a Type 1 one, with its stems (Adobe Technical Note 5177)."""

from collections.abc import Callable
from typing import Protocol

from spooler.fonts.charstrings import CLOSEPATH, HSTEM, NUMBER, VSTEM, Shape, curve, line, move
from spooler.fonts.face import FontError

_CALLSUBR, _RETURN, _ESCAPE, _ENDCHAR, _HINTMASK, _CNTRMASK, _SHORT, _CALLGSUBR = (
    10,
    11,
    12,
    14,
    19,
    20,
    28,
    29,
)
_DEEPEST, _MOST_BYTES, _MOST_STEMS = 10, 200_000, 96


class Subroutines(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, number: int, /) -> bytes: ...


def convert(code: bytes, local: Subroutines, shared: Subroutines) -> Shape:
    """Raises FontError, or one of the errors of unpacking, for whatever is unusual."""
    converter = _Converter(local, shared)
    converter.run(code, 0)
    return converter.finished()


class _Converter:
    """A width before the first operator's operands is left over, since operands are taken from the top."""

    def __init__(self, local: Subroutines, shared: Subroutines) -> None:
        self._subroutines = {_CALLSUBR: local, _CALLGSUBR: shared}
        self._stack: list[float] = []
        self._stems: list[bytes] = []
        self._first_hints: bytes | None = None
        self._parts: list[bytes] = []
        self._commands: list[bytes] = []
        self._open = False
        self._budget = _MOST_BYTES

    def run(self, code: bytes, depth: int) -> bool:
        """Gives True once the glyph has ended."""
        self._budget -= len(code) + 1
        if depth > _DEEPEST or self._budget < 0:
            raise FontError("subroutines do not end")
        stack, at, end = self._stack, 0, len(code)
        while at < end:
            byte, at = code[at], at + 1
            if 32 <= byte < 247:
                stack.append(byte - 139)
            elif 247 <= byte < 255:
                size = (byte - 247) % 4 * 256 + code[at] + 108
                stack.append(size if byte < 251 else -size)
                at += 1
            elif byte in (_SHORT, 255):
                size, unit = (2, 1) if byte == _SHORT else (4, 65536)
                stack.append(int.from_bytes(code[at : at + size], signed=True) / unit)
                at += size
            elif byte in (_CALLSUBR, _CALLGSUBR):
                called = self._subroutines[byte]
                bias = 107 if len(called) < 1240 else 1131 if len(called) < 33900 else 32768
                if self.run(called[int(stack.pop()) + bias], depth + 1):
                    return True
            elif byte in (_HINTMASK, _CNTRMASK):
                at = self._mask(code, at, replaces=byte == _HINTMASK)
            elif byte == _RETURN:
                break
            elif byte == _ENDCHAR:
                if len(stack) > 1:
                    raise FontError("an accented character")
                return True
            else:
                if byte == _ESCAPE:
                    byte, at = 1200 + code[at], at + 1
                if not self._open and byte not in _BEFORE_A_PATH:
                    raise FontError("a path has no start")
                _OPERATORS[byte](self, stack)
                stack.clear()
        return False

    def finished(self) -> Shape:
        parts = [*self._parts, b"".join(self._commands) + CLOSEPATH * self._open]
        parts[0] = (b"".join(self._stems) if self._first_hints is None else self._first_hints) + parts[0]
        return Shape(parts)

    def _add_stems(self, values: list[float], operator: bytes) -> None:
        edge = 0.0
        for at in range(len(values) % 2, len(values), 2):
            low, edge = edge + values[at], edge + values[at] + values[at + 1]
            self._stems.append(NUMBER[min(low, edge)] + NUMBER[abs(edge - low)] + operator)
        if len(self._stems) > _MOST_STEMS:
            raise FontError("too many stems")

    def _mask(self, code: bytes, at: int, replaces: bool) -> int:
        self._add_stems(self._stack, VSTEM)
        self._stack.clear()
        end = at + (len(self._stems) + 7) // 8
        if replaces:
            bits = f"{int.from_bytes(code[at:end]):0{8 * (end - at)}b}"
            chosen = b"".join([stem for stem, bit in zip(self._stems, bits, strict=False) if bit == "1"])
            if self._open:
                self._parts += (b"".join(self._commands), chosen)
                self._commands.clear()
            else:
                self._first_hints = chosen
        return end

    def _move(self, dx: float, dy: float) -> None:
        self._commands.append(CLOSEPATH * self._open + move(dx, dy))
        self._open = True

    def _lines(self, values: list[float]) -> None:
        self._commands += [line(values[at], values[at + 1]) for at in range(0, len(values), 2)]

    def _curves(self, values: list[float]) -> None:
        self._commands += [curve(*values[at : at + 6]) for at in range(0, len(values), 6)]

    def _curves_and_line(self, values: list[float]) -> None:
        self._curves(values[:-2])
        self._lines(values[-2:])

    def _lines_and_curve(self, values: list[float]) -> None:
        self._lines(values[:-6])
        self._curves(values[-6:])

    def _turning_lines(self, values: list[float], upright: bool) -> None:
        for value in values:
            self._commands.append(line(0, value) if upright else line(value, 0))
            upright = not upright

    def _turning_curves(self, values: list[float], upright: bool) -> None:
        for at in range(0, len(values) - 1, 4):
            a, b, c, d = values[at : at + 4]
            last = values[-1] if len(values) - at == 5 else 0
            self._commands.append(curve(0, a, b, c, d, last) if upright else curve(a, 0, b, c, last, d))
            upright = not upright

    def _parallel_curves(self, values: list[float], upright: bool) -> None:
        aside = values[0] if len(values) % 2 else 0
        for at in range(len(values) % 2, len(values), 4):
            a, b, c, d = values[at : at + 4]
            self._commands.append(curve(aside, a, b, c, 0, d) if upright else curve(a, aside, b, c, d, 0))
            aside = 0

    def _level_flex(self, values: list[float]) -> None:
        a, b, rise, c, d, e, f = values
        self._curves([a, 0, b, rise, c, 0, d, 0, e, -rise, f, 0])

    def _returning_flex(self, values: list[float]) -> None:
        a, b, c, d, e, f, g, h, i = values
        self._curves([a, b, c, d, e, 0, f, 0, g, h, i, -(b + d + h)])

    def _free_flex(self, values: list[float]) -> None:
        dx, dy = sum(values[0:10:2]), sum(values[1:10:2])
        self._curves(values[:10] + ([values[10], -dy] if abs(dx) > abs(dy) else [-dx, values[10]]))


_BEFORE_A_PATH: dict[int, Callable[[_Converter, list[float]], None]] = {
    1: lambda self, values: self._add_stems(values, HSTEM),
    3: lambda self, values: self._add_stems(values, VSTEM),
    4: lambda self, values: self._move(0, values[-1]),
    18: lambda self, values: self._add_stems(values, HSTEM),
    21: lambda self, values: self._move(values[-2], values[-1]),
    22: lambda self, values: self._move(values[-1], 0),
    23: lambda self, values: self._add_stems(values, VSTEM),
    1200: lambda self, values: None,  # dotsection
}
_OPERATORS = _BEFORE_A_PATH | {
    5: _Converter._lines,
    6: lambda self, values: self._turning_lines(values, False),
    7: lambda self, values: self._turning_lines(values, True),
    8: _Converter._curves,
    24: _Converter._curves_and_line,
    25: _Converter._lines_and_curve,
    26: lambda self, values: self._parallel_curves(values, True),
    27: lambda self, values: self._parallel_curves(values, False),
    30: lambda self, values: self._turning_curves(values, True),
    31: lambda self, values: self._turning_curves(values, False),
    1234: _Converter._level_flex,
    1235: lambda self, values: self._curves(values[:12]),
    1236: _Converter._returning_flex,
    1237: _Converter._free_flex,
}
