"""Jobs stay within a printer's memory, and the typical limits of the PostScript Reference (appendix B)."""

import math
import re
from functools import cache

import numpy as np
import pytest

from tests.support import ghostscript
from tests.support.gallery import converted, viewed
from tests.support.pdfs import form, one_page, standard_font, stream

# Ghostscript has none of these limits, so the operators are made to measure what they are given.
GAUGES = b"""
true setglobal /Most 5 dict def false setglobal
/Gauge { Most 2 index known { Most 2 index get 2 copy lt { exch } if pop } if Most 3 1 roll put } bind def
/Level 0 def
/gsave { gsave userdict /Level Level 1 add put /gsave Level Gauge } bind def
/grestore { grestore userdict /Level Level 1 sub put } bind def
/Points { /clip 0 { pop pop 1 add } dup { 6 { pop } repeat 3 add } { } pathforall Gauge } bind def
/clip { Points clip } bind def /eoclip { Points eoclip } bind def
/restore { 1 vmreclaim /memory vmstatus pop exch pop Empty sub Gauge restore } bind def
1 vmreclaim /Empty vmstatus pop exch pop def
"""
PROCEDURES = b"""
/Longest { dup type /arraytype eq {
  dup xcheck { /procedure 1 index length Gauge { Longest } forall } { pop } ifelse
} { pop } ifelse } def
Spooler {
  exch 20 string dup 3 1 roll cvs pop dup 0 get 82 eq exch 1 get 58 lt and { Longest } { pop } ifelse
} forall
"""


def measured(job, level=2):
    report = b"\nMost { exch 20 string cvs print ( ) print = } forall\n"
    sheets, said = ghostscript.run(GAUGES + job + PROCEDURES + report, level=level, dpi=144)
    assert "Error" not in said, said
    return sheets, {name: int(value) for name, value in re.findall(r"(\w+) (\d+)", said)}


@cache
def idle():
    """The memory that Ghostscript uses for an empty page, most of which is the page's pixels."""
    return measured(converted(one_page())[0])[1]["memory"]


def check(pdf, level=2, pixels=20, **settings):
    """Compare the printed page with Ghostscript's own picture of it. Gives the measures and the route."""
    job, report = converted(pdf, level, **settings)
    sheets, most = measured(job, level)
    (expected,) = viewed(pdf)
    assert ghostscript.ink(expected) > 500
    assert all(ghostscript.differing(sheet, expected) <= pixels for sheet in sheets)
    return most, report.pages[0]


@pytest.mark.parametrize(("forms", "each"), [(35, 0), (4, 12)])
def test_gsave_stays_within_31_levels_across_forms(forms, each):
    inner = form("0 0 1 rg 0 0 40 40 re f BT /F1 30 Tf 2 Tr 0 50 Td (Deep) Tj ET")
    for _ in range(forms):
        content = "q " * each + "1 0 0 1 2 2 cm /X Do " + "Q " * each + "0 0 3 3 re f"
        inner = form(content, Resources={"XObject": {"X": inner}})
    most, route = check(one_page("/X Do", resources={"XObject": {"X": inner}}), pixels=60)
    assert most["gsave"] <= 28 and (route.route, route.reason) == ("rewritten", "deeply nested forms")


def test_a_page_that_is_kept_has_no_long_procedure():
    forms = {f"X{n}": form(f"{n % 20 * 10} {n // 20 * 5} 6 3 re f") for n in range(700)}
    pdf = one_page(" ".join(f"/{name} Do" for name in forms), resources={"XObject": forms})
    most, route = check(pdf, options={"copies": 2})
    assert 20 < most["procedure"] <= 200 and route.route == "direct"


def star(points):
    corners = [(60 + 30 * (n % 2), 2 * math.pi * n / points) for n in range(points)]
    path = " ".join(f"{100 + r * math.cos(a):.3f} {100 + r * math.sin(a):.3f} l" for r, a in corners)
    return path.replace(" l", " m", 1)


@pytest.mark.parametrize("fill", ["0 0 200 200 re f", "/X Do"])
@pytest.mark.parametrize(("points", "route"), [(1400, "direct"), (3000, "patched")])
def test_a_clip_of_too_many_points_is_rendered(points, route, fill):
    content = f"q {star(points)} W n {fill} Q"
    job, report = converted(one_page(content, resources={"XObject": {"X": form("0 0 200 200 re f")}}))
    (sheet,), most = measured(job)
    assert most.get("clip", 0) <= 1500 and report.pages[0].route == route
    assert ghostscript.ink_box(sheet) == pytest.approx((20, 20, 380, 380), abs=5)


def test_the_clip_that_stands_for_a_mask_has_few_points():
    random = np.random.default_rng(3)
    bits = np.packbits(np.tile([[0, 1], [1, 1]], (4, 400)), axis=1).tobytes()
    mask = stream(bits, Subtype="/Image", Width=800, Height=8, ImageMask=True)
    picture = stream(
        random.bytes(192),
        Subtype="/Image",
        Width=8,
        Height=8,
        BitsPerComponent=8,
        ColorSpace="/DeviceRGB",
        Mask=mask,
    )
    pdf = one_page("800 0 0 80 0 0 cm /I Do", (800, 80), {"XObject": {"I": picture}})
    most, route = check(pdf)
    assert 1000 < most["clip"] <= 1500 and route.route == "direct"


def photo_pattern(seed, side):
    data = np.random.default_rng(seed).bytes(side * side // 2)
    picture = stream(
        data, Subtype="/Image", Width=side, Height=side, BitsPerComponent=4, ColorSpace="/DeviceGray"
    )
    cell = {
        "PatternType": 1,
        "PaintType": 1,
        "TilingType": 1,
        "BBox": [0, 0, 200, 200],
        "XStep": 200,
        "YStep": 200,
    }
    return stream("200 0 0 200 0 0 cm /I Do", Resources={"XObject": {"I": picture}}, **cell)


def test_patterns_that_do_not_fit_together_are_loaded_in_turn():
    patterns = {f"P{n}": photo_pattern(n, 400) for n in range(16)}
    fills = " ".join(f"/P{n} scn {n % 4 * 50} {n // 4 * 50} 45 45 re f" for n in range(16))
    most, route = check(one_page(f"/Pattern cs {fills}", resources={"Pattern": patterns}), memory=800_000)
    assert most["memory"] - idle() < 800_000 and route.route == "rewritten" and "memory" in route.reason


def test_a_font_whose_glyphs_do_not_fit_together_is_loaded_in_parts():
    system = {"Registry": "Adobe", "Ordering": "GB1", "Supplement": 2}
    descendant = {"Subtype": "/CIDFontType2", "BaseFont": "/SimSun", "CIDSystemInfo": system}
    font = {"Subtype": "/Type0", "Encoding": "/UniGB-UCS2-H", "DescendantFonts": [descendant]}
    rows = ("".join(f"{0x4E00 + 40 * row + n:04X}" for n in range(40)) for row in range(40))
    content = "BT /F1 5 Tf 5 TL 0 200 Td " + " ".join(f"<{row}> '" for row in rows) + " ET"
    pdf = one_page(content, resources={"Font": {"F1": font}})
    (roomy, _), (cramped, report) = (converted(pdf, memory=memory) for memory in (20_000_000, 600_000))
    ((expected,), ample), ((sheet,), most) = measured(roomy), measured(cramped)
    assert most["memory"] - idle() < 600_000 < ample["memory"] - idle()
    assert report.pages[0].route == "rewritten"
    assert ghostscript.ink(expected) > 10_000 and ghostscript.differing(sheet, expected) == 0


def test_a_page_that_fits_in_no_other_way_is_sent_as_a_picture():
    pdf = one_page("BT /F1 30 Tf 9 90 Td (Text) Tj ET", resources={"Font": {"F1": standard_font("Carlito")}})
    job, report = converted(pdf, memory=1_000)
    assert report.pages[0].route == "raster" and ghostscript.ink(ghostscript.printed(job)[0]) > 100


def test_every_code_of_a_type_3_font_has_a_name_of_its_own():
    glyph = stream("900 0 0 0 800 800 d1 0 0 800 800 re f")
    font = {"Subtype": "/Type3", "CharProcs": {"T": glyph}, "Encoding": {"Differences": [1, "/T"]}}
    job, _ = converted(one_page("BT /F1 30 Tf 9 90 Td <01> Tj ET", resources={"Font": {"F1": font}}))
    names = b"256 dict 1 index /Encoding get { 1 index exch 0 put } forall length"
    count = b"/definefont { %s = definefont } bind def\n" % names
    assert ghostscript.run(count + job)[1].split() == ["256"]
