"""Draw the background and the border of a form field from /MK and /BS (ISO 32000-2, 12.5.6.19)."""

from typing import Any

from spooler.annotations import drawing
from spooler.base.geometry import Box
from spooler.pdf import objects

_MOST_CELLS = 1000
_RAISED, _SUNKEN = "B", "I"  # the border styles "beveled" and "inset"


class Frame:
    """The background and the border of one widget. `inside` is the part of `box` that they leave free."""

    def __init__(self, widget: Any, box: Box) -> None:
        look = objects.entry(widget, "MK")
        self._box, self._background = box, objects.entry(look, "BG")
        self._color = drawing.stroke_color(objects.entry(look, "BC"))
        self._border = drawing.Border.of(widget)
        self._is_shaded = self._border.style in (_RAISED, _SUNKEN) and self._border.width > 0
        self.thickness = max(0, self._border.width) * (2 if self._is_shaded else bool(self._color))
        self.inside = box.grown(-self.thickness)

    def rectangular(self, cells: int = 0) -> bytes:
        """Return the code that draws the frame, with a divider between the `cells` of a comb."""
        box, border = self._box, self._border
        if self._background is None and not self.thickness:
            return b""
        code = self._filled(drawing.rectangle(box))
        if self._is_shaded:
            code += self._shading(box.grown(-border.width), self.inside)
        if self._color and border.width > 0:
            code += self._color + border.around(box)
            for cell in range(1, min(cells, _MOST_CELLS) if border.style in ("S", "D") else 0):
                x = box.width * cell / cells
                code += drawing.polyline([(x, 0), (x, box.top)]) + b"S\n"
        return code

    def circular(self) -> bytes:
        """Return the code that draws the frame of a radio button: a circle in the middle of the box."""
        x, y, width = self._box.width / 2, self._box.height / 2, self._border.width
        square = Box(x, y, x, y).grown(min(x, y))
        code = self._filled(drawing.ellipse(square))
        if self._is_shaded:
            ring = drawing.operation(b"w", width) + drawing.ellipse(square.grown(-1.5 * width))
            corners = (square.left, square.top), (square.right, square.bottom)
            for corner, shade in zip(corners, self._shades(), strict=True):
                half = drawing.polyline([square[:2], corner, square[2:]])
                code += b"q\n%sW n\n%s%sS Q\n" % (half, shade.upper(), ring)
        if self._color and width > 0:
            code += self._color + self._border.pen + drawing.ellipse(square.grown(-width / 2)) + b"S\n"
        return code

    def _filled(self, path: bytes) -> bytes:
        color = drawing.fill_color(self._background)
        return color and color + path + b"f\n"

    def _shades(self) -> tuple[bytes, bytes]:
        """Return the fill colours of the upper left edges and of the lower right edges."""
        if self._border.style == _SUNKEN:
            return b"0.5 g\n", b"0.75 g\n"
        background = objects.numbers(self._background)
        if len(background) == 4:
            return b"1 g\n", drawing.operation(b"k", *background[:3], (1 + background[3]) / 2)
        halved = [component / 2 for component in background]
        return b"1 g\n", drawing.operation(
            b"rg", *(halved if len(halved) == 3 else (halved or [0.5])[:1] * 3)
        )

    def _shading(self, outer: Box, inner: Box) -> bytes:
        upper = [outer[:2], (outer.left, outer.top), outer[2:], inner[2:], (inner.left, inner.top), inner[:2]]
        lower = [outer[:2], (outer.right, outer.bottom), outer[2:]]
        lower += [inner[2:], (inner.right, inner.bottom), inner[:2]]
        edges = zip(self._shades(), (upper, lower), strict=True)
        return b"".join(shade + drawing.polyline(points) + b"f\n" for shade, points in edges)
