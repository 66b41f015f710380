"""Cancel, hold, release, retry and move jobs, and tell what their printers have left."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Mapping
from contextlib import ExitStack, asynccontextmanager, nullcontext

from msgspec.structs import replace

from spooler.errors import JobStateError, NotFoundError, OptionError, SpoolerError
from spooler.printers.supplies import Supplies
from spooler.queue.admission import Admission
from spooler.queue.job import Job, State
from spooler.queue.job_table import JobTable
from spooler.queue.pins import Pin, pin_in, require_pin, without_pin
from spooler.queue.runner import Runner
from spooler.queue.secrecy import public, secret
from spooler.ticket.options import merge_options

UNFINISHED = (State.PENDING, State.HELD, State.PROCESSING)
CANCELLED_AT_ONCE = 100


def _require(job: Job, verb: str, *states: State) -> None:
    if job.state not in states:
        raise JobStateError(f"job {job.id} is {job.state}, and so cannot be {verb}")


class Control:
    """The part of `Service` with which people steer a job that has been accepted."""

    _job_table: JobTable
    _admission: Admission
    _runners: dict[str, Runner]
    # Each is given the name of a queue that a job is about to join, and raises to refuse that.
    gates: list[Callable[[str], Awaitable[None]]]

    def supplies(self, queue: str) -> Supplies:
        """Return the toner and paper that a queue's printer last reported. `queue()` has it asked again."""
        self._admission.queue(queue)
        return self._runners[queue].supplies

    async def _pass_gates(self, queue: str) -> None:
        self._admission.queue(queue)
        for gate in self.gates:
            await gate(queue)

    @asynccontextmanager
    async def _taken(self, job_id: int, verb: str) -> AsyncIterator[Job]:
        """Take an unfinished job away from its worker and its printer. The caller holds the job's lock."""
        job = await self._job_table.job(job_id)
        _require(job, verb, *UNFINISHED)
        runner = self._runners.get(job.queue)  # a reload may have removed the queue
        async with runner.withdrawn(job_id) if runner else nullcontext():
            job = await self._job_table.job(job_id)
            _require(job, verb, *UNFINISHED)
            yield replace(job, warnings=await runner.recall(job)) if runner else job

    async def cancel(self, job_id: int) -> Job:
        async with self._job_table.lock(job_id), self._taken(job_id, "cancelled") as job:
            return await self._job_table.end(job_id, State.CANCELLED, warnings=job.warnings)

    async def cancel_many(
        self, job_ids: Iterable[int], permit: Callable[[Job], None]
    ) -> dict[int, SpoolerError]:
        """Cancel jobs, none of which starts to print meanwhile. Return why each that is left was refused.

        `permit` raises for a job that the caller may not cancel.
        """
        refused: dict[int, SpoolerError] = {}
        permitted = []
        for job_id in dict.fromkeys(job_ids):
            try:
                permit(job := await self._job_table.job(job_id))
                permitted.append(job)
            except SpoolerError as error:
                refused[job_id] = error

        async def cancel(job: Job) -> None:
            try:
                await self.cancel(job.id)
            except SpoolerError as error:
                refused[job.id] = error

        permitted.sort(key=lambda job: (job.state is not State.PROCESSING, job.position))
        with ExitStack() as stack:
            numbers = frozenset(job.id for job in permitted)
            for runner in self._runners.values():
                stack.enter_context(runner.not_starting(numbers))
            for start in range(0, len(permitted), CANCELLED_AT_ONCE):
                await asyncio.gather(*map(cancel, permitted[start : start + CANCELLED_AT_ONCE]))
        return refused

    async def hold(self, job_id: int, until: float | None = None) -> Job:
        async with self._job_table.lock(job_id):
            job = await self._job_table.job(job_id)
            if job.state is State.PROCESSING and job.delivery:
                raise JobStateError(f"job {job_id} is already at the printer, and so cannot be held")
            async with self._taken(job_id, "held") as job:
                done = job.delivery and job.delivery.done
                delivery = replace(job.delivery, facts={}) if job.delivery and done else None
                until = None if job.has_pin else until  # only its PIN releases it
                held = replace(
                    job, state=State.HELD, stage="", message="", hold_until=until, delivery=delivery
                )
                return await self._job_table.save(held, "held")

    async def release(self, job_id: int, pin: Pin | None = None, queue: str | None = None) -> Job:
        """Let a held job print, on another queue if one is named."""
        async with self._job_table.lock(job_id):
            job = await self._job_table.job(job_id)
            _require(job, "released", State.HELD)
            await require_pin(self._job_table.store, job, pin)
            if queue is not None and queue != job.queue:
                await self._pass_gates(queue)
                return await self._requeue(job, queue, {}, "released", held=False)
            reserved = job.reserved and bool(job.delivery)
            return await self._job_table.update(
                job_id, "released", state=State.PENDING, hold_until=None, message="", reserved=reserved
            )

    async def retry(
        self, job_id: int, options: Mapping[str, object] | None = None, pin: Pin | None = None
    ) -> Job:
        """Print an ended job again, with `options` over its own. A waiting job is tried without delay.

        The job's PIN may be among the options.
        """
        async with self._job_table.lock(job_id):
            job = await self._job_table.job(job_id)
            among, options = pin_in(options or {}), without_pin(options or {})
            if among and not job.has_pin:  # its sender would expect it to be held
                raise OptionError(f"job {job_id} has no PIN, and a retry cannot give it one; send it again")
            await require_pin(self._job_table.store, job, pin or among)
            if job.state is State.PENDING and not options and job.queue in self._runners:
                self._runners[job.queue].wake(now=True)
                return job
            _require(job, "retried", State.FAILED, State.CANCELLED, State.COMPLETED)
            await self._pass_gates(job.queue)
            return await self._requeue(
                job, job.queue, options, "retried", held=self._admission.holds(job.queue)
            )

    async def move(self, job_id: int, queue: str, pin: Pin | None = None) -> Job:
        """Move a job to the end of another queue. A held job stays held, and an ended job prints again."""
        async with self._job_table.lock(job_id):
            job, holds = await self._job_table.job(job_id), self._admission.holds(queue)
            await require_pin(self._job_table.store, job, pin)
            await self._pass_gates(queue)
            self._admission.validate(queue, job.requested)
            if job.state.ended:
                return await self._requeue(job, queue, {}, "moved", held=holds)
            if queue == job.queue:
                return job
            async with self._taken(job_id, "moved") as job:
                return await self._requeue(job, queue, {}, "moved", held=holds or job.state is State.HELD)

    async def _requeue(
        self, job: Job, queue: str, changes: Mapping[str, object], event: str, *, held: bool
    ) -> Job:
        if not job.kept or not (job.documents or job.incoming):
            raise NotFoundError(f"the document of job {job.id} is no longer kept; send it again")
        requested = merge_options(job.requested, changes)
        options = self._admission.validate(queue, requested)
        spool, profile = self._job_table.spool, self._admission.printers[queue].profile
        await spool.keep_secrets(
            job.uuid, secret(options, profile) | spool.secrets(job.uuid) | secret(requested, profile)
        )
        fresh = Job(
            **{
                name: getattr(job, name)
                for name in ("id", "uuid", "name", "user", "source", "host", "created")
            },
            signed_in=job.signed_in,
            groups=job.groups,
            queue=queue,
            position=self._job_table.next_position(),
            state=State.HELD if held else State.PENDING,
            hold_until=job.hold_until if held and job.state is State.HELD else None,
            held_since=job.held_since,
            has_pin=job.has_pin,
            requested=public(requested, profile),
            options=public(options, profile),
            documents=job.documents,
            incoming=job.incoming,
            warnings=() if job.state.ended else job.warnings,
        )
        return await self._job_table.save(fresh, event)
