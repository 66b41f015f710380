"""Which glyph each code prints, for every kind of font and encoding."""

import io
import struct
from array import array

import pytest
from fontTools.ttLib import TTFont, newTable
from fontTools.ttLib.tables.ttProgram import Program

from spooler.fonts import sfnt
from tests.support import fonts, pdfs
from tests.support.fonts import cff, composite, simple, truetype, type1

NAMES = ["A", "B", "quoteright", "quotesingle", "eacute", "Oslash", "Egrave", "Asmall", "other"]
A, B, QUOTERIGHT, QUOTESINGLE, EACUTE, OSLASH, EGRAVE, ASMALL, OTHER = range(1, 10)
UNICODE = {
    (3, 1): {65: "A", 66: "B", 0x2019: "quoteright", 39: "quotesingle", 0xE9: "eacute", 0xC8: "Egrave"}
}
OWN = {1: "other", 65: "B", 66: "A"}
CLEAR, CIPHER, TRAILER = fonts.type1_parts(NAMES)
TRUETYPE = truetype(NAMES, UNICODE)
MANY = truetype([f"g{number}" for number in range(1, 700)], post=False)


def pfb(*segments):
    framed = (struct.pack("<BBI", 128, 1 + at % 2, len(data)) + data for at, data in enumerate(segments))
    return b"".join(framed) + b"\x80\3"


def without(*tags, **changed):
    tables = sfnt.read_tables(TRUETYPE) | {tag.encode(): table for tag, table in changed.items()}
    return sfnt.write_tables({tag: table for tag, table in tables.items() if tag.decode() not in tags})


def windows(program, **entries):
    return simple(program, Encoding="/WinAnsiEncoding", **entries)


def cids(*numbers):
    return cff([f"cid{number:05}" for number in numbers], cid_keyed=True)


def cmap(body, **entries):
    return pdfs.stream(f"/CIDInit /ProcSet findresource begin begincmap\n{body}\nendcmap end", **entries)


def with_lengths(font, *lengths):
    font["FontDescriptor"]["FontFile"].entries.update(
        zip(("Length1", "Length2", "Length3"), lengths, strict=True)
    )
    return font


MIXED = cmap(
    "2 begincodespacerange <00> <7f> <8000> <ffff> endcodespacerange\n"
    "1 begincidrange <41> <43> 1 endcidrange 3 begincidchar <8041> 7 <20> 4 <8020> 5 endcidchar"
)
SINGLE = cmap("1 begincodespacerange <00> <ff> endcodespacerange 1 begincidrange <41> <5a> 10 endcidrange")
STRAY = cmap(
    "2 begincodespacerange <00> <7f> <e080> <efbf> endcodespacerange 2 begincidchar <e0> 3 <41> 1 endcidchar"
)
BLENDED = fonts.type1(
    ["A"],
    clear="/BlendAxisTypes [/Weight] def /BlendDesignPositions [[0][1]] def\n"
    "/BlendDesignMap [[[0 0][1 1]]] def /WeightVector [0.25 0.75] def",
    # The square lies at 0 in the first master and at 400 in the second, so at 300 in this instance.
    charstrings={
        "A": "0 600 hsbw 0 hmoveto 100 hlineto 900 vlineto -100 hlineto closepath 100 -900"
        " 400 2 14 callothersubr pop rmoveto 300 hlineto 100 vlineto -300 hlineto closepath endchar"
    },
)

CASES = {}
for kind, build in {
    "Type 1": type1,
    "CFF": cff,
    "OpenType": lambda *a, **k: cff(*a, wrapped=True, **k),
}.items():
    plain, own = build(NAMES), build(NAMES, encoding=OWN)
    CASES |= {
        f"{kind}, standard": (simple(plain), b"AB'\xe9", [A, B, QUOTERIGHT, OSLASH]),
        f"{kind}, WinAnsi": (windows(own), b"AB'\xe9\x92", [A, B, QUOTESINGLE, EACUTE, QUOTERIGHT]),
        f"{kind}, MacRoman": (simple(own, Encoding="/MacRomanEncoding"), b"A\x8e\xe9", [A, EACUTE, EGRAVE]),
        f"{kind}, MacExpert": (simple(plain, Encoding="/MacExpertEncoding"), b"a", [ASMALL]),
        f"{kind}, built in": (simple(own, flags=4), b"AB\1", [B, A, OTHER]),
        f"{kind}, differences from built in": (
            simple(own, flags=4, Encoding={"Differences": [66, "/eacute", "/uni0041"]}),
            b"ABC",
            [B, EACUTE, A],
        ),
    }
CASES |= {
    "Type 1, subset": (simple(type1(NAMES, encoding=OWN), name="ABCDEF+Marks", flags=4), b"A\1", [B, OTHER]),
    "Type 1, wrong lengths": (with_lengths(simple(type1(NAMES)), 7, 90_000, 0), b"AB", [A, B]),
    "Type 1, PFB": (simple(pfb(CLEAR, CIPHER, TRAILER)), b"AB", [A, B]),
    "Type 1, hexadecimal": (simple(CLEAR + CIPHER.hex("\n", 32).encode() + TRAILER), b"AB", [A, B]),
    "Type 1, no trailer": (simple(CLEAR + CIPHER), b"AB", [A, B]),
    "Type 1, cut short": (simple(CLEAR + CIPHER[:-130]), b"AB", [A, B]),
    "Type 1, no header": (simple(b"\n" + type1(NAMES).partition(b"\n")[2]), b"AB", [A, B]),
    "Type 1, broken clear text": (simple(type1(NAMES, clear="/Notice (unclosed def")), b"AB", [A, B]),
    "Type 1, multiple master": (simple(BLENDED), b"A", [8]),
    "Type 1, accented": (
        windows(type1(["e", "acute"], charstrings={"eacute": "0 600 hsbw 0 0 0 101 194 seac"})),
        b"\xe9",
        [1 | 2],
    ),
    "Type 1, names of operators": (
        simple(type1(["put", "exec", "dict"]), Encoding={"Differences": [65, "/put", "/exec", "/dict"]}),
        b"ABC",
        [1, 2, 3],
    ),
    "CFF, junk before it": (simple(b"\r\n" + cff(NAMES)), b"AB", [A, B]),
    "TrueType, WinAnsi": (windows(TRUETYPE), b"A'\xe9\x92", [A, QUOTESINGLE, EACUTE, QUOTERIGHT]),
    "TrueType, MacRoman": (simple(TRUETYPE, Encoding="/MacRomanEncoding"), b"A\x8e\xe9", [A, EACUTE, EGRAVE]),
    "TrueType, WinAnsi through the Mac cmap": (
        windows(truetype(NAMES, {(1, 0): {0x8E: "eacute", 0xE9: "Egrave"}}, post=False)),
        b"\xe9",
        [EACUTE],
    ),
    "TrueType, differences": (
        simple(TRUETYPE, Encoding={"Differences": [65, "/eacute", "/other", "/uni0042"]}),
        b"ABC",
        [EACUTE, OTHER, B],
    ),
    "TrueType, symbol cmap": (
        simple(truetype(NAMES, {(3, 0): {0xF041: "other", 0xF001: "B"}}), flags=4),
        b"A\1",
        [OTHER, B],
    ),
    "TrueType, symbolic Mac cmap": (simple(truetype(NAMES, {(1, 0): OWN}), flags=4), b"AB\1", [B, A, OTHER]),
    "TrueType, symbolic with a named encoding": (
        windows(truetype(NAMES, UNICODE | {(1, 0): {0xE9: "Egrave"}}), flags=4),
        b"\xe9",
        [EACUTE],
    ),
    "TrueType, symbolic with differences": (
        simple(truetype(NAMES, {(3, 0): {0xF041: "B"}}), flags=4, Encoding={"Differences": [65, "/other"]}),
        b"A",
        [B],
    ),
    "TrueType, both flags": (
        simple(truetype(NAMES, {(3, 0): {65: "B"}}), flags=36, Encoding={"Differences": [65, "/other"]}),
        b"A",
        [OTHER],
    ),
    "TrueType, an empty glyph whose name has another": (
        simple(
            truetype(NAMES, {(3, 0): {65: "A"}}, empty=["A"]),
            flags=4,
            Encoding={"Differences": [65, "/Oslash"]},
        ),
        b"A",
        [OSLASH],
    ),
    "TrueType, no encoding": (simple(TRUETYPE), b"AB", [A, B]),
    "TrueType, Unicode platform": (
        windows(truetype(NAMES, {(0, 3): {0x2019: "B"}}, post=False)),
        b"\x92",
        [B],
    ),
    "TrueType, symbols in the Unicode cmap": (
        windows(truetype(NAMES, {(3, 1): {0xF041: "other"}}, post=False)),
        b"A",
        [OTHER],
    ),
    "TrueType, beyond MacRomanEncoding": (
        simple(truetype(NAMES, {(1, 0): {176: "other"}}), Encoding={"Differences": [65, "/infinity"]}),
        b"A",
        [OTHER],
    ),
    "TrueType, through ToUnicode": (
        simple(
            TRUETYPE,
            Encoding={"Differences": [65, "/unknown"]},
            ToUnicode=cmap("1 beginbfchar <41> <00e9> endbfchar"),
        ),
        b"A",
        [EACUTE],
    ),
    "TrueType, no cmap but names": (windows(truetype(NAMES)), b"B\xe9", [B, EACUTE]),
    "TrueType, no cmap or names": (simple(truetype(NAMES, post=False), flags=4), b"\3\5", [3, 5]),
    "TrueType, composite glyphs": (
        windows(truetype(NAMES, UNICODE, composites={"other": ["A", "B"], "eacute": ["other", "Asmall"]})),
        b"\xe9B",
        [A | B | ASMALL, B],
    ),
    "TrueType, no metrics": (windows(without("hhea", "hmtx")), b"AB", [A, B]),
    "TrueType, no head or maxp": (windows(without("head", "maxp")), b"AB", [A, B]),
    "TrueType, faulty instructions": (windows(without(prep=b"\xb0\x63\x2b")), b"AB", [A, B]),
    "TrueType, called Type 1": (windows(TRUETYPE, Subtype="/Type1"), b"AB", [A, B]),
    "CID TrueType, identity": (composite(MANY), b"\0\1\1\7\2\x20", [1, 7, 32]),
    "CID TrueType, CIDToGIDMap": (
        composite(MANY, CIDToGIDMap=pdfs.stream(struct.pack(">4H", 0, 9, 300, 5))),
        b"\0\1\0\2\0\3",
        [9, 300 % 256, 5],
    ),
    "CID CFF, identity": (composite(cids(900, 3, 40_000)), struct.pack(">3H", 3, 40_000, 900), [2, 3, 1]),
    "CID CFF, in OpenType": (
        composite(cff(["cid00900", "cid00003"], cid_keyed=True, wrapped=True)),
        struct.pack(">2H", 3, 900),
        [2, 1],
    ),
    "CID CFF, not keyed": (composite(cff(NAMES)), b"\0\3\0\1", [3, 1]),
    # The CIDs are those of Adobe's collections.
    "Shift-JIS": (composite(cids(264, 843, 1125), "/90ms-RKSJ-H"), "亜Aあ".encode("shift_jis"), [3, 1, 2]),
    "GBK": (composite(cids(846, 940), "/GBK-EUC-H"), "啊A".encode("gbk"), [2, 1]),
    "Big Five": (composite(cids(34, 595), "/ETenms-B5-H"), "一A".encode("big5"), [2, 1]),
    "UHC": (composite(cids(34, 1086), "/KSCms-UHC-H"), "가A".encode("cp949"), [2, 1]),
    "UCS-2": (composite(cids(264, 843), "/UniJIS-UCS2-HW-H"), "あA".encode("utf-16-be"), [2, 1]),
    "UTF-16": (composite(cids(843, 13706), "/UniJIS-UTF16-H"), "𠮷あ".encode("utf-16-be"), [2, 1]),
    "embedded CMap, mixed lengths": (composite(MANY, MIXED), b"B\x80AA \x80 ", [2, 7, 1, 4, 5]),
    "embedded CMap, single bytes": (
        composite(MANY, SINGLE),
        b"AC",
        [10, 12],
    ),
    "embedded CMap, a byte outside its codespace": (
        composite(MANY, STRAY),
        b"\xe0\xe0A",
        [3, 3, 1],
    ),
    "embedded CMap, over another": (
        composite(MANY, cmap("/Identity-H usecmap 1 begincidchar <0002> 9 endcidchar")),
        b"\0\1\0\2",
        [1, 9],
    ),
}


@pytest.fixture(scope="module", params=[2, 3], ids=["level 2", "level 3"])
def printout(request):
    return fonts.printout([fonts.line(font, shown) for font, shown, _ in CASES.values()], level=request.param)


@pytest.mark.parametrize("case", CASES)
def test_each_code_prints_its_glyph_at_its_place(printout, case):
    found = fonts.placed_marks(printout.pages[list(CASES).index(case)])
    assert [mark for _, mark in found] == CASES[case][2]
    assert [x for x, _ in found] == pytest.approx(range(0, 30 * len(found), 30), abs=1)


def test_none_of_these_fonts_is_substituted(printout):
    assert (printout.report.substitutions, printout.report.missing_glyphs) == ([], {})


def test_identity_text_takes_the_direct_route(printout):
    routes = dict(zip(CASES, printout.report.pages, strict=True))
    assert routes["CID TrueType, identity"].route == routes["CID CFF, identity"].route == "direct"


@pytest.mark.parametrize("level", [2, 3])
def test_widths_and_spacing_decide_the_advance(level):
    stated = {"FirstChar": 65, "LastChar": 68, "Widths": [1000, 500, 1500, 600]}
    twice = {"Encoding": {"BaseEncoding": "/WinAnsiEncoding", "Differences": [67, "/A", "/B"]}}
    programs = type1(NAMES), cff(NAMES), TRUETYPE
    cases = [
        *((simple(build, **stated, **twice), b"ABCDA", "", [0, 50, 75, 150, 180]) for build in programs),
        (simple(type1(NAMES), name="ABCDEF+Marks"), b"A ZB", "", [0, 90]),
        (simple(TRUETYPE, FirstChar=66, Widths=[600], descriptor={"MissingWidth": 900}), b"AB", "", [0, 45]),
        (simple(TRUETYPE, FirstChar=66, Widths=[600]), b"BAB", "", [0, 30]),
        *((windows(build, Widths=[]), b"ABA", "", [0, 30, 60]) for build in programs),
        (composite(MANY, W=[1, [1000, 500], 3, 4, 800]), b"\0\1\0\2\0\4\0\5\0\1", "", [0, 50, 75, 115, 145]),
        (windows(TRUETYPE), b"A B", "10 Tw", [0, 70]),
        (composite(MANY), b"\0\x20\x20\1\0\1\0\1", "10 Tw", [0, 60, 90]),
        (composite(MANY, MIXED), b"\x80 A A", "10 Tw", [0, 30, 60, 100]),
    ]
    result = fonts.printout([fonts.line(font, shown, state) for font, shown, state, _ in cases], level=level)
    for page, (*_, places) in zip(result.pages, cases, strict=True):
        assert [x for x, _ in fonts.placed_marks(page)] == pytest.approx(places, abs=1)


@pytest.mark.parametrize("level", [2, 3])
def test_vertical_writing_goes_down_from_each_vertical_origin(level):
    metrics = {"DW2": [900, -1200], "W2": [2, [-2000, 100, 1000]]}
    pages = [
        fonts.line(
            composite(program, "/Identity-V", **metrics), b"\0\1\0\2\0\3", paper=(200, 300), at=(60, 280)
        )
        for program in (MANY, cids(1, 2, 3))
    ]
    for page in fonts.printout(pages, level=level).pages:
        assert fonts.placed_marks(page, baseline=280 - 45) == [(40 - 15, 1)]
        assert fonts.placed_marks(page, baseline=280 - 60 - 50) == [(40 - 5, 2)]
        assert fonts.placed_marks(page, baseline=280 - 160 - 45) == [(40 - 15, 3)]


def test_a_code_without_a_glyph_prints_notdef_unless_it_is_a_space():
    marked = type1(["A"], charstrings={".notdef": f"0 600 hsbw {fonts.marked_path(77)} endchar"})
    result = fonts.printout([fonts.line(windows(marked), b"A B\n")])
    assert fonts.placed_marks(result.pages[0]) == [(0, 1), (60, 77)]
    assert result.report.missing_glyphs == {"Marks": ["B"]}


def test_a_letter_that_a_truetype_font_lacks_is_not_taken_from_the_same_code_of_the_mac_cmap():
    font = windows(truetype(["A", "Egrave"], {(3, 1): {65: "A"}, (1, 0): {0xE9: "Egrave"}}))
    result = fonts.printout([fonts.line(font, b"A\xe9")])
    assert (fonts.marks(result.pages[0]), result.report.missing_glyphs) == ([1], {"Marks": ["é"]})


def test_a_font_whose_tables_are_out_of_place_prints_as_its_substitute():
    shifted = TRUETYPE[:140] + b"\0" + TRUETYPE[140:]
    pages = [fonts.line(windows(program, name="Times-Roman"), b"AB") for program in (shifted, None)]
    printed, expected = fonts.printout(pages).pages
    assert printed == expected


def test_instructions_do_not_move_the_accent_of_a_type_42_glyph():
    font = TTFont(io.BytesIO(truetype(NAMES, UNICODE, composites={"eacute": ["A", "B"]})))
    glyph = font["glyf"]["eacute"]
    glyph.program = Program()
    # Raise the accent's square, points 12 to 15, by 0.09 em: SVTCA, then RCVT and SHPIX for each point.
    glyph.program.fromBytecode(
        b"\0" + b"".join(bytes([0xB1, point, 0, 0x45, 0x38]) for point in range(12, 16))
    )
    font["cvt "] = newTable("cvt ")
    font["cvt "].values = array("h", [184])
    font["maxp"].maxStackElements = 16
    font.save(file := io.BytesIO())
    pages = [fonts.line(windows(file.getvalue()), b"\xe9")]
    with_42, with_1 = (fonts.printout(pages, level=level) for level in (3, 2))
    assert fonts.marks(with_42.pages[0]) == fonts.marks(with_1.pages[0]) == [A | B]


def test_a_tab_in_a_standard_font_without_widths_advances_as_a_space():
    font = pdfs.standard_font() | {"Encoding": "/WinAnsiEncoding"}
    tabs, spaces = fonts.printout([fonts.line(font, shown) for shown in (b"\t\tH", b"  H")]).pages
    assert tabs == spaces


def test_subsets_with_one_name_do_not_collide_or_replace_the_printers_font():
    first, second = (simple(type1(names), name="Helvetica") for names in (["A", "B"], ["B", "A"]))
    content = "BT 20 20 Td /F1 50 Tf (AB) Tj /F2 50 Tf (AB) Tj ET"
    both = pdfs.page(content, fonts.PAPER, {"Font": {"F1": first, "F2": second}})
    resident = fonts.line(pdfs.standard_font(), b"AB")
    result = fonts.printout([both, resident, both])
    assert fonts.marks(result.pages[0]) == fonts.marks(result.pages[2]) == [1, 2, 2, 1]
    assert result.pages[1] == fonts.printout([resident]).pages[0]


@pytest.mark.parametrize("level", [2, 3])
def test_glyphs_can_be_clipped_to(level):
    content = "BT /F1 50 Tf 20 20 Td 7 Tr <%s> Tj ET 0 0 500 100 re f"
    cases = [(windows(TRUETYPE), "4142"), (simple(cff(NAMES)), "4142"), (composite(MANY), "00010102")]
    pages = [pdfs.page(content % shown, fonts.PAPER, {"Font": {"F1": font}}) for font, shown in cases]
    assert [fonts.marks(page) for page in fonts.printout(pages, level=level).pages] == [[1, 2]] * 3
