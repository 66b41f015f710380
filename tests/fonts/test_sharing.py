"""Fonts that arrive as separate objects share their glyphs, if those are equal in all that prints."""

import gc
import re
import weakref

import pikepdf
import pytest
from fontTools.misc.psCharStrings import T2CharString

from spooler.fonts import context
from spooler.fonts.face import Face
from spooler.fonts.library import FontLibrary
from spooler.fonts.sfnt import read_tables, write_tables
from spooler.fonts.width_arrays import WidthArrays
from spooler.graphics import resource_cache
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.postscript import memory
from tests.bench.mail_merge import mail_merge
from tests.postscript.test_printer_errors import failing, words
from tests.support import fonts, ghostscript, pdfs
from tests.support.gallery import converted

NAMES = list("ABC")
UNICODE = {(3, 1): {ord(name): name for name in NAMES}}


@pytest.fixture
def few_open(monkeypatch):
    monkeypatch.setattr(resource_cache, "_MOST_FONTS", 1)
    monkeypatch.setattr(context, "_KEPT_OPEN", 1)


def merge(tmp_path, letters, *kind, **details):
    return mail_merge(tmp_path / "merge.pdf", letters, *kind, **details).read_bytes()


def pixels(job, level=2, dpi=72):
    return [page.tobytes() for page in ghostscript.printed(job, level=level, dpi=dpi)]


def unshared(monkeypatch, pdf, level=2, **profile):
    with monkeypatch.context() as patched:
        patched.setattr(memory, "glyph_sets", lambda subsets: {})
        return converted(pdf, level, **profile)[0]


def setup_of(job):
    return job.partition(b"%%BeginSetup")[2].partition(b"%%EndSetup")[0]


def page_sizes(job):
    return [len(page) for page in job.split(b"\n%%Page: ")[1:]]


@pytest.mark.parametrize(
    ("kind", "level", "details"),
    [
        ("truetype", 2, {}),
        ("truetype", 3, {}),
        ("truetype", 3, {"identical": True}),
        ("cid-truetype", 2, {}),
        ("cid-truetype", 3, {}),
        ("cff", 2, {"own_codes": True}),
        ("type1", 3, {"own_codes": True}),
    ],
)
def test_a_merge_sends_its_glyphs_once_and_prints_the_same(
    tmp_path, monkeypatch, few_open, kind, level, details
):
    pdf = merge(tmp_path, 4, kind, **details)
    (job, report), alone = converted(pdf, level), unshared(monkeypatch, pdf, level)
    assert not report.warnings and setup_of(job).count(b"}Stream") == 2
    assert max(page_sizes(job)) < min(page_sizes(alone)) / 2
    assert pixels(job, level) == pixels(alone, level)


def test_each_page_prints_without_the_others(tmp_path):
    job, _ = converted(merge(tmp_path, 3), 3)
    head, *pages = re.split(rb"(?=%%Page: )", job.partition(b"%%Trailer")[0])
    assert pixels(head + pages[2] + pages[0], 3) == pixels(job, 3)[::-2]


def test_glyphs_that_the_printer_has_no_room_to_keep_go_with_each_page(tmp_path):
    pdf = merge(tmp_path, 12)
    small, report = converted(pdf, 3, memory=130_000)
    assert setup_of(small).count(b"}Stream") < 2 and {page.route for page in report.pages} <= {
        "direct",
        "rewritten",
    }
    assert pixels(small, 3, 40) == pixels(converted(pdf, 3)[0], 3, 40)


def test_the_text_of_refused_glyphs_prints_in_a_resident_font(tmp_path):
    job, _ = converted(merge(tmp_path, 2))
    text = "".join(words(job.replace(b"%%EndProlog", REFUSAL + b"%%EndProlog")))
    assert text.count("Dearcustomer") == 48 and text.count("ranoutofmemory(VMerror)") == 2


REFUSAL = b"Spooler begin\n%s/FontType1 { dict } def end\n" % failing(
    "dict", "VMerror", "dup type /dicttype eq"
)


def simple(program, **entries):
    return fonts.simple(program, name="AAAAAA+Marks", Encoding="/WinAnsiEncoding", **entries)


@pytest.mark.parametrize("level", [2, 3])
@pytest.mark.parametrize("build", [lambda names: fonts.truetype(names, UNICODE), fonts.cff, fonts.type1])
def test_fonts_of_one_name_print_their_own_glyphs_and_widths(few_open, build, level):
    others = simple(build(NAMES)), simple(build(list("ACB"))), simple(build(NAMES), Widths=[800] * 256)
    printed = fonts.printout([fonts.line(font, b"ABC") for font in others], level=level)
    assert setup_of(printed.job).count(b"}Stream") == 1
    assert [fonts.placed_marks(page) for page in printed.pages] == [
        [(0, 1), (30, 2), (60, 3)],
        [(0, 1), (30, 3), (60, 2)],
        [(0, 1), (40, 2), (80, 3)],
    ]


@pytest.mark.parametrize("level", [2, 3])
def test_equal_composite_glyphs_print_their_own_components(level):
    programs = (
        fonts.truetype([*order, "D"], {(3, 1): {65: "D", 66: "A"}}, composites={"D": "B"})
        for order in ("ABC", "ACB")
    )
    printed = fonts.printout([fonts.line(simple(each), b"BA") for each in programs], level=level)
    assert [fonts.marks(page) for page in printed.pages] == [[1, 2], [1, 3]]


def with_table(program, tag, table):
    return write_tables(read_tables(program) | {tag: table})


@pytest.mark.parametrize(
    "programs",
    [
        [with_table(fonts.truetype(NAMES, UNICODE), b"cvt ", value) for value in (b"\0\1", b"\0\2")],
        [fonts.cff(NAMES, private={"BlueValues": [-9, 0, top, top + 9]}) for top in (700, 880)],
        [fonts.type1(NAMES, private=f"/StdVW [{width}] def") for width in (50, 90)],
    ],
    ids=["TrueType", "CFF", "Type 1"],
)
def test_fonts_whose_hints_differ_share_nothing(programs):
    first, second = programs
    for other, sets in ((first, 1), (second, 0)):
        job, _ = fonts.converted([fonts.line(simple(each), b"ABC") for each in (first, other)], level=3)
        assert setup_of(job).count(b"}Stream") == sets


def shapes(programs):
    """The shape of A in each program, all read by one job."""
    library = FontLibrary(Profile(), Settings(), Report())
    with pikepdf.new() as pdf:
        glyphs = [library.load(pdfs.to_object(pdf, simple(each), {})).glyph(65) for each in programs]
        return [glyph.typeface.shape(glyph.number, 1000, glyph.matrix) for glyph in glyphs]


def test_equal_type_1_charstrings_keep_what_their_own_subroutines_hold():
    standard = [
        "3 0 callothersubr pop pop setcurrentpoint return",
        "0 1 callothersubr return",
        "0 2 callothersubr return",
        "return",
        "1 3 callothersubr pop callsubr return",
    ]
    for code, called in (("5 4 callsubr", "0 {} hstem return"), ("5 callsubr", "{} hlineto return")):
        glyph = {"A": f"0 600 hsbw 9 hmoveto 50 vlineto {code} 70 hlineto closepath endchar"}
        programs = [
            fonts.type1(["A"], charstrings=glyph, subroutines=[*standard, called.format(size)])
            for size in (20, 30)
        ]
        first, second = shapes(programs)
        assert first != second and shapes(programs[::-1]) == [second, first]


def test_equal_cff_charstrings_keep_what_their_own_subroutines_hold():
    programs = [
        fonts.cff(
            ["A"],
            charstrings={
                "A": T2CharString(program=[9, "hmoveto", 50, "vlineto", -107, "callgsubr", "endchar"])
            },
            subroutines=[T2CharString(program=[size, "hlineto", "return"])],
        )
        for size in (20, 30)
    ]
    first, second = shapes(programs)
    assert first != second and shapes(programs[::-1]) == [second, first]


def test_a_font_that_was_let_go_prints_and_warns_when_it_is_used_again(few_open):
    first, *others = (
        simple(fonts.truetype(NAMES + ["D"] * bool(n), UNICODE, units=1000 + n)) for n in range(5)
    )
    pages = [fonts.line(first, b"AZ"), *(fonts.line(each, b"B") for each in others), fonts.line(first, b"CY")]
    printed = fonts.printout(pages)
    assert [fonts.marks(page) for page in printed.pages] == [[1], [2], [2], [2], [2], [3]]
    assert printed.report.missing_glyphs == {"Marks": ["Z", "Y"]}


def test_only_the_latest_fonts_stay_open(tmp_path, monkeypatch, few_open):
    opened, most, start = set(), [0], Face.__init__

    def counted(face, *arguments):
        start(face, *arguments)
        opened.add(weakref.ref(face, opened.discard))
        most[0] = max(most[0], len(opened))

    monkeypatch.setattr(Face, "__init__", counted)
    converted(merge(tmp_path, 30))
    assert 0 < most[0] <= 10


@pytest.mark.parametrize("kind", ["truetype", "cid-truetype"])
def test_widths_that_share_their_memory_still_read_the_same(tmp_path, kind):
    def widths(pdf):
        described = (
            font.get("/DescendantFonts", [font])[0]
            for page in pdf.pages
            for font in page.Resources.Font.values()
        )
        return [font.get("/W", font.get("/Widths")) for font in described]

    with pikepdf.open(mail_merge(tmp_path / "merge.pdf", 3, kind)) as pdf:
        before, arrays = [each.unparse() for each in widths(pdf)], WidthArrays()
        for page in pdf.pages:
            for font in page.Resources.Font.values():
                arrays.share(font)
        first, _, later, *_ = after = widths(pdf)
        assert [each.unparse() for each in after] == before
        # The first width is the space's, and a change to it shows whether both fonts have one object.
        first, later = (each if kind == "truetype" else each[1] for each in (first, later))
        first[0] = 7
        assert later[0] == 7


def test_a_finished_job_lets_go_of_its_fonts_without_the_garbage_collector(tmp_path):
    def open_faces():
        return sum(isinstance(each, Face) for each in gc.get_objects())

    pdf = merge(tmp_path, 2)
    gc.collect()
    before = open_faces()
    gc.disable()
    try:
        converted(pdf)
        assert open_faces() == before
    finally:
        gc.enable()
