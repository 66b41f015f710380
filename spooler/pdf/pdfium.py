"""Let one thread at a time into PDFium, which is not thread-safe even across documents (fpdfview.h)."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LOCK = threading.RLock()


@contextmanager
def alone() -> Iterator[None]:
    """Hold the lock that every call of PDFium needs. This also works as a decorator."""
    with _LOCK:
        yield
