"""The printer attributes that follow from a queue's description (RFC 8011, 5.2, 5.4; PWG 5100.14, 5.3)."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from spooler.base.files import one_line
from spooler.config.model import DaemonLimits
from spooler.intake.description import ANY_FORMAT, QueueDescription
from spooler.intake.ipp.body import COMPRESSIONS
from spooler.intake.ipp.call import CHARSETS, VERSIONS
from spooler.intake.ipp.template import HOLDS, LARGEST, ORIENTATIONS, handling
from spooler.ipp.codes import Tag
from spooler.ipp.message import Attribute, attribute, keywords_or_names
from spooler.model.languages import LANGUAGES
from spooler.model.media import HUNDREDTHS, Margins, Media, Size, size_named
from spooler.queue.pins import HASHES, LONGEST
from spooler.ticket.choices import ipp_keyword
from spooler.ticket.options.job_options import GRIDS, RENDERING_INTENTS
from spooler.ticket.quality import NORMAL

DPI = 3
NO_FINISHING = 3
ANY_SIZE = ((72.0, 72.0), (3600.0, 14400.0))  # offered for a printer of which nothing is known
SCALINGS = ("auto", "auto-fit", "fill", "fit", "none")
SIDES = ("one-sided", "two-sided-long-edge", "two-sided-short-edge")
WHICH_JOBS = (
    "not-completed",
    "completed",
    "all",
    "aborted",
    "canceled",
    "pending",
    "pending-held",
    "processing",
)
MEDIA_MEMBERS = ("media-size", "media-size-name", "media-source", "media-type")
MARGINS = tuple(f"media-{side}-margin" for side in Margins._fields)
OVERRIDES = ("document-number", "document-numbers", "pages", "media", "media-col")
COMMANDS = {kind: name.upper() for name, kind in LANGUAGES.items()} | {
    "image/pwg-raster": "PWGRaster",
    "application/postscript": "PS",
    "text/plain": "TEXT",
}
# CUPS calls a size without margins `4x6.Borderless`, then cannot find the default `4x6`, and lays a label
# out on Letter. So such a size is given margins of 0.02 mm.
LEAST_MARGINS = Margins(*[2 / HUNDREDTHS] * 4)


def _choice(name: str, tag: int, default: Any, supported: Sequence[Any]) -> Iterator[Attribute]:
    yield attribute(f"{name}-default", tag, default if default in supported else supported[0])
    yield attribute(f"{name}-supported", tag, *supported)


def _hundredths(points: float) -> int:
    return min(max(round(points * HUNDREDTHS), 0), LARGEST)


def _size(media: Media) -> tuple[Attribute, ...]:
    """Return the members of media-size. They follow the paper's name, since a PPD rounds sizes to points."""
    sides = zip("xy", size_named(media.name) or media.size, strict=True)
    return tuple(attribute(f"{axis}-dimension", Tag.INTEGER, _hundredths(side)) for axis, side in sides)


def _size_range(least: Size, most: Size) -> tuple[Attribute, ...]:
    return tuple(
        attribute(f"{axis}-dimension", Tag.RANGE, (max(_hundredths(low), 1), _hundredths(max(low, high))))
        for axis, low, high in zip("xy", least, most, strict=True)
    )


def _margins(margins: Margins) -> Margins:
    return margins if any(map(_hundredths, margins)) else LEAST_MARGINS


def _media_col(size: tuple[Attribute, ...], margins: Margins) -> tuple[Attribute, ...]:
    sides = (
        attribute(name, Tag.INTEGER, _hundredths(side))
        for name, side in zip(MARGINS, _margins(margins), strict=True)
    )
    return attribute("media-size", Tag.COLLECTION, size), *sides


def _media(queue: QueueDescription) -> Iterator[Attribute]:
    profile, default = queue.profile, queue.default_media
    sizes = [(_size(media), media.margins) for media in queue.media.values()]
    if custom := profile.custom_sizes or (None if profile.media else ANY_SIZE):
        sizes.append((_size_range(*custom), profile.margins))
    # iOS offers only paper that is ready. Unless the printer tells what is loaded, any size may be.
    ready = profile.ready_media or (
        default,
        *(one for one in queue.media.values() if one.name != default.name),
    )
    feed = [keywords_or_names(option, queue.usual_feed(option)) for option in queue.feeds]
    yield from _choice("media", Tag.KEYWORD, default.name, list(queue.media))
    yield attribute("media-ready", Tag.KEYWORD, *dict.fromkeys(media.name for media in ready))
    yield attribute(
        "media-col-default", Tag.COLLECTION, (*_media_col(_size(default), default.margins), *feed)
    )
    yield attribute(
        "media-col-ready", Tag.COLLECTION, *((*_media_col(_size(one), one.margins), *feed) for one in ready)
    )
    yield attribute("media-col-database", Tag.COLLECTION, *(_media_col(*size) for size in sizes))
    yield attribute("media-col-supported", Tag.KEYWORD, *MEDIA_MEMBERS, *MARGINS)
    yield attribute("media-size-supported", Tag.COLLECTION, *(size for size, _ in sizes))
    used = [*(margins for _, margins in sizes), *(media.margins for media in (default, *ready))]
    for index, name in enumerate(MARGINS):
        widths = {_hundredths(_margins(margins)[index]) for margins in used}
        yield attribute(f"{name}-supported", Tag.INTEGER, *sorted(widths))
    for option, keywords in queue.feeds.items():
        yield keywords_or_names(f"{option}-supported", *keywords)


def job_template(queue: QueueDescription, limits: DaemonLimits) -> Iterator[Attribute]:
    """Yield the default and the supported values of each attribute that a job may set."""
    profile, usual, options = queue.profile, queue.usual, queue.usual.options
    yield attribute("copies-default", Tag.INTEGER, options.copies)
    yield attribute("copies-supported", Tag.RANGE, (1, min(limits.copies, LARGEST)))
    yield attribute("finishings-default", Tag.ENUM, *(options.finishings or [NO_FINISHING]))
    yield attribute("finishings-supported", Tag.ENUM, *sorted({NO_FINISHING, *profile.finishings}))
    hold = "no-hold" if queue.config.options.get("job-hold-until", "no-hold") == "no-hold" else "indefinite"
    yield from _choice("job-hold-until", Tag.KEYWORD, hold, ("no-hold", "indefinite"))
    banner = "standard" if any(options.job_sheets or ()) else "none"
    yield from _choice("job-sheets", Tag.KEYWORD, banner, ("none", "standard"))
    yield from _media(queue)
    handlings = (handling(True), handling(False))
    yield from _choice("multiple-document-handling", Tag.KEYWORD, handling(options.collate), handlings)
    yield from _choice("number-up", Tag.INTEGER, options.number_up, list(GRIDS))
    turn = options.orientation_requested
    yield attribute(
        "orientation-requested-default", Tag.ENUM, *([] if turn is None else [ORIENTATIONS[turn]])
    )
    yield attribute("orientation-requested-supported", Tag.ENUM, *ORIENTATIONS.values())
    bins = list(dict.fromkeys(("auto", *profile.output_bins)))
    for one in _choice("output-bin", Tag.KEYWORD, ipp_keyword("output-bin", options.output_bin or ""), bins):
        yield keywords_or_names(one.name, *one.values)
    yield attribute("overrides-supported", Tag.KEYWORD, *OVERRIDES)
    yield attribute("page-ranges-supported", Tag.BOOLEAN, True)
    modes = ["auto", *(["color"] if profile.color else []), "monochrome"]
    modes += ["bi-level"] if profile.format != "ps" else []
    gray = options.print_color_mode == "auto" and not usual.profile.color
    yield from _choice(
        "print-color-mode", Tag.KEYWORD, "monochrome" if gray else options.print_color_mode, modes
    )
    yield from _choice("print-content-optimize", Tag.KEYWORD, "auto", ["auto"])
    quality = options.print_quality if options.print_quality in queue.qualities else NORMAL
    yield from _choice("print-quality", Tag.ENUM, quality, queue.qualities)
    intents = RENDERING_INTENTS if profile.icc else ("auto",)
    intent = options.print_rendering_intent if profile.icc else "auto"
    yield from _choice("print-rendering-intent", Tag.KEYWORD, intent, intents)
    yield from _choice("print-scaling", Tag.KEYWORD, options.print_scaling, SCALINGS)
    resolutions = [(*dots, DPI) for dots in profile.resolutions or [usual.resolution]]
    yield from _choice("printer-resolution", Tag.RESOLUTION, (*usual.resolution, DPI), resolutions)
    yield from _choice("sides", Tag.KEYWORD, usual.sides, SIDES if profile.duplex else SIDES[:1])


def device_id(queue: QueueDescription) -> str:
    """Build the queue's IEEE 1284 device ID."""
    commands = ",".join(COMMANDS.get(kind) or kind.partition("/")[2].upper() for kind in queue.formats)
    model = re.sub(r"[^ -~]|[;:,]", " ", queue.model.partition(" ")[2])[:127]
    return f"MFG:Spooler;MDL:{model};CMD:{commands};"


def description(queue: QueueDescription, limits: DaemonLimits) -> Iterator[Attribute]:
    """Return the printer description attributes that do not depend on the queue's current state."""
    profile, config = queue.profile, queue.config
    settable = [
        name.removesuffix("-default")
        for name in (one.name for one in job_template(queue, limits))
        if name.endswith("-default")
    ]
    creation = sorted({*settable, *HOLDS, "overrides", "page-ranges", "job-name", "ipp-attribute-fidelity"})
    color = ["srgb_8"] if profile.color else []
    table: dict[str, tuple[Any, ...]] = {
        "charset-configured": (Tag.CHARSET, CHARSETS[0]),
        "charset-supported": (Tag.CHARSET, *CHARSETS),
        "color-supported": (Tag.BOOLEAN, profile.color),
        "compression-supported": (Tag.KEYWORD, *COMPRESSIONS),
        "document-format-default": (Tag.MIME_TYPE, ANY_FORMAT),
        "document-format-preferred": (Tag.MIME_TYPE, queue.formats[0]),
        "document-format-supported": (Tag.MIME_TYPE, ANY_FORMAT, *queue.formats),
        "document-password-supported": (Tag.INTEGER, 1023),
        "generated-natural-language-supported": (Tag.LANGUAGE, "en"),
        "identify-actions-default": (Tag.KEYWORD, "display"),
        "identify-actions-supported": (Tag.KEYWORD, "display"),
        "ipp-features-supported": (Tag.KEYWORD, "ipp-everywhere"),
        "ipp-versions-supported": (Tag.KEYWORD, *(f"{major}.{minor}" for major, minor in VERSIONS)),
        "job-account-id-default": (Tag.NAME, ""),
        "job-account-id-supported": (Tag.BOOLEAN, True),
        "job-password-encryption-supported": (Tag.KEYWORD, "none", *HASHES),
        "job-password-supported": (Tag.INTEGER, LONGEST),
        "job-creation-attributes-supported": (Tag.KEYWORD, *creation),
        "job-ids-supported": (Tag.BOOLEAN, True),
        "job-k-octets-supported": (Tag.RANGE, (0, min(limits.file_bytes // 1024, LARGEST))),
        "landscape-orientation-requested-preferred": (Tag.ENUM, ORIENTATIONS[profile.landscape]),
        "multiple-document-jobs-supported": (Tag.BOOLEAN, True),
        "multiple-operation-time-out": (Tag.INTEGER, min(max(int(limits.idle_time), 1), LARGEST)),
        "multiple-operation-time-out-action": (Tag.KEYWORD, "process-job"),
        "natural-language-configured": (Tag.LANGUAGE, "en"),
        "pages-per-minute": (Tag.INTEGER, 1),  # required, with no way to say "unknown"
        **({"pages-per-minute-color": (Tag.INTEGER, 1)} if profile.color else {}),
        "pdf-versions-supported": (Tag.KEYWORD, *(f"adobe-1.{n}" for n in range(3, 8)), "iso-32000-1_2008"),
        "pdl-override-supported": (Tag.KEYWORD, "attempted"),
        "preferred-attributes-supported": (Tag.BOOLEAN, False),
        "printer-device-id": (Tag.TEXT, device_id(queue)),
        "printer-geo-location": (Tag.UNKNOWN, None),
        "printer-get-attributes-supported": (Tag.KEYWORD, "document-format"),
        "printer-info": (Tag.TEXT, one_line(config.description or queue.name, 127)),
        "printer-kind": (Tag.KEYWORD, "document"),
        "printer-location": (Tag.TEXT, one_line(config.location, 127)),
        "printer-make-and-model": (Tag.TEXT, one_line(queue.model, 127)),
        "printer-name": (Tag.NAME, one_line(queue.name, 127)),
        "printer-organization": (Tag.TEXT, ""),
        "printer-organizational-unit": (Tag.TEXT, ""),
        "printer-uuid": (Tag.URI, f"urn:uuid:{queue.uuid}"),
        "pwg-raster-document-resolution-supported": (
            Tag.RESOLUTION,
            *((dots, dots, DPI) for dots in queue.raster_resolutions),
        ),
        "pwg-raster-document-sheet-back": (Tag.KEYWORD, "normal"),
        "pwg-raster-document-type-supported": (Tag.KEYWORD, "black_1", "sgray_8", *color),
        "urf-supported": (Tag.KEYWORD, *queue.urf),
        "which-jobs-supported": (Tag.KEYWORD, *WHICH_JOBS),
    }
    return (attribute(name, *typed) for name, typed in table.items())
