"""Raster output through a printer's ICC profile. The profiles are those that come with Ghostscript."""

from pathlib import Path

import pytest
from PIL import Image, ImageCms

from spooler.errors import ConfigurationError, OptionError
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.printers.overrides import Overrides
from tests.raster.test_inks import FILL, image, printed, text_page

FOLDER = Path("/usr/share/color/icc/ghostscript")
PRESS, WIDE_RGB, LINEAR_GRAY = FOLDER / "default_cmyk.icc", FOLDER / "a98.icc", FOLDER / "ps_gray.icc"
GREEN = (51, 204, 102)
GREEN_FILL = ".2 .8 .4 rg 0 0 10 20 re f", {}


def through(file, page, kind="", **others):
    return printed(*page, kind, icc=Overrides(icc=file).applied(Profile()).icc, **others)


def by_littlecms(rgb, file, mode, intent=0, flags=ImageCms.Flags.BLACKPOINTCOMPENSATION):
    transform = ImageCms.buildTransform(ImageCms.createProfile("sRGB"), str(file), "RGB", mode, intent, flags)
    return list(transform.apply(Image.new("RGB", (1, 1), rgb)).tobytes())


@pytest.mark.parametrize(("file", "mode", "paper"), [(PRESS, "CMYK", [0] * 4), (WIDE_RGB, "RGB", [255] * 3)])
def test_colours_are_converted_and_paper_stays_bare(file, mode, paper):
    page = through(file, GREEN_FILL)
    assert page[10, 5].tolist() == by_littlecms(GREEN, file, mode)
    assert page[10, 15].tolist() == paper
    assert through(file, image(bytes(GREEN), "/DeviceRGB"))[10, 10].tolist() == page[10, 5].tolist()


def test_the_job_chooses_the_intent():
    relative, absolute = (
        through(PRESS, GREEN_FILL, options=f"print-rendering-intent={intent}")[10, 5].tolist()
        for intent in ("relative", "absolute")
    )
    assert relative == by_littlecms(GREEN, PRESS, "CMYK", 1, 0)
    assert absolute == by_littlecms(GREEN, PRESS, "CMYK", 3, 0) != relative
    with pytest.raises(OptionError, match="relative-bpc"):
        through(PRESS, GREEN_FILL, options="print-rendering-intent=vivid")


@pytest.mark.parametrize("color", ["", "0 g", "0 0 0 rg", "/DeviceRGB cs", "0 0 0 1 k"])
@pytest.mark.parametrize("dpi", [300, 600], ids=["rendered", "stamped"])
def test_black_text_is_on_black_ink_alone(color, dpi):
    inks = through(PRESS, text_page(color), dpi=dpi).reshape(-1, 4)
    assert inks.max(axis=0).tolist() == [0, 0, 0, 255]


def test_a_photographs_black_is_the_profiles_and_the_documents_inks_stay():
    assert through(PRESS, image(bytes(3), "/DeviceRGB"))[10, 10].tolist() == by_littlecms(0, PRESS, "CMYK")
    assert through(PRESS, image(b"\0", "/DeviceGray"))[10, 10].tolist() == [0, 0, 0, 255]
    assert through(PRESS, (f"1 0 .2 0 k{FILL}", {}))[10, 10].tolist() == [255, 0, 51, 0]


def test_a_grey_profile_applies_to_grey_and_a_colour_profile_does_not():
    page = f".4 g{FILL}", {}
    expected = by_littlecms((102,) * 3, LINEAR_GRAY, "L")
    assert through(LINEAR_GRAY, page, "sgray_8")[10, 10].tolist() == expected != [102]
    assert through(PRESS, page, options="print-color-mode=monochrome")[10, 10].tolist() == [102]


def test_a_cmyk_profile_on_an_rgb_printer_gives_a_warning():
    page = through(PRESS, GREEN_FILL, raster_types=("srgb_8",), report=(report := Report()))
    assert tuple(page[10, 5]) == GREEN
    assert ["was not used" in warning for warning in report.warnings] == [True]


def test_without_a_profile_the_intent_changes_nothing():
    assert tuple(printed(*GREEN_FILL, "", options="print-rendering-intent=absolute")[10, 5]) == GREEN


@pytest.mark.parametrize(
    "data", [None, b"text", PRESS.read_bytes()[:5000], (FOLDER / "lab.icc").read_bytes()], ids=range(4)
)
def test_a_file_that_is_no_usable_profile_is_named(tmp_path, data):
    file = tmp_path / "paper.icc"
    if data:
        file.write_bytes(data)
    with pytest.raises(ConfigurationError, match=r"paper\.icc"):
        Overrides(icc=file).applied(Profile())
