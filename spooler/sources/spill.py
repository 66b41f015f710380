"""Hold a document that is being made: in memory while it is small, and then in a file."""

import os
import tempfile
import weakref
from pathlib import Path, PosixPath

_IN_MEMORY = 16_000_000


class _TemporaryPath(PosixPath):
    """Unlike Path, it can be referred to weakly, so its file can go when it does."""


class Spill:
    """A file to write to, whose `result` is its bytes or, if it grew large, a temporary file."""

    def __init__(self) -> None:
        self._waiting = bytearray()
        self._path: Path | None = None

    def write(self, data: bytes, /) -> None:
        self._waiting += data
        if len(self._waiting) > _IN_MEMORY:
            self._flush()

    def result(self) -> Path | bytes:
        """Return what was written. A temporary file lasts as long as the Path object that is returned."""
        return bytes(self._waiting) if self._path is None else self._flush()

    def _flush(self) -> Path:
        if self._path is None:
            descriptor, name = tempfile.mkstemp(prefix="spooler-", suffix=".pdf")
            os.close(descriptor)
            self._path = _TemporaryPath(name)
            weakref.finalize(self._path, Path(name).unlink, missing_ok=True)
        with self._path.open("ab") as file:
            file.write(self._waiting)
        self._waiting.clear()
        return self._path
