"""Follow a job to its end at CUPS or an IPP printer, both of which keep jobs of their own."""

import asyncio
import re
import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from spooler.base.files import one_line
from spooler.errors import PrinterError, PrinterUnavailableError, SpoolerError
from spooler.ipp.codes import JobState, PrinterState, Status
from spooler.printers.device import (
    STALLED,
    Attempt,
    CancelledAtPrinterError,
    Device,
    OutcomeUnknownError,
    PrinterStatus,
)
from spooler.printers.supplies import supplies_of

STALLED_AFTER = 10.0
STATUS_ATTRIBUTES = ["printer-state", "printer-state-reasons", "printer-state-message"]
JOB_ATTRIBUTES = [
    "job-id",
    "job-state",
    "job-state-reasons",
    "job-state-message",
    "job-printer-state-message",
    "job-impressions-completed",
]
# Client errors that are about the printer or our rights, and would fail the next job just the same.
NOT_THE_JOB = {
    Status.FORBIDDEN: "not-authorized",
    Status.NOT_AUTHENTICATED: "not-authorized",
    Status.NOT_AUTHORIZED: "not-authorized",
    Status.NOT_POSSIBLE: "other",
    Status.TIMEOUT: "timed-out",
    Status.NOT_FOUND: "offline",
    Status.GONE: "offline",
    Status.BUSY: "busy",
    Status.NOT_ACCEPTING_JOBS: "paused",
}
# Values of job-state-reasons, without the `job-` that some printers drop (RFC 8011, 5.3.8; PWG 5100.7).
FAULTS = re.compile(
    r"(document|compression)-(.+-)?error|unsupported-(compression|document-format)"
    r"|(job-)?(completed-with-errors|aborted-by-system)|submission-interrupted"
)
REMARKS = re.compile(r"(job-)?completed-with-warnings|(warnings|errors)-detected")
CANCELLATIONS = re.compile(r"(job-)?cancell?ed-(by|at)-.+")
Attributes = Mapping[str, list[Any]]


@dataclass(frozen=True)
class RemoteJob:
    """The state of our job as CUPS or the printer reports it."""

    state: int
    reasons: tuple[str, ...]
    message: str
    impressions: int

    @classmethod
    def of(cls, attributes: Attributes) -> "RemoteJob":
        said = [*attributes.get("job-state-message", []), *attributes.get("job-printer-state-message", [])]
        reasons = _keywords(attributes.get("job-state-reasons", []))
        message = next((one_line(str(text)) for text in said if text), ", ".join(reasons))
        state = _number(attributes, "job-state") or JobState.PENDING
        return cls(state, reasons, message, _number(attributes, "job-impressions-completed"))

    def _reasons(self, kind: re.Pattern[str]) -> tuple[str, ...]:
        return tuple(filter(kind.fullmatch, self.reasons))

    @property
    def faults(self) -> tuple[str, ...]:
        """The reasons which say that the job did not print as sent. They count whatever its state is."""
        return self._reasons(FAULTS)

    @property
    def remarks(self) -> tuple[str, ...]:
        return self._reasons(REMARKS)

    @property
    def cancelled(self) -> bool:
        """Whether someone has cancelled the job, which may not have stopped yet."""
        return bool(self._reasons(CANCELLATIONS))

    @property
    def printed(self) -> bool:
        return self.state == JobState.COMPLETED and not self.faults and not self.cancelled


def _number(attributes: Attributes, name: str) -> int:
    return next((value for value in attributes.get(name, []) if isinstance(value, int)), 0)


def _keywords(values: list[Any]) -> tuple[str, ...]:
    return tuple(
        one_line(str(value)).lower() for value in values[:20] if value and str(value).lower() != "none"
    )


def status_of(attributes: Attributes) -> PrinterStatus:
    reasons = _keywords(attributes.get("printer-state-reasons", []))
    stopped = PrinterState.STOPPED in attributes.get("printer-state", [])
    said = one_line(str(next(iter(attributes.get("printer-state-message", [])), "")))
    return PrinterStatus(reasons, said if reasons or stopped else "", stopped, supplies_of(attributes))


def refusal(printer: object, status: int, text: str) -> SpoolerError:
    """Turn an IPP status into an error, whose class says whether trying again can help."""
    text = one_line(text) or f"IPP status {status:#06x}"
    if status in NOT_THE_JOB:
        return PrinterUnavailableError(f"{printer} takes no job: {text}", NOT_THE_JOB[Status(status)])
    if Status.BAD_REQUEST <= status < Status.INTERNAL_ERROR or status == Status.JOB_CANCELED:
        return PrinterError(f"{printer} refused the job: {text}")
    return PrinterUnavailableError(f"{printer} cannot take the job now: {text}")


class RemoteDevice(Device):
    """The base of the devices that keep jobs of their own.

    It notes the fact `id`, the printer's number for the job, and `outage` once the printer has been away.
    """

    @abstractmethod
    async def _look(self, attempt: Attempt) -> RemoteJob | None:
        """Fetch the job `id`. Return None if the printer does not know it or has reused its number."""

    @abstractmethod
    async def _cancel(self, attempt: Attempt) -> None: ...

    @contextmanager
    def _uploading(self, attempt: Attempt) -> Iterator[Callable[[], None]]:
        """Show why an upload stands still. Gives the function by which any thread says that it moves."""
        moved = threading.Event()

        async def watch() -> None:
            while True:
                moved.clear()
                await asyncio.sleep(STALLED_AFTER)
                attempt.show(PrinterStatus() if moved.is_set() else STALLED)
                with suppress(SpoolerError):
                    if not moved.is_set() and (status := await self.status()).reasons:
                        attempt.show(status)

        watching = asyncio.create_task(watch())
        try:
            yield moved.set
        finally:
            watching.cancel()

    async def _found(self, attempt: Attempt) -> RemoteJob | None:
        try:
            return await self._look(attempt)
        except PrinterUnavailableError:
            if not attempt.facts.get("outage"):
                await attempt.note(outage=True)
            raise

    async def _follow(self, attempt: Attempt) -> None:
        began = asked = time.monotonic()
        cancelled = False
        while job := await self._found(attempt):
            cancelled = cancelled or job.cancelled
            if job.state == JobState.CANCELED and (cancelled or not job.faults):
                raise CancelledAtPrinterError
            await self._check_faults(job, attempt)
            if job.state == JobState.COMPLETED:
                if cancelled:
                    raise CancelledAtPrinterError
                if job.remarks:
                    attempt.warn(f"The printer said: {job.message}")
                return
            if self._has_failed(job):
                await self._cancel(attempt)
                raise PrinterError(f"{self.address} gave up the job: {job.message}")
            if time.monotonic() - asked > 1:
                held = PrinterStatus(("other-report",), f"the job is held at {self.address}")
                attempt.show(held if job.state == JobState.PENDING_HELD else await self.status())
                asked = time.monotonic()
            await asyncio.sleep(min(0.01 + (time.monotonic() - began) / 4, 0.5))
        if cancelled:
            raise CancelledAtPrinterError
        if attempt.facts.get("outage"):
            raise OutcomeUnknownError("the printer was away and no longer knows the job")
        attempt.warn("The printer took the job but keeps no record of how it ended.")

    async def _check_faults(self, job: RemoteJob, attempt: Attempt) -> None:
        """Act on the faults that a printer reports for the job.

        HP's printers name a fault while the job is still processing, and may then call it completed.
        """
        if not job.faults:
            return
        if job.state < JobState.CANCELED:
            with suppress(SpoolerError):
                await self._cancel(attempt)
        unsaid = [fault for fault in job.faults if fault not in job.message]
        raise PrinterError(f"{self.address} gave up the job: {', '.join([job.message, *unsaid])}")

    def _has_failed(self, job: RemoteJob) -> bool:
        return job.state == JobState.ABORTED
