"""Read single values as people write them. Each reader raises ValueError with what is allowed."""

import ipaddress
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

SECONDS = {
    **dict.fromkeys(("ms",), 0.001),
    **dict.fromkeys(("", "s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
    **dict.fromkeys(("w", "week", "weeks"), 604800),
}
BYTES = {"": 1, "b": 1} | {
    prefix + suffix: base**power
    for power, prefix in enumerate("kmgt", 1)
    for suffix, base in (("", 1000), ("b", 1000), ("ib", 1024))
}
BOOLEANS = dict.fromkeys(("yes", "true", "on", "y", "1"), True) | dict.fromkeys(
    ("no", "false", "off", "n", "0"), False
)


@dataclass(frozen=True)
class ReadBy:
    """Annotates a type with the function that reads it from text."""

    read: Callable[[str], Any]


@dataclass(frozen=True)
class Endpoint:
    """An address and a port to listen on."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def boolean(text: str) -> bool:
    if text.lower() not in BOOLEANS:
        raise ValueError("write yes or no")
    return BOOLEANS[text.lower()]


def integer(text: str) -> int:
    if not re.fullmatch(r"\+?[0-9][0-9_]*(\.0)?", text):
        raise ValueError("write a whole number, such as 1000")
    return int(text.removesuffix(".0").replace("_", ""))


def count(text: str) -> int:
    if not integer(text):
        raise ValueError("write a number of at least 1")
    return integer(text)


def _quantity(text: str, units: Mapping[str, float], example: str) -> float:
    match = re.fullmatch(r"([0-9][0-9_]*(?:\.[0-9]+)?)\s*([a-z]*)", text.lower())
    if not match or match[2] not in units:
        raise ValueError(f"write a number and a unit, such as {example}")
    return float(match[1].replace("_", "")) * units[match[2]]


def size(text: str) -> int:
    return round(_quantity(text, BYTES, "500 MB or 2 GiB"))


def duration(text: str) -> float:
    seconds = _quantity(text, SECONDS, "30s, 10m or 2h")
    if not seconds:
        raise ValueError("write a time above zero")
    return seconds


def age(text: str) -> float:
    """Read an age. It needs its unit: days that were taken for seconds would delete people's files."""
    if text.lower() in ("forever", "0"):
        return 0 if text == "0" else math.inf
    units = {unit: seconds for unit, seconds in SECONDS.items() if unit}
    return _quantity(text, units, "12h or 30d, or the word forever")


def endpoint(text: str) -> Endpoint:
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.%\w]+)\]:|([\w.*-]+):)?([0-9]{1,5})", text)
    if not match or int(match[3]) > 65535:
        raise ValueError("write HOST:PORT, such as 127.0.0.1:8631 or [::1]:8631")
    host = match[1] or match[2] or "127.0.0.1"
    return Endpoint("0.0.0.0" if host == "*" else host, int(match[3]))


def network(text: str) -> Network:
    try:
        return ipaddress.ip_network(text, strict=False)
    except ValueError:
        raise ValueError("write an address or a network, such as 192.168.1.0/24") from None


def queue_name(text: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,62}", text):
        raise ValueError("a queue's name has up to 63 letters, digits, dots, hyphens and underscores")
    return text


def subfolder_name(text: str) -> str:
    name = text.rstrip("/\\")
    if not re.fullmatch(r"[^./\\\0][^/\\\0]*", name) or name.lower() in ("done", "failed"):
        raise ValueError("a subfolder's name has no slash or leading dot, and is neither done nor failed")
    return name


def name_pattern(text: str) -> str:
    if not text or re.search(r"[/\\]|[,;]\s*\*|\s\*\.", text):
        raise ValueError("write a pattern for a file's name, or a list of them, such as ['*.xml', '*.log']")
    return text


Count = Annotated[int, ReadBy(count)]
Size = Annotated[int, ReadBy(size)]
Duration = Annotated[float, ReadBy(duration)]
Age = Annotated[float, ReadBy(age)]
Listen = Annotated[Endpoint, ReadBy(endpoint)]
Allowed = Annotated[Network, ReadBy(network)]
NamePattern = Annotated[str, ReadBy(name_pattern)]
QueueName = Annotated[str, ReadBy(queue_name)]
SubfolderName = Annotated[str, ReadBy(subfolder_name)]
