"""The HTTP application that IPP and the web page share, with the checks that every request passes."""

import logging
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from functools import partial
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from spooler.accounts.authentication import Authentication
from spooler.config.model import Config
from spooler.errors import NotAllowedError, SpoolerError
from spooler.queue.service import Service
from spooler.server.access import Client, Passwords, is_allowed, is_local, is_own_name
from spooler.server.credentials import AUTHENTICATION, SAFE_METHODS, basic_credentials, identified
from spooler.server.vetting import vetted

log = logging.getLogger("spooler.access")

SERVICE = web.AppKey("service", Service)
PASSWORDS = web.AppKey("passwords", Passwords)
CHALLENGE = {"WWW-Authenticate": 'Basic realm="spooler", charset="UTF-8"'}
TOKEN_CHALLENGE = 'Bearer realm="spooler"'

Routes = Callable[[web.Application], None]

_client: ContextVar[Client] = ContextVar("client")


def application(service: Service, parts: Iterable[Routes]) -> web.Application:
    app = web.Application(middlewares=[_guard])
    app[SERVICE], app[PASSWORDS] = service, Passwords()
    app[AUTHENTICATION] = Authentication(lambda: service.config)
    service.vetting = partial(vetted, service, app[AUTHENTICATION])
    for add_routes in parts:
        add_routes(app)
    return app


def current_client() -> Client:
    """Return the sender of the current request. It has a user's name only if it gave a password."""
    return _client.get()


def credentials_may_help(config: Config) -> bool:
    """Tell whether the current client, if it is refused, should be asked for a password."""
    return bool(config.password or config.sign_in) and not current_client().signed_in


def challenge(request: web.Request) -> dict[str, str]:
    """Return the header that asks for credentials. A browser that has the form is spared its own dialog."""
    if not request.app[SERVICE].config.sign_in or request.content_type == "application/ipp":
        return CHALLENGE
    offered = [] if "Sec-Fetch-Mode" in request.headers else [*CHALLENGE.values()]
    return {"WWW-Authenticate": ", ".join([*offered, TOKEN_CHALLENGE])}


def denial(request: web.Request, reason: str) -> web.HTTPException:
    """Build the answer that asks a client for credentials."""
    return web.HTTPUnauthorized(text=f"{reason}\n", headers=challenge(request))


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    config, host = request.app[SERVICE].config, request.remote or ""
    if not is_allowed(config, host):  # a reload may have come since the connection was admitted
        raise web.HTTPForbidden(text=f"{host} is not in a network that the key allow lists\n")
    _check_host(config, request)
    _check_origin(request)
    if (config.sign_in or (config.tls and config.tls.required)) and not request.secure and not is_local(host):
        if request.method in (hdrs.METH_GET, hdrs.METH_HEAD):
            raise web.HTTPTemporaryRedirect(f"https://{request.host}{request.rel_url}")
        # CUPS answers this by starting TLS (RFC 2817).
        upgrade = {"Upgrade": "TLS/1.2, HTTP/1.1", "Connection": "Upgrade"}
        raise web.HTTPUpgradeRequired(text="use ipps:// or https://\n", headers=upgrade)
    _client.set(await _identified(config, request, Client.at(config, host)))
    return await handler(request)


def _check_host(config: Config, request: web.Request) -> None:
    try:
        place = urlsplit("//" + request.headers.get(hdrs.HOST, "localhost"))
        known = place.port != 0 and is_own_name(config, place.hostname or "")
    except ValueError:
        raise web.HTTPBadRequest(text="the Host header is malformed\n") from None
    if place.path or place.query or place.fragment or place.username is not None:
        raise web.HTTPBadRequest(text="the Host header is malformed\n")
    if not known:
        raise web.HTTPForbidden(text="the daemon does not know this host name; add it to the key hostnames\n")


def _check_origin(request: web.Request) -> None:
    """Refuse a request that another site made a browser send. Only browsers send these headers."""
    if request.method in SAFE_METHODS and hdrs.UPGRADE not in request.headers:
        return
    site, origin = request.headers.get("Sec-Fetch-Site"), request.headers.get(hdrs.ORIGIN)
    foreign = origin is not None and origin.partition("://")[2].lower() != request.host.lower()
    if site not in (None, "same-origin", "none") or (foreign and (origin != "null" or site is None)):
        raise web.HTTPForbidden(text="requests that another site makes a browser send are refused\n")


async def _identified(config: Config, request: web.Request, client: Client) -> Client:
    try:
        if config.sign_in:
            return await identified(config, request, client)
        if not (given := basic_credentials(request)):
            return client
        return request.app[PASSWORDS].sign_in(config, client.named(given[0]), given[1])
    except NotAllowedError as error:
        raise denial(request, str(error)) from None
    except SpoolerError as error:  # the directory or the file of users
        log.warning("host=%s event=refused reason=%r", client.host, str(error))
        raise web.HTTPServiceUnavailable(
            text="credentials cannot be checked now; try again later\n"
        ) from None
