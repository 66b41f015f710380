"""Keep translated data on disk until the job is written, so that memory does not grow with the document."""

import tempfile
from typing import IO, NamedTuple

from spooler.errors import FileAccessError

_IN_MEMORY = 8 << 20


class Spool:
    """A spool is a temporary file that data is appended to. What was appended last stays in memory."""

    def __init__(self) -> None:
        self._file: IO[bytes] | None = None
        self._written = 0  # bytes in the file
        self._end = bytearray()

    def close(self) -> None:
        if self._file:
            self._file.close()

    def put(self, data: bytes) -> "Blob":
        start = self._written + len(self._end)
        if len(self._end) + len(data) <= _IN_MEMORY:
            self._end += data
        else:
            self._write(data)
        return Blob(self, start, len(data))

    def _write(self, data: bytes) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115 - closed by close()
            self._file.seek(self._written)
            self._file.writelines((self._end, data))
            self._file.flush()
        except OSError as error:
            raise FileAccessError(f"cannot write a temporary file: {error.strerror}") from error
        self._written += len(self._end) + len(data)
        self._end.clear()

    def read(self, start: int, size: int) -> bytes:
        if self._file and start < self._written:
            self._file.seek(start)
            return self._file.read(size)
        return bytes(self._end[start - self._written : start - self._written + size])


class Blob(NamedTuple):
    """A blob is a range of bytes in a spool."""

    spool: Spool
    start: int
    size: int

    def read(self) -> bytes:
        return self.spool.read(self.start, self.size)
