"""Annotations, form fields and optional content print as their flags and states say."""

import pytest

from tests.support import ghostscript
from tests.support.gallery import Gallery, converted
from tests.support.pdfs import document, form, page, standard_font, stream

RED, GREEN, PAPER = (255, 0, 0), (0, 255, 0), (255, 255, 255)
RECT = [50, 50, 150, 150]


def square(color):
    return form(f"{color} rg 0 0 10 10 re f", BBox=[0, 0, 10, 10], Matrix=[0, 2, -2, 0, 7, 7])


def stamp(**entries):
    return {"Subtype": "/Stamp", "Rect": RECT, "F": 4, "AP": {"N": square("1 0 0")}, **entries}


def layer(**entries):
    return {"Type": "/OCG", "Name": "layer", **entries}


ON, OFF = layer(), layer()
SCREEN_ONLY, PAPER_ONLY = (layer(Usage={"Print": {"PrintState": state}}) for state in ("/OFF", "/ON"))
CATALOG = {"OCProperties": {"OCGs": [ON, OFF, SCREEN_ONLY, PAPER_ONLY], "D": {"OFF": [OFF, PAPER_ONLY]}}}
STATES = {"N": {"Yes": square("0 1 0"), "Off": square("1 0 0")}}
FILL = "1 0 0 rg 50 50 100 100 re f"


def annotated(*annotations):
    return page(Annots=list(annotations))


def under(condition):
    return page(f"/OC /L BDC /Span BMC EMC {FILL} EMC", resources={"Properties": {"L": condition}})


def member(**entries):
    return under({"Type": "/OCMD", **entries})


# A page, and the colour in its middle.
CASES = {
    "print flag": (annotated(stamp()), RED),
    "no print flag": (annotated(stamp(F=0)), PAPER),
    "hidden": (annotated(stamp(F=6)), PAPER),
    "print only": (annotated(stamp(F=36)), RED),
    "state": (annotated(stamp(AP=STATES, AS="/Yes")), GREEN),
    "state without an appearance": (annotated(stamp(AP=STATES, AS="/Maybe")), PAPER),
    "broken neighbours": (
        annotated(
            7,
            {"F": 4},
            stamp(Rect="x"),
            stamp(AP={"N": 3}),
            stamp(AP={}, Subtype="/Ink", InkList=[1]),
            stamp(),
        ),
        RED,
    ),
    "generated square": (annotated({"Subtype": "/Square", "Rect": RECT, "F": 4, "IC": [0, 1, 0]}), GREEN),
    "generated line": (
        annotated({"Subtype": "/Line", "Rect": RECT, "F": 4, "L": RECT, "C": [1, 0, 0], "BS": {"W": 5}}),
        RED,
    ),
    "generated highlight": (
        page(
            "0 1 1 rg 0 0 200 200 re f",
            Annots=[{"Subtype": "/Highlight", "Rect": RECT, "F": 4, "C": [1, 1, 0]}],
        ),
        GREEN,
    ),
    "annotation on a hidden layer": (annotated(stamp(OC=OFF)), PAPER),
    "layer on": (under(ON), RED),
    "layer off": (under(OFF), PAPER),
    "layer for the screen": (under(SCREEN_ONLY), PAPER),
    "layer for paper": (under(PAPER_ONLY), RED),
    "form on a hidden layer": (
        page("/X Do", resources={"XObject": {"X": form(FILL, OC=SCREEN_ONLY)}}),
        PAPER,
    ),
    "any on": (member(OCGs=[ON, OFF]), RED),
    "all on": (member(OCGs=[ON, OFF], P="/AllOn"), PAPER),
    "any off": (member(OCGs=[ON, OFF], P="/AnyOff"), RED),
    "all off": (member(OCGs=[ON, OFF], P="/AllOff"), PAPER),
    "true expression": (member(OCGs=OFF, VE=["/And", ON, ["/Not", OFF]]), RED),
    "false expression": (member(OCGs=ON, VE=["/Or", OFF, ["/Not", ON]]), PAPER),
}


@pytest.fixture(scope="module", params=[False, True], ids=["vector", "rendered"])
def sheets(request):
    pdf = document(*(each for each, _ in CASES.values()), catalog=CATALOG)
    return dict(
        zip(CASES, ghostscript.printed(converted(pdf, options={"rasterize": request.param})[0]), strict=True)
    )


@pytest.mark.parametrize("name", CASES)
def test_what_prints(sheets, name):
    assert ghostscript.color_at(sheets[name], 100, 100) == CASES[name][1]


def test_an_appearance_fills_its_rectangle_and_turns_with_the_page():
    gallery = Gallery({"": page(Annots=[stamp(Rect=[120, 90, 20, 10])], Rotate=90)})
    gallery.check("", 2)


def field(**entries):
    return {"Subtype": "/Widget", "FT": "/Tx", "Rect": [10, 100, 190, 130], "F": 4, **entries}


STALE = {"N": form("BT /F1 12 Tf 2 9 Td (Stale) Tj ET", BBox=[0, 0, 180, 30])}


def filled(widget, need=False):
    resources = {"Font": {"Helv": standard_font(Encoding="/WinAnsiEncoding")}}
    acroform = {"Fields": [widget], "DA": b"/Helv 12 Tf 0 g", "DR": resources, "NeedAppearances": need}
    return converted(document(annotated(widget), catalog={"AcroForm": acroform}))


@pytest.mark.parametrize(
    ("widget", "need", "expected"),
    [
        (field(V="Fresh"), False, ["Fresh"]),
        (field(V="Fresh", AP=STALE), False, ["Stale"]),
        (field(V="Fresh", AP=STALE), True, ["Fresh"]),
        (field(Parent={"V": "Inherited (x) \\"}), False, ["Inherited (x) \\"]),
        (field(V=stream("From a stream")), False, ["From a stream"]),
        (field(V="secret", Ff=1 << 13), False, ["******"]),
        (field(V="Grüße", DA=b"/Missing 0 Tf"), False, ["Grüße"]),
        (
            field(V="one\rtwo and so on until the line is full", Ff=1 << 12, Rect=[10, 10, 160, 130]),
            False,
            ["one", "two and so on until the line", "is full"],
        ),
        (field(FT="/Ch", Ff=1 << 17, V="b", Opt=[["a", "Apple"], ["b", "Pear"]]), False, ["Pear"]),
        (field(FT="/Ch", V="Pear", Opt=["Apple", "Pear"]), False, ["Apple", "Pear"]),
        (field(FT="/Btn", Ff=1 << 16, MK={"CA": "Send"}), False, ["Send"]),
    ],
)
def test_a_field_shows_its_value(widget, need, expected):
    said = ghostscript.run(filled(widget, need)[0], device="txtwrite")[1]
    assert [" ".join(line.split()) for line in said.splitlines() if line.strip()] == expected


def ink_box(widget):
    return ghostscript.ink_box(ghostscript.printed(filled(widget)[0])[0])


def test_alignment_and_comb_cells():
    assert ink_box(field(V="HH"))[0] == pytest.approx(13, abs=2)
    assert ink_box(field(V="HH", Q=2))[2] == pytest.approx(187, abs=2)
    left, _, right, _ = ink_box(field(V="HH", Ff=1 << 24, MaxLen=3))
    assert (left, right) == pytest.approx((36, 104), abs=2)


def test_a_check_box_without_an_appearance_shows_its_state():
    assert ink_box(field(FT="/Btn", V="/Yes")) is not None
    assert ink_box(field(FT="/Btn", V="/Off")) is None


def test_a_value_in_another_script_has_its_glyphs():
    job, report = filled(field(V="Жизнь 中文"))
    assert not report.missing_glyphs
    left, _, right, _ = ghostscript.ink_box(ghostscript.printed(job)[0])
    assert right - left > 55
