"""Complete a job's IPP attributes from its finished data, in the words that the printer knows."""

import mmap
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from spooler.model.media import Media, Size, distance, size_named
from spooler.printers.flow import Flow
from spooler.printers.handover import MARGINS, media_size
from spooler.printers.remote import Attributes
from spooler.pwg import headers
from spooler.ticket.switching import cannot_switch

# The printer attributes that `job_template` reads.
CONSULTED = (
    "job-creation-attributes-supported",
    "media-col-supported",
    "media-default",
    "media-ready",
    "media-supported",
    "output-mode-supported",
    "overrides-supported",
    "print-color-mode-supported",
    *(f"{margin}-supported" for margin in MARGINS),
)
_SAME_SIZE = 1.5  # points, which covers the rounding to pixels and a PPD's to points
_DSC_HEADER = 1 << 16
_APPLE_FIRST_PAGE = len(headers.APPLE_SYNC) + 4


def paper_of(path: Path) -> Size | None:
    """Read from a finished job the paper that it is laid out for.

    Return None if it has several papers, or was not written by us.
    """
    with (
        suppress(ValueError),
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data,
    ):
        return _common(_sizes(data))
    return None


def paper_of_flow(flow: Flow) -> Size | None:
    """Return what `paper_of` will find in a job of which only the beginning has been written."""
    with suppress(ValueError):
        return _common(iter(flow.file.papers)) and next(_sizes(flow.head), None)
    return None


def _common(sizes: Iterator[Size]) -> Size | None:
    first = next(sizes, None)
    return first if first and all(distance(first, size) <= _SAME_SIZE for size in sizes) else None


def _sizes(data: mmap.mmap | bytes) -> Iterator[Size]:
    """Yield the paper sizes in a job. Raster headers are found by their common bytes, without decoding."""
    start = data[:_DSC_HEADER]
    if start.startswith(headers.SYNC + b"PwgRaster\0"):
        pages = map(headers.unpack, _records(data, len(headers.SYNC), 64, headers.PAGE.size))
    elif start.startswith(headers.APPLE_SYNC):
        records = [*_records(data, _APPLE_FIRST_PAGE, 12, headers.APPLE_PAGE.size)]
        pages = map(headers.unpack_apple, (each for each in records if each[20:] == records[0][20:]))
    else:
        comments = start.partition(b"%%EndComments")[0]
        if b"\n%%Creator: spooler\n" in comments:
            for width, height in re.findall(
                rb"(?m)^%%(?:DocumentMedia:|\+) \S+ (\S+) (\S+) 0 \(\) \(\)$", comments
            ):
                yield float(width), float(height)
        return
    for page in pages:
        x, y = page["HWResolution"]
        if x and y:
            yield page["cupsWidth"] * 72 / x, page["cupsHeight"] * 72 / y


def _records(data: mmap.mmap | bytes, at: int, common: int, size: int) -> Iterator[bytes]:
    """Yield each run of `size` bytes that begins with the same `common` bytes as the one at `at`."""
    mark = data[at : at + common]
    while 0 <= at <= len(data) - size:
        yield data[at : at + size]
        at = data.find(mark, at + size)


def job_template(
    options: Mapping[str, Any], paper: Size | None, printer: Attributes, warn: Callable[[str], None]
) -> dict[str, Any]:
    """Return the job template attributes to send to this printer.

    `options` come from `handover.for_ipp`, and `paper` is what `paper_of` found in the job's data.
    """
    template = dict(options)
    if "overrides" in template and not {"pages", "media-col"} <= set(printer.get("overrides-supported", ())):
        raise cannot_switch("the paper", "the printer does not list media-col in overrides-supported")
    [given] = template.pop("media-col", [{}])
    collection = {name: value for name, value in given.items() if name not in MARGINS}
    collection |= _borderless({name: given[name][0] for name in MARGINS if name in given}, printer, warn)
    [keyword] = template.pop("media", [None])
    if keyword is None and paper:
        keyword = _listed(paper, printer)
        if keyword is None and not printer.get("media-col-supported"):
            keyword = Media(*paper).name
    # A job may have media or media-col, and never both (PWG 5100.7).
    if keyword and not collection.keys() - {"media-size"}:
        template["media"] = [keyword]
    else:
        size = (size_named(keyword) if keyword else None) or paper
        if collection := (media_size(Media(*size, keyword=keyword)) if size else {}) | collection:
            template["media-col"] = [collection]
    if "print-color-mode" in template and printer.get("output-mode-supported"):
        # Early AirPrint printers have colour under this older name.
        if "print-color-mode" not in printer.get("job-creation-attributes-supported", ["print-color-mode"]):
            template["output-mode"] = template["print-color-mode"]
        if not printer.get("print-color-mode-supported"):
            template["output-mode"] = template.pop("print-color-mode")
    return template


def _listed(paper: Size, printer: Attributes) -> str | None:
    """Return the printer's name for a paper. Of several, that of the loaded or the default paper is best."""
    for name in ("media-ready", "media-default", "media-supported"):
        words = (word for word in printer.get(name, ()) if isinstance(word, str))
        sizes = ((word, size_named(word)) for word in words if not re.search("(?i)_m(in|ax)_", word))
        apart = {word: distance(size, paper) for word, size in sizes if size}
        if apart and min(apart.values()) <= _SAME_SIZE:
            return min(apart, key=apart.__getitem__)
    return None


def _borderless(asked: Mapping[str, int], printer: Attributes, warn: Callable[[str], None]) -> dict[str, Any]:
    """Settle the margins in media-col.

    A printer keeps its own unless all four are given as zero, whatever the job's data has there.
    """
    offered = {
        name: [width for width in printer.get(f"{name}-supported", ()) if isinstance(width, int)]
        for name in MARGINS
    }
    if 0 in asked.values() and all(0 in widths for widths in offered.values()):
        return {name: [0] for name in MARGINS}
    narrowest = {name: min(filter(None, widths), default=0) for name, widths in offered.items()}
    if kept := [narrowest[name] for name, width in asked.items() if width < narrowest[name]]:
        warn(f"The printer keeps a margin of {max(kept) / 100:g} mm, and leaves out what lies in it.")
    return {}
