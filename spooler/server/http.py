"""The HTTP application that IPP and the web page share, with the checks that every request passes."""

import base64
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from urllib.parse import urlsplit

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from spooler.config.model import Config
from spooler.errors import NotAllowedError
from spooler.queue.service import Service
from spooler.server.access import Client, Passwords, is_allowed, is_local, is_own_name

SERVICE = web.AppKey("service", Service)
PASSWORDS = web.AppKey("passwords", Passwords)
CHALLENGE = {"WWW-Authenticate": 'Basic realm="spooler", charset="UTF-8"'}
SAFE_METHODS = (hdrs.METH_GET, hdrs.METH_HEAD, hdrs.METH_OPTIONS)

Routes = Callable[[web.Application], None]

_client: ContextVar[Client] = ContextVar("client")


def application(service: Service, parts: Iterable[Routes]) -> web.Application:
    app = web.Application(middlewares=[_guard])
    app[SERVICE], app[PASSWORDS] = service, Passwords()
    for add_routes in parts:
        add_routes(app)
    return app


def current_client() -> Client:
    """Return the sender of the current request. It has a user's name only if it gave a password."""
    return _client.get()


def denial(config: Config, reason: str) -> web.HTTPException:
    """Build the refusal of a request that needs the administrator. It asks for the password if one is set."""
    if config.password:
        return web.HTTPUnauthorized(text=f"{reason}\n", headers=CHALLENGE)
    return web.HTTPForbidden(text=f"{reason}; with no password set, only the daemon's machine administers\n")


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    config, host = request.app[SERVICE].config, request.remote or ""
    if not is_allowed(config, host):  # a reload may have come since the connection was admitted
        raise web.HTTPForbidden(text=f"{host} is not in a network that the key allow lists\n")
    _check_host(config, request)
    _check_origin(request)
    if config.tls and config.tls.required and not request.secure and not is_local(host):
        if request.method in (hdrs.METH_GET, hdrs.METH_HEAD):
            raise web.HTTPTemporaryRedirect(f"https://{request.host}{request.rel_url}")
        # CUPS answers this by starting TLS (RFC 2817).
        upgrade = {"Upgrade": "TLS/1.2, HTTP/1.1", "Connection": "Upgrade"}
        raise web.HTTPUpgradeRequired(text="use ipps:// or https://\n", headers=upgrade)
    _client.set(_signed_in(config, request, Client.at(config, host)))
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


def _signed_in(config: Config, request: web.Request, client: Client) -> Client:
    scheme, _, credentials = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    if scheme.lower() != "basic":
        return client
    try:
        given = base64.b64decode(credentials)
    except ValueError:
        raise web.HTTPBadRequest(text="the Authorization header is malformed\n") from None
    try:
        user, _, password = given.decode().partition(":")
    except UnicodeDecodeError:  # RFC 7617, appendix B.2
        user, _, password = given.decode("latin-1").partition(":")
    try:
        return request.app[PASSWORDS].sign_in(config, client.named(user), password)
    except NotAllowedError as error:
        raise denial(config, str(error)) from None
