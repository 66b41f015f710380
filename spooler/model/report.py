"""What a conversion did, for the person who sent the job."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

Route = Literal["direct", "rewritten", "patched", "raster"]


@dataclass(frozen=True)
class PageRoute:
    page: int  # counted from 1, in the document
    route: Route
    reason: str | None = None


@dataclass(frozen=True)
class Substitution:
    font: str
    substitute: str
    source: Literal["map", "printer", "host", "descriptor"]
    reason: str


@dataclass
class Report:
    pages: list[PageRoute] = field(default_factory=list)
    substitutions: list[Substitution] = field(default_factory=list)
    missing_glyphs: dict[str, list[str]] = field(default_factory=dict)  # font name to characters
    warnings: list[str] = field(default_factory=list)
    impressions: int = 0  # printed sides, with every copy counted
    sheets: int = 0
    size: int = 0  # bytes of output
    faults: int = 0  # in spooler's own code, each of which was worked around and has a warning

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def as_dict(self) -> dict[str, Any]:
        """The form that `--report` writes as JSON."""
        return asdict(self)
