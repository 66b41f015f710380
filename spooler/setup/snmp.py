"""Ask a printer for its model by SNMP version 1 (RFC 1157). Unlike a PJL query, this can never print."""

import asyncio
import socket
from contextlib import suppress

from spooler.setup.identity import Identity

PORT = 161
TRIES, ANSWER_TIME = 2, 1.0
DEVICE_ID = "1.3.6.1.4.1.2699.1.2.1.2.1.1.3.1"  # ppmPrinterIEEE1284DeviceId
HP_DEVICE_ID = "1.3.6.1.4.1.11.2.3.9.1.1.7.0"
DESCRIPTION = "1.3.6.1.2.1.25.3.2.1.3.1"  # hrDeviceDescr
_INTEGER, _STRING, _NULL, _OID, _SEQUENCE, _GET = 2, 4, 5, 6, 0x30, 0xA0


async def identity_of(host: str) -> Identity:
    # Each has a request of its own, since one unknown object fails a whole request.
    standard, of_hp, name = await asyncio.gather(
        *(asyncio.to_thread(_get, host, oid) for oid in (DEVICE_ID, HP_DEVICE_ID, DESCRIPTION))
    )
    return Identity.of(standard or of_hp, name)


def _get(host: str, oid: str) -> str:
    """Return an object's text, or an empty text if the printer does not give it."""
    with suppress(OSError, ValueError, IndexError):
        family, kind, _, _, place = socket.getaddrinfo(host, PORT, type=socket.SOCK_DGRAM)[0]
        with socket.socket(family, kind) as link:
            link.settimeout(ANSWER_TIME)
            link.connect(place)
            for _ in range(TRIES):
                link.send(_request(oid))
                with suppress(TimeoutError):
                    return _text_of(link.recv(65535))
    return ""


def _encoded(tag: int, *parts: bytes) -> bytes:
    """Encode one value in BER. Ours are all shorter than 128 bytes."""
    return bytes([tag, sum(map(len, parts))]) + b"".join(parts)


def _request(oid: str) -> bytes:
    first, second, *rest = map(int, oid.split("."))
    arcs = [[0x80 | arc >> 7, arc & 0x7F] if arc > 0x7F else [arc] for arc in (40 * first + second, *rest)]
    binding = _encoded(_SEQUENCE, _encoded(_OID, *map(bytes, arcs)), _encoded(_NULL))
    zero, one = _encoded(_INTEGER, b"\0"), _encoded(_INTEGER, b"\1")
    request = _encoded(_GET, one, zero, zero, _encoded(_SEQUENCE, binding))
    return _encoded(_SEQUENCE, zero, _encoded(_STRING, b"public"), request)


def _text_of(answer: bytes) -> str:
    """Return the value of a response's only binding, which is the last member at each depth."""
    tag, content = _SEQUENCE, answer
    while tag & 0x20:  # a constructed value
        rest = content
        while True:
            tag, length, start = rest[0], rest[1], 2
            if length & 0x80:
                start += length & 0x7F
                length = int.from_bytes(rest[2:start])
            content, rest = rest[start : start + length], rest[start + length :]
            if not rest:
                break
    return content.decode(errors="replace") if tag == _STRING else ""
