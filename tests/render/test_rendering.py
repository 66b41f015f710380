"""Boxes of pages, band by band."""

import ctypes
import io
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

from spooler.base.geometry import Box
from spooler.errors import DamagedDocumentError
from spooler.pdf import codecs, document
from spooler.render import rendering as render
from tests.support import pdfs


def picture_page(values, format, filter):
    file = io.BytesIO()
    Image.fromarray(values).save(file, format)
    height, width = values.shape
    entries = {"Width": width, "Height": height, "ColorSpace": "/DeviceGray", "BitsPerComponent": 8}
    image = pdfs.stream(file.getvalue(), Subtype="/Image", Filter=filter, **entries)
    return pdfs.one_page("128 0 0 128 0 0 cm /I Do", (128, 128), {"XObject": {"I": image}})


def whole(*arguments, gray):
    return np.vstack(list(render.bands(*arguments, gray=gray)))


def test_a_box_of_a_page_with_a_fractional_size():
    pdf = pdfs.one_page("1 0 0 rg 60 10 10 20 re f", (100.9, 100.9))
    pixels = whole(pdf, 0, Box(50, 0, 100, 50), (501, 500), gray=False)
    rows, columns = np.nonzero((pixels == (255, 0, 0)).all(axis=2))
    assert np.allclose((columns.min(), rows.min(), columns.max(), rows.max()), (100, 200, 200, 399), atol=1)


def test_bands_join_to_the_same_picture(monkeypatch):
    pdf = picture_page(np.add.outer(np.arange(400), np.arange(400)).astype(np.uint8), "JPEG", "/DCTDecode")
    arguments = pdf, 0, Box(0, 0, 128, 128), (400, 400)
    at_once = whole(*arguments, gray=False)
    monkeypatch.setattr(render, "_BAND_BYTES", 40_000)
    monkeypatch.setattr(render, "_CANVAS_BYTES_WITH_PICTURES", 120_000)
    assert max(band.height for band in render.bands(*arguments, gray=False)) == 33
    assert np.array_equal(whole(*arguments, gray=False), at_once)


def test_a_small_box_keeps_the_detail_of_jpeg_2000():
    stripes = (np.indices((512, 512)).sum(axis=0) // 2 % 2 * 255).astype(np.uint8)
    pixels = whole(
        picture_page(stripes, "JPEG2000", "/JPXDecode"), 0, Box(0, 120, 8, 128), (32, 32), gray=True
    )
    assert np.array_equal(pixels, stripes[:32, :32])


def test_what_pdfium_cannot_open_is_named_as_damaged():
    with pytest.raises(DamagedDocumentError, match="cannot be rendered"):
        render.Rendering(b"%PDF-1.4 and no more")


def test_strips_beside_a_large_picture_join_to_the_same_picture(monkeypatch):
    pdf = picture_page(np.random.default_rng(1).integers(0, 256, (400, 300), np.uint8), "JPEG", "/DCTDecode")

    def drawn():
        with render.Rendering(pdf) as rendering:
            return np.vstack(
                list(rendering.bands(0, Box(0, 0, 128, 128), (1000, 400), gray=False, smooth=False))
            )

    at_once = drawn()
    monkeypatch.setattr(render, "_LARGE_PIXELS", range(10**6))
    monkeypatch.setattr(render, "_LARGE_SIDE", 1)
    widths, bitmap = [], render.Canvas.bitmap
    monkeypatch.setattr(render.Canvas, "bitmap", lambda *given: widths.append(given[2]) or bitmap(*given))
    assert np.array_equal(drawn(), at_once)
    assert widths == [300] * 4


def test_a_bitmap_that_pdfium_refuses_is_no_blank_page(monkeypatch):
    create = render.raw.FPDFBitmap_CreateEx
    monkeypatch.setattr(render.raw, "FPDFBitmap_CreateEx", lambda _, *rest: create(0, *rest))
    with pytest.raises(MemoryError):
        whole(pdfs.one_page("0 0 9 9 re f", (9, 9)), 0, Box(0, 0, 9, 9), (9, 9), gray=True)


def test_the_last_strip_lies_within_the_canvass_memory():
    canvas = render.Canvas(10, 4, 3)
    bitmap = canvas.bitmap(7, 3)
    start = ctypes.cast(render.raw.FPDFBitmap_GetBuffer(bitmap), ctypes.c_void_p).value
    end = start + render.raw.FPDFBitmap_GetStride(bitmap) * canvas.height
    render.raw.FPDFBitmap_Destroy(bitmap)
    assert end <= ctypes.addressof(canvas._shared) + len(canvas._shared)


def test_threads_take_turns_in_pdfium(monkeypatch):
    inside, seen = [], []

    def watched(function):
        def call(*arguments):
            inside.append(function)
            seen.append(len(inside))
            time.sleep(0.002)
            try:
                return function(*arguments)
            finally:
                inside.pop()

        return call

    for name in ("LoadMemDocument64", "LoadPage", "RenderPageBitmapWithMatrix", "CloseDocument"):
        monkeypatch.setattr(render.raw, f"FPDF_{name}", watched(getattr(render.raw, f"FPDF_{name}")))
    pdf = pdfs.one_page("0 0 9 9 re f", (9, 9))
    uses = [
        lambda: whole(pdf, 0, Box(0, 0, 9, 9), (9, 9), gray=True),
        lambda: document._by_pdfium(pdf, ""),
        lambda: codecs.by_pdfium(b"\x80", "CCITTFaxDecode", (8, 1), {"/K": -1, "/Columns": 8}),
    ]
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda use: use(), uses * 4))
    assert set(seen) == {1}
