"""`spooler add`, `remove`, `discover` and `test-page`: the commands that set up printers."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spooler.cli import completion
from spooler.cli.common import (
    Outcome,
    daemon_options,
    echo_json,
    examples,
    job_options,
    json_option,
    say,
    wants_json,
    with_daemon,
)
from spooler.cli.printing import chosen_queue, queue_option, wait_and_report
from spooler.errors import DaemonUnavailableError, FileAccessError, OptionError, SpoolerError

if TYPE_CHECKING:
    from spooler.cli.connection import Connection
    from spooler.config.model import Config

LARGEST_PPD = 1 << 25


def _readable_config(named: str | None) -> "Config | None":
    """Load the configuration that `serve` would use. Return None if the system's is closed to this user."""
    from spooler.config.default import default_config
    from spooler.config.loading import SEARCHED, find_config, load_config

    file = find_config(Path(named) if named else None)
    if file == SEARCHED[-1] and not os.access(file, os.R_OK):
        return None
    return load_config(file) if file else default_config(Path.cwd())


def _local_config(server: str | None, named: str | None) -> "Config | None":
    """Return the configuration if this user can write to its state folder. Otherwise the daemon is asked."""
    if server or (not named and os.environ.get("SPOOLER_SERVER")):
        return None
    config = _readable_config(named)
    if config is None or (config.source is None and not config.state_dir.exists() and _daemon_answers()):
        return None  # that daemon was started in another folder
    nearest = next(path for path in (config.state_dir, *config.state_dir.parents) if os.path.exists(path))
    return config if os.access(nearest, os.W_OK | os.X_OK) else None


def _daemon_answers() -> bool:
    from spooler.cli.connection import Connection, path

    try:
        return bool(Connection(may_prompt=False).get(path("queues")))
    except SpoolerError:
        return False


def _tell_daemon(daemon: "Connection", took_effect: Callable[[list[str]], bool]) -> str | None:
    """Have the daemon take up the change in its state folder. Return the reason if it has not."""
    from spooler.cli.connection import path

    try:
        if took_effect(daemon.post(path("printers", "reload"))["added"]):
            return None
    except DaemonUnavailableError:
        return "The daemon is not running. The change takes effect when it starts."
    except SpoolerError as error:
        return f"The daemon has not taken up the change ({error}). Restart it."
    return f"The daemon at {daemon} has not taken up the change. It may run with another configuration."


def _ppd_from(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            return stream.read(LARGEST_PPD)
    except OSError as error:
        raise FileAccessError(f"cannot read {file}: {error.strerror}") from None


@click.command(
    epilog=examples(
        "add office 192.168.1.20",
        "add office ipp://printer.example/ipp/print -o sides=two-sided-long-edge",
        'add old socket://192.168.1.21 --model "HP LaserJet 4250"',
        "add labels socket://192.168.1.22 --ppd zebra.ppd",
    )
)
@click.argument("name")
@click.argument("uri")
@click.option("--ppd", type=click.Path(path_type=Path, readable=False), help="The printer's PPD, to copy.")
@click.option("--model", default="", help="Use the installed driver for this make and model.")
@job_options("A default for the queue's jobs, as for lp.")
@click.option("--description", default="", help="Shown to people and to clients.")
@click.option("--location", default="", help="Default: what the printer says.")
@click.option("--shared", is_flag=True, help="Announce the queue by DNS-SD.")
@click.option("--drop-folder", type=click.Path(path_type=Path), help="Print the files that are put here.")
@daemon_options
def add(
    name: str,
    uri: str,
    ppd: Path | None,
    model: str,
    arguments: tuple[str, ...],
    drop_folder: Path | None,
    server: str | None,
    config: str | None,
    **keys: Any,
) -> None:
    """Add a printer as the queue NAME.

    URI is its address, its host name, or the name that `spooler discover` lists. The printer is asked what
    it is, and a driver is chosen if it needs one. The configuration file is not changed.
    """
    import asyncio

    from spooler.cli.connection import Connection, path
    from spooler.setup.probing import plan_for
    from spooler.setup.queues import NewQueue, add_queue, require_free
    from spooler.ticket.options import merge_options, split_arguments

    if ppd and model:
        raise click.UsageError("give --ppd or --model, not both")
    options = merge_options(*split_arguments(arguments))
    daemon, delay = Connection.find(server, config), None
    if local := _local_config(server, config):
        require_free(local, name)
        plan = asyncio.run(plan_for(uri, model=model, ppd=_ppd_from(ppd) if ppd else None, base=Path.cwd()))
        folder = drop_folder.absolute() if drop_folder else None
        added = add_queue(local, NewQueue(name, options, drop_folder=folder, **keys), plan)
        delay = _tell_daemon(daemon, lambda names: name in names)
    elif ppd or drop_folder:
        raise OptionError("--ppd and --drop-folder need write access to the daemon's state folder")
    else:
        added = daemon.post(path("queues"), name=name, uri=uri, model=model, options=options, **keys)
    say(f"added {name}: {added['model'] or 'a printer'} at {added['printer']}")
    say(added["explanation"])
    for warning in added["warnings"]:
        say(f"spooler: {warning}", err=True)
    say(delay or f"Try it: spooler test-page -d {name}")
    if wants_json():
        echo_json(added | {"served": not delay})


@click.command(epilog=examples("remove office"))
@click.argument("name", shell_complete=completion.queues)
@daemon_options
def remove(name: str, server: str | None, config: str | None) -> None:
    """Remove a queue that was added.

    Its jobs that have not printed wait until they are moved or cancelled.
    """
    from spooler.cli.connection import Connection, path
    from spooler.setup.queues import remove_queue

    daemon, delay = Connection.find(server, config), None
    if local := _local_config(server, config):
        remove_queue(local, name)
        delay = _tell_daemon(daemon, lambda names: name not in names)
        waiting = None if delay else daemon.get(path("jobs", queue=name, state="active"))["total"]
    else:
        waiting = daemon.call("DELETE", path("queues", name))["waiting"]
    say(f"removed {name}")
    if delay or waiting:
        say(delay or f"Its jobs that have not printed ({waiting}) wait until you move or cancel them.")
    if wants_json():
        echo_json({"name": name, "waiting": waiting})


@click.command(epilog=examples("discover", "discover --timeout 10 --json"))
@click.option("--timeout", type=click.FloatRange(0, 600), default=3, help="Seconds to listen. Default: 3.")
@click.option("--config", type=click.Path(readable=False), help="The configuration file.")
@json_option
def discover(timeout: float, config: str | None) -> None:
    """List the printers on the network and in CUPS.

    These are the printers that announce themselves by DNS-SD. No daemon is needed.
    """
    import asyncio

    from spooler.cli.tables import show_table
    from spooler.config.model import Config
    from spooler.setup import discovery

    printers = asyncio.run(discovery.discover(_readable_config(config) or Config(), timeout))
    if wants_json():
        echo_json({"printers": printers})
    elif printers:
        columns = ("name", "uri", "model", "location", "queue")
        show_table([key.upper() for key in columns], ([each[key] for key in columns] for each in printers))
    else:
        say("No printer was found. If you know its address: spooler add NAME HOST")


@click.command("test-page", epilog=examples("test-page -d office", "test-page -d office -o media=A3 --wait"))
@queue_option
@job_options("A job option, such as the paper or the tray to try.")
@click.option("--wait", is_flag=True, help="Wait until the job ends, and exit with 0 only if it printed.")
@with_daemon
def test_page(daemon: "Connection", queue: str | None, arguments: tuple[str, ...], wait: bool) -> None:
    """Print a test page.

    It is one sheet that shows the margins, colours and fonts, and what is known of the printer.
    """
    from spooler.cli.connection import path
    from spooler.ticket.options import merge_options, split_arguments

    options, outcome = merge_options(*split_arguments(arguments)), Outcome("jobs")
    job = daemon.post(path("queues", chosen_queue(daemon, queue), "test-page"), options=options)
    say(f"job {job['id']} on {job['queue']}: {job['name']}")
    outcome.results.append(wait_and_report(daemon, job, outcome) if wait else job)
    outcome.finish()
