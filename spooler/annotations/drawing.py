"""Write the colours, borders and shapes that generated appearances are made of."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pikepdf

from spooler.base.geometry import IDENTITY, Box, Matrix, scaling, translation
from spooler.pdf import objects
from spooler.pdf.colors import FILL_OPERATORS
from spooler.pdf.content import Content, Origin, Scope

_KAPPA = 0.5523  # how far along its tangents a Bézier quarter circle has its control points
_TURNS = {90: Matrix(0, 1, -1, 0, 0, 0), 180: Matrix(-1, 0, 0, -1, 0, 0), 270: Matrix(0, -1, 1, 0, 0, 0)}


def operation(operator: bytes, *values: float) -> bytes:
    """Return one line of a content stream: the numbers, and then their operator."""
    return b"".join(b"%.3f " % value for value in values) + operator + b"\n"


def fill_color(value: Any) -> bytes:
    """Return the code that sets a colour array as the fill. An empty array means no colour."""
    components = objects.numbers(value)
    return (
        operation(FILL_OPERATORS[len(components)], *components) if len(components) in FILL_OPERATORS else b""
    )


def stroke_color(value: Any) -> bytes:
    return fill_color(value).upper()


def rectangle(box: Box) -> bytes:
    return operation(b"re", box.left, box.bottom, box.width, box.height)


def polyline(points: Iterable[tuple[float, float]]) -> bytes:
    return b"".join(operation(b"l" if index else b"m", *point) for index, point in enumerate(points))


def ellipse(box: Box) -> bytes:
    x, y, a, b = (box.left + box.right) / 2, (box.bottom + box.top) / 2, box.width / 2, box.height / 2
    code = operation(b"m", x + a, y)
    for c, s in ((1, 0), (0, 1), (-1, 0), (0, -1)):
        points = ((c - _KAPPA * s, s + _KAPPA * c), (_KAPPA * c - s, _KAPPA * s + c), (-s, c))
        code += operation(b"c", *(value for u, v in points for value in (x + a * u, y + b * v)))
    return code + b"h\n"


class Border(NamedTuple):
    """An annotation's border, from /BS or the older /Border. `style` is the letter that /S gives."""

    width: float
    style: str
    dashes: list[float]

    @classmethod
    def of(cls, annotation: Any) -> "Border":
        if (style := objects.dictionary(objects.entry(annotation, "BS"))) is not None:
            kind = objects.name(objects.entry(style, "S")) or "S"
            dashes = objects.numbers(objects.entry(style, "D")) or [3]
            return cls(objects.number(objects.entry(style, "W"), 1), kind, dashes if kind == "D" else [])
        width, dashes = (objects.items(objects.entry(annotation, "Border")) + [None] * 4)[2:4]
        return cls(objects.number(width, 1), "S", objects.numbers(dashes))

    @property
    def pen(self) -> bytes:
        """The code that sets the line width and the dashes."""
        return operation(b"w", self.width) + b"[%s] 0 d\n" % operation(b"", *self.dashes)

    def around(self, box: Box) -> bytes:
        """Return the code that strokes the border just inside the box."""
        inner = box.grown(-self.width / 2)
        line = polyline([(box.left, inner.bottom), (box.right, inner.bottom)])
        return self.pen + (line if self.style == "U" else rectangle(inner)) + b"S\n"


def turned(rectangle: Box, degrees: int) -> tuple[Box, Matrix]:
    """Return the box in which to draw upright, and the matrix that turns it anticlockwise by `degrees`."""
    width, height = rectangle.width, rectangle.height
    box = Box(0, 0, height, width) if degrees % 180 == 90 else Box(0, 0, width, height)
    return box, _TURNS.get(degrees % 360, IDENTITY)


def fitting(source: Box, target: Box) -> Matrix:
    """Return the matrix that moves and stretches one box onto another."""
    fit = scaling(target.width / source.width, target.height / source.height)
    return translation(-source.left, -source.bottom) @ fit @ translation(target.left, target.bottom)


def form(
    code: bytes, box: Box, resources: dict[str, Any], origin: Origin, matrix: Matrix = IDENTITY
) -> Content:
    """Return generated code as a form, ready to be drawn like a stored appearance."""
    return Content(Scope(origin, (pikepdf.Dictionary(resources),)), (code,), matrix, box)
