"""Ask a printer what it is, and choose the best way to drive it."""

import asyncio
import re
import tempfile
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote, urlsplit

from spooler.base.files import one_line
from spooler.errors import ConfigurationError, OptionError, PrinterUnavailableError, SpoolerError
from spooler.model.profile import Profile
from spooler.printers.address import PORTS, Address, parse_address
from spooler.printers.attributes import REQUESTED, profile_from_attributes
from spooler.printers.devices import device_class
from spooler.printers.driver import driver_for
from spooler.printers.ipp import IppDevice
from spooler.printers.ppd import profile_from_ppd
from spooler.printers.remote import Attributes
from spooler.setup import catalog, discovery, snmp
from spooler.setup.identity import Identity
from spooler.setup.words import language

CONNECT_TIME = 4
# Where printers have their IPP service: IPP Everywhere's path, then those of older makes.
IPP_PATHS = ("/ipp/print", "/ipp", "/ipp/printer", "/ipp/port1", "/printer", "/")
_HOST = re.compile(r"([\w.-]+|\[[0-9a-fA-F:.]+\])(:\d{1,5})?")
# The ports on which printers and print servers print whatever arrives.
RAW_PORTS = {*range(9100, 9110), 2501, 6101, 9200, 10001}


@dataclass(frozen=True)
class Plan:
    """How a printer will be driven: at which address, and with which PPD if it needs one."""

    address: Address
    profile: Profile
    ppd: bytes | None = None
    driver: str = ""  # the PPD's name
    location: str = ""

    @property
    def explanation(self) -> str:
        """A sentence that tells the administrator what was chosen."""
        sent = language(self.profile)
        if self.ppd is None:
            if self.address.scheme == "cups":
                return f"It is described by its CUPS queue, which is sent {sent}."
            return f"It needs no driver, and is sent {sent}."
        driver = driver_for(self.profile, self.address.scheme)
        filters = " and ".join(Path(name).name for name in driver.filters) if driver else ""
        through = f", which goes through {filters}" * bool(filters)
        return f"It uses a copy of the PPD {self.driver}. Jobs are converted to {sent}{through}."

    @property
    def warnings(self) -> list[str]:
        driver = driver_for(self.profile, self.address.scheme)
        missing = driver and driver.missing()
        return [f"Install {missing}: jobs that need the driver cannot print without it."] if missing else []


@dataclass(frozen=True)
class _Target:
    """A printer's addresses, the best first, and what is known of it before it is asked."""

    addresses: tuple[Address, ...]
    identity: Identity = Identity()  # noqa: RUF009
    location: str = ""


async def plan_for(text: str, *, model: str = "", ppd: bytes | None = None, base: Path | None = None) -> Plan:
    """Work out how to drive the printer that `text` names: by its URI, its host, or its DNS-SD name.

    A `model` or a `ppd` prevails over what the printer says. A `file:` printer is allowed only with `base`,
    the folder at which a relative path starts.
    """
    target = await _target(text.strip(), base)
    if ppd is not None or model:
        return await _with_ppd(target, Identity(model=one_line(model)), ppd)
    address = target.addresses[0]
    with tempfile.TemporaryDirectory() as scratch:  # for the certificates that are seen meanwhile
        if address.scheme in ("cups", "file"):
            return Plan(address, await device_class(address.scheme)(address, Path(scratch)).describe())
        if address.scheme == "socket":
            identity = (
                target.identity if target.identity.model else await _identity_at(address, Path(scratch))
            )
            return await _with_ppd(target, _identified(identity, address))
        attributes = await IppDevice(address, Path(scratch)).attributes(*REQUESTED)
    target = replace(target, location=_text(attributes, "printer-location") or target.location)
    with suppress(ConfigurationError):  # it takes none of our formats
        return Plan(address, profile_from_attributes(attributes), location=target.location)
    # A raw port takes a driver's output whatever its type, and an IPP service may not.
    raw = tuple(each for each in target.addresses if each.scheme == "socket")
    identity = _identity_in(attributes)
    identity = _identified(identity if identity.model else target.identity, address)
    return await _with_ppd(replace(target, addresses=raw or target.addresses), identity)


async def _with_ppd(target: _Target, identity: Identity, ppd: bytes | None = None) -> Plan:
    name = ""
    if ppd is None:
        name, ppd = await asyncio.to_thread(catalog.ppd_for, identity)
    profile = await asyncio.to_thread(profile_from_ppd, ppd)
    driver_for(profile, target.addresses[0].scheme)  # refuses a driver that takes none of our formats
    return Plan(target.addresses[0], profile, ppd, f'"{one_line(name or profile.model)}"', target.location)


def _identified(identity: Identity, address: Address) -> Identity:
    if not identity.model:
        raise ConfigurationError(f"{address} does not say which model it is")
    return identity


def _text(attributes: Attributes, name: str) -> str:
    return next((one_line(value, 2000) for value in attributes.get(name, ()) if isinstance(value, str)), "")


def _identity_in(attributes: Attributes) -> Identity:
    return Identity.of(_text(attributes, "printer-device-id"), _text(attributes, "printer-make-and-model"))


async def _identity_at(address: Address, scratch: Path) -> Identity:
    """Find the model behind a raw port, which cannot itself be asked without the risk of printing."""
    if not await _listens(address.host, address.port):
        raise _unreachable(str(address))
    # Another port is one of several on a print server, so what the host says may be about another printer.
    if address.port == PORTS["socket"]:
        if (identity := await snmp.identity_of(address.host)).model:
            return identity
        if found := await _ipp_service(address.host, PORTS["ipp"]):
            return _identity_in(await IppDevice(found, scratch).attributes("all"))
    return next((each.identity for each in await discovery.announced() if each.is_at(address)), Identity())


async def _target(text: str, base: Path | None) -> _Target:
    scheme, colon, rest = text.partition(":")
    scheme = scheme.lower()
    if scheme == "dnssd" and colon:  # as `lpinfo -v` lists a printer
        return await _announced_as(unquote(rest.lstrip("/")).partition("._")[0])
    if scheme in ("http", "https") and rest.startswith("//"):
        return await _web_target(text, base)
    if (scheme in ("cups", "file") and colon) or rest.startswith("/"):
        address = _parsed(text, base)
        if address.scheme in ("ipp", "ipps") and not urlsplit(text).path:
            address = await _ipp_service(address.host, address.port, (address.scheme,)) or address
        return _Target((address,))
    host = f"[{text}]" if re.fullmatch(r"[0-9a-fA-F]*(:[0-9a-fA-F.]*){2,7}", text) else text
    if not text:
        raise OptionError("the printer's address is missing")
    if match := _HOST.fullmatch(host):
        place = _parsed(f"socket://{host}", base)
        if addresses := await _services(place.host, place.port if match[2] else None):
            return _Target(addresses)
        if match[2] or re.fullmatch(r"[\d.]+|\[.*", host):
            raise _unreachable(text)
    return await _announced_as(text)


async def _web_target(text: str, base: Path | None) -> _Target:
    """Take a URL with a path for IPP, as Windows writes it, and one without for the printer's web page."""
    address = _parsed(re.sub(r"(?i)^http", "ipp", text), base)
    url = urlsplit(text)
    if url.path in ("", "/") and not url.port:
        return await _target(address.host, base)
    return _Target((replace(address, port=url.port or (443 if address.scheme == "ipps" else 80)),))


def _parsed(text: str, base: Path | None) -> Address:
    if base is None and text.partition(":")[0].strip().lower() == "file":
        raise OptionError("a file: printer cannot be added through the web page or the API")
    try:
        return parse_address(text, base or Path("/"))
    except ValueError as error:
        raise OptionError(f"the printer's address cannot be used: {error}") from None


async def _announced_as(name: str) -> _Target:
    wanted = name.casefold().rstrip(".")
    for printer in await discovery.announced():
        if wanted == printer.name.casefold().rstrip(".") or wanted in printer.hosts:
            return _Target(printer.addresses, printer.identity, printer.location)
    raise _unreachable(name)


def _unreachable(name: str) -> PrinterUnavailableError:
    return PrinterUnavailableError(f"no printer answers as {one_line(name)}")


async def _services(host: str, port: int | None) -> tuple[Address, ...]:
    """Find a host's IPP service and its raw port.

    A port that was named is tried for IPP only if it is none of the usual raw ports, which would print the
    request.
    """
    if port is not None and port in RAW_PORTS:
        return (Address("socket", "", host, port),) * await _listens(host, port)
    if port is not None:
        return tuple(filter(None, [await _ipp_service(host, port)]))
    ipp, raw = await asyncio.gather(_ipp_service(host, PORTS["ipp"]), _listens(host, PORTS["socket"]))
    ipp = ipp or await _ipp_service(host, 443, ("ipps",))
    return (*filter(None, [ipp]), *[Address("socket", "", host, PORTS["socket"])] * raw)


async def _ipp_service(host: str, port: int, schemes: tuple[str, ...] = ("ipp", "ipps")) -> Address | None:
    if not await _listens(host, port):
        return None
    with tempfile.TemporaryDirectory() as scratch:
        for address in (Address(scheme, path, host, port) for scheme in schemes for path in IPP_PATHS):
            try:
                async with asyncio.timeout(3 * CONNECT_TIME):
                    if await IppDevice(address, Path(scratch)).attributes("printer-state"):
                        return address
            except SpoolerError:
                continue
            except TimeoutError:  # whatever listens there is no IPP service
                break
    return None


async def _listens(host: str, port: int) -> bool:
    try:
        async with asyncio.timeout(CONNECT_TIME):
            _, writer = await asyncio.open_connection(host, port)
    except OSError:
        return False
    writer.close()
    return True
