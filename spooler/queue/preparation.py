"""Turn a job's documents into the files that its printer gets. All are finished before any is sent."""

import asyncio
import dataclasses
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from spooler.config.model import QueueConfig
from spooler.errors import ConversionError, EmptyDocumentError, SpoolerError, UnsupportedFormatError
from spooler.model.report import Report
from spooler.printers.device import Output
from spooler.queue.job import Document, Job
from spooler.queue.job_table import JobTable
from spooler.queue.printer import Printer
from spooler.queue.workers.pool import WorkerCrashError, Workers
from spooler.sources import detect
from spooler.ticket.options import JobOptions, parse_options
from spooler.ticket.parts import Part, add_report, parts_of
from spooler.ticket.settling import ticket_for

MOST_CRASHES = 3


def refusal(document: Document, queue: QueueConfig) -> SpoolerError | None:
    """What is wrong with a document, as far as its first bytes tell."""
    if not document.size:
        return EmptyDocumentError("the file is empty")
    if document.format == detect.POSTSCRIPT and not queue.postscript:
        return UnsupportedFormatError(
            "the file is PostScript, which only a queue with `postscript: yes` takes"
        )
    if document.format not in (*detect.PRINTABLE, detect.POSTSCRIPT):
        return UnsupportedFormatError(
            f"the file is {detect.describe(document.format)}, which cannot be printed"
        )
    return None


def job_options(job: Job, document: Document, secrets: dict[str, str]) -> JobOptions:
    """All that the converter is told about one document of a job."""
    options = parse_options(job.options | secrets)
    return dataclasses.replace(
        options,
        job_name=job.name,
        user=job.user,
        document_format=document.claimed,
    )


class Preparation:
    """It starts at once, so that the next jobs convert while one prints."""

    def __init__(self, job: Job, printer: Printer, job_table: JobTable, workers: Workers) -> None:
        self.profile, self._banners = printer.profile, printer.device.banners
        self.report = Report()
        self.saved = False  # whether the report is in the store
        self._job, self._queue, self._job_table, self._workers = job, printer.config, job_table, workers
        self._files: list[Path] = []
        self.task = asyncio.create_task(self._prepare())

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
        """Collated copies of documents A and B are A B A B, with one banner around them all."""
        job = self._job
        secrets = self._job_table.spool.secrets(job.uuid)
        wishes = [job_options(job, document, secrets) for document in job.documents]
        first = wishes[0]
        banners = first.job_sheets or self._banners
        self._workers.config.limits.enforce("copies", first.copies, "the number of copies")
        rounds = first.copies if len(wishes) > 1 and first.collate else 1
        parts = [number for _ in range(rounds) for number in range(len(wishes))]
        made: dict[object, list[tuple[Output, Report, int]]] = {}
        outputs = []
        for place, number in enumerate(parts):
            sheets = banners and (
                banners[0] if place == 0 else None,
                banners[1] if place == len(parts) - 1 else None,
            )
            if (number, sheets) not in made:
                document = job.documents[number]
                options = dataclasses.replace(
                    wishes[number], copies=first.copies // rounds, job_sheets=sheets
                )
                made[number, sheets] = [
                    (*await self._convert(document, part), times)
                    for part, times in self._parts(document, options)
                ]
            repeats = first.copies // rounds if self._by_repeating(job.documents[number]) else 1
            for output, report, times in made[number, sheets]:
                outputs += [output] * repeats * times
                for done in range(times):
                    add_report(self.report, report, describes=place < len(wishes) and not done)
        return outputs

    def _parts(self, document: Document, options: JobOptions) -> list[Part]:
        """Each set that a finisher is to make goes to the printer as a job of its own."""
        if document.format == detect.POSTSCRIPT:
            return [Part(options)]
        ticket = ticket_for(options, self.profile)
        for warning in ticket.warnings:
            self.report.warn(warning)
        return parts_of(options, ticket)

    def _by_repeating(self, document: Document) -> bool:
        """Nobody else would make the copies of a client's own PostScript."""
        return document.format == detect.POSTSCRIPT and self._queue.printer.scheme != "cups"

    def _passed_on(self, source: Path, document: Document, options: JobOptions) -> tuple[Output, Report]:
        if error := refusal(document, self._queue):
            raise error
        report = Report(size=document.size)
        if self._queue.printer.scheme == "cups":  # whose pstops applies the options
            told = {**self._job.options, **options.extra, "copies": str(options.copies)}
            told = {
                name: text for name, text in told.items() if name != "document-format" and name[:1] != "*"
            }
            return Output(source, detect.POSTSCRIPT, told), report
        if self.profile.format != "ps":
            raise UnsupportedFormatError("the file is PostScript, which this printer does not understand")
        report.warn("The client's own PostScript was passed on: of the options, only copies was applied.")
        return Output(source, detect.POSTSCRIPT, {}), report

    async def _convert(self, document: Document, options: JobOptions) -> tuple[Output, Report]:
        source = self._job_table.spool.documents / document.file
        job, scheme, task = self._job, self._queue.printer.scheme, "convert"
        if document.format == detect.POSTSCRIPT:
            passed = self._passed_on(source, document, options)
            if not (self.profile.ppd and scheme in ("socket", "ipp", "ipps")):
                return passed
            task = "pass_on"  # the PPD's driver may have to run on it
        target = self._job_table.spool.scratch()
        self._files.append(target)
        arguments = options, self.profile, self._workers.config.settings, scheme, job.queue, job.id, job.uuid
        while True:
            try:
                answer = await self._workers.run(
                    f"spooler.queue.workers.tasks:{task}",
                    [source],
                    *arguments,
                    output=target,
                    progress=self._progress,
                )
                report, kind, told = msgspec.convert(answer, tuple[Report, str, dict[str, Any]])
                return Output(target, kind, told), report
            except WorkerCrashError as crash:
                crashes = self._job_table.active[self._job.id].crashes + 1
                self._job_table.touch(self._job.id, "crashed", crashes=crashes, message=str(crash))
                if crashes >= MOST_CRASHES:
                    raise ConversionError(f"{crash}, {crashes} times on this document") from None

    def _progress(self, done: int, total: int) -> None:
        self._job_table.touch(self._job.id, progress=(done, total))
