"""The configuration's word over a printer's description."""

from dataclasses import fields
from pathlib import Path

import pytest

from spooler.errors import ConfigurationError
from spooler.model.profile import Profile
from spooler.printers.overrides import Overrides
from tests.support import ppds
from tests.support.sheets import A4, LETTER, numbered, printed


def test_no_key_changes_nothing():
    printer = ppds.profile(ppds.COLLATE, ppds.duplex())
    assert Overrides().applied(printer) == printer


def test_keys_prevail_over_the_ppd_and_the_quirks():
    brother = ppds.profile(ppds.COLLATE, maker="Brother", model="HL")
    profile = Overrides(level=3, memory=9_000_000, fonts=("Courier",), color=False, copies=False).applied(
        brother
    )
    assert (profile.level, profile.memory, profile.fonts) == (3, 9_000_000, {"Courier"})
    assert (profile.color, profile.copies) == (False, 1)


@pytest.mark.parametrize("printer", [Profile(), ppds.profile()])
def test_media_and_margins_reach_the_paper(printer):
    profile = Overrides(media=("Letter",), margins=("1in",)).applied(printer)
    paper = printed(numbered(A4, LETTER), "fit-to-page", profile)
    assert (paper.sizes, paper.boxes[0][1][1::2]) == ([LETTER, LETTER], pytest.approx((72, 720), abs=5))


def test_duplex_that_the_ppd_does_not_know_uses_the_standard_request():
    profile = Overrides(duplex=True).applied(ppds.profile())
    assert printed(numbered(1), "sides=two-sided-short-edge", profile).asked("Tumble") == ["true"]


@pytest.mark.parametrize(
    "keys",
    [
        {"memory": 8},
        {"resolution": "fine"},
        {"margins": ("1", "2")},
        {"margins": ("4,2mm",)},
        {"margins": ("5 furlongs",)},
        {"raster_types": ("srgb_16",)},
        {"media": ("A44",)},
    ],
)
def test_bad_values_are_refused(keys):
    with pytest.raises(ConfigurationError, match=next(iter(keys))):
        Overrides(**keys).applied(Profile())


def test_the_manual_lists_every_key():
    manual = Path(__file__).parents[2].joinpath("docs/printers.md").read_text()
    assert [key.name for key in fields(Overrides) if f"| `{key.name}` |" not in manual] == []
