"""Options weighed against a printer."""

import pytest

from spooler.errors import ConfigurationError, OptionError
from spooler.model.profile import Profile
from spooler.printers.ppd import read_ppd
from spooler.ticket.marking import KEYWORD_OPTIONS, offered
from spooler.ticket.options import parse_options, split_options
from spooler.ticket.raster import raster_setup
from spooler.ticket.settling import ticket_for
from spooler.ticket.typos import unknown_options
from tests.support import ppds


def blank(keyword, names, default=None):
    return ppds.feature(keyword, dict.fromkeys(names.split(), ""), default)


OFFICE = ppds.profile(
    ppds.TRAYS,
    ppds.duplex(),
    blank("MediaType", "Plain Labels"),
    blank("ColorModel", "CMYK Grayscale"),
    blank("StapleLocation", "None UpperLeft"),
    blank("Resolution", "600dpi 1200x600dpi"),
    blank("OutputBin", "Top Rear"),
    "*PageStackOrder Rear: Reverse\n",
)


def ticket(text, printer=OFFICE):
    return ticket_for(parse_options(split_options(text)), printer)


@pytest.mark.parametrize(
    ("text", "keyword", "choice"),
    [
        ("sides=two-sided-short-edge", "Duplex", "DuplexTumble"),
        ("media-source=tray-2", "InputSlot", "Tray2"),
        ("media=Tray1,A4,labels", "MediaType", "Labels"),
        ("media-type=stationery", "MediaType", "Plain"),
        ("ColorModel=Gray", "ColorModel", "Grayscale"),
        ("print-color-mode=monochrome", "ColorModel", "Grayscale"),
        ("finishings=staple", "StapleLocation", "UpperLeft"),
        ("finishings=staple StapleLocation=None", "StapleLocation", "None"),
        ("printer-resolution=1200x600", "Resolution", "1200x600dpi"),
    ],
)
def test_options_mark_the_ppds_choices(text, keyword, choice):
    assert ticket(text).choices[keyword] == choice


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("media=Legal", "auto, A4, Letter, A3, A5$"),
        ("media=Custom.4x6in", "auto, A4"),
        ("InputSlot=Tray9", "Auto, Tray1, Tray2"),
        ("StapleLocation=Middle", "None, UpperLeft"),
        ("Duplex=Sideways", "None, DuplexNoTumble, DuplexTumble"),
        ("printer-resolution=300", "600dpi, 1200x600dpi"),
    ],
)
def test_what_the_printer_lacks_is_refused_with_what_it_has(text, allowed):
    with pytest.raises(OptionError, match=f"Allowed: {allowed}"):
        ticket(text)


def test_what_changes_no_page_is_a_warning():
    plain = ticket("sides=two-sided-long-edge finishings=punch media-source=tray-2", ppds.profile())
    assert (plain.sides, len(plain.warnings)) == ("one-sided", 3)


def test_a_queue_that_defaults_to_grey_prints_colour_only_when_asked():
    thrifty = ppds.profile(blank("ColorModel", "CMYK Gray", "Gray"))
    colors = [
        ticket(text, thrifty).profile.color for text in ("", "print-color-mode=color", "ColorModel=RGB")
    ]
    assert colors == [False, True, True]


def test_a_face_up_bin_reverses_the_job():
    assert (ticket("").reverse, ticket("output-bin=rear").reverse) == (False, True)


def test_level_1_is_refused():
    with pytest.raises(ConfigurationError, match="Level 1"):
        ticket("", ppds.profile(level=1))


def test_a_typo_gets_a_word_and_a_clients_attribute_does_not():
    options = parse_options(split_options("nubmer-up=2 StapleLocatoin=x staplelocation=None job-uuid=1 zzz"))
    assert unknown_options(options, OFFICE) == [
        "The option 'nubmer-up' is unknown and is ignored. Did you mean number-up?",
        "The option 'StapleLocatoin' is unknown and is ignored. Did you mean StapleLocation?",
        "The option 'zzz' is unknown and is ignored.",
    ]


def test_a_drivers_raster_comes_from_its_ppd(tmp_path):
    zebra = read_ppd(ppds.sample_driver(tmp_path, "zebra"))
    usual, dark = (
        raster_setup(ticket(text, zebra), zebra.default_media)
        for text in ("", "Darkness=30 Resolution=300dpi")
    )
    assert (zebra.format, usual.resolution, usual.color_space, usual.bits) == (
        "cups-raster",
        (203, 203),
        3,
        1,
    )
    assert (dark.resolution, dark.header["cupsCompression"]) == ((300, 300), 100)


@pytest.mark.parametrize(
    ("text", "types", "kind"),
    [
        ("", (), (19, 8)),
        ("print-color-mode=monochrome", (), (18, 8)),
        ("print-color-mode=bi-level", (), (3, 1)),
        ("print-color-mode=bi-level", ("srgb_8", "sgray_8"), (18, 8)),
        ("", ("black_1",), (3, 1)),
        ("pwg-raster-document-type=cmyk_8", (), (6, 8)),
    ],
)
def test_the_raster_type_is_the_nearest_that_the_printer_takes(text, types, kind):
    setup = raster_setup(ticket(text, Profile(format="pwg", raster_types=types)), OFFICE.default_media)
    assert (setup.color_space, setup.bits) == kind


def test_a_sites_own_name_for_a_paper_type_can_be_chosen():
    profile = Profile(**{KEYWORD_OPTIONS["media-type"][1]: ("Our Own",)})
    assert offered("media-type", "Our Own", profile) == "Our Own"
