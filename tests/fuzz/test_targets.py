"""The fuzz targets still fit the product, and their judges can say no. None of this needs atheris."""

import pytest

from spooler.pdf import check
from tests.fuzz import scanner, targets


@pytest.mark.parametrize("name", targets.NAMES)
def test_every_seed_passes(name):
    seeds = list(targets.load(name).seeds())
    assert seeds
    with targets.running(name) as run:
        for seed in seeds:
            run(seed)


@pytest.mark.parametrize("content", [b"% a\fq\n", b"8#17 w", b"//a gs", b"/a\x92 gs", b"quit", b"(a Tj"])
def test_a_check_that_accepted_too_much_would_be_caught(content, monkeypatch):
    monkeypatch.setattr(check, "objection", lambda data: None)
    with pytest.raises(AssertionError):
        targets.load("content").run(content)


def test_the_scanner_reads_as_postscript_does():
    assert list(scanner.tokens(b"/a(b\\051(c)\r\n\\\n)<4>-.5e1[x% y\n")) == [
        ("name", b"a"),
        ("string", b"b)(c)\n"),
        ("string", b"@"),
        ("number", -5),
        ("bracket", b"["),
        ("operator", b"x"),
    ]
