"""`spooler queues`, and the commands that pause and resume one."""

from typing import TYPE_CHECKING, Any

import click

from spooler.cli import completion
from spooler.cli.common import echo_json, examples, steer, wants_json, with_daemon

if TYPE_CHECKING:
    from spooler.cli.connection import Connection

_names = click.argument(
    "names", metavar="QUEUE...", nargs=-1, required=True, shell_complete=completion.queues
)


@click.command(epilog=examples("queues", "queues office", "queues --json"))
@click.argument("name", metavar="[QUEUE]", required=False, shell_complete=completion.queues)
@with_daemon
def queues(daemon: "Connection", name: str | None) -> None:
    """List the queues, or the options of one and your balance there."""
    from spooler.cli.connection import path
    from spooler.cli.tables import show_table

    found = daemon.get(path("queues", name) if name else path("queues"))
    if wants_json():
        echo_json(found)
        return
    show_table(
        ("QUEUE", "STATE", "WAITING", "HELD", "PRINTER", "NOTE"),
        map(_row, [found] if name else found["queues"]),
    )
    if name:
        if balance := found.get("balance"):
            click.echo(f"\n{_balance(balance)}")
        click.echo()
        rows = (
            (option["name"], option["default"], ", ".join(option["choices"])) for option in found["options"]
        )
        show_table(("OPTION", "DEFAULT", "CHOICES"), rows)


def _balance(balance: dict[str, Any]) -> str:
    shares = ((balance["impressions"], "sides"), (balance["color_impressions"], "sides in colour"))
    left = (f"{one['left']:,} of {one['limit']:,} {what}" for one, what in shares if one["limit"] is not None)
    return f"You have {' and '.join(left)} left. The quota starts anew on {balance['renews']}."


def _row(queue: dict[str, Any]) -> tuple[object, ...]:
    note = ". ".join(filter(None, (queue["message"].rstrip("."), queue["advice"])))
    return queue["name"], queue["status"].lower(), queue["waiting"], queue["held"], queue["printer"], note


@click.command(epilog=examples("pause office"))
@_names
@with_daemon
def pause(daemon: "Connection", names: tuple[str, ...]) -> None:
    """Stop queues from printing.

    They still take jobs, and a job that is on its way to the printer goes on.
    """
    steer(daemon, "queues", names, "pause")


@click.command(epilog=examples("resume office"))
@_names
@with_daemon
def resume(daemon: "Connection", names: tuple[str, ...]) -> None:
    """Let paused queues print again."""
    steer(daemon, "queues", names, "resume")
