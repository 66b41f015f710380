"""Take one queue's jobs to its printer, in order."""

import asyncio
import dataclasses
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Iterator
from contextlib import asynccontextmanager, contextmanager
from functools import partial
from typing import Any

from msgspec.structs import replace

from spooler.base.faults import record_fault
from spooler.errors import (
    ConversionError,
    JobStateError,
    PrinterUnavailableError,
    SpoolerError,
    SpoolFullError,
    StoreError,
)
from spooler.model.report import Report
from spooler.printers.device import CancelledAtPrinterError, OutcomeUnknownError, Output, PrinterStatus
from spooler.printers.flow import ConversionBrokeError, Flow, LengthNeededError
from spooler.printers.resends import ResendPendingError, printed_twice
from spooler.printers.supplies import Supplies
from spooler.queue.attempt import JobAttempt
from spooler.queue.job import CANCELLED_AT_PRINTER, Delivery, Job, State
from spooler.queue.job_table import Change, JobTable, until_stored
from spooler.queue.preparation import Preparation, may_start_early
from spooler.queue.printer import Printer, status_after
from spooler.queue.quotas import Quotas
from spooler.queue.store import add_cut_off, put_report
from spooler.queue.workers.pool import Workers

log = logging.getLogger("spooler.queues")

FIRST_DELAY, LONGEST_DELAY = 0.5, 15.0
MOST_RESENDS = 3  # or a printer that breaks off at the same page would print the pages before it for ever
RECALL_TIME = 10


class Runner:
    """The scheduler of one queue. It has the next jobs converted, and delivers one job at a time."""

    def __init__(
        self, name: str, printer: Printer, job_table: JobTable, workers: Workers, quotas: Quotas, paused: bool
    ) -> None:
        self.name, self.printer, self.paused = name, printer, paused
        self.obstacle: PrinterStatus | None = None  # why the last attempt failed
        self.supplies = Supplies()  # as the printer last reported them
        self.problems: dict[str, str] = {}  # what others report, such as a drop folder that is gone
        self._job_table, self._workers, self._quotas = job_table, workers, quotas
        self._current: tuple[int, asyncio.Task[None]] | None = None
        self._prepared: dict[int, Preparation] = {}
        # The job last sent, and the sides that it got out, if its transfer broke before it was all converted.
        self._cut_off: tuple[int, int] | None = None
        self._withdrawn: set[int] = set()
        self._not_starting: list[frozenset[int]] = []
        self._delay = FIRST_DELAY
        self._timer: asyncio.TimerHandle | None = None
        self._woken = self._stopping = False
        printer.changed = self.changed

    @property
    def busy(self) -> bool:
        return self._current is not None

    def changed(self) -> None:
        self.supplies = self.printer.status.supplies or self.supplies
        self._job_table.announce(Change(self.name))

    def wake(self, *, now: bool = False) -> None:
        """Have the waiting jobs looked at again. With `now`, do not sit out the back-off."""
        if now and self._timer:
            self._timer.cancel()
            self._timer = None
        if not self._woken:
            self._woken = True
            asyncio.get_running_loop().call_soon(self._plan)

    def _plan(self) -> None:
        self._woken = False
        line = self._job_table.line(self.name, self._workers.share + 1)
        if not line:
            self._set_obstacle(None)
        if self._stopping or not line or (self.paused and not line[0].delivery):
            return
        busy_with = self._current and self._current[0]
        if not self._current and not self._timer and self._may_start(line[0].id):
            task = asyncio.create_task(self._print(line[0].id))
            task.add_done_callback(self._finished)
            self._current = line[0].id, task
        for job in line if self.printer.known and not self.paused else ():
            converting = sum(not ahead.task.done() for ahead in self._prepared.values())
            free = job.id != busy_with and self._may_start(job.id) and not job.delivery
            if free and converting < self._workers.share:
                self._preparation(job, self.printer)

    def _may_start(self, job_id: int) -> bool:
        return not any(job_id in jobs for jobs in (self._withdrawn, *self._not_starting))

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._current = None
        self.wake()

    def _preparation(self, job: Job, printer: Printer) -> Preparation:
        ahead = self._prepared.get(job.id)
        if not ahead or ahead.profile is not printer.profile:
            self._discard(job.id)
            ahead = Preparation(job, printer, self._job_table, self._workers)
            ahead.task.add_done_callback(lambda _: self.wake())
            self._prepared[job.id] = ahead
        return ahead

    def _discard(self, job_id: int) -> None:
        if ahead := self._prepared.pop(job_id, None):
            ahead.discard()

    def _set_obstacle(self, obstacle: PrinterStatus | None) -> None:
        if obstacle != self.obstacle:
            self.obstacle = obstacle
            if obstacle:
                log.warning("queue=%s event=stopped reason=%r", self.name, obstacle.message)
            self.changed()

    def _show(self, status: PrinterStatus) -> None:
        self._set_obstacle(None)
        self.printer.show(status)

    async def _print(self, job_id: int) -> None:
        try:
            try:
                if await self._deliver(job_id):
                    await until_stored(lambda: self._job_table.end(job_id, State.COMPLETED))
                    self._show(PrinterStatus())
                    self._delay = FIRST_DELAY
            except (PrinterUnavailableError, SpoolFullError, StoreError):
                raise
            except OutcomeUnknownError as unknown:
                await self._interrupted(job_id, str(unknown), self.printer.config.interrupted == "hold")
            except CancelledAtPrinterError:
                await self._job_table.end(job_id, State.CANCELLED, message=CANCELLED_AT_PRINTER)
            except SpoolerError as error:
                await until_stored(partial(self._job_table.end, job_id, State.FAILED, error))
            except Exception as error:
                failure = ConversionError(f"the daemon failed: {error!r}")
                await self._job_table.end(job_id, State.FAILED, failure)
                self._discard(job_id)
                record_fault(error, f"job {job_id} has failed")
        except SpoolerError as error:
            self._back_off(job_id, error)
        job = self._job_table.active.get(job_id)
        if not job or job.state is State.HELD:
            self._discard(job_id)

    def _back_off(self, job_id: int, error: SpoolerError) -> None:
        obstacle = status_after(error)
        if isinstance(error, SpoolFullError):
            obstacle = PrinterStatus(("spool-area-full",), str(error), stopped=True)
        for prepared, ahead in tuple(self._prepared.items()):
            if isinstance(error, SpoolFullError) or (prepared == job_id and ahead.failed):
                self._discard(prepared)
        event = "waiting" if obstacle != self.obstacle else ""
        self._job_table.touch(job_id, event, state=State.PENDING, stage="", message=str(error))
        self._set_obstacle(obstacle)
        self._timer = asyncio.get_running_loop().call_later(self._delay, lambda: self.wake(now=True))
        self._delay = min(self._delay * 2, LONGEST_DELAY)

    async def _deliver(self, job_id: int) -> bool:
        """Send all parts of a job. Return False if it has not ended but can go no further now."""
        printer, outputs = self.printer, list[Output]()
        await self._job_table.settled(job_id)
        while job_id in self._job_table.active:
            job = self._job_table.active[job_id]
            if (delivery := job.delivery) and delivery.facts:
                if delivery.printer != str(printer.config.printer):
                    await self._interrupted(
                        job_id, f"the job was on its way to {delivery.printer}", hold=True
                    )
                    return False
                attempt = JobAttempt(job, delivery, self._job_table, self._show)
                if delivery.facts.get("recalled"):  # by a move that a crash then cut short
                    arrived = not await printer.device.recall(attempt)
                else:
                    arrived = await self._to_its_end(printer.device.resume(attempt), printer, attempt)
            else:
                outputs = outputs or await self._outputs(job, printer)
                if self.paused and not delivery:
                    self._job_table.touch(job_id, state=State.PENDING, stage="")
                    return False
                delivery = Delivery(
                    str(printer.config.printer), len(outputs), delivery.done if delivery else 0
                )
                attempt = JobAttempt(job, delivery, self._job_table, self._show)
                arrived = await self._send(outputs[min(delivery.done, len(outputs) - 1)], printer, attempt)
                outputs = outputs if arrived else []
            done = delivery.done + arrived
            if done >= delivery.parts:
                return True
            rest = replace(delivery, done=done, facts={}) if done else None
            await until_stored(partial(self._job_table.update, job_id, delivery=rest))
        return False

    async def _send(self, output: Output, printer: Printer, attempt: JobAttempt) -> bool:
        """Send one part. Return False if an early start has printed nothing and must be given up."""
        self._cut_off, flow = None, output.flow
        try:
            return await self._to_its_end(printer.device.send(output, attempt), printer, attempt)
        except LengthNeededError:
            return False
        except ConversionBrokeError as cause:
            if not (attempt.part or (flow and flow.taken)):
                return False
            if (ahead := self._prepared.get(attempt.job_id)) and ahead.failed:
                self._discard(attempt.job_id)
            raise OutcomeUnknownError(
                f"the conversion failed after the job had begun to print ({cause})"
            ) from None
        finally:
            if flow and flow.taken and not flow.file.is_whole:
                self._cut_off = attempt.job_id, flow.sides_taken

    async def _to_its_end(self, step: Awaitable[bool | None], printer: Printer, attempt: JobAttempt) -> bool:
        """Await `send` or `resume`. Where CUPS means to send the job again, `interrupted` decides."""
        while True:
            try:
                return await step is not False
            except ResendPendingError as pending:
                if printer.config.interrupted == "hold" and await printer.device.recall(attempt):
                    raise OutcomeUnknownError(str(pending)) from None
                step = printer.device.resume(attempt)

    async def _outputs(self, job: Job, printer: Printer) -> list[Output]:
        await printer.describe()
        if not self.obstacle:
            started = job.started or time.time()
            self._job_table.touch(
                job.id, "started", state=State.PROCESSING, stage="converting", started=started
            )
        preparation = self._preparation(job, printer)
        outputs = await self._early_outputs(job, preparation, printer)
        if outputs is None:
            outputs = await asyncio.shield(preparation.task)
            await self._save_result(job.id, preparation)
        await self._quotas.reserve(job.id)
        return outputs

    async def _early_outputs(
        self, job: Job, preparation: Preparation, printer: Printer
    ) -> list[Output] | None:
        """Return the outputs while one is still being converted, or None if the job cannot start early."""
        beginning = await preparation.beginning() if may_start_early(job) else None
        if not (beginning and await printer.device.takes_flow() and (head := await beginning.file.head())):
            return None
        await self._save_counts(job.id, beginning.report)

        async def before_end() -> None:
            """Store the late warnings first: a job that the printer has whole is not converted again."""
            await until_stored(partial(self._save_result, job.id, preparation))

        flow = Flow(beginning.file, head, before_end)
        return [
            dataclasses.replace(output, flow=flow) if output.path == flow.file.path else output
            for output in beginning.outputs
        ]

    async def _save_result(self, job_id: int, preparation: Preparation) -> None:
        """Store what a finished conversion has found, unless that has been done."""
        if not preparation.saved:
            await self._job_table.settled(job_id)
            report, known = preparation.report, self._job_table.active[job_id].warnings
            pages, warnings = len(report.pages), tuple(dict.fromkeys((*known, *report.warnings[:20])))
            await self._save_counts(
                job_id,
                report,
                progress=(pages, pages),
                pages=pages,
                output_size=report.size,
                warnings=warnings,
            )
            preparation.saved = True

    async def _save_counts(self, job_id: int, report: Report, **more: Any) -> None:
        job = self._job_table.active[job_id]
        await self._job_table.update(
            job_id,
            "",
            put_report(job_id, report),
            started=job.started or time.time(),
            impressions=report.impressions,
            color_impressions=report.color_impressions,
            sheets=report.sheets,
            reserved=job.reserved and bool(job.delivery),
            **more,
        )

    async def _interrupted(self, job_id: int, cause: str, hold: bool) -> None:
        job = self._job_table.active[job_id]
        hold = hold or job.interruptions >= MOST_RESENDS
        outcome = "release it to print it again, or cancel it" if hold else "it is sent again"
        # A document can be made to fail on its last page, and must not print the others for nothing.
        cut_job, sides = self._cut_off or (None, 0)
        await self._job_table.update(
            job_id,
            "interrupted",
            *([add_cut_off(job, sides)] if cut_job == job_id and job.reserved else []),
            state=State.HELD if hold else State.PENDING,
            stage="",
            message=f"{cause}, and some of it may have printed; {outcome}",
            warnings=tuple(dict.fromkeys((*job.warnings, printed_twice(cause)))),
            interruptions=job.interruptions + 1,
            delivery=job.delivery and (replace(job.delivery, facts={}) if job.delivery.done else None),
        )
        self._cut_off = None

    @contextmanager
    def not_starting(self, job_ids: frozenset[int]) -> Iterator[None]:
        """Start none of these jobs while the caller works through them."""
        self._not_starting.append(job_ids)
        try:
            yield
        finally:
            self._not_starting.remove(job_ids)
            self.wake()

    @asynccontextmanager
    async def withdrawn(self, job_id: int) -> AsyncIterator[None]:
        """Stop all work on a job, and leave it alone while the caller changes it."""
        self._withdrawn.add(job_id)
        try:
            # Again and again, for a library that swallows a cancellation or a clean-up that hangs.
            while self._current and self._current[0] == job_id:
                self._current[1].cancel()
                await asyncio.wait([self._current[1]], timeout=1)
            self._discard(job_id)
            await self._job_table.settled(job_id)
            yield
        finally:
            self._withdrawn.discard(job_id)
            self.wake()

    async def recall(self, job: Job) -> tuple[str, ...]:
        """Take a withdrawn job back from the printer, and return the job's warnings."""
        if not job.delivery or not job.delivery.facts:
            return job.warnings
        try:
            if job.delivery.printer != str(self.printer.config.printer):
                raise TimeoutError
            async with asyncio.timeout(RECALL_TIME):
                attempt = JobAttempt(job, job.delivery, self._job_table, self._show)
                await attempt.note(recalled=True)
                recalled = await self.printer.device.recall(attempt)
        except (SpoolerError, TimeoutError):
            return (
                *job.warnings,
                f"{job.delivery.printer} could not be told to stop, and may still print it.",
            )
        self.printer.show(PrinterStatus())
        if not recalled and job.delivery.done + 1 == job.delivery.parts:
            await self._job_table.end(job.id, State.COMPLETED)
            raise JobStateError(f"job {job.id} has already printed")
        return job.warnings

    def reconfigure(self, printer: Printer) -> None:
        """Change to a new printer. A job that is on its way goes on, and any other is converted again."""
        self.printer.close()
        if printer.config.printer != self.printer.config.printer:
            self.supplies = Supplies()
        self.printer, printer.changed = printer, self.changed
        sending = None
        if self._current:
            job = self._job_table.active.get(self._current[0])
            if job and not job.delivery:
                self._current[1].cancel()
            else:
                sending = self._current[0]
        for job_id in self._prepared.keys() - {sending}:
            self._discard(job_id)
        self.wake(now=True)

    async def stop(self, grace: float) -> None:
        """Stop, giving a transfer `grace` seconds to end.

        A job at the printer is followed after a restart.
        """
        self._stopping = True
        deadline = time.monotonic() + grace
        while self._current:
            job_id, task = self._current
            job = self._job_table.active.get(job_id)
            if not job or job.stage != "sending" or time.monotonic() > deadline:
                task.cancel()
            await asyncio.wait([task], timeout=0.05)
            if task.cancelled():
                await self._job_table.settled(job_id)
                self._job_table.touch(job_id, state=State.PENDING, stage="")
        tasks = [ahead.task for ahead in self._prepared.values()]
        for job_id in tuple(self._prepared):
            self._discard(job_id)
        await asyncio.gather(*tasks, return_exceptions=True)
        self.printer.close()
