"""Profiles from PPDs."""

import contextlib
import gzip
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spooler.errors import ConfigurationError
from spooler.model.media import Margins
from spooler.printers.ppd import profile_from_ppd, read_ppd
from tests.support import ppds

FULL = ppds.ppd(
    '*TTRasterizer: Type42\n*FreeVM: "2261000"\n*DefaultResolution: 1200x600dpi\n',
    '*Font Courier: Standard "(002.004S)" Standard ROM\n*Font Optima: Standard "(001.005)" Standard Disk\n',
    '*% A comment with one " quote\n',
    ppds.CUSTOM_SIZES,
    ppds.JCL,
    ppds.TRAYS,
    ppds.COLLATE,
    ppds.duplex("DuplexTumble"),
    default="Letter",
)


def installable(default):
    disk = ppds.feature("Disk", {"False": "", "True": ""}, default)
    return f"*OpenGroup: InstallableOptions/Options{disk}*CloseGroup: InstallableOptions\n"


def test_facts():
    profile = profile_from_ppd(FULL)
    assert (profile.level, profile.type42, profile.memory, profile.resolution) == (3, True, 2_261_000, 600)
    assert (profile.fonts, profile.default_sides, profile.copies) == (
        {"Courier"},
        "two-sided-short-edge",
        999,
    )
    assert (profile.default_media.keyword, profile.default_media.margins) == (
        "Letter",
        Margins(18, 18, 18, 18),
    )
    assert profile.custom_sizes == ((100, 100), (900, 1300))
    assert profile.media_sources == ("auto", "tray-1", "tray-2")
    assert pickle.loads(pickle.dumps(profile)) == profile


@pytest.mark.parametrize(
    "saved",
    [
        gzip.compress,
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: data.replace(b"\n", b" \t\n"),
        lambda data: b"\xef\xbb\xbf" + data,
        lambda data: data.decode().encode("utf-16"),
    ],
)
def test_a_ppd_means_the_same_however_it_was_saved(saved):
    assert profile_from_ppd(saved(FULL)) == profile_from_ppd(FULL)


def test_what_is_no_ppd_is_refused_by_name(tmp_path):
    (tmp_path / "page.ppd").write_text("<html>Not found</html>")
    with pytest.raises(ConfigurationError, match=r"page\.ppd: .* not a PPD"):
        read_ppd(tmp_path / "page.ppd")
    with pytest.raises(ConfigurationError, match="cannot read the PPD"):
        read_ppd(tmp_path / "absent.ppd")


@given(
    st.integers(0, len(FULL)),
    st.integers(0, 60),
    st.sampled_from([b"", b'"', b"0", b"-1", b"\n", b"9" * 400]),
)
def test_a_damaged_ppd_is_read_or_refused(at, length, instead):
    with contextlib.suppress(ConfigurationError):
        assert all(
            min(media.size) > 0 for media in profile_from_ppd(FULL[:at] + instead + FULL[at + length :]).media
        )


def test_collating_that_needs_a_missing_disk_is_ours():
    needs = "*UIConstraints: *Disk False *Collate True\n"
    assert [ppds.profile(ppds.COLLATE, installable(disk), needs).copies for disk in ("False", "True")] == [
        1,
        999,
    ]


def test_installed_memory_counts():
    memory = ppds.feature("InstalledMemory", {"8MB": "", "64MB": ""}, "64MB")
    assert ppds.profile(memory, '*FreeVM: "2000000"\n*VMOption 64MB: "50000000"\n').memory == 50_000_000


@pytest.mark.parametrize(
    ("lines", "format"),
    [
        (['*cupsFilter: "application/vnd.cups-command 0 commandtops"'], "ps"),
        (['*cupsFilter: "application/vnd.cups-postscript 0 hpps"'], "ps"),
        (['*cupsFilter: "application/vnd.cups-raster 50 rastertohp"'], "cups-raster"),
        (
            ['*cupsFilter: "application/vnd.cups-raster 0 x"', '*cupsFilter2: "image/urf image/urf 100 -"'],
            "urf",
        ),
    ],
)
def test_the_format_is_what_the_driver_takes(lines, format):
    profile = ppds.profile("\n".join(lines))
    assert (profile.format, profile.document_format) == (format, None)


@pytest.mark.parametrize(
    ("maker", "model", "level"),
    [("Brother", "HL-5450DN", 2), ("HP", "HP Color LaserJet 4700", 2), ("HP", "HP DesignJet T1200", 3)],
)
def test_quirks(maker, model, level):
    assert ppds.profile(maker=maker, model=model).level == level


@pytest.mark.parametrize(("value", "turn"), [(b"Plus90", 90), (b"Minus90", 270), (b"Any", 270)])
def test_a_wide_page_turns_as_in_cups(value, turn):
    assert profile_from_ppd(ppds.ppd().replace(b"Plus90", value)).landscape == turn
