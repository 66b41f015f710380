"""Build well-formed paths from whatever a stream holds, and measure them."""

from collections.abc import Iterable
from typing import Any

from spooler.base.geometry import Box
from spooler.pdf import tokens

_OPERANDS = {b"m": 2, b"l": 2, b"c": 6, b"v": 4, b"y": 4, b"re": 4, b"h": 0}
_OPERAND_BYTES = b"-+.0123456789 \n\r\t\f\0"
_LETTERS = bytes.maketrans(b"mlcvyh\0", b"       ")
PATH_BYTES = _OPERAND_BYTES + b"mlcvyhre"
GLYPH_POINTS = 30  # in the outline of a usual letter


def _numbers(values: Iterable[float]) -> bytes:
    """PDF has no exponents, so small values are written out."""
    return b" ".join([(b"%.9f" % value).rstrip(b"0").rstrip(b".") for value in values])


class PathBuilder:
    """It collects the path operators up to the next painting operator."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def add(self, operator: bytes, operands: list[Any]) -> None:
        if operator == tokens.PATH:
            self._parts.append(operands[0])
            return
        count = _OPERANDS[operator]
        values = tokens.last_numbers(operands, count) if count else []
        if len(values) < count:
            return
        if not self._parts and operator not in (b"m", b"re"):
            if not values:
                return
            operator, values = b"m", values[-2:]
        self._parts.append(b"%s %s" % (_numbers(values), operator))

    def __bool__(self) -> bool:
        return bool(self._parts)

    def take(self, closed: bool) -> bytes:
        """Give the path that was collected, and start an empty one."""
        outline = b" ".join(self._parts)
        self._parts.clear()
        return outline + b" h" if closed and outline else outline


def points(outline: bytes) -> int:
    """Count a path's points, control points included."""
    count = outline.count
    return count(b"m") + count(b"l") + 5 * count(b"re") + 3 * (count(b"c") + count(b"v") + count(b"y"))


def rectangle(box: Box) -> bytes:
    return b"%s re" % _numbers((box.left, box.bottom, box.width, box.height))


def bounds(outline: bytes) -> Box:
    """Find the box around all of a path's points, control points included."""
    if b"re" not in outline:
        values = list(map(float, outline.translate(_LETTERS).split()))
        return Box(min(values[::2]), min(values[1::2]), max(values[::2]), max(values[1::2]))
    if len(words := outline.split(maxsplit=5)) == 5 and words[4] == b"re" and b"\0" not in outline:
        x, y, width, height = map(float, words[:4])
        return Box(min(x, x + width), min(y, y + height), max(x, x + width), max(y, y + height))
    xs: list[float] = []
    ys: list[float] = []
    stretches = outline.translate(_LETTERS).split(b"re")
    for index, stretch in enumerate(stretches, 1):
        values = list(map(float, stretch.split()))
        if index < len(stretches):  # it ends with a rectangle's corner and size
            values[-2] += values[-4]
            values[-1] += values[-3]
        xs += values[::2]
        ys += values[1::2]
    return Box(min(xs), min(ys), max(xs), max(ys))


def is_rectangle(outline: bytes) -> bool:
    """Tell whether the path is one upright rectangle, and so fills its bounds."""
    if len(outline) > 200:
        return False
    operators = outline.translate(None, _OPERAND_BYTES).rstrip(b"h")
    if operators not in (b"mlll", b"mllll"):
        return operators == b"re"
    values = list(map(float, outline.translate(_LETTERS).split()))
    if not len(set(values[::2])) == len(set(values[1::2])) == 2:
        return False
    points = list(zip(values[::2], values[1::2], strict=True))
    sides = zip(points, [*points[1:], points[0]], strict=True)
    return len(set(points)) == 4 and all(a[0] == b[0] or a[1] == b[1] for a, b in sides)
