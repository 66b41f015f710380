"""A page whose clean stretches are passed on prints like the same page wholly interpreted."""

import random
import zlib

import numpy as np
import pytest

from spooler.graphics import interpreter, stretches
from spooler.postscript import translation_cache
from spooler.postscript.images import packing
from tests.support import ghostscript
from tests.support.gallery import converted, near, viewed
from tests.support.pdfs import document, form, one_page, page, standard_font, stream

TINT = {"FunctionType": 2, "Domain": [0, 1], "C0": [1, 1, 1], "C1": [0, 0.4, 0.9], "N": 1}
LAYER = {"Type": "/OCG", "Name": "hidden"}
CATALOG = {"OCProperties": {"OCGs": [LAYER], "D": {"OFF": [LAYER]}}}
CELL = {"PatternType": 1, "PaintType": 1, "TilingType": 1, "BBox": [0, 0, 9, 9], "XStep": 9, "YStep": 9}
RESOURCES = {
    "Font": {"F1": standard_font(), "q": standard_font("Courier")},
    "ExtGState": {
        "Half": {"ca": 0.5, "CA": 0.5},
        "HalfFill": {"ca": 0.5},
        "Full": {"ca": 1, "CA": 1, "BM": "/Normal"},
        "Wide": {"LW": 5},
        "Dashed": {"D": [[4, 3], 0]},
        "Difference": {"BM": "/Difference"},
    },
    "ColorSpace": {"Ink": ["/Separation", "/Sky", "/DeviceRGB", TINT]},
    "Pattern": {"Tile": stream("0 0.6 0 rg 0 0 5 5 re f", Resources={}, **CELL)},
    "Properties": {"Off": LAYER},
    "XObject": {"Dot": form("-3 -3 m 3 -3 l 0 3 l b", BBox=[-50, -50, 50, 50], Resources={})},
}
INLINE_IMAGE = "q 20 0 0 20 90 90 cm BI /W 2 /H 2 /BPC 8 /CS /G ID \x28\x80\x25\xc0 EI Q"
# In these, X is a coordinate, D a short distance and C a colour's component.
OBJECTS = [
    *("X X m X X l S", "X X D D re f", "X X m X X X X v X X X X y s", "X X D D re X X D D re B*"),
    *("q 1 0 0 1 X X cm /Dot Do Q", "q 0 1 -1 0 X X cm 0 0 m D 0 D D 0 D c f Q", "X X m X X l n"),
    *("BT X X Td (a \\) % (Q) q) Tj T* [<4142> -300 (f)] TJ ET", "BT C g X X Td 0 -9 TD (one) Tj (two) ' ET"),
]
SETTINGS = [
    *("C g", "C G", "C C C rg", "C C C RG", "C C C C k", "C w", "2 w", "[3 2] 0 d", "[] 0 d", "1 j", "1 J"),
    *("/Ink cs C scn", "/Ink CS C SCN", "/Wide gs", "/Dashed gs", "/Full gs", "1 0 0 1 D -5 cm"),
    *("0.98 0.1 -0.1 0.98 0 0 cm", "/F1 14 Tf", "/q 9 Tf", "C Tc", "12 TL", "1 Tr", "0 Tr", "90 Tz"),
    *("% Q (\n", "/Span <</On true /Text (f) /Hex <ABCD>>> BDC EMC"),
]
RARE = [
    *(INLINE_IMAGE, "nonsense", "1e0 w", "/Pattern cs /Tile scn", "/OC /Off BDC 0 0 200 200 re f EMC", "Q"),
    *(
        "q /Half gs C 0 1 rg X X 50 40 re f Q",
        "/Half gs X X 30 30 re f /Full gs",
        "q /HalfFill gs X X 9 9 re f Q",
    ),
    "q /Difference gs 1 g X X 60 60 re f Q",
]


def operations(choose, count, depth=0):
    for _ in range(count):
        chance = choose.random()
        if chance < 0.08 and depth < 3:
            yield choose.choice(["q", "q", "q X X 120 120 re W n", "q 0 0 m 200 X l X 200 l W* n"])
            yield from operations(choose, choose.randrange(12), depth + 1)
            yield "Q"
        elif chance < 0.13:
            yield choose.choice(RARE)
        elif chance < 0.16:
            yield f"/Ink cs {choose.choice(OBJECTS)} C scn"
        else:
            yield choose.choice(SETTINGS if chance < 0.55 else OBJECTS)


def random_page(seed):
    choose = random.Random(seed)
    ranges = {"X": (-10, 190), "D": (3, 20), "C": (0, 1)}
    words = " ".join(["/F1 11 Tf 9 TL", *operations(choose, 70)]).split(" ")
    content = " ".join(f"{choose.uniform(*ranges[w]):.2f}" if w in ranges else w for w in words)
    if seed % 3:
        return page(content, resources=RESOURCES)
    inner = form(content, Matrix=[0.9, 0, 0.1, 0.9, 5, 5], Resources=RESOURCES)
    return page("1 0 0 RG 3 w /Inner Do", resources={"XObject": {"Inner": inner}})


@pytest.fixture
def marks(monkeypatch):
    """The shapes that the interpreter makes marks of."""
    made, add = [], interpreter._Interpreter.add

    def recording(self, shape, state):
        made.append(type(shape).__name__)
        add(self, shape, state)

    monkeypatch.setattr(interpreter._Interpreter, "add", recording)
    return made


def test_random_pages_print_as_if_wholly_interpreted(monkeypatch, marks):
    pdf = document(*map(random_page, range(24)), catalog=CATALOG)
    monkeypatch.setattr(stretches, "SHORTEST", 10**9)
    expected = ghostscript.printed(converted(pdf, 2)[0], level=2)
    assert "Stretch" not in marks
    monkeypatch.setattr(stretches, "SHORTEST", 40)
    monkeypatch.setattr(stretches, "_WINDOWS", range(300, 1500))
    monkeypatch.setattr(stretches, "_FEW_CALLS", 2)
    monkeypatch.setattr(translation_cache, "_WORTH_NUMPY", 0)
    printed = ghostscript.printed(converted(pdf, 2)[0], level=2)
    assert marks.count("Stretch") > 100
    assert {at: n for at, n in enumerate(map(ghostscript.differing, printed, expected)) if n > 12} == {}


def scattered(template, count, seed=1):
    places = np.random.default_rng(seed).uniform(10, 190, (count, 2))
    return "\n".join(template.format(x=x, y=y, right=x + 2, top=y + 2) for x, y in places.round(1)) + "\n"


LINES = scattered("0.2 w {x} {y} m {right:.1f} {top:.1f} l S", 3000)
SPOT = "q /Half gs 1 0 0 rg 90 90 12 12 re f Q\n"


@pytest.mark.parametrize(
    "odd", [SPOT, INLINE_IMAGE, "nonsense", "q /Half gs BT /F1 9 Tf 90 90 Td (a) Tj ET Q", "/HalfFill gs"]
)
@pytest.mark.parametrize("layout", ["{odd} {lines}", "{lines} {odd} {lines}", "q {lines} {odd} Q"])
def test_one_odd_thing_leaves_the_rest_uninterpreted(odd, layout, marks):
    converted(one_page(layout.format(odd=odd, lines=LINES), resources=RESOURCES), 2)
    assert len(marks) < 200


@pytest.mark.parametrize(
    "marker", ["q 1 0 0 1 {x} {y} cm /Dot Do Q", "{x} {y} 6 6 re f", "q /Half gs {x} {y} 5 5 re B Q"]
)
def test_a_crowd_of_translucent_markers_is_patched_unread(marker, marks):
    label = "/Full gs 0 g BT /F1 20 Tf 10 220 Td (Label) Tj ET"
    content = f"/Half gs 0 0 1 rg 0 0 1 RG {scattered(marker, 3000)} {label}"
    pdf = one_page(content, size=(200, 250), resources=RESOURCES)
    job, report = converted(pdf, 2)
    assert report.pages[0].route == "patched"
    assert len(marks) < 200
    assert ghostscript.differing(ghostscript.printed(job, dpi=144)[0], viewed(pdf, "mupdf")[0], 70) < 300
    assert ghostscript.ink_box(ghostscript.printed(job, "-dFILTERIMAGE")[0])[3] < 35


def test_a_large_crowd_keeps_its_flat_colours_in_fewer_tones():
    dots = scattered("q 2 0 0 2 0 0 cm 1 0 0 1 {x} {y} cm 0 0 m 3 0 l 0 3 l f Q", 4000)
    pdf = one_page(f"/Half gs 0 0 1 rg {dots}", size=(400, 400), resources=RESOURCES)
    (sheet,) = ghostscript.printed(converted(pdf, 2)[0], dpi=300)
    colors = [color for _, color in sorted(sheet.getcolors(), reverse=True)]
    assert len(colors) <= 34
    assert colors[0] == (255, 255, 255)
    assert near(colors[1], (127, 127, 255), 1)


@pytest.mark.parametrize("ground", [255, 237])
def test_a_faint_marker_is_not_merged_with_the_background(ground):
    pixels = np.full((60, 60, 3), ground, np.uint8)
    pixels[0, :, 0], pixels[20:24] = range(60), (ground - 4, ground - 4, ground)
    samples = packing.pack_rendered(packing.as_picture(pixels), 3, packing.Loss.TONES)
    table = np.frombuffer(samples.palette, np.uint8).reshape(-1, 3)
    shown = table[np.frombuffer(zlib.decompress(samples.data), np.uint8)].reshape(pixels.shape)
    assert (shown[1:] == pixels[1:]).all() and len(set(shown[0, :, 0])) == 8


def test_cmyk_paint_of_a_stretch_takes_the_colour_of_a_patch_that_it_runs_into():
    bars = "".join(f"0 {y / 2} 200 0.5 re f\n" for y in range(400))
    pdf = one_page(f"1 0.2 0.9 0.1 k {bars} /Difference gs 0 g 80 80 40 40 re f", resources=RESOURCES)
    (sheet,) = ghostscript.printed(converted(pdf, 2)[0], "-dUseFastColor")  # whose CMYK is unlike PDFium's
    inside, beside, apart = (ghostscript.color_at(sheet, *at) for at in ((99, 99), (60, 99), (60, 30)))
    assert near(beside, inside, 2)
    assert not near(beside, apart, 2)


def test_text_in_stretches_shows_in_a_patch_beside_an_inline_image():
    text = "BT /F1 60 Tf 20 80 Td (Text) Tj ET"
    content = f"1 g 0 0 200 200 re f 0 g {INLINE_IMAGE} {LINES} {text} /Difference gs 1 g 0 0 200 200 re f"
    pdf = one_page(content, resources=RESOURCES)
    (sheet,) = ghostscript.printed(converted(pdf, 2)[0], dpi=144)
    assert ghostscript.differing(sheet, viewed(pdf, "mupdf")[0], 128) < 300


def test_translucent_markers_that_lie_apart_stay_vectors():
    content = "".join(f"{x} {y} 2 2 re f\n" for x in range(0, 200, 5) for y in range(0, 200, 5))
    _, report = converted(one_page(f"/Half gs {content}", resources=RESOURCES), 2)
    assert report.pages[0].route == "rewritten"


@pytest.mark.parametrize(
    "code", ["(RAN) print", "{(RAN) print} exec", "BT ((((a)))) Tj (RAN) print ET", "<(> (RAN) print %)\n"]
)
def test_code_between_stretches_never_runs(code):
    job, _ = converted(one_page(f"{LINES} {code} {LINES}"), 2)
    pages, said = ghostscript.run(job, level=2)
    assert said == ""
    assert ghostscript.ink(pages[0]) > 5000
