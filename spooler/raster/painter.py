"""Draw the bands of a side in grey or colour: what PDFium renders, then tinted text and borders."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from spooler.base.geometry import Matrix, translation
from spooler.layout.sides import Border, Side
from spooler.raster import jpeg
from spooler.raster.frame import Frame
from spooler.raster.halftone import OWN, SPARE, Plane
from spooler.raster.pictures import Indices, Picture
from spooler.raster.text.stamps import SideParts
from spooler.render.page_objects import has_flat_shapes
from spooler.render.rendering import Canvas, Rendering

if TYPE_CHECKING:
    from PIL import Image

SMOOTH_BELOW = 400  # dpi. Finer printers would screen grey edges, and that frays them.
_COARSE = 305  # dpi
_SKEW = 3e-5  # too slight to see, but PDFium no longer takes a bar for a rectangle to round up


class Sheet(NamedTuple):
    """A side that is ready to be drawn."""

    side: Side
    frame: Frame
    parts: SideParts
    place: int  # the index of its page in the excerpts, if PDFium draws any of it


class _Drawn(NamedTuple):
    """What PDFium drew last, for one band or several."""

    tops: range
    first: int  # the line that `pixels` starts at, in the frame or in a picture
    pixels: Plane


def samples(frame: Frame) -> int:
    """Choose how many times finer than the printer to render, each way.

    PDFium widens rectangles and pictures to whole pixels, which spoils a barcode at a label printer's
    resolution.
    """
    return 3 if frame.coding.bits == 1 and frame.gray and max(frame.coding.resolution) <= _COARSE else 1


class Painter:
    """Draws a sheet's bands from the top down, all but its solid text. A band is known by its first line."""

    def __init__(self, renderings: Sequence[Rendering], sheet: Sheet, tops: range) -> None:
        self._renderings, self._sheet, self._tops = renderings, sheet, tops
        self._samples, self._channels = samples(sheet.frame), 1 if sheet.frame.gray else 4
        self._drawn: _Drawn | None = None
        self._jpegs: dict[Picture, Image.Image | None] = {}  # the latest one

    def is_needed(self, top: int, last: int | None = None) -> bool:
        """Tell whether that band has more than text, or any band from there to `last`."""
        lines = top - SPARE, self._lines(last or top)[1]
        return bool(self._sheet.side.borders) or self._sheet.parts.is_rendered(*lines)

    def picture(self, top: int) -> Picture | None:
        """Give the picture that is all that PDFium draws on that band, if there is one."""
        return self._sheet.parts.lone_picture(*self._lines(top))

    def band(self, top: int) -> Plane:
        """Give a band, with its spare lines above and below."""
        (side, frame, parts, _), (first, end) = self._sheet, self._lines(top)
        if picture := self.picture(top):
            rows, (left, y, right, _) = picture.rows(first, end), picture.window
            # Grey is encoded as RGB faster than RGB is, but nothing in colour can be drawn on it.
            is_bare = not side.borders and not len(parts.tinted.between(first, end))
            stays_gray = is_bare and frame.coding.is_as_rendered and not frame.colors.is_managed
            own = self.own_pixels(picture, top, rows, may_be_gray=stays_gray)[OWN]
            pixels = np.full((end - first, frame.width, own.shape[2]), 255, np.uint8)
            shown = picture.widened(own.view(f"u{own.shape[2]}")[:, :, 0])[rows - rows[0]]
            pixels.view(shown.dtype)[max(0, y - first) :, left:right, 0][: len(rows)] = shown
        elif self._is_rendered(top):
            pixels = self._rendered(top)
        else:
            pixels = np.full((end - first, frame.width, self._channels), 255, np.uint8)
        parts.tinted.on_pixels(pixels, first)
        for border in side.borders:
            _stroke(pixels, border, frame.matrix @ translation(0, -first), frame.colors.black)
        return pixels

    def own_pixels(self, picture: Picture, top: int, rows: Indices, *, may_be_gray: bool = False) -> Plane:
        """Give what shows of those lines of a band's picture, at its own resolution and with spare lines."""
        left = int(picture.columns[0])
        start, stop, right = int(rows[0]) - SPARE, int(rows[-1]) + 1 + SPARE, int(picture.columns[-1]) + 1
        if whole := self._decoded(picture):
            part = whole.crop((left, max(0, start), right, min(stop, whole.height)))
            pixels = np.asarray(part if self._channels == 1 or may_be_gray else part.convert("RGBX"))
            pixels = pixels.reshape(part.height, part.width, -1)
            if part.height < stop - start:
                paper = (max(0, -start), max(0, stop - whole.height)), (0, 0), (0, 0)
                pixels = np.pad(pixels, paper, constant_values=255)
            return self._sheet.frame.colors.converted([pixels])
        if self._drawn is None or top not in self._drawn.tops:
            self._drawn = None
            size = math.ceil((right - left) * self._tops.step * picture.down / picture.box.height)
            tops = self._together(top, size, lambda later: self.picture(later) is picture)
            rows = picture.rows(top - SPARE, self._lines(tops[-1])[1])
            above, below = int(rows[0]) - SPARE, int(rows[-1]) + 1 + SPARE
            matrix = picture.matrix @ translation(-left, -above)
            self._drawn = _Drawn(tops, above, self._painted(matrix, right - left, below - above))
        return self._drawn.pixels[start - self._drawn.first : stop - self._drawn.first]

    def _decoded(self, picture: Picture) -> "Image.Image | None":
        if picture not in self._jpegs:
            self._jpegs.clear()
            # With several renderings, grey may count as black ink.
            data = picture.jpeg if len(self._renderings) == 1 else None
            self._jpegs[picture] = jpeg.decoded(data, picture.place) if data else None
        return self._jpegs[picture]

    def _lines(self, top: int) -> tuple[int, int]:
        return top - SPARE, min(self._sheet.frame.height, top + self._tops.step) + SPARE

    def _is_rendered(self, top: int) -> bool:
        return bool(self._renderings) and self._sheet.parts.is_rendered(*self._lines(top))

    def _together(self, top: int, pixels: int, is_alike: Callable[[int], bool]) -> range:
        """Choose the bands from `top` on that PDFium draws at once, if each has that many pixels."""
        size = pixels * self._channels * len(self._renderings)
        most = self._renderings[0].bands_at_once(self._sheet.place, size)
        tops = self._tops[self._tops.index(top) :][:most]
        return tops[: 1 + len(list(takewhile(is_alike, tops[1:])))]

    def _rendered(self, top: int) -> Plane:
        (first, end), width = self._lines(top), self._sheet.frame.width
        if self._drawn is None or top not in self._drawn.tops:
            self._drawn, size = None, width * self._tops.step * self._samples**2
            tops = self._together(
                top, size, lambda later: self._is_rendered(later) and not self.picture(later)
            )
            height = self._lines(tops[-1])[1] - first
            self._drawn = _Drawn(tops, first, self._painted(translation(0, -first), width, height))
        return self._drawn.pixels[first - self._drawn.first :][: end - first]

    @cached_property
    def _finer(self) -> Matrix:
        times, rendering = self._samples, self._renderings[0]
        # A rule without thickness shows only because rectangles are rounded up.
        is_skewed = times > 1 and not has_flat_shapes(rendering.page(self._sheet.place))
        return Matrix(times, _SKEW if is_skewed else 0, _SKEW if is_skewed else 0, times)

    def _painted(self, matrix: Matrix, width: int, height: int) -> Plane:
        """Draw so many pixels in the printer's colours. `matrix` maps the frame's pixels to them."""
        frame, planes = self._sheet.frame, []
        smooth = frame.coding.bits >= 8 and min(frame.coding.resolution) < SMOOTH_BELOW
        for rendering in self._renderings:
            canvas = Canvas(width * self._samples, height * self._samples, self._channels)
            rendering.paint(self._sheet.place, canvas, frame.matrix @ matrix @ self._finer, smooth=smooth)
            planes.append(_averaged(canvas, self._samples))
        return frame.colors.converted(planes)


def _averaged(canvas: Canvas, times: int) -> Plane:
    if times == 1:
        return np.frombuffer(canvas.pixels, np.uint8).reshape(canvas.height, canvas.width, canvas.channels)
    from PIL import Image

    fine = Image.frombuffer("L", (canvas.width, canvas.height), canvas.pixels, "raw", "L", 0, 1)
    return np.array(fine.reduce(times))[:, :, None]


def _stroke(pixels: Plane, border: Border, matrix: Matrix, black: bytes) -> None:
    """Draw a border. All four lines get the same thickness, of at least one pixel."""
    box = border.box.grown(border.width / 2).under(matrix)
    left, top, right, bottom = (math.floor(edge + 0.499) for edge in box)
    across, down = (max(1, round(border.width * scale)) for scale in matrix.stretch)
    for edges in (
        (left, top, right, top + down),
        (left, bottom - down, right, bottom),
        (left, top, left + across, bottom),
        (right - across, top, right, bottom),
    ):
        x0, y0, x1, y1 = (max(0, edge) for edge in edges)
        pixels[y0:y1, x0:x1] = list(black)
