"""Family and style in the names that producers write."""

import pytest

from spooler.fonts.names import parse_name


@pytest.mark.parametrize(
    ("name", "family", "weight", "italic"),
    [
        ("ABCDEF+Arial-BoldItalicMT", "arial", 700, True),
        ("arialbold", "arial", 700, False),
        ("ARIAL BOLD", "arial", 700, False),
        ("Arial-Black", "arialblack", 900, False),
        ("TimesNewRomanPS-ItalicMT", "timesnewroman", None, True),
        ("Times-Roman", "times", None, False),
        ("MinionPro-BoldIt", "minionpro", 700, True),
        ("Segoe UI Semi-Bold", "segoeui", 600, False),
        ("MS-Mincho-90ms-RKSJ-H", "msmincho", None, False),
        ("Calibri-Identity-H", "calibri", None, False),
        ("Academic", "academic", None, False),
        ("BlackadderITC", "blackadderitc", None, False),
    ],
)
def test_spellings(name, family, weight, italic):
    parsed = parse_name(name)
    assert (parsed.family, parsed.weight, parsed.italic) == (family, weight, italic)


@pytest.mark.parametrize("word", ["psmt", "demibold"])
def test_a_name_full_of_style_words_does_not_hang(word):
    assert parse_name(word * (199 // len(word)) + "x").family.startswith(word)
