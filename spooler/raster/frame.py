"""The grid of pixels that a side is rendered on, and the page header that describes it."""

from dataclasses import dataclass

from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.errors import ConfigurationError, OptionError
from spooler.model.media import Media, size_named
from spooler.pwg import headers
from spooler.raster.coding import CHUNKED, Coding
from spooler.raster.device_colors import DeviceColors, Model, device_colors
from spooler.ticket.choices import ipp_keyword
from spooler.ticket.feeds import feed_of
from spooler.ticket.raster import RasterSetup, raster_setup
from spooler.ticket.settling import Ticket

# PWG 5102.4, table 9: the way that the printer turns a sheet and Tumble, to the transforms across and along.
_BACK_SIDES = {
    ("flipped", False): (1, -1),
    ("flipped", True): (-1, 1),
    ("rotated", False): (-1, -1),
    ("manual-tumble", True): (-1, -1),
}


@dataclass(frozen=True)
class Frame:
    """The pixels of one side of one paper: their number, their place on the sheet and their kind."""

    width: int
    height: int
    matrix: Matrix  # sheet space to pixels, whose lines count from the top
    coding: Coding
    colors: DeviceColors
    header: bytes

    @property
    def gray(self) -> bool:
        return self.colors.model == "GRAY"


def opening(ticket: Ticket, count: int) -> bytes:
    """Write what precedes the first page of a job with `count` sides."""
    return headers.APPLE_SYNC + count.to_bytes(4) if ticket.profile.format == "urf" else headers.SYNC


def frame_for(ticket: Ticket, media: Media, back: bool, count: int) -> Frame:
    """Work out the frame of a front or a back side, in a job of `count` sides."""
    setup, format = raster_setup(ticket, media), ticket.profile.format
    coding = _coding(setup, format)
    x, y = (dpi / 72 for dpi in coding.resolution)
    across, along = _BACK_SIDES.get((ticket.profile.back_side, ticket.tumble), (1, 1)) if back else (1, 1)
    if format == "cups-raster":
        # A driver gets the imageable area only, and may want it enlarged to bleed off the paper.
        factor = setup.header.get("cupsBorderlessScalingFactor")
        factor = factor if isinstance(factor, float) and 0.1 <= factor <= 2 else 1.0
        area, x, y = media.printable, x * factor, y * factor
        width, height = max(1, round(area.width * x)), max(1, round(area.height * y))
        fields = _driver_fields(setup, media, factor)
    else:
        # Printers compare the size with the paper's exact one, which PPDs and documents round to points.
        name = _pwg_name(media, ticket)
        paper = media.size if name.startswith("custom") else size_named(name) or media.size
        area = media.box
        width, height = max(1, int(paper[0] * x + 0.01)), max(1, int(paper[1] * y + 0.01))
        fields = _pwg_fields(setup, ticket, media) | {
            headers.TOTAL_PAGE_COUNT: count,
            headers.CROSS_FEED_TRANSFORM: across,
            headers.FEED_TRANSFORM: along,
            headers.IMAGE_BOX_RIGHT: width,
            headers.IMAGE_BOX_BOTTOM: height,
        }
    fields |= {
        "Duplex": ticket.duplex,
        "Tumble": ticket.tumble,
        "NumCopies": ticket.copies_in_data,
        "HWResolution": coding.resolution,
        "PageSize": media.size,
        "cupsWidth": width,
        "cupsHeight": height,
        "cupsBitsPerColor": coding.bits,
        "cupsBitsPerPixel": coding.bits_per_pixel,
        "cupsBytesPerLine": coding.bytes_per_line(width),
        "cupsColorOrder": coding.order,
        "cupsColorSpace": coding.space,
        "cupsNumColors": len(coding.colors),
    }
    if format == "cups-raster":
        fields["Collate"] = ticket.copies_in_data > 1 and ticket.options.collate
    turn = Matrix(across, 0, 0, along, media.width * (across < 0), media.height * (along < 0))
    is_gray = len(coding.colors) == 1 or not ticket.profile.color
    model: Model = "GRAY" if is_gray else "CMYK" if "K" in coding.colors else "RGB"
    return Frame(
        width=width,
        height=height,
        matrix=turn @ translation(-area.left, -area.top) @ scaling(x, -y),
        coding=coding,
        colors=device_colors(model, ticket.profile.icc, ticket.options.print_rendering_intent),
        header=headers.pack_apple(fields) if format == "urf" else headers.pack(fields),
    )


def _coding(setup: RasterSetup, format: str) -> Coding:
    order = setup.header.get("cupsColorOrder") if format == "cups-raster" else CHUNKED
    if min(setup.resolution) < 1:
        raise ConfigurationError("the printer's description gives a resolution of zero")
    if format != "urf":
        return Coding(setup.color_space, setup.bits, order if isinstance(order, int) else 0, setup.resolution)
    if setup.resolution[0] != setup.resolution[1]:
        raise OptionError("printer-resolution must be the same both ways for Apple raster, such as 600dpi")
    # Apple raster has no black and no depth below eight bits.
    known = any(space == setup.color_space for space, _ in headers.APPLE_SPACES.values())
    return Coding(setup.color_space if known else 18, max(8, setup.bits), CHUNKED, setup.resolution)


def _driver_fields(setup: RasterSetup, media: Media, factor: float) -> headers.Header:
    area = Box(*(edge * factor for edge in media.printable))
    return {
        "cupsPageSizeName": media.keyword or f"Custom.{media.width:g}x{media.height:g}",
        **setup.header,
        "Margins": (int(area.left), int(area.bottom)),
        "ImagingBoundingBox": tuple(map(int, area)),
        "cupsBorderlessScalingFactor": factor,
        "cupsPageSize": media.size,
        "cupsImagingBBox": tuple(media.printable),
    }


def _pwg_name(media: Media, ticket: Ticket) -> str:
    """Prefer an IPP printer's own name for the paper, so that the header agrees with the job's `media`."""
    own = media.keyword if ticket.profile.ppd is None else None
    return own if own and own.count("_") > 1 else media.name


def _pwg_fields(setup: RasterSetup, ticket: Ticket, media: Media) -> headers.Header:
    """Fill in the header fields that PWG 5102.4 allows. It reserves most of those that a PPD may set."""
    choices = {**ticket.choices, **feed_of(media)}
    named = choices.get("media-source") or choices.get("InputSlot") or ticket.options.media_source or ""
    source = ipp_keyword("media-source", named)
    position = setup.header.get("MediaPosition")
    if not isinstance(position, int) or position not in range(len(headers.MEDIA_POSITIONS)):
        position = headers.MEDIA_POSITIONS.index(source) if source in headers.MEDIA_POSITIONS else 0
    return {
        "MediaClass": "PwgRaster",
        "MediaType": setup.header.get("MediaType"),
        "MediaPosition": position,
        "cupsPageSizeName": _pwg_name(media, ticket),
        headers.ALTERNATE_PRIMARY: 0xFFFFFF,
        headers.PRINT_QUALITY: ticket.options.print_quality or 0,
    }
