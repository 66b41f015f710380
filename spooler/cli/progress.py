"""A progress bar for long work. It is drawn only on a terminal, and only once the work proves long."""

import sys
import time
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from rich.progress import Progress

LONG = 0.5  # seconds


class Bar:
    """A progress bar that is called with the amount done and the total. It leaves nothing on the screen."""

    def __init__(self, label: str) -> None:
        self.label = label
        self._due = time.monotonic() + LONG
        self._drawn: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.clear()

    def clear(self) -> None:
        if self._drawn:
            self._drawn.stop()
            self._drawn = None

    def __call__(self, done: int, total: int) -> None:
        if time.monotonic() < self._due or not sys.stderr.isatty():
            return
        self._due = time.monotonic() + 0.1
        self._drawn = self._drawn or _started()
        task = self._drawn.tasks[0]
        task.total, task.completed, task.description = total or None, done, self.label
        self._drawn.refresh()


def _started() -> "Progress":
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    # The bar gets no thread of its own, since the converter may fork.
    progress = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    progress.add_task("")
    progress.start()
    return progress


def is_converting(job: dict[str, Any]) -> bool:
    """Tell whether a job from the API has progress to show, which after an early start outlasts its stage."""
    done, total = job["progress"]["done"], job["progress"]["total"]
    return bool(total if job.get("stage") == "converting" else job.get("stage") and done < total)
