"""Replaced fonts and characters without a glyph give a warning that names the pages."""

import io
import zlib

import pikepdf
import pytest

from spooler.fonts import sfnt
from spooler.fonts.integrity import has_lost_entry
from spooler.pdf import objects
from tests.support import fonts, pdfs
from tests.support.fonts import composite, simple, truetype, type1

GAPS = "The font Marks has no glyph for some characters, which print as gaps or boxes."
REPLACED = "The embedded font Marks is damaged or lost, so another font stands in for it."
PARTLY = "The embedded font Marks is damaged, so some characters come from another font."
DAMAGED = "The font Marks is damaged, and may print wrongly."
CMAP = {(3, 1): {65: "A", 66: "B", 32: "space"}}
TRUETYPE = truetype(["A", "B", "space"], CMAP, empty=["space"])
HOLLOW = truetype(["A", "B", "space"], CMAP, empty=["B", "space"])
TO_UNICODE = "2 beginbfchar <0002> <0042> <0003> <0020> endbfchar"


def windows(program, **entries):
    return simple(program, Encoding="/WinAnsiEncoding", **entries)


def deflated(program, change):
    font = windows(program)
    font["FontDescriptor"]["FontFile2"] = pdfs.stream(
        change(zlib.compress(program, 0)), Filter="/FlateDecode"
    )
    return font


def without_last_glyph():
    tables = sfnt.read_tables(truetype(["A", "B"], {(3, 1): {65: "A", 66: "B"}}))
    return sfnt.write_tables(tables | {b"glyf": tables[b"glyf"][: 2 * int.from_bytes(tables[b"loca"][4:6])]})


TYPE3 = {
    "Type": "/Font",
    "Subtype": "/Type3",
    "Name": "/Marks",
    "FontMatrix": [0.001, 0, 0, 0.001, 0, 0],
    "Encoding": {"Differences": [65, "/A", "/B"]},
    "CharProcs": {"A": pdfs.stream("600 0 d0 0 0 100 900 re f")},
    "FirstChar": 65,
    "Widths": [600, 600],
}
# Each has the font, a string that is harmless, one that is not, and the warning.
FAULTS = {
    "no glyph": (windows(type1(["A"])), b"A ", b"B", GAPS),
    "an empty glyph": (windows(HOLLOW), b"A ", b"B", GAPS),
    "an empty CID": (composite(HOLLOW, to_unicode=TO_UNICODE), b"\0\1\0\3", b"\0\2", GAPS),
    "a letter at a control code": (simple(type1(["A"], encoding={65: "A"}), flags=4), b"A\n", b"\x0c", GAPS),
    "no Type 3 procedure": (TYPE3, b"A ", b"B", GAPS),
    "junk": (windows(b"junk" * 50), b" ", b"A", REPLACED),
    "junk, at a control code": (simple(b"junk" * 50, name="ABCDEF+Marks", flags=4), b" ", b"\r", REPLACED),
    "a subset without its program": (windows(None, name="ABCDEF+Marks"), b" ", b"A", REPLACED),
    "tables out of place": (windows(TRUETYPE[:140] + b"\0" + TRUETYPE[140:]), b" ", b"A", REPLACED),
    "a broken charstring": (windows(type1(["A"], charstrings={"B": "99 callsubr"})), b"A", b"B", PARTLY),
    "a glyph cut off": (windows(without_last_glyph()), b"A", b"B", PARTLY),
    "a zeroed end": (deflated(TRUETYPE, lambda data: data[:-8] + bytes(8)), b" ", b"A", DAMAGED),
    "a wrong checksum": (deflated(TRUETYPE, lambda data: data[:-4] + b"junk"), b" ", b"A", DAMAGED),
}


@pytest.fixture(params=["ps", "pwg"])
def report(request):
    return lambda pages: fonts.converted(pages, format=request.param, resolution=75)[1]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_warning_names_the_pages_where_the_fault_is_visible(report, fault):
    font, harmless, harmful, warning = FAULTS[fault]
    shown = [(harmless, ""), (harmful, ""), (harmful, "3 Tr"), (harmful, "")]
    result = report([fonts.line(font, *each) for each in shown])
    expected = [warning, GAPS] if harmful == b"\r" else [warning]  # no substitute knows that code
    assert result.warnings == [f"Pages 2, 4: {each}" for each in expected]
    assert bool(result.missing_glyphs) == (GAPS in expected)


def test_a_form_gives_its_warning_on_every_page_that_draws_it(report):
    resources = {"Font": {"F1": windows(HOLLOW)}}
    form = pdfs.stream("BT /F1 9 Tf (B) Tj ET", Subtype="/Form", BBox=[0, 0, 99, 99], Resources=resources)
    pages = [pdfs.page(content, fonts.PAPER, {"XObject": {"X": form}}) for content in ("/X Do", "", "/X Do")]
    result = report(pages)
    assert (result.warnings, result.missing_glyphs) == ([f"Pages 1, 3: {GAPS}"], {"Marks": ["B"]})


def test_what_is_meant_to_be_blank_or_to_be_glyph_0_gives_no_warning(report):
    def text(pair):
        return pdfs.stream(f"1 beginbfchar {pair} endbfchar")

    renumbered = truetype(["space"], {(1, 0): {34: "space"}}, empty=["space"])
    letter = type1(["B"], charstrings={".notdef": f"0 600 hsbw {fonts.marked_path(5)} endchar"})
    pages = [
        fonts.line(simple(renumbered, flags=4, Widths=[226] * 256, ToUnicode=text("<22> <0022>")), b'"'),
        fonts.line(windows(renumbered, flags=4), b'"'),
        fonts.line(composite(HOLLOW, name="GlyphLessFont", to_unicode=TO_UNICODE), b"\0\2"),
        fonts.line(windows(letter, ToUnicode=text("<41> <0041>")), b"A"),
    ]
    assert report(pages).warnings == []
    box = "0 600 hsbw 0 hmoveto 400 hlineto 700 vlineto -400 hlineto closepath endchar"
    boxed = windows(type1(["B"], charstrings={".notdef": box}), ToUnicode=text("<41> <0041>"))
    assert report([fonts.line(boxed, b"A")]).warnings == [f"Page 1: {GAPS}"]


def test_mended_fonts_give_no_warning(report):
    clear, cipher, _ = fonts.type1_parts(["A"])
    mended = [windows(clear + cipher), deflated(TRUETYPE, lambda data: data[:-4])]
    result = report([fonts.line(font, b"A A") for font in mended])
    assert (result.warnings, result.substitutions) == ([], [])


@pytest.mark.parametrize(
    ("charset", "beside"),
    [(None, "/F2"), (b"/A/B", "/F2"), (b"/A", "/F1")],
    ids=["widths", "charset", "page"],
)
def test_a_long_documents_subsets_are_searched(report, charset, beside):
    """Beside a font that has the B, only the font's own promise shows that the page must be searched."""
    lacking = windows(type1(["A"]), name="ABCDEF+Marks", descriptor=charset and {"CharSet": charset})
    whole = windows(type1(["A", "B"]), name="ABCDEF+Other", descriptor={"CharSet": b"/A/B"})
    text = f"BT {beside} 9 Tf {'(A) Tj ' * 30} /F1 9 Tf (%s) Tj ET"
    resources = {"Font": {"F1": lacking, "F2": whole}}
    result = report(
        [pdfs.page(text % letter, fonts.PAPER, resources) for letter in [*"A" * 9, r"\101", r"\102", "B"]]
    )
    assert (result.warnings, result.missing_glyphs) == ([f"Pages 11-12: {GAPS}"], {"Marks": ["B"]})


def test_an_encoding_whose_object_is_gone_counts_as_damage():
    document = pdfs.document(fonts.line(simple(TRUETYPE, Encoding="/Placeholder"), b"A"))
    with pikepdf.open(io.BytesIO(document)) as pdf:
        assert not has_lost_entry(objects.snapshot(pdf.pages[0].Resources.Font.F1))
    with pikepdf.open(io.BytesIO(document.replace(b"/Placeholder", b" 9999999 0 R"))) as pdf:
        assert has_lost_entry(objects.snapshot(pdf.pages[0].Resources.Font.F1))
