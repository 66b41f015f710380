"""Write the colours, borders and shapes that generated appearances are made of."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pikepdf

from spooler.base.geometry import IDENTITY, Box, Matrix
from spooler.pdf import objects
from spooler.pdf.colors import FILL_OPERATORS
from spooler.pdf.content import Content, Origin, Scope

_KAPPA = 0.5523  # how far along its tangents a Bézier quarter circle has its control points


def operation(operator: bytes, *values: float) -> bytes:
    return b"".join(b"%.3f " % value for value in values) + operator + b"\n"


def fill_color(value: Any) -> bytes:
    """Nothing for an empty array, which stands for no colour."""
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
        return operation(b"w", self.width) + b"[%s] 0 d\n" % operation(b"", *self.dashes)

    def around(self, box: Box) -> bytes:
        """Stroke it just inside the box."""
        inner = box.grown(-self.width / 2)
        line = polyline([(box.left, inner.bottom), (box.right, inner.bottom)])
        return self.pen + (line if self.style == "U" else rectangle(inner)) + b"S\n"


def form(
    code: bytes, box: Box, resources: dict[str, Any], origin: Origin, matrix: Matrix = IDENTITY
) -> Content:
    return Content(Scope(origin, (pikepdf.Dictionary(resources),)), (code,), matrix, box)
