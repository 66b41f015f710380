"""Turn a job's documents into the files that its printer gets.

All are finished before any is sent, except that a queue with `start: early` need not wait for the last.
"""

import asyncio
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from spooler.config.model import QueueConfig
from spooler.errors import (
    ConversionError,
    DamagedDocumentError,
    EmptyDocumentError,
    SpoolerError,
    UnsupportedFormatError,
)
from spooler.model.languages import LANGUAGES
from spooler.model.media import Size
from spooler.model.report import Report
from spooler.printers.device import Output
from spooler.printers.driver import Driver, JobIdentity, driver_for, profile_for, refuse_lock
from spooler.printers.flow import GrowingFile
from spooler.printers.handover import Handover
from spooler.queue.job import Document, Job
from spooler.queue.job_table import JobTable
from spooler.queue.printer import Printer
from spooler.queue.workers.pool import OutputWatcher, WorkerCrashError, Workers
from spooler.sources import detect
from spooler.ticket.options import JobOptions, parse_options
from spooler.ticket.options.job_options import READERS
from spooler.ticket.options.values import page_ranges
from spooler.ticket.parts import add_report, parts_of
from spooler.ticket.settling import Ticket, ticket_for

MOST_CRASHES = 3
_LAST = 2**31 - 1
_DOCUMENT_NUMBERS = re.compile(r"""document-numbers=(["']?)([0-9,-]+)\1""")
# An intake sets this option, to the cause, on a job whose document arrived only in part.
BROKEN_UPLOAD = "broken-upload"
# These options say nothing about what is printed, or are applied to a printer language too.
_NOT_FOR_THE_PRINTER = ("copies", "collate", "document-format", "job-name", "requesting-user-name")


def refusal(document: Document, queue: QueueConfig) -> SpoolerError | None:
    """Return the error for a document whose first bytes show that it cannot be printed, or else None."""
    if not document.size:
        return EmptyDocumentError("the file is empty")
    if document.format in (*detect.PRINTABLE, *queue.passed_formats):
        return None
    if document.format == detect.POSTSCRIPT:
        return UnsupportedFormatError(
            "the file is PostScript, which only a queue with `postscript: yes` takes"
        )
    error = UnsupportedFormatError(f"the file is {detect.describe(document.format)}, which cannot be printed")
    if name := next((name for name, kind in LANGUAGES.items() if kind == document.format), None):
        error.advice = (
            f"Send a PDF. If the printer speaks this language, give the queue `pass_through: [{name}]`."
        )
    return error


def document_options(job: Job, secrets: dict[str, str]) -> list[JobOptions]:
    """Parse a job's options, and return them once for each of its documents, with its claimed format."""
    count = len(job.documents)
    return [
        replace(
            parse_options(_for_document(job.options, number, count) | secrets),
            job_name=job.name,
            user=job.user,
            document_format=document.claimed,
        )
        for number, document in enumerate(job.documents, 1)
    ]


def _for_document(options: dict[str, str], number: int, count: int) -> dict[str, str]:
    """Renumber the documents that `overrides` names, since the converter takes each for a job's first."""

    def renumbered(found: re.Match[str]) -> str:
        # The two largest integers stand for the last document and the one before it (PWG 5100.6).
        ranges = (
            [end - _LAST + count if end >= _LAST - 1 else end for end in (first, min(last, _LAST))]
            for first, last in page_ranges(found[2])
        )
        return f"document-numbers={1 if any(first <= number <= last for first, last in ranges) else 2}"

    if "overrides" not in options:
        return options
    return options | {"overrides": _DOCUMENT_NUMBERS.sub(renumbered, options["overrides"])}


def may_start_early(job: Job) -> bool:
    """Tell whether this is the job's first way to its printer.

    A resend is converted whole, or a fault on a late page would print the pages before it again and again.
    """
    return not job.interruptions and not job.delivery


class Prepared(NamedTuple):
    """A file that is ready for the printer, with its report and the number of times that it is sent."""

    output: Output
    report: Report
    times: int = 1


@dataclass(eq=False)
class Unconverted:
    """A part of a job whose options are settled, and which a worker has yet to convert."""

    document: Document
    ticket: Ticket
    times: int


class Beginning(NamedTuple):
    """A job of which one file is still growing. The report has the job's counts, but not all its warnings."""

    outputs: list[Output]
    report: Report
    file: GrowingFile


class Preparation:
    """The conversion of one job. It starts when it is created, so that jobs convert while another prints."""

    def __init__(self, job: Job, printer: Printer, job_table: JobTable, workers: Workers) -> None:
        self.profile, self._device, self._banners = printer.profile, printer.device, printer.device.banners
        self.report = Report()
        self.saved = False  # whether the report is in the store
        self._job, self._queue, self._job_table, self._workers = job, printer.config, job_table, workers
        self._files: list[Path] = []
        self._order: list[tuple[Prepared | Unconverted, bool]] = []  # with whether it is a first copy
        self._converted: dict[Unconverted, Prepared] = {}
        self._beginning: Beginning | None = None
        self._can_go_on = asyncio.Event()
        self.task = asyncio.create_task(self._prepare())
        self.task.add_done_callback(self._ended)

    async def beginning(self) -> Beginning | None:
        """Wait until the job can start early, and return None if there is only its end to wait for."""
        if self._starts_early:
            await self._can_go_on.wait()
        return self._beginning if self._beginning and not self._beginning.file.ended.is_set() else None

    @property
    def _starts_early(self) -> bool:
        is_possible = self._device.can_start_early and self.profile.format != "ps"
        return self._queue.start == "early" and is_possible and may_start_early(self._job)

    def _ended(self, task: asyncio.Task[list[Output]]) -> None:
        self._can_go_on.set()
        if self._beginning:
            error = "it was stopped" if task.cancelled() else task.exception()
            self._beginning.file.end(None if error is None else str(error))

    @property
    def failed(self) -> bool:
        return self.task.done() and (self.task.cancelled() or self.task.exception() is not None)

    def discard(self) -> None:
        self.task.cancel()
        self.task.add_done_callback(self._remove_files)

    def _remove_files(self, task: asyncio.Task[list[Output]]) -> None:
        if not task.cancelled():
            task.exception()  # it is of no interest now, and asyncio would log it
        for file in self._files:
            with suppress(OSError):
                file.unlink()

    async def _prepare(self) -> list[Output]:
        """Return the files in the order of sending.

        Collated copies of documents A and B are A B A B, with one banner around them all.
        """
        job = self._job
        each = document_options(job, self._job_table.spool.secrets(job.uuid))
        first = each[0]
        if cause := job.options.get(BROKEN_UPLOAD):
            if first.damaged != "print":
                raise DamagedDocumentError(cause)
            self.report.warn("The upload broke off, so the end of the document may be missing.")
        banners = first.job_sheets or self._banners
        self._workers.config.limits.enforce("copies", first.copies, "the number of copies")
        rounds = first.copies if len(each) > 1 and first.collate else 1
        order = [number for _ in range(rounds) for number in range(len(each))]
        made: dict[object, Sequence[Prepared | Unconverted]] = {}
        for place, number in enumerate(order):
            sheets = banners and (
                banners[0] if place == 0 else None,
                banners[1] if place == len(order) - 1 else None,
            )
            if (number, sheets) not in made:
                document = job.documents[number]
                options = replace(each[number], copies=first.copies // rounds, job_sheets=sheets)
                if document.format == detect.POSTSCRIPT:
                    made[number, sheets] = [await self._pass_on(document, options)]
                elif document.format in LANGUAGES.values():
                    made[number, sheets] = [self._pass_through(document, options)]
                else:
                    made[number, sheets] = self._settle(document, options)
            self._order += [(part, place < len(each)) for part in made[number, sheets]]
        await self._convert_all()
        outputs, self.report = self._assembled()
        return outputs

    async def _convert_all(self) -> None:
        """Convert the parts. For an early start the largest comes last, so that all others are sound."""
        parts = list(dict.fromkeys(part for part, _ in self._order if isinstance(part, Unconverted)))
        flowing = None
        if self._starts_early and parts:
            flowing = max(parts, key=lambda part: (not part.ticket.options.banner_only, part.document.size))
        rest = self._workers.config.settings, self._driver, self._identity, self._device.hand_over
        for part in sorted(parts, key=lambda part: part is flowing):
            done = await self._in_worker(
                "convert", part.document, part.ticket, *rest, flowing=part if part is flowing else None
            )
            self._converted[part] = Prepared(*done, part.times)

    def _assembled(self) -> tuple[list[Output], Report]:
        """Return the files in the order of sending, and the report of them all."""
        outputs, total = list[Output](), Report(warnings=[*self.report.warnings])
        for part, is_first in self._order:
            output, report, times = self._converted[part] if isinstance(part, Unconverted) else part
            outputs += [output] * times
            for done in range(times):
                add_report(total, report, describes=is_first and not done)
        return outputs, total

    @cached_property
    def _driver(self) -> Driver | None:
        return driver_for(self.profile, self._device.address.scheme)

    @property
    def _identity(self) -> JobIdentity:
        return JobIdentity(self._job.queue, self._job.id, self._job.uuid)

    def _settle(self, document: Document, options: JobOptions) -> list[Unconverted]:
        """Settle a document's options. Each set that a finisher is to make becomes a file of its own."""
        ticket = ticket_for(options, profile_for(self._driver, self.profile))
        for warning in ticket.warnings:
            self.report.warn(warning)
        ppd = self.profile.ppd
        without_code = ppd and ppd.postscript and self.profile.format != "ps"  # raster cannot carry it
        if without_code and self._device.needs_driver and not self._driver:
            refuse_lock(ticket)
        return [Unconverted(document, *part) for part in parts_of(options, ticket)]

    async def _pass_on(self, document: Document, options: JobOptions) -> Prepared:
        """Prepare a client's own PostScript. Unless the device makes copies, it is sent once for each."""
        if error := refusal(document, self._queue):
            raise error
        source, report = self._job_table.spool.documents / document.file, Report(size=document.size)
        if (told := self._device.postscript_options(self._job.options, options)) is not None:
            return Prepared(Output(source, detect.POSTSCRIPT, told), report)
        if self.profile.format != "ps":
            raise UnsupportedFormatError("the file is PostScript, which this printer does not understand")
        if self.profile.ppd and self._device.needs_driver:
            ticket = ticket_for(replace(options, copies=1), self.profile)
            done = await self._in_worker("pass_on", document, ticket, self._driver, self._identity)
            return Prepared(*done, options.copies)
        report.warn("The client's own PostScript was passed on: of the options, only copies was applied.")
        return Prepared(Output(source, detect.POSTSCRIPT, {}), report, options.copies)

    def _pass_through(self, document: Document, options: JobOptions) -> Prepared:
        """Prepare data in a printer's own language, which is sent untouched, once for each copy."""
        if error := refusal(document, self._queue):
            raise error
        if self.profile.ppd:
            refuse_lock(ticket_for(options, self.profile))
        source, report = self._job_table.spool.documents / document.file, Report(size=document.size)
        asked = [name for name in self._job.requested if name in READERS and name not in _NOT_FOR_THE_PRINTER]
        if unapplied := dict.fromkeys([*asked, *(["job-sheets"] if any(options.job_sheets or ()) else [])]):
            report.warn(
                f"The {detect.describe(document.format)} was passed on without {', '.join(unapplied)}."
            )
        if self._device.address.scheme == "cups":  # which would take a label's commands for text
            output = Output(source, "application/vnd.cups-raw", {"copies": "1"})
        else:
            output = Output(source, str(document.format), {})
        return Prepared(output, report, options.copies)

    async def _in_worker(
        self, task: str, document: Document, *arguments: Any, flowing: Unconverted | None = None
    ) -> tuple[Output, Report]:
        """Run one of `workers.tasks` on the document, and run it again if the worker crashes.

        The output of the part `flowing` is offered while it grows, but not after a crash.
        """
        target = self._job_table.spool.scratch()
        self._files.append(target)
        while True:
            try:
                answer = await self._workers.run(
                    f"spooler.queue.workers.tasks:{task}",
                    [self._job_table.spool.documents / document.file],
                    *arguments,
                    *((True, self._queue.quota is not None) if flowing else ()),
                    output=target,
                    progress=self._progress,
                    watcher=self._watcher(flowing, target) if flowing else None,
                )
                report, handover = msgspec.convert(answer, tuple[Report, Handover])
                return Output(target, handover.document_format, handover.options), report
            except WorkerCrashError as crash:
                flowing = None
                if self._beginning:
                    self._beginning.file.end(str(crash))
                crashes = self._job_table.active[self._job.id].crashes + 1
                self._job_table.touch(self._job.id, "crashed", crashes=crashes, message=str(crash))
                if crashes >= MOST_CRASHES:
                    raise ConversionError(f"{crash}, {crashes} times on this document") from None

    def _watcher(self, part: Unconverted, target: Path) -> OutputWatcher:
        def begun(told: Any) -> None:
            report, handover, papers = msgspec.convert(told, tuple[Report, Handover, list[Size]])
            output = Output(target, handover.document_format, handover.options)
            self._converted[part] = Prepared(output, report, part.times)
            self._beginning = self._beginning or Beginning(*self._assembled(), GrowingFile(target, papers))
            self._can_go_on.set()

        def grown(size: int, sides: int) -> None:
            if self._beginning:
                self._beginning.file.marks.append((size, sides))

        return OutputWatcher(begun, grown)

    def _progress(self, done: int, total: int) -> None:
        self._job_table.touch(self._job.id, progress=(done, total))
