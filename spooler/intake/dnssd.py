"""Announce the shared queues by multicast DNS, as IPP Everywhere and AirPrint clients look for them."""

import asyncio
import itertools
import logging
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import quote

import ifaddr
from zeroconf import Error, NonUniqueNameException, ServiceInfo, ServiceNameAlreadyRegistered
from zeroconf.asyncio import AsyncZeroconf

from spooler.base.files import one_line
from spooler.config.values import Endpoint
from spooler.errors import SpoolerError
from spooler.intake.description import QueueDescription, QueueDescriptions
from spooler.queue.service import Service
from spooler.server.access import address, announced_name

log = logging.getLogger("spooler.dnssd")

SUBTYPES = ("_print", "_universal")  # IPP Everywhere's and AirPrint's
REVIEW = 30  # seconds between looks at the machine's addresses


@dataclass(frozen=True)
class Announcement:
    """One DNS-SD service to publish: its type, instance name, port and TXT record."""

    kind: str
    title: str
    port: int
    text: tuple[tuple[str, str], ...]


@dataclass
class _Responder:
    """A running multicast DNS responder, with the services that it has registered."""

    addresses: list[str]
    zeroconf: AsyncZeroconf
    announced: dict[Announcement, list[ServiceInfo]] = field(default_factory=dict)


def _listed(formats: Sequence[str]) -> str:
    """Join as many whole MIME types as fit in the 255 bytes of a TXT entry."""
    joined = itertools.accumulate(formats, lambda earlier, kind: f"{earlier},{kind}")
    return max((text for text in joined if len(f"pdl={text}") <= 255), key=len)


def text_record(description: QueueDescription, admin_url: str, tls: bool) -> dict[str, str]:
    """Build a queue's TXT record (PWG 5100.14, 4.2.4)."""
    record = {
        "rp": f"ipp/print/{quote(description.name)}",
        "txtvers": "1",
        "qtotal": "1",
        "ty": description.model,
        "product": f"({description.model})",
        "note": description.config.location,
        "adminurl": admin_url,
        "pdl": _listed(description.formats),
        "kind": "document",
        "UUID": description.uuid,
        "URF": ",".join(description.urf),
        "Color": "T" if description.profile.color else "F",
        "Duplex": "T" if description.profile.duplex else "F",
        "air": "username,password" if description.config.sign_in else "none",
    } | ({"TLS": "1.2"} if tls else {})
    return {key: one_line(value, 254 - len(key)) for key, value in record.items()}


def _reachable(places: Sequence[Endpoint]) -> tuple[int, list[str]]:
    """Return the first port that other machines can reach, and this machine's addresses for it."""
    own = [ip.ip if isinstance(ip.ip, str) else ip.ip[0] for one in ifaddr.get_adapters() for ip in one.ips]
    ports: dict[int, list[str]] = {}
    for place, ip in itertools.product(places, (found for one in own if (found := address(one)))):
        bound = address(place.host)
        if (
            bound
            and not ip.is_loopback
            and (bound == ip or (bound.is_unspecified and bound.version == ip.version))
        ):
            ports.setdefault(place.port, []).append(str(ip))
    return next(iter(ports.items()), (0, []))


class Announcer:
    """Keeps the DNS-SD announcements in step with the shared queues and the machine's addresses."""

    def __init__(
        self, service: Service, descriptions: QueueDescriptions, places: Callable[[], list[Endpoint]]
    ) -> None:
        self._service, self._descriptions, self._places = service, descriptions, places
        self._responder: _Responder | None = None
        self._changed = asyncio.Event()
        self._task = asyncio.create_task(self._run())

    def review(self) -> None:
        self._changed.set()

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])
        await self._stop_responder()

    async def _stop_responder(self) -> None:
        if responder := self._responder:
            self._responder = None
            await responder.zeroconf.async_close()

    async def _run(self) -> None:
        while True:
            self._changed.clear()
            try:
                await self._announce()
            except (OSError, Error, SpoolerError) as error:
                log.warning("the queues cannot be announced: %s", error)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), REVIEW)

    async def _wanted(self, port: int) -> list[Announcement]:
        config, wanted = self._service.config, []
        kinds = (
            ["_ipps"] if config.tls and config.tls.required else ["_ipp", "_ipps"][: 2 if config.tls else 1]
        )
        site = f"{'https' if config.tls else 'http'}://{announced_name()}:{port}"
        for name in (name for name, queue in config.queues.items() if queue.shared):
            # Looking again would ask the printer, and keep it from its sleep.
            description = self._descriptions.kept(name) or await self._descriptions.of(name)
            admin_url = f"{site}/printers/{quote(name, safe='')}"
            text = tuple(text_record(description, admin_url, bool(config.tls)).items())
            label, machine = description.config.description or name, socket.gethostname().partition(".")[0]
            title = f"{label} @ {machine}".replace(".", " ")  # a dot would split the name into two labels
            wanted += [Announcement(f"{kind}._tcp.local.", one_line(title, 58), port, text) for kind in kinds]
        return wanted

    async def _announce(self) -> None:
        port, addresses = _reachable(self._places())
        wanted = await self._wanted(port) if addresses else []
        if self._responder and (self._responder.addresses != addresses or not wanted):
            await self._stop_responder()
        if not wanted:
            return
        responder = self._responder = self._responder or _Responder(addresses, AsyncZeroconf(addresses))
        for gone in responder.announced.keys() - {*wanted}:
            goodbyes = [
                await responder.zeroconf.async_unregister_service(one)
                for one in responder.announced.pop(gone)
            ]
            await asyncio.gather(*goodbyes)
        await asyncio.gather(*(_register(responder, new) for new in wanted if new not in responder.announced))


async def _register(responder: _Responder, announcement: Announcement) -> None:
    kind = announcement.kind

    def info(listed_under: str, title: str) -> ServiceInfo:
        return ServiceInfo(
            listed_under,
            f"{title}.{kind}",
            announcement.port,
            properties=dict(announcement.text),
            server=f"{announced_name()}.",
            parsed_addresses=responder.addresses,
        )

    for number in range(1, 100):
        title = announcement.title if number == 1 else f"{announcement.title} ({number})"
        with suppress(NonUniqueNameException, ServiceNameAlreadyRegistered):
            await responder.zeroconf.async_register_service(main := info(kind, title))
            break
    else:
        return
    responder.announced[announcement] = [main]
    for subtype in SUBTYPES:
        # The library files a service under its key, and so would take each subtype for a second of that name.
        listing = info(f"{subtype}._sub.{kind}", title)
        listing.key = f"{subtype}.{listing.key}"
        await responder.zeroconf.async_register_service(listing, cooperating_responders=True)
        responder.announced[announcement].append(listing)
