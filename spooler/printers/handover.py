"""Say what CUPS or an IPP printer is told with a finished job, so that each option is applied exactly once.

Order, layout and our copies are in the job's data, and are never named again. What only sets a state
(paper, tray, sides, colour) is named again, because a driver's filter or the printer may go by that alone.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from spooler.model.media import HUNDREDTHS, Margins, Media, size_named
from spooler.ticket.choices import ipp_keyword
from spooler.ticket.feeds import feed_of
from spooler.ticket.options import merge_options
from spooler.ticket.settling import Ticket
from spooler.ticket.switching import cannot_switch

MARGINS = tuple(f"media-{edge}-margin" for edge in Margins._fields)
_FOR_CUPS = {
    "ps": "application/vnd.cups-postscript",  # skips pstops, yet a PPD's *cupsFilter still runs
    "cups-raster": "application/vnd.cups-raster",
    "pwg": "image/pwg-raster",
    "urf": "image/urf",
}
_FOR_IPP = _FOR_CUPS | {"ps": "application/postscript"}
# For a driver that takes only PDF, CUPS runs pdftopdf after us, with the queue's own defaults unless told.
_AS_IT_IS = {"number-up": "1", "outputorder": "normal", "print-scaling": "none", "page-set": "all"}
_ACCOUNTING = ("job-billing", "job-account-id")  # for the page log of CUPS
_DONE_BY_PDFTOPDF = frozenset(
    {"page-ranges", "page-set", "number-up", "number-up-layout", "page-border", "booklet", "mirror"}
    | {"booklet-signature", "orientation-requested", "page-left", "page-bottom", "page-right", "page-top"}
    | {"page-label"}
)


@dataclass(frozen=True)
class Handover:
    """The MIME type of a converted document, and the options that are sent along with it."""

    document_format: str
    options: dict[str, Any]


def for_cups(ticket: Ticket) -> Handover:
    """Name the ticket's choices as the options of a CUPS job, whose values are text."""
    options, profile = ticket.options, ticket.printer
    is_in_data = _selects_paper_itself(ticket) and profile.document_format != "application/postscript"
    if not is_in_data and any(map(feed_of, ticket.sent_media)):
        raise cannot_switch("the tray or type", "this CUPS queue takes one for the whole job")
    # A backend repeats a finished job once for each copy that it hears of.
    told = {**ticket.choices, "copies": "1"}
    if ticket.media and profile.ppd:
        told["PageSize"] = ticket.media.keyword or f"Custom.{ticket.media.width:g}x{ticket.media.height:g}"
    elif ticket.media:
        told["media"] = ticket.media.name
    if ticket.sides:
        told["sides"] = ticket.sides
    if mode := _color_mode(ticket):
        told["print-color-mode"] = mode
    if options.job_sheets is not None:
        told["job-sheets"] = "none"
    told |= {name: options.extra[name] for name in _ACCOUNTING if name in options.extra}
    if profile.document_format == "application/postscript":
        told |= _AS_IT_IS
    return Handover(profile.document_format or _FOR_CUPS[profile.format], told)


def for_ipp(ticket: Ticket) -> Handover:
    """Name the ticket's choices as job template attributes, each with a list of values.

    A value is a keyword, an integer (an enum for finishings and print-quality), (x, y, 3) for a resolution,
    or a dict of the same kind for a collection.
    """
    options, profile = ticket.options, ticket.printer
    values: dict[str, object] = {
        "sides": ticket.sides if profile.duplex else None,
        "print-color-mode": _color_mode(ticket) if profile.color else None,
        "print-quality": options.print_quality,
        "output-bin": ticket.choices.get("output-bin"),
    }
    if profile.copies_by_attribute and ticket.printer_copies > 1:
        order = "collated" if options.collate else "uncollated"
        values["copies"] = ticket.printer_copies
        values["multiple-document-handling"] = f"separate-documents-{order}-copies"
    if options.printer_resolution:
        values["printer-resolution"] = (*ticket.resolution, 3)
    # With no paper asked for, the document decides, and `job_template` reads it from the job's data.
    feed: dict[str, object] = {
        name: [ticket.choices[name]] for name in ("media-source", "media-type") if name in ticket.choices
    }
    feed |= _narrow_margins(ticket)
    if ticket.media and ticket.media.keyword and not feed and not profile.ppd:
        values["media"] = ticket.media.keyword
    elif ticket.media or feed:
        values["media-col"] = {**media_size(ticket.media), **feed}
    attributes = {name: [value] for name, value in values.items() if value is not None}
    if _selects_paper_itself(ticket):
        if set(ticket.sent_media) - {ticket.media}:  # the attribute would prevail over the data
            attributes.pop("media-col", None)
    elif overrides := _overrides(ticket):
        attributes["overrides"] = [*overrides]
    if finishings := [code for code in options.finishings if code in profile.finishings]:
        attributes["finishings"] = [*finishings]
    return Handover(_FOR_IPP[profile.format], attributes)


def _selects_paper_itself(ticket: Ticket) -> bool:
    """Tell whether the job's data has a PPD's code for each paper, so that no attribute needs to name it."""
    return ticket.printer.ppd is not None and ticket.printer.format in ("ps", "cups-raster")


def _overrides(ticket: Ticket) -> list[dict[str, object]]:
    """Return IPP's `overrides` for the sides whose paper is not the job's. They count the pages as sent."""
    usual = ticket.media or ticket.profile.default_media
    runs, done = [], 0
    for media, alike in groupby(ticket.sent_media):
        first, done = done + 1, done + len(list(alike))
        if feed_of(media) or (usual and media.size != usual.size):
            runs.append((first, done, media))
    pages: dict[Media, list[tuple[int, int]]] = {}
    for first, last, media in runs:
        pages.setdefault(media, []).append((first, last))
    overrides: list[dict[str, object]] = []
    for media, ranges in pages.items():
        choices, collection = {**ticket.choices, **feed_of(media)}, media_size(media)
        for option, key in (("media-source", "InputSlot"), ("media-type", "MediaType")):
            if option in choices or key in choices:
                collection[option] = [choices.get(option) or ipp_keyword(option, choices[key])]
        overrides.append({"pages": ranges, "media-col": [collection]})
    return overrides


def for_filter(values: Mapping[str, object], copies: int, head: bytes) -> dict[str, str]:
    """Return the options that are left to a CUPS filter whose output goes to the printer without pstops.

    `values` and `copies` are the filter's arguments, and `head` is the first kilobytes of its input,
    where pdftopdf notes that it has run and how many copies it leaves to the printer.
    """
    # The scheduler prints banners as documents of their own.
    options = merge_options(values, {"copies": copies, "job-sheets": "none"})
    left = re.search(rb"^%%PDFTOPDFNumCopies *: *(\d{1,9})", head, re.MULTILINE)
    if left is None:
        return options
    collate = re.search(rb"^%%PDFTOPDFCollate *: *true", head, re.MULTILINE) is not None
    if options.get("booklet", "").lower() in ("true", "yes", "on"):
        options["sides"] = "two-sided-short-edge"
    rest = {name: value for name, value in options.items() if name not in _DONE_BY_PDFTOPDF}
    done = {
        "copies": max(1, int(left[1])),
        "collate": collate,
        "outputorder": "normal",
        "print-scaling": "auto",
    }
    return merge_options(rest, done)


def _color_mode(ticket: Ticket) -> str | None:
    if not ticket.profile.color:
        return "monochrome"
    return "color" if ticket.options.print_color_mode == "color" else None


def _narrow_margins(ticket: Ticket) -> dict[str, object]:
    """Return the members of media-col for the edges at which the layout leaves the usual printable area."""
    options, media = ticket.options, ticket.media or ticket.profile.default_media
    usual = media.margins if media else ticket.profile.margins
    asked = options.page_left, options.page_bottom, options.page_right, options.page_top
    if asked == (None,) * 4 and not any(usual):
        return {name: [0] for name in MARGINS}
    return {
        name: [round(its * HUNDREDTHS)]
        for name, its, own in zip(MARGINS, asked, usual, strict=True)
        if its is not None and (its == 0 or its < own)
    }


def media_size(media: Media | None) -> dict[str, object]:
    """Return the media-size member of media-col for a paper.

    Printers list a standard size exactly, and round half a hundredth of a millimetre down.
    """
    if media is None:
        return {}
    standard = None if media.keyword and media.keyword.count("_") > 1 else size_named(media.name)
    width, height = (int(side * HUNDREDTHS + 0.01) for side in standard or media.size)
    return {"media-size": [{"x-dimension": [width], "y-dimension": [height]}]}
