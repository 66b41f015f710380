"""What a queue offers its clients: the printer's abilities under the queue's own defaults."""

import socket
import uuid
from dataclasses import dataclass
from pathlib import Path

from spooler.config.model import QueueConfig
from spooler.errors import SpoolerError
from spooler.model.media import A4, LETTER, Media, size_named
from spooler.model.profile import Profile
from spooler.queue.service import Service
from spooler.sources import detect
from spooler.ticket.options import JobOptions, parse_options
from spooler.ticket.settling import Ticket, ticket_for

ANY_FORMAT = "application/octet-stream"
FORMATS = (
    *(detect.PDF, detect.JPEG, detect.PNG, detect.PWG, detect.URF, detect.TEXT),
    *(detect.TIFF, detect.WEBP, detect.GIF, detect.BMP),
)
# These sizes are offered for a printer that does not say which paper it takes.
USUAL_PAPER = ("A3", "A4", "A5", "A6", "B5", "Letter", "Legal", "Tabloid", "Executive", "DL", "Env10", "4x6")
RASTER_RESOLUTIONS = (300, 600)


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
        return (*FORMATS, detect.POSTSCRIPT) if self.config.postscript else FORMATS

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
        return ["V1.4", "CP255", "W8", *color, *duplex, "PQ3-4-5", f"RS{resolutions}"]

    @property
    def raster_resolutions(self) -> list[int]:
        """The resolutions at which clients may send raster.

        A low one, such as a label printer's 203 dpi, is offered alone so that bar codes are not resampled.
        """
        own = self.usual.profile.resolution
        return [own] if own < RASTER_RESOLUTIONS[-1] else list(RASTER_RESOLUTIONS)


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
