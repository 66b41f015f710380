"""Decide when a held job that nobody releases is cancelled."""

import math

from spooler.config.model import Config
from spooler.queue.job import Job, State

USUAL_AGE = 3 * 86400  # so that what is sent on a Friday can be printed on Monday
EXPIRED = "nobody released it in time, so it has expired"


def expiry(job: Job, config: Config) -> float | None:
    """Return the time at which a job expires, or None if it does not.

    Unless `keep.held` is set, only the jobs that a PIN or their queue holds expire.
    """
    if job.state is not State.HELD or job.hold_until or job.incoming:
        return None
    age, queue = config.keep.held, config.queues.get(job.queue)
    if age is None:
        age = USUAL_AGE if job.has_pin or (queue and queue.hold) else math.inf
    return (job.held_since or job.created) + age if age < math.inf else None
