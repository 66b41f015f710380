"""`spooler users`: manage the file of users in the state folder. A running daemon sees changes at once."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from spooler.cli.common import echo_json, examples, json_option, say, wants_json
from spooler.errors import ConfigurationError, FileAccessError

if TYPE_CHECKING:
    from spooler.accounts.users import Users


def read_password(prompt: str, *, twice: bool = False, variable: str = "") -> str:
    """Take a password from a variable, the terminal or standard input. An argument would show in `ps`."""
    if given := os.environ.get(variable):
        return given
    if sys.stdin.isatty():
        return str(click.prompt(prompt, hide_input=True, confirmation_prompt=twice, err=True))
    return sys.stdin.buffer.readline().decode("utf-8-sig", errors="replace").rstrip("\r\n")


def _options(command: Callable[..., None]) -> Callable[..., None]:
    config = click.option("--config", type=click.Path(readable=False), help="The configuration file.")
    return json_option(config(command))


@contextmanager
def _opened(named: str | None) -> Iterator["Users"]:
    from spooler.accounts.users import Users
    from spooler.config.loading import find_config, load_config
    from spooler.setup.queues import as_owner_of

    if not (file := find_config(Path(named) if named else None)):
        raise ConfigurationError("no configuration file was found; name it with --config")
    config = load_config(file)
    if not config.sign_in:
        say(f"note: nobody can sign in until {file} has the key sign_in", err=True)
    try:
        config.state_dir.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileAccessError(f"{config.state_dir} cannot be used: {error.strerror}") from None
    with as_owner_of(config.state_dir):
        yield Users(config.state_dir)


def _report(done: str, name: str) -> None:
    say(f"{done} {name}")
    if wants_json():
        echo_json({"user": name})


@click.group(
    epilog=examples(
        "users add ann --group staff", "users groups ann staff it", "users password ann", "users list"
    )
)
def users() -> None:
    """Manage the users who can sign in. Run it on the daemon's machine, with sudo for the service."""


@users.command()
@click.argument("name")
@click.option("-g", "--group", "groups", metavar="GROUP", multiple=True, help="A group to put the user in.")
@_options
def add(name: str, groups: tuple[str, ...], config: str | None) -> None:
    """Add a user. The password is asked for, or read from standard input."""
    with _opened(config) as file:
        name = file.add(name, read_password("Password", twice=True), groups)
    _report("added", name)


@users.command()
@click.argument("name")
@_options
def password(name: str, config: str | None) -> None:
    """Set a user's password, which ends their sessions."""
    with _opened(config) as file:
        name = file.set_password(file.known(name), read_password("New password", twice=True))
    _report("set the password of", name)


@users.command("groups")
@click.argument("name")
@click.argument("groups", nargs=-1)
@_options
def set_groups(name: str, groups: tuple[str, ...], config: str | None) -> None:
    """Put a user in exactly these groups."""
    with _opened(config) as file:
        name = file.set_groups(name, groups)
    _report("set the groups of", name)


@users.command()
@click.argument("name")
@_options
def remove(name: str, config: str | None) -> None:
    """Remove a user, which ends their sessions and tokens. Their jobs and page counts stay."""
    with _opened(config) as file:
        name = file.remove(name)
    _report("removed", name)


@users.command("list")
@_options
def list_users(config: str | None) -> None:
    """List the users and their groups."""
    with _opened(config) as file:
        accounts = file.all()
    for account in accounts:
        say(f"{account.name:<20} {', '.join(sorted(account.groups))}")
    if wants_json():
        echo_json({"users": [{"name": one.name, "groups": sorted(one.groups)} for one in accounts]})
    elif not accounts:
        say("there is no user; add one with `spooler users add NAME`")
