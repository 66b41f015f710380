"""Enlarge a picture that PDFium has drawn at the picture's own resolution.

PDFium takes as long for each pixel that it repeats as for one that it decodes. Repeating pixels here costs
far less, and a scan can be screened before it is enlarged.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.graphics.xobjects import ImageObject
from spooler.pdf.colors import ColorSpaces
from spooler.pdf.faults import Untranslatable
from spooler.pdf.image_dictionaries import read_image
from spooler.pdf.jpeg import read_frame
from spooler.raster.halftone import twice
from spooler.raster.jpeg import is_plain

_UNIT = Box(0, 0, 1, 1)
_FEWEST_PIXELS = 250_000
_LEAST_ENLARGEMENT, _MOST_ENLARGEMENT = 1.4, 100
_INSET = 0.02  # pixels, or PDFium would round the picture up by a whole one

Indices = NDArray[np.intp]
Edges = tuple[int, int, int, int]  # left, top, right and bottom, in pixels of the frame


@dataclass(frozen=True, eq=False)
class Picture:
    """A picture whose pixels lie along the frame's and are larger than those."""

    place: Matrix  # maps the unit square to pixels of the frame
    edges: Edges
    window: Edges  # of what shows
    across: int  # its own pixels along the frame's lines
    down: int
    jpeg: bytes | None = None  # if that can be decoded without PDFium

    @cached_property
    def box(self) -> Box:
        return _UNIT.under(self.place)

    @property
    def enlargement(self) -> float:
        return max(self.box.width / self.across, self.box.height / self.down)

    @cached_property
    def columns(self) -> Indices:
        """The picture's column for each one of the window."""
        return _nearest(range(*self.window[::2]), *self.edges[::2], self.across)

    def rows(self, first: int, end: int) -> Indices:
        """Give the picture's line for each of those lines of the frame that lie in the window."""
        return _nearest(
            range(max(first, self.window[1]), min(end, self.window[3])), *self.edges[1::2], self.down
        )

    @property
    def is_doubled(self) -> bool:
        """Whether each pixel that shows covers two by two of the frame's, but in the window's outer lines."""
        left, top, right, bottom = self.edges
        is_cut_evenly = (self.window[0] - left) % 2 == (self.window[2] - left) % 2 == 0
        return is_cut_evenly and (right - left, bottom - top) == (2 * self.across, 2 * self.down)

    def widened(self, pixels: NDArray[Any]) -> NDArray[Any]:
        """Repeat the columns that show, so that they fill the window. A pixel is one item."""
        if self.is_doubled and pixels.itemsize == 1:
            return twice(pixels)
        return np.asarray(pixels.take(self.columns - self.columns[0], axis=1, mode="clip"))

    @property
    def matrix(self) -> Matrix:
        """Maps the frame's pixels to the picture's."""
        box, (across, down) = self.box, (count - 2 * _INSET for count in (self.across, self.down))
        to_size = scaling(across / box.width, down / box.height)
        return translation(-box.left, -box.bottom) @ to_size @ translation(_INSET, _INSET)


def own_size(image: ImageObject) -> tuple[int, int] | None:
    """Give the width and height of a large image, unless drawing it at that size could lose detail."""
    entries = image.entries
    width, height = entries.width, entries.height
    if image.data is not None or min(width, height) < 1 or width * height < _FEWEST_PIXELS:
        return None
    # A mask may be finer than its image, and PDFium decodes JPEG 2000 only as finely as its canvas suggests.
    has_mask = any(entries.values.get(key) is not None for key in ("Mask", "SMask"))
    is_jpx = any(link.name == "JPXDecode" for link in entries.filters)
    return None if has_mask or is_jpx else (width, height)


def picture_of(
    image: ImageObject, size: tuple[int, int], matrix: Matrix, clip: Box, spaces: ColorSpaces, *, gray: bool
) -> Picture | None:
    """Describe an opaque image in the frame's pixels, if it is to be drawn at its `own_size`."""
    if not matrix.keeps_axes:
        return None
    box, (across, down) = _UNIT.under(matrix), size[::-1] if matrix.a == 0 else size
    scales = box.width / across, box.height / down
    if not all(_LEAST_ENLARGEMENT <= scale < _MOST_ENLARGEMENT for scale in scales):
        return None
    (left, right), (top, bottom) = _rounded(box.left, box.right, across), _rounded(box.bottom, box.top, down)
    if (shown := Box(left, top, right, bottom) & clip).empty:
        return None
    window = math.floor(shown.left), math.floor(shown.bottom), math.ceil(shown.right), math.ceil(shown.top)
    picture = Picture(matrix, (left, top, right, bottom), window, across, down)
    if not any(link.name == "DCTDecode" for link in image.entries.filters):
        return picture
    try:
        read = read_image(image.source, image.scope, spaces)
        frame = read_frame(data := read.load().data)
    except Untranslatable:
        return None
    if (frame.width, frame.height) != size:  # PDFium goes by the data
        return None
    return replace(picture, jpeg=data) if is_plain(read, gray=gray) else picture


def _rounded(start: float, end: float, count: int) -> tuple[int, int]:
    """Round the place of samples outwards as PDFium does, but never to one pixel off twice their count."""
    first, length = math.floor(start), math.ceil(end) - math.floor(start)
    return first, first + (2 * count if abs(length - 2 * count) <= 1 else length)


def _nearest(pixels: range, start: int, end: int, count: int) -> Indices:
    """Choose the nearest of `count` samples for each pixel."""
    return (2 * (np.arange(pixels.start, pixels.stop) - start) + 1) * count // (2 * (end - start))
