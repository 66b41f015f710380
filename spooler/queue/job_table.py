"""Make every change to a job in one place, so that memory, the store, the log and the watchers agree."""

import asyncio
import bisect
import json
import logging
import time
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

from msgspec.structs import replace

from spooler.base.faults import record_fault
from spooler.errors import NotFoundError, SpoolerError, SpoolFullError, StoreError
from spooler.queue.database import Statement
from spooler.queue.job import Failure, Job, State
from spooler.queue.spool import Spool
from spooler.queue.store import Store, add_stopped, add_usage, put_job

log = logging.getLogger("spooler.jobs")


@dataclass(frozen=True)
class Change:
    """The notice that watchers get when a job or a queue has changed."""

    queue: str
    job: Job | None = None  # None when the queue itself changed
    event: str = ""  # the word in the log, or nothing for progress


def log_event(event: str, job: Job) -> None:
    """Log one line of `key=value`. Text is quoted, so that no title can pass for a line or a field."""
    fields: dict[str, Any] = {"user": job.user, "name": job.name}
    if event == "accepted":
        fields |= {"source": job.source, "host": job.host, "bytes": job.size}
    if event == "completed":
        fields |= {"impressions": job.impressions, "sheets": job.sheets}
    fields["reason"] = job.failure.message if job.failure else job.message
    words = (f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in fields.items() if value != "")
    level = logging.WARNING if event in ("failed", "interrupted", "crashed") else logging.INFO
    log.log(level, "job=%d event=%s queue=%s %s", job.id, event, job.queue, " ".join(words))


async def until_stored(write: Callable[[], Awaitable[object]]) -> None:
    """Repeat a write until the store takes it. To forget what a printer has got would print it twice."""
    while True:
        try:
            await write()
            return
        except (SpoolFullError, StoreError) as error:
            log.error("%s; trying again", error)
            await asyncio.sleep(2)


def _rank(job: Job) -> tuple[bool, int, int]:
    """Give the sort key of a queue's jobs.

    One on its way to the printer stays ahead of one released later.
    """
    return job.delivery is None, job.position, job.id


def _in_line(job: Job) -> bool:
    return job.state in (State.PENDING, State.PROCESSING) and not job.incoming


def _charge_for_stopping(old: Job | None, new: Job) -> list[Statement]:
    """Keep what the printer has got of a job in its user's quota, when the job is stopped or moved.

    Otherwise cancelling just before the last sheet would print for nothing. A part that the printer itself
    fails is not charged.
    """
    if not (old and old.reserved and old.delivery) or new.state is State.COMPLETED:
        return []
    if new.reserved and not new.state.ended:
        return []
    under_way = old.stage == "sending" or old.delivery.handed_over
    parts = old.delivery.done + (under_way and new.state is not State.FAILED)
    return [add_stopped(old, parts, old.delivery.parts)] if parts else []


class JobTable:
    """The table of all jobs.

    Those that have not ended live in memory, so that neither status nor scheduling waits for the disk.
    """

    def __init__(self, store: Store, spool: Spool, active: list[Job], last_id: int) -> None:
        self.store, self.spool = store, spool
        self.active: dict[int, Job] = {}
        self.counts: Counter[tuple[str, State]] = Counter()
        self.watchers: list[Callable[[Change], None]] = []
        self._lines: defaultdict[str, list[tuple[bool, int, int]]] = defaultdict(list)
        self._locks: WeakValueDictionary[int, asyncio.Lock] = WeakValueDictionary()
        self._writing: dict[int, asyncio.Future[None]] = {}
        self._last_id = last_id
        self._last_position = max((job.position for job in active), default=0)
        for job in active:
            waiting = replace(job, state=State.PENDING, stage="") if job.state is State.PROCESSING else job
            self._index(job.id, waiting)

    def next_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def next_position(self) -> int:
        self._last_position += 1
        return self._last_position

    def lock(self, job_id: int) -> asyncio.Lock:
        """Return the lock that anyone but the queue's runner holds while changing the job."""
        return self._locks.setdefault(job_id, asyncio.Lock())

    def line(self, queue: str, length: int | None = None) -> list[Job]:
        """List a queue's jobs that are free to print, in order."""
        return [self.active[job_id] for *_, job_id in self._lines[queue][:length]]

    async def job(self, job_id: int) -> Job:
        job = self.active.get(job_id) or await self.store.job(job_id)
        if job is None:
            raise NotFoundError(f"there is no job {job_id}")
        return self.active.get(job_id, job)

    def _index(self, job_id: int, job: Job | None) -> None:
        if old := self.active.pop(job_id, None):
            self.counts[old.queue, old.state] -= 1
            if _in_line(old):
                line = self._lines[old.queue]
                del line[bisect.bisect_left(line, _rank(old))]
        if job and not job.state.ended:
            self.active[job_id] = job
            self.counts[job.queue, job.state] += 1
            if _in_line(job):
                bisect.insort(self._lines[job.queue], _rank(job))

    def announce(self, change: Change) -> None:
        if change.job and change.event:
            log_event(change.event, change.job)
        for watcher in tuple(self.watchers):
            try:
                watcher(change)
            except Exception as error:
                record_fault(error, "a watcher misses this change")

    def touch(self, job_id: int, event: str = "", **changes: Any) -> None:
        """Change what need not survive a crash, such as progress."""
        old = self.active.get(job_id)
        if old and (job := replace(old, **changes)) != old:
            self._index(job_id, job)
            self.announce(Change(job.queue, job, event))

    async def settled(self, job_id: int) -> None:
        """Wait for a write whose caller was cancelled."""
        while writing := self._writing.get(job_id):
            await asyncio.wait([writing])

    async def save(self, job: Job, event: str = "", *also: Statement) -> Job:
        """Store a job, and announce it once it is on disk. This happens even if the caller is cancelled."""

        def publish(written: asyncio.Future[None]) -> None:
            if self._writing.get(job.id) is written:
                del self._writing[job.id]
            if not written.exception():
                self._index(job.id, job)
                if job.state.ended:
                    self.spool.forget_secrets(job.uuid)
                self.announce(Change(job.queue, job, event))

        old = self.active.get(job.id)
        if job.state is State.HELD and not (old and old.state is State.HELD):
            job = replace(job, held_since=time.time())
        charge = _charge_for_stopping(old, job)
        written = self._writing[job.id] = self.store.write(put_job(job), *also, *charge)
        written.add_done_callback(publish)
        await asyncio.shield(written)
        return job

    async def update(self, job_id: int, event: str = "", *also: Statement, **changes: Any) -> Job:
        await self.settled(job_id)
        return await self.save(replace(self.active[job_id], **changes), event, *also)

    async def end(self, job_id: int, state: State, error: SpoolerError | None = None, **changes: Any) -> Job:
        await self.settled(job_id)
        failure = Failure.of(error) if error else None
        ended = {"finished": time.time(), "stage": "", "message": "", "incoming": False, "delivery": None}
        job = replace(self.active[job_id], state=state, failure=failure, **ended | changes)
        return await self.save(job, state, *([add_usage(job)] if state is State.COMPLETED else []))
