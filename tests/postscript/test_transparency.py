"""Transparency is flattened by the cheapest step that is right."""

import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import ghostscript
from tests.support.gallery import Gallery, converted, near, viewed
from tests.support.pdfs import document, form, one_page, page, stream


def image(pixels, **entries):
    space = "/DeviceRGB" if pixels.ndim == 3 else "/DeviceGray"
    size = {"Width": pixels.shape[1], "Height": len(pixels), "BitsPerComponent": 8, "ColorSpace": space}
    return stream(
        zlib.compress(pixels.astype(np.uint8).tobytes()),
        Subtype="/Image",
        Filter="/FlateDecode",
        **size,
        **entries,
    )


def group(content, **flags):
    return form(
        content,
        BBox=[0, 0, 200, 200],
        Group={"S": "/Transparency", "CS": "/DeviceRGB", **flags},
        Resources=INNER,
    )


Y, X = np.mgrid[:64, :64]
LOGO = image(np.dstack([X * 4, Y * 4, X * 0]), SMask=image((255 - 8 * np.hypot(X - 32, Y - 32)).clip(0, 255)))
FADE = {"FunctionType": 2, "Domain": [0, 1], "C0": [0], "C1": [1], "N": 1}
INNER = {
    "ExtGState": {"Half": {"ca": 0.5, "CA": 0.5}, "Multiply": {"BM": "/Multiply"}},
    "Shading": {
        "Fade": {"ShadingType": 2, "ColorSpace": "/DeviceGray", "Coords": [0, 0, 200, 0], "Function": FADE}
    },
}
TWO = "1 0 0 rg 20 20 100 100 re f 0 0 1 rg 70 70 100 100 re f"
RESOURCES = {
    "ExtGState": INNER["ExtGState"]
    | {
        "Full": {"ca": 1, "CA": 1, "BM": "/Normal", "SMask": "/None"},
        "Difference": {"BM": "/Difference"},
        "Window": {"SMask": {"S": "/Luminosity", "G": group("1 g 50 50 m 150 50 l 100 150 l f")}},
        "Fading": {"SMask": {"S": "/Luminosity", "G": group("/Fade sh")}},
    },
    "Shading": INNER["Shading"],
    "XObject": {
        "Logo": LOGO,
        "Photo": image(np.dstack([X * 4, Y * 0, Y * 4])),
        "Two": group(TWO),
        "Knockout": group(f"/Half gs {TWO}", K=True),
        "Marker": group("/Multiply gs 1 1 0 rg 10 80 180 30 re f", I=False),
        "Tangle": group(f"/Half gs {TWO}"),
        "Page": form("0 1 0 rg 0 0 200 60 re f q 80 0 0 80 20 20 cm /Logo Do Q 0 g 50 50 100 8 re f"),
    },
}
TEXT = "0 g BT /F1 30 Tf 15 85 Td (Some words) Tj ET"
STRIPE = "0 1 0 rg 0 60 200 30 re f"
# Content, and the route that it should take.
CASES = {
    "declared but unused": (f"/Full gs /Two Do q /Half gs Q {TEXT}", "direct"),
    "over paper": ("/Half gs 1 0 0 rg 20 20 99 99 re f", "rewritten"),
    "over a flat colour": ("0 0 1 rg 0 0 200 200 re f /Half gs 1 0 0 rg 20 20 99 99 re f", "rewritten"),
    "over each other": (f"{STRIPE} /Half gs {TWO}", "rewritten"),
    "stroke over shapes": (f"{TWO} /Half gs 0 1 0 RG 25 w 10 10 m 190 190 l S", "rewritten"),
    "fill and stroke at once": ("/Half gs 1 0 0 rg 0 0 1 RG 30 w 40 40 120 120 re B", "rewritten"),
    "watermark over text": (f"{TEXT} /Half gs 1 0 0 rg BT /F1 120 Tf 10 50 Td (OK) Tj ET", "rewritten"),
    "highlighter": (f"{TEXT} /Marker Do", "rewritten"),
    "over a form": ("/Two Do /Half gs 0 1 0 rg 0 60 200 30 re f", "rewritten"),
    "translucent group": (f"{STRIPE} /Half gs /Two Do", "rewritten"),
    "knockout group": (f"{STRIPE} /Knockout Do", "rewritten"),
    "all-or-nothing mask": (f"{STRIPE} /Window gs {TWO}", "rewritten"),
    "soft image over paper": ("160 0 0 160 20 20 cm /Logo Do", "rewritten"),
    "soft image over a flat colour": ("0 0 1 rg 0 0 200 200 re f 160 0 0 160 20 20 cm /Logo Do", "rewritten"),
    "soft image over shapes": (f"{STRIPE} 120 0 0 120 20 20 cm /Logo Do", "patched"),
    "over an image": ("q 200 0 0 200 0 0 cm /Photo Do Q /Half gs 0 1 0 rg 20 20 99 99 re f", "patched"),
    "blend mode": (f"{TWO} /Difference gs 1 1 0 rg 40 40 70 70 re f", "patched"),
    "soft mask": (f"{STRIPE} /Fading gs 1 0 0 rg 20 20 160 160 re f", "patched"),
    "translucency in a translucent group": (f"{STRIPE} /Half gs /Tangle Do", "patched"),
    "inside a form": ("1 0 0 1 30 40 cm /Page Do", "patched"),
    "text on top": (f"{STRIPE} q 180 0 0 180 10 10 cm /Logo Do Q {TEXT}", "patched"),
}
GALLERY = Gallery({name: page(content, resources=RESOURCES) for name, (content, _) in CASES.items()})


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("name", CASES)
def test_looks_right_by_the_cheapest_route(name, level):
    GALLERY.check(name, level, tolerance=30, pixels=60)
    assert GALLERY.route(name, level) == CASES[name][1]


def test_text_on_top_of_a_patch_stays_text():
    with_text, without = (
        GALLERY.printed("text on top", 2, "-dFILTERIMAGE", *more) for more in ((), ("-dFILTERTEXT",))
    )
    assert ghostscript.differing(with_text, without) > 1_000


@pytest.mark.parametrize("level", [2, 3])
def test_a_small_logo_leaves_a_text_page_text_and_small(level):
    lines = "".join(
        f"(Line {n} of a letter, which runs on to {n * 7919} and then to the margin of the page.) ' "
        for n in range(55)
    )
    content = f"BT /F1 12 Tf 13 TL 60 780 Td {lines} ET 40 0 0 40 200 700 cm /Logo Do"
    pdf = one_page(content, (595, 842), RESOURCES)
    (job, report), (bitmap, _) = converted(pdf, level), converted(pdf, level, options={"rasterize": True})
    assert report.pages[0].route == "patched"
    assert len(job) < len(bitmap) / 10
    assert ghostscript.run(job, device="txtwrite")[1].count("of a letter") == 55


def test_no_step_in_colour_where_a_patch_meets_cmyk_paint():
    content = ".8 .3 0 .1 k 0 0 200 200 re f 0 g 99 99 2 2 re f 80 0 0 80 60 60 cm /Logo Do"
    job, report = converted(one_page(content, resources=RESOURCES))
    (sheet,) = ghostscript.printed(job)
    assert report.pages[0].route == "patched"
    assert all(
        near(ghostscript.color_at(sheet, x, 62), ghostscript.color_at(sheet, 10, 62), 2)
        for x in range(55, 68)
    )


def test_thousands_of_translucent_dots_become_one_picture():
    places = np.random.default_rng(1).uniform(50, 150, (600, 2))
    pdf = one_page(
        "/Half gs " + "".join(f"{x:.1f} {y:.1f} 20 20 re f " for x, y in places), resources=RESOURCES
    )
    job, report = converted(pdf)
    assert report.pages[0].route == "patched" and len(job) < 100_000
    assert ghostscript.differing(ghostscript.printed(job, dpi=144)[0], viewed(pdf)[0], 70) < 300


def test_a_crypt_filter_without_parameters_can_be_rendered():
    pdf = one_page(CASES["soft image over shapes"][0], resources=RESOURCES)
    crypt = pdf.replace(b"/Filter /FlateDecode", b"/Filter[/Crypt/Fl]  ")
    assert crypt != pdf
    assert converted(crypt)[0] == converted(pdf)[0]


_place, _share = st.integers(0, 14).map(lambda n: n * 10), st.sampled_from([0, 0.5, 1])
_shape = st.builds(
    "q {} {} {} {} rg {} {} {} {} re {} Q".format,
    st.sampled_from(
        ["", "/Half gs", "/Multiply gs", "/Half gs /Multiply gs", "/Difference gs", "/Window gs"]
    ),
    *[_share] * 3,
    *[_place] * 2,
    *[_place.map(lambda n: n + 20)] * 2,
    st.sampled_from(["f", "f", "f", "W n /Two Do", "W n /Tangle Do", "W n 99 0 0 99 50 50 cm /Logo Do"]),
)


@settings(max_examples=4)
@given(st.lists(st.lists(_shape, min_size=3, max_size=7), min_size=8, max_size=8))
def test_any_pile_of_shapes_looks_as_in_a_viewer(piles):
    pdf = document(*(page("1 g 0 0 200 200 re f " + " ".join(pile), resources=RESOURCES) for pile in piles))
    for sheet, expected, pile in zip(
        ghostscript.printed(converted(pdf)[0]), viewed(pdf, dpi=72), piles, strict=True
    ):
        assert ghostscript.differing(sheet, expected, 40) < 150, pile
