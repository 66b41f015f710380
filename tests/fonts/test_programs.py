"""What a printer is sent: the right outlines, their hints, and nothing of the document's code."""

import io
import random
import re

import pikepdf
import pytest
from fontTools.misc import eexec
from fontTools.misc.psCharStrings import T1CharString, T2CharString
from fontTools.ttLib import TTFont
from hypothesis import given
from hypothesis import strategies as st

from spooler.base.shipped import shipped_folder
from spooler.fonts.library import FontLibrary
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.postscript.fonts.programs import write_font
from tests.support import fonts, ghostscript, pdfs

PROCSET = (shipped_folder("procsets") / "Font.ps").read_bytes()
STANDARD_SUBROUTINES = [
    "3 0 callothersubr pop pop setcurrentpoint return",
    "0 1 callothersubr return",
    "0 2 callothersubr return",
    "return",
    "1 3 callothersubr pop callsubr return",
]


def program(font, codes, **profile):
    with pikepdf.new() as pdf:
        loaded = FontLibrary(Profile(**profile), Settings(), Report()).load(pdfs.to_object(pdf, font, {}))
        return write_font("R1", loaded.glyphs(codes), loaded.code_bytes, Profile(**profile))


def ask(font, codes, question, **profile):
    """What PostScript prints about the font, which is on the stack."""
    job = b"%!\n" + PROCSET + program(font, codes, **profile).code + b"\n" + question.encode()
    return ghostscript.run(job)[1].split("\n")[:-1]


def strings(font, codes, question, **profile):
    """The strings that `question` gives to /tell."""
    tell = "/tell { (%stdout) (w) file dup 3 -1 roll writehexstring (\\n) writestring } def "
    return [bytes.fromhex(line) for line in ask(font, codes, tell + question, **profile)]


def words(cipher):
    string = T1CharString(eexec.decrypt(cipher, 4330)[0])
    string.decompile()
    return " ".join(map(str, string.program))


def sent_as(font):
    """The charstring of A, and the subroutines beyond the standard ones."""
    question = "dup /CharStrings get /A get tell /Private get /Subrs get { tell } forall"
    glyph, *subroutines = map(words, strings(font, b"A", question))
    assert subroutines[:5] == STANDARD_SUBROUTINES
    return [glyph, *subroutines[5:]]


@pytest.mark.parametrize("level", [2, 3])
def test_real_fonts_print_as_ghostscript_draws_them(level):
    files = [
        "P052-Italic.t1",
        "C059-Roman.otf",
        "Z003-MediumItalic.otf",
        "LiberationSerif-Regular.ttf",
        "DejaVuSans.ttf",
    ]
    pages = [
        fonts.line(
            fonts.simple(fonts.installed(file), Encoding="/WinAnsiEncoding", Widths=[]),
            "Qgé&ßÅ8".encode("cp1252"),
        )
        for file in files
    ]
    expected = ghostscript.printed(pdfs.document(*pages), dpi=200)
    for file, page, original in zip(
        files, fonts.printout(pages, dpi=200, level=level).pages, expected, strict=True
    ):
        assert ghostscript.ink(page) > 5000
        assert ghostscript.differing(page, original) < ghostscript.ink(page) / 200, file  # hints move edges


def test_postscript_in_a_type_1_font_is_not_run():
    hidden = "(RAN) print flush"
    hostile = fonts.type1(
        ["A"],
        clear=f"{hidden} /FontInfo 1 dict dup begin /Notice ({hidden}) def end def",
        private=f"{hidden} /OtherSubrs [{{}} {{}} {{}} {{{hidden} pop 3}} {{{hidden}}}] def",
        subroutines=STANDARD_SUBROUTINES,
        charstrings={"A": f"0 600 hsbw 3 4 callsubr {fonts.marked_path(1)} endchar"},
    )
    assert ghostscript.run(hostile)[1].count("RAN") == 2  # so it would run, if it were passed on
    named = fonts.simple(
        hostile + hidden.encode(), name=f"x {hidden}", Encoding={"Differences": [66, f"/B {hidden}"]}
    )
    for level in (2, 3):
        pages, said = ghostscript.run(
            fonts.converted([fonts.line(named, b"AB")], level=level)[0], level=level
        )
        assert said == ""
        assert fonts.marks(pages[0]) == [1]
    assert b"RAN" not in program(named, b"AB").code


def test_type_1_keeps_its_hints():
    flex = "1 callsubr 50 hmoveto 2 callsubr -40 hmoveto 2 callsubr 10 2 rmoveto 2 callsubr"
    flex += " 30 hmoveto 2 callsubr"
    flex += " 30 hmoveto 2 callsubr 10 -2 rmoveto 2 callsubr 10 hmoveto 2 callsubr 50 130 0 0 callsubr"
    glyph = f"30 500 hsbw 0 20 hstem 0 hmoveto {flex} 5 4 callsubr 100 vlineto %s closepath endchar"
    details = {
        "subroutines": [*STANDARD_SUBROUTINES, "80 20 hstem return", "hlineto return"],
        "private": "/BlueValues [-10 0 700 712] def /StdVW [80] def",
    }
    for ending in ("-100 hlineto", "-100 6 callsubr"):
        font = fonts.simple(fonts.type1(["A"], charstrings={"A": glyph % ending}, **details))
        assert sent_as(font) == [
            "30 600 hsbw 0 20 hstem 0 hmoveto 10 0 10 2 30 0 rrcurveto 30 0 10 -2 10 0 rrcurveto"
            " 5 4 callsubr 100 vlineto -100 hlineto closepath endchar",
            "80 20 hstem return",
        ]
    assert ask(font, b"A", "/Private get dup /BlueValues get == /StdVW get ==") == ["[-10 0 700 712]", "[80]"]


@pytest.mark.parametrize("between", ["", "5 4 callsubr", "dotsection 300 20 hstem"])
@pytest.mark.parametrize(("start", "is_kept"), [("200 1 div hmoveto", True), ("", False)])
def test_a_contour_keeps_its_hints_only_if_it_starts_with_a_move(between, start, is_kept):
    square = "100 hlineto 100 vlineto -100 hlineto closepath"
    glyph = f"0 600 hsbw 0 20 hstem 0 hmoveto {square} {between} {start} {square} endchar"
    subroutines = [*STANDARD_SUBROUTINES, "80 20 hstem return"]
    font = fonts.simple(fonts.type1(["A"], charstrings={"A": glyph}, subroutines=subroutines))
    assert ("hstem" in sent_as(font)[0]) == is_kept


def test_cff_keeps_its_hints():
    glyph = [500, 0, 20, 680, -20, "hstemhm", 10, 80, "hintmask", b"\xa0", 10, "hmoveto", 80, 700, "hlineto"]
    glyph += ["hintmask", b"\x60", -80, "hlineto", "endchar"]
    private = {"BlueValues": [-10, 0, 700, 712]}
    font = fonts.simple(fonts.cff(["A"], charstrings={"A": T2CharString(program=glyph)}, private=private))
    assert sent_as(font) == [
        "0 600 hsbw 0 20 hstem 10 80 vstem 10 hmoveto 80 hlineto 700 vlineto"
        " 5 4 callsubr -80 hlineto closepath endchar",
        "680 20 hstem 10 80 vstem return",
    ]
    assert ask(font, b"A", "/Private get /BlueValues get ==") == ["[-10 0 700 712]"]


def test_a_charstring_that_only_lenient_interpreters_take_is_drawn_anew():
    crowded = f"0 600 hsbw {'1 ' * 30}0 1 hstem {fonts.marked_path(5)} endchar"
    font = fonts.simple(fonts.type1(["A"], charstrings={"A": crowded}))
    assert not re.search(r"(?:-?\d+ ){7}", sent_as(font)[0])
    assert fonts.marks(fonts.printout([fonts.line(font, b"A")]).pages[0]) == [5]


def test_type_42_goes_only_to_printers_that_have_it():
    font = fonts.simple(fonts.truetype(["A"]), Encoding="/WinAnsiEncoding")
    printers = [{"level": 2}, {"level": 2, "type42": True}, {"level": 3}]
    assert [ask(font, b"A", "/FontType get =", **profile) for profile in printers] == [["1"], ["42"], ["42"]]


def test_type_42_keeps_instructions_and_breaks_its_strings_between_glyphs():
    original = TTFont(io.BytesIO(data := fonts.installed("LiberationSerif-Regular.ttf")))
    used = original.getGlyphOrder()[3:900]
    widths = [3, [original["hmtx"][name][0] * 1000 / 2048 for name in used]]
    parts = strings(
        fonts.composite(data, W=widths),
        range(3, 900),
        "/FDepVector get 1 get /sfnts get { tell } forall",
        level=3,
    )
    assert len(parts) > 1
    assert all(len(part) <= 65_535 and len(part) % 2 for part in parts)
    sent = TTFont(io.BytesIO(b"".join(part[:-1] for part in parts)), checkChecksums=2)
    edges = {sent.reader.tables["glyf"].offset + place for place in sent["loca"].locations}
    assert {sum(len(part) - 1 for part in parts[:count]) for count in range(1, len(parts) + 1)} <= edges
    assert all(sent.reader[tag] == original.reader[tag] for tag in ("cvt ", "fpgm", "prep"))
    letter = sent["glyf"][sent.getGlyphOrder()[1 + used.index("A")]]
    assert letter.program.getBytecode() == original["glyf"]["A"].program.getBytecode() != b""


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("file", ["DejaVuSans.ttf", "NimbusSans-Regular.otf", "NimbusSans-Regular.t1"])
def test_only_the_glyphs_in_use_are_sent(file, level):
    font = fonts.simple(data := fonts.installed(file), Encoding="/WinAnsiEncoding", Widths=[])
    assert len(program(font, b"abc", level=level).code) < len(data) / 50


def test_every_two_byte_code_can_be_shown():
    question = "10 scalefont setfont 0 0 moveto <0001ffff0700> show currentpoint pop round ="
    assert ask(fonts.composite(fonts.truetype(["A"])), [1], question) == ["6.0"]


@pytest.mark.parametrize("level", [2, 3])
def test_damaged_fonts_never_stop_the_printer(level):
    names, chance = ["A", "B", "eacute"], random.Random(level)
    sound = [
        fonts.type1(names),
        fonts.cff(names),
        fonts.truetype(names, {(3, 1): {65: "A"}}, composites={"B": ["A"]}),
    ]
    sound.append(fonts.cff(["cid00065", "cid00066"], cid_keyed=True))
    pages = []
    for number in range(200):
        data = bytearray(sound[number % 4])
        for _ in range(chance.choice([1, 2, 8])):
            data[chance.randrange(4, len(data))] = chance.choice([0, 255, chance.randrange(256)])
        font, shown = (fonts.composite, b"\0A\0\2") if number % 3 == 0 else (fonts.simple, b"AB")
        pages.append(fonts.line(font(bytes(data)), shown, paper=(100, 70)))
    result = fonts.printout(pages, level=level)
    assert sum(map(bool, map(ghostscript.ink, result.pages))) > 100


KEYS = [
    "Subtype",
    "BaseFont",
    "Encoding",
    "Differences",
    "FirstChar",
    "Widths",
    "FontDescriptor",
    "ToUnicode",
    "Flags",
]
KEYS += ["DescendantFonts", "W", "W2", "DW", "DW2", "CIDToGIDMap", "ItalicAngle", "FontFile", "CIDSystemInfo"]
ANYTHING = st.recursive(
    st.integers(-(2**31), 2**31)
    | st.floats(-1e9, 1e9)
    | st.sampled_from(
        ["/Type0", "/Identity-V", "/H", "/Symbol", "/A", "text", True, pdfs.stream(b"beginbfchar <41>")]
    ),
    lambda inner: st.lists(inner, max_size=5) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=4),
    max_leaves=10,
)


@given(st.dictionaries(st.sampled_from(KEYS), ANYTHING, max_size=6), st.booleans())
def test_any_dictionary_gives_a_font(entries, composite):
    font = fonts.composite(None) if composite else fonts.simple(None)
    (font["DescendantFonts"][0] if composite else font).update(entries)
    assert program(font, [32, 65, 200]).code.endswith((b"FontDefine", b"FontCompose"))


def test_a_matrix_of_one_long_number_does_not_hang_the_repair():
    damaged = b"%!\n/FontMatrix [" + b"1" * 2000 + b" currentfile eexec"
    assert program(fonts.simple(damaged), [65]).resident == ("Courier",)
