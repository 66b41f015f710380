"""Labels, rolls and turning, measured in the raster that a driver gets and on what Ghostscript prints."""

from dataclasses import replace

import numpy as np
import pytest

from spooler.errors import OptionError
from spooler.printers.ppd import read_ppd
from tests.support import pdfs, ppds, rasters
from tests.support.sheets import A4, WIDE, job, numbered, printed

MM = 72 / 25.4
OFFICE = ppds.profile(ppds.CUSTOM_SIZES)


@pytest.fixture(scope="module")
def zebra(tmp_path_factory):
    return read_ppd(ppds.sample_driver(tmp_path_factory.mktemp("ppds"), "zebra"))


def black(*sizes):
    return pdfs.document(*(pdfs.page(f"0 0 {w} {h} re f", (w, h)) for w, h in sizes))


def measured(data):
    """For each label its width and length, and its ink's left, top, right and bottom, in points."""
    found = []
    for page in rasters.read(data):
        picture = page.picture.convert("L")
        rows, columns = np.nonzero(np.asarray(picture) < 128)
        dots = (*picture.size, columns.min(), rows.min(), columns.max() + 1, rows.max() + 1)
        found.append(pytest.approx([each * 72 / 203 for each in dots], abs=1))
    return found


@pytest.mark.parametrize("size", [(288, 144), (144, 288), (80 * MM, 60 * MM), (80 * MM, 50 * MM)])
def test_the_width_lies_across_the_head(zebra, size):
    assert measured(job(black(size), "media=auto", zebra)) == [[*size, 0, 0, *size]]


def test_a_page_wider_than_the_head_turns(zebra):
    assert measured(job(black((700, 100)), "media=auto", zebra)) == [[100, 700, 0, 0, 100, 700]]


def test_a_sheet_printer_still_takes_its_paper_upright():
    assert printed(numbered((400, 200)), "media=auto", OFFICE).sizes == [(200, 400)]


@pytest.mark.parametrize(
    ("options", "ink"),
    [
        ("media=w288h936", (44, 0, 244, 100)),
        ("media=w288h936 position=center", (44, 418, 244, 518)),
        ("media=w288h432", (44, 166, 244, 266)),
        ("media=w288h432 position=top-left", (0, 0, 200, 100)),
        ("media=w288h432 position=bottom-right", (88, 332, 288, 432)),
        ("media=w288h432 position=bottom fit-to-page auto-rotate=false", (0, 288, 288, 432)),
        ("media=w288h432 position=left landscape", (0, 116, 100, 316)),
    ],
)
def test_position(zebra, options, ink):
    length = int(options[11:14])
    assert measured(job(black((200, 100)), options, zebra)) == [[288, length, *ink]]


def test_position_keeps_to_the_printable_area():
    paper = printed(numbered((100, 200)), "position=top-right", OFFICE)
    assert paper.boxes[0][1] == pytest.approx((477, 18, 577, 218), abs=5)


def test_each_page_sets_its_length(zebra):
    data = job(
        black((200, 90), (200, 500), (400, 200), (200, 10)), "media=Custom.200x900 page-length=auto", zebra
    )
    assert measured(data) == [
        [200, 90, 0, 0, 200, 90],
        [200, 500, 0, 0, 200, 500],
        [200, 100, 0, 0, 200, 100],
        [200, 36, 0, 0, 200, 10],
    ]
    with pytest.raises(OptionError, match="102x1411 mm"):
        job(black((200, 4000)), "page-length=auto", zebra)


@pytest.mark.parametrize(
    ("options", "turn", "corner"),
    [
        ("landscape", 90, "bottom left"),
        ("landscape", 270, "top right"),
        ("orientation-requested=4", 270, "bottom left"),
    ],
)
def test_a_bare_landscape_turns_the_printers_way(options, turn, corner):
    assert printed(numbered(WIDE), options, replace(OFFICE, landscape=turn)).corner() == corner


@pytest.mark.parametrize("profile", [OFFICE, None])
def test_a_raster_that_its_client_has_turned_stays_full_size(profile):
    pixels = np.full((842, 595, 3), (10, 255, 0), np.uint8)
    pixels[:160, :120] = 0
    paper = printed(rasters.write([pixels], dpi=72), "orientation-requested=4", profile)
    assert (paper.sizes, paper.corner()) == ([A4], "top left")
    assert paper.boxes[0][1] == pytest.approx((0, 0, *A4), abs=6)


@pytest.mark.parametrize(
    ("pages", "options", "order"),
    [
        (3, "page-set=odd copies=2", [1, 3, 1, 3]),
        (3, "page-set=even copies=2", [2, 0, 2, 0]),
        (3, "page-set=even copies=2 outputorder=reverse", [0, 2, 0, 2]),
        (3, "page-set=even", [2]),
        (4, "page-set=even copies=2", [2, 4, 2, 4]),
        (4, "page-set=even copies=2 page-ranges=1,3-4", [0, 4, 0, 4]),
        (5, "page-set=even copies=2 number-up=2", [(4, 3), 0, (4, 3), 0]),
    ],
)
def test_backs_for_duplex_by_hand_get_their_blanks(pages, options, order):
    assert printed(numbered(pages), options).order == order
