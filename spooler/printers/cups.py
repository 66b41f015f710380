"""Deliver to a `cups:` printer through pycups. Its calls block, and a connection belongs to one thread."""

import asyncio
import os
import tempfile
import threading
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

from spooler.base.files import one_line
from spooler.base.threads import SerialThread
from spooler.errors import ConfigurationError, PrinterError, PrinterUnavailableError
from spooler.ipp.codes import JobState, Status
from spooler.model.profile import Profile
from spooler.printers import resends
from spooler.printers.address import Address
from spooler.printers.backchannel import SAID
from spooler.printers.device import Attempt, Output, PrinterStatus, unknown_format
from spooler.printers.handover import for_cups
from spooler.printers.ppd import profile_from_ppd
from spooler.printers.remote import (
    JOB_ATTRIBUTES,
    STATUS_ATTRIBUTES,
    Attributes,
    RemoteDevice,
    RemoteJob,
    refusal,
    status_of,
)
from spooler.printers.supplies import MARKER_ATTRIBUTES
from spooler.ticket.options import JobOptions

try:
    import cups
except ImportError:
    cups = None

T = TypeVar("T")
TOKEN = "spooler-token"  # CUPS keeps an attribute that it does not know, and shows it to anyone
ANSWER_TIME = 20
TEXTS = {Status.NOT_FOUND: "the queue does not exist in CUPS"}  # where pycups gives only a keyword
BLOCK = 256 * 1024
# A finished job's type, to the one under which CUPS gives it to our filter spooler-monitor first.
MONITORED = {
    "application/vnd.cups-postscript": "application/vnd.spooler-postscript",
    "application/vnd.cups-raster": "application/vnd.spooler-cups-raster",
    "image/pwg-raster": "application/vnd.spooler-pwg-raster",
    "image/urf": "application/vnd.spooler-urf",
}
NEVER_PRINTED = "application/vnd.cups-ppd"  # only a queue without filters claims to take this type
LEASE = 3600  # seconds for which CUPS keeps a subscription that we fail to cancel
# What CUPS's backends say while they wait for a printer. It stays with a job that then prints well.
WHILE_CONNECTING = ("The printer is in use", "The printer is unreachable", "The printer may not exist")


@dataclass(frozen=True)
class Filters:
    """What a CUPS queue does with a finished job."""

    raw: bool  # it runs no filter at all
    monitored: frozenset[str]  # the values of MONITORED that it takes


def local_printers() -> list[str]:
    """List the queues of the CUPS server that libcups would use, if there is one."""
    try:
        return sorted(cups.Connection().getPrinters()) if cups else []
    except (RuntimeError, cups.IPPError, cups.HTTPError):
        return []


def _never_prompt() -> None:
    """libcups asks for a password on the terminal, and gives up by itself where there is none.

    pycups' callback is used only then, because it walks its list of connections without a lock.
    """
    with suppress(OSError), open("/dev/tty", "rb"):
        cups.setPasswordCB(lambda prompt: "")


def _lists(attributes: dict[str, Any]) -> Attributes:
    return {name: value if isinstance(value, list) else [value] for name, value in attributes.items()}


class CupsDevice(RemoteDevice):
    """A job is created on hold, and released only once its number is noted and its data is whole.

    So a job that we lose track of never prints, not even when CUPS takes a cut-off upload for a whole one.

    Its further facts are `released`, `subscription` (to the queue's events), `began` (when CUPS last began
    to send the job) and `fell_back` (the `began` of the last try that was seen to break off).
    """

    hand_over = staticmethod(for_cups)

    def __init__(self, address: Address, state_dir: Path) -> None:
        if cups is None:
            raise ConfigurationError(
                f"{address} needs pycups: install libcups2-dev, then run pip install pycups"
            )
        super().__init__(address, state_dir)
        self._name = address.path
        # Questions have a thread of their own, so that they are answered during a long upload.
        self._jobs, self._questions = SerialThread("cups-jobs"), SerialThread("cups-questions")
        self._local = threading.local()
        self._described: tuple[bytes, Profile] | None = None

    def postscript_options(self, given: Mapping[str, str], options: JobOptions) -> dict[str, str]:
        """Leave all options, copies among them, to the pstops filter of CUPS."""
        told = {**given, **options.extra, "copies": str(options.copies)}
        return {name: text for name, text in told.items() if name != "document-format" and name[:1] != "*"}

    def _connected(self, user: str, function: Callable[..., T], *arguments: Any) -> T:
        try:
            if getattr(self._local, "connection", None) is None:
                _never_prompt()
                self._local.connection = cups.Connection()
            if user:
                cups.setUser(user)  # for this thread alone
            return function(self._local.connection, *arguments)
        except cups.IPPError as error:
            self._local.connection = None
            status, text = error.args
            raise refusal(self.address, status, TEXTS.get(status, str(text))) from None
        except (RuntimeError, cups.HTTPError, OSError) as error:
            self._local.connection = None
            raise PrinterUnavailableError(f"CUPS at {cups.getServer()} does not answer: {error}") from None

    async def _ask(self, function: Callable[..., T]) -> T:
        return await self._promptly(self._questions.run(self._connected, "", function))

    async def _promptly(self, answer: Awaitable[T]) -> T:
        try:
            async with asyncio.timeout(ANSWER_TIME):
                return await answer
        except TimeoutError:
            raise PrinterUnavailableError(f"CUPS does not answer for {self.address}", "timed-out") from None

    async def _act(self, attempt: Attempt, function: Callable[..., T], *arguments: Any) -> T:
        return await self._jobs.run(self._connected, attempt.user, function, *arguments)

    def _attributes(self, connection: Any, *names: str) -> Attributes:
        return _lists(connection.getPrinterAttributes(self._name, requested_attributes=list(names)))

    async def attributes(self, *names: str) -> Attributes:
        """Fetch attributes of the CUPS queue, such as device-uri."""
        return await self._ask(lambda connection: self._attributes(connection, *names))

    async def filters(self) -> Filters:
        return await self._ask(lambda connection: self._filters(connection, self._name))

    def _filters(self, connection: Any, queue: str) -> Filters:
        """Find out which filters a CUPS queue runs. A class claims every type, so its members are asked."""
        names = ["document-format-supported", "member-names"]
        told = _lists(connection.getPrinterAttributes(queue, requested_attributes=names))
        if members := [self._filters(connection, name) for name in told.get("member-names", ())]:
            shared = frozenset.intersection(*(member.monitored for member in members))
            return Filters(any(member.raw for member in members), shared)
        types = frozenset(told.get("document-format-supported", ()))
        raw = NEVER_PRINTED in types
        return Filters(raw, frozenset() if raw else types & set(MONITORED.values()))

    async def status(self) -> PrinterStatus:
        # CUPS makes media-ready up from its own settings, so only the markers are the printer's word.
        return status_of(await self.attributes(*STATUS_ATTRIBUTES, *MARKER_ATTRIBUTES))

    async def describe(self) -> Profile:
        return await self._ask(self._describe)

    def _describe(self, connection: Any) -> Profile:
        # Asked first, since a missing queue would look like one without a PPD.
        [sheets] = self._attributes(connection, "job-sheets-default").get("job-sheets-default", [("", "")])
        before, after = (None if kind in ("", "none") else "standard" for kind in sheets)
        self.banners = (before, after) if before or after else None
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "ppd")
            status, _, _ = connection.getPPD3(self._name, 0, os.fspath(path))
            if status == cups.HTTP_NOT_FOUND:
                # Such a queue claims every format, and passes on whatever it gets.
                if self.configured_format is None:
                    raise unknown_format("the CUPS queue has no PPD")
                return Profile()
            if status != cups.HTTP_OK:
                raise RuntimeError(f"HTTP status {status} for the PPD of {self._name}")
            ppd = path.read_bytes()
        if not self._described or self._described[0] != ppd:
            self._described = ppd, profile_from_ppd(ppd)
        return self._described[1]

    async def send(self, output: Output, attempt: Attempt) -> None:
        if "hold-new-jobs" in (await self.status()).reasons:  # which our release would override
            raise PrinterUnavailableError(f"{self.address} is holding new jobs", "hold-new-jobs")
        filters = await self.filters()
        if filters.raw and output.format == "application/vnd.cups-raster":
            await self._require_driver()
        if (kind := MONITORED.get(output.format)) in filters.monitored:
            output = replace(output, format=kind)
        await attempt.note(id=None)
        abandoned = threading.Event()
        try:
            with self._uploading(attempt) as moved:
                job = await self._act(attempt, self._upload, output, attempt, abandoned, moved)
        except PrinterError:
            await self._cancel(attempt)
            raise
        finally:
            abandoned.set()
        await attempt.note(id=job)
        await self.resume(attempt)

    async def _require_driver(self) -> None:
        """Refuse CUPS raster where no driver will read it.

        A raw queue may lead to another server's driver.
        """
        uris = (await self.attributes("device-uri")).get("device-uri", ())
        if any(uri.startswith(("socket:", "usb:", "lpd:", "parallel:", "serial:")) for uri in uris):
            raise PrinterError(f"{self.address} has no PPD, so the driver that this job needs would not run")

    def _upload(
        self,
        connection: Any,
        output: Output,
        attempt: Attempt,
        abandoned: threading.Event,
        moved: Callable[[], None],
    ) -> int:
        options = {**output.options, "job-hold-until": "indefinite", TOKEN: attempt.token}
        # Beside a banner, CUPS 2.4.2 drops a document that needs no filter, and calls the job completed.
        # So the queue's default banners are made by us.
        if output.format != "application/postscript":
            options["job-sheets"] = "none,none"
        try:
            job: int = connection.createJob(self._name, attempt.title, options)
        except cups.IPPError as error:
            status, text = error.args
            if (
                status == Status.NOT_AUTHORIZED or "quota" in text.lower()
            ):  # other users' jobs may still print
                raise PrinterError(f"{self.address} refused the job of {attempt.user}: {text}") from None
            raise
        connection.startDocument(self._name, job, attempt.title, output.format, 1)
        with output.path.open("rb") as file:
            while not abandoned.is_set() and (block := file.read(BLOCK)):
                connection.writeRequestData(block, len(block))
                moved()
        try:
            connection.finishDocument(self._name)
        except cups.IPPError as error:
            if error.args[0] >= Status.BAD_REQUEST:  # pycups also raises for a success with remarks
                raise
        return job

    async def resume(self, attempt: Attempt) -> bool:
        if attempt.facts["id"] is None:
            await self._cancel(attempt)
            return False
        if not attempt.facts.get("released"):
            job = await self._found(attempt)
            if job and job.state == JobState.PENDING_HELD:
                attempt.facts["subscription"] = await self._act(attempt, self._subscribe)
                await self._act(attempt, self._release, attempt.facts["id"])
            await attempt.note(released=True)
        await self._follow(attempt)
        return True

    def _subscribe(self, connection: Any) -> int | None:
        """Subscribe to the queue's events, since a job's own are dropped when it ends.

        Return the subscription's number, or None where CUPS allows none.
        """
        with suppress(cups.IPPError):
            uri = f"ipp://localhost/printers/{quote(self._name)}"
            return int(connection.createSubscription(uri, events=["job-state-changed"], lease_duration=LEASE))
        return None

    def _unsubscribe(self, connection: Any, attempt: Attempt) -> list[dict[str, Any]]:
        """Cancel the subscription, and return the events that CUPS still has."""
        events = []
        if subscription := attempt.facts.get("subscription"):
            with suppress(cups.IPPError):  # it has expired
                events = connection.getNotifications([subscription]).get("events", [])
                connection.cancelSubscription(subscription)
        return events

    def _release(self, connection: Any, job: int) -> None:
        """Release our job, unless the queue holds all its jobs for release at a desk."""
        usual = self._attributes(connection, "job-hold-until-default").get("job-hold-until-default")
        connection.setJobHoldUntil(job, usual[0] if usual and usual[0] else "no-hold")

    async def recall(self, attempt: Attempt) -> bool:
        await self._cancel(attempt)
        found = await self._job_attributes(attempt) if attempt.facts["id"] else None
        return not (found and RemoteJob.of(found).state == JobState.COMPLETED)

    async def _look(self, attempt: Attempt) -> RemoteJob | None:
        found = await self._job_attributes(attempt)
        if found is None:
            return None
        job = RemoteJob.of(found)
        await self._notice_resend(attempt, job, found.get("time-at-processing", [None])[0])
        if job.state in (JobState.COMPLETED, JobState.CANCELED):
            events = await self._promptly(self._act(attempt, self._unsubscribe, attempt))
            if resends.was_restarted(attempt.facts["id"], events):
                attempt.warn(resends.printed_twice(resends.CAUSE))
        if job.state == JobState.COMPLETED:
            # CUPS clears a finished job's message unless it was a warning or an error.
            message = one_line(found.get("job-printer-state-message", [""])[0] or "", 1000)
            if message and not message.startswith(WHILE_CONNECTING):
                attempt.warn(message if message.startswith(SAID) else f"CUPS said: {message}")
        return job

    async def _notice_resend(self, attempt: Attempt, job: RemoteJob, began: int | None) -> None:
        """Detect an interruption in CUPS: the job has begun and waits again, or it has begun anew."""
        if not began:
            return
        waits = job.state in resends.WAITING
        if waits or began != attempt.facts.get("began", began):
            attempt.warn(resends.printed_twice(resends.CAUSE))
        if waits and attempt.facts.get("fell_back") != began:
            await attempt.note(began=began, fell_back=began)
            raise resends.ResendPendingError(resends.CAUSE)
        if job.state == JobState.PROCESSING and began != attempt.facts.get("began"):
            await attempt.note(began=began)

    async def _job_attributes(self, attempt: Attempt) -> Attributes | None:
        def look(connection: Any) -> Attributes | None:
            names = [*JOB_ATTRIBUTES, "time-at-processing", TOKEN]
            try:
                found = connection.getJobAttributes(attempt.facts["id"], names)
            except cups.IPPError as error:
                if error.args[0] == Status.NOT_FOUND:
                    return None
                raise
            return _lists(found) if found.get(TOKEN) == attempt.token else None

        return await self._promptly(self._act(attempt, look))

    async def _cancel(self, attempt: Attempt) -> None:
        def cancel(connection: Any) -> None:
            self._unsubscribe(connection, attempt)
            for job, found in connection.getJobs(requested_attributes=["job-id", TOKEN]).items():
                if found.get(TOKEN) == attempt.token:
                    try:
                        connection.cancelJob(job)
                    except cups.IPPError as error:
                        if error.args[0] not in (Status.NOT_POSSIBLE, Status.NOT_FOUND):  # it has just ended
                            raise

        await self._act(attempt, cancel)

    def _has_failed(self, job: RemoteJob) -> bool:
        """Tell whether a filter has failed. CUPS then stops the job, and would keep it for ever."""
        return job.state in (JobState.ABORTED, JobState.PROCESSING_STOPPED)
