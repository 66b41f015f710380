"""The configuration's keys. A field's name is its key, and its type says how it is read."""

import math
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Literal

from spooler.config.quota import Quota
from spooler.config.sign_in import QueueSignIn, SignIn
from spooler.config.values import (
    Age,
    Allowed,
    Count,
    Duration,
    Endpoint,
    Listen,
    NamePattern,
    QueueName,
    ReadBy,
    Size,
    SubfolderName,
)
from spooler.model.languages import LANGUAGES, POSTSCRIPT, language_name
from spooler.model.settings import Limits, Settings
from spooler.printers.address import Address
from spooler.printers.overrides import Overrides

JOB_OPTIONS = "job options"
Options = Annotated[dict[str, str], JOB_OPTIONS]
Language = Annotated[str, ReadBy(language_name)]


@dataclass(frozen=True)
class DaemonLimits(Limits):
    """The converter's limits, and those on what reaches the daemon."""

    stream_bytes: Size = Limits.stream_bytes
    file_bytes: Size = 2_000_000_000  # one document as it arrives
    output_bytes: Size = 20_000_000_000  # one document as it goes to the printer
    spool_bytes: Size = 50_000_000_000  # all documents that are kept
    free_bytes: Size = 200_000_000  # stays free on the spool's disk, so that accepted jobs can finish
    jobs: Count = 100_000  # jobs that have not ended
    documents: Count = 1_000  # in one job
    job_time: Duration = 1_800  # to convert one document
    job_memory: Size = 4_000_000_000  # a worker's address space
    attribute_bytes: Size = 1_000_000  # of one IPP request
    connections: Count = 500
    idle_time: Duration = 300  # of a client that sends nothing

    def of_converter(self) -> Limits:
        return Limits(**{limit.name: getattr(self, limit.name) for limit in fields(Limits)})


@dataclass(frozen=True)
class Keep:
    """How long the daemon keeps what is left of ended jobs."""

    history: Age = 90 * 86400
    documents: Age = 86400  # retry and thumbnails need the documents of ended jobs
    done: Age = math.inf
    failed: Age = math.inf
    held: Age | None = None  # how long a held job waits for its release


@dataclass(frozen=True)
class Drop:
    """When the files in drop folders are taken, and which are not."""

    settle: Duration = 1  # how long a file that looks whole must lie unchanged
    patience: Duration = 30  # how long a file that looks cut short must lie unchanged
    poll: Duration = 2
    ignore: tuple[NamePattern, ...] = ()
    private: bool = False  # whether each user's files in done/ and failed/ are closed to the others


@dataclass(frozen=True)
class QueueDrop:
    """The keys of `Drop` for one queue. A time prevails over the general one, and patterns are added."""

    settle: Duration | None = None
    patience: Duration | None = None
    poll: Duration | None = None
    ignore: tuple[NamePattern, ...] = ()
    private: bool | None = None


@dataclass(frozen=True)
class Tls:
    """How connections are encrypted. If neither file is named, the daemon generates a certificate."""

    certificate: Path | None = None
    key: Path | None = None
    required: bool = True  # whether other machines must use it


@dataclass(frozen=True)
class QueueConfig:
    """One queue: its printer, its default options, and its own ways in."""

    printer: Address
    description: str = ""
    location: str = ""
    options: Options = field(default_factory=dict)
    drop_folder: Path | None = None
    subfolders: dict[SubfolderName, Options] = field(default_factory=dict)
    ppd: Path | None = None
    profile: Overrides = field(default_factory=Overrides)
    interrupted: Literal["resend", "hold"] = "resend"
    start: Literal["late", "early"] = "late"  # whether a raster job is sent while it is being converted
    postscript: bool = False  # whether clients' own PostScript is passed on
    shared: bool = False
    raw: Listen | None = None
    drop: QueueDrop = QueueDrop()
    pass_through: tuple[Language, ...] = ()
    sign_in: QueueSignIn | None = None
    hold: bool = False  # whether every job waits until somebody releases it
    quota: Quota | None = None

    @property
    def passed_formats(self) -> tuple[str, ...]:
        """The MIME types of the printer languages that this queue passes on untouched."""
        listed = [LANGUAGES[name] for name in self.pass_through]
        return tuple(dict.fromkeys([*listed, POSTSCRIPT] if self.postscript else listed))


@dataclass(frozen=True)
class Config:
    """The whole configuration file."""

    state_dir: Path = Path("var")
    listen: tuple[Listen, ...] = (Endpoint("127.0.0.1", 8631),)
    lpd: Listen | None = None
    allow: tuple[Allowed, ...] = ()
    hostnames: tuple[str, ...] = ()
    password: str | None = field(default=None, repr=False)
    tls: Tls | None = None
    sign_in: SignIn | None = None
    workers: Count = field(default_factory=lambda: min(len(os.sched_getaffinity(0)), 8) + 1)
    limits: DaemonLimits = DaemonLimits()
    keep: Keep = Keep()
    drop: Drop = Drop()
    fonts: dict[str, str] = field(default_factory=dict)
    overlays: dict[str, Path] = field(default_factory=dict)
    image_resolution: int | None = None
    queues: dict[QueueName, QueueConfig] = field(default_factory=dict)
    # The file that this was read from. A field that is not compared is no key.
    source: Path | None = field(default=None, compare=False)
    # The queues that come from the state folder, where `spooler add` keeps them, and not from the file.
    added: frozenset[str] = field(default=frozenset(), compare=False)

    def drop_of(self, queue: str | None) -> Drop:
        """Return the settings that apply to a queue's drop folder."""
        own = self.queues[queue].drop if queue in self.queues else QueueDrop()
        return Drop(
            own.settle or self.drop.settle,
            own.patience or self.drop.patience,
            own.poll or self.drop.poll,
            self.drop.ignore + own.ignore,
            self.drop.private if own.private is None else own.private,
        )

    @property
    def settings(self) -> Settings:
        """The part of the configuration that the converter is given."""
        return Settings(self.limits.of_converter(), self.fonts, self.overlays, self.image_resolution)
