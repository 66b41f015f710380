"""Cropping, underlays, page labels and posters, measured on PostScript and on raster."""

import subprocess
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spooler.errors import OptionError
from spooler.model.profile import Profile
from spooler.model.settings import Settings
from spooler.printers.ppd import read_ppd
from spooler.ticket.options import parse_options
from spooler.web.sheets import draw
from tests.support import ghostscript, pdfs, ppds, rasters
from tests.support.sheets import A4, LETTER, job, numbered, printed, text_of

OFFICE = ppds.profile()
RED, BLUE, WHITE, BLACK = (255, 0, 0), (0, 0, 255), (255, 255, 255), (0, 0, 0)


@pytest.fixture(params=["ps", "pwg"])
def sheets(request):
    """Print at 72 dpi through one back end."""

    def pictures(document, options, settings=None):
        if request.param == "ps":
            return ghostscript.printed(job(document, options, Profile(), settings))
        return [
            page.picture
            for page in rasters.read(job(document, options, Profile("pwg", resolution=72), settings))
        ]

    return pictures


def ink(picture):
    rows, columns = np.nonzero(np.asarray(picture.convert("L")) < 200)
    return pytest.approx((columns.min(), rows.min(), columns.max() + 1, rows.max() + 1), abs=1.5)


def interleaved_two_of_five(digits):
    """The widths of the bars and spaces of that barcode, in modules."""
    codes = ["11331", "31113", "13113", "33111", "11313", "31311", "13311", "11133", "31131", "13131"]
    pairs = (
        zip(codes[int(a)], codes[int(b)], strict=True) for a, b in zip(digits[::2], digits[1::2], strict=True)
    )
    return [1, 1, 1, 1, *(int(width) for pair in pairs for both in pair for width in both), 3, 1, 1]


@pytest.mark.parametrize("crop", ["content", "0.5in,0.5in,6in,4in"])
def test_a_barcode_cropped_from_a_letter_page_scans(tmp_path, crop):
    digits, x, bars = "00340434161094042557", 80.3, ""
    for at, width in enumerate(interleaved_two_of_five(digits)):
        bars += "" if at % 2 else f"{x:.2f} 520 {width * 0.96:.2f} 80 re f "
        x += width * 0.96
    page = pdfs.one_page(f"1 g 0 0 612 792 re f 0 g 2 w 37 469 430 286 re S {bars}", LETTER)
    zebra = read_ppd(ppds.sample_driver(tmp_path, "zebra"))
    [label] = rasters.read(job(page, f"media=w288h432 crop={crop}", zebra))
    assert (label.header["HWResolution"], ink(label.picture)) == ((203, 203), (0, 0, 812, 1218))
    label.picture.save(tmp_path / "label.png")
    read = subprocess.run(
        ["zbarimg", "-q", "--raw", "--nodbus", tmp_path / "label.png"], capture_output=True, text=True
    )
    assert read.stdout.strip() == digits


@pytest.mark.parametrize(
    ("options", "box"),
    [
        ("crop=content position=top-left", (0, 0, 50, 100)),
        ("crop=content fit-to-page", (25, 0, 175, 300)),
        ("crop=90,182,100,150 position=top-left", (10, 10, 60, 110)),
        ("crop=125,242,100,150 position=top-left", (0, 0, 25, 50)),
    ],
)
def test_crop(sheets, options, box):
    [picture] = sheets(pdfs.one_page("100 500 50 100 re f", LETTER), f"media=Custom.200x300 {options}")
    assert ink(picture) == box


def test_cropped_ink_keeps_out_of_the_margins():
    assert printed(numbered(A4), "crop=content", OFFICE).boxes[0][1] == pytest.approx(
        (18, 25, 577, 817), abs=6
    )


@settings(max_examples=40, derandomize=True)
@given(st.lists(st.integers(10, 999), min_size=4, max_size=4))
def test_a_box_is_the_same_however_it_is_spelled(tenths):
    dotted = [f"{each / 10}" for each in tenths]
    commas = [each.replace(".", ",") for each in dotted]
    spellings = ",".join(dotted) + "mm", "mm,".join(commas) + "mm", ";".join(commas) + " MM"
    [box] = {parse_options({"crop": each}).crop for each in spellings}
    assert (box.left, box.height) == pytest.approx((tenths[0] * 7.2 / 25.4, tenths[3] * 7.2 / 25.4))


@pytest.mark.parametrize(
    "options",
    [
        "crop=1,2,3",
        "crop=0,0,0,9",
        "crop=1in,1,2in,2",
        "crop=20in,0,1in,1in",
        "poster=0x2",
        "poster=2x2 number-up=2",
        "poster=2x2 poster-overlap=20cm",
    ],
)
def test_refusals(options):
    with pytest.raises(OptionError, match=options[:4]):
        job(numbered(1), options)


@pytest.fixture
def stationery(tmp_path):
    for name, color in (("red", "1 0 0"), ("blue", "0 0 1")):
        (tmp_path / name).write_bytes(pdfs.one_page(f"1 g 0 0 200 200 re f {color} rg 0 150 200 50 re f"))
    return Settings(overlays={name: tmp_path / name for name in ("red", "blue")})


WHITE_PAGE = "1 1 1 rg 0 0 200 200 re f"
BACKGROUNDS = {
    "fill": WHITE_PAGE,
    "form": "/White Do",
    "scan": "q 200 0 0 200 0 0 cm BI /W 1 /H 1 /BPC 8 /CS /G /F /AHx ID ff> EI Q",
}


@pytest.mark.parametrize("background", BACKGROUNDS)
def test_an_underlay_shows_through_a_white_background(sheets, stationery, background):
    names = {"XObject": {"White": pdfs.form(WHITE_PAGE, BBox=[0, 0, 200, 200])}}
    page = pdfs.page(f"{BACKGROUNDS[background]} 0 g 0 100 50 100 re f", resources=names)
    pictures = sheets(pdfs.document(page, page), "underlay=blue first-page-underlay=red", stationery)
    colors = [[each.getpixel(at) for at in ((100, 20), (20, 20), (100, 120))] for each in pictures]
    assert colors == [[RED, BLACK, WHITE], [BLUE, BLACK, WHITE]]


def test_the_first_page_may_be_bare(sheets, stationery):
    document = pdfs.document(*[pdfs.page("0 0 9 9 re f")] * 3)
    pictures = sheets(document, "underlay=blue first-page-underlay=none page-ranges=2-3", stationery)
    assert [each.getpixel((100, 20)) for each in pictures] == [WHITE, BLUE]


def test_a_page_label_is_filled_in():
    options = "page-label='(Draft) {user} {date} {page}/{pages} {other}' user=ann"
    said = text_of(job(numbered(2), options, OFFICE))
    labels = [f"(Draft) ann {time.strftime('%Y-%m-%d')} {page}/2 {{other}}" for page in (1, 1, 2, 2)]
    assert [line.strip() for line in said.splitlines() if line.strip()] == labels


def test_a_page_label_is_at_the_head_and_the_foot(sheets):
    [picture] = sheets(pdfs.one_page("", A4), "page-label=HHHHHHHHHH")
    assert ink(picture.crop((0, 0, 595, 400))) == (268, 17, 327, 24)
    assert ink(picture.crop((0, 442, 595, 840))) == (268, 376, 327, 383)


def test_a_poster_joins_up(sheets):
    quarters = ((RED, 0, 421), (BLUE, 297.5, 421), (BLUE, 0, 0), (RED, 297.5, 0))
    content = " ".join(f"{r / 255} 0 {b / 255} rg {x} {y} 297.5 421 re f" for (r, _, b), x, y in quarters)
    tiles = sheets(pdfs.one_page(content, A4), "poster=2x2 poster-overlap=40 media=A4")
    assert [tile.getpixel((300, 400)) for tile in tiles] == [RED, BLUE, BLUE, RED]
    # The picture's middle lies on the cut, half of the overlap inside the edge at 21 points.
    assert [tiles[0].getpixel((x, 400)) for x in (551, 557, 572, 577)] == [RED, BLUE, BLUE, WHITE]
    assert [tiles[1].getpixel((x, 400)) for x in (19, 23, 38, 44)] == [WHITE, RED, RED, BLUE]
    assert ink(tiles[0].crop((100, 0, 595, 20))) == (454, 12, 455, 19)
    assert ink(tiles[1].crop((0, 0, 500, 20))) == (41, 12, 42, 19)


def test_the_preview_shows_it_all(tmp_path):
    (tmp_path / "in.pdf").write_bytes(numbered(1))
    options = parse_options({"poster": "2x1", "page-label": "x", "crop": "content", "1:InputSlot": "Tray1"})
    drawn = draw([tmp_path / "in.pdf"], options, ppds.profile(ppds.TRAYS), Settings(), range(2), 100)
    assert [(each["pages"], each["paper"]) for each in drawn["pictures"]] == [([1], "Tray1")] * 2
