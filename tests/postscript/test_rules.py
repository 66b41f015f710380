"""A thin rule has its true weight, whichever operators draw it."""

import pytest

from tests.support import ghostscript
from tests.support.gallery import Gallery
from tests.support.pdfs import page

RULES = {
    "re": "20 50.4 100 .7 re f",
    "across first": "20 50.4 m 120 50.4 l 120 51.1 l 20 51.1 l f",
    "upright first": "20 50.4 m 20 51.1 l 120 51.1 l 120 50.4 l 20 50.4 l h f*",
    "rewritten": "junk 20 50.4 m 120 50.4 l 120 51.1 l 20 51.1 l h f",
}
OTHERS = {
    "bow tie": "20 50 m 120 60 l 120 50 l 20 60 l f",
    "triangle": "20 50 m 120 50 l 120 60 l f",
    "two figures": "20 50 m 50 50 l 50 60 l 20 60 l 90 50 m 120 50 l 120 60 l 90 60 l f",
    "curve": "20 50 m 120 50 l 120 60 l 20 50 20 50 20 60 c f",
    "no path": "f 20 50 100 10 re 30 52 50 5 re f*",
}
GALLERY = Gallery({name: page(content) for name, content in (RULES | OTHERS).items()})


@pytest.mark.parametrize("name", RULES)
def test_a_rule_that_touches_three_rows_of_pixels_gets_the_one_whose_centre_it_holds(name):
    assert ghostscript.ink_box(GALLERY.printed(name, 2)) == (40, 298, 240, 299)


@pytest.mark.parametrize("name", OTHERS)
def test_other_narrow_shapes_keep_their_outline(name):
    GALLERY.check(name, 2)
