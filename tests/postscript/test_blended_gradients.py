"""Gradients with transparency stay gradients, and other transparency is rendered no more than it must be."""

import numpy as np
import pytest

from tests.postscript.test_transparency import FADE, TEXT, group, image
from tests.support import ghostscript
from tests.support.gallery import Gallery, near
from tests.support.pdfs import form, page, stream


def axial(function, space, coords=(0, 0, 200, 0)):
    return {"ShadingType": 2, "ColorSpace": space, "Coords": list(coords), "Function": function}


RED_TO_BLUE = FADE | {"C0": [1, 0, 0], "C1": [0, 0, 1]}
CORNER = np.zeros((50, 50))
CORNER[:10, :10] = 128
INNER = {
    "ExtGState": {
        "Half": {"ca": 0.5},
        "Multiply": {"BM": "/Multiply"},
        "Difference": {"BM": "/Difference"},
        "Fading": {"SMask": {"S": "/Luminosity", "G": group("/Fade sh")}},
    },
    "Shading": {
        "Colors": axial(RED_TO_BLUE, "/DeviceRGB"),
        "Upwards": axial(RED_TO_BLUE, "/DeviceRGB", (0, 0, 0, 200)),
        "Cyan": axial(FADE | {"C0": [1, 0, 0, 0], "C1": [1, 0, 0, 0]}, "/DeviceCMYK"),
    },
}
CELL = {"PatternType": 1, "PaintType": 1, "TilingType": 1, "Resources": INNER}
RESOURCES = INNER | {
    "Pattern": {
        "Colors": {"PatternType": 2, "Shading": INNER["Shading"]["Colors"]},
        "One": stream("/Fading gs /Colors sh", BBox=[0, 0, 200, 200], XStep=200, YStep=200, **CELL),
        "Many": stream("/Fading gs /Colors sh", BBox=[0, 0, 100, 200], XStep=100, YStep=200, **CELL),
    },
    "XObject": {
        "Corner": image(np.zeros((50, 50)), SMask=image(CORNER)),
        "Twice": form("1 0 0 rg " + "20 20 160 160 re f " * 2),
    },
}
YELLOW, SQUARE = "1 1 0 rg 0 0 200 200 re f", "20 20 160 160 re f"
# Content, its route, and the colour at (150, 100), three quarters of the way along each gradient.
CASES = {
    "translucent": ("/Half gs /Colors sh", "rewritten", (159, 128, 223)),
    "pattern": (f"{YELLOW} /Half gs /Pattern cs /Colors scn {SQUARE}", "rewritten", (159, 128, 96)),
    "multiplied": (f"{YELLOW} /Multiply gs /Colors sh", "rewritten", (64, 0, 0)),
    "mask": (f"{YELLOW} /Fading gs 0 0 1 rg {SQUARE}", "rewritten", (64, 64, 191)),
    "inks": ("/Fading gs /Cyan sh", "rewritten", None),
    "three quarters of cyan": (".75 0 0 0 k 0 0 200 200 re f", "direct", None),
    "paint and mask": ("/Fading gs /Colors sh", "rewritten", (112, 64, 207)),
    "across its mask": ("/Fading gs /Upwards sh", "patched", (159, 64, 159)),
    "one cell": (f"/Pattern cs /One scn {SQUARE}", "rewritten", (112, 64, 207)),
    "many cells": (f"/Pattern cs /Many scn {SQUARE}", "patched", (239, 191, 207)),
    "blend mode on nothing": (f"/Difference gs 1 0 0 rg {SQUARE}", "rewritten", (255, 0, 0)),
    "blend mode on white": (f"1 g {SQUARE} /Difference gs 1 0 0 rg {SQUARE}", "patched", (0, 255, 255)),
    "blend mode in a form": ("/Difference gs /Twice Do", "patched", (0, 0, 0)),
    "mostly clear image": (f"{TEXT} 200 0 0 200 0 0 cm /Corner Do", "rewritten", None),
}
GALLERY = Gallery({name: page(case[0], resources=RESOURCES) for name, case in CASES.items()})


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("name", CASES)
def test_colour_and_route(name, level):
    _, route, color = CASES[name]
    assert GALLERY.route(name, level) == route
    assert color is None or near(GALLERY.color(name, level, 150, 100), color, 5)


def test_only_the_part_of_an_image_that_shows_is_painted():
    assert near(GALLERY.color("mostly clear image", 2, 20, 180), (127, 127, 127))
    assert ghostscript.ink(GALLERY.printed("mostly clear image", 2, "-dFILTERIMAGE")) > 2_000


def test_a_gradient_ends_with_its_shape():
    assert GALLERY.color("mask", 2, 190, 100) == (255, 255, 0)


def test_a_fading_ink_stays_that_ink():
    assert near(GALLERY.color("inks", 2, 150, 100), GALLERY.color("three quarters of cyan", 2, 150, 100))
