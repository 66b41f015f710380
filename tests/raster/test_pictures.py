"""A picture that is drawn at its own resolution and enlarged looks as if PDFium had enlarged it."""

import io
from functools import cache

import numpy as np
import pytest
from PIL import Image

from spooler.base.geometry import Matrix
from spooler.model.profile import Profile
from spooler.raster import jpeg, pictures, side
from spooler.raster.painter import Painter
from spooler.raster.text import selection
from tests.support import pdfs, rasters, sheets

WIDTH, HEIGHT = 60, 45  # which at 14.4 by 10.8 points is 300 dpi
SAMPLES = np.random.default_rng(1).integers(0, 256, (9, 12), np.uint8).repeat(5, axis=0).repeat(5, axis=1)
PLACE = "14.4 0 0 10.8 3.6 4.8 cm "
HIDDEN_TEXT = "BT 3 Tr /F 9 Tf 5 5 Td (recognised)Tj ET "


def image(data=None, **entries):
    layout = {"Width": WIDTH, "Height": HEIGHT, "BitsPerComponent": 8, "ColorSpace": "/DeviceGray"}
    return pdfs.stream(data or SAMPLES.tobytes(), Subtype="/Image", **layout | entries)


def jpeg_data(mode="L", samples=SAMPLES):
    Image.fromarray(samples).convert(mode).save(file := io.BytesIO(), "JPEG")
    return file.getvalue()


@cache
def resources():
    font = {"F": pdfs.standard_font()}
    bits = np.packbits(SAMPLES > 127, axis=1).tobytes()
    images = {
        "Gray": image(),
        "Jpeg": image(jpeg_data(), Filter="/DCTDecode"),
        "Rgb": image(jpeg_data("RGB"), Filter="/DCTDecode", ColorSpace="/DeviceRGB"),
        "Inverted": image(jpeg_data(), Filter="/DCTDecode", Decode=[1, 0]),
        "Wider": image(jpeg_data(samples=np.hstack([SAMPLES] * 2)), Filter="/DCTDecode"),
        "Stencil": pdfs.stream(bits, Subtype="/Image", Width=WIDTH, Height=HEIGHT, ImageMask=True),
        "Masked": image(SMask=image()),
        "Text": pdfs.form(HIDDEN_TEXT, BBox=[0, 0, 24, 24], Resources={"Font": font}),
    }
    return {"XObject": images, "Font": font, "ExtGState": {"Half": {"ca": 0.5}}}


# Content, and who decodes the picture for grey output if it is drawn at its own resolution.
PAGES = {
    "samples": (PLACE + "/Gray Do", "PDFium"),
    "JPEG": (PLACE + "/Jpeg Do", "Pillow"),
    "JPEG in colour": (PLACE + "/Rgb Do", "Pillow"),
    "inverted JPEG": (PLACE + "/Inverted Do", "PDFium"),
    "JPEG of another size": (PLACE + "/Wider Do", None),
    "stencil": ("1 0 0 rg " + PLACE + "/Stencil Do", "PDFium"),
    "at an odd pixel": ("14.4 0 0 10.8 3.72 4.92 cm /Jpeg Do", "Pillow"),
    "tripled": ("21.6 0 0 16.2 1.2 1.2 cm /Jpeg Do", "Pillow"),
    "uneven": ("17.3 0 0 9.1 1.27 2.05 cm /Gray Do", "PDFium"),
    "clipped": ("5.05 6.05 7.1 5 re W n " + PLACE + "/Jpeg Do", "Pillow"),
    "off the sheet": ("17.3 0 0 12.1 -2.45 -3.65 cm /Gray Do", "PDFium"),
    "on a white background": ("1 g 0 0 24 24 re f " + PLACE + "/Jpeg Do", "Pillow"),
    "with recognised text": (HIDDEN_TEXT + "/Text Do " + PLACE + "/Jpeg Do", "Pillow"),
    "under a short rule": (f"q {PLACE} /Jpeg Do Q 0 5 24 1 re f", "Pillow"),
    "on a tint": (".8 g 0 0 24 24 re f " + PLACE + "/Jpeg Do", None),
    "masked": (PLACE + "/Masked Do", None),
    "translucent": ("/Half gs " + PLACE + "/Jpeg Do", None),
    "in a slanted clip": ("0 0 m 24 0 l 0 24 l W n " + PLACE + "/Jpeg Do", None),
    "slanted": ("14.4 1 0 10.8 3.6 4.8 cm /Jpeg Do", None),
    "as fine as the printer": ("7.2 0 0 5.4 3.6 4.8 cm /Jpeg Do", None),
}
for turn in ("-1 0 0 1 24 0", "1 0 0 -1 0 24", "-1 0 0 -1 24 24", "0 1 1 0 0 0", "0 -1 1 0 0 24"):
    PAGES[f"samples under {turn}"] = f"{turn} cm {PLACE} /Gray Do", "PDFium"
    PAGES[f"JPEG under {turn}"] = f"{turn} cm {PLACE} /Jpeg Do", "Pillow"
for turn in ("0 1 -1 0 24 0", "0 -1 -1 0 24 24"):
    PAGES[f"JPEG under {turn}"] = f"{turn} cm {PLACE} /Jpeg Do", "Pillow"


def printed(content, mode, *, enlarged):
    """The side's samples, and who decoded a picture that was drawn at its own resolution."""
    decoders, own_pixels, decoded = set(), Painter.own_pixels, jpeg.decoded

    def drawing(*arguments, **named):
        decoders.add("PDFium")
        return own_pixels(*arguments, **named)

    def decoding(*arguments):
        if found := decoded(*arguments):
            decoders.add("Pillow")
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pictures, "_FEWEST_PIXELS", 1 if enlarged else 10**9)
        patch.setattr(selection, "_FEWEST_GLYPHS", 5)
        patch.setattr(side, "_BAND_PIXELS", 200 * 25)  # so that a picture lies across bands
        patch.setattr(Painter, "own_pixels", drawing)
        patch.setattr(jpeg, "decoded", decoding)
        document, profile = (
            pdfs.one_page(content, (24, 24), resources()),
            Profile(format="pwg", resolution=600),
        )
        (page,) = rasters.read(sheets.job(document, f"print-color-mode={mode}", profile))
    return np.asarray(page.picture.convert("RGB"), int), max(decoders, default=None)


@pytest.mark.parametrize("mode", ["color", "monochrome", "bi-level"])
@pytest.mark.parametrize("name", PAGES)
def test_the_picture_is_pdfiums(name, mode):
    content, expected = PAGES[name]
    (ours, decoder), (theirs, _) = (printed(content, mode, enlarged=each) for each in (True, False))
    assert decoder == ("PDFium" if (name, mode) == ("JPEG in colour", "color") else expected)
    assert (theirs < 250).sum() > 500
    # Where a clip cuts a picture off, its two outer lines are screened as if it went on.
    allowed = 4 if (name, mode) == ("clipped", "bi-level") else 0
    assert (ours != theirs).any(axis=(1, 2)).sum() <= allowed


def test_a_jpeg_that_ends_early_is_left_to_pdfium():
    assert jpeg.decoded(jpeg_data()[:-300], Matrix(1, 0, 0, -1)) is None


def test_a_scan_that_rounding_would_stretch_by_a_pixel_is_doubled_exactly():
    samples, _ = printed("14.4 0 0 10.8 .06 .06 cm /Gray Do", "monochrome", enlarged=True)
    assert np.array_equal(samples[109:199, :120, 0], SAMPLES.repeat(2, axis=0).repeat(2, axis=1))


def test_coloured_text_on_a_grey_scan_keeps_its_colour():
    content = f"q {PLACE} /Jpeg Do Q 1 0 0 rg BT /F 9 Tf 4 7 Td (lll)Tj ET"
    samples, decoder = printed(content, "color", enlarged=True)
    assert decoder == "Pillow"
    assert (samples == (255, 0, 0)).all(axis=2).sum() > 500
