"""Look at what PDFium found on a page, to choose how to render it."""

import ctypes
from collections.abc import Iterator
from typing import Any

from pypdfium2 import raw

from spooler.pdf.pdfium import alone

_FLAT = 0.05


@alone()
def picture_sizes(page: Any) -> set[tuple[int, int]]:
    width, height = ctypes.c_uint(), ctypes.c_uint()
    return {
        (width.value, height.value)
        for picture in _objects(page, raw.FPDF_PAGEOBJ_IMAGE)
        if raw.FPDFImageObj_GetImagePixelSize(picture, width, height)
    }


@alone()
def has_flat_shapes(page: Any) -> bool:
    """Whether a path has next to no area, as when a rule is a filled rectangle of height 0."""
    left, bottom, right, top = edges = [ctypes.c_float() for _ in range(4)]
    return any(
        raw.FPDFPageObj_GetBounds(path, *edges)
        and min(right.value - left.value, top.value - bottom.value) < _FLAT
        for path in _objects(page, raw.FPDF_PAGEOBJ_PATH)
    )


def _objects(
    holder: Any, kind: int, count: Any = raw.FPDFPage_CountObjects, item: Any = raw.FPDFPage_GetObject
) -> Iterator[Any]:
    for at in range(count(holder)):
        its_kind = raw.FPDFPageObj_GetType(found := item(holder, at))
        if its_kind == kind:
            yield found
        elif its_kind == raw.FPDF_PAGEOBJ_FORM:
            yield from _objects(found, kind, raw.FPDFFormObj_CountObjects, raw.FPDFFormObj_GetObject)
