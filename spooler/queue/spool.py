"""Manage the state folder: its lock, the documents in it, and the room that they may take."""

import asyncio
import errno
import fcntl
import json
import os
import shutil
import uuid
from collections.abc import AsyncIterable, AsyncIterator, Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import aiofiles

from spooler.base.files import sync_folder
from spooler.config.model import DaemonLimits
from spooler.errors import FileAccessError, SpoolFullError, StoreError
from spooler.sources.detect import HEAD

BLOCK = 512 * 1024
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
Content = AsyncIterable[bytes] | bytes
MakeRoom = Callable[[], Awaitable[bool]]


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in NO_ROOM:
            raise SpoolFullError("the spool's disk is full") from None
        raise FileAccessError(f"{folder} cannot be used: {error.strerror}") from None


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)


async def _chunks(content: Content) -> AsyncIterator[bytes]:
    if isinstance(content, bytes):
        yield content
    else:
        async for chunk in content:
            yield chunk


def _append_durably(path: Path, data: bytes | bytearray) -> None:
    """Append to a file and sync it in one call, so that a small document takes one trip to a thread."""
    with open(path, "ab", opener=_private) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    sync_folder(path.parent)


class Spool:
    """The files of a state folder. Creating it locks the folder against a second daemon."""

    def __init__(self, root: Path, limits: DaemonLimits) -> None:
        self.limits = limits
        self.used = 0
        self.documents = root / "spool"
        self.passwords = root / "passwords"  # beside the store, not in it, so that none stays in its pages
        self.work = root / "work"  # the workers' folders and their output, of no use after a restart
        self.cache = root / "cache"
        self._sizes: dict[str, int] = {}
        # A crowd of senders waits here. Were all served at once, each turn of the event loop would be long,
        # and a status request takes several turns.
        self._turns = asyncio.Lock()
        with explained(root):
            root.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(root / "lock", os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            self.close()
            raise StoreError(f"another daemon is using the state folder {root}") from None

    def close(self) -> None:
        os.close(self._lock)

    def tidy(self, documents: set[str], jobs: set[str]) -> None:
        """Remove what a crash left behind: all but these documents and the passwords of these jobs.

        Only names of our own making are touched, in case state_dir is a folder that holds other things.
        """
        with explained(self.documents.parent):
            for folder in (self.documents, self.passwords, self.work, self.cache):
                folder.mkdir(mode=0o700, exist_ok=True)
            sync_folder(self.documents.parent)
            for folder, wanted in ((self.documents, documents), (self.passwords, jobs), (self.work, set())):
                for path in folder.glob("[0-9a-f]" * 8 + "-????-????-????-????????????"):
                    if path.is_dir():
                        shutil.rmtree(path, ignore_errors=True)
                    elif path.name not in wanted:
                        path.unlink()
            self._sizes = {path.name: path.stat().st_size for path in self.documents.iterdir()}
        self.used = sum(self._sizes.values())

    def shortage(self, size: int) -> str | None:
        """Say why `size` more bytes do not fit, or return None if they do."""
        if self.used + size > self.limits.spool_bytes:
            return f"the spool is at the limit spool_bytes ({self.limits.spool_bytes:,})"
        with explained(self.documents):
            disk = shutil.disk_usage(self.documents)
        reserve = min(self.limits.free_bytes, disk.total // 4)
        if disk.free - size < reserve:
            return f"the spool's disk is full, down to the limit free_bytes ({reserve:,})"
        return None

    async def receive(self, content: Content, make_room: MakeRoom) -> tuple[str, int, bytes]:
        """Write a document durably, or not at all. Gives its file's name, its size and its first bytes."""
        name, head, block = str(uuid.uuid4()), b"", bytearray()
        path = self.documents / name
        try:
            # Only the file's calls are explained: an OSError from `content` is the sender's, not the disk's.
            async for chunk in _chunks(content):
                head += chunk[: HEAD - len(head)]
                block += chunk
                if len(block) >= BLOCK:
                    await self._reserve(name, len(block), make_room)
                    with explained(self.documents):
                        async with aiofiles.open(path, "ab", opener=_private) as file:
                            await file.write(block)
                    block = bytearray()
            small = name not in self._sizes
            await self._reserve(name, len(block), make_room)
            async with self._turns if small else nullcontext():
                with explained(self.documents):
                    await asyncio.to_thread(_append_durably, path, block)
        except BaseException:
            self.discard([name])
            raise
        return name, self._sizes[name], head

    async def _reserve(self, name: str, more: int, make_room: MakeRoom) -> None:
        size = self._sizes.get(name, 0) + more
        self.limits.enforce("file_bytes", size, "the document's size")
        while shortage := self.shortage(more):
            if not await make_room():
                raise SpoolFullError(shortage)
        self._sizes[name] = size
        self.used += more

    def scratch(self) -> Path:
        return self.work / str(uuid.uuid4())

    def discard(self, names: Iterable[str]) -> None:
        for name in names:
            self.used -= self._sizes.pop(name, 0)
            with suppress(OSError):
                (self.documents / name).unlink()

    async def keep_secrets(self, job: str, options: Mapping[str, str]) -> None:
        """Add to a job's secret options. A line is added, so that a crash cannot harm the earlier ones."""
        if options:
            with explained(self.passwords):
                line = f"\n{json.dumps(options)}".encode()
                await asyncio.to_thread(_append_durably, self.passwords / job, line)

    def secrets(self, job: str) -> dict[str, str]:
        options: dict[str, str] = {}
        with suppress(FileNotFoundError):
            for line in (self.passwords / job).read_text().splitlines():
                with suppress(ValueError):
                    options |= json.loads(line)
        return options

    def forget_secrets(self, job: str) -> None:
        with suppress(OSError):
            (self.passwords / job).unlink()
