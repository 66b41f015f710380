"""`spooler jobs`, and the commands that steer a job."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import click

from spooler.cli import completion
from spooler.cli.common import echo_json, examples, job_options, say, steer, wants_json, with_daemon
from spooler.cli.progress import is_converting

if TYPE_CHECKING:
    from spooler.cli.connection import Connection

STATES = ("pending", "held", "processing", "completed", "cancelled", "failed")


def job_number(text: str) -> int:
    """Read a job's number, also as the web page writes it, with a # in front."""
    digits = text.strip().removeprefix("#")
    if not (digits.isdecimal() and len(digits) <= 18):
        raise click.BadParameter(f"{text!r} is not a job's number")
    return int(digits)


def _numbers(action: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    complete = completion.jobs(action)
    return click.argument(
        "numbers", metavar="JOB...", nargs=-1, required=True, type=job_number, shell_complete=complete
    )


@click.command(
    epilog=examples("jobs", "jobs 42", "jobs --all -d office --search invoice", "jobs --state failed --json")
)
@click.argument("number", metavar="[JOB]", required=False, type=job_number, shell_complete=completion.jobs())
@click.option("-a", "--all", "everything", is_flag=True, help="Ended jobs too, newest first.")
@click.option("-d", "--queue", metavar="QUEUE", shell_complete=completion.queues, help="Only this queue's.")
@click.option(
    "--state", type=click.Choice(STATES, case_sensitive=False), multiple=True, help="Only in this state."
)
@click.option("--user", metavar="NAME", help="Only this user's.")
@click.option("--search", metavar="WORDS", help="Search all jobs by name, user and number.")
@click.option(
    "--limit", metavar="N", type=click.IntRange(1, 1000), default=50, help="At most this many. Default: 50."
)
@with_daemon
def jobs(
    daemon: "Connection",
    number: int | None,
    everything: bool,
    queue: str | None,
    state: tuple[str, ...],
    user: str | None,
    search: str | None,
    limit: int,
) -> None:
    """List the jobs that wait, or explain one job."""
    from spooler.cli.connection import path
    from spooler.cli.tables import local_time, show_table

    if number is not None:
        _show_job(daemon, number)
        return
    states = ",".join(state) or ("" if everything or search else "active")
    found = daemon.get(path("jobs", queue=queue, state=states, user=user, search=search, limit=limit))
    if queue and not found["total"]:
        daemon.get(path("queues", queue))  # a misspelt queue is not an empty one
    if wants_json():
        echo_json(found)
    elif not found["jobs"]:
        say(
            "No job is waiting. --all shows those that have ended."
            if states == "active"
            else "No job matches."
        )
    else:
        show_table(
            ("JOB", "QUEUE", "STATE", "USER", "RECEIVED", "NAME", "NOTE"),
            (
                (
                    job["id"],
                    job["queue"],
                    _state(job),
                    job["user"],
                    local_time(job["created"])[:-3],
                    job["name"],
                    job["message"],
                )
                for job in found["jobs"]
            ),
        )
        if found["total"] > limit:
            say(f"These are {limit} of {found['total']:,}. --limit shows more.", err=True)


def _state(job: dict[str, Any]) -> str:
    status, progress = str(job["status"]).lower(), job["progress"]
    return f"{status} {progress['done']}/{progress['total']}" if is_converting(job) else status


def _show_job(daemon: "Connection", number: int) -> None:
    from spooler.cli.connection import path
    from spooler.cli.tables import show_table

    job = daemon.get(path("jobs", number))
    report = daemon.get(path("jobs", number, "report")) if job["name"] else None
    if wants_json():
        echo_json(job | {"report": report})
    else:
        rows = [*_facts(job), *(_conversion(report) if report else ())]
        show_table(("", "STATE"), (row for row in rows if row[1]), headed=False)


def _facts(job: dict[str, Any]) -> Iterator[tuple[str, object]]:
    from spooler.cli.tables import local_time

    yield "Job", f"{job['id']} on {job['queue']}"
    yield "Name", job["name"]
    yield "State", _state(job)
    yield "Cause", job["message"]
    yield "Next step", job["advice"]
    damaged = job["error"] and job["error"]["cause"] == "DamagedDocumentError"
    if damaged and "retry" in job["actions"] and job["options"].get("damaged", "").lower() != "print":
        yield "Or", f"`spooler retry {job['id']} -o damaged=print` prints what there is."
    yield from (("Warning", warning) for warning in job["warnings"] or ())
    yield (
        "From",
        " ".join(filter(None, (job["user"], job["host"] and f"at {job['host']}", f"by {job['source']}"))),
    )
    for label, key in (("Received", "created"), ("Started", "started"), ("Ended", "finished")):
        yield label, local_time(job[key])
    yield (
        "Size",
        f"{job['size']:,} bytes" + f", {job['output_size']:,} for the printer" * bool(job["output_size"]),
    )
    yield "Sheets", job["sheets"]
    yield "Sides", job["impressions"]
    yield "In colour", job.get("color_impressions")
    yield "Options", " ".join(f"{name}={value}" for name, value in (job["options"] or {}).items())


def _conversion(report: dict[str, Any]) -> Iterator[tuple[str, object]]:
    from itertools import groupby

    for (route, reason), run in groupby(report["pages"], lambda page: (page["route"], page["reason"])):
        first, *rest = (page["page"] for page in run)
        yield f"Pages {first}-{rest[-1]}" if rest else f"Page {first}", route + f" ({reason})" * bool(reason)
    for one in report["substitutions"]:
        yield "Font", f"{one['font']} printed as {one['substitute']} ({one['reason']})"
    for font, letters in report["missing_glyphs"].items():
        yield "Font", f"{font} lacks {' '.join(letters[:100])}"


@click.command(epilog=examples("cancel 42", "cancel 42 43 44"))
@_numbers("cancel")
@with_daemon
def cancel(daemon: "Connection", numbers: tuple[int, ...]) -> None:
    """Cancel jobs, also at the printer."""
    steer(daemon, "jobs", numbers, "cancel")


@click.command(epilog=examples("hold 42"))
@_numbers("hold")
@with_daemon
def hold(daemon: "Connection", numbers: tuple[int, ...]) -> None:
    """Keep jobs from printing until they are released."""
    steer(daemon, "jobs", numbers, "hold")


_pin_option = job_options("job-password=PIN, for a job that has one.")


def _pin(arguments: tuple[str, ...]) -> dict[str, str]:
    from spooler.ticket.options import merge_options, split_arguments

    given = merge_options(*split_arguments(arguments))
    if not all(name.lower().startswith("job-password") for name in given):
        raise click.BadParameter("only job-password can be given here", param_hint="-o")
    return given


@click.command(epilog=examples("release 42", "release 42 -o job-password=1234", "release 42 -d upstairs"))
@_numbers("release")
@click.option("-d", "--queue", metavar="QUEUE", shell_complete=completion.queues, help="Print them there.")
@_pin_option
@with_daemon
def release(
    daemon: "Connection", numbers: tuple[int, ...], queue: str | None, arguments: tuple[str, ...]
) -> None:
    """Let held jobs print."""
    steer(daemon, "jobs", numbers, "release", **_pin(arguments), **({"queue": queue} if queue else {}))


@click.command(
    epilog=examples(
        "retry 42", "retry 42 -o rasterize=true", "retry 42 -o damaged=print", "retry 42 -o page-ranges=17-"
    )
)
@_numbers("retry")
@job_options("An option that prevails over the job's own.")
@with_daemon
def retry(daemon: "Connection", numbers: tuple[int, ...], arguments: tuple[str, ...]) -> None:
    """Print ended jobs again.

    A job that waits for its printer is tried at once.
    """
    from spooler.ticket.options import merge_options, split_arguments

    steer(daemon, "jobs", numbers, "retry", options=merge_options(*split_arguments(arguments)))


@click.command(epilog=examples("move 42 43 -d upstairs"))
@_numbers("move")
@click.option(
    "-d", "--queue", metavar="QUEUE", required=True, shell_complete=completion.queues, help="Where to."
)
@_pin_option
@with_daemon
def move(daemon: "Connection", numbers: tuple[int, ...], queue: str, arguments: tuple[str, ...]) -> None:
    """Move jobs to another queue.

    A held job stays held, and an ended job prints again.
    """
    steer(daemon, "jobs", numbers, "move", queue=queue, **_pin(arguments))
