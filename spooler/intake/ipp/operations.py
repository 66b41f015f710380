"""The IPP operations (RFC 8011, 4.2 and 4.3; PWG 5100.11 and 5100.13)."""

import asyncio
from collections.abc import AsyncIterable, Awaitable, Callable
from contextlib import suppress
from datetime import datetime

from spooler.base.files import one_line
from spooler.errors import JobStateError
from spooler.intake.description import ANY_FORMAT, QueueDescription, QueueDescriptions
from spooler.intake.ipp.body import COMPRESSIONS, inflated
from spooler.intake.ipp.call import Call, Refusal
from spooler.intake.ipp.capabilities import WHICH_JOBS
from spooler.intake.ipp.jobs import job_group
from spooler.intake.ipp.pins import pin_options
from spooler.intake.ipp.printer import Printers
from spooler.intake.ipp.template import LARGEST, requested_options, spelled
from spooler.intake.loops import Loops
from spooler.ipp.codes import GroupTag, Operation, Status, Tag
from spooler.ipp.message import Group, attribute
from spooler.queue.job import Job, State
from spooler.queue.pins import pin_in
from spooler.queue.service import Service, Submission

RECEIPT = ("job-id", "job-uri", "job-uuid", "job-state", "job-state-reasons", "job-state-message")
ENDED = (State.COMPLETED, State.CANCELLED, State.FAILED)
UNFINISHED = (State.PENDING, State.HELD, State.PROCESSING)
WHICH_STATES = {
    "not-completed": UNFINISHED,
    "completed": ENDED,
    "all": (*UNFINISHED, *ENDED),
    "aborted": (State.FAILED,),
    "canceled": (State.CANCELLED,),
    "pending": (State.PENDING,),
    "pending-held": (State.HELD,),
    "processing": (State.PROCESSING,),
}
HISTORY = 500  # ended jobs in one answer; first-index reaches further
OWN_HISTORY = 2000  # ended jobs that my-jobs looks through
# What CUPS calls documents that it sends on.
FORMAT_ALIASES = {
    "application/vnd.cups-pdf": "application/pdf",
    "application/vnd.cups-raw": ANY_FORMAT,
    "image/x-bitmap": "image/bmp",
    "image/x-ms-bmp": "image/bmp",
}
IDENTIFY_REASON = "identify-printer-requested"
IDENTIFY_TIME = 30


class Operations:
    """Carries out IPP requests. Each operation has a method of its name, which `table` finds by its code."""

    def __init__(self, service: Service, descriptions: QueueDescriptions, loops: Loops) -> None:
        self._service, self._descriptions, self._loops = service, descriptions, loops
        self.table: dict[int, Callable[[Call], Awaitable[list[Group] | None]]] = {
            operation: getattr(self, operation.name.lower()) for operation in Operation
        }
        self._printers = Printers(service, self.table)
        self._identifying: dict[str, asyncio.TimerHandle] = {}
        service.watch(self._printers.notice)

    # Jobs coming in

    async def _submission(self, call: Call) -> Submission:
        call.client.require_queue(self._service.config, call.queue())
        description = await self._descriptions.of(call.queue())
        await self._loops.refuse(description.name)
        document = _document_options(call, description)  # whose refusal comes first (RFC 8011, B.1.4.11)
        options = requested_options(call, description) | document
        until = call.value("job-hold-until-time") or call.message.group(GroupTag.JOB).value(
            "job-hold-until-time"
        )
        return Submission(
            description.name,
            user=call.client.user or "anonymous",
            name=call.value("job-name", ""),
            source="ipp",
            host=call.client.host,
            options=options | pin_options(call),
            hold_until=until.timestamp() if isinstance(until, datetime) else None,
            strict=True,
            signed_in=call.client.signed_in,
            groups=call.client.groups,
        )

    async def validate_job(self, call: Call) -> None:
        await self._submission(call)

    async def print_job(self, call: Call) -> list[Group]:
        submission = await self._submission(call)
        job = await self._service.submit(submission, _document(call), call.value("document-name", ""))
        return [job_group(call, job, RECEIPT)]

    async def create_job(self, call: Call) -> list[Group]:
        return [job_group(call, await self._service.create(await self._submission(call)), RECEIPT)]

    async def send_document(self, call: Call) -> list[Group]:
        job, last = await call.own_job(), call.value("last-document")
        if last is None:
            raise Refusal(Status.BAD_REQUEST, "last-document is missing")
        if job.state is State.CANCELLED:
            raise Refusal(Status.JOB_CANCELED, f"job {job.id} was cancelled")
        options = _document_options(call, await self._descriptions.of(job.queue))
        name = call.value("document-name", "")
        job = await self._service.add_document(
            job.id, _document(call), name, options=options, last=last, strict=True
        )
        return [job_group(call, job, RECEIPT)]

    async def close_job(self, call: Call) -> list[Group]:
        return [job_group(call, await self._service.close_job((await call.own_job()).id), RECEIPT)]

    # Controlling jobs

    async def cancel_job(self, call: Call) -> None:
        await self._service.cancel((await call.own_job()).id)

    async def cancel_my_jobs(self, call: Call) -> None:
        call.require_known_user()
        mine = [job.id for job in self._service.active(call.queue()) if call.client.owns(job)]
        named = call.values("job-ids")
        if others := sorted({*named} - {*mine}):
            listed = attribute("job-ids", Tag.INTEGER, *others)
            raise Refusal(
                Status.NOT_POSSIBLE, "some of these jobs have ended or are somebody else's", [listed]
            )
        # Cancel from the back, or each would start to print as the one before it goes.
        for job_id in reversed(mine):
            if not named or job_id in named:
                with suppress(JobStateError):
                    await self._service.cancel(job_id)

    async def hold_job(self, call: Call) -> None:
        job, until = await call.own_job(), call.value("job-hold-until-time")
        if (period := call.value("job-hold-until", "indefinite")) != "no-hold":
            await self._service.hold(job.id, until.timestamp() if until else None)
            if period != "indefinite":  # RFC 8011, 4.3.5.1
                call.ignored += filter(None, [call.operation.get("job-hold-until")])
        elif job.state is not State.PENDING:
            call.client.require_destination(self._service.config, job, job.queue)
            await self._service.release(job.id, pin_in(pin_options(call)))

    async def release_job(self, call: Call) -> None:
        job = await call.own_job()
        if job.state not in (State.PENDING, State.PROCESSING):  # on which it has no effect (RFC 8011, 4.3.6)
            call.client.require_destination(self._service.config, job, job.queue)
            await self._service.release(job.id, pin_in(pin_options(call)))

    # Looking at jobs

    async def get_job_attributes(self, call: Call) -> list[Group]:
        return [job_group(call, await call.job(), _requested(call, "all"))]

    async def get_jobs(self, call: Call) -> list[Group]:
        requested, groups = _requested(call, "job-id", "job-uri"), []
        for job in await self._listed(call, call.queue()):
            groups.append(job_group(call, job, requested))
            if len(groups) % 100 == 0:
                await asyncio.sleep(0)
        return groups

    async def _listed(self, call: Call, queue: str) -> list[Job]:
        if named := call.values("job-ids"):
            return [await self._service.job(number) for number in list(dict.fromkeys(named))[:HISTORY]]
        if not (states := WHICH_STATES.get(call.value("which-jobs", "not-completed"))):
            raise call.unsupported("which-jobs", ", ".join(WHICH_JOBS))
        for name in ("limit", "first-index"):
            if call.value(name, 1) < 1:
                raise call.unsupported(name, "1 or more")
        limit, skipped = call.value("limit", LARGEST), call.value("first-index", 1) - 1
        if call.value("my-jobs"):
            return (await self._own_jobs(call, queue, states))[skipped : skipped + limit]
        active = [job for job in self._service.active(queue) if job.state in states]
        jobs = active[skipped : skipped + limit]
        if (ended := [state for state in states if state.ended]) and len(jobs) < limit:
            most, offset = min(limit - len(jobs), HISTORY), max(skipped - len(active), 0)
            found, _ = await self._service.search(
                queue=queue, states=ended, limit=most, offset=offset, by_end=True
            )
            jobs += found
        return jobs

    async def _own_jobs(self, call: Call, queue: str, states: tuple[State, ...]) -> list[Job]:
        """List all of the client's jobs. Paging comes after, or it would count a namesake's jobs too."""
        call.require_known_user()
        user = call.client.user or "anonymous"
        jobs = [job for job in self._service.active(queue) if job.state in states and job.user == user]
        if ended := [state for state in states if state.ended]:
            found, _ = await self._service.search(
                queue=queue, states=ended, user=user, limit=OWN_HISTORY, by_end=True
            )
            jobs += found
        return [job for job in jobs if call.client.may_touch(job)]

    # The printer

    async def get_printer_attributes(self, call: Call) -> list[Group]:
        description = await self._descriptions.of(call.queue())
        _format(call, description)
        return [
            self._printers.group(
                call, description, not self._loops.known(description.name), _requested(call, "all")
            )
        ]

    async def identify_printer(self, call: Call) -> None:
        """Show the request on the queue's web page for a while, since that page is the queue's display."""
        call.client.require_queue(self._service.config, call.queue())
        queue, said = call.queue(), one_line(call.value("message", ""), 127)
        if {*call.values("identify-actions")} - {"display"}:
            call.ignored += filter(None, [call.operation.get("identify-actions")])
        asker = f"{call.client.user or 'somebody'} at {call.client.host} is looking for this printer"
        self._service.set_problem(queue, IDENTIFY_REASON, f"{asker}: {said}" if said else asker)
        if earlier := self._identifying.get(queue):
            earlier.cancel()
        self._identifying[queue] = asyncio.get_running_loop().call_later(
            IDENTIFY_TIME, self._service.set_problem, queue, IDENTIFY_REASON, None
        )

    async def pause_printer(self, call: Call) -> None:
        call.client.require_administrator()
        await self._service.pause(call.queue())

    async def resume_printer(self, call: Call) -> None:
        call.client.require_administrator()
        await self._service.resume(call.queue())


def _requested(call: Call, *default: str) -> frozenset[str]:
    return frozenset(call.values("requested-attributes") or default)


def _format(call: Call, description: QueueDescription) -> str:
    declared = call.value("document-format", ANY_FORMAT).partition(";")[0].strip().lower()
    kind: str = FORMAT_ALIASES.get(declared, declared)
    if kind not in map(str.lower, (ANY_FORMAT, *description.formats)):
        raise call.unsupported(
            "document-format", ", ".join(description.formats), Status.DOCUMENT_FORMAT_NOT_SUPPORTED
        )
    return kind


def _document_options(call: Call, description: QueueDescription) -> dict[str, str]:
    if call.value("compression", "none") not in COMPRESSIONS:
        raise call.unsupported("compression", ", ".join(COMPRESSIONS), Status.COMPRESSION_NOT_SUPPORTED)
    kind, password = _format(call, description), call.operation.get("document-password")
    # Text keeps its charset parameter.
    declared = call.value("document-format") if kind.startswith("text/") else kind
    options = {"document-format": declared} if call.value("document-format") else {}
    return options | ({"document-password": spelled(password)} if password else {})


def _document(call: Call) -> AsyncIterable[bytes]:
    compression = call.value("compression", "none")
    return call.body.rest() if compression == "none" else inflated(call.body.rest(), compression)
