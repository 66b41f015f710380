"""Render pages with PDFium, in bands, so that memory does not grow with the page."""

import ctypes
import math
import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pypdfium2
from pypdfium2 import raw

from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.errors import DamagedDocumentError
from spooler.pdf.pdfium import alone
from spooler.render.page_objects import picture_sizes

if TYPE_CHECKING:
    from PIL import Image

_BAND_BYTES = 8_000_000
# PDFium decodes a picture anew for each bitmap that is larger than it. So a page with a scan or a photograph
# is drawn in strips no wider than that, and one with other pictures on few, large canvases.
_LARGE_PIXELS = range(3_000_000, 20_000_000)  # PDFium keeps no larger picture
_LARGE_SIDE = 1000
_CANVAS_BYTES_WITH_PICTURES = 31_000_000  # glibc would map a larger block anew each time
_TALL = 300  # lines
_TALL_PICTURE = re.compile(rb"/Height (?:[3-9]\d\d|\d{4})")
_WIDEST = 32_000  # pixels; PDFium draws no path beyond column 32,767 of a bitmap
_FORMATS = {1: raw.FPDFBitmap_Gray, 3: raw.FPDFBitmap_BGR, 4: raw.FPDFBitmap_BGRx}
# Paths stay smooth, since PDFium would drop a shape that covers under half of each pixel.
_SHARP = raw.FPDF_RENDER_NO_SMOOTHTEXT | raw.FPDF_RENDER_NO_SMOOTHIMAGE


class Canvas:
    """A canvas holds rows of grey, RGB or RGBX pixels without padding, once it is painted."""

    def __init__(self, width: int, height: int, channels: int) -> None:
        self.width, self.height, self.channels = width, height, channels
        # A bitmap spans whole strides, so one that starts further right needs a spare row.
        memory = np.empty(width * (height + 1) * channels, np.uint8).data
        self.pixels: Any = memory[: width * height * channels]  # Pillow takes it, untyped
        self._shared = (ctypes.c_char * len(memory)).from_buffer(memory)

    def clear(self) -> None:
        ctypes.memset(self._shared, 255, len(self.pixels))

    def bitmap(self, left: int, width: int) -> Any:
        """Make a PDFium bitmap that shows those columns. The caller destroys it."""
        start, stride = ctypes.byref(self._shared, left * self.channels), self.width * self.channels
        bitmap = raw.FPDFBitmap_CreateEx(width, self.height, _FORMATS[self.channels], start, stride)
        if not bitmap:  # drawing on it would do nothing, and the page would print blank
            raise MemoryError
        return bitmap


class Rendering:
    """An excerpt that is open in PDFium. The page last drawn stays loaded."""

    @alone()
    def __init__(self, pdf: bytes) -> None:
        try:
            self._document = pypdfium2.PdfDocument(pdf)
        except pypdfium2.PdfiumError as error:
            raise DamagedDocumentError(f"the document cannot be rendered: {error}") from error
        self._loaded: tuple[int, Any] | None = None
        self._has_pictures = _TALL_PICTURE.search(pdf) is not None
        self._has_jpx = b"/JPXDecode" in pdf
        self._large: list[tuple[int, int]] = []  # the sizes of the loaded page's large pictures
        self._widest = self._tallest = 0

    def __enter__(self) -> Self:
        return self

    @alone()
    def __exit__(self, *_: object) -> None:
        self._document.close()

    @alone()
    def page(self, index: int) -> Any:
        if self._loaded is not None and self._loaded[0] != index:
            self._loaded[1].close()
            self._loaded = None
        if self._loaded is None:
            try:
                self._loaded = index, self._document[index]
            except pypdfium2.PdfiumError as error:
                raise DamagedDocumentError(f"a page cannot be rendered: {error}") from error
            if self._has_pictures:
                sizes = picture_sizes(self._loaded[1])
                self._widest = max((width for width, _ in sizes), default=0)
                self._tallest = max((height for _, height in sizes), default=0)
                self._large = [s for s in sizes if s[0] * s[1] in _LARGE_PIXELS and min(s) >= _LARGE_SIDE]
        return self._loaded[1]

    def bands_at_once(self, index: int, band_bytes: int) -> int:
        """Choose how many bands of that size one canvas should hold."""
        self.page(index)
        return (
            max(1, _CANVAS_BYTES_WITH_PICTURES // band_bytes)
            if self._tallest >= _TALL and not self._large
            else 1
        )

    @alone()
    def paint(
        self, index: int, canvas: Canvas, matrix: Matrix, *, smooth: bool = True, width: int | None = None
    ) -> None:
        """Draw a page on white. `matrix` maps page space to pixels, whose rows count from the top."""
        page = self.page(index)
        # PDFium turns the page's y axis downwards before it applies the matrix.
        matrix = Matrix(1, 0, 0, -1, 0, page.get_height()) @ matrix
        flags = raw.FPDF_PRINTING | (0 if smooth else _SHARP)
        flags |= raw.FPDF_REVERSE_BYTE_ORDER if canvas.channels > 1 else 0
        canvas.clear()
        end, step = width or canvas.width, self._strip_width(canvas)
        for left in range(0, end, step):
            # All bitmaps are equally wide, so the last one reaches back, and its clip spares what is drawn.
            start = min(left, canvas.width - step)
            bitmap = canvas.bitmap(start, step)
            clip = raw.FS_RECTF(left - start, 0, min(step, end - start), canvas.height)
            try:
                moved = raw.FS_MATRIX(*matrix @ translation(-start, 0))
                raw.FPDF_RenderPageBitmapWithMatrix(bitmap, page, moved, clip, flags)
            finally:
                raw.FPDFBitmap_Destroy(bitmap)

    def _strip_width(self, canvas: Canvas) -> int:
        if not self._large or canvas.height > min(height for _, height in self._large):
            return min(canvas.width, _WIDEST)
        narrowest = min(width for width, _ in self._large)
        # JPEG 2000 loses detail on a bitmap of half its width.
        return min(canvas.width, _WIDEST, max(narrowest, self._widest // 2 + 1 if self._has_jpx else 0))

    def bands(
        self, index: int, box: Box, size: tuple[int, int], *, gray: bool, smooth: bool = True
    ) -> Iterator["Image.Image"]:
        """Render that box of a page, on white, at `size` pixels, from the top down."""
        from PIL import Image

        width, height = size
        channels = 1 if gray else 3
        to_pixels = translation(-box.left, -box.top) @ scaling(width / box.width, -height / box.height)
        span = width
        if self._has_jpx:
            # PDFium drops the detail of JPEG 2000 beyond the canvas's size, taking that for the page's.
            with alone():
                whole = max(self.page(index).get_size()) * max(to_pixels.stretch)
            span = max(width, min(_WIDEST, math.ceil(whole)))
        stride, mode = span * channels, "L" if gray else "RGB"
        rows = max(1, _BAND_BYTES // stride)
        canvas = Canvas(span, min(height, rows * self.bands_at_once(index, rows * stride)), channels)
        for top in range(0, height, rows):
            if top % canvas.height == 0:
                self.paint(index, canvas, to_pixels @ translation(0, -top), smooth=smooth, width=width)
            pixels = canvas.pixels[top % canvas.height * stride :]
            yield Image.frombytes(mode, (width, min(rows, height - top)), pixels, "raw", mode, stride)


def bands(pdf: bytes, index: int, box: Box, size: tuple[int, int], *, gray: bool) -> Iterator["Image.Image"]:
    """Open an excerpt, and render a box of one page as `Rendering.bands` does."""
    with Rendering(pdf) as rendering:
        yield from rendering.bands(index, box, size, gray=gray)
