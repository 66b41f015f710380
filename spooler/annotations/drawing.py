"""Write the colours, borders and shapes that generated appearances are made of."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pikepdf

from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.pdf import objects
from spooler.pdf.colors import FILL_OPERATORS
from spooler.pdf.content import Content, Origin, Scope

_KAPPA = 0.5523  # how far along its tangents a Bézier quarter circle has its control points


def operation(operator: bytes, *values: float) -> bytes:
    """Return one line of a content stream: the numbers, and then their operator."""
    return b"%.3f " * len(values) % values + operator + b"\n"


def fill_color(value: Any) -> bytes:
    """Return the code that sets a colour array as the fill. An empty array means no colour."""
    components = objects.numbers(value)
    return (
        operation(FILL_OPERATORS[len(components)], *components) if len(components) in FILL_OPERATORS else b""
    )


def stroke_color(value: Any) -> bytes:
    return fill_color(value).upper()


def rectangle(box: Box) -> bytes:
    left, bottom, right, top = box
    return operation(b"re", left, bottom, right - left, top - bottom)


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
        if (border := objects.entry(annotation, "Border")) is None:
            return _PLAIN
        width, dashes = (objects.items(border) + [None] * 4)[2:4]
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


_PLAIN = Border(1, "S", [])


def turned(rectangle: Box, degrees: int) -> tuple[Box, bytes]:
    """Return the box in which to draw upright, and the code that turns it anticlockwise onto `rectangle`."""
    left, bottom, right, top = rectangle
    width, height, degrees = right - left, top - bottom, degrees % 360
    if degrees == 90:
        return Box(0, 0, height, width), b"0 1 -1 0 " + operation(b"cm", right, bottom)
    if degrees == 180:
        return Box(0, 0, width, height), b"-1 0 0 -1 " + operation(b"cm", right, top)
    if degrees == 270:
        return Box(0, 0, height, width), b"0 -1 1 0 " + operation(b"cm", left, top)
    return Box(0, 0, width, height), b"1 0 0 1 " + operation(b"cm", left, bottom)


def fitting(source: Box, target: Box) -> Matrix:
    """Return the matrix that moves and stretches one box onto another."""
    fit = scaling(target.width / source.width, target.height / source.height)
    return translation(-source.left, -source.bottom) @ fit @ translation(target.left, target.bottom)


def form(code: bytes, box: Box | None, resources: dict[str, Any], origin: Origin) -> Content:
    """Return generated code as a form, ready to be drawn like a stored appearance."""
    return Content(Scope(origin, (pikepdf.Dictionary(resources),)), (code,), bbox=box)


class Generated(NamedTuple):
    """Code that draws a field in the page's coordinates, and leaves the graphics state as it was.

    The names in `resources` mean the same for every field of the page.
    """

    code: bytes
    resources: dict[str, dict[str, Any]]


def joined(fields: list[Generated], origin: Origin) -> Content:
    resources: dict[str, dict[str, Any]] = {}
    for field in fields:
        for category, table in field.resources.items():
            resources.setdefault(category, {}).update(table)
    return form(b"".join(field.code for field in fields), None, resources, origin)
