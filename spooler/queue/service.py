"""Offer the spooler's operations to every intake and to the web page.

All calls are made on the event loop.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal, Self

from msgspec.structs import replace

from spooler.base.faults import record_fault
from spooler.config.loading import with_added
from spooler.config.model import Config, QueueConfig
from spooler.errors import ConfigurationError, NotFoundError, SpoolerError
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.queue.admission import Admission, Submission
from spooler.queue.control import Control
from spooler.queue.expiry import EXPIRED, expiry
from spooler.queue.job import Job, Receipt, State, Usage
from spooler.queue.job_table import Change, JobTable
from spooler.queue.pins import PinError
from spooler.queue.preparation import document_options
from spooler.queue.printer import Printer
from spooler.queue.quotas import Balance, Quotas
from spooler.queue.runner import Runner
from spooler.queue.secrecy import public
from spooler.queue.spool import Content, Spool, explained
from spooler.queue.store import Store, forget_history, forget_pin, put_paused, put_receipt
from spooler.queue.workers.pool import Workers
from spooler.ticket.options import JobOptions

__all__ = ["Change", "QueueStatus", "Service", "Submission"]

log = logging.getLogger("spooler.queues")

STOP_GRACE = 10.0
FIRST_ANSWER_TIME = 3.0
TICK = 1.0


@dataclass(frozen=True)
class QueueStatus:
    """A snapshot of one queue and its printer, for showing to people and clients."""

    name: str
    config: QueueConfig
    state: Literal["idle", "processing", "stopped"]
    paused: bool
    reasons: tuple[str, ...]  # keywords of printer-state-reasons
    message: str
    waiting: int  # pending or processing
    held: int


class Service(Control):
    """The running spooler: its store, queues and workers. Use it with `async with`."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.started = time.time()
        self._runners = {}
        self.gates = []
        # This sees each new job first. It may complete the submission, or raise to refuse it.
        self.vetting: Callable[[Submission], Awaitable[Submission]] | None = None
        # The listeners set this, so that they follow a change of the added queues as they follow a reload.
        self.applying: Callable[[Config], AbstractAsyncContextManager[object]] = nullcontext

    async def __aenter__(self) -> Self:
        config = self.config
        printers = self._printers(config.queues, config.state_dir)
        self._spool = Spool(config.state_dir, config.limits)
        try:
            with explained(config.state_dir):
                self._store = Store(config.state_dir / "jobs.db")
            active = await self._store.active()
            self._spool.tidy(await self._store.kept_files(), {job.uuid for job in active})
        except BaseException:
            self._spool.close()
            raise
        self._job_table = JobTable(self._store, self._spool, active, await self._store.last_id())
        self._admission = Admission(config, self._job_table, lambda: self._drop_documents(time.time(), 20))
        self._quotas = Quotas(config, self._job_table)
        self._workers = Workers(config, self._spool)
        self._reloading = asyncio.Lock()
        self.watch(self._wake)
        await self._apply(config, printers)
        self._housekeeping = asyncio.create_task(self._keep_house())
        return self

    async def __aexit__(self, *error: object) -> None:
        self._housekeeping.cancel()
        await asyncio.gather(*(runner.stop(STOP_GRACE) for runner in self._runners.values()))
        await self._workers.close()
        await self._store.close()
        self._spool.close()

    @staticmethod
    def _printers(queues: Mapping[str, QueueConfig], state_dir: Path) -> dict[str, Printer]:
        return {name: Printer(queue, state_dir) for name, queue in queues.items()}

    async def reload(self, config: Config) -> None:
        """Apply a new configuration. If it cannot be used, raise and change nothing."""
        if config.state_dir != self.config.state_dir:
            raise ConfigurationError("state_dir cannot change while the daemon runs; restart it")
        async with self._reloading:
            await self._apply(
                config, await asyncio.to_thread(self._printers, config.queues, config.state_dir)
            )

    async def reload_added(self) -> None:
        """Take up the queues that were added to or removed from the state folder, and disturb no other."""
        async with self._reloading:
            config = await asyncio.to_thread(with_added, self.config)
            same = {
                name: runner.printer
                for name, runner in self._runners.items()
                if runner.printer.config == config.queues.get(name)
            }
            new = {name: queue for name, queue in config.queues.items() if name not in same}
            printers = await asyncio.to_thread(self._printers, new, config.state_dir)
            for name in self.config.added - config.added:  # a later queue of that name must not be paused
                await self._store.write(put_paused(name, False))
            async with self.applying(config):
                await self._apply(config, same | printers)

    async def _apply(self, config: Config, printers: dict[str, Printer]) -> None:
        paused = await self._store.paused()
        self.config = self._admission.config = self._quotas.config = config
        self._admission.printers = printers
        self._spool.limits = config.limits
        self._workers.reconfigure(config)
        removed = [self._runners.pop(name) for name in self._runners.keys() - printers.keys()]
        for name, printer in printers.items():
            if name not in self._runners:
                self._runners[name] = Runner(
                    name, printer, self._job_table, self._workers, self._quotas, name in paused
                )
            elif self._runners[name].printer is not printer:
                self._runners[name].reconfigure(printer)
            printer.refresh()
            self._runners[name].wake()
            self._job_table.announce(Change(name, event="configured"))
        for runner in () if printers else removed:  # the drop folders must hear that the last queue is gone
            self._job_table.announce(Change(runner.name, event="configured"))
        await asyncio.gather(*(runner.stop(STOP_GRACE) for runner in removed))
        for job in tuple(self._job_table.active.values()):
            if job.queue not in printers:
                self._job_table.touch(
                    job.id, "waiting", message="its queue is gone; move the job or cancel it"
                )
        with suppress(SpoolerError):  # the first job will say what is wrong
            await self._workers.warm()

    def _wake(self, change: Change) -> None:
        if change.job and change.event and (runner := self._runners.get(change.queue)):
            runner.wake()

    # Jobs coming in

    def validate(self, queue: str, options: Mapping[str, object]) -> dict[str, str]:
        """Return the options that a job would get, or raise the error that would refuse it."""
        return self._admission.validate(queue, options)

    async def submit(self, submission: Submission, content: Content, file_name: str = "") -> Job:
        return await self._admission.submit(await self._vetted(submission), content, file_name)

    async def create(self, submission: Submission) -> Job:
        """Create a job whose documents follow through `add_document`."""
        return await self._admission.submit(await self._vetted(submission), None, "")

    async def _vetted(self, submission: Submission) -> Submission:
        submission = await self.vetting(submission) if self.vetting else submission
        await self._pass_gates(submission.queue)
        return submission

    async def add_document(
        self,
        job_id: int,
        content: Content,
        file_name: str = "",
        *,
        options: Mapping[str, object] | None = None,
        last: bool = False,
        strict: bool = False,
    ) -> Job:
        """Add a document to an incoming job. Of `options`, only its format and its secrets count."""
        return await self._admission.add_document(job_id, content, file_name, options or {}, last, strict)

    async def close_job(self, job_id: int) -> Job:
        return await self._admission.close(job_id)

    async def receipts(self) -> dict[int, Receipt]:
        return await self._store.receipts()

    async def set_receipt(self, job_id: int, receipt: Receipt | None) -> None:
        await self._store.write(put_receipt(job_id, receipt))

    # Looking at jobs

    async def job(self, job_id: int) -> Job:
        return await self._job_table.job(job_id)

    def active(self, queue: str | None = None) -> list[Job]:
        """List the jobs that have not ended, in the order in which they would print."""
        jobs = (job for job in self._job_table.active.values() if queue in (None, job.queue))
        return sorted(jobs, key=lambda job: (job.state is not State.PROCESSING, job.position))

    async def search(
        self,
        *,
        queue: str | None = None,
        states: Collection[State] = (),
        user: str | None = None,
        text: str = "",
        limit: int = 50,
        offset: int = 0,
        by_end: bool = False,
    ) -> tuple[list[Job], int]:
        """Return one page of the jobs that match, newest or last ended first, and how many match."""
        # Only memory knows which of the jobs in line are being processed.
        processing = [job.id for job in self._lines_heads() if job.state is State.PROCESSING]
        jobs, total = await self._store.search(queue, states, user, text, limit, offset, processing, by_end)
        return [self._job_table.active.get(job.id, job) for job in jobs], total

    def _lines_heads(self) -> list[Job]:
        return [job for name in self._runners for job in self._job_table.line(name, 2)]

    async def report(self, job_id: int) -> Report | None:
        return await self._store.report((await self.job(job_id)).id)

    def documents(self, job: Job) -> list[tuple[Path, JobOptions]]:
        """List each document's file, with the options under which it converts."""
        if job.has_pin:
            raise PinError(f"job {job.id} has a PIN, so its pages are shown to nobody")
        if not job.kept:
            raise NotFoundError(f"the document of job {job.id} is no longer kept")
        paths = (self._spool.documents / document.file for document in job.documents)
        return list(zip(paths, document_options(job, self._spool.secrets(job.uuid)), strict=True))

    async def usage(self, since: date = date.min, until: date = date.max) -> list[Usage]:
        return await self._store.usage(since, until)

    async def balance(self, queue: str, user: str, groups: Collection[str] = ()) -> Balance | None:
        """Return what a user may still print on a queue, or None if no quota limits them there."""
        self._admission.queue(queue)
        return await self._quotas.balance(queue, user or "anonymous", groups)

    @property
    def spool_bytes(self) -> int:
        return self._spool.used

    def shortage(self, size: int = 0) -> str | None:
        """Say why `size` more bytes would not fit in the spool, or return None if they would."""
        return self._spool.shortage(size)

    def scratch_file(self) -> Path:
        """Return a free name in a private folder.

        The caller removes the file, or else the next start does.
        """
        return self._spool.scratch()

    def watch(self, watcher: Callable[[Change], None]) -> Callable[[], None]:
        """Have `watcher` told of each change. Gives the function that ends this."""
        self._job_table.watchers.append(watcher)
        return lambda: self._job_table.watchers.remove(watcher)

    async def wait(self, job_id: int) -> Job:
        """Wait until a job has ended, and return it."""
        ended = asyncio.Event()
        stop = self.watch(lambda change: None if job_id in self._job_table.active else ended.set())
        try:
            while not (job := await self.job(job_id)).state.ended:
                ended.clear()
                await ended.wait()
            return job
        finally:
            stop()

    # Queues

    def _runner(self, queue: str) -> Runner:
        self._admission.queue(queue)
        return self._runners[queue]

    def queue(self, name: str) -> QueueStatus:
        runner, counts = self._runner(name), self._job_table.counts
        if not runner.busy:
            runner.printer.refresh()
        printer = runner.obstacle or runner.printer.status
        waiting = counts[name, State.PENDING] + counts[name, State.PROCESSING]
        pausing = ["moving-to-paused" if runner.busy else "paused"] if runner.paused else []
        problems = dict(runner.problems)
        for job in self._job_table.line(name, self._workers.share + 1):
            if job.crashes and not job.delivery:
                problems["converter-crashed-warning"] = f"the converter crashed on job {job.id}"
        stopped = printer.stopped or pausing == ["paused"] or any(p.endswith("-error") for p in problems)
        return QueueStatus(
            name,
            runner.printer.config,
            "stopped" if stopped else "processing" if runner.busy else "idle",
            runner.paused,
            tuple(dict.fromkeys((*pausing, *printer.reasons, *problems))),
            "; ".join(filter(None, (printer.message, *problems.values()))),
            waiting,
            counts[name, State.HELD],
        )

    def queues(self) -> list[QueueStatus]:
        return [self.queue(name) for name in self.config.queues]

    async def profile(self, queue: str) -> Profile:
        """Return what the printer can do, as last heard. Only the first answer is awaited, and briefly."""
        runner = self._runner(queue)
        printer = runner.printer
        asking = None if runner.busy and printer.known else printer.refresh()
        if asking and not printer.known and not printer.status.stopped:
            await asyncio.wait([asking], timeout=FIRST_ANSWER_TIME)
        return printer.profile

    async def current_profile(self, queue: str) -> Profile:
        """Ask what the printer can do now. Raises PrinterUnavailableError if it cannot be asked."""
        return await self._runner(queue).printer.describe()

    def public_defaults(self, queue: str) -> dict[str, str]:
        """Return a queue's default options without the passwords and PINs among them."""
        printer = self._runner(queue).printer
        return public(printer.config.options, printer.profile)

    async def pause(self, queue: str) -> QueueStatus:
        """Pause a queue. Jobs are still accepted, and one that is on its way to the printer goes on."""
        return await self._set_paused(queue, True)

    async def resume(self, queue: str) -> QueueStatus:
        return await self._set_paused(queue, False)

    async def _set_paused(self, queue: str, paused: bool) -> QueueStatus:
        runner = self._runner(queue)
        await self._store.write(put_paused(queue, paused))
        runner.paused = paused
        log.info("queue=%s event=%s", queue, "paused" if paused else "resumed")
        runner.wake(now=True)
        runner.changed()
        return self.queue(queue)

    def set_problem(self, queue: str, reason: str, message: str | None) -> None:
        """Show a reason on a queue, or with None take it away. It does not stop the queue."""
        runner = self._runners.get(queue)
        if not runner or runner.problems.get(reason) == message:
            return
        if message is None:
            del runner.problems[reason]
        else:
            runner.problems[reason] = message
            log.warning("queue=%s event=%s reason=%r", queue, reason, message)
        runner.changed()

    async def run(self, function: str, documents: Sequence[Path], *arguments: Any) -> Any:
        """Call `module:name` in a worker as `name(paths, *arguments)`. It returns plain data or bytes."""
        return await self._workers.run_aside(function, documents, *arguments)

    # Housekeeping

    async def _keep_house(self) -> None:
        while True:
            try:
                await self._housekeeping_round()
            except SpoolerError as error:  # a job changed meanwhile, or the disk is full
                log.debug("housekeeping is put off: %s", error)
            except Exception as error:
                record_fault(error, "the housekeeping is tried again")
            await asyncio.sleep(TICK)

    async def _housekeeping_round(self) -> None:
        now, keep = time.time(), self.config.keep
        for job in [
            job for job in self._job_table.active.values() if job.hold_until and job.hold_until <= now
        ]:
            await self.release(job.id)
        for job in [job for job in self._job_table.active.values() if self._has_expired(job)]:
            async with self._job_table.lock(job.id):
                if self._has_expired(await self.job(job.id)):  # it may have been released meanwhile
                    await self._job_table.end(job.id, State.CANCELLED, message=EXPIRED)
        for job_id in self._admission.abandoned():
            await self.close_job(job_id)
        age = 0 if self._spool.shortage(0) else min(keep.documents, keep.history)
        await self._drop_documents(now - age, 200)
        await self._store.write(forget_history(now - keep.history))

    def _has_expired(self, job: Job) -> bool:
        return (end := expiry(job, self.config)) is not None and end <= time.time()

    async def _drop_documents(self, before: float, most: int) -> bool:
        """Remove the documents of the jobs that ended first, and return whether there were any."""

        async def drop(job_id: int) -> None:
            async with self._job_table.lock(job_id):
                job = await self._job_table.job(job_id)
                if job.state.ended and job.kept:
                    await self._job_table.save(replace(job, kept=False), "", forget_pin(job_id))
                    self._spool.discard(document.file for document in job.documents)

        jobs = await self._store.oldest_kept(before, most)
        await asyncio.gather(*(drop(job.id) for job in jobs))
        return bool(jobs)
