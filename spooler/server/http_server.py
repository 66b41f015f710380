"""Speak HTTP on a connection, plain or inside TLS as its first bytes ask, and end it when it idles."""

import asyncio
import logging
import re
import socket
import ssl
import struct
from collections.abc import Iterable
from contextlib import suppress
from typing import Self

from aiohttp import web
from aiohttp.http import HttpProcessingError

from spooler.queue.service import Service
from spooler.server.http import Routes, application
from spooler.server.ports import Protocol, say_last

log = logging.getLogger("spooler.http")

TLS_HANDSHAKE = b"\x16"
UPGRADE = b"OPTIONS * "  # RFC 2817, 3.2: how CUPS asks for TLS on a plain connection
SWITCHING = b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: TLS/1.2, HTTP/1.1\r\nConnection: Upgrade\r\n\r\n"
SWITCHED = b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"
LONGEST_HEAD = 8192
STOP_GRACE = 2.0
LAST_DATA = struct.Struct("44xI4xI")  # tcpi_last_data_sent and tcpi_last_data_recv, in milliseconds


def _is_fault(record: logging.LogRecord) -> bool:
    """Keep errors that clients cause out of the log, since they quote headers that may hold a password."""
    theirs = (HttpProcessingError, web.RequestPayloadError, ConnectionError)
    return not (record.exc_info and isinstance(record.exc_info[1], theirs))


log.addFilter(_is_fault)


def _refusal(reason: str, temporary: bool) -> bytes:
    status = "503 Service Unavailable\r\nRetry-After: 5" if temporary else "403 Forbidden"
    head = f"HTTP/1.1 {status}\r\nConnection: close\r\nContent-Type: text/plain\r\n"
    return f"{head}Content-Length: {len(reason) + 1}\r\n\r\n{reason}\n".encode()


class _Connection(web.RequestHandler):
    """aiohttp's handler for one connection, which sends `greeting` first and resolves `over` at the end."""

    def __init__(self, server: web.Server, greeting: bytes) -> None:
        loop = asyncio.get_running_loop()
        # HttpServer judges idling, and aiohttp would take gzip that is cut short for whole.
        super().__init__(
            server,
            loop=loop,
            logger=log,
            access_log=None,  # type: ignore[arg-type]
            keepalive_timeout=1e9,
            auto_decompress=False,
        )
        self.over: asyncio.Future[None] = loop.create_future()
        self._greeting = greeting

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self._greeting and self.transport:
            self.transport.write(self._greeting)

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        self.over.set_result(None)


class HttpServer:
    """Serves the HTTP application on connections that `Ports` has accepted, with or without TLS."""

    def __init__(self, service: Service, parts: Iterable[Routes]) -> None:
        self.tls: ssl.SSLContext | None = None
        self.protocol = Protocol(self._serve, _refusal)
        self._service = service
        self._runner = web.AppRunner(application(service, parts), shutdown_timeout=STOP_GRACE)

    async def __aenter__(self) -> Self:
        await self._runner.setup()
        return self

    async def __aexit__(self, *error: object) -> None:
        await self._runner.cleanup()

    async def _serve(self, connection: socket.socket, host: str) -> None:
        loop, tls, greeting = asyncio.get_running_loop(), self.tls, b""
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        idle_time = self._service.config.limits.idle_time
        async with asyncio.timeout(idle_time):
            first = await _peek(connection)
            if first.startswith(UPGRADE):
                if not (await _asks_for_tls(connection) and tls):
                    await say_last(connection, b"HTTP/1.1 501 Not Implemented\r\nContent-Length: 0\r\n\r\n")
                    return
                await loop.sock_sendall(connection, SWITCHING)
                greeting = SWITCHED
            elif not first.startswith(TLS_HANDSHAKE):
                tls = None
        if not first or not (server := self._runner.server):
            return
        transport, handler = await loop.connect_accepted_socket(
            lambda: _Connection(server, greeting),
            connection,
            ssl=tls,
            ssl_handshake_timeout=idle_time if tls else None,
        )
        try:
            while not handler.over.done() and (left := self._idle_time_left(connection)) > 0:
                await asyncio.wait([handler.over], timeout=left)
        finally:
            with suppress(AttributeError):  # from early releases of Python 3.11, if TLS was closed twice
                transport.abort()
            await asyncio.shield(handler.over)

    def _idle_time_left(self, connection: socket.socket) -> float:
        """Return the seconds until the connection counts as idle.

        Bytes in either direction count, so a client that only listens to events is not idle.
        """
        info = connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, LAST_DATA.size)
        idle: float = min(LAST_DATA.unpack(info)) / 1000
        return self._service.config.limits.idle_time - idle


async def _peek(connection: socket.socket) -> bytes:
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    while True:
        try:
            return connection.recv(len(UPGRADE), socket.MSG_PEEK)
        except BlockingIOError:
            readable.clear()
            loop.add_reader(connection.fileno(), readable.set)
            try:
                await readable.wait()
            finally:
                loop.remove_reader(connection.fileno())


async def _asks_for_tls(connection: socket.socket) -> bool:
    head = b""
    while b"\r\n\r\n" not in head and len(head) < LONGEST_HEAD:
        if not (more := await asyncio.get_running_loop().sock_recv(connection, LONGEST_HEAD)):
            return False
        head += more
    return re.search(rb"(?im)^upgrade:.*\bTLS/", head) is not None
