"""Send IPP requests over HTTP or HTTPS."""

import asyncio
import hashlib
import itertools
import os
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any, NamedTuple

import aiohttp

from spooler.errors import LimitError, PrinterUnavailableError, ProtocolError
from spooler.files import blocks
from spooler.ipp import codec
from spooler.ipp.codes import Status
from spooler.ipp.message import Group, Message

ANSWER_TIME = 30
CONNECT_TIME = 10
LARGEST_ANSWER = 16_000_000
FOR_HTTP_STATUS = {
    400: Status.BAD_REQUEST,
    401: Status.NOT_AUTHENTICATED,
    403: Status.FORBIDDEN,
    404: Status.NOT_FOUND,
    413: Status.REQUEST_ENTITY_TOO_LARGE,
}


class NotSentError(PrinterUnavailableError):
    """No connection was made, so the printer has none of the request."""


class Upload(NamedTuple):
    path: Path
    moved: Callable[[], None]  # called as the printer takes each block


async def _body(head: bytes, document: Upload) -> AsyncIterator[bytes]:
    yield head
    async for block in blocks(document.path):
        yield block
        document.moved()


class Client:
    """Printers sign their own certificates, so the first one seen is kept in `pin` and trusted."""

    def __init__(self, host: str, port: int, url: str, pin: Path) -> None:
        self._host, self._port, self._url, self._pin = host, port, url, pin
        self._version = (2, 0)
        self._ids = itertools.count(1)
        self._trust: aiohttp.Fingerprint | None = None

    async def request(self, operation: int, *groups: Group, document: Upload | None = None) -> Message:
        try:
            answer = await self._post(Message(operation, next(self._ids), [*groups], self._version), document)
        except aiohttp.ServerFingerprintMismatch:
            self._trust = None
            raise NotSentError(
                f"the certificate of {self._host} has changed", "connecting-to-device"
            ) from None
        except (aiohttp.ClientConnectorError, aiohttp.ConnectionTimeoutError) as error:
            raise NotSentError(f"{self._url} cannot be reached: {_cause(error)}") from None
        except (aiohttp.ClientError, OSError, ProtocolError, LimitError) as error:
            raise PrinterUnavailableError(f"{self._url} gave no proper answer: {_cause(error)}") from None
        if answer.code == Status.VERSION_NOT_SUPPORTED and self._version != (1, 1):
            self._version = (1, 1)
            return await self.request(operation, *groups, document=document)
        return answer

    async def _post(self, message: Message, document: Upload | None) -> Message:
        head = codec.encode(message)
        # With a length, and no chunks, the printer can tell a document that was cut off from a whole one.
        length = len(head) + (document.path.stat().st_size if document else 0)
        headers = {"Content-Type": "application/ipp", "Content-Length": str(length), "Connection": "close"}
        # A printer that is out of paper takes its document as slowly as it likes.
        timeout = aiohttp.ClientTimeout(total=None if document else ANSWER_TIME, sock_connect=CONNECT_TIME)
        trust = await self._trusted() if self._url.startswith("https:") else True
        connector = aiohttp.TCPConnector(socket_factory=_probed_socket)
        async with (
            aiohttp.ClientSession(connector=connector, timeout=timeout) as session,
            session.post(
                self._url,
                data=_body(head, document) if document else head,
                headers=headers,
                ssl=trust,
                allow_redirects=False,
            ) as response,
        ):
            if response.status == 426:
                raise NotSentError(f"{self._host} asks for encryption: use ipps://", "not-authorized")
            if response.status != 200:
                return Message(FOR_HTTP_STATUS.get(response.status, Status.SERVICE_UNAVAILABLE))
            return await codec.read(response.content.readexactly, LARGEST_ANSWER)

    async def _certificate(self, context: ssl.SSLContext) -> bytes:
        async with asyncio.timeout(CONNECT_TIME):
            _, writer = await asyncio.open_connection(self._host, self._port, ssl=context)
        certificate: bytes = writer.get_extra_info("ssl_object").getpeercert(binary_form=True)
        writer.transport.abort()
        return hashlib.sha256(certificate).digest()

    async def _trusted(self) -> aiohttp.Fingerprint:
        """A certificate that a known authority signed replaces the kept one. No other does."""
        if self._trust:
            return self._trust
        context = await asyncio.to_thread(ssl.create_default_context)
        try:
            try:
                digest = await self._certificate(context)
            except ssl.SSLCertVerificationError:
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
                digest = await self._certificate(context)
                if self._pin.exists() and self._pin.read_text().strip() not in ("", digest.hex()):
                    message = f"the certificate of {self._host} has changed; to trust it, delete {self._pin}"
                    raise NotSentError(message, "connecting-to-device") from None
            self._pin.parent.mkdir(exist_ok=True)
            self._pin.write_text(digest.hex())
        except OSError as error:
            raise NotSentError(f"{self._url} cannot be reached: {_cause(error)}") from None
        self._trust = aiohttp.Fingerprint(digest)
        return self._trust


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    return os.strerror(number).lower() if number and number > 1 else str(error) or "no answer"


def _probed_socket(place: tuple[Any, ...]) -> socket.socket:
    """Keep-alive notices a printer that was switched off while we wait for its answer."""
    connection = socket.socket(*place[:3])
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 60)
    return connection
