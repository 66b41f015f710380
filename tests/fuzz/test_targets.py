"""The fuzz targets still fit the product, and their judges can say no. None of this needs atheris."""

import random

import pytest

from spooler.base import syntax
from spooler.pdf import check
from tests.fuzz import scanner, targets


@pytest.mark.parametrize("name", targets.NAMES)
def test_every_seed_passes(name):
    seeds = list(targets.load(name).seeds())
    assert seeds
    with targets.running(name) as run:
        for seed in seeds:
            run(seed)


@pytest.mark.parametrize("content", [b"8#17 w", b"//a gs", b"/a\x92 gs", b"quit", b"(a Tj"])
def test_a_check_that_accepted_too_much_would_be_caught(content, monkeypatch):
    monkeypatch.setattr(check, "irregularity", lambda skeleton: None)
    with pytest.raises(AssertionError):
        targets.load("content").run(content)


def test_a_font_whose_data_leaked_out_of_its_strings_would_be_caught(monkeypatch):
    monkeypatch.setattr(syntax, "binary_string", lambda data: b"()quit()")
    font = targets.load("font")
    with pytest.raises(AssertionError, match="quit"):
        font.run(font.seeds()[0])


@pytest.mark.parametrize("name", ["content", "font", "ipp", "raster"])
def test_mutations_change_the_input(name):
    target, chance = targets.load(name), random.Random(1)
    seed = next(iter(target.seeds()))
    assert len({target.mutated(seed, chance) for _ in range(200)}) > 100


def test_the_scanner_reads_as_postscript_does():
    assert list(scanner.tokens(b"/a(b\\051(c)\r\n\\\n)<4>-.5e1[x% y\n")) == [
        ("name", b"a"),
        ("string", b"b)(c)\n"),
        ("string", b"@"),
        ("number", -5),
        ("bracket", b"["),
        ("operator", b"x"),
    ]
