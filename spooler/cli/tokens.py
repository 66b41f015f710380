"""`spooler login`, `logout` and `tokens`: the commands that get and revoke API tokens."""

import socket
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from spooler.cli import saved_tokens
from spooler.cli.common import echo_json, examples, say, wants_json, with_daemon
from spooler.cli.users import read_password
from spooler.errors import NotAllowedError, NotFoundError

if TYPE_CHECKING:
    from spooler.cli.connection import Connection

LOGIN_DAYS = 30

user_option = click.option(
    "--user", metavar="NAME", help="The account. Default: SPOOLER_USER, or your login."
)


def _new_token(daemon: "Connection", user: str | None, name: str, days: int | None) -> dict[str, Any]:
    """Ask the daemon for a token, which takes the account's password."""
    user = user or daemon.user
    daemon.require_encryption()
    password = read_password(f"Password of {user}", variable="SPOOLER_PASSWORD")
    acting = replace(daemon, user=user, password=password, token=None, may_prompt=False)
    token: dict[str, Any] = acting.post("/api/tokens", name=name, days=days)
    return token


def _revoke_saved(daemon: "Connection") -> bool:
    if saved := saved_tokens.saved(str(daemon)):
        with suppress(NotAllowedError, NotFoundError):  # it has expired or was revoked
            acting = replace(daemon, token=saved["token"], may_prompt=False)
            acting.call("DELETE", f"/api/tokens/{saved['id']}")
        saved_tokens.save(str(daemon), None)
    return bool(saved)


@click.command(epilog=examples("login", "login --user ann --server https://print.example.org:8631"))
@user_option
@with_daemon
def login(daemon: "Connection", user: str | None) -> None:
    """Sign in, so that later commands act as you for 30 days."""
    token = _new_token(daemon, user, f"spooler login on {socket.gethostname()}", LOGIN_DAYS)
    _revoke_saved(daemon)
    saved_tokens.save(str(daemon), {"id": token["id"], "token": token.pop("token")})
    say(f"signed in to {daemon} as {token['user']} until {token['expires'][:10]}")
    if wants_json():
        echo_json(token)


@click.command(epilog=examples("logout"))
@with_daemon
def logout(daemon: "Connection") -> None:
    """Sign out, and revoke the token that `login` saved."""
    signed_out = _revoke_saved(daemon)
    say(f"signed out of {daemon}" if signed_out else f"you were not signed in to {daemon}")
    if wants_json():
        echo_json({"signed_out": signed_out})


@click.group(
    epilog=examples("tokens create invoices --user billing", "tokens list", "tokens revoke 3fa85f64c1d2")
)
def tokens() -> None:
    """Make, list and revoke the tokens with which programs sign in."""


@tokens.command()
@click.argument("name")
@user_option
@click.option("--days", type=click.IntRange(1), help="Let it expire. Default: never.")
@with_daemon
def create(daemon: "Connection", name: str, user: str | None, days: int | None) -> None:
    """Make a token and write it out, this once. NAME says what it is for."""
    token = _new_token(daemon, user, name, days)
    say(token["token"])
    if wants_json():
        echo_json(token)


@tokens.command("list")
@with_daemon
def list_tokens(daemon: "Connection") -> None:
    """List your tokens, or as the administrator everybody's."""
    found = daemon.get("/api/tokens")
    for token in found["tokens"]:
        until = (token["expires"] or "no end")[:10]
        say(f"{token['id']}  {token['user']:<16} {token['created'][:10]} to {until:<10}  {token['name']}")
    if wants_json():
        echo_json(found)
    elif not found["tokens"]:
        say("there is no token")


@tokens.command()
@click.argument("token_id", metavar="ID")
@with_daemon
def revoke(daemon: "Connection", token_id: str) -> None:
    """End a token at once."""
    from spooler.cli.connection import path

    token = daemon.call("DELETE", path("tokens", token_id))
    say(f"revoked {token['name']} of {token['user']}")
    if wants_json():
        echo_json(token)
