"""Profiles from IPP attributes, and what such a printer is told with a job."""

import pytest

from spooler.errors import ConfigurationError
from spooler.printers.attributes import profile_from_attributes
from spooler.printers.handover import for_ipp
from spooler.ticket.options import parse_options, split_options
from spooler.ticket.settling import ticket_for
from tests.support.sheets import job, numbered, on_paper


def a4(margin):
    edges = {f"media-{edge}-margin": [margin] for edge in ("left", "bottom", "right", "top")}
    return {"media-size": [{"x-dimension": [21000], "y-dimension": [29700]}], **edges}


DRIVERLESS = {
    "document-format-supported": ["application/pdf", "image/urf", "image/pwg-raster"],
    "color-supported": [True],
    "sides-supported": ["one-sided", "two-sided-long-edge"],
    "sides-default": ["one-sided"],
    "copies-supported": [(1, 99)],
    "multiple-document-handling-supported": ["separate-documents-collated-copies"],
    "media-supported": ["na_letter_8.5x11in", "iso_a4_210x297mm", "custom_min_3x5in", "custom_max_8.5x14in"],
    "media-default": ["iso_a4_210x297mm"],
    "media-col-database": [a4(0), a4(254)],
    "media-left-margin-supported": [0, 508],
    "media-source-supported": ["auto", "tray-1"],
    "finishings-supported": [3, 4],
    "printer-resolution-default": [(1200, 1200, 3)],
    "pwg-raster-document-resolution-supported": [(300, 300, 3), (236, 236, 4)],
    "pwg-raster-document-type-supported": ["sgray_8", "srgb_8"],
    "pwg-raster-document-sheet-back": ["rotated"],
    "urf-supported": ["V1.4", "CP1", "W8", "ADOBERGB24-48", "DM2", "RS300-600"],
}


def taking(format):
    return profile_from_attributes({**DRIVERLESS, "document-format-supported": [format]})


def test_a_driverless_printer():
    profile = profile_from_attributes(DRIVERLESS)
    assert (profile.format, profile.back_side, profile.resolution, profile.copies) == (
        "pwg",
        "rotated",
        599,
        1,
    )
    assert [media.margins.left for media in profile.media] == pytest.approx([14.4, 7.2])
    assert (profile.default_media, profile.custom_sizes) == (profile.media[1], ((216, 360), (612, 1008)))


def test_an_airprint_printer():
    profile = taking("image/urf")
    assert (profile.format, profile.back_side, profile.resolution) == ("urf", "flipped", 600)
    assert profile.raster_types == ("sgray_8", "adobe-rgb_8")


def test_a_printer_that_takes_nothing_of_ours_is_refused():
    with pytest.raises(ConfigurationError, match="only application/pdf"):
        taking("application/pdf")


@pytest.mark.parametrize("junk", [[], [None], [7], ["x"], [("a", "b")], [{"media-size": [1]}]])
def test_attributes_of_the_wrong_type_count_as_absent(junk):
    attributes = dict.fromkeys(DRIVERLESS, junk) | {"document-format-supported": ["image/pwg-raster"]}
    profile = profile_from_attributes(attributes)
    assert (profile.media, profile.copies, profile.resolution) == ((), 1, 600)


def test_the_printers_copies_are_asked_for_in_one_place():
    text = "copies=3 number-up=2 sides=two-sided-long-edge media=A4 finishings=staple ColorModel=Gray"
    printer = taking("application/postscript")
    paper = on_paper(job(numbered(4), text, printer))
    assert (len(paper.order), paper.asked("NumCopies")) == (2, [])
    assert for_ipp(ticket_for(parse_options(split_options(text)), printer)).options == {
        "copies": [3],
        "multiple-document-handling": ["separate-documents-collated-copies"],
        "sides": ["two-sided-long-edge"],
        "media": ["iso_a4_210x297mm"],
        "finishings": [4],
        "print-color-mode": ["monochrome"],
    }


def test_our_copies_are_not_asked_for_and_a_tray_goes_in_media_col():
    options = parse_options(split_options("copies=3 media=A4,Tray1"))
    handover = for_ipp(ticket_for(options, profile_from_attributes(DRIVERLESS)))
    assert (handover.document_format, "copies" in handover.options) == ("image/pwg-raster", False)
    assert handover.options["media-col"] == [{"media-size": a4(0)["media-size"], "media-source": ["tray-1"]}]


@pytest.mark.parametrize("formats", [[], ["application/octet-stream"]])
def test_a_printer_that_names_no_format_is_not_assumed_to_take_postscript(formats):
    attributes = DRIVERLESS | {"document-format-supported": formats}
    with pytest.raises(ConfigurationError, match="names no document format"):
        profile_from_attributes(attributes)
    assert profile_from_attributes(attributes, "ps").format == "ps"
