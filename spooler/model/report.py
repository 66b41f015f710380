"""What a conversion did, for the person who sent the job."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

Route = Literal["direct", "rewritten", "patched", "raster"]

_MOST_RANGES = 20  # of page numbers in one message


@dataclass(frozen=True)
class PageRoute:
    """How one page was converted, and why it did not take an earlier route."""

    page: int  # counted from 1, in the document
    route: Route
    reason: str | None = None


@dataclass(frozen=True)
class Substitution:
    """A font of the document, and the font that was printed in its place."""

    font: str
    substitute: str
    source: Literal["map", "printer", "host", "descriptor"]
    reason: str


@dataclass
class Report:
    """The routes, substitutes, warnings and counts of one conversion."""

    pages: list[PageRoute] = field(default_factory=list)
    substitutions: list[Substitution] = field(default_factory=list)
    missing_glyphs: dict[str, list[str]] = field(default_factory=dict)  # font name to characters
    warnings: list[str] = field(default_factory=list)
    impressions: int = 0  # printed sides, with every copy counted
    sheets: int = 0
    size: int = 0  # bytes of output
    faults: int = 0  # in spooler's own code, each of which was worked around and has a warning
    color_impressions: int | None = None  # of `impressions`; only the daemon's jobs have them counted

    def __post_init__(self) -> None:
        # For each message that names pages, its wording in `warnings` and those pages. This is not a field.
        self._paged: dict[str, tuple[str, list[int]]] = {}

    def warn(self, message: str, pages: Iterable[int] = ()) -> None:
        """Add a warning once. With `pages` it reads "Pages 2, 5-7: message", and later calls add to them."""
        before, known = self._paged.get(message, (message, []))
        count = len(known)
        for page in pages:
            at = bisect_left(known, page)
            if page > 0 and known[at : at + 1] != [page]:  # a banner has the number 0
                known.insert(at, page)
        worded = before
        if len(known) > count:
            worded = f"{page_list(known).capitalize()}: {message}"
            self._paged[message] = worded, known
        if before in self.warnings:
            self.warnings[self.warnings.index(before)] = worded
        else:
            self.warnings.append(worded)

    def as_dict(self) -> dict[str, Any]:
        """The form that `--report` writes as JSON."""
        return asdict(self)


class ObjectWarnings:
    """The warnings about an object that is read once and used on many pages, such as a font.

    Each warning names every page that uses the object, whether the warning or the page is known first.
    """

    def __init__(self, report: Report) -> None:
        self._report = report
        self._messages: dict[str, None] = {}
        self._pages: set[int] = set()

    def warn(self, message: str) -> None:
        if message not in self._messages:
            self._messages[message] = None
            self._report.warn(message, sorted(self._pages))

    def used_on(self, page: int) -> None:
        if page not in self._pages:
            self._pages.add(page)
            for message in self._messages:
                self._report.warn(message, [page])


def page_list(pages: Sequence[int]) -> str:
    """Word rising, distinct page numbers as "page 3" or "pages 2, 5-7". A long list ends with a count."""
    ranges: list[str] = []
    start = 0
    while start < len(pages) and len(ranges) < _MOST_RANGES:
        # Within a range, a page's number less its place in the list stays the same.
        end = bisect_left(range(len(pages)), pages[start] - start + 1, start, key=lambda at: pages[at] - at)
        ranges.append(str(pages[start]) if end == start + 1 else f"{pages[start]}-{pages[end - 1]}")
        start = end
    rest = f" and {len(pages) - start:,} more" if start < len(pages) else ""
    return f"{'page' if len(pages) == 1 else 'pages'} {', '.join(ranges)}{rest}"
