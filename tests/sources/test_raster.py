"""PWG and Apple raster from clients, as libcups writes them."""

import numpy as np
import pytest

from spooler.errors import DamagedDocumentError, LimitError, UnsupportedFormatError
from spooler.model.profile import Profile
from spooler.pwg import headers
from spooler.sources import raster
from tests.sources.reading import pdf_of
from tests.support import ghostscript, rasters, sheets


def pattern(colors, levels=256, seed=1):
    """Noise, runs and repeated lines, with a blank stretch."""
    values = np.random.default_rng(seed).integers(0, levels, (100, 150, colors), np.uint8).repeat(3, axis=0)
    values[:, 40:90] = values[:, 40:41]
    values[100:200] = levels - 1
    return values


def reprinted(data, dpi=150):
    return [
        np.asarray(page.picture)
        for page in rasters.read(sheets.job(data, "", Profile("pwg", resolution=dpi)))
    ]


@pytest.mark.parametrize("format", ["pwg", "urf"])
@pytest.mark.parametrize(("space", "colors"), [(19, 3), (18, 1)])
def test_every_pixel_of_every_page_comes_through(format, space, colors, monkeypatch):
    monkeypatch.setattr(raster, "_STRIP_BYTES", 5000)
    pages = [pattern(colors, seed=seed) for seed in (1, 2)]
    for result, page in zip(reprinted(rasters.write(pages, format, 150, space)), pages, strict=True):
        assert (result == page).all()


def test_black_at_one_bit_and_grey_at_sixteen():
    dots, gray = pattern(1, 2), pattern(1)
    assert (reprinted(rasters.write([dots], dpi=150, space=3, bits=1))[0] == 255 - 255 * dots).all()
    deep = gray.astype(np.uint16) << 8 | 7
    assert (reprinted(rasters.write([deep], dpi=150, space=18, bits=16))[0] == gray).all()


def test_strips_leave_no_gaps_in_postscript(monkeypatch):
    monkeypatch.setattr(raster, "_STRIP_BYTES", 1000)
    black = np.zeros((300, 150, 4), np.uint8) + np.array([0, 0, 0, 255], np.uint8)
    (page,) = ghostscript.printed(sheets.job(rasters.write([black], dpi=150, space=6)), dpi=417)
    assert page.size == (417, 834)
    assert np.asarray(page)[1:-1, 1:-1].max() < 60


def test_a_turned_back_side_is_set_upright():
    page = pattern(3)
    data = rasters.write([page[::-1, ::-1]], dpi=150, cupsInteger=(1, -1, -1, *[0] * 13))
    assert (reprinted(data)[0] == page).all()


def test_the_code_that_clears_the_rest_of_a_line():
    data = (
        b"UNIRAST\0\0\0\0\1" + headers.APPLE_PAGE.pack(8, 0, 1, 0, 0, 0, 30, 30, 30) + bytes([29, 9, 0, 128])
    )
    assert (reprinted(data, 30)[0][:, :, 0] == [0] * 10 + [255] * 20).all()


@pytest.mark.parametrize("format", ["pwg", "urf"])
def test_a_cut_stream_prints_nothing(format):
    data = rasters.write([pattern(3)] * 2, format)
    for length in (20, len(data) // 2 + 20, len(data) - 1):
        with pytest.raises(DamagedDocumentError, match="cut short"):
            pdf_of(data[:length])


@pytest.mark.parametrize(
    ("fields", "error", "cause"),
    [
        ({"cupsHeight": 2**32 - 1}, LimitError, "image_pixels"),
        ({"cupsHeight": 5000, "HWResolution": (1, 1)}, LimitError, "page_size"),
        ({"HWResolution": (0, 0)}, DamagedDocumentError, "header"),
        ({"cupsBytesPerLine": 2**31}, DamagedDocumentError, "header"),
        ({"cupsColorSpace": 50}, UnsupportedFormatError, "not grey"),
    ],
)
def test_a_bad_header_is_refused(fields, error, cause):
    data = rasters.write([pattern(3)])
    end = 4 + headers.PAGE.size
    header = headers.unpack(data[4:end]) | fields | {"MediaClass": "PwgRaster"}
    with pytest.raises(error, match=cause):
        pdf_of(headers.SYNC + headers.pack(header) + data[end:])
