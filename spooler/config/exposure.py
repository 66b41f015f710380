"""Check the keys that open the daemon to the network."""

import ipaddress
import re
from collections.abc import Iterator
from importlib.util import find_spec

from spooler.config.model import Config
from spooler.config.reader import Key
from spooler.config.values import Endpoint


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def exposure_problems(config: Config) -> Iterator[tuple[Key, str]]:
    """Yield each key that is unsafe or cannot work, with what is wrong."""
    listeners: list[tuple[Key, Endpoint]] = [(("listen",), endpoint) for endpoint in config.listen]
    listeners += [(("lpd",), config.lpd)] if config.lpd else []
    listeners += [(("queues", name, "raw"), queue.raw) for name, queue in config.queues.items() if queue.raw]
    users: dict[int, Key] = {}
    for key, endpoint in listeners:
        if not config.allow and not _is_loopback(endpoint.host):
            yield (
                key,
                f"other machines can reach {endpoint}; add their networks to allow, like 10.0.0.0/24",
            )
        if endpoint.port and users.setdefault(endpoint.port, key) != key:
            yield key, f"port {endpoint.port} is already that of {'.'.join(map(str, users[endpoint.port]))}"
    if config.tls and config.tls.key and not config.tls.certificate:
        yield ("tls", "key"), "a key needs its certificate"
    for name in config.hostnames:
        if not _is_host(name):
            yield (
                ("hostnames",),
                f"{name} is no host name; write it without scheme and port, such as print.example.org",
            )
    yield from _sign_in_problems(config)


def _sign_in_problems(config: Config) -> Iterator[tuple[Key, str]]:
    for name, queue in config.queues.items():
        if queue.sign_in and not config.sign_in:
            yield ("queues", name, "sign_in"), "nobody could sign in; add the top-level key sign_in"
    if not config.sign_in:
        return
    if not (config.sign_in.administrators or config.password):
        yield ("sign_in",), "nobody could administer; name a group in administrators, or set password"
    wide = not all(_is_loopback(endpoint.host) for endpoint in config.listen)
    if wide and not (config.tls and config.tls.required):
        yield ("sign_in",), "passwords would cross the network unencrypted; set tls, and leave it required"
    if config.sign_in.ldap and not find_spec("ldap"):
        yield ("sign_in", "ldap"), "this needs python-ldap; install spooler with its extra [ldap]"


def _is_host(name: str) -> bool:
    try:
        ipaddress.ip_address(name)
    except ValueError:
        return re.fullmatch(r"([A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?", name) is not None
    return True
