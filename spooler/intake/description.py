"""What a queue offers its clients: the printer's abilities under the queue's own defaults."""

import re
import socket
import uuid
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from spooler.config.model import QueueConfig
from spooler.errors import SpoolerError
from spooler.model.media import A4, LETTER, Media, size_named
from spooler.model.profile import Profile
from spooler.queue.service import Service
from spooler.sources import detect
from spooler.ticket.choices import KEYWORD_OPTIONS, ipp_keyword
from spooler.ticket.options import JobOptions, parse_options
from spooler.ticket.quality import DRAFT, HIGH, NORMAL, quality_choices
from spooler.ticket.settling import Ticket, ticket_for

ANY_FORMAT = "application/octet-stream"
FORMATS = (
    *(detect.PDF, detect.JPEG, detect.PNG, detect.PWG, detect.URF, detect.TEXT),
    *(detect.TIFF, detect.WEBP, detect.GIF, detect.BMP),
)
# These sizes are offered for a printer that does not say which paper it takes.
USUAL_PAPER = ("A3", "A4", "A5", "A6", "B5", "Letter", "Legal", "Tabloid", "Executive", "DL", "Env10", "4x6")
RASTER_RESOLUTIONS = (300, 600)
_NUMBERED = {"media-source": "tray", "media-type": "type"}


@dataclass(frozen=True)
class QueueDescription:
    """What clients are told about one queue over IPP and DNS-SD: its paper, formats and defaults."""

    name: str
    uuid: str
    config: QueueConfig
    profile: Profile
    usual: Ticket  # the ticket of a job that sets no options
    media: dict[str, Media]  # by PWG name
    default_media: Media

    @property
    def formats(self) -> tuple[str, ...]:
        return (*FORMATS, *self.config.passed_formats)

    @cached_property
    def feeds(self) -> dict[str, dict[str, str]]:
        """For media-source and media-type, each keyword that clients see, with the job option's value."""
        return {option: _keywords(option, self.profile) for option in _NUMBERED}

    def usual_feed(self, option: str) -> str:
        """Return the keyword of the tray or paper type that the queue's options choose, or else `auto`."""
        choices = self.usual.choices
        own = choices.get(KEYWORD_OPTIONS[option][0]) or choices.get(option) or ""
        spellings = own, ipp_keyword(option, own)
        return next((keyword for keyword, value in self.feeds[option].items() if value in spellings), "auto")

    @property
    def qualities(self) -> list[int]:
        """The values of print-quality that reach the printer."""
        ppd = self.profile.ppd
        if ppd:
            return [each for each in (DRAFT, NORMAL, HIGH) if each == NORMAL or quality_choices(ppd, each)]
        told = self.profile.format != "ps" or self.config.printer.scheme in ("ipp", "ipps")
        return [DRAFT, NORMAL, HIGH] if told else [NORMAL]

    @property
    def model(self) -> str:
        """The make and model to announce.

        The printer's name alone would make clients pick its vendor's driver.
        """
        return f"Spooler {self.profile.model or 'Queue'}"

    @property
    def urf(self) -> list[str]:
        """The capabilities in Apple raster's keywords. Clients send backs like fronts, and we turn them."""
        color = ["SRGB24"] if self.profile.color else []
        duplex = ["DM1"] if self.profile.duplex else []
        resolutions = "-".join(map(str, self.raster_resolutions))
        qualities = "-".join(map(str, self.qualities))
        return ["V1.4", "CP255", "W8", *color, *duplex, f"PQ{qualities}", f"RS{resolutions}"]

    @property
    def raster_resolutions(self) -> list[int]:
        """The resolutions at which clients may send raster.

        A low one, such as a label printer's 203 dpi, is offered alone so that bar codes are not resampled.
        """
        own = self.usual.profile.resolution
        return [own] if own < RASTER_RESOLUTIONS[-1] else list(RASTER_RESOLUTIONS)


def _keywords(option: str, profile: Profile) -> dict[str, str]:
    """Name a printer's trays or paper types for clients.

    Windows cannot add a printer that names a tray by a bare number, so such a one goes by its label in the
    PPD, or else as `tray-N`.
    """
    keyword, field = KEYWORD_OPTIONS[option]
    feature = profile.ppd.features.get(keyword) if profile.ppd else None
    values: tuple[str, ...] = getattr(profile, field)
    named = {value: value for value in values if not value.isdecimal()}
    for number in filter(str.isdecimal, values):
        choice = feature.choices.get(number) if feature else None
        label = ipp_keyword(option, choice.text) if choice else ""
        names = (label, f"{_NUMBERED[option]}-{number}", f"{option}-{number}")
        named[next((one for one in names if re.match("[a-z]", one) and one not in named), names[-1])] = number
    return {"auto": "auto"} | named


def queue_uuid(state_dir: Path, queue: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_URL, f"spooler://{socket.gethostname()}{state_dir}/{queue}"))


def _usual_paper() -> Media:
    try:
        return LETTER if "letter" in Path("/etc/papersize").read_text().lower().split() else A4
    except (OSError, ValueError):
        return A4


def _describe_queue(name: str, config: QueueConfig, profile: Profile, state_dir: Path) -> QueueDescription:
    try:
        usual = ticket_for(parse_options(config.options), profile)
    except SpoolerError:  # each job will say what is wrong with the defaults
        usual = ticket_for(JobOptions(), Profile())
    sizes = filter(None, map(size_named, USUAL_PAPER))
    listed = profile.media or tuple(Media(*size, profile.margins) for size in sizes)
    media: dict[str, Media] = {}
    # Upright comes before turned, and plain before `A4.FullBleed`.
    for one in sorted(listed, key=lambda one: (one.width > one.height, "." in (one.keyword or ""))):
        media.setdefault(one.name, one)
    default = usual.media or profile.default_media or media.get(_usual_paper().name) or listed[0]
    media.setdefault(default.name, default)
    return QueueDescription(name, queue_uuid(state_dir, name), config, profile, usual, media, default)


class QueueDescriptions:
    """Caches each queue's description, which stays one object until the printer or configuration changes."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._kept: dict[str, QueueDescription] = {}

    def kept(self, queue: str) -> QueueDescription | None:
        """Return the cached description without asking the printer, unless the configuration has changed."""
        kept = self._kept.get(queue)
        return kept if kept and kept.config is self._service.config.queues.get(queue) else None

    async def of(self, queue: str) -> QueueDescription:
        profile = await self._service.profile(queue)
        config, kept = self._service.queue(queue).config, self._kept.get(queue)
        if not kept or kept.profile is not profile or kept.config is not config:
            kept = self._kept[queue] = _describe_queue(queue, config, profile, self._service.config.state_dir)
        return kept
