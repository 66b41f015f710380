"""Paper, scale and turn, measured on what Ghostscript prints."""

import numpy as np
import pytest

from spooler.errors import ConfigurationError, OptionError
from spooler.model.settings import Settings
from spooler.printers.ppd import profile_from_ppd
from tests.support import ghostscript, pdfs, ppds
from tests.support.sheets import A3, A4, A5, LETTER, WIDE, intercepting, job, numbered, on_paper, printed

OFFICE = ppds.profile(ppds.CUSTOM_SIZES)


def near(*box):
    return pytest.approx(box, abs=6)


def test_without_a_description_each_page_keeps_its_size():
    sizes = [A4, WIDE, (200, 100), A3]
    paper = printed(numbered(*sizes))
    assert paper.sizes == sizes
    assert [side[n] for n, side in enumerate(paper.boxes, 1)] == [near(0, 0, *size) for size in sizes]


@pytest.mark.parametrize(
    ("size", "options", "paper", "box"),
    [
        (A4, "", A4, (0, 0, 595, 842)),
        (A4, "fit-to-page", A4, (18, 25, 577, 817)),
        (A4, "print-scaling=fit page-left=100 page-right=100", A4, (100, 142, 495, 700)),
        (A3, "", A4, (18, 25, 577, 817)),
        (A3, "media=auto", A3, (0, 0, 842, 1191)),
        ((200, 400), "media=auto", (200, 400), (0, 0, 200, 400)),
        (LETTER, "print-scaling=auto-fit", A4, (18, 59, 577, 783)),
        (LETTER, "print-scaling=fill", A4, (18, 18, 577, 824)),
        (LETTER, "print-scaling=none", A4, (0, 25, 595, 817)),
        (A5, "print-scaling=auto-fit", A4, (88, 124, 508, 719)),
        (A5, "print-scaling=fit", A4, (18, 25, 577, 817)),
        (A4, "media=iso_a5_148x210mm", A5, (18, 26, 402, 569)),
        (A5, "PageSize=Letter", LETTER, (96, 99, 516, 694)),
        (A4, "media=Custom.4x6in", (288, 432), (12, 29, 276, 403)),
    ],
)
def test_scaling(size, options, paper, box):
    sheet = printed(numbered(size), options, OFFICE)
    assert (sheet.sizes, sheet.boxes[0][1], sheet.corner()) == ([paper], near(*box), "top left")


@pytest.mark.parametrize(
    ("size", "options", "corner", "box"),
    [
        (WIDE, "", "bottom left", (0, 0, 595, 842)),
        (A3[::-1], "", "bottom left", (18, 25, 577, 817)),
        (WIDE, "landscape", "bottom left", (0, 0, 595, 842)),
        (WIDE, "orientation-requested=5", "top right", (0, 0, 595, 842)),
        (WIDE, "orientation-requested=3", "bottom left", (0, 0, 595, 842)),
        (A4, "orientation-requested=4", "top left", (0, 0, 595, 842)),
        (WIDE, "nopdfAutoRotate", "top left", (18, 223, 577, 619)),
        (A4, "orientation-requested=6", "bottom right", (0, 0, 595, 842)),
        (A4, "mirror", "top right", (0, 0, 595, 842)),
        (A4, "mirror fit-to-page page-left=182", "top right", (182, 142, 577, 700)),
    ],
)
def test_turning_cuts_nothing_off(size, options, corner, box):
    sheet = printed(numbered(size), options, OFFICE)
    assert (sheet.sizes, sheet.corner(), sheet.boxes[0][1]) == ([A4], corner, near(*box))


def test_wide_pages_turn_the_way_that_the_ppd_says():
    profile = profile_from_ppd(ppds.ppd().replace(b"Plus90", b"Minus90"))
    assert printed(numbered(WIDE), "", profile).corner() == "top right"


def test_two_slides_stand_upright_one_above_the_other():
    boxes = printed(numbered(WIDE, WIDE), "number-up=2", OFFICE).boxes[0]
    assert (boxes[1], boxes[2]) == (near(18, 22, 577, 417), near(18, 425, 577, 820))


def test_borders_frame_each_page():
    blank = pdfs.document(*[pdfs.page("", A4) for _ in range(4)])
    crossed = {}
    for border in ("none", "single", "double-thick"):
        (picture,) = ghostscript.printed(job(blank, f"number-up=4 page-border={border}", OFFICE))
        dark = np.asarray(picture.convert("L"))[200] < 128
        crossed[border] = int((dark[1:] & ~dark[:-1]).sum())
    assert crossed == {"none": 0, "single": 4, "double-thick": 8}


def test_a_size_that_the_printer_refuses_is_shrunk_to_its_paper():
    only_a4 = "<< /PageSize [595 842] >> setpagedevice " + intercepting(
        "dup /PageSize known { dup /PageSize get 0 get 595 ne { refused } if } if"
    )
    paper = on_paper(job(numbered(A3[::-1], A4)), only_a4)
    assert paper.sizes == [A4, A4]
    assert (paper.boxes[0][1], paper.corner(0)) == (near(0, 0, 595, 842), "bottom left")
    assert (paper.boxes[1][2], paper.corner(1)) == (near(0, 0, 595, 842), "top left")


@pytest.mark.parametrize("options", ["number-up=4", "media=A5 fit-to-page", "booklet=true"])
def test_annotations_and_form_fields_move_with_their_page(options):
    def annotation(subtype, color, rect, **more):
        look = pdfs.form(f"{color} rg 0 0 100 100 re f", BBox=[0, 0, 100, 100])
        return {"Subtype": subtype, "F": 4, "Rect": rect, "AP": {"N": look}, **more}

    stamp = annotation("/Stamp", "1 0 0", [50, 50, 250, 250])
    field = annotation("/Widget", "0 0 1", [300, 500, 500, 700], FT="/Tx", T="name", V="x")
    drawn = "1 0 0 rg 50 50 200 200 re f 0 0 1 rg 300 500 200 200 re f"
    annotated = pdfs.document(
        pdfs.page("", A4, Annots=[stamp, field]), catalog={"AcroForm": {"Fields": [field]}}
    )
    got, wanted = (printed(each, options).pictures[0] for each in (annotated, pdfs.one_page(drawn, A4)))
    assert ghostscript.ink(wanted) > 500
    assert ghostscript.differing(got, wanted) == 0


@pytest.fixture
def stationery(tmp_path):
    noise = np.random.default_rng(1).integers(0, 256, 100 * 100 * 3, np.uint8).tobytes()
    logo = pdfs.stream(
        noise, Subtype="/Image", Width=100, Height=100, ColorSpace="/DeviceRGB", BitsPerComponent=8
    )
    content = "0 0 1 rg 100 100 200 100 re f 100 0 0 100 400 700 cm /Logo Do"
    (tmp_path / "head.pdf").write_bytes(pdfs.one_page(content, A4, {"XObject": {"Logo": logo}}))
    return Settings(overlays={"head": tmp_path / "head.pdf", "gone": tmp_path / "gone.pdf"})


@pytest.mark.parametrize(("option", "on_top"), [("overlay", (0, 0, 255)), ("underlay", (255, 0, 0))])
def test_stationery_is_on_every_page_and_sent_once(stationery, option, on_top):
    def letter(pages):
        document = pdfs.document(*[pdfs.page("1 0 0 rg 200 100 200 100 re f", A4) for _ in range(pages)])
        return job(document, f"{option}=head", settings=stationery)

    pictures = ghostscript.printed(letter(4))
    colors = [[ghostscript.color_at(picture, x, 150) for x in (150, 250, 350)] for picture in pictures]
    assert colors == [[(0, 0, 255), on_top, (255, 0, 0)]] * 4
    assert len(letter(1)) > 30_000
    assert len(letter(20)) - len(letter(1)) < 20_000


def test_a_client_cannot_name_a_path_as_its_overlay(stationery):
    with pytest.raises(OptionError, match="Allowed: none, head, gone"):
        job(numbered(1), f"overlay={stationery.overlays['head']}", settings=stationery)
    with pytest.raises(ConfigurationError, match="the overlay 'gone' cannot be used"):
        job(numbered(1), "overlay=gone", settings=stationery)


@pytest.mark.parametrize("more", ["", "rasterize=true printer-resolution=72dpi"])
def test_monochrome_leaves_no_colour(stationery, more):
    ramp = {"FunctionType": 2, "Domain": [0, 1], "C0": [1, 0, 0], "C1": [0, 1, 0], "N": 1}
    resources = {
        "Shading": {
            "S": {"ShadingType": 2, "ColorSpace": "/DeviceRGB", "Coords": [0, 0, 99, 0], "Function": ramp}
        },
        "ExtGState": {"Half": {"ca": 0.5}},
    }
    content = """q 0 0 99 99 re W n /S sh Q 1 0 0 0 k 0 300 99 99 re f 0 1 0 RG 9 w 200 300 99 99 re S
    1 0 0 rg BT /F1 60 Tf 50 500 Td (Red) Tj ET /Half gs 0 1 1 rg 50 350 99 99 re f"""
    document = pdfs.one_page(content, A4, resources)
    # A printer with no switch of its own shows whatever colour is left in the job.
    deaf = intercepting("dup /ProcessColorModel undef")

    def colorful(mode):
        data = job(document, f"print-color-mode={mode} overlay=head {more}", settings=stationery)
        paper = on_paper(data, deaf)
        assert ghostscript.ink(paper.pictures[0]) > 2000
        # Ghostscript's own way from grey to RGB rounds by one step.
        return int((np.ptp(np.asarray(paper.pictures[0]), axis=2) > 1).sum())

    assert colorful("color") > 2000
    assert colorful("monochrome") == 0
