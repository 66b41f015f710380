"""Where a document breaks the standard and viewers agree on what it shows, that is what prints."""

import numpy as np
import pytest

from tests.postscript.test_transparency import image
from tests.support import ghostscript
from tests.support.gallery import Gallery, near
from tests.support.pdfs import form, page, stream

SQUARE = "20 20 160 160 re f"
MASK = stream(b"\x80", Subtype="/Image", Width=2, Height=1, BitsPerComponent=1, ColorSpace="/DeviceGray")
STROKED = {
    "Type": "/Font",
    "Subtype": "/Type3",
    "FontMatrix": [1, 0, 0, 1, 0, 0],
    "FontBBox": [0, 0, 0, 0],
    "Encoding": {"Differences": [97, "/a"]},
    "CharProcs": {"a": stream("0 0 0 0 0 0 d1 1 w 20 50.2 m 120 50.2 l S")},
}
RESOURCES = {
    "XObject": {"Masked": image(np.array([[[255, 0, 0]]]), Mask=MASK), "Blue": form(f"0 0 1 sc {SQUARE}")},
}
GALLERY = Gallery(
    {
        "mask": page("200 0 0 200 0 0 cm /Masked Do", resources=RESOURCES),
        "operands": page(f".4 0 1 scn {SQUARE}"),
        "inherited space": page("1 0 0 rg /Blue Do", resources=RESOURCES),
        "matrix": page("BT /F1 90 Tf 1 0 0 1 x 9 Tm (I) Tj 1 0 0 1 100 100 Tm (I) Tj ET"),
        "glyph": page("BT /T 1 Tf (a) Tj ET", resources={"Font": {"T": STROKED}}),
    }
)


@pytest.mark.parametrize("level", [2, 3])
def test_a_mask_that_is_no_stencil_shows_the_image_where_it_is_white(level):
    assert [GALLERY.color("mask", level, x, 100) for x in (50, 150)] == [(255, 0, 0), (255, 255, 255)]


def test_a_colour_with_too_many_components_takes_the_first():
    assert near(GALLERY.color("operands", 2, 100, 100), (102, 102, 102))
    assert GALLERY.color("inherited space", 2, 100, 100) == (0, 0, 255)


def test_text_with_a_broken_matrix_is_left_out_and_reported():
    assert ghostscript.ink_box(GALLERY.printed("matrix", 2))[0] > 200
    assert any("position on the page" in warning for warning in GALLERY.converted(2)[1].warnings)


def test_a_stroke_in_a_glyph_without_a_box_has_its_true_weight():
    _, top, _, bottom = ghostscript.ink_box(GALLERY.printed("glyph", 2))
    assert bottom - top == 2
