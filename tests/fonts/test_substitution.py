"""What stands in for a font that is not embedded, how it looks, and what the report says."""

import math

import numpy as np
import pytest
from fontTools.ttLib import TTFont

from spooler.fonts import host
from spooler.fonts.encodings import encoding
from spooler.fonts.metrics import standard_widths
from spooler.model.profile import BASE_14
from spooler.model.settings import Settings
from tests.support import fonts, ghostscript, pdfs

SERIF, SYMBOLIC, SCRIPT, PLAIN, ITALIC, ALL_CAP, SMALL_CAP, FORCE_BOLD = (
    2,
    4,
    8,
    32,
    64,
    1 << 16,
    1 << 17,
    1 << 18,
)


def widths(like="Helvetica", by=1):
    return [round(standard_widths(like).get(name, 0) * by) for name in encoding("WinAnsiEncoding")]


def absent(name="Unheard", flags=PLAIN, like="Helvetica", by=1, **descriptor):
    entries = {"Encoding": "/WinAnsiEncoding", "Widths": widths(like, by)}
    return fonts.simple(None, name=name, flags=flags, descriptor=descriptor, **entries)


def chosen(font, shown=b"Hello", mapping=None, **profile):
    report = fonts.converted([fonts.line(font, shown)], Settings(fonts=mapping or {}), **profile)[1]
    return [(entry.source, entry.substitute) for entry in report.substitutions]


def pictures(*lines, dpi=288, **profile):
    return fonts.printout([fonts.line(*line) for line in lines], dpi=dpi, **profile).pages


def dark(picture):
    return np.asarray(picture.convert("L")) < 128


def thousandths(pixels):
    return pixels / 4 / fonts.SIZE * 1000


def stem(picture):
    """The thickness of a letter l, half way up."""
    _, top, _, bottom = ghostscript.ink_box(picture)
    return thousandths(dark(picture)[(top + bottom) // 2].sum())


def slant(picture):
    """The angle of a letter l, in degrees."""
    _, top, _, bottom = ghostscript.ink_box(picture)
    upper, lower = top + (bottom - top) * 3 // 10, top + (bottom - top) * 7 // 10
    high, low = (np.flatnonzero(dark(picture)[row]).mean() for row in (upper, lower))
    return math.degrees(math.atan2(high - low, lower - upper))


def height(picture):
    _, top, _, bottom = ghostscript.ink_box(picture)
    return thousandths(bottom - top)


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("ArialMT", "NimbusSans-Regular"),
        ("Arial,BoldItalic", "NimbusSans-BoldItalic"),
        ("ABCDEF+Arial-BoldMT", "NimbusSans-Bold"),
        ("TimesNewRomanPSMT", "NimbusRoman-Regular"),
        ("TimesNewRomanPS-ItalicMT", "NimbusRoman-Italic"),
        ("Times New Roman,Bold", "NimbusRoman-Bold"),
        ("CourierNewPSMT", "NimbusMonoPS-Regular"),
        ("Calibri-Bold", "Carlito-Bold"),
        ("Cambria,Italic", "Caladea-Italic"),
        ("DejaVuSerif", "DejaVuSerif"),
    ],
)
def test_the_host_has_the_font_or_its_twin(name, twin):
    assert chosen(absent(name)) == [("host", twin)]


def test_another_twin_does_as_well(host_fonts):
    (host_fonts / "twin.ttf").write_bytes(fonts.installed("LiberationSans-Bold.ttf"))
    assert chosen(absent("Arial-BoldMT")) == [("host", "LiberationSans-Bold")]


def test_the_order_of_choice():
    font, resident = absent("Arial,Bold"), BASE_14 | {"Arial-BoldMT"}
    assert chosen(font, mapping={"Arial,Bold": "Courier"}, fonts=resident) == [("map", "Courier")]
    assert chosen(font, mapping={"Arial": "DejaVu Serif"}, fonts=resident) == [("map", "DejaVuSerif-Bold")]
    assert chosen(font, fonts=resident) == [("printer", "Arial-BoldMT")]
    assert chosen(font) == [("host", "NimbusSans-Bold")]
    assert chosen(absent("Unheard,Bold")) == [("descriptor", "Helvetica-Bold")]


def test_the_base_14_are_no_substitutes():
    pages = [fonts.line(pdfs.standard_font(name), b"abc") for name in sorted(BASE_14)]
    result = fonts.printout(pages)
    assert (result.report.substitutions, result.report.missing_glyphs) == ([], {})
    for page, expected in zip(result.pages, ghostscript.printed(pdfs.document(*pages)), strict=True):
        assert ghostscript.ink(page) > 200
        assert ghostscript.differing(page, expected) == 0


def test_notdef_in_the_base_14_is_as_wide_as_a_space():
    odd = pdfs.standard_font(Encoding={"Differences": [32, "/.notdef"]})
    assert ghostscript.differing(*pictures((odd, b"a b"), (pdfs.standard_font(), b"a b"), dpi=72)) == 0


def test_the_map_may_name_a_file(tmp_path):
    (file := tmp_path / "code.ttf").write_bytes(fonts.truetype(["x", "y"], {(3, 1): {65: "y", 66: "x"}}))
    pages = [fonts.line(fonts.simple(None, name=name), b"AB") for name in ("House", "Barcode39")]
    result = fonts.printout(pages, Settings(fonts={"House": str(file), "Barcode39": str(file)}))
    assert [fonts.marks(page) for page in result.pages] == [[2, 1], [2, 1]]


def test_a_map_that_leads_nowhere_is_reported():
    report = fonts.converted([fonts.line(absent(), b"a")], Settings(fonts={"Unheard": "No Such Font"}))[1]
    assert "No Such Font" in report.warnings[0]
    assert report.substitutions[0].source == "descriptor"


@pytest.mark.parametrize(
    ("font", "face"),
    [
        (absent(flags=PLAIN | SERIF), "Times-Roman"),
        (absent(flags=PLAIN | 1, like="Courier"), "Courier"),
        (absent(like="Courier"), "Courier"),
        (absent(flags=PLAIN | SCRIPT), "Times-Italic"),
        (absent(flags=PLAIN | SERIF | ITALIC, StemV=150), "Times-BoldItalic"),
        (absent(FontWeight=400, StemV=150), "Helvetica"),
        (absent("ArialMT"), "Helvetica"),
    ],
)
def test_the_descriptor_chooses_among_the_printers_faces(host_fonts, font, face):
    assert [name for _, name in chosen(font)] == [face]


@pytest.mark.parametrize("by", [0.7, 1, 1.3])
def test_a_line_keeps_its_length_and_its_letters_their_distance(host_fonts, by):
    text = b"HIMwiomlHH"
    font = absent(flags=PLAIN, like="Times-Roman", by=by)
    (page,) = pictures((font, text))
    ends = np.cumsum([font["Widths"][code] for code in text])
    left, _, right, _ = ghostscript.ink_box(page)
    assert thousandths(left - 4 * fonts.LEFT) < 150
    bearing = 0.1 * font["Widths"][ord("H")]  # the white beside Helvetica's H
    assert thousandths(right - 4 * fonts.LEFT) + bearing == pytest.approx(ends[-1], rel=0.01)
    columns = dark(page).any(axis=0)
    gaps = np.diff(np.flatnonzero(columns)) - 1
    assert np.count_nonzero(gaps) == len(text) - 1
    assert thousandths(gaps.max()) < 250 * by


def test_weight(host_fonts):
    ways = [{}, {"StemV": 150}, {"FontWeight": 700}, {"flags": PLAIN | FORCE_BOLD}, {"FontWeight": 900}]
    regular, *bold, black = map(
        stem, pictures(*((absent(like="Helvetica-Bold", by=1, **way), b"l") for way in ways))
    )
    assert regular < 115
    assert bold == pytest.approx([140] * 3, abs=8)
    assert black > 160


def test_slant(host_fonts):
    ways = [
        {},
        {"flags": PLAIN | ITALIC},
        {"ItalicAngle": -20},
        {"ItalicAngle": -3},
        {"ItalicAngle": -9, "by": 0.7},
    ]
    found = map(slant, pictures(*((absent(**way), b"l") for way in ways)))
    assert list(found) == pytest.approx([0, 12, 20, 3, 9], abs=1.2)


def test_heights_and_capitals(host_fonts):
    sized = absent(CapHeight=620, XHeight=600)
    lines = [(sized, b"H"), (sized, b"x"), (absent(XHeight=250, CapHeight=1005), b"x")]
    lines += [(absent(flags=PLAIN | flag), b"x") for flag in (ALL_CAP, SMALL_CAP)]
    assert list(map(height, pictures(*lines))) == pytest.approx([620, 600, 523, 718, 546], abs=16)


def test_fitted_glyphs_can_be_stroked(host_fonts):
    filled, stroked = pictures(
        (absent(by=1.2, FontWeight=700), b"l"), (absent(by=1.2, FontWeight=700), b"l", "1 Tr")
    )
    left, top, right, bottom = ghostscript.ink_box(stroked)
    assert (left, top, right, bottom) == pytest.approx(ghostscript.ink_box(filled), abs=4)
    assert not dark(stroked)[(top + bottom) // 2, (left + right) // 2]


def install_marks(folder, characters):
    """A host font in which the characters show the marks 1, 2, 3 and so on."""
    names = {ord(character): f"m{at}" for at, character in enumerate(characters)}
    (file := folder / "marks.ttf").write_bytes(fonts.truetype(list(names.values()), {(3, 1): names}))
    font = TTFont(file)
    fonts.FontBuilder(font=font).setupNameTable(
        {"familyName": "Host", "styleName": "Regular", "psName": "Host"}
    )
    font.save(file)


@pytest.mark.parametrize("level", [2, 3])
def test_other_scripts_find_a_host_font_that_covers_them(host_fonts, level):
    install_marks(host_fonts, "亜あ啊一가Жא")
    to_unicode = "1 beginbfrange <0005> <0006> [<05d0> <0416>] endbfrange"
    cases = [
        (fonts.composite(None, "/90ms-RKSJ-H"), "あ亜".encode("shift_jis"), [2, 1]),
        (fonts.composite(None, ordering="Japan1"), (1125).to_bytes(2), [1]),
        (fonts.composite(None, "/UniGB-UCS2-H"), "啊".encode("utf-16-be"), [3]),
        (fonts.composite(None, "/ETen-B5-H"), "一".encode("big5"), [4]),
        (fonts.composite(None, "/KSC-EUC-H"), "가".encode("euc_kr"), [5]),
        (fonts.composite(None, to_unicode=to_unicode), b"\0\5\0\6", [7, 6]),
        (fonts.simple(None, Encoding={"Differences": [65, "/afii10024"]}), b"A", [6]),
    ]
    result = fonts.printout([fonts.line(font, shown) for font, shown, _ in cases], level=level)
    assert [fonts.marks(page) for page in result.pages] == [marks for *_, marks in cases]
    assert {(entry.source, entry.substitute) for entry in result.report.substitutions} == {("host", "Host")}
    assert host.covering("aЖ").path == host_fonts / "marks.ttf"
    assert host.covering("語") is None


@pytest.mark.parametrize("level", [2, 3])
def test_a_glyph_that_old_printers_lack_comes_from_the_host(host_fonts, level):
    install_marks(host_fonts, "€")
    font = pdfs.standard_font("Courier", Encoding="/WinAnsiEncoding")
    mixed, plain = fonts.printout(
        [fonts.line(font, b"\x80 x"), fonts.line(pdfs.standard_font("Courier"), b"  x")], level=level
    ).pages
    assert fonts.placed_marks(mixed) == [(0, 1)]
    assert ghostscript.differing(*(page.crop((60, 0, 200, 100)) for page in (mixed, plain))) == 0


def test_characters_without_a_glyph_are_named(host_fonts):
    pages = [
        fonts.line(fonts.composite(None, "/90ms-RKSJ-H", name="Mincho"), "あ a".encode("shift_jis")),
        fonts.line(fonts.composite(None, name="Opaque"), b"\0\x24"),
        fonts.line(fonts.simple(fonts.cff(["A"]), name="Sparse"), b"A B"),
    ]
    assert fonts.printout(pages).report.missing_glyphs == {
        "Mincho": ["あ"],
        "Opaque": ["CID 36"],
        "Sparse": ["B"],
    }


def test_a_symbolic_font_never_becomes_letters_unnoticed(host_fonts):
    def symbolic(name, shown):
        return fonts.line(fonts.simple(None, name=name, flags=SYMBOLIC, Widths=[760] * 256), shown)

    tick = fonts.line(pdfs.standard_font("ZapfDingbats"), b"3")
    result = fonts.printout(
        [symbolic("Wingdings", b"\xfc"), tick, symbolic("Webdings", b"A"), symbolic("Odd", b"A")]
    )
    assert ghostscript.differing(*result.pages[:2]) == 0 < ghostscript.ink(result.pages[0])
    assert ghostscript.ink(result.pages[2]) == 0
    assert result.report.missing_glyphs == {"Webdings": ["code 65"]}
    assert result.report.warnings[-1].endswith(
        "The font Odd is marked as symbolic, but prints as Latin letters."
    )


@pytest.mark.parametrize("start", [b"%!PS-AdobeFont eexec ", b"\1\0\4\1", b"\0\1\0\0", b"OTTO"])
def test_a_font_beyond_repair_is_substituted(start):
    font = fonts.simple(start + bytes(range(256)), name="Ruined", Widths=widths())
    result = fonts.printout([fonts.line(font, b"Hello"), fonts.line(pdfs.standard_font(), b"Hello")])
    assert ghostscript.differing(*result.pages) == 0
    assert [(entry.font, entry.reason) for entry in result.report.substitutions] == [
        ("Ruined", "the embedded font is damaged")
    ]
