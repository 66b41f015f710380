"""Files that hold one picture."""

import io
import struct
import zlib

import numpy as np
import pikepdf
import pytest
from PIL import Image, ImageCms, ImageOps

from spooler.errors import DamagedDocumentError, LimitError
from spooler.model.report import Report
from tests.sources.reading import pdf_of, picture
from tests.support import ghostscript, sheets

QUARTERS = Image.fromarray(
    np.array([[(255, 0, 0), (0, 0, 0)], [(255, 255, 255), (0, 0, 255)]], np.uint8)
).resize((96, 64), Image.NEAREST)


def saved(image, format, **settings):
    file = io.BytesIO()
    image.save(file, format, **settings)
    return file.getvalue()


def quarters(image):
    image = image.convert("RGB")
    return np.array(
        [image.getpixel((image.width * x // 4, image.height * y // 4)) for y in (1, 3) for x in (1, 3)]
    )


def shown(data, options=""):
    return picture(pdf_of(data, options, paper=(100, 100)))


def page_size(pdf):
    with pikepdf.open(io.BytesIO(pdf)) as document:
        return [float(side) for side in document.pages[0].MediaBox][2:]


@pytest.mark.parametrize("format", ["JPEG", "PNG"])
@pytest.mark.parametrize("orientation", range(1, 10))
def test_exif_sets_the_picture_upright(format, orientation):
    exif = Image.Exif()
    exif[0x112] = orientation
    data = saved(QUARTERS, format, exif=exif)
    page, expected = shown(data), ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    assert (page.width > page.height) == (expected.width > expected.height)
    assert np.allclose(quarters(page), quarters(expected), atol=8)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg_bytes_are_kept(mode):
    data = saved(QUARTERS.convert(mode), "JPEG")
    assert data in pdf_of(data)
    assert np.array_equal(quarters(shown(data)) > 128, quarters(QUARTERS.convert(mode)) > 128)


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "LA", "I;16"])
def test_every_kind_of_png(mode):
    expected = QUARTERS.convert("L" if mode == "I;16" else mode, dither=Image.Dither.NONE)
    image = Image.fromarray(np.asarray(expected) * np.uint16(257)) if mode == "I;16" else expected
    assert np.allclose(quarters(shown(saved(image, "PNG"))), quarters(expected), atol=1)


def test_a_palette_of_two_bits_and_a_transparent_colour():
    image = QUARTERS.quantize(4)
    assert np.array_equal(quarters(shown(saved(image, "PNG", bits=2))), quarters(QUARTERS))
    assert (quarters(shown(saved(image, "PNG", transparency=image.getpixel((0, 0)))))[0] == 255).all()


@pytest.mark.parametrize("options", ["", "underlay=letterhead"])
def test_alpha_shows_what_is_beneath(options):
    data = saved(Image.new("RGBA", (8, 8), (0, 0, 255, 51)), "PNG")
    assert np.allclose(quarters(shown(data, options)), (204, 204, 255), atol=2)
    assert (b"/SMask" in pdf_of(data, options)) == bool(options)


def test_a_colour_profile_is_kept():
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    with pikepdf.open(io.BytesIO(pdf_of(saved(QUARTERS, "JPEG", icc_profile=profile)))) as pdf:
        assert pdf.pages[0].Resources.XObject.P.ColorSpace[1].read_bytes() == profile


def test_sizes():
    data = saved(QUARTERS, "PNG", dpi=(48, 48))
    assert page_size(pdf_of(data, margin=36)) == pytest.approx([720, 480], abs=0.01)
    assert page_size(pdf_of(data, "orientation-requested=reverse-portrait", margin=36)) == pytest.approx(
        [540, 360], abs=0.01
    )
    for options in ("print-scaling=none", "print-scaling=auto-fit"):
        assert page_size(pdf_of(data, options)) == [144, 96]
    label = saved(Image.new("1", (812, 1218)), "PNG", dpi=(203, 203))
    assert page_size(pdf_of(label, paper=(288, 432), margin=9)) == [288, 432]


def test_a_wide_photograph_turns_to_fill_the_paper():
    (page,) = ghostscript.printed(sheets.job(saved(QUARTERS, "JPEG", progressive=True), "media=4x6"))
    assert np.allclose(quarters(page), quarters(QUARTERS.rotate(90, expand=True)), atol=8)


@pytest.mark.parametrize("format", ["JPEG", "PNG"])
def test_half_a_picture_is_refused(format):
    data = saved(Image.effect_noise((200, 200), 60), format)
    for length in (20, len(data) // 2):
        with pytest.raises(DamagedDocumentError, match=format):
            pdf_of(data[:length])


def test_a_huge_picture_is_refused_before_it_is_decoded():
    data = saved(QUARTERS, "PNG")
    header = b"IHDR" + struct.pack(">II", 100_000, 100_000) + data[24:29]
    with pytest.raises(LimitError, match="image_pixels"):
        pdf_of(data[:12] + header + zlib.crc32(header).to_bytes(4) + data[33:])


@pytest.mark.parametrize("format", ["GIF", "BMP", "WebP"])
def test_other_formats(format):
    assert np.array_equal(quarters(shown(saved(QUARTERS, format, lossless=True))), quarters(QUARTERS))
    data = saved(Image.effect_noise((200, 200), 60), format)
    with pytest.raises(DamagedDocumentError, match=format):
        pdf_of(data[: len(data) // 2])


@pytest.mark.parametrize("format", ["GIF", "PNG", "WebP"])
def test_an_animation_prints_its_first_frame_and_says_so(format):
    data = saved(QUARTERS, format, save_all=True, append_images=[QUARTERS.rotate(180)], lossless=True)
    report = Report()
    assert np.array_equal(quarters(picture(pdf_of(data, "", report, (100, 100)))), quarters(QUARTERS))
    assert "first frame" in report.warnings[0]


@pytest.mark.parametrize("format", ["PNG", "GIF", "BMP", "TIFF"])
def test_the_rest_of_half_a_picture_is_white_when_it_is_to_print(format):
    data, report = saved(Image.effect_noise((400, 400), 20), format), Report()
    page = picture(pdf_of(data[: len(data) // 2], "damaged=print", report, (100, 100)), 576)
    assert np.asarray(page).mean() == pytest.approx((128 + 255) / 2, abs=20)
    assert "cut short" in report.warnings[0]


def resized(format, side, **settings):
    """A small picture whose header says that it is `side` pixels each way."""
    data = saved(QUARTERS, format, **settings)
    if format == "PNG":
        header = b"IHDR" + struct.pack(">II", side, side) + data[24:29]
        return data[:12] + header + zlib.crc32(header).to_bytes(4) + data[33:]
    return data.replace(struct.pack(">BHH", 8, 64, 96), struct.pack(">BHH", 8, side, side))


@pytest.mark.parametrize("side", [120, 24_000])
@pytest.mark.parametrize(("format", "progressive"), [("PNG", False), ("JPEG", False), ("JPEG", True)])
def test_a_hollow_picture_is_refused(format, progressive, side):
    with pytest.raises((DamagedDocumentError, LimitError), match=r"damaged|stream_bytes"):
        pdf_of(resized(format, side, progressive=progressive))


@pytest.mark.parametrize("format", ["JPEG", "PNG"])
def test_a_zeroed_sector_is_refused(format):
    data = saved(Image.effect_noise((200, 200), 60), format)
    with pytest.raises(DamagedDocumentError, match=format):
        pdf_of(data[:4096] + bytes(512) + data[4608:])
