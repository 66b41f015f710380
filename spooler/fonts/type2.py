"""Turn a Type 2 charstring into a Type 1 one, with its stems (Adobe Technical Note 5177)."""

from collections.abc import Callable, Iterator
from itertools import compress, islice

from spooler.fonts.charstrings import (
    CLOSEPATH,
    HLINETO,
    HSTEM,
    HVCURVETO,
    NUMBER,
    VHCURVETO,
    VLINETO,
    VSTEM,
    Shape,
    curve,
    line,
    move,
)
from spooler.fonts.face import FontError

_CALLSUBR, _RETURN, _ESCAPE, _ENDCHAR = 10, 11, 12, 14
_HINTMASK, _CNTRMASK, _SHORT, _CALLGSUBR = 19, 20, 28, 29
_BITS = [bytes(byte >> at & 1 for at in range(7, -1, -1)) for byte in range(256)]
_DEEPEST, _MOST_BYTES, _MOST_STEMS = 10, 200_000, 96


# It gives the code that a call leads to, from whether that is global and from the call's operand.
Subroutines = Callable[[bool, int], bytes]


def convert(code: bytes, subroutines: Subroutines) -> Shape:
    """Convert one charstring. Whatever is unusual raises FontError, or one of the errors of unpacking."""
    converter = _Converter(subroutines)
    try:
        converter.run(code, 0)
    except StopIteration:
        raise FontError("a charstring ends within a token") from None
    return converter.finished()


def _short(rest: Iterator[int]) -> int:
    return ((next(rest) ^ 128) - 128) * 256 + next(rest)


class _Converter:
    """It runs a Type 2 charstring. Operands are taken from the top, so a leading width is ignored."""

    def __init__(self, subroutines: Subroutines) -> None:
        self._subroutines = subroutines
        self._stack: list[float] = []
        self._stems: list[bytes] = []
        self._first_hints: bytes | None = None
        self._parts: list[bytes] = []
        self._commands: list[bytes] = []
        self._open = False
        self._operators = _BEFORE_A_PATH
        self._budget = _MOST_BYTES

    def run(self, code: bytes, depth: int) -> bool:
        """Run a charstring or a subroutine, and tell whether the glyph has ended."""
        self._budget -= len(code) + 1
        if depth > _DEEPEST or self._budget < 0:
            raise FontError("subroutines do not end")
        stack, rest = self._stack, iter(code)
        for byte in rest:
            if byte > 31:
                if byte < 247:
                    stack.append(byte - 139)
                elif byte < 251:
                    stack.append((byte - 247) * 256 + next(rest) + 108)
                elif byte < 255:
                    stack.append((251 - byte) * 256 - next(rest) - 108)
                else:
                    stack.append((_short(rest) * 65536 + next(rest) * 256 + next(rest)) / 65536)
            elif operator := self._operators.get(1200 + next(rest) if byte == _ESCAPE else byte):
                operator(self, stack)
                stack.clear()
            elif byte in (_CALLSUBR, _CALLGSUBR):
                if self.run(self._subroutines(byte == _CALLGSUBR, int(stack.pop())), depth + 1):
                    return True
            elif byte == _RETURN:
                break
            elif byte in (_HINTMASK, _CNTRMASK):
                self._mask(rest, replaces=byte == _HINTMASK)
            elif byte == _SHORT:
                stack.append(_short(rest))
            elif byte == _ENDCHAR and len(stack) <= 1:
                return True
            else:
                raise FontError("an accented character, a path without a start, or arithmetic")
        return False

    def finished(self) -> Shape:
        parts = [*self._parts, b"".join(self._commands) + CLOSEPATH * self._open]
        parts[0] = (b"".join(self._stems) if self._first_hints is None else self._first_hints) + parts[0]
        return Shape(tuple(parts))

    def _add_stems(self, values: list[float], operator: bytes) -> None:
        edge: float = 0
        for at in range(len(values) % 2, len(values), 2):
            low, width = edge + values[at], values[at + 1]
            edge = low + width
            self._stems.append(NUMBER[low if width > 0 else edge] + NUMBER[abs(width)] + operator)
        if len(self._stems) > _MOST_STEMS:
            raise FontError("too many stems")

    def _mask(self, rest: Iterator[int], replaces: bool) -> None:
        if self._stack:
            self._add_stems(self._stack, VSTEM)
            self._stack.clear()
        size = (len(self._stems) + 7) // 8
        mask = bytes(islice(rest, size))
        if replaces:
            chosen = b"".join(compress(self._stems, b"".join(map(_BITS.__getitem__, mask))))
            if self._open:
                self._parts += (b"".join(self._commands), chosen)
                self._commands.clear()
            else:
                self._first_hints = chosen

    def _move(self, dx: float, dy: float) -> None:
        self._commands.append(CLOSEPATH * self._open + move(dx, dy))
        self._open, self._operators = True, _OPERATORS

    def _lines(self, values: list[float]) -> None:
        self._commands += [line(values[at], values[at + 1]) for at in range(0, len(values), 2)]

    def _curves(self, values: list[float]) -> None:
        if len(values) % 6:
            raise FontError("a curve lacks an operand")
        self._commands += map(curve, *[iter(values)] * 6)

    def _curves_and_line(self, values: list[float]) -> None:
        self._curves(values[:-2])
        self._lines(values[-2:])

    def _lines_and_curve(self, values: list[float]) -> None:
        self._lines(values[:-6])
        self._curves(values[-6:])

    def _turning_lines(self, values: list[float], upright: bool) -> None:
        for value in values:
            self._commands += NUMBER[value], VLINETO if upright else HLINETO
            upright = not upright

    def _turning_curves(self, values: list[float], upright: bool) -> None:
        n, count = NUMBER, len(values)
        for at in range(0, count - 1, 4):
            a, b, c, d = values[at : at + 4]
            if count - at == 5:
                last = values[-1]
                self._commands.append(curve(0, a, b, c, d, last) if upright else curve(a, 0, b, c, last, d))
            else:
                self._commands += n[a], n[b], n[c], n[d], VHCURVETO if upright else HVCURVETO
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
