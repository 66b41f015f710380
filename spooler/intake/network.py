"""Open every way in over the network that the configuration asks for, and follow it through reloads."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING, Self

from spooler.config.model import Config
from spooler.config.values import Endpoint
from spooler.errors import ConfigurationError
from spooler.intake import lpd
from spooler.intake.description import QueueDescriptions
from spooler.intake.ipp.endpoint import routes
from spooler.intake.ipp.operations import Operations
from spooler.intake.loops import Loops
from spooler.intake.raw import serve_raw
from spooler.intake.staging import Staging
from spooler.queue.service import Service
from spooler.server.access import is_local
from spooler.server.http import Routes
from spooler.server.http_server import HttpServer
from spooler.server.ports import Ports, Protocol
from spooler.server.tls import server_context

if TYPE_CHECKING:
    from spooler.intake.dnssd import Announcer

log = logging.getLogger("spooler.network")

STOP_GRACE = 2.0
RENEWAL_CHECK = 86400


class Network:
    """Owns the HTTP, LPD and raw listeners and the DNS-SD announcer for as long as the daemon runs."""

    def __init__(self, service: Service, parts: Iterable[Routes], inherited: Iterable[socket.socket]) -> None:
        self._service = service
        self._ports = Ports(service, inherited)
        self._descriptions, self._staging = QueueDescriptions(service), Staging(service)
        self._loops = Loops(service, self._listeners)
        service.gates.append(self._loops.refuse)
        service.applying = self.changing
        self._http = HttpServer(
            service, [routes(Operations(service, self._descriptions, self._loops)), *parts]
        )
        self._lpd = Protocol(lpd.Lpd(self._staging, self._loops).serve, lpd.refusal)
        self._raw: dict[str, Protocol] = {}
        self._announcer: Announcer | None = None

    async def __aenter__(self) -> Self:
        await self._http.__aenter__()
        async with self.changing(self._service.config):
            self._renewing = asyncio.create_task(self._renew())
        return self

    async def __aexit__(self, *error: object) -> None:
        self._ports.stop_listening()
        self._renewing.cancel()
        if self._announcer:
            await self._announcer.close()
        await self._http.__aexit__()
        await self._ports.close(STOP_GRACE)
        self._loops.close()

    @asynccontextmanager
    async def changing(self, config: Config) -> AsyncIterator[None]:
        """Take on a configuration when the block ends. If it or the block fails, nothing changes."""
        tls = await asyncio.to_thread(server_context, config)
        wanted, raw = dict.fromkeys(config.listen, self._http.protocol), {}
        if config.lpd:
            wanted[config.lpd] = self._lpd
        for name, queue in config.queues.items():
            if queue.raw:
                serve = partial(serve_raw, self._staging, self._loops, name)
                wanted[queue.raw] = raw[name] = Protocol(serve, lambda reason, temporary: None)
        with self._ports.changing(wanted, self._http.protocol):
            yield
        self._http.tls, self._raw = tls, raw
        self._loops.survey()
        self._share(config)

    def _share(self, config: Config) -> None:
        places = partial(self._ports.places, self._http.protocol)
        if any(queue.shared for queue in config.queues.values()):
            if all(is_local(place.host) for place in places()):
                log.warning("no queue is announced: `shared` needs `listen` beyond loopback")
            elif not self._announcer:
                from spooler.intake.dnssd import Announcer

                self._announcer = Announcer(self._service, self._descriptions, places)
        if self._announcer:
            self._announcer.review()

    async def _renew(self) -> None:
        """Once a day, load a configured certificate again, or renew a generated one that is near its end."""
        while True:
            await asyncio.sleep(RENEWAL_CHECK)
            config = self._service.config
            with suppress(ConfigurationError):  # the files may be in mid-change
                tls = await asyncio.to_thread(server_context, config)
                if config is self._service.config:
                    self._http.tls = tls

    def _listeners(self) -> Iterator[tuple[Endpoint, str | None]]:
        for queue, protocol in ((None, self._http.protocol), (None, self._lpd), *self._raw.items()):
            yield from ((place, queue) for place in self._ports.places(protocol))

    def urls(self) -> list[str]:
        web = "https" if self._http.tls else "http"
        schemes = (
            (web, self._http.protocol),
            ("lpd", self._lpd),
            *(("socket", raw) for raw in self._raw.values()),
        )
        return [
            f"{scheme}://{place}" for scheme, protocol in schemes for place in self._ports.places(protocol)
        ]
