"""A CUPS backend that hands the document to a spooler queue and follows its job (backend(7))."""

import os
import re
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import IntEnum
from pathlib import Path
from types import FrameType

from spooler.conversion.files import readable
from spooler.errors import (
    ConfigurationError,
    DaemonUnavailableError,
    NotAllowedError,
    OptionError,
    SpoolerError,
)
from spooler.intake.cups.invocation import HEAD, USAGE, Invocation, ppd_defaults, tell
from spooler.intake.cups.link import Link
from spooler.intake.cups.side_channel import answer_in_background
from spooler.ipp.codes import GroupTag, JobState, Operation, Status, Tag
from spooler.ipp.message import Attribute, Group, Message, attribute
from spooler.ticket.options import merge_options


class Exit(IntEnum):
    """The exit codes by which a backend tells CUPS what to do with the job and the queue."""

    OK = 0
    FAILED = 1
    AUTH_REQUIRED = 2
    HOLD = 3
    STOP = 4
    CANCEL = 5
    RETRY_CURRENT = 7  # unlike after RETRY (6), CUPS keeps the jobs in order and never gives them up


DISCOVERY = 'network spooler "Unknown" "Spooler queue (spooler://host:8631/queue)"'
RETRY_PAUSE = 5.0
LONGEST_POLL = 2.0
# What would go wrong with every job stops the queue. Other refusals cancel the job.
FOR_STATUS: dict[int, Exit] = {
    Status.NOT_AUTHENTICATED: Exit.AUTH_REQUIRED,
    Status.NOT_AUTHORIZED: Exit.AUTH_REQUIRED,
    Status.NOT_FOUND: Exit.STOP,
    Status.FORBIDDEN: Exit.STOP,
    Status.JOB_CANCELED: Exit.CANCEL,
}
FOR_ERROR = {NotAllowedError: Exit.AUTH_REQUIRED, OptionError: Exit.CANCEL, ConfigurationError: Exit.STOP}
# A job that aborts for one of these is held, since it may print later.
MENDABLE = {"document-password-error", "errors-detected"}
JOB_STATUS = ("job-state", "job-state-reasons", "job-state-message", "job-impressions-completed", "job-uuid")
# A PPD's default counts once the administrator has changed it from these. Until then the queue's own do.
SHIPPED_DEFAULTS = {"Duplex": "None", "ColorModel": "RGB"}


class Ended(Exception):
    """Raised to end the backend with this exit code and message."""

    def __init__(self, code: Exit, message: str) -> None:
        super().__init__(message)
        self.code = code


class Terminated(BaseException):
    """Raised on SIGTERM, which CUPS sends when it cancels or holds the job, or shuts down."""


def main(arguments: Sequence[str]) -> int:
    if not arguments:
        print(DISCOVERY)
        return Exit.OK
    if not (invocation := Invocation.of(arguments)):
        print(USAGE, file=sys.stderr)
        return Exit.FAILED
    signal.signal(signal.SIGTERM, _terminate)
    try:
        with _sigterm_blocked():  # the thread inherits the mask, and so leaves the signal to this one
            answer_in_background()
        return _attempt(invocation)
    except Terminated:
        return Exit.OK


def _terminate(number: int, frame: FrameType | None) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    raise Terminated


@contextmanager
def _sigterm_blocked() -> Iterator[None]:
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])


def _attempt(invocation: Invocation) -> Exit:
    try:
        link = Link(os.environ.get("DEVICE_URI", ""), invocation.user)
        with readable(invocation.file or sys.stdin.buffer) as document:
            Transfer(link, invocation, document).run()
        return Exit.OK
    except Ended as ended:
        code, message = ended.code, str(ended)
    except DaemonUnavailableError as error:
        tell("STATE", "+offline-report")
        code, message = Exit.RETRY_CURRENT, str(error)
    except SpoolerError as error:
        code, message = FOR_ERROR.get(type(error), Exit.FAILED), str(error)
    if code is Exit.AUTH_REQUIRED:
        tell("ATTR", "auth-info-required=username,password")
    if code is not Exit.RETRY_CURRENT:
        tell("ERROR", message)
        return code
    tell("WARNING", message)
    time.sleep(RETRY_PAUSE)  # CUPS tries again at once, in a class on another member
    return Exit.FAILED if os.environ.get("CLASS") else code


def _accepted(answer: Message) -> Group:
    if answer.code < Status.BAD_REQUEST:
        return answer.group(GroupTag.JOB)
    usual = Exit.CANCEL if answer.code < Status.INTERNAL_ERROR else Exit.RETRY_CURRENT
    said = answer.group(GroupTag.OPERATION).value("status-message", f"IPP status {answer.code:#06x}")
    raise Ended(FOR_STATUS.get(answer.code, usual), said)


def _changed_defaults() -> dict[str, str]:
    defaults = ppd_defaults()
    return {
        name: defaults[name] for name, usual in SHIPPED_DEFAULTS.items() if defaults.get(name, usual) != usual
    }


class Transfer:
    """Sends one CUPS job to the daemon, and reports its progress to CUPS until it ends.

    The job is created before its document is sent, so that we can always ask what became of it.
    """

    def __init__(self, link: Link, invocation: Invocation, document: Path) -> None:
        self._link, self._invocation, self._document = link, invocation, document
        self._job: Attribute | None = None
        self._uuid: str | None = None
        self._reasons = {"offline-report"}  # which an earlier attempt may have left
        self._said = ""

    def run(self) -> None:
        options = self._options()
        password = options.pop("document-password", "")
        try:
            self._create(options)
            self._send(password)
            if self._link.settings.get("waitjob") not in ("false", "no", "off"):
                self._follow()
        except BaseException:
            if self._job:
                with suppress(SpoolerError):
                    self._link.ask(Operation.CANCEL_JOB, self._job)
            raise
        finally:
            self._show_reasons(set())

    def _options(self) -> dict[str, str]:
        with self._document.open("rb") as file:
            options = self._invocation.options_left(file.read(HEAD))
        # On a raw queue, whatever wrote to our standard input has made the copies.
        if not self._invocation.file and not os.environ.get("FINAL_CONTENT_TYPE"):
            options["copies"] = "1"
        del options["job-sheets"]  # CUPS has printed its own, and the queue's default still holds
        return merge_options(_changed_defaults(), options)

    def _create(self, options: dict[str, str]) -> None:
        template = Group(GroupTag.JOB, [attribute(name, Tag.NAME, value) for name, value in options.items()])
        title = attribute("job-name", Tag.NAME, self._invocation.title)
        tell("STATE", "+connecting-to-device")
        try:
            # The first request may wait long for a connection, and is safe to abandon.
            _accepted(self._link.ask(Operation.VALIDATE_JOB, job=template))
            with _sigterm_blocked():
                created = _accepted(self._link.ask(Operation.CREATE_JOB, title, job=template))
                self._job = attribute("job-id", Tag.INTEGER, created.value("job-id"))
                self._uuid = created.value("job-uuid")
        finally:
            tell("STATE", "-connecting-to-device")
        self._show_reasons(set())

    def _send(self, password: str) -> None:
        assert self._job
        self._say(f"Sending the job to {self._link.queue}")
        more = [attribute("last-document", Tag.BOOLEAN, True)]
        if (kind := os.environ.get("FINAL_CONTENT_TYPE")) in ("application/pdf", "text/plain"):
            more.append(attribute("document-format", Tag.MIME_TYPE, kind))
        if password:
            more.append(attribute("document-password", Tag.OCTET_STRING, password))
        try:
            _accepted(self._link.ask(Operation.SEND_DOCUMENT, self._job, *more, document=self._document))
        except DaemonUnavailableError:
            # Only the answer may be lost, and then sending again would print twice.
            if not self._job_attributes().value("number-of-documents"):
                raise

    def _job_attributes(self) -> Group:
        """Fetch the job's state. Wait for as long as the daemon is away, since it has the job on disk."""
        assert self._job
        wanted = attribute("requested-attributes", Tag.KEYWORD, *JOB_STATUS, "number-of-documents")
        while True:
            try:
                answer = self._link.ask(Operation.GET_JOB_ATTRIBUTES, self._job, wanted)
            except DaemonUnavailableError as error:
                self._show_reasons({"offline-report"})
                self._say(str(error))
                time.sleep(LONGEST_POLL)
                continue
            if answer.code == Status.NOT_FOUND or _accepted(answer).value("job-uuid") != self._uuid:
                self._job = None
                raise Ended(Exit.HOLD, "spooler no longer knows the job; release it if it did not print")
            return _accepted(answer)

    def _follow(self) -> None:
        pause = 0.02
        while (job := self._job_attributes()).value("job-state") < JobState.CANCELED:
            self._show_printer(job)
            time.sleep(pause := min(pause * 1.5, LONGEST_POLL))
        self._job = None
        state, message = job.value("job-state"), job.value("job-state-message", "")
        if state == JobState.CANCELED:
            raise Ended(Exit.CANCEL, "the job was cancelled in spooler")
        if state == JobState.ABORTED:
            raise Ended(Exit.HOLD if MENDABLE & {*job.plain()["job-state-reasons"]} else Exit.CANCEL, message)
        tell("PAGE", f"total {job.value('job-impressions-completed', 0)}")
        tell("WARNING" if message else "INFO", message or "Ready to print.")

    def _show_printer(self, job: Group) -> None:
        wanted = attribute(
            "requested-attributes", Tag.KEYWORD, "printer-state-reasons", "printer-state-message"
        )
        with suppress(DaemonUnavailableError):
            printer = self._link.ask(Operation.GET_PRINTER_ATTRIBUTES, wanted).group(GroupTag.PRINTER)
            reasons = {*printer.plain().get("printer-state-reasons", [])}
            # If it were told `paused`, CUPS would stop its own queue, and stay stopped when ours goes on.
            paused = {reason for reason in reasons if "paused" in reason}
            self._show_reasons({one for one in reasons - paused - {"none"} if re.fullmatch(r"[\w.-]+", one)})
            held = job.value("job-state") == JobState.PENDING_HELD
            usual = "The job is held" if held else "The queue is paused" if paused else "The job is under way"
            told = job.value("job-state-message") or printer.value("printer-state-message")
            self._say(told or f"{usual} in spooler")

    def _show_reasons(self, reasons: set[str]) -> None:
        for sign, changed in (("-", self._reasons - reasons), ("+", reasons - self._reasons)):
            if changed:
                tell("STATE", sign + ",".join(sorted(changed)))
        self._reasons = reasons

    def _say(self, message: str) -> None:
        if message != self._said:
            self._said = message
            tell("INFO", message)
