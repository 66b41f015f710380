"""Names of paper."""

import pytest

from spooler.model.media import Media, nearest, size_named


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("a4", (595.3, 841.9)),
        ("na_letter_8.5x11in", (612, 792)),
        ("oe_shipping-label_4x6in", (288, 432)),
        ("custom_57x32mm_57x32mm", (161.6, 90.7)),
        ("Custom.288x432", (288, 432)),
        ("Custom.10x15cm", (283.5, 425.2)),
        ("Custom.4inx152.4mm", (288, 432)),
        ("w288h432", (288, 432)),
        ("4x6", (288, 432)),
        ("Ledger", (792, 1224)),
    ],
)
def test_sizes(name, size):
    assert size_named(name) == pytest.approx(size, abs=0.1)


@pytest.mark.parametrize("name", ["", "A44", "Custom.0x10", "Custom.4x", "Custom.4x6yd", "Custom.-4x6"])
def test_names_of_no_size(name):
    assert size_named(name) is None


def test_any_size_has_a_pwg_name_that_reads_back():
    assert Media(595, 842).name == "iso_a4_210x297mm"
    assert size_named(Media(100, 333).name) == pytest.approx((100, 333), abs=0.05)


def test_the_plain_upright_paper_is_nearest():
    offered = [
        Media(842, 595, keyword="A4R"),
        Media(595.3, 841.9, keyword="A4.FullBleed"),
        Media(595, 842, keyword="A4"),
    ]
    assert nearest((595.3, 841.9), offered).keyword == "A4"
    assert nearest((612, 792), offered) is None
