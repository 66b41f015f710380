"""Let a device send a file that the converter is still writing, as a queue with `start: early` does.

The converter writes to disk at its own pace and the device reads behind it, so a slow printer never holds
up a worker.
"""

import asyncio
from collections.abc import AsyncGenerator, Awaitable, Callable, Sequence
from contextlib import suppress
from pathlib import Path

import aiofiles

from spooler.base.files import BLOCK
from spooler.model.media import Size

HEAD = 2048  # bytes, which hold the first page's header in any raster format
# The newest bytes are kept back until the conversion has succeeded. So the data of a job that is cut off
# never ends where a page or a job does, even for a printer that takes a reset for an orderly end.
_KEPT_BACK = 256
_LOOK_AGAIN = 0.01  # seconds


class ConversionBrokeError(Exception):
    """The conversion failed while a device was sending its output. The message is the cause."""


class LengthNeededError(Exception):
    """The printer has printed nothing, and wants the document with its length, which is not known yet."""


class GrowingFile:
    """The output of a conversion that is under way. `papers` are the sizes that its sides will have."""

    def __init__(self, path: Path, papers: Sequence[Size]) -> None:
        self.path, self.papers = path, papers
        self.marks: list[tuple[int, int]] = []  # after each side, the file's size and the sides so far
        self.failure: str | None = None
        self.ended = asyncio.Event()

    @property
    def is_whole(self) -> bool:
        return self.ended.is_set() and self.failure is None

    def end(self, failure: str | None = None) -> None:
        """Say that the file is whole, or why it never will be. Only the first call counts."""
        if not self.ended.is_set():
            self.failure = failure
            self.ended.set()

    async def wait(self) -> None:
        """Give the converter a moment to write more."""
        with suppress(TimeoutError):
            async with asyncio.timeout(_LOOK_AGAIN):
                await self.ended.wait()

    async def head(self) -> bytes | None:
        """Wait for the file's first bytes, or return None if the conversion ends first.

        A driver may write nothing for a long time, and a printer must not be kept waiting for it.
        """
        while not self.ended.is_set():
            with self.path.open("rb") as file:
                if len(head := file.read(HEAD)) == HEAD:
                    return head
            await self.wait()
        return None


class Flow:
    """One attempt to send a growing file. `before_end` is awaited before its last bytes are given out."""

    def __init__(self, file: GrowingFile, head: bytes, before_end: Callable[[], Awaitable[None]]) -> None:
        self.file, self.head, self._before_end = file, head, before_end
        self.taken = 0  # bytes that the device has been given

    @property
    def sides_taken(self) -> int:
        """The number of printed sides that the device has been given, in whole or in part."""
        marks = self.file.marks if self.taken else []
        return next((sides for size, sides in marks if size >= self.taken), marks[-1][1] if marks else 0)

    def check(self) -> None:
        if self.file.failure is not None:
            raise ConversionBrokeError(self.file.failure)

    async def blocks(self) -> AsyncGenerator[bytes, None]:
        """Yield the file from its start as it grows. An empty block says that the converter is behind."""
        self.check()
        kept, given = b"", 0
        async with aiofiles.open(self.file.path, "rb") as file:
            while True:
                was_whole = self.file.is_whole
                new = await file.read(BLOCK)
                self.check()
                if was_whole and not new:
                    break
                data = kept + new
                block, kept = data[:-_KEPT_BACK], data[-_KEPT_BACK:]
                given += len(block)
                self.taken = max(self.taken, given)
                yield block
                if len(new) < BLOCK:
                    await self.file.wait()
        await self._before_end()
        yield kept
