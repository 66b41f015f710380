"""Send IPP requests over HTTP or HTTPS."""

import asyncio
import itertools
import os
import socket
import ssl
from collections.abc import AsyncGenerator, AsyncIterator, Awaitable, Callable
from contextlib import aclosing, asynccontextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, urljoin, urlsplit

import aiohttp

from spooler.base.files import BLOCK, blocks, one_line
from spooler.base.sockets import reset_on_close, unacknowledged
from spooler.errors import LimitError, PrinterUnavailableError, ProtocolError
from spooler.ipp import codec, tls
from spooler.ipp.codes import GroupTag, Status, Tag
from spooler.ipp.message import Group, Message, attribute

ANSWER_TIME = 30
CONNECT_TIME = 10
LARGEST_ANSWER = 16_000_000
MOST_REDIRECTS = 5
FOR_HTTP_STATUS = {
    400: Status.BAD_REQUEST,
    401: Status.NOT_AUTHENTICATED,
    403: Status.FORBIDDEN,
    404: Status.NOT_FOUND,
    413: Status.REQUEST_ENTITY_TOO_LARGE,
    505: Status.VERSION_NOT_SUPPORTED,
}
# To a body in chunks, 411 and 501 say that it needs a length (RFC 9112, 6.1 and 6.3).
_FOR_CHUNKS = {
    408: Status.TIMEOUT,
    411: Status.BAD_REQUEST,
    500: Status.INTERNAL_ERROR,
    501: Status.BAD_REQUEST,
}
_REDIRECTS = (301, 302, 307, 308)
_SEE_OTHER = 303  # it may mean that the request was carried out, so no document is sent again for it
_PORTS = {"http": 80, "https": 443, "ipp": 631, "ipps": 631}


class NotSentError(PrinterUnavailableError):
    """The printer has taken none of the request."""


class Upload(NamedTuple):
    """A document to send with a request, and the callbacks that follow its progress."""

    path: Path
    moved: Callable[[], None]  # called as the printer takes each block
    # Awaited with False before a document of several blocks starts, and with True before the last block.
    ending: Callable[[bool], Awaitable[None]]


class ChunkedUpload(NamedTuple):
    """A document whose length is not known yet. Unless `blocks` comes to its end, the connection is reset."""

    blocks: Callable[[], AsyncGenerator[bytes, None]]  # from the start, each time that it is called
    moved: Callable[[], None]
    # Awaited with False before the document starts, and with True when only the last, empty chunk is left.
    ending: Callable[[bool], Awaitable[None]]


Document = Upload | ChunkedUpload


class Endpoint(NamedTuple):
    """The host, port and path to which a printer's requests go, and whether they use TLS."""

    secure: bool
    host: str
    port: int
    path: str

    @property
    def authority(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def url(self) -> str:
        return f"{'https' if self.secure else 'http'}://{self.authority}{self.path}"

    @property
    def uri(self) -> str:
        """The value of printer-uri, which is US-ASCII (RFC 8010, 3.9) whatever was configured."""
        authority = self._replace(host=_ascii(self.host)).authority
        path = quote(self.path, safe="%/?:@!$&'()*+,;=")
        return f"{'ipps' if self.secure else 'ipp'}://{authority}{path}"

    def redirected(self, location: str) -> "Endpoint":
        """Return the target of a redirect, which must be on the same host and no less encrypted."""
        with suppress(ValueError):
            url = urlsplit(urljoin(self.url, location))
            secure = url.scheme in ("https", "ipps")
            if (
                url.scheme in _PORTS
                and _ascii(url.hostname or "") == _ascii(self.host)
                and secure >= self.secure
            ):
                path = (url.path or "/") + (f"?{url.query}" if url.query else "")
                return Endpoint(secure, self.host, url.port or _PORTS[url.scheme], path)
        raise NotSentError(
            f"{self.url} redirects to {one_line(location)}, which is not the same host or not as secure",
            "other",
        )


class Client:
    """Sends IPP requests to one printer, and remembers the redirect and the IPP version that work.

    `pins` is the folder of trusted certificates.
    """

    def __init__(self, endpoint: Endpoint, pins: Path) -> None:
        self._configured = self._endpoint = endpoint
        self._pins = pins
        self._version = (2, 0)
        self._ids = itertools.count(1)
        self._trusted: dict[int, tls.Trust] = {}  # by port
        self.speaks_http_1_0 = False  # as its last answer did; that version has no chunks

    async def request(self, operation: int, *groups: Group, document: Document | None = None) -> Message:
        """Send a request and return the answer. printer-uri is added to the first group."""
        message = Message(operation, next(self._ids), [*groups], self._version)
        answer = await self._exchange(message, document)
        if isinstance(document, ChunkedUpload):  # the caller decides whether it may be sent again
            return answer
        # Many printers of IPP 1.1 call a later version a bad request.
        rejected = answer.code in (Status.VERSION_NOT_SUPPORTED, Status.BAD_REQUEST)
        if rejected and message.version != (1, 1) and not answer.group(GroupTag.JOB).attributes:
            older = replace(message, request_id=next(self._ids), version=(1, 1))
            second = await self._exchange(older, document)
            if second.code not in (Status.VERSION_NOT_SUPPORTED, Status.BAD_REQUEST):
                self._version = older.version
                return second
            return second if answer.code == Status.VERSION_NOT_SUPPORTED else answer
        return answer

    async def _exchange(self, message: Message, document: Document | None) -> Message:
        endpoint = self._endpoint
        try:
            for _ in range(MOST_REDIRECTS + 1):
                answer = await self._answer(endpoint, message, document)
                if isinstance(answer, Message):
                    self._endpoint = self._configured if answer.code == Status.NOT_FOUND else endpoint
                    return answer
                endpoint = answer
            raise NotSentError(f"{self._configured.url} redirects again and again", "other")
        except PrinterUnavailableError:  # the printer may come back with other settings
            self._endpoint = self._configured
            self._trusted.clear()
            raise

    async def _answer(
        self, endpoint: Endpoint, message: Message, document: Document | None
    ) -> Message | Endpoint:
        try:
            return await self._post(endpoint, message, document)
        except aiohttp.ServerFingerprintMismatch:
            raise NotSentError(
                f"the certificate of {endpoint.host} has changed", "connecting-to-device"
            ) from None
        except (aiohttp.ClientConnectorError, aiohttp.ConnectionTimeoutError) as error:
            raise NotSentError(f"{endpoint.url} cannot be reached: {_cause(error)}") from None
        except (aiohttp.ClientError, OSError, ProtocolError, LimitError) as error:
            raise PrinterUnavailableError(f"{endpoint.url} gave no proper answer: {_cause(error)}") from None

    async def _post(
        self, endpoint: Endpoint, message: Message, document: Document | None
    ) -> Message | Endpoint:
        head = codec.encode(_addressed(message, endpoint))
        headers = {"Content-Type": "application/ipp", "Connection": "close"}
        in_chunks = isinstance(document, ChunkedUpload)
        # With a length, and no chunks, the printer can tell a document that was cut off from a whole one.
        size = document.path.stat().st_size if isinstance(document, Upload) else 0
        if not in_chunks:
            headers["Content-Length"] = str(len(head) + size)
        # A printer that is out of paper takes its document as slowly as it likes.
        timeout = aiohttp.ClientTimeout(total=None if document else ANSWER_TIME, sock_connect=CONNECT_TIME)
        trust = await self._trust(endpoint) if endpoint.secure else None
        sockets: list[socket.socket] = []

        def opened(place: tuple[Any, ...]) -> socket.socket:
            sockets.append(_probed_socket(place))
            reset_on_close(sockets[-1], in_chunks)
            return sockets[-1]

        body: bytes | AsyncIterator[bytes] = head
        if isinstance(document, ChunkedUpload):
            await document.ending(False)
            body = _chunks(head, document, sockets)
        elif document:
            await document.ending(size <= BLOCK)
            body = _body(head, document, size, sockets)
        # aiohttp takes the ciphers from the request, and the certificate to insist on from the connector.
        pinned = aiohttp.Fingerprint(trust.digest) if trust else True
        connector = aiohttp.TCPConnector(socket_factory=opened, ssl=pinned)
        async with (
            _soon_closed(sockets) if in_chunks else nullcontext(),
            aiohttp.ClientSession(connector=connector, timeout=timeout) as session,
            session.post(
                endpoint.url,
                data=body,
                headers=headers,
                ssl=trust.context if trust else True,
                allow_redirects=False,
            ) as response,
        ):
            self.speaks_http_1_0 = response.version == aiohttp.HttpVersion10
            moved = response.status in _REDIRECTS or (response.status == _SEE_OTHER and not document)
            if moved and "Location" in response.headers:
                return endpoint.redirected(response.headers["Location"])
            if response.status == _SEE_OTHER:
                raise ProtocolError("HTTP status 303")
            if response.status == 426:
                raise NotSentError(f"{endpoint.host} asks for encryption: use ipps://", "not-authorized")
            if response.status != 200:
                statuses = FOR_HTTP_STATUS | _FOR_CHUNKS if in_chunks else FOR_HTTP_STATUS
                return Message(statuses.get(response.status, Status.SERVICE_UNAVAILABLE))
            return await codec.read(response.content.readexactly, LARGEST_ANSWER)

    async def _trust(self, endpoint: Endpoint) -> tls.Trust:
        if trust := self._trusted.get(endpoint.port):
            return trust
        # One file for each configured printer, or a redirect to a new port would get round it.
        pin = self._pins / quote(self._configured.authority, safe=":")
        try:
            trust = self._trusted[endpoint.port] = await tls.negotiate(endpoint.host, endpoint.port, pin)
        except tls.CertificateChangedError:
            message = f"the certificate of {endpoint.host} has changed; to trust it, delete {pin}"
            raise NotSentError(message, "connecting-to-device") from None
        except OSError as error:
            raise NotSentError(f"{endpoint.url} cannot be reached: {_cause(error)}") from None
        return trust


def _ascii(host: str) -> str:
    return host.encode("idna").decode().lower()


def _addressed(message: Message, endpoint: Endpoint) -> Message:
    """Insert printer-uri straight after the charset and the language (RFC 8011, 4.1.5)."""
    first, *others = message.groups
    target = attribute("printer-uri", Tag.URI, endpoint.uri)
    opening = Group(first.tag, [*first.attributes[:2], target, *first.attributes[2:]])
    return replace(message, groups=[opening, *others])


async def _body(
    head: bytes, document: Upload, left: int, sockets: list[socket.socket]
) -> AsyncIterator[bytes]:
    yield head
    several = left > BLOCK
    async for block in blocks(document.path):
        left -= len(block)
        if several and not left:
            await _acknowledged(sockets, document.moved)
            await document.ending(True)
        yield block
        document.moved()


async def _chunks(head: bytes, document: ChunkedUpload, sockets: list[socket.socket]) -> AsyncIterator[bytes]:
    yield head
    async with aclosing(document.blocks()) as content:
        async for block in content:
            if block:  # an empty chunk would end the body
                yield block
            document.moved()
    await _acknowledged(sockets, document.moved)
    for connection in sockets:
        reset_on_close(connection, False)
    await document.ending(True)


@asynccontextmanager
async def _soon_closed(sockets: list[socket.socket]) -> AsyncIterator[None]:
    """See that these connections close just after the block.

    asyncio would first wait until a stalled printer has taken what is buffered, which would then print.
    """

    def fail_writing() -> None:
        for connection in sockets:
            with suppress(OSError):  # as it is closed already
                connection.shutdown(socket.SHUT_RDWR)

    try:
        yield
    finally:
        asyncio.get_running_loop().call_later(0.05, fail_writing)


async def _acknowledged(sockets: list[socket.socket], moved: Callable[[], None]) -> None:
    """Wait until the printer has what was written. The kernel takes megabytes on trust."""
    waiting = 0
    while unsent := sum(map(unacknowledged, sockets)):
        if unsent != waiting:
            waiting = unsent
            moved()
        await asyncio.sleep(0.02)


def _cause(error: Exception) -> str:
    number = None if isinstance(error, ssl.SSLError) else getattr(error, "errno", None)
    return os.strerror(number).lower() if number and number > 1 else str(error) or "no answer"


def _probed_socket(place: tuple[Any, ...]) -> socket.socket:
    """Make a socket with keep-alive, which notices a printer that is switched off while we wait."""
    connection = socket.socket(*place[:3])
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, 60)
    return connection
