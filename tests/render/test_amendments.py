"""What PDFium would get wrong is restated in what it is given."""

import numpy as np
import pytest

from spooler.errors import LimitError
from spooler.pdf.document import open_document
from spooler.render.excerpt import excerpt
from tests.raster.test_inks import FILL, PLACED, cell, image, printed, ramp
from tests.support import fonts, pdfs

RED, GREEN, BLUE, WHITE = [255, 0, 0], [0, 255, 0], [0, 0, 255], [255] * 3
LINEAR_GRAY = ["/CalGray", {"WhitePoint": [0.9505, 1, 1.089], "Gamma": 1}]
# The primaries of sRGB, with red and green swapped.
SWAPPED = [
    "/CalRGB",
    {
        "WhitePoint": [0.9505, 1, 1.089],
        "Gamma": [2.2] * 3,
        "Matrix": [0.3576, 0.7152, 0.1192, 0.4124, 0.2126, 0.0193, 0.1805, 0.0722, 0.9505],
    },
]
GREY_CORNER = ["/Lab", {"WhitePoint": [0.9505, 1, 1.089], "Range": [0, 60, 0, 60]}]
PALETTE = {"ColorSpace": {"S": ["/Indexed", "/DeviceRGB", 1, bytes(RED + BLUE)]}}


def rgb(content, resources, **others):
    return printed(content, resources, "srgb_8", **others)


def ink(family, names):
    return [
        family,
        names,
        "/DeviceRGB",
        {"FunctionType": 2, "Domain": [0, 1], "C0": [1, 0, 0], "C1": [0, 0, 1], "N": 1},
    ]


INKLESS_SHADING = {
    "ShadingType": 2,
    "ColorSpace": ink("/Separation", "/None"),
    "Coords": [0, 0, 20, 0],
    "Function": {"FunctionType": 2, "Domain": [0, 1], "N": 1},
}


def with_default(content, resources):
    return content, resources | {"ColorSpace": {"DefaultRGB": SWAPPED}}


COLORS = {
    "default space": (with_default(f"1 0 0 rg{FILL}", {}), GREEN),
    "default space in a form": (
        with_default("/X Do", {"XObject": {"X": pdfs.form(f"1 0 0 rg{FILL}")}}),
        GREEN,
    ),
    "default space of an image": (with_default(*image(bytes(RED), "/DeviceRGB")), GREEN),
    "calibrated grey": ((f"/S cs .5 sc{FILL}", {"ColorSpace": {"S": LINEAR_GRAY}}), [188] * 3),
    "calibrated grey image": (image(b"\x80", LINEAR_GRAY), [188] * 3),
    "calibrated RGB image": (image(bytes(RED), SWAPPED), GREEN),
    "no ink in DeviceN": ((f"/S cs 1 sc{FILL}", {"ColorSpace": {"S": ink("/DeviceN", ["/None"])}}), WHITE),
    "no ink in an image": (image(b"\xff", ink("/Separation", "/None")), WHITE),
    "all inks in an image": (image(b"\x40", ink("/Separation", "/All")), [191] * 3),
    "Lab image with ranges": (image(b"\x80\0\0", GREY_CORNER), [119] * 3),
    "no ink in a shading": (("/S sh", {"Shading": {"S": INKLESS_SHADING}}), WHITE),
    "a space's initial colour": ((f"1 0 0 rg /DeviceRGB cs{FILL}", {}), [0] * 3),
    "index below the palette": ((f"/S cs -3 sc{FILL}", PALETTE), RED),
    "index above the palette": ((f"/S cs 9 sc{FILL}", PALETTE), BLUE),
}


@pytest.mark.parametrize("case", COLORS)
def test_colours_are_those_of_the_interpreter(case):
    page, color = COLORS[case]
    assert rgb(*page)[10, 10] == pytest.approx(color, abs=3)


@pytest.mark.parametrize("size", [14, -14])
def test_a_graphics_state_dictionary_sets_the_font(size):
    font = fonts.simple(fonts.installed("LiberationSerif-Regular.ttf"), Encoding="/WinAnsiEncoding")
    resources = {"Font": {"F": font}, "ExtGState": {"G": {"Font": [font, size]}}}
    expected = rgb(f"BT /F {size} Tf 10 10 Td (R)Tj ET", resources)
    assert expected.min() < 100
    assert np.array_equal(rgb("BT /G gs 10 10 Td (R)Tj ET", resources), expected)


def strip(colors, **entries):
    common = {"Subtype": "/Image", "Height": 1, "BitsPerComponent": 8, "ColorSpace": "/DeviceRGB"}
    return PLACED + "/X Do", {"XObject": {"X": pdfs.stream(bytes(colors), Width=3, **common, **entries)}}


def test_a_coarse_image_is_smoothed_if_it_asks_to_be_and_is_no_barcode():
    def colors_across(page):
        return rgb(*page, dpi=600)[80]

    assert colors_across(strip(RED + GREEN + BLUE, Interpolate=True))[55] == pytest.approx(
        [128, 128, 0], abs=9
    )
    assert colors_across(strip(RED + GREEN + BLUE))[50].tolist() == RED
    assert colors_across(strip(RED + WHITE + RED, Interpolate=True))[50].tolist() == RED


def test_a_sampled_function_is_interpolated_along_both_inputs():
    entries = {"FunctionType": 0, "Size": [2, 2], "BitsPerSample": 8, "Domain": [0, 20] * 2, "Range": [0, 1]}
    shading = {"ShadingType": 1, "ColorSpace": "/DeviceGray", "Domain": [0, 20] * 2}
    page = rgb("/S sh", {"Shading": {"S": shading | {"Function": pdfs.stream(b"\0\0\0\xff", **entries)}}})
    assert page[5, 15] == pytest.approx([143] * 3, abs=10)  # three quarters of three quarters


def axial(function, end, **entries):
    shading = {"ShadingType": 2, "ColorSpace": "/DeviceRGB", "Coords": [0, 0, end, 0], "Function": function}
    return rgb("/S sh", {"Shading": {"S": shading | entries}}, size=(3000, 20))[10]


def test_a_long_gradient_has_its_edges_and_its_end_in_place():
    red, blue = ramp((1, 0, 0), (1, 0, 0)), ramp((0, 0, 1), (0, 0, 1))
    stripes = {"FunctionType": 3, "Domain": [0, 1], "Bounds": [0.9], "Encode": [0, 1] * 2}
    stripes["Functions"] = [red, blue]
    assert axial(stripes, 2000)[[1798, 1802, 1998, 2002]].tolist() == [RED, BLUE, BLUE, WHITE]
    assert axial(stripes, 2000, Extend=[False, True])[2900].tolist() == BLUE
    assert axial(red, 2000)[[1998, 2002]].tolist() == [RED, WHITE]


def test_tiles_do_not_drift():
    pattern = cell("0 0 10 20 re f", 1)
    pattern.entries["Matrix"] = [0.51, 0, 0, 0.51, 0, 0]
    line = rgb("/Pattern cs /P scn 0 0 600 60 re f", {"Pattern": {"P": pattern}}, size=(600, 60))[30, :, 0]
    assert np.count_nonzero(np.diff(line < 128)) // 2 == 600 // 10.2


def test_a_banner_is_drawn_beyond_column_32767():
    line = rgb("1 0 0 rg 0 0 m 4200 0 l 4190 9 l 0 9 l f", {}, size=(4200, 9), dpi=600)[40]
    assert (line[1:34_800] == RED).all()


def test_a_form_that_calls_itself_is_drawn_once():
    resources = {"XObject": {"X": pdfs.form("0 0 5 20 re f 1 0 0 1 10 0 cm /X Do")}}
    assert rgb("/X Do", resources)[10, [2, 12], 0].tolist() == [0, 255]


HALF = {"ExtGState": {"Half": {"ca": 0.5, "CA": 0.5}}}


@pytest.mark.parametrize("operator", ["B", "b*"])
def test_a_translucent_path_with_a_far_off_point_is_painted_in_two_steps(operator):
    path = f"/Half gs 1 0 0 rg 0 0 1 RG 4 w 4 4 m 4 16 l 10000000 16 l 10000000 4 l {operator}"
    assert b" %s" % operator.encode() not in excerpt(
        [open_document(pdfs.one_page(path, resources=HALF)).page(0)]
    )
    page = rgb(path, HALF)
    assert page[10, 12] == pytest.approx([255, 128, 128], abs=2)
    assert page[2, 12] == pytest.approx([128, 128, 255], abs=2)


def test_a_translucent_stroke_on_the_page_still_knocks_out_its_fill():
    page = rgb("/Half gs 1 0 0 rg 0 0 1 RG 4 w 4 4 190 190 re B", HALF, size=(200, 200))
    assert page[190, 5] == pytest.approx([128, 128, 255], abs=2)


def test_a_huge_glyph_with_a_translucent_outline_is_refused():
    with pytest.raises(LimitError, match="points with a translucent outline"):
        rgb("/Half gs BT 2 Tr /F1 20000 Tf (H)Tj ET", HALF)


def test_a_soft_mask_without_resources_finds_those_of_its_caller():
    mask = pdfs.form("/Left Do", Group={"S": "/Transparency"})
    resources = {
        "ExtGState": {"M": {"SMask": {"S": "/Alpha", "G": mask}}},
        "XObject": {"Left": pdfs.form("0 0 10 20 re f")},
    }
    assert rgb(f"/M gs 1 0 0 rg{FILL}", resources)[10, [5, 15]].tolist() == [RED, WHITE]


def test_the_later_object_of_a_knockout_group_replaces_the_earlier():
    group = pdfs.form(
        f"/Half gs 1 0 0 rg{FILL} 0 0 1 rg 0 0 10 20 re f", Group={"S": "/Transparency", "K": True}
    )
    page = rgb("/X Do", HALF | {"XObject": {"X": group}})
    assert page[10, [5, 15]].ravel() == pytest.approx([128, 128, 255, 255, 128, 128], abs=2)
