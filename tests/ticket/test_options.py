"""One meaning for options, however they are spelled."""

import contextlib
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spooler.errors import OptionError
from spooler.ticket.options import merge_options, parse_options, split_arguments, split_options
from spooler.ticket.options.job_options import READERS
from spooler.ticket.options.names import KNOWN_NAMES


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a=1  b=2\tc", {"a": "1", "b": "2", "c": "true"}),
        ("nowrap landscape", {"wrap": "false", "landscape": "true"}),
        ("""a="x y" b='"' c=x\\ y""", {"a": "x y", "b": '"', "c": "x y"}),
        ("a='x y','z' b=", {"a": "x y,z", "b": ""}),
        ("job-name=Bob's copies=2", {"job-name": "Bob's", "copies": "2"}),
        ("job-name=“Q3 plan”", {"job-name": "Q3 plan"}),
        ("col={size={x=1 y=2} t='}'} b=1", {"col": "{size={x=1 y=2} t='}'}", "b": "1"}),
        (
            "copies = 2 page-ranges=1, 3 - 5 mirror",
            {"copies": "2", "page-ranges": "1, 3 - 5", "mirror": "true"},
        ),
    ],
)
def test_split(text, options):
    assert split_options(text) == options


def test_an_argument_that_is_one_text_needs_no_second_pair_of_quotes():
    layers = split_arguments(["document-password=open s\\esame", "job-name=Plan landscape", "title=A b=c"])
    assert layers == [
        {"document-password": "open s\\esame"},
        {"job-name": "Plan", "landscape": "true"},
        {"title": "A", "b": "c"},
    ]


@pytest.mark.parametrize(
    "spellings",
    [
        ["copies=2", "Copies=02", "copies=２", {"copies": 2}, {"copies": 2.0}, {" copies": " 2\xa0"}],
        ["collate=false", "nocollate", "Collate=No", "sheet-collate=uncollated", {"collate": False}],
        ["sides=two-sided-long-edge", "Duplex=DuplexNoTumble", "duplex", {"sides": "Two sided long edge"}],
        ["page-ranges=1,3-5", "page-ranges=1;3–5", {"page_ranges": [1, "3-5"]}, "page-ranges=1-1,3-5,"],
        ["landscape orientation-requested=4", "orientation-requested=4", "orientation-requested=landscape"],
        ["landscape", "noportrait"],
        ["auto-rotate=false", "nopdfAutoRotate", "pdfAutoRotate=off"],
        ["fit-to-page", "fitplot=on", "print-scaling=fit", "print-scaling=fit nofit-to-page"],
        ["outputorder=reverse", "OutputOrder=Reverse", "page-delivery=reverse-order-face-up"],
        ["booklet", "booklet=on", {"booklet": True}],
        ["printer-resolution=300", "Resolution=300dpi", "printer-resolution=300x300dpi"],
        ["finishings=staple,punch", "finishings=4,5", {"finishings": [3, 4, 5]}],
        [
            "media=Custom.210x297mm InputSlot=main",
            "media-col={media-size={x-dimension=21000 y-dimension=29700} media-source=main}",
            {
                "media-col": {
                    "media-size": {"x-dimension": 21000, "y-dimension": 29700},
                    "media-source": "main",
                }
            },
        ],
    ],
)
def test_spellings_mean_the_same(spellings):
    first, *others = (
        parse_options(split_options(each) if isinstance(each, str) else each) for each in spellings
    )
    assert first != parse_options({})
    assert others == [first] * len(others)


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("copies=0", "a whole number from 1"),
        ("copies=1.000", "a whole number from 1"),
        ("copies", "a whole number from 1"),
        ("sides=both", "one-sided, two-sided-long-edge, two-sided-short-edge"),
        ("number-up=5", "1, 2, 3, 4, 6"),
        ("page-ranges=5-3", "rising ranges"),
        ("page-ranges=0", "pages from 1"),
        ("page-ranges=1-2-3", "such as 1,3-5"),
        ("landscape=maybe", "true, false"),
        ("booklet-signature=6", "a multiple of 4"),
        ("cpi=nan", "a number from 1 to 100"),
        ("job-sheets=/etc/passwd", "none, standard"),
    ],
)
def test_a_bad_value_is_refused_with_those_allowed(text, allowed):
    with pytest.raises(OptionError, match=f"^{text.partition('=')[0]} cannot be .*Allowed: .*{allowed}"):
        parse_options(split_options(text))


def test_a_later_layer_wins_under_any_name():
    queue = {"Duplex": "DuplexTumble", "ColorModel": "Gray", "PageSize": "A4", "Staple": "One"}
    job = {"sides": "one-sided", "print-color-mode": "color", "media": "A3", "staple": "None"}
    assert merge_options(queue, job) == job
    assert merge_options(job, queue) == merge_options(queue)


def test_what_clients_add_is_kept_and_harmless():
    options = parse_options(split_options("job-uuid=urn:uuid:1 time-at-creation=17 finishings=3 number-up=1"))
    assert options.extra == {"job-uuid": "urn:uuid:1", "time-at-creation": "17"}


def test_a_password_is_taken_as_it_is_and_never_shown():
    options = parse_options({"document-password": " Sésame "})
    assert options.document_password == " Sésame "
    assert "same" not in repr(options)


@given(
    st.dictionaries(st.sampled_from(KNOWN_NAMES), st.text("0123-,={} x'\\dpitrue.") | st.text(), max_size=3)
)
def test_any_value_is_read_or_refused_and_means_the_same_once_stored(given):
    with contextlib.suppress(OptionError):
        assert parse_options(given) == parse_options(merge_options(merge_options(given)))


@given(st.dictionaries(st.from_regex(r"[a-m][a-z-]{0,5}", fullmatch=True), st.text()))
def test_what_cups_escapes_is_split_again(options):
    escaped = {name: re.sub(r"""(?s)[\s\\'"“‘{]""", r"\\\g<0>", value) for name, value in options.items()}
    assert split_options(" ".join(f"{name}={value}" for name, value in escaped.items())) == options


def test_the_manual_lists_every_option():
    manual = Path(__file__).parents[2].joinpath("docs/options.md").read_text().lower().replace("_", "-")
    assert len(KNOWN_NAMES) > len(READERS)
    assert [name for name in KNOWN_NAMES if f"`{name}`" not in manual] == []


def test_long_and_many_options_do_not_hang():
    assert parse_options({"page-ranges": "1" + " " * 10**6 + "3"}).page_ranges == ((1, 1), (3, 3))
    assert len(merge_options({f"x{number}": "1" for number in range(10**5)})) == 10**5
    with pytest.raises(OptionError, match="cpi"):
        parse_options({"cpi": "1" * 10**6 + "x"})
