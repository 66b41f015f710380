"""Look at what PDFium found on a page, to choose how to render it."""

import ctypes
import math
from collections.abc import Iterator
from typing import Any

from pypdfium2 import raw

from spooler.base.geometry import IDENTITY, Box, Matrix
from spooler.errors import LimitError
from spooler.pdf.pdfium import alone

_FLAT = 0.05
_LARGE, _VAST = 400, 800  # points each way, which at 600 dpi cost PDFium 90 and 360 MB
_SMALL = 200  # points of width and height together
_LARGEST_EM = 2000  # points


@alone()
def picture_sizes(page: Any) -> set[tuple[int, int]]:
    """Give the width and height in pixels of each picture on a page."""
    width, height = ctypes.c_uint(), ctypes.c_uint()
    return {
        (width.value, height.value)
        for picture in _objects(page, raw.FPDF_PAGEOBJ_IMAGE)
        if raw.FPDFImageObj_GetImagePixelSize(picture, width, height)
    }


@alone()
def has_flat_shapes(page: Any) -> bool:
    """Tell whether a path has next to no area, as when a rule is a filled rectangle of height 0."""
    left, bottom, right, top = edges = [ctypes.c_float() for _ in range(4)]
    return any(
        raw.FPDFPageObj_GetBounds(path, *edges)
        and min(right.value - left.value, top.value - bottom.value) < _FLAT
        for path in _objects(page, raw.FPDF_PAGEOBJ_PATH)
    )


@alone()
def has_vast_translucent_paths(page: Any) -> bool:
    """Tell whether one operator fills and translucently strokes a path that is vast, or far off the page.

    PDFium draws such a shape on two bitmaps of its full size, however little of it is on the band.
    A glyph cannot be painted in two steps as a path can, so a huge one that is painted so is refused.
    """
    paper = Box(0, 0, *page.get_size())
    large = min(_LARGE**2, paper.area / 2)
    color, edges = [ctypes.c_uint() for _ in range(4)], [ctypes.c_float() for _ in range(4)]
    fills, strokes, size, found = ctypes.c_int(), ctypes.c_int(), ctypes.c_float(), False
    for shape, outer in _placed(page, IDENTITY, min(_SMALL, math.sqrt(large))):
        if not raw.FPDFPageObj_GetStrokeColor(shape, *color) or color[3].value == 255:
            continue
        if raw.FPDFPath_GetDrawMode(shape, fills, strokes):
            if fills.value and strokes.value and raw.FPDFPageObj_GetBounds(shape, *edges):
                box = Box(*(edge.value for edge in edges)).under(outer)
                found |= box.area > min(_VAST**2, max(large, 1.5 * (box & paper).area))
        elif raw.FPDFTextObj_GetTextRenderMode(shape) in (2, 6) and raw.FPDFTextObj_GetFontSize(shape, size):
            em = abs(size.value) * max((_matrix(shape) @ outer).stretch)
            if em > _LARGEST_EM:
                raise LimitError(
                    f"text of {em:,.0f} points with a translucent outline is too large to render"
                )
    return found


def _matrix(shape: Any) -> Matrix:
    raw.FPDFPageObj_GetMatrix(shape, found := raw.FS_MATRIX())
    return Matrix(found.a, found.b, found.c, found.d, found.e, found.f)


def _placed(
    holder: Any,
    matrix: Matrix,
    least: float = 0,
    count: Any = raw.FPDFPage_CountObjects,
    item: Any = raw.FPDFPage_GetObject,
) -> Iterator[tuple[Any, Matrix]]:
    """Walk through a page and its forms. Give each object with the matrix from its form to the page.

    Objects and whole forms are left out whose width and height on the page add up to less than `least`.
    """
    left, bottom, right, top = edges = [ctypes.c_float() for _ in range(4)]
    scale = math.sqrt(2) * max(matrix.stretch)
    for at in range(count(holder)):
        found = item(holder, at)
        is_measured = least and raw.FPDFPageObj_GetBounds(found, *edges)
        if is_measured and (right.value - left.value + top.value - bottom.value) * scale < least:
            continue
        if raw.FPDFPageObj_GetType(found) == raw.FPDF_PAGEOBJ_FORM:
            inner = _matrix(found) @ matrix
            yield from _placed(found, inner, least, raw.FPDFFormObj_CountObjects, raw.FPDFFormObj_GetObject)
        else:
            yield found, matrix


def _objects(page: Any, kind: int) -> Iterator[Any]:
    return (found for found, _ in _placed(page, IDENTITY) if raw.FPDFPageObj_GetType(found) == kind)
