"""An image of few pixels that sets /Interpolate is smoothed on the host, unless it may be a barcode."""

import numpy as np
import pytest

from tests.postscript.test_transparency import image
from tests.support.gallery import Gallery, near
from tests.support.pdfs import page, stream

COLORS = np.array([[[255, 0, 0], [0, 0, 255]]])
BARS = np.array([[10, 240, 5, 250] * 3])
LABEL = np.vstack([np.tile([0, 255], (10, 12)), np.full((2, 24), 128)] * 2 + [np.full((10, 24), 128)])
ONE_BIT = {"Width": 2, "Height": 1, "BitsPerComponent": 1, "ColorSpace": "/DeviceGray", "Interpolate": True}
# An image, and its colour just left of the middle of the page.
CASES = {
    "smoothed": (image(COLORS, Interpolate=True), (133, 0, 122)),
    "not asked": (image(COLORS), (255, 0, 0)),
    "barcode": (image(BARS, Interpolate=True), (240, 240, 240)),
    "barcode among greys": (image(LABEL, Interpolate=True), (255, 255, 255)),
    "blended": (image(COLORS, Interpolate=True, SMask=image(np.array([[128]]))), (194, 127, 188)),
    "one bit": (stream(b"\x40", Subtype="/Image", **ONE_BIT), (0, 0, 0)),
}
GALLERY = Gallery(
    {
        name: page("200 0 0 200 0 0 cm /I Do", resources={"XObject": {"I": case[0]}})
        for name, case in CASES.items()
    }
    | {"small": page("1 0 0 .5 0 0 cm /I Do", resources={"XObject": {"I": CASES["smoothed"][0]}})}
)


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("name", CASES)
def test_colour_beside_an_edge(name, level):
    assert near(GALLERY.color(name, level, 98, 100), CASES[name][1], 4)


def test_an_image_too_small_to_show_blocks_is_passed_on():
    assert GALLERY.route("small", 2) == "direct"
