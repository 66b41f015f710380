"""Collect what LPD and raw ports receive, which can be judged only once it is whole, and make a job of it."""

import asyncio
import os
import shutil
import socket
import tempfile
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from spooler.errors import ProtocolError, SpoolerError, SpoolFullError
from spooler.intake.parts import Part, is_cut_short, parts_of
from spooler.queue.preparation import BROKEN_UPLOAD
from spooler.queue.service import Service, Submission
from spooler.queue.spool import explained
from spooler.sources import detect

BLOCK = 256 * 1024


class KeptUploadError(ProtocolError):
    """An upload broke off, and a job that will fail already holds what came of it."""


class Wire:
    """A client's connection, on which no wait is longer than the limit idle_time."""

    def __init__(self, connection: socket.socket, idle_time: float) -> None:
        self._connection, self._idle_time, self._buffer = connection, idle_time, b""

    async def read(self, most: int = BLOCK) -> bytes:
        """Read up to `most` bytes. The result is empty only when the client has closed its side."""
        await asyncio.sleep(0)  # a socket with data waiting would never let other clients in
        if not self._buffer:
            try:
                async with asyncio.timeout(self._idle_time):
                    self._buffer = await asyncio.get_running_loop().sock_recv(self._connection, BLOCK)
            except TimeoutError:
                silence = f"the sender was silent past the limit idle_time ({self._idle_time:g} s)"
                raise ProtocolError(silence) from None
            except OSError:
                raise ProtocolError("the upload broke off") from None
        taken, self._buffer = self._buffer[:most], self._buffer[most:]
        return taken

    def unread(self, data: bytes) -> None:
        self._buffer = data + self._buffer

    async def line(self, longest: int) -> bytes | None:
        data = b""
        while b"\n" not in data:
            if len(data) >= longest:
                raise ProtocolError(f"a line is longer than {longest} bytes")
            if not (more := await self.read(longest - len(data))):
                return None
            data += more
        line, _, rest = data.partition(b"\n")
        self.unread(rest)
        return line

    async def send(self, data: bytes) -> None:
        async with asyncio.timeout(self._idle_time):
            await asyncio.get_running_loop().sock_sendall(self._connection, data)


class Staging:
    """Holds uploads in temporary files until they are whole. Their bytes count towards the spool's limits."""

    def __init__(self, service: Service) -> None:
        self.service, self.used = service, 0

    @contextmanager
    def stage(self) -> Iterator["Stage"]:
        folder = self.service.config.state_dir
        with explained(folder):
            file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115 (the block's errors are not the disk's)
        with file:
            stage = Stage(self, file.fileno())
            try:
                yield stage
            finally:
                self.used -= stage.size

    def check_room(self, size: int) -> None:
        config = self.service.config
        if self.used + size > config.limits.spool_bytes:
            raise SpoolFullError(f"the spool is at the limit spool_bytes ({config.limits.spool_bytes:,})")
        with explained(config.state_dir):
            disk = shutil.disk_usage(config.state_dir)
        if disk.free - size < (reserve := min(config.limits.free_bytes, disk.total // 4)):
            raise SpoolFullError(f"the spool's disk is full, down to the limit free_bytes ({reserve:,})")

    async def submit(self, submission: Submission, files: Sequence[Part], *, counted: bool) -> None:
        """Make one job of the files, and return once it is on disk.

        Unless the sender `counted` the bytes beforehand, a PDF is checked for having been cut off. Its job
        then fails as damaged, whatever the queue's defaults say, and KeptUploadError is raised.
        """
        limits = self.service.config.limits
        parts = [part for file in files for part in await asyncio.to_thread(parts_of, file, limits)]
        try:
            if cause := next((file.broken for file in files if file.broken), ""):
                raise KeptUploadError(cause)
            if not counted and await asyncio.to_thread(is_cut_short, parts[-1]):
                raise KeptUploadError("the upload broke off: the PDF lacks its end")
        except KeptUploadError as error:
            marked = {**submission.options, "damaged": "refuse", BROKEN_UPLOAD: str(error)}
            await self._submit_parts(replace(submission, options=marked), parts)
            raise
        await self._submit_parts(submission, parts)

    async def _submit_parts(self, submission: Submission, parts: Sequence[Part]) -> None:
        service, limits = self.service, self.service.config.limits
        if len(counts := {part.copies for part in parts}) > 1:
            limits.enforce("documents", sum(part.copies for part in parts), "the number of documents")
            parts = [part for part in parts for _ in range(part.copies)]
        elif counts != {1}:
            submission = replace(submission, options={**submission.options, "copies": parts[0].copies})
        if len(parts) == 1:
            await service.submit(submission, _content(parts[0]))
            return
        limits.enforce("documents", len(parts), "the number of documents")
        job = await service.create(submission)
        try:
            for part in parts:
                await service.add_document(job.id, _content(part))
            await service.close_job(job.id)
        except BaseException:
            with suppress(SpoolerError):  # or what it has so far would print after idle_time
                await asyncio.shield(service.cancel(job.id))
            raise

    async def record_failure(self, submission: Submission, error: SpoolerError) -> None:
        """Put a failed job into the history, since LPD and raw senders cannot be told what went wrong."""
        if isinstance(error, KeptUploadError):
            return

        async def broken() -> AsyncIterator[bytes]:
            yield b""
            raise error

        with suppress(SpoolerError):
            await self.service.add_document((await self.service.create(submission)).id, broken())


class Stage:
    """One connection's files, end to end in a temporary file that has no name."""

    def __init__(self, staging: Staging, descriptor: int) -> None:
        self._staging, self._descriptor, self.size = staging, descriptor, 0

    async def receive(self, wire: Wire, count: int | None) -> Part:
        """Append `count` bytes from the connection, or all that come if `count` is None.

        An uncounted PDF whose connection fails is returned as far as it came, and marked as broken.
        """
        config, start = self._staging.service.config, self.size
        while left := (BLOCK if count is None else start + count - self.size):
            try:
                block = await wire.read(left)
            except ProtocolError as error:
                part = Part(self._descriptor, start, self.size, broken=str(error))
                if count is None and detect.detect(part.read(0, detect.HEAD)) == detect.PDF:
                    return part
                raise
            if not block:
                if count is None:
                    break
                raise ProtocolError("the upload broke off")
            config.limits.enforce("file_bytes", self.size - start + len(block), "the document's size")
            self._staging.check_room(len(block))
            self.size += len(block)
            self._staging.used += len(block)
            with explained(config.state_dir):
                await asyncio.to_thread(self._write, block)
        return Part(self._descriptor, start, self.size)

    def _write(self, block: bytes) -> None:
        while block:
            block = block[os.write(self._descriptor, block) :]


async def _content(part: Part) -> AsyncIterator[bytes]:
    for offset in range(0, part.size, BLOCK):
        yield await asyncio.to_thread(part.read, offset, BLOCK)
