"""Build a printer's profile from its answer to Get-Printer-Attributes (RFC 8011, PWG 5100.7 and 5102.4)."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar, get_args

from spooler.errors import ConfigurationError
from spooler.model.media import HUNDREDTHS, Margins, Media, Size, distance, nearest, size_named
from spooler.model.profile import BackSide, Format, Profile, Sides
from spooler.printers.device import unknown_format
from spooler.printers.quirks import with_quirks

T = TypeVar("T")
Attributes = Mapping[str, list[Any]]

# "all" leaves out the one long attribute (PWG 5100.7).
REQUESTED = ("all", "media-col-database")

_FORMATS: Mapping[str, Format] = {
    "application/postscript": "ps",
    "image/pwg-raster": "pwg",
    "image/urf": "urf",
    "application/vnd.cups-raster": "cups-raster",
}
_APPLE_TYPES = {
    "W8": "sgray_8",
    "SRGB24": "srgb_8",
    "ADOBERGB24": "adobe-rgb_8",
    "DEVRGB24": "rgb_8",
    "DEVCMYK32": "cmyk_8",
}
_APPLE_BACKS: Mapping[str, BackSide] = {
    "DM1": "normal",
    "DM2": "flipped",
    "DM3": "rotated",
    "DM4": "manual-tumble",
}
_LIMIT = re.compile(r"(?:custom|roll)_(min|max)_", re.IGNORECASE)
_PER_CENTIMETRE = 4
_REVERSE_LANDSCAPE = 5


def profile_from_attributes(attributes: Attributes, format: Format | None = None) -> Profile:
    """Describe the printer for `format`, or else for its best format.

    Values of the wrong type are ignored.
    """

    def words(name: str) -> tuple[str, ...]:
        return _values(attributes, name, str)

    def keywords(name: str) -> tuple[str, ...]:
        return _keywords(attributes, name)

    format = format or _format(attributes)
    modes = keywords("print-color-mode-supported") or keywords("output-mode-supported")
    sides = keywords("sides-supported")
    color = _values(attributes, "color-supported", bool)
    model = "".join(words("printer-make-and-model")[:1])
    bin_default = "".join(keywords("output-bin-default")[:1])
    profile = Profile(
        format=format,
        level=3 if re.search(r"(POSTSCRIPT|PS) ?3", "".join(words("printer-device-id")).upper()) else 2,
        color=color[0] if color else "color" in modes or not modes,
        model=model,
        landscape=270
        if _REVERSE_LANDSCAPE in attributes.get("landscape-orientation-requested-preferred", ())
        else 90,
        duplex=any(side.startswith("two-sided") for side in sides),
        default_sides=next((each for each in get_args(Sides) if each in keywords("sides-default")), None),
        copies=_copies(attributes, format),
        copies_by_attribute=True,
        face_up="face-up" in bin_default,
        media_sources=words("media-source-supported"),
        media_types=words("media-type-supported"),
        output_bins=words("output-bin-supported"),
        finishings=tuple(code for code in _values(attributes, "finishings-supported", int) if code != 3),
    )
    return with_quirks(_with_media(_with_raster(profile, attributes), attributes))


def _values(attributes: Attributes, name: str, kind: type[T]) -> tuple[T, ...]:
    return tuple(value for value in attributes.get(name, ()) if isinstance(value, kind))


def _keywords(attributes: Attributes, name: str) -> tuple[str, ...]:
    """Return an attribute's keywords in lower case, since printers write `Srgb_8` and `Rotated`."""
    return tuple(word.strip().lower() for word in _values(attributes, name, str))


def _apple_words(attributes: Attributes) -> list[str]:
    """Return the words of urf-supported, which may also come joined by commas as in DNS-SD."""
    return ",".join(_keywords(attributes, "urf-supported")).upper().replace(" ", "").split(",")


def _pwg_types(attributes: Attributes) -> tuple[str, ...]:
    words = _keywords(attributes, "pwg-raster-document-type-supported")
    return tuple(re.sub(r"-(?=\d)", "_", word) for word in words)


def _apple_types(attributes: Attributes) -> tuple[str, ...]:
    words = (word.partition("-")[0] for word in _apple_words(attributes))
    return tuple(_APPLE_TYPES[word] for word in words if word in _APPLE_TYPES)


def _has_color(types: tuple[str, ...]) -> bool:
    return any("rgb" in kind or "cmyk" in kind for kind in types)


def _format(attributes: Attributes) -> Format:
    supported = tuple(word.partition(";")[0] for word in _keywords(attributes, "document-format-supported"))
    formats = [format for kind, format in _FORMATS.items() if kind in supported]
    pwg, apple = _pwg_types(attributes), _apple_types(attributes)
    # Some printers list PWG raster and do not describe it, or take it only in grey.
    if formats[:2] == ["pwg", "urf"] and apple and (not pwg or _has_color(apple) > _has_color(pwg)):
        return "urf"
    if formats:
        return formats[0]
    if set(supported) - {"application/octet-stream"}:
        raise ConfigurationError(
            f"the printer takes neither PostScript nor PWG or Apple raster, only {', '.join(supported)}: "
            "give it a driver in CUPS and use a cups: queue"
        )
    raise unknown_format("the printer names no document format")


def _copies(attributes: Attributes, format: Format) -> int:
    handling = _keywords(attributes, "multiple-document-handling-supported")
    if "separate-documents-collated-copies" not in handling:
        return 1
    most = max((each[-1] for each in _values(attributes, "copies-supported", tuple)), default=1)
    formats = _keywords(attributes, "document-format-supported")
    if format == "ps" or not {"application/pdf", "image/jpeg"}.intersection(formats):
        return int(most)
    # copies-supported speaks for all formats at once, and many printers copy only those that they can store.
    return int(min(most, max(_apple_numbers(attributes, "CP"), default=1)))


def _apple_numbers(attributes: Attributes, prefix: str) -> list[int]:
    """Return the numbers after a prefix in urf-supported: `RS300-600` gives 300 and 600."""
    words = (word for word in _apple_words(attributes) if word.startswith(prefix))
    return [int(digits) for word in words for digits in re.findall(r"[1-9][0-9]{0,4}", word)]


def _resolutions(attributes: Attributes, name: str) -> Iterator[tuple[int, int]]:
    for value in attributes.get(name, ()):
        match value:
            case (int(x), int(y), units) if min(x, y) > 0:
                yield (round(x * 2.54), round(y * 2.54)) if units == _PER_CENTIMETRE else (x, y)


def _with_raster(profile: Profile, attributes: Attributes) -> Profile:
    """Add the raster abilities. What a printer omits for one raster format is taken from the other."""
    stated = _keywords(attributes, "pwg-raster-document-sheet-back")
    stated += _keywords(attributes, "pwg-raster-document-sheet-back-supported")  # Brother's name for it
    backs = [back for word in stated for back in get_args(BackSide) if back == word]
    apple_backs = [_APPLE_BACKS[word] for word in _apple_words(attributes) if word in _APPLE_BACKS]
    apple_dots = tuple((dots, dots) for dots in _apple_numbers(attributes, "RS"))
    pwg_dots = tuple(_resolutions(attributes, "pwg-raster-document-resolution-supported"))
    offered = tuple(_resolutions(attributes, "printer-resolution-supported"))
    if profile.format == "urf":
        types, backs, offered = _apple_types(attributes), apple_backs or backs, apple_dots or offered
    else:
        types, backs = _pwg_types(attributes) or _apple_types(attributes), backs or apple_backs
        if profile.format == "pwg":
            offered = pwg_dots or apple_dots or offered
    back = backs[0] if backs else profile.back_side
    usual = min(next(_resolutions(attributes, "printer-resolution-default"), (profile.resolution,)))
    resolution = min(map(min, offered), key=lambda dots: abs(dots - usual), default=usual)
    return replace(profile, raster_types=types, back_side=back, resolutions=offered, resolution=resolution)


def _with_media(profile: Profile, attributes: Attributes) -> Profile:
    widest = (
        max(_values(attributes, f"media-{edge}-margin-supported", int), default=0) for edge in Margins._fields
    )
    usual = Margins(*(length / HUNDREDTHS for length in widest))

    def described(name: str) -> list[Media]:
        return [each for value in _values(attributes, name, dict) if (each := _collection(value, usual))]

    def named(name: str) -> list[tuple[str, Size]]:
        return [(word, size) for word in _values(attributes, name, str) if (size := size_named(word))]

    database = described("media-col-database")

    def listed(keyword: str | None, size: Size) -> Media:
        # Of the entries for one size, the borderless one would enlarge the page and slow the printer.
        margins = (each.margins for each in database if distance(each.size, size) < 1)
        return Media(*size, min(margins, key=lambda each: (not any(each), sum(each)), default=usual), keyword)

    supported = named("media-supported")
    # Sorted, so that the limits for sheets prevail over those for a roll.
    limits = {
        found[1].lower(): size
        for word, size in sorted(supported, reverse=True)
        if (found := _LIMIT.match(word))
    }
    media = [listed(word, size) for word, size in supported if not _LIMIT.match(word)]
    media = media or [listed(None, size) for size in dict.fromkeys(each.size for each in database)]

    def known(keywords: str, collections: str) -> list[Media]:
        by_name = {(each.keyword or "").lower(): each for each in media}
        papers = named(keywords) or [("?", each.size) for each in described(collections)]
        return [
            by_name.get(word.lower()) or nearest(size, media) or Media(*size, usual) for word, size in papers
        ]

    least, most = limits.get("min"), limits.get("max")
    ready = known("media-ready", "media-col-ready")
    return replace(
        profile,
        media=tuple(media),
        default_media=next(iter([*known("media-default", "media-col-default"), *ready, *media]), None),
        ready_media=tuple(ready),
        custom_sizes=(least, most) if least and most else _size_range(attributes),
        margins=usual,
    )


def _collection(value: Attributes, usual: Margins) -> Media | None:
    match value.get("media-size"):
        case [{"x-dimension": [int(x)], "y-dimension": [int(y)]}] if min(x, y) > 0:
            given = (_values(value, f"media-{edge}-margin", int) for edge in Margins._fields)
            margins = (
                each[0] / HUNDREDTHS if each else other for each, other in zip(given, usual, strict=True)
            )
            return Media(x / HUNDREDTHS, y / HUNDREDTHS, Margins(*margins))
    return None


def _size_range(attributes: Attributes) -> tuple[Size, Size] | None:
    for value in attributes.get("media-size-supported", ()):
        match value:
            case {"x-dimension": [(int(left), int(right))], "y-dimension": [(int(low), int(high))]}:
                return (left / HUNDREDTHS, low / HUNDREDTHS), (right / HUNDREDTHS, high / HUNDREDTHS)
    return None
