"""The widths of CID fonts, against a plain reading of their arrays."""

import random

import pikepdf
import pytest

from spooler.fonts.metrics import CidMetrics


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("indirect", [False, True])
def test_later_entries_override_earlier_ones_in_any_order(size, indirect):
    chance, pdf = random.Random(size), pikepdf.new()

    def numbers():
        return [chance.choice([500, -880, 277.5, 0]) for _ in range(size)]

    for _ in range(30):
        items, expected = [], {}
        for _ in range(8):
            first, count = chance.randrange(-2, 40), chance.randrange(6)
            if chance.random() < 0.5:
                rows = [numbers() for _ in range(count)]
                listed = pikepdf.Array([number for row in rows for number in row])
                items += [first, pdf.make_indirect(listed) if indirect else listed]
            else:
                rows = [row := numbers()] * count
                items += [first, first + count - 1, *row]
            expected.update(enumerate(rows, first))
        metrics = CidMetrics(pikepdf.Array(items), size)
        assert [metrics.get(cid) for cid in range(50)] == [expected.get(cid) for cid in range(50)]


@pytest.mark.parametrize(
    ("text", "widths"),
    [
        (b"[1 [/Odd 5] 3 4]", [None, [0], [5], None]),
        (b"[1.0 2.0 99999999]", [None, [32_000], [32_000], None]),
        (b"[2 99999999999999 7 3]", [None, None, [7], [7]]),
        (b"/None", [None] * 4),
    ],
)
def test_odd_entries_do_no_harm(text, widths):
    metrics = CidMetrics(pikepdf.Object.parse(text), 1)
    assert [metrics.get(cid) for cid in range(4)] == widths
