"""Knockout groups and soft masks come out right, both where they are blended and where PDFium draws them."""

import pytest

from tests.support import ghostscript
from tests.support.gallery import converted, near
from tests.support.pdfs import document, form, one_page, page, standard_font

BOX = [0, 0, 200, 200]
GROUP = {"S": "/Transparency"}
STATES = {
    "Half": {"ca": 0.5},
    "Clear": {"ca": 0},
    "Multiply": {"BM": "/Multiply"},
    "Masked": {"SMask": {"S": "/Luminosity", "G": form(".5 g 0 0 200 200 re f", BBox=BOX, Group=GROUP)}},
}
RED, BLUE = "1 0 0 rg 20 20 100 160 re f", "0 0 1 rg 80 20 100 160 re f"
RESOURCES = {
    "ExtGState": STATES,
    "Font": {"F1": standard_font("Helvetica-Bold")},
    "XObject": {"Blue": form(f"/Half gs {BLUE}", BBox=BOX, Group=GROUP, Resources={"ExtGState": STATES})},
}
# What follows a red rectangle in a knockout group on yellow, and the colour where the two overlap.
KNOCKOUTS = {
    "translucent": (f"/Half gs {BLUE}", (128, 128, 128)),
    "clear": (f"/Clear gs {BLUE}", (255, 255, 0)),
    "blend mode": ("/Multiply gs 0 1 1 rg 80 20 100 160 re f", (0, 255, 0)),
    "group": ("/Blue Do", (128, 128, 128)),
    "text": ("/Half gs 0 0 1 rg BT /F1 200 Tf 72 30 Td (I) Tj ET", (128, 128, 128)),
    "soft mask": (f"/Masked gs {BLUE}", (128, 0, 128)),
    "twice": (f"/Half gs 0 g 70 20 100 160 re f {BLUE}", (128, 128, 128)),
}


def knockout(content):
    group = form(f"{RED} {content}", BBox=BOX, Group=GROUP | {"K": True}, Resources=RESOURCES)
    return page("1 1 0 rg 0 0 200 200 re f /G Do", resources={"XObject": {"G": group}})


@pytest.mark.parametrize("rasterize", [False, True])
def test_knockout(rasterize):
    pdf = document(*(knockout(content) for content, _ in KNOCKOUTS.values()))
    job, report = converted(pdf, options={"rasterize": rasterize}, resolution=72)
    assert not report.warnings
    for sheet, (name, (_, color)) in zip(ghostscript.printed(job), KNOCKOUTS.items(), strict=True):
        assert near(ghostscript.color_at(sheet, 100, 100), color, 4), name
        assert near(ghostscript.color_at(sheet, 40, 100), (255, 0, 0), 4), name


def test_a_knockout_group_too_large_to_restate_is_reported():
    pdf = document(knockout("/Half gs " + "50 50 9 9 re f " * 200))
    _, report = converted(pdf, options={"rasterize": True}, resolution=72)
    assert report.warnings == ["Parts of a knockout group may show through each other."]


def test_a_soft_mask_without_resources_finds_its_names_in_the_page():
    mask = form("/Grey Do", BBox=BOX, Group=GROUP)
    resources = {
        "ExtGState": {"Masked": {"SMask": {"S": "/Luminosity", "G": mask}}},
        "XObject": {"Grey": form(".5 g 0 0 200 200 re f")},
    }
    job, _ = converted(one_page(f"/Masked gs {BLUE}", resources=resources), resolution=72)
    assert near(ghostscript.color_at(ghostscript.printed(job)[0], 100, 100), (127, 127, 255), 4)
