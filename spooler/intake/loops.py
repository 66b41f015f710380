"""Find a queue whose jobs would come back to it, directly or through CUPS, and refuse them."""

import asyncio
import math
import os
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from urllib.parse import parse_qs, unquote, urlsplit

from spooler.config.values import Endpoint
from spooler.errors import ConfigurationError, SpoolerError
from spooler.intake.description import queue_uuid
from spooler.intake.uris import queue_at
from spooler.printers.address import Address
from spooler.printers.cups import CupsDevice
from spooler.queue.service import Service
from spooler.server.access import address, is_local

REASON = "other-error"
FRESH = 2.0  # seconds for which the result of a search is reused
PATIENCE = 1.0  # a CUPS that does not answer must not keep jobs out
PORTS = {"spooler": 8631, "ipp": 631, "ipps": 631, "http": 631, "https": 443, "lpd": 515, "socket": 9100}


def _reaches(host: str, listener: Endpoint, local: bool) -> bool:
    """Tell whether a connection to `host` arrives at our listener. If `local`, it starts on this machine."""
    with suppress(OSError, UnicodeError):
        for family, _, _, _, place in socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM):
            found, bound = address(str(place[0])), address(listener.host)
            if (
                found
                and bound
                and (local or not found.is_loopback)
                and (bound.is_unspecified or bound == found)
            ):
                with suppress(OSError), socket.socket(family) as probe:
                    probe.bind(place)  # only an address of this machine can be bound
                    return True
    return False


def _cups_is_local() -> bool:
    server = os.environ.get("CUPS_SERVER", "/")
    host = urlsplit("//" + server).hostname or "localhost"
    return server.startswith("/") or is_local(host) or host in ("localhost", socket.gethostname())


class Loops:
    """Detects queues whose printer leads back to the queue itself, so that their jobs can be refused.

    CUPS's queues change without our knowing, so they are looked at again as jobs arrive.
    """

    def __init__(
        self, service: Service, listeners: Callable[[], Iterator[tuple[Endpoint, str | None]]]
    ) -> None:
        self._service = service
        self._listeners = listeners  # yields each endpoint, with its queue if it is a raw port
        self._found: dict[str, str | None] = {}
        self._searches: dict[str, asyncio.Task[None]] = {}
        self._searched: dict[str, float] = {}
        self._devices: dict[Address, CupsDevice] = {}

    def known(self, queue: str) -> str | None:
        if self._found.get(queue):
            self._search(queue)  # it may have been mended
        return self._found.get(queue)

    async def refuse(self, queue: str) -> None:
        started = queue not in self._searches
        if (search := self._search(queue)) and started:
            await asyncio.wait([search], timeout=PATIENCE)
        if message := self._found.get(queue):
            raise ConfigurationError(message)

    def survey(self) -> None:
        self._searched.clear()
        for queue in self._service.config.queues:
            self._search(queue)

    def close(self) -> None:
        for search in self._searches.values():
            search.cancel()

    def _search(self, queue: str) -> asyncio.Task[None] | None:
        if queue not in self._searches and time.monotonic() - self._searched.get(queue, -math.inf) > FRESH:
            self._searches[queue] = asyncio.create_task(self._note(queue))
        return self._searches.get(queue)

    async def _note(self, queue: str) -> None:
        try:
            way = await self._way_back(queue, queue, {queue})
        finally:
            del self._searches[queue]
            self._searched[queue] = time.monotonic()
        message = way and f"the queue {queue} would feed itself ({' -> '.join(way)}); give it a real printer"
        self._found[queue] = message or None
        self._service.set_problem(queue, REASON, message or None)

    async def _way_back(self, start: str, queue: str, seen: set[str]) -> list[str] | None:
        if not (config := self._service.config.queues.get(queue)):
            return None
        printer = config.printer
        through_cups = printer.scheme == "cups"
        for uri in await self._cups_devices(printer) if through_cups else [str(printer)]:
            following = await self._queue_behind(uri, not through_cups or _cups_is_local())
            steps = [queue, str(printer)]
            if following == start:
                return [*steps, start]
            if following and following not in seen:
                seen.add(following)
                if rest := await self._way_back(start, following, seen):
                    return steps + rest
        return None

    async def _cups_devices(self, printer: Address) -> list[str]:
        """Return the device URI of a CUPS queue, or those of a class's members."""
        try:
            if printer not in self._devices:
                self._devices[printer] = CupsDevice(printer, self._service.config.state_dir)
            told = await self._devices[printer].attributes("device-uri", "member-names")
        except SpoolerError:
            return []
        members = [await self._cups_devices(Address("cups", name)) for name in told.get("member-names", [])]
        return [*told.get("device-uri", []), *(uri for uris in members for uri in uris)]

    async def _queue_behind(self, uri: str, local: bool) -> str | None:
        config = self._service.config
        try:
            target = urlsplit(uri)
            port = target.port or PORTS.get(target.scheme)
        except ValueError:
            return None
        if announced := parse_qs(target.query).get("uuid"):  # dnssd://
            return next(
                (name for name in config.queues if queue_uuid(config.state_dir, name) in announced), None
            )
        for listener, raw_queue in self._listeners():
            if listener.port == port and await asyncio.to_thread(
                _reaches, target.hostname or "", listener, local
            ):
                bare = target.scheme in ("spooler", "lpd")
                path = (
                    f"/ipp/print/{unquote(target.path).strip('/').rpartition('/')[2]}"
                    if bare
                    else target.path
                )
                return raw_queue or queue_at(
                    [unquote(part) for part in urlsplit(path).path.split("/") if part], config.queues
                )
        return None
