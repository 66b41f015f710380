"""Serve the sign-in form, a person's account page, and the API for tokens."""

import asyncio
import logging
import re
from typing import Annotated
from urllib.parse import parse_qsl

import msgspec
from aiohttp import web

from spooler.accounts.tokens import Token
from spooler.config.sign_in import SignIn
from spooler.errors import DaemonUnavailableError, NotAllowedError, NotFoundError, OptionError
from spooler.server.access import Client
from spooler.server.credentials import AUTHENTICATION, cookie_name
from spooler.web.parameters import body_of, client_of, service_of
from spooler.web.templating import page
from spooler.web.views import View, moment

log = logging.getLogger("spooler.access")
routes = web.RouteTableDef()


class NewToken(msgspec.Struct, forbid_unknown_fields=True):
    """The body of a request for a token."""

    name: Annotated[str, msgspec.Meta(pattern=r"\S")]
    days: Annotated[int, msgspec.Meta(ge=1, le=36500)] | None = None


def _settings(request: web.Request) -> SignIn:
    if not (settings := service_of(request).config.sign_in):
        error = NotFoundError("sign-in is not configured")
        error.advice = "Add the key sign_in to the daemon's configuration."
        raise error
    return settings


async def _form(request: web.Request) -> dict[str, str]:
    return dict(parse_qsl((await request.read()).decode(errors="replace")))


def _own_path(target: str) -> str:
    """Return where to go after signing in. A link must not be able to make that another site."""
    return target if re.fullmatch(r"/(?!/)[!-\[\]-~]*", target) else "/"


@routes.get("/sign-in")
async def sign_in_form(request: web.Request) -> web.Response:
    if not service_of(request).config.sign_in:
        # The refusal makes the browser ask for the administrator's password, and send it from then on.
        client_of(request).require_administrator()
        raise web.HTTPSeeOther("/")
    return page(request, "sign-in.html", target=_own_path(request.query.get("next", "")), name="", problem="")


@routes.post("/sign-in")
async def sign_in(request: web.Request) -> web.Response:
    settings, authentication, form = _settings(request), request.app[AUTHENTICATION], await _form(request)
    name, target = form.get("name", "").strip()[:255], _own_path(form.get("next", ""))
    try:
        account = await authentication.by_password(client_of(request).host, name, form.get("password", ""))
    except (NotAllowedError, DaemonUnavailableError) as error:
        status = 403 if isinstance(error, NotAllowedError) else 503
        return page(request, "sign-in.html", status, target=target, name=name, problem=str(error))
    authentication.sessions.end(request.cookies.get(cookie_name(request), ""))
    log.info("host=%s event=signed-in user=%r", request.remote, account.name)
    response = web.Response(status=303, headers={"Location": target})
    cookie = authentication.sessions.start(account, settings.session)
    response.set_cookie(cookie_name(request), cookie, secure=request.secure, httponly=True, samesite="Lax")
    return response


@routes.post("/sign-out")
async def sign_out(request: web.Request) -> web.Response:
    request.app[AUTHENTICATION].sessions.end(request.cookies.get(cookie_name(request), ""))
    response = web.Response(status=303, headers={"Location": "/"})
    response.del_cookie(cookie_name(request), secure=request.secure)
    return response


def _known(request: web.Request) -> Client:
    _settings(request)
    client = client_of(request)
    if not client.administrator:
        client.require_sign_in()
    return client


def _whose_tokens(request: web.Request) -> str | None:
    """Return the user whose tokens the client may list and revoke. The administrator may for everybody."""
    client = _known(request)
    return None if client.administrator else client.user


def _token_view(token: Token) -> View:
    times = {"created": moment(token.created), "expires": moment(token.expires)}
    return {"id": token.id, "name": token.name, "user": token.user, **times}


def _token_views(request: web.Request) -> list[View]:
    return [*map(_token_view, request.app[AUTHENTICATION].tokens.of(_whose_tokens(request)))]


async def _create(request: web.Request, body: object) -> View:
    client, authentication = _known(request), request.app[AUTHENTICATION]
    account = await authentication.find(client.user) if client.signed_in else None
    if not account or client.token:  # or revoking a stolen token would not end its use
        raise NotAllowedError("making a token takes the password of an account")
    try:
        wanted = msgspec.convert(body, NewToken, strict=False)
    except (msgspec.ValidationError, UnicodeError):
        raise OptionError("a token needs a name, and may have a number of days from 1 to 36500") from None
    token, secret = await asyncio.to_thread(authentication.tokens.create, account, wanted.name, wanted.days)
    log.info("host=%s event=token-made user=%r id=%s", client.host, token.user, token.id)
    return _token_view(token) | {"token": secret}


async def _revoke(request: web.Request, token_id: str) -> Token:
    tokens = request.app[AUTHENTICATION].tokens
    token = await asyncio.to_thread(tokens.revoke, token_id, _whose_tokens(request))
    log.info("host=%s event=token-revoked user=%r id=%s", request.remote, token.user, token.id)
    return token


@routes.get("/account")
async def account_page(request: web.Request) -> web.Response:
    return page(request, "account.html", tokens=_token_views(request), made=None)


@routes.post("/account")
async def change_tokens(request: web.Request) -> web.Response:
    form = await _form(request)
    if "revoke" in form:
        await _revoke(request, form["revoke"])
        raise web.HTTPSeeOther("/account")
    made = await _create(request, form)
    return page(request, "account.html", tokens=_token_views(request), made=made)


@routes.get("/api/account")
async def show_account(request: web.Request) -> web.Response:
    client = _known(request)
    user = client.user if client.signed_in else None
    return web.json_response(
        {"user": user, "groups": sorted(client.groups), "administrator": client.administrator}
    )


@routes.get("/api/tokens")
async def list_tokens(request: web.Request) -> web.Response:
    return web.json_response({"tokens": _token_views(request)})


@routes.post("/api/tokens")
async def create_token(request: web.Request) -> web.Response:
    return web.json_response(await _create(request, await body_of(request)), status=201)


@routes.delete("/api/tokens/{token}")
async def revoke_token(request: web.Request) -> web.Response:
    return web.json_response(_token_view(await _revoke(request, request.match_info["token"])))
