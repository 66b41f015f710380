"""The configuration's `profile:` keys, which prevail over a PPD, IPP attributes and the quirks."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NewType

from spooler.errors import ConfigurationError
from spooler.model.icc import icc_space
from spooler.model.media import POINTS, Margins, Media, nearest, size_named
from spooler.model.profile import BackSide, Format, Profile
from spooler.ticket.options.job_options import RASTER_TYPES
from spooler.ticket.options.values import BadValueError, plain, resolution

Bytes = NewType("Bytes", int)

_AS_GIVEN = ("level", "type42", "memory", "color", "duplex", "face_up", "raster_types", "back_side")
_LEAST_MEMORY = 100_000
_MOST_COPIES = 999
_LARGEST_ICC = 32_000_000  # bytes


@dataclass(frozen=True)
class Overrides:
    """A queue's corrections to its printer's description. None leaves a fact as it is described."""

    format: Format | None = None
    level: Literal[2, 3] | None = None
    type42: bool | None = None
    memory: Bytes | None = None
    fonts: tuple[str, ...] | None = None
    resolution: str | None = None
    color: bool | None = None
    media: tuple[str, ...] | None = None  # the first is the default
    margins: tuple[str, ...] | None = None  # one for all edges, or left, bottom, right and top
    duplex: bool | None = None
    copies: bool | None = None
    face_up: bool | None = None
    raster_types: tuple[str, ...] | None = None
    back_side: BackSide | None = None
    icc: Path | None = None

    def __post_init__(self) -> None:
        """Refuse what is wrong for any printer while the configuration is read, and not at the first job."""
        if self.memory is not None and self.memory < _LEAST_MEMORY:
            raise ConfigurationError(f"memory is counted in bytes, and must be at least {_LEAST_MEMORY}")
        if not set(self.raster_types or ()) <= set(RASTER_TYPES):
            raise ConfigurationError(f"raster_types may list {', '.join(RASTER_TYPES)}")
        self._dots()
        self._margins()

    def applied(self, profile: Profile) -> Profile:
        """Give the profile with these corrections made."""
        profile = profile.in_format(self.format or profile.format)
        changes: dict[str, Any] = {
            key: value for key in _AS_GIVEN if (value := getattr(self, key)) is not None
        }
        if self.fonts is not None:
            changes["fonts"] = frozenset(_listed(self.fonts))
        if self.icc is not None:
            changes["icc"] = self._icc
        if self.copies is not None:
            changes["copies"] = max(profile.copies, _MOST_COPIES) if self.copies else 1
        if self.duplex is False:
            changes["default_sides"] = "one-sided"
        if dots := self._dots():
            others = (each for each in profile.resolutions if each != dots)
            open_choice = not profile.resolutions and dots[0] == dots[1]
            changes |= {"resolution": min(dots), "resolutions": () if open_choice else (dots, *others)}
        if media := tuple(_paper(name, profile) for name in _listed(self.media or ())):
            changes |= {"media": media, "default_media": media[0], "ready_media": media}
        profile = replace(profile, **changes)
        margins = self._margins()
        return profile if margins is None else _with_margins(profile, margins)

    @cached_property
    def _icc(self) -> bytes:
        """The ICC profile's bytes. They travel with the job, since a confined worker cannot open the file."""
        try:
            with open(self.icc or "", "rb") as file:
                data = file.read(_LARGEST_ICC)
        except OSError as error:
            raise ConfigurationError(f"the ICC profile {self.icc} cannot be read: {error.strerror}") from None
        if icc_space(data) is None:
            raise ConfigurationError(f"{self.icc} is not an ICC profile for grey, RGB or CMYK output")
        return data

    def _dots(self) -> tuple[int, int] | None:
        try:
            return None if self.resolution is None else resolution(str(self.resolution))
        except BadValueError as allowed:
            raise ConfigurationError(f"resolution must be {allowed}") from None

    def _margins(self) -> Margins | None:
        if self.margins is None:
            return None
        length = rf"([0-9]+(?:\.[0-9]+)?) ?({'|'.join(POINTS)})?"
        text = plain(" ".join(map(str, self.margins)))
        lengths = [float(amount) * POINTS[unit or "pt"] for amount, unit in re.findall(length + r"\b", text)]
        if len(lengths) not in (1, 4) or not re.fullmatch(rf"(?:{length}(?:, | |$))+", text):
            raise ConfigurationError(
                "margins must be one length, such as 5mm, or four: left, bottom, right, top"
            )
        return Margins(*(lengths * 4)[:4])


def _listed(items: tuple[str, ...]) -> list[str]:
    """Split items at commas, since a list may have been written without its brackets."""
    return [name.strip() for item in items for name in item.split(",") if name.strip()]


def _paper(name: str, profile: Profile) -> Media:
    listed = next((media for media in profile.media if (media.keyword or "").lower() == name.lower()), None)
    if listed:
        return listed
    size = size_named(name)
    if size is None:
        raise ConfigurationError(
            f"the profile's media {name!r} is neither a standard size nor the printer's own"
        )
    custom = name.lower().startswith("custom")
    return (None if custom else nearest(size, profile.media)) or Media(*size, profile.margins)


def _with_margins(profile: Profile, margins: Margins) -> Profile:
    return replace(
        profile,
        margins=margins,
        media=tuple(replace(media, margins=margins) for media in profile.media),
        ready_media=tuple(replace(media, margins=margins) for media in profile.ready_media),
        default_media=profile.default_media and replace(profile.default_media, margins=margins),
    )
