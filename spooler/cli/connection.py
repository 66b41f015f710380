"""Find the daemon and call its JSON API."""

import http.client
import ipaddress
import json
import os
import pwd
import ssl
import sys
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote, urlencode, urlsplit

import click

from spooler import errors
from spooler.base.files import one_line
from spooler.cli import saved_tokens
from spooler.errors import DaemonUnavailableError, NotAllowedError, OptionError, ProtocolError, SpoolerError

if TYPE_CHECKING:
    from spooler.config.model import Config

USUAL_HOST, USUAL_PORT = "127.0.0.1", 8631
CONNECT_TIME = 5
ANSWER_TIME = 120
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}

# A function that gives the body of a request. It is called again if the request is repeated with a password.
Body = Callable[[], bytes | Iterable[bytes]]


def login_name() -> str:
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:  # as in a container
        return os.environ.get("USER") or str(os.getuid())


def path(*parts: object, **query: object) -> str:
    """Build the API path for these segments and query values, quoting whatever characters they hold."""
    given = urlencode({name: value for name, value in query.items() if value}, errors="replace")
    return (
        "/api/"
        + "/".join(quote(str(part), safe="", errors="replace") for part in parts)
        + f"?{given}" * bool(given)
    )


def error_from(fields: Mapping[str, Any]) -> SpoolerError:
    """Rebuild the exception that the daemon raised from the API's description of it."""
    kind = getattr(errors, fields["cause"], None)
    error = (kind if isinstance(kind, type) and issubclass(kind, SpoolerError) else SpoolerError)(
        fields["message"]
    )
    error.advice, error.exit_code = fields["advice"], fields["exit_code"]
    return error


@dataclass
class Connection:
    """A client of the daemon's JSON API, with the address and credentials that it uses."""

    host: str = USUAL_HOST
    port: int = USUAL_PORT
    secure: bool = False
    certificate: Path | None = None  # trusted in place of the system's authorities
    password: str | None = field(default=None, repr=False)
    user: str = field(default_factory=login_name)
    may_prompt: bool = True
    patience: float = ANSWER_TIME
    token: str | None = field(default=None, repr=False)  # prevails over the password

    @classmethod
    def find(cls, server: str | None, config_file: str | None) -> Self:
        """Locate the daemon by the flags, else by SPOOLER_SERVER, else by the configuration."""
        server = server or (None if config_file else os.environ.get("SPOOLER_SERVER"))
        found = cls.at(server) if server else cls._configured(Path(config_file) if config_file else None)
        found.password = os.environ.get("SPOOLER_PASSWORD") or found.password
        found.user = os.environ.get("SPOOLER_USER") or found.user
        saved = {} if os.environ.get("SPOOLER_PASSWORD") else saved_tokens.saved(str(found))
        found.token = os.environ.get("SPOOLER_TOKEN", "").strip() or saved.get("token")
        if found.token or (found.password and os.environ.get("SPOOLER_USER")):
            found.require_encryption()
        return found

    @classmethod
    def at(cls, server: str) -> Self:
        with suppress(ValueError):
            url = urlsplit(server.strip() if "://" in server else f"http://{server.strip()}")
            plain = url.username is None and url.path in ("", "/") and " " not in url.netloc
            if url.scheme in ("http", "https") and url.hostname and url.hostname.encode("idna") and plain:
                return cls(url.hostname, url.port or USUAL_PORT, url.scheme == "https")
        raise OptionError("write the server as HOST, HOST:PORT, http://HOST:PORT or https://HOST:PORT")

    @classmethod
    def _configured(cls, named: Path | None) -> Self:
        from spooler.config.loading import SEARCHED, find_config, load_config

        file = find_config(named)
        # The system's file may hold the password, and then most users cannot read it.
        if file is None or (file == SEARCHED[-1] and not os.access(file, os.R_OK)):
            return cls()
        return cls.of(load_config(file))

    @classmethod
    def of(cls, config: "Config") -> Self:
        from spooler.server.access import is_local

        places = [(_LOOPBACK.get(place.host, place.host), place.port) for place in config.listen]
        local = [(host, port) for host, port in places if host == "localhost" or is_local(host)]
        host, port = (*local, *places, (USUAL_HOST, USUAL_PORT))[0]
        if local or not config.tls:
            return cls(host, port, password=config.password)
        from spooler.server.tls import certificate_file

        return cls(host, port, True, certificate_file(config), config.password)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'https' if self.secure else 'http'}://{host}:{self.port}"

    def require_encryption(self) -> None:
        """Refuse to send an account's password or token to another machine without TLS."""
        with suppress(ValueError):
            if self.secure or self.host == "localhost" or ipaddress.ip_address(self.host).is_loopback:
                return
        raise NotAllowedError(f"{self} would get the password or token unencrypted; write https://")

    def get(self, address: str) -> Any:
        return self.call("GET", address)

    def post(self, address: str, **values: object) -> Any:
        return self.call(
            "POST", address, lambda: json.dumps(values).encode(), {"Content-Type": "application/json"}
        )

    def call(self, method: str, address: str, body: Body = bytes, headers: Mapping[str, str] = {}) -> Any:
        status, data, challenge = self._exchange(method, address, body, headers)
        if status == 401 and self.may_prompt and sys.stdin.isatty() and self._prompt(challenge):
            status, data, _ = self._exchange(method, address, body, headers)
        with suppress(ValueError, TypeError, KeyError):  # another program's answer may have any shape
            answer = json.loads(data)
            if status < 300:
                return answer
            raise error_from(answer["error"])
        text = one_line(data.decode(errors="replace"))
        if status in (401, 403):
            raise NotAllowedError(text)
        if status in (307, 426):
            raise NotAllowedError(f"{self} takes other machines only over TLS; write https://")
        if status == 503:
            raise DaemonUnavailableError(f"the daemon at {self} is not taking requests: {text}")
        raise ProtocolError(f"{self} does not answer as spooler does (HTTP status {status})")

    def _prompt(self, challenge: str) -> bool:
        """Ask for the credentials that the daemon wants, and return whether there are new ones to try."""
        if "Bearer" in challenge:  # the daemon has accounts
            self.require_encryption()
            self.user = click.prompt("Name", default=self.user, err=True)
            self.password = click.prompt("Password", hide_input=True, err=True)
        elif self.password:
            return False
        else:
            self.password = click.prompt("The administrator's password", hide_input=True, err=True)
        self.token, self.may_prompt = None, False
        return True

    def _exchange(
        self, method: str, address: str, body: Body, headers: Mapping[str, str]
    ) -> tuple[int, bytes, str]:
        user = one_line(self.user)
        headers = {**headers, "Spooler-User": quote(user)}
        if self.token:
            headers["Authorization"] = f"Bearer {quote(self.token, errors='replace')}"
        elif self.password:
            credentials = f"{user}:{self.password}".encode(errors="replace")
            headers["Authorization"] = f"Basic {b64encode(credentials).decode()}"
        with closing(self._connected()) as link:
            try:
                with suppress(ConnectionError, ssl.SSLError):  # a refusal may cut the upload short
                    link.request(method, address, body(), headers)
                answer = link.getresponse()
                return answer.status, answer.read(), answer.getheader("WWW-Authenticate", "")
            except (OSError, http.client.IncompleteRead):
                raise DaemonUnavailableError(
                    f"the daemon at {self} stopped answering; `spooler jobs --all` will show what it did"
                ) from None
            except http.client.HTTPException:
                raise ProtocolError(f"{self} does not speak HTTP") from None

    def _connected(self) -> http.client.HTTPConnection:
        seconds = min(CONNECT_TIME, self.patience)
        try:
            link = (
                http.client.HTTPSConnection(self.host, self.port, timeout=seconds, context=self._trust())
                if self.secure
                else http.client.HTTPConnection(self.host, self.port, timeout=seconds)
            )
            link.connect()
        except ssl.SSLError as error:
            cause = getattr(error, "verify_message", error.reason)
            raise ProtocolError(
                f"no TLS connection to {self} can be trusted ({cause}); name its certificate in SSL_CERT_FILE"
            ) from None
        except OSError as error:
            raise DaemonUnavailableError(f"no daemon answers at {self}: {error.strerror or error}") from None
        link.sock.settimeout(self.patience)
        return link

    def _trust(self) -> ssl.SSLContext:
        if not self.certificate or not os.access(self.certificate, os.R_OK):
            return ssl.create_default_context()
        # Only the daemon's very certificate will do, so the names in it do not matter.
        context = ssl.create_default_context(cafile=self.certificate)
        context.check_hostname = False
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        return context
