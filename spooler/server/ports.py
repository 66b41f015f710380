"""Own the listening sockets: bind them or take them from systemd, and admit connections within the rules."""

import asyncio
import logging
import os
import socket
import struct
import time
from collections.abc import Awaitable, Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from spooler.config.model import Config
from spooler.config.values import Endpoint
from spooler.errors import ConfigurationError
from spooler.queue.service import Service
from spooler.server.access import address, is_allowed, is_local

log = logging.getLogger("spooler.network")

BACKLOG = 1024
LINGER = 2.0
QUIET_TIME = 10.0  # between log lines about refused connections


@dataclass(frozen=True)
class Protocol:
    """What is spoken on a port: how to serve a connection, and how to refuse one."""

    # Serves one connection from that host, and returns when it is over.
    serve: Callable[[socket.socket, str], Awaitable[None]]
    # What to tell a client that is turned away, given the reason and whether it may try again.
    # None resets the connection, since the client would take an orderly close for success.
    refusal: Callable[[str, bool], bytes | None]


def reset_on_close(connection: socket.socket, reset: bool = True) -> None:
    with suppress(OSError):
        linger = struct.pack("ii", reset, 0)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


def _bind(endpoint: Endpoint) -> list[socket.socket]:
    sockets: list[socket.socket] = []
    try:
        places = socket.getaddrinfo(endpoint.host, endpoint.port, type=socket.SOCK_STREAM)
        for family, place in dict.fromkeys((found[0], found[4]) for found in places):
            sockets.append(socket.create_server(place, family=family, backlog=BACKLOG))
    except OSError as error:
        if not sockets:  # a name may also have an IPv6 address on a machine without IPv6
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
            raise ConfigurationError(f"cannot listen on {endpoint}: {cause}") from None
    return sockets


class Ports:
    """Owns the listening sockets, and hands each connection that it admits to the port's protocol."""

    def __init__(self, service: Service, inherited: Iterable[socket.socket] = ()) -> None:
        self._service = service
        self._inherited = list(inherited)
        self._bound: dict[Endpoint, list[socket.socket]] = {}
        self._protocols: dict[socket.socket, Protocol] = {}
        # Local connections are counted apart, so that other machines cannot lock the administrator out.
        self._connections: dict[bool, set[asyncio.Task[None]]] = {True: set(), False: set()}
        self._refusals: set[asyncio.Task[None]] = set()
        self._refusal_logged = -QUIET_TIME

    @contextmanager
    def changing(self, wanted: Mapping[Endpoint, Protocol], default: Protocol) -> Iterator[None]:
        """Listen on just these endpoints once the block ends, or as before if it or a binding fails.

        A socket from systemd stands in for the endpoints with its port. With none, it speaks `default`.
        """
        passed = {listener.getsockname()[1] for listener in self._inherited}
        own = [endpoint for endpoint in wanted if endpoint.port not in passed]
        before, protocols = list(self._bound), {e: self._protocols[s[0]] for e, s in self._bound.items()}
        try:
            # 127.0.0.1:8631 must go before 0.0.0.0:8631 can come.
            self._unbind(e for e in before if e not in own and any(e.port == new.port for new in own))
            self._bind(own)
            yield
        except BaseException:
            self._unbind(endpoint for endpoint in self._bound if endpoint not in before)
            self._bind(before)
            self._listen((self._bound[endpoint], protocol) for endpoint, protocol in protocols.items())
            raise
        self._unbind(endpoint for endpoint in self._bound if endpoint not in own)
        for endpoint in wanted:
            there = [one.getsockname()[0] for one in self._inherited if one.getsockname()[1] == endpoint.port]
            if there and address(endpoint.host) and address(endpoint.host) not in map(address, there):
                log.warning(
                    "the socket unit listens on %s in place of %s; run `spooler install`", there[0], endpoint
                )
        by_port = {endpoint.port: protocol for endpoint, protocol in wanted.items()}
        self._listen((self._bound[endpoint], wanted[endpoint]) for endpoint in own)
        self._listen(([one], by_port.get(one.getsockname()[1], default)) for one in self._inherited)

    def places(self, protocol: Protocol) -> list[Endpoint]:
        """Return the addresses on which the protocol is now being served."""
        return [Endpoint(*one.getsockname()[:2]) for one, its in self._protocols.items() if its == protocol]

    def _bind(self, endpoints: Iterable[Endpoint]) -> None:
        for endpoint in endpoints:
            if endpoint not in self._bound:
                self._bound[endpoint] = _bind(endpoint)

    def _unbind(self, endpoints: Iterable[Endpoint]) -> None:
        for endpoint in list(endpoints):
            for listener in self._bound.pop(endpoint):
                self._close(listener)

    def _close(self, listener: socket.socket) -> None:
        asyncio.get_running_loop().remove_reader(listener)
        self._protocols.pop(listener, None)
        listener.close()

    def _listen(self, pairs: Iterable[tuple[list[socket.socket], Protocol]]) -> None:
        for listeners, protocol in pairs:
            for listener in listeners:
                listener.setblocking(False)
                self._protocols[listener] = protocol
                self._resume(listener)

    def _resume(self, listener: socket.socket) -> None:
        if listener in self._protocols:
            asyncio.get_running_loop().add_reader(listener, self._accept, listener)

    def _accept(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        try:
            connection, peer = listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError as error:  # out of descriptors: the connection waits in the backlog
            log.warning("event=cannot-accept reason=%r", error.strerror)
            loop.remove_reader(listener)
            loop.call_later(1, self._resume, listener)
            return
        connection.setblocking(False)
        host, protocol = str(address(peer[0])), self._protocols[listener]
        tasks = self._connections[is_local(host)]
        if refused := _reason_to_refuse(self._service.config, host, len(tasks)):
            self._log_refusal(host, refused[0])
            words = protocol.refusal(*refused) if len(self._refusals) < 100 else None
            tasks, work = self._refusals, _turn_away(connection, words)
        else:
            work = _serve(protocol, connection, host)
        task = loop.create_task(work)
        tasks.add(task)
        task.add_done_callback(tasks.discard)

    def _log_refusal(self, host: str, reason: str) -> None:
        if time.monotonic() - self._refusal_logged >= QUIET_TIME:
            self._refusal_logged = time.monotonic()
            log.warning("host=%s event=refused reason=%r", host, reason)

    def stop_listening(self) -> None:
        for listener in list(self._protocols):
            self._close(listener)

    async def close(self, grace: float) -> None:
        """Give the clients that are in mid-job a moment, then cut them off."""
        self.stop_listening()
        if tasks := {*self._connections[True], *self._connections[False], *self._refusals}:
            for task in (await asyncio.wait(tasks, timeout=grace))[1]:
                task.cancel()
            await asyncio.wait(tasks)


def _reason_to_refuse(config: Config, host: str, connections: int) -> tuple[str, bool] | None:
    """Return why a connection is refused and whether the client may try again, or None to admit it."""
    if not is_allowed(config, host):
        return f"{host} is not in a network that the key allow lists", False
    if connections >= config.limits.connections:
        return f"the number of clients is at the limit connections ({config.limits.connections:,})", True
    return None


async def _serve(protocol: Protocol, connection: socket.socket, host: str) -> None:
    with connection:
        try:
            await protocol.serve(connection, host)
        except OSError as error:
            log.debug("host=%s event=disconnected reason=%r", host, str(error))
        except Exception:
            log.exception("serving %s met a fault", host)


async def say_last(connection: socket.socket, words: bytes) -> None:
    """Send a last message, and read on until the client closes.

    Closing with unread data would reset the connection, and the client might never see the words.
    """
    loop = asyncio.get_running_loop()
    with suppress(OSError):
        async with asyncio.timeout(LINGER):
            await loop.sock_sendall(connection, words)
            connection.shutdown(socket.SHUT_WR)
            while await loop.sock_recv(connection, 1 << 16):
                await asyncio.sleep(0)


async def _turn_away(connection: socket.socket, words: bytes | None) -> None:
    with connection:
        if words is None:
            reset_on_close(connection)
        else:
            await say_last(connection, words)
