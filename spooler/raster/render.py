"""Render pages with PDFium, in bands, so that memory does not grow with the page."""

import ctypes
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

import pypdfium2
from pypdfium2 import raw

from spooler.errors import DamagedDocumentError
from spooler.geometry import Box, Matrix, scaling, translation

if TYPE_CHECKING:
    from PIL import Image

_BAND_BYTES = 8_000_000
_FORMATS = {1: raw.FPDFBitmap_Gray, 3: raw.FPDFBitmap_BGR, 4: raw.FPDFBitmap_BGRx}
_SHARP = raw.FPDF_RENDER_NO_SMOOTHTEXT | raw.FPDF_RENDER_NO_SMOOTHPATH


class Canvas:
    """Rows of grey, RGB or RGBX pixels without padding. One canvas serves band after band."""

    def __init__(self, width: int, height: int, channels: int) -> None:
        self.width, self.height, self.channels = width, height, channels
        self.pixels = bytearray(width * height * channels)
        self._shared = (ctypes.c_char * len(self.pixels)).from_buffer(self.pixels)
        self.clear()

    def clear(self) -> None:
        ctypes.memset(self._shared, 255, len(self.pixels))

    def bitmap(self) -> Any:
        """PDFium's view of the pixels, which the caller destroys."""
        stride = self.width * self.channels
        return raw.FPDFBitmap_CreateEx(self.width, self.height, _FORMATS[self.channels], self._shared, stride)


class Rendering:
    """An open PDF. The page last drawn stays loaded, and with it its decoded pictures."""

    def __init__(self, pdf: bytes) -> None:
        try:
            self._document = pypdfium2.PdfDocument(pdf)
        except pypdfium2.PdfiumError as error:
            raise DamagedDocumentError(f"the document cannot be rendered: {error}") from error
        self._loaded: tuple[int, Any] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._document.close()

    def page(self, index: int) -> Any:
        if self._loaded is not None and self._loaded[0] != index:
            self._loaded[1].close()
            self._loaded = None
        if self._loaded is None:
            try:
                self._loaded = index, self._document[index]
            except pypdfium2.PdfiumError as error:
                raise DamagedDocumentError(f"a page cannot be rendered: {error}") from error
        return self._loaded[1]

    def paint(self, index: int, canvas: Canvas, matrix: Matrix, *, smooth: bool = True) -> None:
        """Draw a page. `matrix` maps page space to the canvas's pixels, whose rows count from the top."""
        page = self.page(index)
        # PDFium turns the page's y axis downwards before it applies the matrix.
        matrix = Matrix(1, 0, 0, -1, 0, page.get_height()) @ matrix
        flags = raw.FPDF_PRINTING | (0 if smooth else _SHARP)
        flags |= raw.FPDF_REVERSE_BYTE_ORDER if canvas.channels > 1 else 0
        clip = raw.FS_RECTF(0, 0, canvas.width, canvas.height)
        bitmap = canvas.bitmap()
        try:
            raw.FPDF_RenderPageBitmapWithMatrix(bitmap, page, raw.FS_MATRIX(*matrix), clip, flags)
        finally:
            raw.FPDFBitmap_Destroy(bitmap)

    def bands(
        self, index: int, box: Box, size: tuple[int, int], *, gray: bool, smooth: bool = True
    ) -> Iterator["Image.Image"]:
        """That box of a page, on white, at `size` pixels, from the top down."""
        from PIL import Image

        width, height = size
        channels = 1 if gray else 3
        to_pixels = translation(-box.left, -box.top) @ scaling(width / box.width, -height / box.height)
        rows = max(1, _BAND_BYTES // (width * channels))
        for top in range(0, height, rows):
            canvas = Canvas(width, min(rows, height - top), channels)
            self.paint(index, canvas, to_pixels @ translation(0, -top), smooth=smooth)
            yield Image.frombytes("L" if gray else "RGB", (width, canvas.height), canvas.pixels)


def bands(pdf: bytes, index: int, box: Box, size: tuple[int, int], *, gray: bool) -> Iterator["Image.Image"]:
    with Rendering(pdf) as rendering:
        yield from rendering.bands(index, box, size, gray=gray)
