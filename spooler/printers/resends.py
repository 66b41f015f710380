"""Notice that CUPS starts a job again, which it does after a backend's failure and does not record."""

from collections.abc import Iterable, Mapping
from typing import Any

from spooler.ipp.codes import JobState

CAUSE = "CUPS was interrupted while it sent the job"
WAITING = (JobState.PENDING, JobState.PENDING_HELD)


class ResendPendingError(Exception):
    """CUPS was interrupted and will send the job again, unless it is recalled first. `resume` goes on."""


def printed_twice(cause: str) -> str:
    """Return the warning for a job that was interrupted, and so may have printed some pages twice."""
    return f"Some of it may have printed twice: {cause}."


def was_restarted(job: int, events: Iterable[Mapping[str, Any]]) -> bool:
    """Whether a queue's job-state-changed events show that the job went back in line after it began."""
    states = [event.get("job-state") for event in events if event.get("notify-job-id") == job]
    if JobState.PROCESSING not in states:
        return False
    return any(state in WAITING for state in states[states.index(JobState.PROCESSING) :])
