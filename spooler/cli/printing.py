"""`spooler print`: send files to a queue, and wait for them if asked."""

import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from spooler.base.files import one_line
from spooler.cli import completion
from spooler.cli.common import Outcome, examples, job_options, say, with_daemon
from spooler.cli.progress import Bar, is_converting
from spooler.errors import DaemonUnavailableError, FileAccessError, JobStateError, OptionError, SpoolerError

if TYPE_CHECKING:
    from spooler.cli.connection import Connection

BLOCK = 256 * 1024
RESTART_TIME = 60  # seconds for which --wait keeps asking a daemon that does not answer
ENDED = ("completed", "cancelled", "failed")

queue_option = click.option(
    "-d",
    "--queue",
    metavar="QUEUE",
    envvar="SPOOLER_QUEUE",
    shell_complete=completion.queues,
    help="Default: SPOOLER_QUEUE, or the only queue.",
)


@click.command(
    "print",
    epilog=examples(
        "print report.pdf",
        "print *.pdf -d office -o sides=two-sided-long-edge -o copies=2",
        "print manual.pdf -d office -o booklet -o page-ranges=1-16 --wait",
        "print - -d labels -o job-name=Parcel < label.png",
    ),
)
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(readable=False, allow_dash=True)
)
@queue_option
@job_options("A job option, as for lp. `spooler queues QUEUE` lists them.")
@click.option("--hold", is_flag=True, help="Keep the jobs until they are released.")
@click.option("--wait", is_flag=True, help="Wait until the jobs end, and exit with 0 only if all printed.")
@with_daemon
def print_files(
    daemon: "Connection",
    files: tuple[str, ...],
    queue: str | None,
    arguments: tuple[str, ...],
    hold: bool,
    wait: bool,
) -> None:
    """Print files: PDF, text, pictures or raster.

    Each file becomes a job. "-" is standard input. If a file cannot be found, none is sent.
    """
    from spooler.ticket.options import merge_options, parse_options, split_arguments

    options = merge_options(*split_arguments(arguments), {"job-hold-until": "indefinite"} if hold else {})
    parse_options(options)
    for name in files:
        _require_readable(name)
    queue, outcome = chosen_queue(daemon, queue), Outcome("jobs")
    for name in files:
        try:
            job = _send(daemon, queue, name, options)
        except SpoolerError as error:
            outcome.fail(name, error, f"{name}: ")
            if isinstance(error, DaemonUnavailableError):
                break
            continue
        outcome.results.append(job)
        say(f"job {job['id']} on {queue}: {job['name']}{', held' * (job['state'] == 'held')}")
        for warning in job["warnings"]:
            say(f"spooler: {warning}", err=True)
        if not wait and job["state"] == "pending" and job["advice"]:
            say(f"spooler: {_why_waiting(job)}", err=True)
    if wait:
        outcome.results = [wait_and_report(daemon, job, outcome) for job in outcome.results]
    outcome.finish()


def chosen_queue(daemon: "Connection", named: str | None) -> str:
    """Return the named queue, or the only one. Among several none is guessed, as that could waste paper."""
    from spooler.cli.connection import path

    if named:
        return str(daemon.get(path("queues", named))["name"])
    names: list[str] = [queue["name"] for queue in daemon.get(path("queues"))["queues"]]
    if not names:
        raise OptionError("there is no queue yet")
    if len(names) != 1:
        error = OptionError(f"there are several queues: {', '.join(names)}")
        error.advice = "Choose one with -d QUEUE, or set SPOOLER_QUEUE."
        raise error
    return names[0]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FileAccessError(f"cannot read {name}: {error.strerror}") from None


def _require_readable(name: str) -> None:
    with _reading(name):
        # To open a pipe only to close it would end its writer.
        if name != "-" and not stat.S_ISFIFO(os.stat(name).st_mode):
            open(name, "rb").close()


def _send(daemon: "Connection", queue: str, name: str, options: dict[str, str]) -> dict[str, Any]:
    from urllib.parse import urlencode

    from spooler.cli.connection import path

    title = "standard input" if name == "-" else one_line(os.path.basename(name))
    with ExitStack() as opened, Bar(f"sending {title}") as bar:
        with _reading(name):
            file = sys.stdin.buffer if name == "-" else opened.enter_context(open(name, "rb"))
            if name == "-" or not file.seekable():
                file = _copy_to_file(file, opened)
            size = os.fstat(file.fileno()).st_size

        def blocks() -> Iterator[bytes]:
            with _reading(name):
                file.seek(0)
                while block := file.read(BLOCK):
                    yield block
                    bar(file.tell(), size)

        headers = {"Spooler-Options": urlencode({"document-name": title, **options}, errors="replace")}
        job: dict[str, Any] = daemon.call("POST", path("queues", queue, "jobs"), blocks, headers)
    return job


def _copy_to_file(pipe: BinaryIO, opened: ExitStack) -> BinaryIO:
    """Copy a pipe to a temporary file, so that the daemon does not take a slow writer for an idle client."""
    import shutil
    import tempfile

    copy = opened.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    shutil.copyfileobj(pipe, copy)
    copy.flush()
    return copy


def _why_waiting(job: dict[str, Any]) -> str:
    cause = f": {job['message'].rstrip('.')}" if job["message"] else ""
    return f"job {job['id']} is {job['status'].lower()}{cause}. {job['advice']}"


def wait_and_report(daemon: "Connection", job: dict[str, Any], outcome: Outcome) -> dict[str, Any]:
    from spooler.cli.connection import error_from

    told, number = set(job["warnings"]), job["id"]
    try:
        job = _poll_until_ended(daemon, job)
    except SpoolerError as error:
        outcome.fail(number, error, f"job {number}: ")
        return job
    for warning in job["warnings"]:
        if warning not in told:
            say(f"spooler: job {number}: {warning}", err=True)
    if job["error"]:
        outcome.fail(number, error_from(job["error"]), f"job {number} failed: ")
    elif job["state"] == "cancelled":
        outcome.fail(number, JobStateError(f"job {number} was cancelled"))
    else:
        say(f"job {number} printed: {job['sheets']} sheet{'' if job['sheets'] == 1 else 's'}")
    return job


def _poll_until_ended(daemon: "Connection", job: dict[str, Any]) -> dict[str, Any]:
    from spooler.cli.connection import path

    heard, delay, said = time.monotonic(), 0.01, set()
    acting = replace(daemon, user=job["user"])  # -o user= may have named another
    with Bar("") as bar:
        while True:
            try:
                job, heard = acting.get(path("jobs", job["id"])), time.monotonic()
            except DaemonUnavailableError:
                if time.monotonic() - heard > RESTART_TIME:
                    raise
            if job["state"] in ENDED:
                return job
            if job["advice"] and _why_waiting(job) not in said:
                bar.clear()
                say(f"spooler: {_why_waiting(job)}", err=True)
                said.add(_why_waiting(job))
            done, total = job["progress"]["done"], job["progress"]["total"]
            converting = is_converting(job)
            bar.label = f"job {job['id']}: " + (
                f"page {done} of {total}" if converting else job["status"].lower()
            )
            bar(done, total if converting else 0)
            time.sleep(delay := min(delay * 1.3, 0.3))
