"""Find the document inside a PJL wrapper."""

import io
import mmap
import re
from typing import Any, BinaryIO

WITHIN = 65_536  # the bytes that hold the opening commands
_CLOSING_WITHIN = 4096

# Some drivers pad with zeros or reset the printer before they leave its current language.
_OPENING = re.compile(rb"(?>\0|\x04|\x1bE)*+(?=\x1b%-12345X)|(?=@PJL)")
_COMMAND = re.compile(rb"\s*(?:\x1b%-12345X|@PJL[^\n\x1b]*\n?)")
_ENTER = re.compile(rb"\s*@PJL\s+ENTER\s+LANGUAGE\s*=\s*(\w+)", re.IGNORECASE)
_CLOSING = re.compile(rb"\x1b%-12345X(?>\x1b%-12345X|@PJL[^\n\x1b]*|[\s\0\x04]|\x1bE)*+\Z")


def opening(head: bytes) -> tuple[int, str | None]:
    """Return where the document starts, and the language that the wrapper names."""
    if not (found := _OPENING.match(head)):
        return 0, None
    start = found.end()
    while command := _COMMAND.match(head, start):
        start = command.end()
        if entered := _ENTER.match(command[0]):
            return start, entered[1].decode().upper()
    return start, None


def closing(tail: bytes) -> int:
    """Count how many of a file's last bytes belong to the wrapper."""
    found = _CLOSING.search(tail[-_CLOSING_WITHIN:])
    return len(found[0]) if found else 0


def unwrapped_head(head: bytes) -> tuple[bytes, str | None]:
    """Return a file's first bytes without the wrapper, and the language that the wrapper names."""
    start, language = opening(head)
    if not start:
        return head, None
    return head[start : len(head) - closing(head[start:])], language


def extent(file: BinaryIO) -> tuple[int, int]:
    """Return where in a file the document starts and ends."""
    file.seek(0)
    start, _ = opening(file.read(WITHIN))
    end = file.seek(0, io.SEEK_END)
    if not start:
        return 0, end
    file.seek(max(start, end - _CLOSING_WITHIN))
    return start, end - closing(file.read())


def holds_another(file: BinaryIO, start: int, end: int) -> bool:
    """Tell whether the printer is told to leave the document's language before its end."""
    with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return data.find(b"\x1b%-12345X@PJL", start, end) >= 0


class Window(io.RawIOBase):
    """Reads a file from `start` to `end`."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self._file, self._end = file, end
        file.seek(start)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(min(len(buffer), self._end - self._file.tell()))
        buffer[: len(data)] = data
        return len(data)

    def buffered(self) -> BinaryIO:
        return io.BufferedReader(self, WITHIN)
