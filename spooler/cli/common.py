"""The options that the commands share, and how they hand results to people and to scripts."""

import atexit
import functools
import gc
import os
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import click

from spooler.base.files import one_line
from spooler.cli import completion
from spooler.errors import DaemonUnavailableError, SpoolerError

if TYPE_CHECKING:
    from spooler.cli.connection import Connection

WANTS_JSON = "spooler.json"

json_option = click.option(
    "--json",
    is_flag=True,
    expose_value=False,
    callback=lambda context, _, value: context.meta.update({WANTS_JSON: value}),
    help="Write the result, or the error, as JSON.",
)


def for_one_job() -> None:
    """Tune a process that converts one document and exits, by skipping work that pays only in a long run."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # else numpy starts a spinning thread on each core
    gc.set_threshold(200_000)  # imports make many objects, and no garbage
    atexit.register(gc.freeze)  # nothing need be collected on the way out


def examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "".join(f"  spooler {line}\n" for line in lines)


def job_options(help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    complete = completion.options
    return click.option(
        "-o", "--option", "arguments", metavar="NAME=VALUE", multiple=True, shell_complete=complete, help=help
    )


def daemon_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --json, and the options --server and --config that find the daemon."""
    config = click.option("--config", type=click.Path(readable=False), help="The configuration file.")
    server = click.option(
        "--server", metavar="URL", help="The daemon's address. Default: from the configuration."
    )
    return json_option(server(config(command)))


def with_daemon(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --json, the options that find the daemon, and the daemon as its first argument."""

    @daemon_options
    @functools.wraps(command)
    def connected(server: str | None, config: str | None, **parameters: Any) -> None:
        from spooler.cli.connection import Connection

        command(Connection.find(server, config), **parameters)

    return connected


def wants_json() -> bool:
    return bool(click.get_current_context().meta.get(WANTS_JSON))


def echo_json(value: object) -> None:
    import json

    click.echo(json.dumps(value, indent=2))


def say(text: str, *, err: bool = False) -> None:
    """Print a line for people, without control characters. Under --json, only standard error gets any."""

    if err or not wants_json():
        encoding = (sys.stderr if err else sys.stdout).encoding or "utf-8"
        click.echo(one_line(text, 4000).encode(encoding, "replace").decode(encoding), err=err)


def error_fields(error: SpoolerError) -> dict[str, Any]:
    """Return the fields by which --json reports an error."""
    return {
        "cause": type(error).__name__,
        "message": str(error),
        "advice": error.advice,
        "exit_code": error.exit_code,
    }


class Outcome:
    """Collects the results and errors of a command that is given several files, jobs or queues.

    Such a command goes on after one of them fails.
    """

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self.results: list[dict[str, Any]] = []
        self._errors: list[dict[str, Any]] = []

    def fail(self, subject: str | int, error: SpoolerError, prefix: str = "") -> None:
        self._errors.append({"subject": subject, **error_fields(error)})
        say(f"spooler: {prefix}{error}", err=True)
        say(error.advice, err=True)

    def finish(self) -> None:
        """Exit with the code of the first error."""
        if wants_json():
            echo_json({self._kind: self.results, "errors": self._errors})
        if self._errors:
            click.get_current_context().exit(self._errors[0]["exit_code"])


def steer(
    daemon: "Connection", kind: str, subjects: Iterable[str | int], action: str, **body: object
) -> None:
    """Ask the daemon for one action, such as cancel or pause, on each of the given jobs or queues."""
    from spooler.cli.connection import path

    outcome = Outcome(kind)
    for subject in dict.fromkeys(subjects):
        try:
            result = daemon.post(path(kind, subject, action), **body)
        except SpoolerError as error:
            outcome.fail(subject, error)
            if isinstance(error, DaemonUnavailableError):
                break
        else:
            outcome.results.append(result)
            name = f"job {subject} on {result['queue']}" if kind == "jobs" else f"queue {subject}"
            say(f"{name}: {result['status'].lower()}")
    outcome.finish()
