"""The settings and limits of the converter, which an administrator sets for every job alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from spooler.errors import LimitError


@dataclass(frozen=True)
class Limits:
    """Bounds on what one document may cost. Each is well above real use."""

    pages: int = 100_000
    copies: int = 9_999
    page_size: int = 200_000  # points along either side
    stream_bytes: int = 1_000_000_000  # one stream, decoded
    image_pixels: int = 600_000_000
    nesting: int = 40  # forms, patterns and glyphs inside each other
    operators: int = 200_000_000  # on one page, with each use of a form counted
    repeated_calls: int = 20_000  # of forms and glyphs on one page, beyond ten for each that is written
    stream_expansion: int = 200  # decoded bytes for each stored byte of a large stream that is no image
    image_expansion: int = 3_000  # the same ratio for a large image

    def enforce(self, name: str, amount: float, what: str) -> None:
        """Refuse the job if `amount` of `what` is past the limit called `name`."""
        limit = getattr(self, name)
        if amount > limit:
            raise LimitError(f"{what} is past the limit {name} ({limit:,})")


@dataclass(frozen=True)
class Settings:
    """The part of a conversion's setup that no job option can change."""

    limits: Limits = Limits()
    # A document's font name, to the name of a printer font or host font, or to a font file.
    fonts: Mapping[str, str] = field(default_factory=dict)
    # The names that a job may give as `overlay` or `underlay`.
    overlays: Mapping[str, Path] = field(default_factory=dict)
    # Pictures far finer than this many dots per inch are reduced. None follows the printer; 0 never reduces.
    image_resolution: int | None = None
    # Whether the process exists only to convert, as a worker, the command and the CUPS filter do. Only then
    # may the converter fork or tune the garbage collector, which would disturb a program that calls it.
    own_process: bool = False
