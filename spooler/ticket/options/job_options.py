"""Define the options of one job, each with its reader and its default."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from spooler.base.geometry import Box
from spooler.errors import OptionError
from spooler.model.media import POINTS
from spooler.model.profile import Sides
from spooler.ticket.options import lengths, values
from spooler.ticket.options.overrides import Override, overrides
from spooler.ticket.options.values import (
    boolean,
    keywords,
    number,
    one_of,
    several,
    verbatim,
    whole_number,
    word,
)

# RFC 8011, 5.2.6, and PWG 5100.1.
FINISHINGS = {
    "none": 3,
    "staple": 4,
    "punch": 5,
    "cover": 6,
    "bind": 7,
    "saddle-stitch": 8,
    "edge-stitch": 9,
    "fold": 10,
    "trim": 11,
    "booklet-maker": 13,
    "staple-top-left": 20,
    "staple-bottom-left": 21,
    "staple-top-right": 22,
    "staple-bottom-right": 23,
    "staple-dual-left": 28,
    "staple-dual-top": 29,
    "staple-dual-right": 30,
    "staple-dual-bottom": 31,
} | {
    f"{kind}-{edge}": code
    for kind, first in (
        ("staple-triple", 32),
        ("punch-dual", 74),
        ("punch-triple", 78),
        ("punch-quad", 82),
        ("punch-multiple", 86),
    )
    for code, edge in enumerate(("left", "top", "right", "bottom"), first)
}
RASTER_TYPES = ("black_1", "sgray_1", "black_8", "sgray_8", "srgb_8", "rgb_8", "adobe-rgb_8", "cmyk_8")
GRIDS = {
    1: (1, 1),
    2: (2, 1),
    3: (3, 1),
    4: (2, 2),
    6: (3, 2),
    8: (4, 2),
    9: (3, 3),
    10: (5, 2),
    12: (4, 3),
    15: (5, 3),
    16: (4, 4),
}
POSITIONS = (
    *("auto", "center", "top", "bottom", "left", "right"),
    *("top-left", "top-right", "bottom-left", "bottom-right"),
)
RENDERING_INTENTS = ("auto", "perceptual", "relative", "relative-bpc", "saturation", "absolute")


@dataclass(frozen=True)
class JobOptions:
    """A job's options as typed values. None leaves the choice to the printer's description."""

    copies: int = 1
    collate: bool = True
    sides: Sides | None = None
    page_ranges: tuple[tuple[int, int], ...] = ()
    page_set: str = "all"
    outputorder: str | None = None
    job_sheets: tuple[str | None, str | None] | None = None  # the banners before and after

    number_up: int = 1
    number_up_layout: str = "lrtb"
    page_border: str = "none"
    booklet: str = "false"
    booklet_signature: int | None = None
    orientation_requested: int | None = None  # degrees anticlockwise
    preferred_landscape: bool = False  # a quarter turn goes the printer's way, as for a bare `landscape`
    auto_rotate: bool = True
    position: str = "auto"
    page_length: str = "fixed"
    mirror: bool = False
    print_scaling: str = "auto"
    page_left: float | None = None
    page_bottom: float | None = None
    page_right: float | None = None
    page_top: float | None = None
    overlay: str | None = None
    underlay: str | None = None
    first_page_underlay: str | None = (
        None  # "none" leaves the first page bare, and None treats it as the rest
    )
    crop: Box | str | None = None  # "content", or a box whose y counts down from the page's top
    page_label: str | None = None
    poster: tuple[int, int] | None = None  # columns and rows
    poster_overlap: float = 10 * POINTS["mm"]
    poster_marks: bool = True

    media: str | None = None
    media_source: str | None = None
    media_type: str | None = None
    overrides: tuple[Override, ...] = ()
    first_page_media: str | None = None
    first_page_media_source: str | None = None
    first_page_media_type: str | None = None
    job_sheets_media: str | None = None
    output_bin: str | None = None
    finishings: tuple[int, ...] = ()
    print_color_mode: str = "auto"
    print_quality: int | None = None
    print_rendering_intent: str = "auto"
    printer_resolution: tuple[int, int] | None = None
    pwg_raster_document_type: str | None = None
    rasterize: bool = False
    damaged: str = "refuse"  # or "print", for a document that has lost pages or their content
    emit_jcl: bool = True

    cpi: float = 10
    lpi: float = 6
    wrap: bool = True

    document_password: str = field(default="", repr=False)
    document_format: str | None = None
    job_name: str | None = None
    user: str | None = None

    # A PPD's own options, and whatever else the client sent.
    extra: Mapping[str, str] = field(default_factory=dict, repr=False)
    # Options that were read as ours above, under names that the printer's PPD may have too.
    shared: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    banner_only: bool = False  # a finished job's banner is a document of its own


_BANNERS = ("standard", "unclassified", "classified", "confidential", "secret", "topsecret")
_banner = one_of({"none": None} | {kind: kind for kind in _BANNERS}, {"true": "standard", "false": None})
_finishing = one_of(FINISHINGS, {str(code): code for code in range(3, 102)})
_margin = number(0, 14400)


def _job_sheets(text: str) -> tuple[str | None, str | None]:
    before, _, after = text.partition(",")
    return _banner(before), _banner(after or "none")


def _stationery(text: str) -> str | None:
    return None if values.plain(text) == "none" else word(text)


READERS: Mapping[str, Callable[[str], Any]] = {
    "copies": whole_number(1, 2**31 - 1),
    "collate": boolean,
    "sides": keywords("one-sided", "two-sided-long-edge", "two-sided-short-edge"),
    "page-ranges": lambda text: () if values.plain(text) in ("", "all") else values.page_ranges(text),
    "page-set": keywords("all", "odd", "even"),
    "outputorder": keywords("normal", "reverse"),
    "job-sheets": _job_sheets,
    "number-up": one_of({str(count): count for count in GRIDS}),
    "number-up-layout": keywords("lrtb", "lrbt", "rltb", "rlbt", "tblr", "tbrl", "btlr", "btrl"),
    "page-border": keywords("none", "single", "single-thick", "double", "double-thick", false="none"),
    "booklet": one_of(
        {"true": "true", "false": "false", "shuffle-only": "shuffle-only"},
        dict.fromkeys(("yes", "on", "1"), "true") | dict.fromkeys(("no", "off", "0"), "false"),
    ),
    "booklet-signature": lambda text: None if text.strip() == "-1" else whole_number(4, 10_000, 4)(text),
    # Clients say portrait of whatever they send, so as in CUPS it does not keep a wide page from turning.
    "orientation-requested": one_of(
        {"portrait": None, "landscape": 90, "reverse-landscape": 270, "reverse-portrait": 180, "none": None}
        | {"3": None, "4": 90, "5": 270, "6": 180, "7": None},
        {"0": None, "auto": None},  # CUPS passes 0 for "no value"
    ),
    "preferred-landscape": boolean,
    "auto-rotate": boolean,
    "position": one_of(
        {place: place for place in POSITIONS},
        {"centre": "center", "middle": "center"}
        | {"-".join(place.split("-")[::-1]): place for place in POSITIONS},
    ),
    "page-length": keywords("fixed", "auto"),
    "mirror": boolean,
    "print-scaling": keywords("auto", "auto-fit", "fit", "fill", "none"),
    "page-left": _margin,
    "page-bottom": _margin,
    "page-right": _margin,
    "page-top": _margin,
    "overlay": _stationery,
    "underlay": _stationery,
    "first-page-underlay": lambda text: "none" if values.plain(text) == "none" else word(text),
    "crop": lengths.crop,
    "page-label": word,
    "poster": lengths.poster,
    "poster-overlap": lengths.length,
    "poster-marks": boolean,
    "media": word,
    "media-source": word,
    "media-type": word,
    "overrides": overrides,
    "first-page-media": word,
    "first-page-media-source": word,
    "first-page-media-type": word,
    "job-sheets-media": word,
    "output-bin": word,
    "finishings": lambda text: tuple(code for code in several(_finishing)(text) if code != 3),
    "print-color-mode": one_of(
        {mode: mode for mode in ("auto", "color", "monochrome", "bi-level")},
        dict.fromkeys(("auto-monochrome", "process-monochrome", "gray", "grey", "grayscale"), "monochrome")
        | {"colour": "color", "process-bi-level": "bi-level"},
    ),
    "print-quality": one_of({"draft": 3, "normal": 4, "high": 5, "3": 3, "4": 4, "5": 5}),
    "print-rendering-intent": one_of(
        {intent: intent for intent in RENDERING_INTENTS},
        {"relative-colorimetric": "relative", "absolute-colorimetric": "absolute"},
    ),
    "printer-resolution": values.resolution,
    "pwg-raster-document-type": one_of(
        {kind: kind for kind in RASTER_TYPES}, {kind.replace("_", "-"): kind for kind in RASTER_TYPES}
    ),
    "rasterize": boolean,
    "damaged": keywords("refuse", "print"),
    "emit-jcl": boolean,
    "cpi": number(1, 100),
    "lpi": number(1, 100),
    "wrap": boolean,
    "document-password": verbatim,
    "document-format": lambda text: word(text.lower()),
    "job-name": word,
    "requesting-user-name": word,
}
_FIELDS = {"requesting-user-name": "user"}


def field_of(name: str) -> str:
    """Return the name of the field of JobOptions that holds an option."""
    return _FIELDS.get(name, name.replace("-", "_"))


def refusal(name: str, value: str, allowed: str) -> OptionError:
    return OptionError(f"{name} cannot be {value[:80]!r}. Allowed: {allowed}")
