"""Make the appearance of a markup annotation that has none (ISO 32000-2, 12.5.6)."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import pikepdf

from spooler.annotations import drawing
from spooler.annotations.drawing import Border, operation, polyline
from spooler.base.geometry import Box
from spooler.pdf import objects
from spooler.pdf.content import Content, Origin

Point = tuple[float, float]

# These are for the screen. A link often has the Print flag only because PDF/A demands it of all.
_NEVER_DRAWN = frozenset(["Link", "Popup", "Screen", "Movie", "RichMedia", "3D", "Projection"])
_LONGEST_WAVE = 2_000  # teeth


def appearance(annotation: Any, kind: str | None, rectangle: Box, origin: Origin) -> Content | None:
    """A form in the page's own space."""
    if kind not in _SHAPES:
        if kind not in _NEVER_DRAWN:
            origin.report.warn(f"A {kind!r} annotation has no appearance and was left out.")
        return None
    shape = _Shape(annotation, rectangle)
    code = _SHAPES[kind](shape)
    if not code:
        return None
    alpha = objects.number(objects.entry(annotation, "CA"), 1)
    blend = pikepdf.Name.Multiply if kind == "Highlight" else pikepdf.Name.Normal
    resources = shape.resources | {"/ExtGState": {"/G": {"/CA": alpha, "/ca": alpha, "/BM": blend}}}
    reach = Box.around([rectangle[:2], rectangle[2:], *shape.points_used]).grown(12 * shape.border.width + 1)
    return drawing.form(b"/G gs\n" + code, reach, resources, origin)


def _between(a: Point, b: Point, share: float) -> Point:
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share


class _Shape:
    def __init__(self, annotation: Any, rectangle: Box) -> None:
        self._annotation, self._rectangle = annotation, rectangle
        self.border = Border.of(annotation)
        self.resources: dict[str, Any] = {}
        self.points_used: list[Point] = []
        color = self._get("C")
        self._stroke = b"0 G\n" if color is None else drawing.stroke_color(color)
        self._inside = drawing.fill_color(self._get("IC"))

    def _get(self, key: str) -> Any:
        return objects.entry(self._annotation, key)

    def _points(self, array: Any) -> list[Point]:
        values = objects.numbers(array)
        points = list(zip(values[::2], values[1::2], strict=False))
        self.points_used += points
        return points

    def _painted(self, path: bytes, *, closed: bool) -> bytes:
        stroked, filled = bool(self._stroke) and self.border.width > 0, closed and bool(self._inside)
        if not path or not (stroked or filled):
            return b""
        operator = b"b" if stroked and filled else b"f" if filled else b"s" if closed else b"S"
        return self._stroke + self._inside + self.border.pen + path + operator + b"\n"

    def _inner(self) -> Box:
        left, top, right, bottom = [*objects.numbers(self._get("RD")), 0, 0, 0, 0][:4]
        box = self._rectangle
        return Box(box.left + left, box.bottom + bottom, box.right - right, box.top - top)

    def square(self) -> bytes:
        return self._painted(drawing.rectangle(self._inner().grown(-self.border.width / 2)), closed=True)

    def circle(self) -> bytes:
        return self._painted(drawing.ellipse(self._inner().grown(-self.border.width / 2)), closed=True)

    def polygon(self) -> bytes:
        return self._painted(polyline(self._points(self._get("Vertices"))), closed=True)

    def line(self) -> bytes:
        points = self._points(self._get("L")) or self._points(self._get("Vertices"))
        code = self._painted(polyline(points), closed=False)
        if len(points) >= 2:
            endings = map(objects.name, objects.items(self._get("LE")))
            for ending, (tip, back) in zip(endings, (points[:2], points[:-3:-1]), strict=False):
                code += self._ending(ending or "None", tip, back)
        return code

    def _ending(self, kind: str, tip: Point, back: Point) -> bytes:
        angle, size = math.atan2(back[1] - tip[1], back[0] - tip[0]), 3 * max(1, self.border.width)

        def at(degrees: float, distance: float) -> Point:
            turn = angle + math.radians(degrees + 180 * kind.startswith("R"))
            return tip[0] + distance * math.cos(turn), tip[1] + distance * math.sin(turn)

        if kind.endswith("Arrow"):
            return self._painted(
                polyline([at(30, 2.5 * size), tip, at(-30, 2.5 * size)]), closed="Closed" in kind
            )
        if kind == "Circle":
            return self._painted(drawing.ellipse(Box(*tip, *tip).grown(size)), closed=True)
        corners = {
            "Square": (45, 135, 225, 315),
            "Diamond": (0, 90, 180, 270),
            "Butt": (90, 270),
            "Slash": (60, 240),
        }
        reach = size * (1.41 if kind == "Square" else 1)
        return self._painted(polyline(at(corner, reach) for corner in corners.get(kind, ())), closed=True)

    def ink(self) -> bytes:
        strokes = b"".join(polyline(self._points(stroke)) for stroke in objects.items(self._get("InkList")))
        return strokes and b"1 J 1 j\n" + self._painted(strokes, closed=False)

    def _quads(self) -> Iterator[tuple[Point, Point, Point, Point]]:
        """Top left, top right, bottom left and bottom right, as Acrobat writes them."""
        box = self._rectangle
        points = self._points(self._get("QuadPoints"))
        if len(points) < 4:
            points = [
                (box.left, box.top),
                (box.right, box.top),
                (box.left, box.bottom),
                (box.right, box.bottom),
            ]
        for a, b, c, d in zip(*[iter(points)] * 4, strict=False):
            # The standard itself has them anticlockwise from the bottom left.
            crossed = (b[0] - a[0]) * (d[0] - c[0]) + (b[1] - a[1]) * (d[1] - c[1]) < 0
            yield (d, c, a, b) if crossed else (a, b, c, d)

    def highlight(self) -> bytes:
        color = drawing.fill_color(self._get("C")) or b"1 1 0 rg\n"
        return color + b"".join(polyline([a, b, d, c]) + b"h\n" for a, b, c, d in self._quads()) + b"f\n"

    def rule(self, height: float, wave: float = 0) -> bytes:
        """A line through each piece of text, at a share of its height."""
        code = self._stroke
        for a, b, c, d in self._quads():
            size = math.dist(a, c)
            teeth = min(_LONGEST_WAVE, int(math.dist(c, d) / (size * wave)) + 1) if wave and size else 1
            shares = ((tooth / teeth, height + wave * (tooth % 2)) for tooth in range(teeth + 1))
            points = (_between(_between(c, d, along), _between(a, b, along), up) for along, up in shares)
            code += operation(b"w", max(0.5, size / 16)) + polyline(points) + b"S\n"
        return self._stroke and code

    def note(self) -> bytes:
        """The icon of a sticky note."""
        box = self._rectangle
        box = Box(box.left, box.top - min(20, box.height), box.left + min(20, box.width), box.top).grown(-0.5)
        lines = ((box.left + 3, box.right - 3, box.bottom + box.height * row / 4) for row in (1, 2, 3))
        color = drawing.fill_color(self._get("C")) or b"1 1 0 rg\n"
        rules = b"".join(polyline([(left, y), (right, y)]) for left, right, y in lines)
        return color + drawing.rectangle(box) + b"B\n" + rules + b"S\n"

    def free_text(self) -> bytes:
        from spooler.annotations.text_layout import TextLayout

        given = self._get("DA")
        text = objects.text(self._get("Contents")) or ""
        layout = TextLayout(
            text, bytes(given) if isinstance(given, pikepdf.String) else b"", [self._get("DR")]
        )
        self.resources, box = layout.resources, self._inner()
        code = (color := drawing.fill_color(self._get("C"))) and color + drawing.rectangle(box) + b"f\n"
        if self.border.width > 0:
            code += layout.color.upper() + self.border.around(box)
        return code + layout.lines(box.grown(-2 * self.border.width), objects.integer(self._get("Q")))


_SHAPES: dict[str | None, Callable[[_Shape], bytes]] = {
    "Circle": _Shape.circle,
    "FreeText": _Shape.free_text,
    "Highlight": _Shape.highlight,
    "Ink": _Shape.ink,
    "Line": _Shape.line,
    "PolyLine": _Shape.line,
    "Polygon": _Shape.polygon,
    "Square": _Shape.square,
    "Squiggly": lambda shape: shape.rule(0, 0.15),
    "StrikeOut": lambda shape: shape.rule(0.43),
    "Text": _Shape.note,
    "Underline": lambda shape: shape.rule(0.1),
}
