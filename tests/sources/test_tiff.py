"""TIFF files of scanners and fax servers."""

import io
import struct

import numpy as np
import pikepdf
import pytest
from PIL import Image, ImageDraw, ImageOps, TiffImagePlugin

from spooler.config.model import Drop
from spooler.errors import DamagedDocumentError, LimitError
from spooler.intake.drop.wholeness import quiet_time
from spooler.model.report import Report
from tests.sources.reading import pdf_of, picture
from tests.sources.test_picture import QUARTERS, page_size, quarters, saved, shown
from tests.support import ghostscript, sheets

BILEVEL = QUARTERS.convert("L").point(lambda value: 255 * (value > 50)).convert("1")
CODINGS = {
    "group4": {},
    "group4 reversed bits": {266: 2},
    "group4 white is zero": {262: 0},
    "group3": {},
    "group3 two-dimensional": {292: 1},
    "group3 filled": {292: 5, 266: 2, 262: 0},
    "tiff_ccitt": {},
}


def scan(count, compression="group4", **settings):
    """Page n has n bars."""
    pages = [Image.new("1", (200, 280), 1) for _ in range(count)]
    for number, page in enumerate(pages, 1):
        for bar in range(number):
            ImageDraw.Draw(page).ellipse((20, 20 + 50 * bar, 180, 50 + 50 * bar), 0)
    return saved(
        pages[0], "TIFF", save_all=True, append_images=pages[1:], compression=compression, **settings
    )


def bars(data, options=""):
    pages = ghostscript.printed(sheets.job(data, f"media=A6 {options}"))
    dark = [np.asarray(page.convert("L"))[:, page.width // 2] < 128 for page in pages]
    return [int((column[1:] & ~column[:-1]).sum()) for column in dark]


def directory(data, index):
    file = Image.open(io.BytesIO(data))
    file.seek(index)
    return file.tag_v2


@pytest.mark.parametrize("compression", ["group4", "tiff_lzw", "raw"])
def test_every_page_prints(compression):
    assert bars(scan(3, compression)) == [1, 2, 3]


@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("strip_size", [1 << 20, 5000])
def test_fax_data_reaches_the_printer_as_fax_data(coding, strip_size):
    settings = {"compression": coding.split()[0], "tiffinfo": CODINGS[coding], "strip_size": strip_size}
    page = BILEVEL.resize((960, 640))
    page.paste(Image.linear_gradient("L").resize((960, 100)).convert("1"))  # a tiny image is packed again
    data = saved(page, "TIFF", **settings)
    job = sheets.job(data, "media=Custom.480x320")
    assert b"/CCITTFaxDecode" in job
    assert np.array_equal(quarters(ghostscript.printed(job)[0]), quarters(BILEVEL))
    tags = directory(data, 0)
    if len(tags[273]) == 1 and tags.get(266) != 2:
        assert data[tags[273][0] :][: tags[279][0]] in pdf_of(data)


@pytest.mark.parametrize("mode", ["L", "P", "RGB", "RGBA", "CMYK"])
def test_every_kind_of_pixel(mode):
    image = QUARTERS.convert(mode)
    data = saved(image, "TIFF", compression="tiff_lzw")
    assert np.array_equal(quarters(shown(data)) > 128, quarters(image) > 128)


@pytest.mark.parametrize("compression", ["group4", "tiff_lzw", "raw"])
@pytest.mark.parametrize("orientation", [3, 6, 7])
def test_a_page_is_set_upright(compression, orientation):
    data = saved(BILEVEL, "TIFF", compression=compression, tiffinfo={0x112: orientation})
    expected = BILEVEL.copy()
    expected.getexif()[0x112] = orientation
    expected = ImageOps.exif_transpose(expected)
    page = shown(data)
    assert (page.width > page.height) == (expected.width > expected.height)
    assert np.array_equal(quarters(page), quarters(expected))


def test_pixels_need_not_be_square():
    fax = Image.new("1", (1728, 1078), 1)
    data = saved(fax, "TIFF", compression="group3", dpi=(204, 98))
    assert page_size(pdf_of(data, margin=18)) == pytest.approx([609.9, 792], abs=0.1)
    data = saved(fax, "TIFF", compression="group3", x_resolution=2, y_resolution=1, resolution_unit=1)
    width, height = page_size(pdf_of(data))
    assert height / width == pytest.approx(2 * 1078 / 1728, abs=0.001)


def test_a_thumbnail_is_no_page():
    file = io.BytesIO()
    with TiffImagePlugin.AppendingTiffWriter(file) as writer:
        for kind in (1, 0):
            (BILEVEL if kind else QUARTERS).save(writer, "TIFF", tiffinfo={254: kind})
            writer.newFrame()
    pdf = pdf_of(file.getvalue(), paper=(100, 100))
    assert len(pikepdf.open(io.BytesIO(pdf)).pages) == 1
    assert np.array_equal(quarters(picture(pdf)), quarters(QUARTERS))


@pytest.mark.parametrize("compression", ["group4", "tiff_lzw", "raw"])
def test_no_cut_goes_unnoticed(compression, tmp_path):
    data = scan(3, compression)
    for length in range(20, len(data) - 40, len(data) // 25):
        with pytest.raises(DamagedDocumentError, match="TIFF"):
            pdf_of(data[:length])
        (tmp_path / "scan").write_bytes(data[:length])
        with open(tmp_path / "scan", "rb") as file:
            assert quiet_time(file.fileno(), length, Drop()) == Drop().patience


def test_what_is_left_prints_when_that_is_asked_for():
    data, report = scan(3), Report()
    cut = data[: directory(data, 2).offset]
    with pytest.raises(DamagedDocumentError, match="followed page 2"):
        pdf_of(cut)
    pdf_of(cut, "damaged=print", report)
    assert "followed page 2" in report.warnings[0]
    assert bars(cut, "damaged=print") == [1, 2]


@pytest.mark.parametrize("compression", ["group4", "group3", "tiff_adobe_deflate"])
@pytest.mark.parametrize("strip_size", [65536, 1500])
def test_a_page_whose_data_is_zeroed_is_named(compression, strip_size):
    data = bytearray(scan(3, compression, strip_size=strip_size))
    tags = directory(data, 1)
    start, count = tags[273][0] + tags[279][0] // 3, tags[279][0] // 2
    data[start : start + count] = bytes(count)
    with pytest.raises(DamagedDocumentError, match="page 2"):
        pdf_of(bytes(data))
    printed = bars(bytes(data), "damaged=print")
    assert (printed[0], printed[-1]) == (1, 3)


@pytest.mark.parametrize("compression", ["group4", "tiff_lzw", "raw"])
def test_a_hollow_page_is_refused(compression):
    data = saved(BILEVEL, "TIFF", compression=compression)
    for tag, old in ((256, 96), (257, 64), (278, 64)):
        for kind in (3, 4):
            data = data.replace(
                struct.pack("<HHII", tag, kind, 1, old), struct.pack("<HHII", tag, kind, 1, 20_000)
            )
    with pytest.raises((DamagedDocumentError, LimitError)):
        pdf_of(data)
