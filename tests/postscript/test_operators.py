"""Every operator prints as a viewer draws it, by the direct and by the rewritten route."""

import pytest

from tests.support.gallery import Gallery, converted
from tests.support.ghostscript import differing, ink, ink_box, printed
from tests.support.pdfs import form, one_page, page, standard_font, stream

STAR = "100 190 m 40 20 l 190 130 l 10 130 l 160 20 l"
WORDS = "BT /F1 24 Tf 20 150 Td %s (A b c) Tj 0 -40 Td [(W) 120 (a) -900 (ve s)] TJ ET"
GLYPHS = {
    "Type": "/Font",
    "Subtype": "/Type3",
    "FontBBox": [0, 0, 100, 100],
    "FontMatrix": [0.01, 0, 0, 0.01, 0, 0],
    "Encoding": {"Differences": [97, "/shape", "/colored", "/bitmap", "/nested"]},
    "FirstChar": 97,
    "LastChar": 100,
    "Widths": [110, 120, 100, 100],
    "Resources": {"XObject": {"Dot": form("20 20 50 50 re f")}},
    "CharProcs": {
        "shape": stream("110 0 0 0 100 100 d1 0 1 0 rg 0 0 m 100 0 l 50 100 l f"),
        "colored": stream("120 0 d0 0 0 1 rg 0 0 100 50 re f"),
        "bitmap": stream("100 0 0 0 80 80 d1 q 80 0 0 80 0 0 cm BI /W 8/H 2/IM true ID \x0f\xf0 EI Q"),
        "nested": stream("100 0 0 0 100 100 d1 /Dot Do"),
    },
}
RESOURCES = {
    "Font": {
        "F1": standard_font(),
        "F2": standard_font("Times-Bold", Encoding={"Differences": [65, "/Z", "/eacute"]}),
        "T3": GLYPHS,
        "A B": standard_font("Courier"),
    },
    "ExtGState": {"Thick": {"LW": 9, "LC": 1, "LJ": 1, "ML": 2, "D": [[14, 12], 3], "SA": True}},
    "XObject": {
        "Box": form("0 0 80 80 re B", BBox=[0, 0, 60, 70], Matrix=[1, 0.2, 0, 1, 10, 10]),
        "Leaky": form("q q 1 0 0 rg 2 0 0 2 0 0 cm 0 0 20 20 re f"),
        "Greedy": form("Q Q 50 50 20 20 re f"),
    },
    "Properties": {"P": {"Lang": "en"}},
}
REGULAR = {
    "fill rules": f"q .5 0 0 .5 0 0 cm {STAR} f Q .5 0 0 .5 100 100 cm {STAR} f*",
    "fill and stroke": f"1 0 0 rg 0 0 1 RG 5 w q .5 0 0 .5 0 0 cm {STAR} b Q .5 0 0 .5 100 100 cm {STAR} B*",
    "curves": "4 w 10 10 m 50 190 100 190 120 50 c 150 10 190 100 v 190 190 60 170 y s",
    "line styles": (
        "12 w 1 J 2 j [30 20] 5 d 20 20 m 100 170 l 180 20 l S [] 0 d 0 j 1.1 M 60 20 m 100 80 l 140 20 l S"
    ),
    "parameters": "/Thick gs 20 20 m 100 170 l 180 20 l S",
    "clips": f"q {STAR} W* n 0 0 200 100 re f Q 150 150 30 30 re W n .5 g 0 0 200 200 re f",
    "device colours": ".3 g 0 0 60 60 re f 0 .5 1 rg 70 0 60 60 re f 0 1 1 0 k 140 0 60 60 re f 9 w "
    "1 0 0 0 K 20 90 50 50 re S /DeviceRGB cs 0 1 0 sc /DeviceGray CS .5 SCN 110 90 50 50 re B",
    "saved colours": "1 0 0 rg 0 1 0 RG 8 w q 0 0 1 rg 0 G 10 10 50 50 re B Q 100 100 50 50 re B",
    "character spacing": WORDS % "7 Tc",
    "word spacing": WORDS % "25 Tw",
    "horizontal scaling": WORDS % "150 Tz 2 Tc 5 Tw",
    "rise": WORDS % "(x) Tj 14 Ts",
    "leading": (
        "BT /F1 20 Tf 30 TL 20 170 Td (one) Tj T* (two) Tj (three) ' 9 3 (f o "
        'u r) " 9 -35 TD (five) Tj T* (6) Tj ET'
    ),
    "text matrix": (
        "BT /F1 1 Tf 20 10 -10 20 40 30 Tm (Slant) Tj 0 2 Td <4869> Tj -30 0 0 30 190 150 Tm (Back) Tj ET"
    ),
    "differences": "BT /F2 50 Tf 20 80 Td (ABC\\051\\\n(x)) Tj ET",
    "escaped name": "BT /A#20B 30 Tf 20 80 Td (mono) Tj ET",
    "saved font": "/F2 40 Tf q BT /F1 20 Tf 20 20 Td (small) Tj ET Q BT 20 90 Td (XYW) Tj ET",
    **{
        f"rendering mode {mode}": "1 0 0 rg 0 0 1 RG 2 w q BT /F1 70 Tf 3 Tc "
        f"{mode} Tr 10 100 Td (LT) Tj (H) Tj ET 0 1 0 rg 0 110 200 4 re f Q 0 0 30 30 re f"
        for mode in range(8)
    },
    "type 3 glyphs": "1 0 0 rg BT /T3 35 Tf 10 80 Td (abcd) Tj 0 50 Td 9 Tc (da) Tj ET",
    "form": "0 1 0 rg 5 w /Box Do 1 0 0 1 90 90 cm /Box Do",
    "marked content": (
        "/Span <</MCID 1 /Alt (a (b) c) /X [1 /a]>> BDC 0 0 90 90 re f EMC /T /P DP /T MP BX EX % note\n"
    ),
    "surplus Q": "Q Q 1 0 0 rg 0 0 90 90 re f q q",
    "singular matrix": (
        "0 0 50 50 re f q 0 0 0 0 0 0 cm 0 0 200 200 re B BT /F1 9 Tf (x) Tj ET Q 90 90 50 50 re f"
    ),
    "text of no size": "0 0 50 50 re f BT /F1 0 Tf 90 90 Td (x) Tj /F1 9 Tf 0 0 0 0 9 9 Tm (y) Tj ET",
    "dash of zeros": "9 w [0 0] 0 d 10 100 m 190 100 l S",
}
# What a printer would stop at, or scan otherwise than a viewer does; and a clean stream that means the same.
IRREGULAR = {
    "line without a start": ("20 20 l 180 20 l 100 180 l f", "20 20 m 180 20 l 100 180 l f"),
    "surplus operands": ("7 8 1 0 0 rg 5 10 10 90 90 re f", "1 0 0 rg 10 10 90 90 re f"),
    "missing operands": ("1 0 rg 5 cm 10 10 90 90 re f", "10 10 90 90 re f"),
    "unknown operators": ("showpage 1 2 quit { } 10 10 90 90 re f", "10 10 90 90 re f"),
    "odd numbers": ("--10 1.2.3 90-5 90 re 1e-9 g f", "-10 1.2 90 90 re f"),
    "missing spaces": ("q1 0 0 1 9 9cm 0 0 90 90re fQ", "9 9 90 90 re f"),
    "clip with paint": (
        "9 w 20 20 90 90 re W S 1 0 0 rg 60 60 99 99 re f",
        "9 w 20 20 90 90 re S 1 0 0 rg 60 60 50 50 re f",
    ),
    "clip without a path": ("W n 10 10 90 90 re f", "10 10 90 90 re f"),
    "path inside text": (
        "BT /F1 30 Tf 20 90 Td (ab) Tj q 0 0 50 50 re f Q (cd) Tj ET",
        "0 0 50 50 re f BT /F1 30 Tf 20 90 Td (abcd) Tj ET",
    ),
    "text outside text": ("/F1 30 Tf 20 90 Td (ab) Tj", "BT /F1 30 Tf 20 90 Td (ab) Tj ET"),
    "operator in an array": (
        "BT /F1 30 Tf 20 90 Td [(a) 0 Tc (b)] TJ ET",
        "BT /F1 30 Tf 20 90 Td (ab) Tj ET",
    ),
    "long array": (
        "BT /F1 30 Tf 20 90 Td [%s(b)] TJ ET" % ("(a)556" * 600),
        "BT /F1 30 Tf 20 90 Td [(a)556(b)] TJ ET",
    ),
    "missing font": ("BT /Gone 30 Tf 20 90 Td (ab) Tj ET", "BT /F1 30 Tf 20 90 Td (ab) Tj ET"),
    "deep nesting": ("q " * 300 + "10 10 90 90 re f", "10 10 90 90 re f"),
    "form that takes the font": ("/F2 50 Tf /Plain Do", "BT /F2 50 Tf 20 90 Td (AB) Tj ET"),
    "unbalanced forms": (
        "junk q 1 0 0 1 40 0 cm /Leaky Do /Greedy Do 0 100 20 20 re f Q",
        "90 50 20 20 re 40 100 20 20 re f 1 0 0 rg 40 0 40 40 re f",
    ),
}
RESOURCES["XObject"]["Plain"] = form("BT 20 90 Td (AB) Tj ET")

DIRECT = Gallery({name: page(content, resources=RESOURCES) for name, content in REGULAR.items()})
REWRITTEN = Gallery({name: page(f"junk {content}", resources=RESOURCES) for name, content in REGULAR.items()})
ODD, MEANT = (
    Gallery({name: page(pair[which], resources=RESOURCES) for name, pair in IRREGULAR.items()})
    for which in (0, 1)
)


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("name", REGULAR)
def test_regular_content_goes_direct(name, level):
    assert DIRECT.route(name, level) == "direct"
    DIRECT.check(name, level)


@pytest.mark.parametrize("name", REGULAR)
def test_rewriting_draws_the_same(name):
    assert REWRITTEN.route(name, 2) == "rewritten"
    assert differing(REWRITTEN.printed(name, 2), DIRECT.printed(name, 2), tolerance=0) == 0


@pytest.mark.parametrize("name", IRREGULAR)
def test_irregular_content_is_rewritten_to_what_it_means(name):
    assert (ODD.route(name, 2), MEANT.route(name, 2)) == ("rewritten", "direct")
    assert ink(MEANT.printed(name, 2)) > 100
    assert differing(ODD.printed(name, 2), MEANT.printed(name, 2), tolerance=0) == 0


def test_stray_restores_in_a_direct_form_do_not_reach_its_caller():
    gallery = Gallery({"": page("q 1 0 0 1 100 0 cm /Greedy Do 0 0 20 20 re f Q", resources=RESOURCES)})
    assert gallery.route("", 2) == "direct"
    assert ink_box(gallery.printed("", 2))[0] == pytest.approx(200, abs=1)


@pytest.mark.parametrize(
    "rule", ["0.72 w 0 {y} m 200 {y} l S", "0 {y} 200 0.72 re f", "200 {y} -200 -0.72 re f"]
)
def test_a_thin_rule_has_its_true_weight_wherever_it_lies(rule):
    job, _ = converted(one_page(" ".join(rule.format(y=10 + n * 10.03) for n in range(16))))
    (sheet,) = printed(job, dpi=300)
    assert ink(sheet.crop((100, 0, 101, sheet.height))) == pytest.approx(16 * 3, abs=1)


@pytest.mark.parametrize(
    "content",
    [
        "-999999999 -999999999 999999999 999999999 re f",
        "999 0 0 999 0 0 cm 0 0 m -999999 0 l -999999 -999999 9 -999999 0 -999999 c f",
    ],
)
def test_coordinates_out_of_the_printers_range(content):
    job, _ = converted(one_page(f"1 0 0 1 100 100 cm {content}"))
    assert ink_box(printed(job)[0]) == pytest.approx((0, 100, 100, 200), abs=1)
