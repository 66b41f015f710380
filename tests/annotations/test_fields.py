"""Generated form fields and free text have the right glyphs, in the right places and colours."""

import random

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from spooler.conversion.documents import open_printable
from spooler.model.report import Report
from spooler.model.settings import Limits
from tests.support import ghostscript
from tests.support.gallery import converted
from tests.support.pdfs import document, form, page, standard_font

RED, GREEN, BLUE, BLACK, PAPER = (255, 0, 0), (0, 255, 0), (0, 0, 255), (0, 0, 0), (255, 255, 255)
LOOK = {"BC": [1, 0, 0], "BG": [0, 1, 0]}
RADIO, PUSH, COMB, MULTILINE = 1 << 15, 1 << 16, 1 << 24, 1 << 12


def field(**entries):
    return {"Subtype": "/Widget", "FT": "/Tx", "Rect": [20, 80, 180, 120], "F": 4, **entries}


def filled(*pages, need=True):
    """The job and the report for pages that are each one annotation or a list of them."""
    resources = {"Font": {"Helv": standard_font(Encoding="/WinAnsiEncoding")}}
    lists = [each if isinstance(each, list) else [each] for each in pages]
    fields = [each for annotations in lists for each in annotations]
    acroform = {"Fields": fields, "DA": b"/Helv 20 Tf 0 g", "DR": resources, "NeedAppearances": need}
    annotated = [page(Annots=annotations) for annotations in lists]
    return converted(document(*annotated, catalog={"AcroForm": acroform}))


def patch(x=0, width=160):
    return form(f"0 0 1 rg {x} 10 {width} 20 re f", BBox=[0, 0, 160, 40])


def button(**entries):
    return field(FT="/Btn", **{"MK": LOOK, "BS": {"W": 4}, **entries})


ICON = form("0 0 1 rg 5 5 10 10 re f", BBox=[5, 5, 15, 15])
COVER = {"Subtype": "/Square", "Rect": [0, 0, 200, 200], "F": 4, "IC": [0, 0, 0]}

# The annotations of a page, and the colours at some points of it.
COLORS = {
    "box without a stream for Off": (
        button(AP={"N": {"Yes": {}}}, AS="/Off"),
        {(22, 100): RED, (100, 100): GREEN},
    ),
    "stored mark without a frame": (
        button(AP={"N": {"Yes": patch(90, 20)}}, AS="/Yes"),
        {(22, 100): RED, (60, 100): GREEN, (120, 100): BLUE},
    ),
    "stored states": (
        button(AP={"N": {"Yes": patch(90, 20), "Off": patch()}}, AS="/Yes"),
        {(22, 100): PAPER, (120, 100): BLUE},
    ),
    "stale push button": (button(Ff=PUSH, AP={"N": patch()}), {(22, 100): RED, (100, 100): GREEN}),
    "push button with nothing newer": (button(Ff=PUSH, AP={"N": patch()}, MK={}), {(100, 100): BLUE}),
    "icon": (button(Ff=PUSH, MK={"I": ICON, "TP": 1}), {(82, 118): BLUE, (78, 100): PAPER}),
    "icon at the left": (
        button(Ff=PUSH, MK={"I": ICON, "TP": 1, "IF": {"A": [0, 0], "SW": "/N"}}),
        {(25, 85): BLUE, (35, 85): PAPER},
    ),
    "round radio button": (
        button(Ff=RADIO, AS="/On"),
        {(82, 100): RED, (87, 100): GREEN, (100, 100): BLACK, (22, 100): PAPER},
    ),
    "square radio button": (button(Ff=RADIO, AS="/Off", MK=LOOK | {"CA": "n"}), {(22, 100): RED}),
    "radio button that the group's value names": (
        button(Ff=RADIO, Parent={"V": "/A"}, AP={"N": {"A": {}}}),
        {(100, 100): BLACK},
    ),
    "its neighbour": (button(Ff=RADIO, Parent={"V": "/A"}, AP={"N": {"B": {}}}), {(100, 100): GREEN}),
    "beveled": (field(MK=LOOK, BS={"S": "/B", "W": 4}), {(26, 100): PAPER, (174, 100): (0, 128, 0)}),
    "inset": (field(MK=LOOK, BS={"S": "/I", "W": 4}), {(26, 100): (128,) * 3, (174, 100): (191,) * 3}),
    "underlined": (field(MK=LOOK, BS={"S": "/U", "W": 4}), {(100, 82): RED, (100, 118): GREEN}),
    "comb": (field(MK=LOOK, BS={"W": 4}, Ff=COMB, MaxLen=4), {(60, 100): RED, (80, 100): GREEN}),
    "row chosen by its index": (
        field(FT="/Ch", Opt=["a", "b", "c"], I=[2], TI=1),
        {(150, 110): PAPER, (150, 90): (153, 191, 217)},
    ),
    "field above a later annotation": ([field(MK=LOOK), COVER], {(100, 100): GREEN, (100, 50): BLACK}),
}


def note(text, **entries):
    return field(Subtype="/FreeText", Contents=text, DA=b"/Helv 20 Tf", BS={"W": 0}, **entries)


def stored(text):
    fonts = {"Font": {"F": standard_font()}}
    return {"N": form(f"BT /F 20 Tf 2 9 Td ({text}) Tj ET", BBox=[0, 0, 160, 40], Resources=fonts)}


def left_to_right(text):
    """A value whose characters stand exactly in this order, by Unicode's override."""
    return field(V=f"\u202d{text}\u202c")


# An annotation, and another that must have the same ink. Presentation forms spell out Arabic's joined shapes.
ALIKE = {
    "Arabic joins": (field(V="سلم"), left_to_right("\ufee2\ufee0\ufeb3")),
    "Arabic digits": (field(V="د ١٢٣"), left_to_right("١٢٣ د")),
    "brackets": (field(V="אב b(s) (גד)"), left_to_right("(דג) b(s) בא")),
    "free text": (note("سلم ١٢"), left_to_right("١٢ \ufee2\ufee0\ufeb3")),
    "stale value in another script": (field(V="Жук", AP=stored("Old")), field(V="Жук")),
    "undefined standard font": (
        field(V="Bold", DA=b"/HeBo 20 Tf"),
        field(V="Bold", DA=b"/B 20 Tf", DR={"Font": {"B": standard_font("Helvetica-Bold")}}),
    ),
    "number": (field(V=42), field(V="42")),
}
PLACED = {
    "plain": field(V="H"),
    "indented": field(V="  H", Ff=MULTILINE),
    "comb to the right": field(V="H", Ff=COMB, MaxLen=4, Q=2),
    "turned": field(V="H", MK={"R": 90}),
    "turned note": note("H", Rotate=180),
}


@pytest.fixture(scope="module")
def sheets():
    pages = {name: case[0] for name, case in COLORS.items()} | PLACED
    pages |= {(name, side): pair[side] for name, pair in ALIKE.items() for side in (0, 1)}
    job, report = filled(*pages.values())
    assert not report.warnings
    assert not report.missing_glyphs
    return dict(zip(pages, ghostscript.printed(job), strict=True))


@pytest.mark.parametrize("name", COLORS)
def test_frames_and_buttons(sheets, name):
    for point, color in COLORS[name][1].items():
        assert ghostscript.color_at(sheets[name], *point) == pytest.approx(color, abs=2), point


@pytest.mark.parametrize("name", ALIKE)
def test_glyphs_and_their_order(sheets, name):
    first, second = sheets[name, 0], sheets[name, 1]
    (left, top, _, _), box = ghostscript.ink_box(first), ghostscript.ink_box(second)
    size = box[2] - box[0] + 4, box[3] - box[1] + 4
    first = first.crop((left, top, left + size[0], top + size[1]))
    second = second.crop((*box[:2], box[0] + size[0], box[1] + size[1]))
    assert ghostscript.ink(first) > 50
    assert ghostscript.differing(first, second) == 0


@pytest.mark.parametrize(
    ("name", "box"),
    [
        ("plain", (23.5, 93, 35, 107)),  # where Acrobat puts it
        ("indented", (34.5, 85, 46, 99)),
        ("comb to the right", (154, 93, 166, 107)),
        ("turned", (93, 105, 107, 116.5)),
        ("turned note", (167, 102, 178.5, 116.5)),
    ],
)
def test_where_a_letter_stands(sheets, name, box):
    assert ghostscript.ink_box(sheets[name]) == pytest.approx(box, abs=1.1)


def test_a_form_that_is_up_to_date_prints_as_it_is_stored():
    names = ("stale push button", "stored mark without a frame")
    job, _ = filled(*(COLORS[name][0] for name in names), need=False)
    for sheet in ghostscript.printed(job):
        assert ghostscript.color_at(sheet, 120, 100) == BLUE
        assert ghostscript.color_at(sheet, 100, 82) == PAPER


def test_an_indic_vowel_sign_goes_before_its_consonant_also_in_a_comb(tmp_path, monkeypatch):
    def bar(height):
        pen = TTGlyphPen(None)
        pen.moveTo((0, 0))
        for point in ((0, height), (400, height), (400, 0)):
            pen.lineTo(point)
        pen.closePath()
        return pen.glyph()

    heights = {".notdef": 10, "ka": 300, "i": 800}
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(heights))
    builder.setupCharacterMap({ord("क"): "ka", ord("ि"): "i"})
    builder.setupGlyf({name: bar(height) for name, height in heights.items()})
    builder.setupHorizontalMetrics(dict.fromkeys(heights, (500, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Bars", "styleName": "Regular", "psName": "Bars"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "bars.ttf")
    config = tmp_path / "fonts.conf"
    config.write_text(f"<fontconfig><dir>{tmp_path}</dir><cachedir>{tmp_path}/cache</cachedir></fontconfig>")
    with monkeypatch.context() as patched:
        patched.setenv("FONTCONFIG_FILE", str(config))
        job, report = filled(field(V="कि"), field(V="कि", Ff=COMB, MaxLen=2))
    assert [each.substitute for each in report.substitutions] == ["Bars"]
    for sheet in ghostscript.printed(job):
        columns = (np.asarray(sheet.crop(ghostscript.ink_box(sheet)).convert("L")) < 128).sum(axis=0)
        assert (len(columns), columns[2], columns[-3]) == pytest.approx((18, 16, 6), abs=1)


def test_a_character_that_no_font_has_is_reported():
    assert filled(field(V="a\U0010fff0"))[1].missing_glyphs
    job, report = filled(field(V="a\U0010fff0", AP=stored("Old")))
    assert "Old" in ghostscript.run(job, device="txtwrite")[1]
    assert "earlier value" in report.warnings[0]


def test_the_fields_of_a_page_share_one_host_font():
    one, many = (len(filled([field(V="سلم") for _ in range(count)])[0]) for count in (1, 11))
    assert many - one < 10 * 600


def test_odd_entries_raise_no_fault():
    rng = random.Random(1)
    odd = [
        0,
        -3,
        1e-9,
        90,
        1 << 40,
        "/B",
        "/Off",
        "",
        "\u200d(א\u064e\n\u202e1",
        [],
        [0.5],
        [[], 2],
        {},
        ICON,
    ]
    rectangles = [[20, 80, 180, 120], [5, 5, 6, 6], [5, 5, 5, 90]]

    def some(keys):
        return {key: rng.choice(odd) for key in keys.split() if rng.random() < 0.6}

    widgets = [
        field(
            Subtype=rng.choice(["/Widget"] * 4 + ["/FreeText"]),
            FT=rng.choice(["/Tx", "/Ch", "/Btn"]),
            Ff=rng.choice([0, RADIO, PUSH, COMB, MULTILINE, 1 << 17]),
            Rect=rng.choice(rectangles),
            MK=some("BC BG R CA I IF") | {"TP": rng.randrange(8)},
            BS=some("S W D"),
            **some("V AS Q MaxLen Opt I TI DA DR Contents Rotate"),
        )
        for _ in range(400)
    ]
    assert not [warning for warning in filled(widgets)[1].warnings if "broken" in warning]


def test_the_generated_fields_of_a_page_are_one_layer_in_which_each_keeps_its_place_and_state():
    other = form("0 1 0 rg 5 5 10 10 re f", BBox=[5, 5, 15, 15])
    fields = [
        button(Rect=[0, 0, 40, 40], Ff=PUSH, MK={"I": ICON, "TP": 1}),
        field(Rect=[50, 0, 90, 40], MK={"R": 90, "BC": [1, 0, 0]}, BS={"W": 60}),
        button(Rect=[100, 0, 140, 40], Ff=PUSH, MK={"I": other, "TP": 1}),
        button(Rect=[150, 0, 190, 40], Ff=RADIO, AS="/On"),
    ]
    data = document(page(Annots=fields), catalog={"AcroForm": {"Fields": fields, "NeedAppearances": True}})
    with open_printable(data, limits=Limits(), report=Report()) as opened:
        assert len(opened.page(0).layers) == 2
    expected = {(20, 20): BLUE, (70, 20): RED, (95, 20): PAPER, (120, 20): GREEN, (170, 20): BLACK}
    (sheet,) = ghostscript.printed(converted(data)[0])
    assert {point: ghostscript.color_at(sheet, *point) for point in expected} == expected
