"""The content check accepts only what PostScript and PDF read alike."""

import pcre2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spooler.base import jit
from spooler.pdf import check
from spooler.pdf.skeleton import skeleton_of
from spooler.pdf.tokens import STEPS, Tokenizer
from spooler.pdf.usage import Usage
from tests.support import ghostscript
from tests.support.gallery import converted
from tests.support.pdfs import document, form, page, standard_font


def irregularity(data):
    return check.irregularity(skeleton_of(data))


@pytest.mark.parametrize(
    "content",
    [
        b"1 2 3 g",
        b"1 0 rg",
        b"8#17 w",
        b"1e3 w",
        b"1234567 w",
        b"//gs gs",
        b"/ gs",
        b"/a\x80 gs",
        b"/a{ gs",
        b"q{}",
        b"qQ",
        b"1 1 l S",
        b"W n",
        b"0 0 m",
        b"0 0 1 1 re W f",
        b"(a) Tj",
        b"BT (a) Tj",
        b"BT q ET",
        b"BT (a)) Tj ET",
        b"BT (a\\) Tj ET",
        b"BT <~a~> Tj ET",
        b"BT [/a] TJ ET",
        b"BT [1-2] TJ ET",
        b"BT (%s) Tj ET" % (b"a" * 70_000),
        b"BT [%s] TJ ET" % (b"(a)1" * 300),
        b"BT [(a)-(b)] TJ ET",
        b"BT [(a)1234567(b)] TJ ET",
        b"BT (a)5(b) Tj ET",
        b"BT )a( Tj ET",
        b"BT <41(a)> Tj ET",
        b"BT ((a) Tj ET",
        b"BT ((a))) Tj ET",
        b"BT /F\\(a) Tj ET",
        b"/a\\\\ gs",
        b"% (\nquit % )\n",
        b"/P <</A quit>> BDC",
        b"/P <</A>> BDC",
        b"BI /W 1 ID x EI",
        b"1 0 d0",
    ],
    ids=lambda content: repr(content[:24]),
)
def test_refused(content):
    assert irregularity(b"q Q ") is None
    assert irregularity(b"q Q " + content) is not None


@pytest.mark.parametrize(
    "content", [b'BT 1 0(a)" ET', b'BT 1 0 <61> " ET', b"BT [ %s] TJ ET" % (b"(a) 1 " * 200)]
)
def test_accepted(content):
    assert irregularity(content) is None


def test_names_inside_strings_and_comments_are_not_used():
    data = (
        b"/F1 9 Tf q /F2 9 Tf BT (/F3 9 Tf Q \\) /X Do) Tj ET Q % /Y Do (c)\nBT "
        b"<62> Tj ET /P <</T (d)>> DP /Z Do"
    )
    skeleton = skeleton_of(data)
    used = Usage(skeleton)
    assert irregularity(data) is None
    assert list(used.names) == [("Font", b"F1"), ("Font", b"F2"), ("XObject", b"Z")]
    assert [skeleton.data[call.start : call.end] for call in used.calls()] == [b"/Z Do"]
    assert used.shown(b"F1") == {b"b"}
    assert used.shown(b"F2") == {b"/F3 9 Tf Q ) /X Do"}


@given(st.lists(st.sampled_from([b"(", b")", b"a", b" "]), max_size=12).map(b"".join))
def test_a_stream_is_taken_as_it_is_only_if_its_parentheses_alternate(data):
    marks = data.translate(None, b"a ")
    assert skeleton_of(data).verbatim == (marks == b"()" * (len(marks) // 2))


def test_comments_do_not_reach_the_printer():
    """PostScript ends one at a form feed."""
    job, report = converted(document(page("% a\fTrap\n0 0 9 9 re f")), level=3)
    assert report.pages[0].route == "direct"
    assert ghostscript.run(b"/Trap { (sprung) print flush } def\n" + job, device="nullpage")[1] == ""


@pytest.mark.parametrize(
    ("data", "deep"),
    [(b"q Q " * 99, False), (b"/qqqq gs (q) " * 9, False), (b"q " * 4, True), (b"Q Q q q q q Q Q Q Q", True)],
)
def test_depth(data, deep):
    assert (Usage(skeleton_of(data)).nesting(4) > 3) == deep


_PIECES = [
    *(b"q", b"Q", b"q 1 g Q", b"/F1 1 Tf", b"/Fq 2 Tf", b"/Tf gs", b"/BT gs", b"/Q cs", b"% (x\n"),
    *(b"/P <</A (p)/B <71>>> BDC", b"/P<</MCID 1>>BDC", b"/OC /Q BDC", b"/X Do", b"/a_b Do"),
    *(b"BT (a) Tj ET", b"BT /F1 1 Tf [(b)-3(\\(q)]TJ ET", b"BT /Tf gs <63> Tj ET"),
    *(b"BT /P<</A(r)>>BDC /Fq 1 Tf ((d)\\\\) Tj /F1 1 Tf [<65>2(%)]TJ ET", b"BT /F1 1 Tf (f)' ET"),
]


@given(st.lists(st.sampled_from(_PIECES), max_size=12).map(b" ".join))
def test_usage_finds_what_the_tokenizer_does(data):
    shown, font, saved, calls = {None: set(), b"F1": set(), b"Fq": set()}, None, [], []
    for operator, operands in Tokenizer(data):
        if operator == b"Tf":
            font = operands[0]
        elif operator == b"q":
            saved.append(font)
        elif operator == b"Q" and saved:
            font = saved.pop()
        elif operator == b"Do":
            calls.append(b"/%s Do" % operands[0])
        elif operator in (b"Tj", b"'", b"TJ"):
            items = operands[0] if operator == b"TJ" else operands
            shown[font].update(item for item in items if isinstance(item, bytes))
    skeleton = skeleton_of(data)
    used = Usage(skeleton)
    assert check.irregularity(skeleton) is None
    assert {font: used.shown(font) for font in shown} == shown
    assert [skeleton.data[call.start : call.end] for call in used.calls()] == calls


@given(st.binary(max_size=200))
def test_the_tokenizer_reads_anything_and_moves_forward(data):
    tokens = Tokenizer(data + b"\n) ] n")
    ends = [tokens.at for _ in tokens]
    assert ends == sorted(set(ends))


_TOKENS = (
    b"1 -2.5 .5 7. + 123456789012 /F1 /a#41 (a) (\\101\\\\) (b\\)) <41> <4> [ ] [( )] Tj TJ Tf g Tdq T* '"
)


@settings(max_examples=300)
@given(
    st.lists(st.sampled_from([*_TOKENS.split(), b" ", b" ", b"[(a)-1(b)]TJ", b"[<41>2<42>]TJ"])).map(b"".join)
)
def test_the_short_cuts_of_the_tokenizer_read_the_same(data):
    careful = Tokenizer(data)
    assert list(Tokenizer(data)) == list(iter(careful._token_by_token, None))


def _operation(operator, *operands):
    return st.tuples(*operands, st.just(operator)).map(" ".join)


_number = st.sampled_from(["0", "1", "-1", ".5", "+2.", "7", "-12.25", "30", "60", "110"])
_level = st.sampled_from(["0", ".25", "1", "2"])
_string = st.sampled_from(["(a b)", "()", "(\\(\\101\\\n)", "((x)%)", "<41 4>", "(\r\n)"])
_point = [_number] * 2
_setting = st.one_of(
    *(_operation(operator, _number) for operator in ("w", "J", "j", "M", "Tc", "Tw", "TL", "Ts")),
    *(
        _operation(operator, *[_level] * count)
        for operator, count in (("g", 1), ("RG", 3), ("k", 4), ("rg", 3))
    ),
    _operation("Tr", st.sampled_from("0123")),
    _operation("Tz", st.sampled_from(["0", "50", "-100"])),
    _operation("Tf", st.sampled_from(["/F1", "/F2"]), _number),
    st.sampled_from(["[3 1]2 d", "[0]0 d", "[-1 4]0 d", "%)\n", "/A<</B[1(]>>)]>>BDC EMC"]),
)
_text = st.lists(
    _setting
    | _operation("Tj", _string)
    | _operation("'", _string)
    | _operation('"', *_point, _string)
    | _operation("TJ", st.lists(_string | _number, max_size=4).map(lambda items: f"[{' '.join(items)}]"))
    | _operation("TD", *_point)
    | _operation("Tm", *[_level] * 4, *_point),
    max_size=8,
).map(lambda operations: f"BT {' '.join(operations)} ET")
_segment = (
    _operation("l", *_point) | _operation("v", *_point * 2) | _operation("re", *_point * 2) | st.just("h")
)
_path = st.tuples(
    _operation("m", *_point),
    st.lists(_segment, min_size=1, max_size=4).map(" ".join),
    st.sampled_from(["f", "f*", "S", "b", "B*", "n", "W n"]),
).map(" ".join)
_stream = st.lists(
    st.one_of(
        _setting,
        _text,
        _text,
        _path,
        _path,
        st.sampled_from(["q", "Q", "/X Do", "0 1 -1 0 9 0 cm", "0 0 1 1 0 0 cm"]),
    ),
    min_size=4,
    max_size=12,
).map(lambda operations: "1 0 0 1 60 60 cm /F1 20 Tf " + " ".join(operations))
RESOURCES = {
    "Font": {"F1": standard_font(), "F2": standard_font("Courier")},
    "XObject": {"X": form("5 5 20 20 re B")},
}


@settings(max_examples=8)
@given(st.lists(_stream, min_size=15, max_size=15))
def test_what_the_check_accepts_runs_cleanly_and_draws_as_when_rewritten(streams):
    job, report = converted(
        document(*(page(start + each, resources=RESOURCES) for each in streams for start in ("", "x ")))
    )
    assert [entry.route for entry in report.pages] == ["direct", "rewritten"] * len(streams)
    pages = ghostscript.printed(job, level=2)
    for each, direct, rewritten in zip(streams, pages[::2], pages[1::2], strict=True):
        assert ghostscript.differing(direct, rewritten) <= 4, each


_DISGUISES = [
    "(",
    ")",
    "\\",
    "%",
    "\n",
    "\f",
    "\r",
    "<",
    ">",
    "[",
    "]",
    "/",
    " ",
    "\0",
    "{",
    "}",
    "#",
    "~",
    "\x92",
]


@settings(max_examples=5)
@given(st.lists(st.tuples(_stream, st.randoms(use_true_random=False)), min_size=20, max_size=20))
def test_no_stream_reaches_an_operator_outside_the_procsets(cases):
    contents = []
    for content, random in cases:
        for _ in range(random.randint(1, 3)):
            at = random.randint(0, len(content))
            before, after = ("".join(random.choices(_DISGUISES, k=random.randint(0, 2))) for _ in range(2))
            content = f"{content[:at]}{before} Trap {after}{content[at:]}"
        contents.append(content)
    job, _ = converted(document(*(page(each, resources=RESOURCES) for each in contents)))
    assert ghostscript.run(b"/Trap { (sprung) print flush } def\n" + job, device="nullpage")[1] == ""


@pytest.mark.parametrize("state", ["", "70 Tz", "2 Tc", "0 Tz", "/F1 -20 Tf 1 0 0 1 90 0 Tm"])
def test_glyphs_that_are_placed_one_by_one_draw_as_when_they_are_passed_on(state):
    steps = "9 0 Td <57> Tj\n25.5 0 Td <69> Tj\n3 0 Td <67> Tj\n"
    content = f"1 0 0 1 20 90 cm BT /F1 20 Tf {state} {steps} (x) Tj 0 -30 Td {steps} 99 Tz 9 0 Td (y) Tj ET"
    assert STEPS in dict(Tokenizer(content.encode()))
    job, _ = converted(document(page(content), page("x " + content)))
    direct, rewritten = ghostscript.printed(job, level=2, dpi=144)
    assert ghostscript.ink(direct) > 50
    assert ghostscript.differing(direct, rewritten) == 0


@pytest.mark.parametrize("window", range(1, 40, 3))
def test_a_long_stream_is_judged_alike_wherever_its_windows_end(monkeypatch, window):
    monkeypatch.setattr(check, "_WINDOW", window)
    clean = b"q 1 2 m 3 4 l f* BT /F 9 Tf [(a) 12 (b)] TJ ET 0 0 9 9 re W n Q " * 3
    assert irregularity(clean) is None
    for odd in (b"ff", b"qQ", b"1 2 m 3 4 l", b"BT (a) Tj"):
        assert irregularity(clean + odd + b" " + clean).endswith(f"at byte {len(clean)}")


def test_millions_of_operations_pass_and_one_that_is_too_long_to_check_does_not():
    assert irregularity(b"1 2 m 3 4 l S\n" * 2_000_000) is None
    assert irregularity(b"q 1 2 m " + b"3 4 l\n" * 4_000_000 + b"S") == "an irregular operator at byte 2"


def test_the_grammar_is_interpreted_where_memory_may_not_be_executed(monkeypatch):
    def refuse(_):
        raise pcre2.LibraryError(-48)  # what PCRE2 reports when it gets no executable memory

    monkeypatch.setattr(pcre2.Pattern, "jit_compile", refuse)
    monkeypatch.setattr(check, "_GRAMMAR", jit.Pattern(check._GRAMMAR._code.pattern))
    assert irregularity(b"BT [(a) 12 (b)] TJ ET\n" * 100_000) is None
    assert irregularity(b"q 1 0 rg") == "an irregular operator at byte 2"
