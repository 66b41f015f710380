"""Read a request's password, token or session cookie, and so learn who sends it."""

import base64
import logging
from dataclasses import replace

from aiohttp import hdrs, web

from spooler.accounts.account import Account
from spooler.accounts.authentication import BY_PASSWORD, Authentication
from spooler.accounts.tokens import PREFIX
from spooler.config.model import Config
from spooler.errors import SpoolerError
from spooler.server.access import Client

log = logging.getLogger("spooler.access")

AUTHENTICATION = web.AppKey("authentication", Authentication)
SAFE_METHODS = (hdrs.METH_GET, hdrs.METH_HEAD, hdrs.METH_OPTIONS)


def cookie_name(request: web.Request) -> str:
    """Name the session's cookie. Browsers let no neighbouring site set one whose name starts with __Host-."""
    return "__Host-spooler-session" if request.secure else "spooler-session"


def basic_credentials(request: web.Request) -> tuple[str, str] | None:
    """Return the name and the password of HTTP Basic authentication, if the request uses it."""
    scheme, _, credentials = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    if scheme.lower() != "basic":
        return None
    try:
        given = base64.b64decode(credentials)
    except ValueError:
        raise web.HTTPBadRequest(text="the Authorization header is malformed\n") from None
    try:
        user, _, password = given.decode().partition(":")
    except UnicodeDecodeError:  # RFC 7617, appendix B.2
        user, _, password = given.decode("latin-1").partition(":")
    return user, password


async def identified(config: Config, request: web.Request, client: Client) -> Client:
    """Return the client as its credentials make it, where sign-in is on. Wrong ones raise NotAllowedError."""
    authentication = request.app[AUTHENTICATION]
    scheme, _, bearer = request.headers.get(hdrs.AUTHORIZATION, "").partition(" ")
    name, secret = basic_credentials(request) or ("", bearer.strip())
    # A token also serves as the password of Basic, which is all that IPP clients can send.
    if scheme.lower() == "bearer" or (secret.startswith(PREFIX) and secret != config.password):
        account, token = await authentication.by_token(secret)
        return replace(_with_account(config, client, account), token=token.id)
    if scheme.lower() == "basic" and secret:
        return _with_account(config, client, await authentication.by_password(client.host, name, secret))
    if found := await _session_account(request):
        return replace(_with_account(config, client, found), in_session=True)
    return client.named(name) if scheme.lower() == "basic" else client


async def _session_account(request: web.Request) -> Account | None:
    if not (cookie := request.cookies.get(cookie_name(request))):
        return None
    # Foreign origins are refused before this. Here a request must show its origin, as browsers' do.
    if request.method not in SAFE_METHODS and not (
        hdrs.ORIGIN in request.headers or "Sec-Fetch-Site" in request.headers
    ):
        raise web.HTTPForbidden(text="a request with a session's cookie must come from spooler's own page\n")
    try:
        return await request.app[AUTHENTICATION].by_session(cookie)
    except SpoolerError as error:  # the open queues and the sign-in form must still work
        log.warning("host=%s event=session-unchecked reason=%r", request.remote, str(error))
        return None


def _with_account(config: Config, client: Client, account: Account) -> Client:
    if account.identity == BY_PASSWORD:
        return replace(client.named(account.name), administrator=True)
    administers = bool(config.sign_in and account.groups & config.sign_in.administrators)
    return replace(
        client, user=account.name, groups=account.groups, signed_in=True, administrator=administers
    )
