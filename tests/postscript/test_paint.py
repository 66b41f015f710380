"""Colour spaces, functions, patterns and shadings."""

import struct

import pytest
from PIL import ImageCms

from tests.support import ghostscript
from tests.support.gallery import Gallery, converted, near
from tests.support.pdfs import document, form, one_page, page, stream

RED_TO_BLUE = {"FunctionType": 2, "Domain": [0, 1], "C0": [1, 0, 0], "C1": [0, 0, 1], "N": 1}
SAMPLED = stream(
    b"\xff\0\0\0\xff\0\0\0\xff", FunctionType=0, Domain=[0, 1], Range=[0, 1] * 3, Size=[3], BitsPerSample=8
)
STITCHED = {
    "FunctionType": 3,
    "Domain": [0, 1],
    "Functions": [RED_TO_BLUE, SAMPLED],
    "Bounds": [0.5],
    "Encode": [1, 0, 0, 1],
}
D65 = [0.9505, 1, 1.089]


def calculator(code, inputs, outputs):
    return stream(code, FunctionType=4, Domain=[0, 1] * inputs, Range=[0, 1] * outputs)


def linear_rgb_profile():
    """sRGB's primaries with a gamma of one, so that 0.2 is much lighter than the device's 0.2."""
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    at = profile.index(b"para")
    profile = profile[: at + 8] + struct.pack(">HHi", 0, 0, 1 << 16) + profile[at + 16 :]
    return profile.replace("sRGB".encode("utf-16-be"), "line".encode("utf-16-be"))


# A colour space, operands, and the sRGB that they stand for.
COLORS = {
    "CalGray": (["/CalGray", {"WhitePoint": D65, "Gamma": 1}], "0.2", (124, 124, 124)),
    "CalRGB": (
        [
            "/CalRGB",
            {
                "WhitePoint": D65,
                "Matrix": [0.4124, 0.2126, 0.0193, 0.3576, 0.7152, 0.1192, 0.1805, 0.0722, 0.9505],
            },
        ],
        "1 0.2 0",
        (255, 124, 0),
    ),
    "Lab": (
        ["/Lab", {"WhitePoint": [0.9642, 1, 0.8249], "Range": [-128, 127] * 2}],
        "54.3 80.8 69.9",
        (255, 0, 0),
    ),
    "ICCBased": (["/ICCBased", stream(linear_rgb_profile(), N=3)], "0.2 0.2 1", (124, 124, 255)),
    "broken ICCBased": (["/ICCBased", stream(b"junk", N=3)], "0.2 0.2 1", (51, 51, 255)),
    "Indexed": (["/Indexed", "/DeviceRGB", 1, b"\0\0\0\x10\x80\xf0"], "1", (16, 128, 240)),
    "exponential": (["/Separation", "/Spot", "/DeviceRGB", RED_TO_BLUE | {"N": 2}], "0.5", (191, 0, 64)),
    "sampled": (["/Separation", "/Spot", "/DeviceRGB", SAMPLED], "0.75", (0, 128, 128)),
    "stitched": (["/Separation", "/Spot", "/DeviceRGB", STITCHED], "0.125", (64, 0, 191)),
    "All": (["/Separation", "/All", "/DeviceRGB", RED_TO_BLUE], "1", (0, 0, 0)),
    "None": (["/Separation", "/None", "/DeviceRGB", RED_TO_BLUE], "1", (255, 255, 255)),
    "DeviceN": (
        ["/DeviceN", ["/A", "/B"], "/DeviceRGB", calculator("{2 copy gt {1} {0} ifelse 3 1 roll}", 2, 3)],
        "0.6 0.2",
        (255, 153, 51),
    ),
}
SWATCHES = Gallery(
    {
        n: page(f"/C cs {v} scn 0 0 20 20 re f", (20, 20), {"ColorSpace": {"C": s}})
        for n, (s, v, _) in COLORS.items()
    }
    | {
        "default": page(
            "0.2 g 0 0 20 20 re f", (20, 20), {"ColorSpace": {"DefaultGray": COLORS["CalGray"][0]}}
        ),
        "transfer": page(
            "q /Invert gs 1 0 0 rg 0 0 10 20 re f Q 1 0 0 rg 10 0 10 20 re f",
            (20, 20),
            {"ExtGState": {"Invert": {"TR": calculator("{1 exch sub}", 1, 1)}}},
        ),
    }
)


@pytest.mark.parametrize("name", COLORS)
def test_color_space(name):
    assert near(SWATCHES.color(name, 2, 10, 10), COLORS[name][2])


def test_default_color_space_stands_for_the_device_space():
    assert near(SWATCHES.color("default", 2, 10, 10), (124, 124, 124))


def test_transfer_function_lasts_until_restore():
    assert [SWATCHES.color("transfer", 2, x, 10) for x in (5, 15)] == [(0, 255, 255), (255, 0, 0)]


def coverage(pdf):
    """The share of the page under each of cyan, magenta, yellow and black."""
    said = ghostscript.run(converted(pdf)[0], device="inkcov")[1]
    return [float(word) for word in said.split()[:4]]


BLACK_INK = ["/Separation", "/Black", "/DeviceCMYK", {**RED_TO_BLUE, "C0": [0] * 4, "C1": [0, 0, 0, 1]}]


@pytest.mark.parametrize("black", ["0 g", "0 0 0 rg", "0 0 0 1 k", "/K cs 1 scn", "/Icc cs 0 0 0 1 scn"])
def test_black_text_takes_black_ink_alone(black):
    spaces = {"K": BLACK_INK, "Icc": ["/ICCBased", stream(b"", N=4)]}
    *colors, key = coverage(one_page(f"{black} BT /F1 90 Tf (Ink) Tj ET", resources={"ColorSpace": spaces}))
    assert colors == [0, 0, 0] and key > 0.02


@pytest.mark.parametrize(("overprint", "cyan"), [(True, 1), (False, 0)])
def test_overprint_keeps_the_ink_beneath(overprint, cyan):
    content = "1 0 0 0 k 0 0 200 200 re f /G gs /K cs 1 scn 0 0 200 200 re f"
    resources = {"ColorSpace": {"K": BLACK_INK}, "ExtGState": {"G": {"OP": overprint}}}
    assert coverage(one_page(content, resources=resources))[0] == cyan


def gradient(kind, coordinates, function=STITCHED, **entries):
    return {
        "ShadingType": kind,
        "ColorSpace": "/DeviceRGB",
        "Coords": coordinates,
        "Function": function,
        **entries,
    }


def mesh(kind, data, components=3, **entries):
    layout = {"BitsPerCoordinate": 8, "BitsPerComponent": 8, "BitsPerFlag": 8}
    decode = [0, 255, 0, 255, *[0, 1] * components]
    return stream(bytes(data), ShadingType=kind, ColorSpace="/DeviceRGB", Decode=decode, **layout, **entries)


RIM = [
    20,
    20,
    20,
    70,
    20,
    130,
    20,
    180,
    70,
    180,
    130,
    180,
    180,
    180,
    180,
    130,
    180,
    70,
    180,
    20,
    130,
    20,
    70,
    20,
]
CORNERS = [255, 0, 0, 0, 255, 0, 0, 0, 255, 255, 255, 0]
SHADINGS = {
    "function": {
        "ShadingType": 1,
        "ColorSpace": "/DeviceRGB",
        "Matrix": [160, 0, 0, 160, 20, 20],
        "Function": calculator("{0.5}", 2, 3),
    },
    "axial": gradient(2, [40, 60, 160, 120]),
    "axial extended": gradient(2, [40, 60, 160, 120], Extend=[True, True], BBox=[10, 10, 190, 150]),
    "radial": gradient(3, [90, 90, 20, 100, 100, 80], Extend=[True, False]),
    "radial inwards": gradient(3, [100, 100, 80, 90, 90, 20], RED_TO_BLUE, Extend=[True, False]),
    "cone": gradient(3, [40, 40, 10, 140, 140, 40], RED_TO_BLUE),
    "cone extended": gradient(3, [70, 80, 10, 120, 110, 30], RED_TO_BLUE, Extend=[True, True]),
    "cone narrowing": gradient(3, [70, 80, 50, 120, 110, 10], RED_TO_BLUE, Extend=[True, False]),
    "cone of one colour": gradient(3, [40, 40, 20, 150, 150, 40], RED_TO_BLUE | {"C1": [1, 0, 0]}),
    "strip and fan": mesh(
        4,
        [
            0,
            20,
            20,
            255,
            0,
            0,
            0,
            99,
            20,
            0,
            255,
            0,
            0,
            20,
            99,
            0,
            0,
            255,
            1,
            120,
            120,
            9,
            9,
            9,
            2,
            190,
            20,
            99,
            0,
            0,
        ],
    ),
    "curved patch": mesh(6, [0, *RIM[:8], 70, 120, 130, 230, *RIM[12:], *CORNERS]),
    "triangles": mesh(4, [0, 20, 20, 255, 0, 0, 0, 180, 20, 0, 255, 0, 0, 100, 180, 0, 0, 255, 0, 9]),
    "lattice": mesh(
        5, [20, 20, 0, 180, 20, 80, 20, 180, 160, 180, 180, 255], 1, VerticesPerRow=2, Function=RED_TO_BLUE
    ),
    "Coons patch": mesh(6, [0, *RIM, *CORNERS]),
    "tensor patch": mesh(7, [0, *RIM, 70, 70, 70, 130, 130, 130, 130, 70, *CORNERS]),
}
CELL = {"PatternType": 1, "TilingType": 1, "BBox": [0, 0, 16, 16], "XStep": 20, "YStep": 20, "Resources": {}}
PATTERNS = {
    "colored": stream("1 0 0 rg 0 0 8 16 re f 0 0 1 rg 8 0 20 8 re f", PaintType=1, **CELL),
    "uncolored": stream("junk 1 0 0 rg 0 0 12 12 re f", PaintType=2, Matrix=[1, 0, 0, 1, 5, 5], **CELL),
    "shading": {
        "PatternType": 2,
        "Matrix": [1, 0, 0, 1, 20, 0],
        "Shading": gradient(2, [20, 0, 140, 0], RED_TO_BLUE, Background=[0, 1, 0]),
    },
}
USES = {
    "fill": "2 0 0 2 0 0 cm 5 5 m 95 5 l 50 95 l f",
    "stroke": "30 w 36 36 120 120 re S",
    "text": "BT /F1 150 Tf 5 50 Td (Hi) Tj ET",
    "mask": "160 0 0 160 20 20 cm BI /W 2/H 2/IM true ID \x40\x80 EI",
}


def patterned(pattern, use, in_form=False):
    color = (
        "/Under cs /Under CS 0 .6 0 /P scn 0 .6 0 /P SCN"
        if pattern == "uncolored"
        else "/Pattern cs /Pattern CS /P scn /P SCN"
    )
    resources = {"Pattern": {"P": PATTERNS[pattern]}, "ColorSpace": {"Under": ["/Pattern", "/DeviceRGB"]}}
    content = f"{color} {USES[use]}"
    if in_form:
        inner = form(content, Resources=resources, Matrix=[1, 0, 0, 1, 7, 3])
        return page("/X Do", resources={"XObject": {"X": inner}})
    return page(content, resources=resources)


SHADED = Gallery({name: page("/S sh", resources={"Shading": {"S": s}}) for name, s in SHADINGS.items()})
PATTERNED = Gallery(
    {f"{pattern} {use}": patterned(pattern, use) for pattern in PATTERNS for use in USES}
    | {f"{pattern} in a form": patterned(pattern, "fill", in_form=True) for pattern in PATTERNS}
)


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("name", SHADINGS)
def test_shading(name, level):
    SHADED.check(name, level, tolerance=40, pixels=150)
    if level == 3 or name != "function":
        assert SHADED.route(name, level) == "direct"
        assert ghostscript.ink(SHADED.printed(name, level, "-dFILTERIMAGE")) > 10_000


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("name", PATTERNED.names)
def test_pattern(name, level):
    PATTERNED.check(name, level, tolerance=40, pixels=150)
    assert (PATTERNED.route(name, level) == "patched") == (name == "shading mask")


@pytest.mark.parametrize("level", [2, 3])
def test_a_hard_stop_in_a_very_long_gradient_is_in_its_place(level):
    flat = [RED_TO_BLUE | {"C0": color, "C1": color} for color in ([0, 0, 0], [1, 1, 1])]
    shading = gradient(2, [-9_900, 0, 10_100, 0], STITCHED | {"Functions": flat, "Bounds": [0.5002]})
    job, _ = converted(one_page("/S sh", resources={"Shading": {"S": shading}}), level)
    assert ghostscript.ink_box(ghostscript.printed(job)[0])[2] == pytest.approx(104, abs=1)


def test_a_mesh_of_very_many_triangles_is_rendered_at_level_2():
    vertices = [value for y in range(50) for x in range(50) for value in (4 * x, 4 * y, 255, 0, 5 * x)]
    job, report = converted(
        one_page("/S sh", resources={"Shading": {"S": mesh(5, vertices, VerticesPerRow=50)}})
    )
    assert report.pages[0].reason == "a fine mesh shading"
    assert near(ghostscript.color_at(ghostscript.printed(job, level=2)[0], 100, 100), (255, 0, 125), 8)


def test_a_cell_far_larger_than_its_step_is_not_left_to_the_printer():
    cell = stream("0 0 9 9 re f", PaintType=1, **CELL | {"BBox": [0, 0, 2_000, 2_000]})
    _, report = converted(one_page("/Pattern cs /P scn 0 0 40 40 re f", resources={"Pattern": {"P": cell}}))
    assert report.pages[0].route == "patched"


def test_a_function_is_never_run_by_the_printer():
    space = ["/Separation", "/Spot", "/DeviceGray", calculator("{(HACKED) print flush}", 1, 1)]
    job, report = converted(one_page("/C cs 1 scn 0 0 99 99 re f", resources={"ColorSpace": {"C": space}}))
    assert "HACKED" not in ghostscript.run(job)[1]
    assert report.pages[0].reason == "a malformed calculator function"


@pytest.mark.parametrize("level", [2, 3])
def test_colors_are_converted_in_place_as_when_the_page_is_written_again(level):
    spot = ["/Separation", "/Spot", "/DeviceCMYK", RED_TO_BLUE | {"C0": [0] * 4, "C1": [0, 1, 1, 0]}]
    resources = {
        "ColorSpace": {"Rgb": COLORS["ICCBased"][0], "kq": spot},
        "ExtGState": {"sc": {"LW": 9}},
        "XObject": {"X": form("150 150 30 30 re f")},
    }
    content = (
        "/Rgb cs 0.2 0.2 1 scn 0 0 40 40 re f q /kq cs 40 0 40 40 re f 0.5\nsc /X Do "
        "0 g 0 1 0 sc 80 0 40 40 re f Q 1 .2 .2 sc /sc gs /kq CS .7 SCN 20 60 40 40 re B "
        "BT /F1 40 Tf 9 120 Td (1 sc) Tj .2 1 .2 sc (q) Tj ET"
    )
    job, report = converted(
        document(*(page(start + content, resources=resources) for start in ("", "x "))), level
    )
    assert [entry.reason for entry in report.pages] == [
        "colours to convert",
        "an irregular operator at byte 0",
    ]
    in_place, rewritten = ghostscript.printed(job, level=level)
    assert near(ghostscript.color_at(in_place, 20, 20), (124, 124, 255))
    assert ghostscript.differing(in_place, rewritten, 3) == 0


def test_copies_of_a_function_are_told_from_functions_that_differ():
    def shading(data):
        function = stream(data, FunctionType=0, Domain=[0, 1], Range=[0, 1], Size=[2], BitsPerSample=8)
        return {"ShadingType": 2, "ColorSpace": "/DeviceGray", "Coords": [0, 0, 200, 0], "Function": function}

    shadings = {"A": shading(b"\x20\x20"), "B": shading(b"\xa0\xa0"), "C": shading(b"\x20\x20")}
    content = "/A sh 0 0 200 120 re W n /B sh 0 0 200 60 re W n /C sh"
    (picture,) = ghostscript.printed(converted(one_page(content, resources={"Shading": shadings}))[0])
    assert [ghostscript.color_at(picture, 100, y)[0] for y in (150, 90, 30)] == [32, 160, 32]
