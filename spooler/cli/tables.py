"""Lay out rows for a terminal, or as plain unwrapped lines for a pipe."""

import sys
from collections.abc import Iterable, Sequence
from datetime import datetime

from spooler.base.files import one_line

_STYLES = {
    **dict.fromkeys(("printed", "ready", "ok"), "green"),
    **dict.fromkeys(("held", "paused", "warning"), "yellow"),
    **dict.fromkeys(("failed", "stopped", "error"), "bold red"),
}
_UNWRAPPED = 100_000


def show_table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, headed: bool = True) -> None:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = (Column(heading, overflow="fold") for heading in headings)
    table = Table(*columns, box=None, pad_edge=False, show_header=headed, header_style="dim")
    for row in rows:
        texts = [one_line("" if cell is None else str(cell), 4000) for cell in row]
        styles = [
            _STYLES.get(text, "") * (heading == "STATE")
            for heading, text in zip(headings, texts, strict=True)
        ]
        table.add_row(*map(Text, texts, styles))
    console = Console(width=None if sys.stdout.isatty() else _UNWRAPPED)
    with console.capture() as captured:
        console.print(table)
    text = "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())
    sys.stdout.write(text.encode(console.encoding, "replace").decode(console.encoding))


def local_time(moment: str | None) -> str:
    return f"{datetime.fromisoformat(moment).astimezone():%Y-%m-%d %H:%M:%S}" if moment else ""
