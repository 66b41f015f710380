"""Complete queues, jobs and options in the shell. A daemon that does not answer completes nothing."""

from collections.abc import Callable
from typing import Any

import click
from click.shell_completion import CompletionItem

from spooler.errors import SpoolerError

Completer = Callable[[click.Context, click.Parameter, str], list[CompletionItem]]


def _ask_daemon(context: click.Context, *parts: str, **query: object) -> dict[str, Any]:
    from spooler.cli.connection import Connection, path

    try:
        daemon = Connection.find(context.params.get("server"), context.params.get("config"))
        daemon.may_prompt, daemon.patience = False, 1
        answer: dict[str, Any] = daemon.get(path(*parts, **query))
    except SpoolerError:
        return {}
    return answer


def queues(context: click.Context, parameter: click.Parameter, typed: str) -> list[CompletionItem]:
    found = _ask_daemon(context, "queues").get("queues", ())
    return [CompletionItem(one["name"], help=one["status"]) for one in found if one["name"].startswith(typed)]


def jobs(action: str | None = None) -> Completer:
    """Return a completer for the numbers of the latest jobs that allow `action`."""

    def complete(context: click.Context, parameter: click.Parameter, typed: str) -> list[CompletionItem]:
        return [
            CompletionItem(str(job["id"]), help=job["name"])
            for job in _ask_daemon(context, "jobs", limit=200).get("jobs", ())
            if str(job["id"]).startswith(typed) and action in (None, *job["actions"])
        ]

    return complete


def options(context: click.Context, parameter: click.Parameter, typed: str) -> list[CompletionItem]:
    names = [context.params.get("queue") or "", *(one.value for one in queues(context, parameter, ""))]
    queue = next(filter(None, names), None)
    listed = _ask_daemon(context, "queues", queue).get("options", ()) if queue else ()
    words = (f"{option['name']}={value}" for option in listed for value in option["choices"] or [""])
    return [CompletionItem(word) for word in words if word.startswith(typed)]
