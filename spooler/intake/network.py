"""Open every way in over the network that the configuration asks for, and follow it through reloads."""

import asyncio
import socket
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager
from typing import Self

from spooler.config.model import Config
from spooler.config.values import Endpoint
from spooler.intake.http import Routes
from spooler.intake.http_server import HttpServer
from spooler.intake.ipp.endpoint import routes
from spooler.intake.ipp.operations import Operations
from spooler.intake.loops import Loops
from spooler.intake.offer import Offers
from spooler.intake.ports import Ports
from spooler.intake.tls import server_context
from spooler.queue.service import Service

STOP_GRACE = 2.0


class Network:
    def __init__(self, service: Service, parts: Iterable[Routes], inherited: Iterable[socket.socket]) -> None:
        self._service = service
        self._ports = Ports(service, inherited)
        self._offers = Offers(service)
        self._loops = Loops(service, self._listeners)
        self._http = HttpServer(service, [routes(Operations(service, self._offers, self._loops)), *parts])

    async def __aenter__(self) -> Self:
        await self._http.__aenter__()
        async with self.changing(self._service.config):
            return self

    async def __aexit__(self, *error: object) -> None:
        self._ports.stop_listening()
        self._loops.close()
        await self._http.__aexit__()
        await self._ports.close(STOP_GRACE)

    @asynccontextmanager
    async def changing(self, config: Config) -> AsyncIterator[None]:
        """Take on a configuration when the block ends. If it or the block fails, nothing changes."""
        tls = await asyncio.to_thread(server_context, config)
        wanted = dict.fromkeys(config.listen, self._http.protocol)
        with self._ports.changing(wanted, self._http.protocol):
            yield
        self._http.tls = tls
        self._loops.survey()

    def _listeners(self) -> Iterator[tuple[Endpoint, str | None]]:
        return ((place, None) for place in self._ports.places(self._http.protocol))

    def urls(self) -> list[str]:
        return [f"http://{place}" for place in self._ports.places(self._http.protocol)]
