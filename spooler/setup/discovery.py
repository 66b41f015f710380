"""List the printers that announce themselves by DNS-SD, and the queues of CUPS."""

import asyncio
import ipaddress
import logging
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import quote

from zeroconf import ServiceStateChange
from zeroconf.asyncio import AsyncServiceBrowser, AsyncServiceInfo, AsyncZeroconf

from spooler.base.files import one_line
from spooler.config.model import Config
from spooler.printers.address import Address
from spooler.server.access import announced_name
from spooler.setup.identity import Identity

try:
    import cups
except ImportError:
    cups = None

log = logging.getLogger("spooler.setup")

BROWSE_TIME = 3.0
RESOLVE_TIME = 2.0
# The best first. Plain IPP leads, because a printer that renews its own certificate stops an ipps:// queue.
SCHEMES = {"_ipp._tcp.local.": "ipp", "_ipps._tcp.local.": "ipps", "_pdl-datastream._tcp.local.": "socket"}


@dataclass(frozen=True)
class Discovered:
    """A printer that can be added, with its addresses from the best to the worst."""

    name: str
    addresses: tuple[Address, ...]
    identity: Identity
    location: str = ""
    hosts: frozenset[str] = frozenset()  # its host name and its IP addresses

    def is_at(self, address: Address) -> bool:
        return any(
            address in (replace(own, host=host) for host in (own.host, *self.hosts)) for own in self.addresses
        )

    def view(self, config: Config) -> dict[str, Any]:
        """Describe the printer for the API, with the queue that already prints to it, if any does."""
        queues = (name for name, queue in config.queues.items() if self.is_at(queue.printer))
        return {
            "name": self.name,
            "uri": str(self.addresses[0]),
            "model": str(self.identity),
            "location": self.location,
            "source": "cups" if self.addresses[0].scheme == "cups" else "dns-sd",
            "queue": next(queues, None),
        }


async def discover(config: Config, seconds: float = BROWSE_TIME) -> list[dict[str, Any]]:
    """List every printer that can be added. The daemon's own shared queues are left out."""
    on_network, in_cups = await asyncio.gather(announced(seconds), asyncio.to_thread(_cups_queues))
    own_name, own_ports = announced_name().lower(), {place.port for place in config.listen}
    return [
        printer.view(config)
        for printer in (*on_network, *in_cups)
        if not (own_name in printer.hosts and printer.addresses[0].port in own_ports)
    ]


def _cups_queues() -> list[Discovered]:
    if cups is None:
        return []
    try:
        queues = cups.Connection().getPrinters()
    except (RuntimeError, cups.IPPError, cups.HTTPError):
        return []
    return [
        Discovered(
            one_line(name),
            (Address("cups", name),),
            Identity.of(name=facts.get("printer-make-and-model", "")),
            one_line(facts.get("printer-location", "")),
        )
        for name, facts in sorted(queues.items())
        if not facts.get("device-uri", "").startswith("spooler:")  # such a queue prints to this daemon
    ]


async def announced(seconds: float = BROWSE_TIME) -> list[Discovered]:
    """Listen for announcements. The services that share a name are one printer."""
    try:
        responder = AsyncZeroconf()
    except (OSError, RuntimeError) as error:  # the machine has no network
        log.warning("printers cannot be looked for by DNS-SD: %s", error)
        return []
    asked: dict[str, asyncio.Task[Discovered | None]] = {}

    def heard(service_type: str, name: str, state_change: ServiceStateChange, **_: object) -> None:
        if state_change is ServiceStateChange.Added and service_type in SCHEMES and name not in asked:
            asked[name] = asyncio.create_task(_resolved(responder, service_type, name))

    async with responder:
        async with AsyncServiceBrowser(responder.zeroconf, list(SCHEMES), handlers=[heard]):
            await asyncio.sleep(seconds)
        # One malformed announcement must not hide the others.
        answers = await asyncio.gather(*asked.values(), return_exceptions=True)
    services = [answer for answer in answers if isinstance(answer, Discovered)]
    printers: dict[str, Discovered] = {}
    for service in sorted(services, key=lambda one: list(SCHEMES.values()).index(one.addresses[0].scheme)):
        best = printers.setdefault(service.name, service)
        if best is not service:
            printers[service.name] = replace(best, addresses=best.addresses + service.addresses)
    return sorted(printers.values(), key=lambda printer: printer.name.casefold())


async def _resolved(responder: AsyncZeroconf, kind: str, name: str) -> Discovered | None:
    info = AsyncServiceInfo(kind, name)
    if not await info.async_request(responder.zeroconf, RESOLVE_TIME * 1000) or not info.port:
        return None
    text = {
        key.decode(errors="replace").lower(): one_line((value or b"").decode(errors="replace"))
        for key, value in info.properties.items()
    }
    # A link-local IPv6 address is of no use without its interface.
    ips = sorted(map(ipaddress.ip_address, info.parsed_addresses()), key=lambda ip: ip.version)
    numbers = [str(ip) for ip in ips if ip.version == 4 or not ip.is_link_local]
    if not numbers:
        return None
    server, scheme = (info.server or "").rstrip(".").lower(), SCHEMES[kind]
    host = server if await _resolves(server, numbers) else numbers[0]
    path = "" if scheme == "socket" else "/" + quote(text.get("rp", "").lstrip("/"), safe="/%")
    model = text.get("usb_mdl") or text.get("ty") or text.get("product", "").strip("()")
    languages = text.get("usb_cmd") or text.get("pdl", "").replace("application/octet-stream", "")
    return Discovered(
        one_line(name[: -len(kind) - 1]),
        (Address(scheme, path, host, info.port),),
        Identity(text.get("usb_mfg", ""), model, languages),
        text.get("note", ""),
        frozenset({server, *numbers}),
    )


async def _resolves(name: str, numbers: list[str]) -> bool:
    """Tell whether this machine can look up a .local name, which outlasts a change of the IP address."""
    with suppress(OSError, UnicodeError):
        async with asyncio.timeout(RESOLVE_TIME):
            places = await asyncio.get_running_loop().getaddrinfo(name, None)
        return any(place[4][0] in numbers for place in places)
    return False
