"""The kind of raster that a job is sent as, and the header values that a driver's PPD asks for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from spooler.model.icc import icc_space
from spooler.model.media import Media
from spooler.ticket.choices import device_parameters
from spooler.ticket.feeds import feed_of
from spooler.ticket.marking import marked
from spooler.ticket.options.job_options import RASTER_TYPES, refusal
from spooler.ticket.settling import Ticket

# The names of PWG 5102.4, to cupsColorSpace.
_SPACES = {"rgb": 1, "black": 3, "cmyk": 6, "sgray": 18, "srgb": 19, "adobe-rgb": 20}
_GRAY = ("sgray_8", "black_8", "black_1", "sgray_1")
_COLOR = ("srgb_8", "rgb_8", "adobe-rgb_8", "cmyk_8")
_PROFILED = {"CMYK": ("cmyk_8",), "RGB": ("rgb_8",)}  # the printer's own colours, by its ICC profile's space
_BI_LEVEL = ("black_1", "sgray_1")
_APPLE = ("sgray_8", "srgb_8", "rgb_8", "adobe-rgb_8", "cmyk_8")


@dataclass(frozen=True)
class RasterSetup:
    """The resolution and the kind of pixel that a job is rendered in."""

    resolution: tuple[int, int]
    color_space: int  # cupsColorSpace
    bits: int  # for each colour
    # Values by their names in the page header: cupsCompression, MediaPosition, MediaType, cupsInteger0 ...
    header: Mapping[str, object]


def raster_setup(ticket: Ticket, media: Media) -> RasterSetup:
    """Settle the raster for one paper, since the code of a PPD's page size may set header values too."""
    header: dict[str, object] = {}
    ppd, feed = ticket.profile.ppd, feed_of(media)
    if ppd is not None and not ppd.postscript:
        for _, choice in marked(ppd, {**ticket.choices, **feed, "PageSize": media.keyword or ""}):
            header |= device_parameters(choice.code)
    elif (
        media_type := feed.get("media-type")
        or feed.get("MediaType")
        or ticket.choices.get("media-type")
        or ticket.options.media_type
    ):
        header["MediaType"] = re.sub(r"[^ -~]", "", media_type)
    space, bits = header.get("cupsColorSpace"), header.get("cupsBitsPerColor", 1)
    if not (isinstance(space, int) and isinstance(bits, int)):
        name, _, depth = _raster_type(ticket).partition("_")
        space, bits = _SPACES[name], int(depth)
    return RasterSetup(ticket.resolution, space, bits, header)


def _raster_type(ticket: Ticket) -> str:
    profile, options = ticket.profile, ticket.options
    offered = profile.raster_types or (_APPLE if profile.format == "urf" else RASTER_TYPES)
    if asked := options.pwg_raster_document_type:
        if asked not in offered:
            raise refusal("pwg-raster-document-type", asked, ", ".join(offered))
        return asked
    color = (*_PROFILED.get(icc_space(profile.icc) or "", ()), *_COLOR)
    best = _BI_LEVEL if options.print_color_mode == "bi-level" else color if profile.color else ()
    return next((kind for kind in (*best, *_GRAY, *_COLOR) if kind in offered), "sgray_8")
