"""A `socket://` printer: the job goes down a TCP connection, and the interpreter's messages come back."""

import asyncio
import os
import select
import socket
import time
from collections.abc import Sequence
from contextlib import ExitStack, aclosing, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from spooler.base.files import blocks
from spooler.base.sockets import reset_on_close, unacknowledged
from spooler.base.threads import SerialThread
from spooler.errors import PrinterError, PrinterUnavailableError
from spooler.printers.address import Address
from spooler.printers.backchannel import BackChannel
from spooler.printers.device import (
    STALLED,
    Attempt,
    CancelledAtPrinterError,
    Device,
    OutcomeUnknownError,
    Output,
)
from spooler.printers.flow import ConversionBrokeError

CONNECT_TIME = 10
STALLED_AFTER = 5.0  # seconds in which the printer took no byte
CLOSE_TIME = 30.0  # of silence, after which a printer that has the whole job and stays connected is left
# The network acknowledges bytes that a printer never reads. So a job's end is kept back for a moment:
# a printer that hangs up before it has been sent cannot have read the whole job.
TAIL_BYTES, TAIL_PAUSE = 256, 0.1
# That is left out for a printer that has just taken this many jobs well, each within a second of the last.
QUICK_JOBS = 3
# Some print servers have nothing to say, and close their direction as soon as they accept a connection.
# The first job waits a moment for that. Later ones wait, and longer, only if the printer hung up early.
OPENING_PAUSE, LONG_OPENING_PAUSE = 0.1, 1.0


def network_cause(error: OSError) -> str:
    if error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return error.strerror or "no answer"


class SocketDevice(Device):
    """A printer that takes jobs on a raw TCP port.

    It notes the fact `sent` once the printer has every byte, and the facts `failure` and `jam` if the
    printer reports either.
    """

    needs_driver = can_start_early = True

    def __init__(self, address: Address, state_dir: Path) -> None:
        super().__init__(address, state_dir)
        self._opening_pause = OPENING_PAUSE
        self._quick_jobs, self._last_start = 0, 0.0

    async def _places(self) -> Sequence[tuple[Any, ...]]:
        where = self.address.host, self.address.port, 0, socket.SOCK_STREAM
        try:
            return socket.getaddrinfo(*where, 0, socket.AI_NUMERICHOST)
        except socket.gaierror:  # a name, whose look-up may hang
            return await self._resolver.run(socket.getaddrinfo, *where)

    @cached_property
    def _resolver(self) -> SerialThread:
        return SerialThread("resolver")

    async def _connect(self) -> socket.socket:
        loop, failure = asyncio.get_running_loop(), OSError()
        try:
            places = await self._places()
        except OSError as error:
            places, failure = [], error
        for family, kind, protocol, _, place in places:
            try:
                with ExitStack() as unless_connected:
                    connection = unless_connected.enter_context(socket.socket(family, kind, protocol))
                    connection.setblocking(False)
                    async with asyncio.timeout(CONNECT_TIME):
                        await loop.sock_connect(connection, place)
                    unless_connected.pop_all()
                    return connection
            except OSError as error:
                failure = error
        raise PrinterUnavailableError(f"{self.address} cannot be reached: {network_cause(failure)}")

    async def send(self, output: Output, attempt: Attempt) -> None:
        with await self._connect() as connection:
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 60)
            if output.flow:  # until its last byte, so that not even a killed daemon ends it in good order
                reset_on_close(connection)
            await attempt.note(sent=False)
            transfer, broken = _Transfer(connection, attempt), ""
            run = self._quick_jobs if time.monotonic() - self._last_start < 1 else 0
            self._quick_jobs, self._last_start = 0, time.monotonic()
            try:
                await transfer.run(output, self._opening_pause, TAIL_PAUSE if run < QUICK_JOBS else 0)
                self._opening_pause = LONG_OPENING_PAUSE if transfer.one_way else 0
            except _EarlyHangUpError:
                self._opening_pause, broken = LONG_OPENING_PAUSE, "it hung up before it had all of it"
                reset_on_close(connection)
            except ConversionBrokeError:
                if not (transfer.said.cancelled or transfer.said.failure):  # which settle the job
                    raise
            except OSError as error:
                broken = network_cause(error)
            except asyncio.CancelledError:
                if not attempt.facts["sent"]:
                    reset_on_close(connection)
                raise
        await self._conclude(transfer.said, broken, attempt)
        self._quick_jobs = run + 1

    async def _conclude(self, said: BackChannel, broken: str, attempt: Attempt) -> None:
        """Raise unless the job counts as printed. `broken` is why the transfer did not come to its end."""
        said.close()
        for remark in said.remarks:
            attempt.warn(remark)
        if said.cancelled:
            raise CancelledAtPrinterError
        if said.failure:
            raise PrinterError(said.failure)
        if broken or said.jammed:  # `resume` will find the job interrupted
            await attempt.note(sent=False, jam=said.jammed)
            if said.stopped:
                cause, reason = said.status.message, said.status.reasons[0]
            else:
                cause, reason = broken, "offline"
            raise PrinterUnavailableError(f"{self.address} broke off the job: {cause}", reason)

    async def resume(self, attempt: Attempt) -> bool:
        if failure := attempt.facts.get("failure"):
            raise PrinterError(failure)
        if attempt.facts.get("jam"):
            raise OutcomeUnknownError("the connection ended while the printer was jammed")
        if not attempt.facts["sent"]:
            raise OutcomeUnknownError("the transfer to the printer was interrupted")
        return True

    async def recall(self, attempt: Attempt) -> bool:
        return not attempt.facts["sent"] or any(map(attempt.facts.get, ("failure", "jam")))


class _EarlyHangUpError(Exception):
    """The printer closed its direction of the connection in the middle of the job."""


class _Transfer:
    """The sending of one job.

    It listens while it writes, since a printer stops reading while nobody takes its messages.
    """

    def __init__(self, connection: socket.socket, attempt: Attempt) -> None:
        self.connection, self.attempt = connection, attempt
        self.said = BackChannel()
        self.one_way = False  # the printer closed its direction before the first byte
        self._written = 0
        self._heard = time.monotonic()
        self._midway = False  # the job's start has been sent, and its end has not

    async def run(self, output: Output, opening_pause: float, tail_pause: float) -> None:
        listening = asyncio.create_task(self._listen())
        writing = asyncio.create_task(self._write(output, listening, opening_pause, tail_pause))
        try:
            await self._watch(output, writing, listening)
        finally:
            writing.cancel()
            listening.cancel()
            await asyncio.gather(writing, listening, return_exceptions=True)
            with suppress(OSError):  # a failed write may have come before the printer's last words
                self.said.feed(self.connection.recv(65536))

    async def _watch(
        self, output: Output, writing: asyncio.Task[None], listening: asyncio.Task[None]
    ) -> None:
        """Wait until the printer has acknowledged every byte, and has hung up or gone quiet."""
        mark, moved, said = (0, 0), time.monotonic(), self.said
        while True:
            if running := [task for task in (writing, listening) if not task.done()]:
                await asyncio.wait(running, timeout=0.5, return_when=asyncio.FIRST_COMPLETED)
            await self._note_what_was_said()
            if output.flow:  # the writer would not notice while the printer takes nothing
                output.flow.check()
            for task in (listening, writing):
                if task.done():
                    task.result()
            if number := self.connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(number, os.strerror(number))
            unsent, now = unacknowledged(self.connection), time.monotonic()
            if (self._written, unsent) != mark:
                mark, moved = (self._written, unsent), now
            stalled = unsent > 0 and now - moved > STALLED_AFTER and not said.stopped
            self.attempt.show(STALLED if stalled else said.status)
            if writing.done() and not unsent:
                if listening.done() or (now - max(moved, self._heard) > CLOSE_TIME and not said.stopped):
                    return
                if now - moved > 1 and not self.attempt.facts["sent"]:
                    await self.attempt.note(sent=True)
            elif not running:
                await asyncio.sleep(0.05)

    async def _note_what_was_said(self) -> None:
        """Save the printer's complaints, so that a restart does not turn a failed job into a printed one."""
        for remark in self.said.remarks:
            self.attempt.warn(remark)
        noted = self.attempt.facts.get("failure", ""), self.attempt.facts.get("jam", False)
        if noted != (self.said.failure, self.said.jammed):
            await self.attempt.note(failure=self.said.failure, jam=self.said.jammed)

    async def _write(
        self, output: Output, listening: asyncio.Task[None], opening_pause: float, tail_pause: float
    ) -> None:
        if opening_pause:
            await asyncio.wait([listening], timeout=opening_pause)
        self.one_way = self._has_hung_up()
        self._midway, tail = not self.one_way, b""
        async with aclosing(output.flow.blocks() if output.flow else blocks(output.path)) as content:
            async for block in content:
                data = tail + block
                tail = data[-TAIL_BYTES:]
                await self._send(data[:-TAIL_BYTES])
        if tail_pause and self._midway and self._written:
            while unacknowledged(self.connection):
                await asyncio.sleep(0.02)
            await asyncio.sleep(tail_pause)
        self._midway = False
        await self._send(tail)
        reset_on_close(self.connection, False)
        self.connection.shutdown(socket.SHUT_WR)

    def _has_hung_up(self) -> bool:
        """Ask the kernel whether the printer has hung up, which it knows before `_listen` reads the end."""
        poll = select.poll()
        poll.register(self.connection, select.POLLRDHUP)
        return bool(poll.poll(0))

    async def _send(self, data: bytes) -> None:
        await asyncio.get_running_loop().sock_sendall(self.connection, data)
        self._written += len(data)

    async def _listen(self) -> None:
        while data := await asyncio.get_running_loop().sock_recv(self.connection, 4096):
            before = self.said.status
            # PJL can repeat a status on a timer for ever, which is as good as silence.
            if self.said.feed(data) and (b"@PJL" not in data or self.said.status != before):
                self._heard = time.monotonic()
            await asyncio.sleep(0)  # sock_recv does not yield while there is data
        if self._midway:
            raise _EarlyHangUpError
