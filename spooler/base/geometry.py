"""Matrices and boxes, in PDF's conventions."""

import math
from collections.abc import Iterable
from typing import NamedTuple

_new = tuple.__new__  # twice as fast as a named tuple's own constructor


class Matrix(NamedTuple):
    """An affine map. `first @ second` applies `first`, then `second`, as PDF writes it."""

    a: float = 1
    b: float = 0
    c: float = 0
    d: float = 1
    e: float = 0
    f: float = 0

    def __matmul__(self, other: "Matrix") -> "Matrix":
        a, b, c, d, e, f = self
        g, h, i, j, k, m = other
        return _new(
            Matrix,
            (
                a * g + b * i,
                a * h + b * j,
                c * g + d * i,
                c * h + d * j,
                e * g + f * i + k,
                e * h + f * j + m,
            ),
        )

    def moved(self, x: float, y: float) -> "Matrix":
        """Return `translation(x, y) @ self`, without the cost of a full multiplication."""
        a, b, c, d, e, f = self
        return _new(Matrix, (a, b, c, d, x * a + y * c + e, x * b + y * d + f))

    @property
    def determinant(self) -> float:
        return self.a * self.d - self.b * self.c

    def inverse(self) -> "Matrix":
        a, b, c, d, e, f = self
        by = self.determinant
        return Matrix(d / by, -b / by, -c / by, a / by, (c * f - d * e) / by, (b * e - a * f) / by)

    def point(self, x: float, y: float) -> tuple[float, float]:
        return self.a * x + self.c * y + self.e, self.b * x + self.d * y + self.f

    @property
    def stretch(self) -> tuple[float, float]:
        """The factors by which the matrix scales lengths along the x axis and the y axis."""
        return math.hypot(self.a, self.b), math.hypot(self.c, self.d)

    @property
    def keeps_axes(self) -> bool:
        """Whether upright rectangles stay upright rectangles."""
        return self.b == self.c == 0 or self.a == self.d == 0


IDENTITY = Matrix()


def translation(x: float, y: float) -> Matrix:
    return Matrix(1, 0, 0, 1, x, y)


def scaling(x: float, y: float) -> Matrix:
    return Matrix(x, 0, 0, y, 0, 0)


class Box(NamedTuple):
    """An upright rectangle. `&` intersects two and `|` gives the box around both."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, points: Iterable[tuple[float, float]]) -> "Box":
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def empty(self) -> bool:
        return self.right <= self.left or self.top <= self.bottom

    @property
    def area(self) -> float:
        return 0 if self.empty else self.width * self.height

    def __and__(self, other: "Box") -> "Box":
        a, b, c, d = self
        e, f, g, h = other
        return _new(Box, (e if e > a else a, f if f > b else b, g if g < c else c, h if h < d else d))

    def __or__(self, other: "Box") -> "Box":
        a, b, c, d = self
        e, f, g, h = other
        return _new(Box, (e if e < a else a, f if f < b else b, g if g > c else c, h if h > d else d))

    def overlaps(self, other: "Box") -> bool:
        return self[0] < other[2] and other[0] < self[2] and self[1] < other[3] and other[1] < self[3]

    def covers(self, other: "Box") -> bool:
        return self[0] <= other[0] and self[1] <= other[1] and self[2] >= other[2] and self[3] >= other[3]

    def grown(self, by: float) -> "Box":
        left, bottom, right, top = self
        return _new(Box, (left - by, bottom - by, right + by, top + by))

    def under(self, matrix: Matrix) -> "Box":
        """Return the upright box that encloses this one after `matrix` has transformed it."""
        a, b, c, d, e, f = matrix
        left, bottom, right, top = self
        if b == c == 0:
            x0, x1, y0, y1 = a * left + e, a * right + e, d * bottom + f, d * top + f
            if x0 > x1:
                x0, x1 = x1, x0
            return _new(Box, (x0, y0, x1, y1) if y0 < y1 else (x0, y1, x1, y0))
        x0, x1 = (left, right) if a * left < a * right else (right, left)
        y0, y1 = (bottom, top) if c * bottom < c * top else (top, bottom)
        u0, u1 = (left, right) if b * left < b * right else (right, left)
        v0, v1 = (bottom, top) if d * bottom < d * top else (top, bottom)
        return _new(Box, (a * x0 + c * y0 + e, b * u0 + d * v0 + f, a * x1 + c * y1 + e, b * u1 + d * v1 + f))
