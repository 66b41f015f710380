"""Keep a record of the faults in spooler's own code that it works around."""

import logging
import os
from collections import Counter

log = logging.getLogger("spooler.faults")

STRICT = "SPOOLER_STRICT"  # where this variable is set, as under the tests, no fault is worked around

counts: Counter[str] = Counter()  # in this process, by the name of the exception


def record_fault(error: Exception, outcome: str) -> None:
    """Log and count an exception that nobody expected. `outcome` says what is done instead."""
    if os.environ.get(STRICT):
        raise error
    counts[type(error).__name__] += 1
    log.error("event=fault outcome=%r", outcome, exc_info=error)
