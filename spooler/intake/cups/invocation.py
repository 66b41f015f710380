"""What CUPS hands a filter or a backend, and how they answer it (filter(7))."""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from spooler.files import one_line
from spooler.options import merge_options, split_options
from spooler.printers.handover import for_filter

USAGE = "Usage: spooler job-id user title copies options [file]"
HEAD = 65_536
# What reaches us as the user sent it, unless it comes on standard input as another type.
UNTOUCHED = ("application/pdf", "application/octet-stream", "application/vnd.cups-raw")
MARGINS = ("page-left", "page-bottom", "page-right", "page-top")


def tell(kind: str, text: str) -> None:
    """One line, or a document's title could give the scheduler orders."""
    print(f"{kind}: {one_line(text, 1000)}", file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Invocation:
    user: str
    title: str
    copies: int
    options: dict[str, str]
    file: Path | None  # None: standard input

    @classmethod
    def of(cls, arguments: Sequence[str]) -> "Invocation | None":
        if len(arguments) not in (5, 6) or not arguments[3].isdecimal():
            return None
        _, user, title, copies, options, *file = arguments
        given = split_options(options.encode(errors="replace").decode())
        # These are about the job's life in CUPS, which prints the banners too.
        kept = {name: value for name, value in given.items() if not _is_the_schedulers(name)}
        return cls(
            one_line(user), one_line(title), max(int(copies), 1), kept, Path(file[0]) if file else None
        )

    def options_left(self, head: bytes) -> dict[str, str]:
        """Those that the filters before us have not applied."""
        sent = os.environ.get("CONTENT_TYPE", "application/vnd.cups-pdf")
        if sent in UNTOUCHED or (self.file and sent != "application/vnd.cups-pdf"):
            head = b""  # a note of pdftopdf's is from an earlier job
        return merge_options(for_filter(self.options, self.copies, head))


def _is_the_schedulers(name: str) -> bool:
    prefixes = (
        "job-",
        "time-at-",
        "date-time-at-",
        "document-name",
        "document-format",
        "notify-",
        "auth-info",
    )
    return name.lower().startswith(prefixes)
