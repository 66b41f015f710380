"""CMaps: dividing strings into codes, and looking the codes up."""

from pathlib import Path

import pikepdf
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from spooler.fonts.cmap import predefined, read_cmap
from spooler.model.settings import Limits


def parsed(text):
    with pikepdf.new() as pdf:
        return read_cmap(pdf.make_stream(text.encode("latin-1")), Limits())


@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40), st.integers(0, 999)), min_size=1),
    st.sampled_from(["\n", " endcidrange 1 begincidrange "]),
)
@example([(1, 3, 10), (3, 5, 20), (4, 4, 30)], "\n")
@example([(1, 9, 10), (2, 3, 20)], "\n")
def test_a_later_range_overrides_an_earlier_one(ranges, between):
    listed = between.join(f"<{low:02x}> <{high:02x}> {first}" for low, high, first in ranges)
    cmap = parsed(f"1 begincidrange {listed} endcidrange")
    expected = {code: first + code - low for low, high, first in ranges for code in range(low, high + 1)}
    assert [cmap.number(bytes([code])) for code in range(42)] == [expected.get(code) for code in range(42)]


@given(st.binary(), st.sampled_from(["90ms-RKSJ-H", "GBK2K-H", "UniJIS-UTF16-H", "Identity-H"]))
def test_dividing_loses_no_byte(string, name):
    assert b"".join(predefined(name).split(string)) == string


@pytest.mark.parametrize(
    "name", ["90ms-RKSJ-V", "GBK2K-H", "CNS-EUC-H", "KSCms-UHC-HW-H", "UniJIS-UCS2-V", "H"]
)
def test_a_predefined_cmap_agrees_with_adobes_file(name):
    original, ours = (
        parsed(next(Path("/usr/share/poppler/cMap").rglob(name)).read_text("latin-1")),
        predefined(name),
    )
    codes = [code.to_bytes(size) for size in (1, 2) for code in range(256**size)] + [
        b"\x81\x39\xee\x39",
        b"\x8e\xa2\xa1\xa1",
    ]
    defined = [code for code in codes if original.number(code) is not None]
    assert len(defined) > 6000
    assert [ours.number(code) for code in defined] == [original.number(code) for code in defined]
    assert ours.split(b"".join(defined)) == defined
    assert ours.vertical == original.vertical


def test_to_unicode():
    cmap = parsed(
        "2 beginbfchar <01> <00660069> <02> <d842dfb7> endbfchar % 1 beginbfchar <03> <0041> endbfchar\n"
        "2 beginbfrange <0010> <0012> <0416> <20> <21> [<0061> <0062>] endbfrange"
    )
    assert [cmap.text(bytes([code])) for code in (1, 2, 3, 0x12, 0x21)] == ["fi", "𠮷", None, "И", "b"]
