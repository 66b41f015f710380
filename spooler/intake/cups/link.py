"""The backend's IPP requests to the daemon that a `spooler://` device URI names."""

import base64
import hashlib
import http.client
import itertools
import os
import ssl
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from spooler.errors import ConfigurationError, DaemonUnavailableError, NotAllowedError, ProtocolError
from spooler.ipp import codec
from spooler.ipp.codes import Operation, Tag
from spooler.ipp.message import Attribute, Group, Message, attribute, operation_group

PORT = 8631
CONNECT_TIME = 10
ANSWER_TIME = 120
BLOCK = 256 * 1024
LARGEST_ANSWER = 1_000_000


class Link:
    """A blocking IPP client for the one queue that a device URI names."""

    def __init__(self, uri: str, user: str) -> None:
        try:
            parts = urlsplit(uri)
            self.host, self.port = parts.hostname or "localhost", parts.port or PORT
            self.queue = unquote(parts.path).strip("/").removeprefix("ipp/print/")
        except ValueError:
            self.queue = ""
        if not self.queue:
            raise ConfigurationError("the device URI must be spooler://HOST:PORT/QUEUE")
        self.settings = dict(parse_qsl(parts.query.lower()))
        self.place = f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
        self._user, self._ids = user, itertools.count(1)
        self._encrypted = self.settings.get("encryption") in ("always", "required")
        self._headers = {"Content-Type": "application/ipp"}
        if password := os.environ.get("AUTH_PASSWORD") or unquote(parts.password or ""):
            user = os.environ.get("AUTH_USERNAME") or unquote(parts.username or "") or user
            credentials = f"{user.replace(':', '')}:{password}".encode(errors="replace")
            self._headers["Authorization"] = f"Basic {base64.b64encode(credentials).decode()}"

    def ask(
        self,
        operation: Operation,
        *attributes: Attribute,
        job: Group | None = None,
        document: Path | None = None,
    ) -> Message:
        path = f"/ipp/print/{quote(self.queue)}"
        target = attribute("printer-uri", Tag.URI, f"ipp://{self.place}{path}")
        first = operation_group(target, attribute("requesting-user-name", Tag.NAME, self._user), *attributes)
        head = codec.encode(Message(operation, next(self._ids), [first, job] if job else [first]))
        status, data = self._post(path, head, document)
        if status == http.HTTPStatus.UPGRADE_REQUIRED and not self._encrypted:
            self._encrypted = True
            status, data = self._post(path, head, document)
        said = f"spooler at {self.place} says: {data[:300].decode(errors='replace').strip()}"
        if status == http.HTTPStatus.UNAUTHORIZED:
            raise NotAllowedError(said)
        if status >= http.HTTPStatus.INTERNAL_SERVER_ERROR:
            raise DaemonUnavailableError(said)
        if status != http.HTTPStatus.OK:
            raise ConfigurationError(said)
        try:
            return codec.decode(data)[0]
        except ProtocolError:
            raise ConfigurationError(f"what answers at {self.place} does not speak IPP") from None

    def _post(self, path: str, head: bytes, document: Path | None) -> tuple[int, bytes]:
        def body() -> Iterator[bytes]:
            yield head
            if document:
                with document.open("rb") as file:
                    yield from iter(lambda: file.read(BLOCK), b"")

        length = len(head) + (document.stat().st_size if document else 0)
        connection = http.client.HTTPConnection(self.host, self.port, timeout=CONNECT_TIME)
        try:
            connection.connect()
            if self._encrypted:
                self._start_tls(connection)
            connection.sock.settimeout(ANSWER_TIME)
            with suppress(ConnectionError):  # a refusal may come before the document is through
                connection.request("POST", path, body(), self._headers | {"Content-Length": str(length)})
            response = connection.getresponse()
            return response.status, response.read(LARGEST_ANSWER)
        except (OSError, http.client.HTTPException) as error:
            cause = getattr(error, "strerror", None) or str(error) or "no answer"
            raise DaemonUnavailableError(f"spooler at {self.place} cannot be reached: {cause}") from None
        finally:
            connection.close()

    def _start_tls(self, connection: http.client.HTTPConnection) -> None:
        """Start TLS. As in CUPS, a certificate that no known authority signed is trusted on first use."""
        context = ssl.create_default_context()
        try:
            connection.sock = context.wrap_socket(connection.sock, server_hostname=self.host)
            return
        except ssl.SSLCertVerificationError:
            connection.close()
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        connection.connect()
        connection.sock = secured = context.wrap_socket(connection.sock, server_hostname=self.host)
        seen = hashlib.sha256(secured.getpeercert(binary_form=True) or b"").hexdigest()
        folder = os.environ.get("CUPS_CACHEDIR") or tempfile.gettempdir()
        pin = Path(folder, f"spooler-{quote(self.place, safe='')}.sha256")
        if not (pin.exists() and pin.read_text()):
            pin.write_text(seen)
        if pin.read_text().strip() != seen:
            raise ConfigurationError(
                f"the certificate of {self.place} has changed; to trust it, delete {pin}"
            )
