"""Parse the address of a queue's printer: `cups:NAME`, `socket://`, `ipp://`, `ipps://` or `file:FOLDER`."""

import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

PORTS = {"socket": 9100, "ipp": 631, "ipps": 631}
FORMS = "cups:NAME, socket://HOST:9100, ipp://HOST/ipp/print, ipps://HOST/ipp/print or file:FOLDER"


@dataclass(frozen=True)
class Address:
    """A printer's address, split into its parts. `str` gives it back as the configuration spells it."""

    scheme: str
    path: str = ""  # the name of a CUPS queue, an absolute folder, or an IPP resource
    host: str = ""
    port: int = 0

    @property
    def authority(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def folder(self) -> Path | None:
        """The folder that a `file:` printer writes into. Other printers have none."""
        return Path(self.path) if self.scheme == "file" else None

    def __str__(self) -> str:
        return f"{self.scheme}://{self.authority}{self.path}" if self.host else f"{self.scheme}:{self.path}"


def parse_address(text: str, base: Path) -> Address:
    """Parse an address, or raise ValueError. A relative folder starts at `base`."""
    scheme, _, rest = (part.strip() for part in text.partition(":"))
    scheme = scheme.lower()
    if scheme == "file" and rest:
        folder = unquote(rest[2:]) if rest.startswith("///") else rest
        return Address(scheme, str(base / Path(folder).expanduser()))
    if scheme == "cups" and re.fullmatch(r"[^\s/#\\?'\"]{1,127}", rest.removeprefix("//")):
        return Address(scheme, rest.removeprefix("//"))
    if scheme not in PORTS or not (url := urlsplit(text)).hostname:
        raise ValueError(f"write a printer as {FORMS}")
    if url.username is not None:
        raise ValueError("a printer's address cannot hold a password: add the printer to CUPS and use cups:")
    url.hostname.encode("idna")  # a name that the resolver would refuse raises here
    resource = (url.path or "/ipp/print") + (f"?{url.query}" if url.query else "")
    return Address(scheme, "" if scheme == "socket" else resource, url.hostname, url.port or PORTS[scheme])
