"""Make the appearance of a markup annotation that has none (ISO 32000-2, 12.5.6)."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import pikepdf

from spooler.annotations import drawing
from spooler.annotations.drawing import Border, operation, polyline
from spooler.annotations.fonts import PageFonts
from spooler.annotations.text_layout import DefaultAppearance, TextLayout
from spooler.base.geometry import Box
from spooler.pdf import objects
from spooler.pdf.content import Content

Point = tuple[float, float]

# These are for the screen. A link often has the Print flag only because PDF/A demands it of all.
_NEVER_DRAWN = frozenset(["Link", "Popup", "Screen", "Movie", "RichMedia", "3D", "Projection"])
_LONGEST_WAVE = 2_000  # the most strokes in one squiggly underline


def appearance(annotation: Any, rectangle: Box, form: Any, fonts: PageFonts) -> Content | None:
    """Return a form in the page's own coordinates, or None if nothing is drawn. `form` is the /AcroForm."""
    kind, origin = objects.name(objects.entry(annotation, "Subtype")), fonts.origin
    if kind not in _SHAPES:
        if kind not in _NEVER_DRAWN:
            origin.report.warn(f"A {kind!r} annotation has no appearance and was left out.")
        return None
    shape = _Shape(annotation, rectangle, form, fonts)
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
    """One markup annotation. Each public method returns the code that draws it as one subtype."""

    def __init__(self, annotation: Any, rectangle: Box, form: Any, fonts: PageFonts) -> None:
        self._form, self._fonts = form, fonts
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
        """Read an array as points, and note them so that the form's box can take them in."""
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
        """Return the rectangle without the margins that /RD gives."""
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
        """Draw a line ending, such as an arrowhead, at `tip` of the segment that comes from `back`."""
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
        """Yield the corners of each piece of marked text: top left, top right, bottom left, bottom right."""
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
            # That is Acrobat's order. The standard has them anticlockwise from the bottom left.
            crossed = (b[0] - a[0]) * (d[0] - c[0]) + (b[1] - a[1]) * (d[1] - c[1]) < 0
            yield (d, c, a, b) if crossed else (a, b, c, d)

    def highlight(self) -> bytes:
        color = drawing.fill_color(self._get("C")) or b"1 1 0 rg\n"
        return color + b"".join(polyline([a, b, d, c]) + b"h\n" for a, b, c, d in self._quads()) + b"f\n"

    def rule(self, height: float, wave: float = 0) -> bytes:
        """Draw a line along each piece of text. Its `height` and `wave` are shares of the text's height."""
        code = self._stroke
        for a, b, c, d in self._quads():
            size = math.dist(a, c)
            teeth = min(_LONGEST_WAVE, int(math.dist(c, d) / (size * wave)) + 1) if wave and size else 1
            shares = ((tooth / teeth, height + wave * (tooth % 2)) for tooth in range(teeth + 1))
            points = (_between(_between(c, d, along), _between(a, b, along), up) for along, up in shares)
            code += operation(b"w", max(0.5, size / 16)) + polyline(points) + b"S\n"
        return self._stroke and code

    def note(self) -> bytes:
        """Draw the icon of a sticky note."""
        box = self._rectangle
        box = Box(box.left, box.top - min(20, box.height), box.left + min(20, box.width), box.top).grown(-0.5)
        lines = ((box.left + 3, box.right - 3, box.bottom + box.height * row / 4) for row in (1, 2, 3))
        color = drawing.fill_color(self._get("C")) or b"1 1 0 rg\n"
        rules = b"".join(polyline([(left, y), (right, y)]) for left, right, y in lines)
        return color + drawing.rectangle(box) + b"B\n" + rules + b"S\n"

    def free_text(self) -> bytes:
        """Draw the text of /Contents in its box. /C fills it, and its border has the text's colour."""
        style, outer = DefaultAppearance.of(self._get("DA")), self._inner()
        if outer.empty:
            return b""
        tables = [self._get("DR"), objects.entry(self._form, "DR")]
        layout = TextLayout(objects.text(self._get("Contents")) or "", style, tables, self._fonts)
        box, code = drawing.turned(outer, objects.integer(self._get("Rotate")))
        if color := drawing.fill_color(self._get("C")):
            code += color + drawing.rectangle(box) + b"f\n"
        if self.border.width > 0:
            code += style.color.upper() + self.border.around(box)
        code += layout.lines(box.grown(-2 * self.border.width), objects.integer(self._get("Q")))
        self.resources = layout.resources
        return code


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
