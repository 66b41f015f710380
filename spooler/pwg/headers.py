"""The file and page headers of CUPS, PWG (5102.4) and Apple raster."""

import math
import struct
from collections.abc import Iterator, Mapping
from typing import Any

SYNC = b"RaS2"  # version 2, which is compressed, in network byte order
APPLE_SYNC = b"UNIRAST\0"

Header = dict[str, Any]

# cups_page_header2_t in order: the names, the struct code, and how many values each name holds.
_FIELDS = (
    ("MediaClass MediaColor MediaType OutputType", "64s", 1),
    ("AdvanceDistance AdvanceMedia Collate CutMedia Duplex", "I", 1),
    ("HWResolution", "I", 2),
    ("ImagingBoundingBox", "I", 4),
    ("InsertSheet Jog LeadingEdge", "I", 1),
    ("Margins", "I", 2),
    ("ManualFeed MediaPosition MediaWeight MirrorPrint NegativePrint NumCopies", "I", 1),
    ("Orientation OutputFaceUp", "I", 1),
    ("PageSize", "I", 2),
    ("Separations TraySwitch Tumble cupsWidth cupsHeight cupsMediaType", "I", 1),
    ("cupsBitsPerColor cupsBitsPerPixel cupsBytesPerLine cupsColorOrder cupsColorSpace", "I", 1),
    ("cupsCompression cupsRowCount cupsRowFeed cupsRowStep cupsNumColors", "I", 1),
    ("cupsBorderlessScalingFactor", "f", 1),
    ("cupsPageSize", "f", 2),
    ("cupsImagingBBox", "f", 4),
    (" ".join(f"cupsInteger{index}" for index in range(16)), "I", 1),
    (" ".join(f"cupsReal{index}" for index in range(16)), "f", 1),
    (" ".join(f"cupsString{index}" for index in range(16)), "64s", 1),
    ("cupsMarkerType cupsRenderingIntent cupsPageSizeName", "64s", 1),
)
_LAYOUT = [(name, code, count) for names, code, count in _FIELDS for name in names.split()]
PAGE = struct.Struct(">" + "".join(code * count for _, code, count in _LAYOUT))

# What PWG 5102.4 keeps in the fields that CUPS leaves to drivers.
TOTAL_PAGE_COUNT = "cupsInteger0"
CROSS_FEED_TRANSFORM = "cupsInteger1"
FEED_TRANSFORM = "cupsInteger2"
IMAGE_BOX_RIGHT = "cupsInteger5"
IMAGE_BOX_BOTTOM = "cupsInteger6"
ALTERNATE_PRIMARY = "cupsInteger7"
PRINT_QUALITY = "cupsInteger8"
REVERSED = 0xFFFFFFFF  # a transform of -1

MEDIA_POSITIONS = (
    *("auto", "main", "alternate", "large-capacity", "manual", "envelope", "disc", "photo", "hagaki"),
    *("main-roll", "alternate-roll", "top", "middle", "bottom", "side", "left", "right", "center", "rear"),
    "by-pass-tray",
    *(f"tray-{number}" for number in range(1, 21)),
    *(f"roll-{number}" for number in range(1, 11)),
)

# Bits per pixel, colour space, sides, quality, media type, media position, width, height, resolution.
APPLE_PAGE = struct.Struct(">6B6x3I8x")
# Apple's colour spaces, to cupsColorSpace and the number of colours.
APPLE_SPACES = {0: (18, 1), 1: (19, 3), 3: (20, 3), 4: (0, 1), 5: (1, 3), 6: (6, 4)}
_APPLE_MEDIA = (
    *("auto", "stationery", "transparency", "envelope", "cardstock", "labels", "stationery-letterhead"),
    *("disc", "photographic-matte", "photographic-satin", "photographic-semi-gloss"),
    *("photographic-glossy", "photographic-high-gloss"),
)


def pack(header: Mapping[str, Any]) -> bytes:
    """Write a page header. A field is zero if it is missing, or if a PPD gave it the wrong kind of value."""

    def values() -> Iterator[Any]:
        for name, code, count in _LAYOUT:
            given = header.get(name)
            several = given if isinstance(given, tuple) else (given,)
            for value in several if len(several) == count else [None] * count:
                yield _fitted(value, code)

    return PAGE.pack(*values())


def _fitted(value: object, code: str) -> bytes | float:
    if code == "64s":
        return value.encode("latin-1", "replace")[:63] if isinstance(value, str) else b""
    if not isinstance(value, int | float) or not math.isfinite(value) or abs(value) > REVERSED:
        return 0
    return value if code == "f" else round(value) & REVERSED


def unpack(data: bytes) -> Header:
    """Read a page header of CUPS or PWG raster."""
    values = iter(PAGE.unpack(data))
    return {
        name: next(values) if count == 1 else tuple(next(values) for _ in range(count))
        for name, _, count in _LAYOUT
    }


def pack_apple(header: Mapping[str, Any]) -> bytes:
    """Write a page header of Apple raster from the fields of a CUPS one."""
    spaces = {space: code for code, (space, _) in APPLE_SPACES.items()}
    media = header.get("MediaType")
    return APPLE_PAGE.pack(
        header["cupsBitsPerPixel"],
        spaces[header["cupsColorSpace"]],
        1 if not header["Duplex"] else 2 if header["Tumble"] else 3,
        header[PRINT_QUALITY],
        _APPLE_MEDIA.index(media) if media in _APPLE_MEDIA else 0,
        header["MediaPosition"],
        header["cupsWidth"],
        header["cupsHeight"],
        header["HWResolution"][0],
    )


def unpack_apple(data: bytes) -> Header:
    """Read a page header of Apple raster as the fields of a CUPS one."""
    depth, code, _, _, _, _, width, height, resolution = APPLE_PAGE.unpack(data)
    space, colors = APPLE_SPACES.get(code, (-1, 1))
    return unpack(bytes(PAGE.size)) | {
        "cupsColorSpace": space,
        "cupsBitsPerColor": depth // colors,
        "cupsBitsPerPixel": depth,
        "cupsBytesPerLine": (width * depth + 7) // 8,
        "cupsWidth": width,
        "cupsHeight": height,
        "HWResolution": (resolution, resolution),
    }
