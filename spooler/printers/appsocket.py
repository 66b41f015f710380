"""A `socket://` printer: the job goes down a TCP connection, and the interpreter's messages come back."""

import asyncio
import fcntl
import os
import re
import socket
import struct
import termios
import time
from collections.abc import Sequence
from contextlib import ExitStack, aclosing
from functools import cached_property
from typing import Any

from spooler.errors import PrinterError, PrinterUnavailableError
from spooler.files import blocks, one_line
from spooler.lane import Lane
from spooler.printers.device import STALLED, Attempt, Device, OutcomeUnknownError, Output, PrinterStatus

CONNECT_TIME = 10
STALLED_AFTER = 5.0  # seconds in which the printer took no byte
CLOSE_TIME = 30.0  # of silence, after which a printer that has the whole job and stays connected is left
MESSAGE = re.compile(rb"%%\[\s*(.{1,400}?)\s*\]%%", re.DOTALL)
TROUBLES = {"jam": "media-jam", "paper": "media-empty", "toner": "toner-low", "open": "cover-open"}


def network_cause(error: OSError) -> str:
    if error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return error.strerror or "no answer"


class SocketDevice(Device):
    async def _places(self) -> Sequence[tuple[Any, ...]]:
        where = self.address.host, self.address.port, 0, socket.SOCK_STREAM
        try:
            return socket.getaddrinfo(*where, 0, socket.AI_NUMERICHOST)
        except socket.gaierror:  # a name, whose look-up may hang
            return await self._resolver.run(socket.getaddrinfo, *where)

    @cached_property
    def _resolver(self) -> Lane:
        return Lane("resolver")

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
            await attempt.note(sent=False)
            transfer = _Transfer(connection, attempt)
            try:
                await transfer.run(output)
            except OSError as error:
                if not transfer.errors:
                    await attempt.note(sent=False)
                    cause = network_cause(error)
                    raise PrinterUnavailableError(f"{self.address} broke off the job: {cause}") from None
            except asyncio.CancelledError:
                if not attempt.facts["sent"]:  # drop what the kernel still holds, or it would print
                    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                raise
        if transfer.errors:
            raise PrinterError(f"the printer reported a PostScript error: {transfer.errors[0]}")

    async def resume(self, attempt: Attempt) -> bool:
        if not attempt.facts["sent"]:
            raise OutcomeUnknownError("the transfer to the printer was interrupted")
        return True

    async def recall(self, attempt: Attempt) -> bool:
        return not attempt.facts["sent"]


class _Transfer:
    """Writes and listens at once, since a printer stops reading while nobody takes its messages."""

    def __init__(self, connection: socket.socket, attempt: Attempt) -> None:
        self.connection, self.attempt = connection, attempt
        self.errors: list[str] = []
        self._written = 0
        self._heard = time.monotonic()
        self._said = PrinterStatus()

    async def run(self, output: Output) -> None:
        writing, listening = asyncio.create_task(self._write(output)), asyncio.create_task(self._listen())
        try:
            await self._watch(writing, listening)
        finally:
            writing.cancel()
            listening.cancel()
            await asyncio.gather(writing, listening, return_exceptions=True)

    async def _watch(self, writing: asyncio.Task[None], listening: asyncio.Task[None]) -> None:
        """Returns once the printer has acknowledged every byte, and has hung up or gone quiet."""
        mark, moved = (0, 0), time.monotonic()
        while True:
            if running := [task for task in (writing, listening) if not task.done()]:
                await asyncio.wait(running, timeout=0.5, return_when=asyncio.FIRST_COMPLETED)
            for task in (listening, writing):
                if task.done():
                    task.result()
            if number := self.connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(number, os.strerror(number))
            (unsent,) = struct.unpack("i", fcntl.ioctl(self.connection, termios.TIOCOUTQ, bytes(4)))
            now = time.monotonic()
            if (self._written, unsent) != mark:
                mark, moved = (self._written, unsent), now
            stalled = unsent > 0 and now - moved > STALLED_AFTER and not self._said.reasons
            self.attempt.show(STALLED if stalled else self._said)
            if writing.done() and not unsent:
                if listening.done() or (
                    now - max(moved, self._heard) > CLOSE_TIME and not self._said.reasons
                ):
                    return
                if now - moved > 1 and not self.attempt.facts["sent"]:
                    await self.attempt.note(sent=True)
            elif not running:
                await asyncio.sleep(0.05)

    async def _write(self, output: Output) -> None:
        async with aclosing(blocks(output.path)) as content:
            async for block in content:
                await asyncio.get_running_loop().sock_sendall(self.connection, block)
                self._written += len(block)
        self.connection.shutdown(socket.SHUT_WR)

    async def _listen(self) -> None:
        text = b""
        while data := await asyncio.get_running_loop().sock_recv(self.connection, 4096):
            text, end = text + data, 0
            for message in MESSAGE.finditer(text):
                self._hear(one_line(message[1].decode("latin-1")))
                end = message.end()
            text = text[end:][-512:]
            await asyncio.sleep(0)  # sock_recv does not yield while there is data

    def _hear(self, message: str) -> None:
        self._heard = time.monotonic()
        if message.startswith("Error:") and len(self.errors) < 10:
            self.errors.append(message.removeprefix("Error:").strip())
            self.attempt.warn(f"The printer said: {message}")
        elif "PrinterError:" in message:
            trouble = message.partition("PrinterError:")[2].strip()
            reason = next((reason for word, reason in TROUBLES.items() if word in trouble.lower()), "other")
            self._said = PrinterStatus((reason,), trouble)
        elif message.startswith("status:"):
            self._said = PrinterStatus()
