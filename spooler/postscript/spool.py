"""Keep translated data on disk until the job is written, so that memory does not grow with the document."""

import tempfile
from typing import NamedTuple

from spooler.errors import FileAccessError

_IN_MEMORY = 8 << 20


class Spool:
    """A spool is a temporary file that data is appended to. While it is small it stays in memory."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 - closed by close()
        self._size = 0

    def close(self) -> None:
        self._file.close()

    def put(self, data: bytes) -> "Blob":
        try:
            self._file.seek(self._size)
            self._file.write(data)
        except OSError as error:
            raise FileAccessError(f"cannot write a temporary file: {error.strerror}") from error
        self._size += len(data)
        return Blob(self, self._size - len(data), len(data))

    def read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)


class Blob(NamedTuple):
    """A blob is a range of bytes in a spool."""

    spool: Spool
    start: int
    size: int

    def read(self) -> bytes:
        return self.spool.read(self.start, self.size)
