"""A job's attributes (RFC 8011, 5.3)."""

import time
from collections.abc import Callable, Collection
from datetime import UTC, datetime
from typing import Any

from spooler import errors
from spooler.base.files import one_line
from spooler.intake.ipp.call import Call
from spooler.intake.ipp.template import LARGEST, job_template
from spooler.ipp.codes import GroupTag, JobState, Tag
from spooler.ipp.message import Group, attribute
from spooler.queue.job import CANCELLED_AT_PRINTER, Job, State
from spooler.ticket.options import parse_options

STATES = {
    State.PENDING: JobState.PENDING,
    State.HELD: JobState.PENDING_HELD,
    State.PROCESSING: JobState.PROCESSING,
    State.COMPLETED: JobState.COMPLETED,
    State.CANCELLED: JobState.CANCELED,
    State.FAILED: JobState.ABORTED,
}
FAILURES = {
    errors.DamagedDocumentError.__name__: "document-format-error",
    errors.EmptyDocumentError.__name__: "document-format-error",
    errors.UnsupportedFormatError.__name__: "unsupported-document-format",
    errors.PasswordError.__name__: "document-password-error",
    errors.ConversionError.__name__: "document-unprintable-error",
    errors.LimitError.__name__: "document-unprintable-error",
    errors.OptionError.__name__: "unsupported-attributes-or-values",
    errors.PrinterError.__name__: "errors-detected",
}
STAGES = {"converting": "job-transforming", "sending": "job-outgoing"}
# These attributes are shown only to the job's owner and the administrator.
PRIVATE = ("job-name", "job-originating-user-name", "job-originating-host-name", "job-state-message")


def up_time(moment: float | None) -> int | None:
    """Convert a time to IPP's up-time. Ours counts from 1970, to hold across restarts (RFC 8011, 5.4.29)."""
    return None if moment is None else min(int(moment), LARGEST)


def date_time(moment: float | None) -> datetime | None:
    return None if moment is None else datetime.fromtimestamp(moment, UTC)


def _is_stopped(call: Call, job: Job) -> bool:
    return job.queue not in call.service.config.queues or call.service.queue(job.queue).state == "stopped"


def _state(call: Call, job: Job) -> JobState:
    if job.state is State.PROCESSING and _is_stopped(call, job):
        return JobState.PROCESSING_STOPPED
    return STATES[job.state]


def _reasons(call: Call, job: Job) -> list[str]:
    match job.state:
        case State.COMPLETED:
            return ["job-completed-with-warnings" if job.warnings else "job-completed-successfully"]
        case State.CANCELLED:
            return [
                "job-canceled-at-device" if job.message == CANCELLED_AT_PRINTER else "job-canceled-by-user"
            ]
        case State.FAILED:
            cause = FAILURES.get(job.failure.cause) if job.failure else None
            return [cause, "aborted-by-system"] if cause else ["aborted-by-system"]
    applying = {
        "job-incoming": job.incoming,
        "job-hold-until-specified": job.state is State.HELD and not job.has_pin,
        "job-password-wait": job.state is State.HELD and job.has_pin,
        STAGES.get(job.stage, "job-printing"): job.state is State.PROCESSING,
        "printer-stopped": _is_stopped(call, job),
    }
    return [reason for reason, applies in applying.items() if applies] or ["none"]


def _message(job: Job) -> str:
    told = f"{job.failure.message}. {job.failure.advice}" if job.failure else job.message
    return one_line(told or " ".join(job.warnings), 1023)


def _of_one_copy(job: Job) -> int | None:
    """Return job-impressions, which unlike the other counts leaves copies out (RFC 8011, 5.3.17.2)."""
    return min(job.impressions // parse_options(job.options).copies, LARGEST) if job.impressions else None


def _done(job: Job, count: int) -> int:
    return min(count, LARGEST) if job.state is State.COMPLETED else 0


# Each attribute's value is worked out only if it is asked for. None is the value `no-value`.
DESCRIPTION: dict[str, tuple[int, Callable[[Call, Job], Any]]] = {
    "job-id": (Tag.INTEGER, lambda call, job: job.id),
    "job-uri": (Tag.URI, lambda call, job: f"{call.printer_uri(job.queue)}/{job.id}"),
    "job-uuid": (Tag.URI, lambda call, job: f"urn:uuid:{job.uuid}"),
    "job-printer-uri": (Tag.URI, lambda call, job: call.printer_uri(job.queue)),
    "job-more-info": (Tag.URI, lambda call, job: call.web_uri(f"/jobs/{job.id}")),
    "job-name": (Tag.NAME, lambda call, job: job.name),
    "job-originating-user-name": (Tag.NAME, lambda call, job: job.user),
    "job-originating-host-name": (Tag.NAME, lambda call, job: job.host or "localhost"),
    "job-state": (Tag.ENUM, _state),
    "job-state-reasons": (Tag.KEYWORD, _reasons),
    "job-state-message": (Tag.TEXT, lambda call, job: _message(job)),
    "number-of-documents": (Tag.INTEGER, lambda call, job: len(job.documents)),
    "job-k-octets": (Tag.INTEGER, lambda call, job: min(-(-job.size // 1024), LARGEST)),
    "job-impressions": (Tag.INTEGER, lambda call, job: _of_one_copy(job)),
    "job-impressions-completed": (Tag.INTEGER, lambda call, job: _done(job, job.impressions)),
    "job-media-sheets": (Tag.INTEGER, lambda call, job: min(job.sheets, LARGEST) or None),
    "job-media-sheets-completed": (Tag.INTEGER, lambda call, job: _done(job, job.sheets)),
    "job-printer-up-time": (Tag.INTEGER, lambda call, job: up_time(time.time())),
    "time-at-creation": (Tag.INTEGER, lambda call, job: up_time(job.created)),
    "time-at-processing": (Tag.INTEGER, lambda call, job: up_time(job.started)),
    "time-at-completed": (Tag.INTEGER, lambda call, job: up_time(job.finished)),
    "date-time-at-creation": (Tag.DATE_TIME, lambda call, job: date_time(job.created)),
    "date-time-at-processing": (Tag.DATE_TIME, lambda call, job: date_time(job.started)),
    "date-time-at-completed": (Tag.DATE_TIME, lambda call, job: date_time(job.finished)),
    "attributes-charset": (Tag.CHARSET, lambda call, job: "utf-8"),
    "attributes-natural-language": (Tag.LANGUAGE, lambda call, job: "en"),
}


def job_group(call: Call, job: Job, requested: Collection[str]) -> Group:
    group, trusted = Group(GroupTag.JOB), call.client.may_touch(job)
    everything = "all" in requested or "job-description" in requested
    for name, (tag, read) in DESCRIPTION.items():
        if (everything or name in requested) and (trusted or name not in PRIVATE):
            value = read(call, job)
            values = value if isinstance(value, list) else [] if value is None else [value]
            group.attributes.append(attribute(name, tag, *values))
    if trusted and any(name not in DESCRIPTION for name in requested):
        hold = attribute(
            "job-hold-until", Tag.KEYWORD, "indefinite" if job.state is State.HELD else "no-hold"
        )
        everything = "all" in requested or "job-template" in requested
        template = (*job_template(job.options), hold)
        group.attributes += [one for one in template if everything or one.name in requested]
    return group
