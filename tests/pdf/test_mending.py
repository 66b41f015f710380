"""Operators that are out of order are put back, and print as viewers show them."""

import pytest

from spooler.pdf import check
from spooler.pdf.mending import mended
from spooler.pdf.skeleton import skeleton_of
from tests.support import ghostscript
from tests.support.gallery import Gallery, viewed
from tests.support.pdfs import one_page, page

CASES = {
    "colour before painting": "20 20 m 150 40 l 90 170 l h 1 0 0 rg 0 0 1 RG 9 w [9 4]0 d B",
    "style before a clip": "20 20 99 99 re 0 w W n 0 1 0 rg 0 0 200 80 re f",
    "painted clip": "8 w 40 40 99 99 re W S 1 0 0 rg 0 0 200 80 re f",
    "matrix in a text object": "BT 1 0 0 rg /F1 20 Tf 2 0 0 2 9 50 cm (Moved) Tj ET 0 0 20 9 re f",
}
GALLERY = Gallery({name: page(content) for name, content in CASES.items()})


@pytest.mark.parametrize("name", CASES)
def test_a_mended_stream_passes_the_check_and_prints_right(name):
    data = CASES[name].encode()
    assert check.irregularity(skeleton_of(data)) is not None
    assert check.irregularity(skeleton_of(mended(data))) is None
    assert GALLERY.route(name, 2) == "rewritten"
    assert ghostscript.differing(GALLERY.printed(name, 2), viewed(one_page(data), "mupdf")[0], 128) < 60


@pytest.mark.parametrize(
    "data",
    [
        b"BT (0 0 m 9 9 l 1 g S) Tj ( BT 1 0 0 1 5 5 cm ) Tj ET",
        b"BT 9 9 Td 2 0 0 2 0 0 cm (a) Tj ET",
        b"/BT 1 0 0 1 0 0 cm ",
        b"0 0 m 9 9 l /G gs S",
        b"0 0 9 9 re W n",
    ],
)
def test_text_and_other_orders_are_left_alone(data):
    assert mended(data) == data
