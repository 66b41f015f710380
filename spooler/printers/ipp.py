"""Deliver to an `ipp://` or `ipps://` printer directly, without CUPS."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from spooler.base.files import BLOCK, one_line
from spooler.errors import PrinterError, PrinterUnavailableError, SpoolerError
from spooler.ipp.client import ChunkedUpload, Client, Document, Endpoint, NotSentError, Upload
from spooler.ipp.codes import GroupTag, JobState, Operation, Status, Tag
from spooler.ipp.message import Attribute, Group, Message, attribute, keywords_or_names, operation_group
from spooler.model.profile import Profile
from spooler.printers.address import Address
from spooler.printers.attributes import REQUESTED, profile_from_attributes
from spooler.printers.device import Attempt, OutcomeUnknownError, Output, PrinterStatus
from spooler.printers.flow import ConversionBrokeError, Flow, LengthNeededError
from spooler.printers.job_template import CONSULTED, job_template, paper_of, paper_of_flow
from spooler.printers.remote import (
    JOB_ATTRIBUTES,
    STATUS_ATTRIBUTES,
    Attributes,
    RemoteDevice,
    RemoteJob,
    refusal,
    status_of,
)
from spooler.printers.supplies import SUPPLY_ATTRIBUTES

TAGS = {
    "pages": Tag.RANGE,
    "finishings": Tag.ENUM,
    "print-quality": Tag.ENUM,
    "printer-resolution": Tag.RESOLUTION,
}
AWAITING_DATA = {"job-incoming", "job-data-insufficient"}
NO_RECORD = (Status.NOT_FOUND, Status.GONE, Status.NOT_AUTHORIZED)
NOT_UNDERSTOOD = (Status.BAD_REQUEST, Status.OPERATION_NOT_SUPPORTED, Status.ATTRIBUTES_NOT_SUPPORTED)
SETTLE_TIME = 5.0  # for a printer to read what a dead daemon's connection still held
BRIEF_TIME = 5.0  # for an answer that a printer may never give, and that we can do without
# Answers to a flow. The first may be aimed at its chunks, and the second may come after pages have printed.
AGAINST_CHUNKS = (Status.BAD_REQUEST, Status.VERSION_NOT_SUPPORTED)
MIDWAY = (Status.TIMEOUT, Status.INTERNAL_ERROR, Status.DEVICE_ERROR, Status.TEMPORARY_ERROR)


def _typed(name: str, values: list[Any]) -> Attribute:
    if isinstance(values[0], dict):
        members = (tuple(_typed(*member) for member in value.items()) for value in values)
        return attribute(name, Tag.COLLECTION, *members)
    if isinstance(values[0], str):
        return keywords_or_names(name, *values)
    tag = TAGS.get(name, Tag.INTEGER)
    return attribute(name, tag, *(tuple(value) if isinstance(value, list) else value for value in values))


def _wanted(*names: str) -> Attribute:
    return attribute("requested-attributes", Tag.KEYWORD, *names)


class IppDevice(RemoteDevice):
    """A printer that speaks IPP. With Create-Job, the job's number is noted before its data goes out.

    A printer that has only Print-Job gives the number afterwards, so there the job's name carries a mark
    by which it is found again. Further facts are that `name`, and `sent` once the printer has all the data.
    For an upload that gets no answer there are `ending` (the printer had all but the last block), `broken`
    (the connection failed), `says_incoming` (the new job said that it awaited data) and `given_up`.
    """

    needs_driver = can_start_early = True

    def __init__(self, address: Address, state_dir: Path) -> None:
        super().__init__(address, state_dir)
        endpoint = Endpoint(address.scheme == "ipps", address.host, address.port, address.path)
        self._client = Client(endpoint, state_dir / "printer-certificates")
        self._lacks_create_job = False  # though it lists the operation
        self._takes_chunks: bool | None = None  # None until it has been tried

    async def _request(
        self,
        operation: int,
        user: str,
        *attributes: Attribute,
        job: int | None = None,
        template: Group | None = None,
        document: Document | None = None,
    ) -> Message:
        target = [attribute("job-id", Tag.INTEGER, job)] if job is not None else []
        opening = operation_group(*target, attribute("requesting-user-name", Tag.NAME, user), *attributes)
        groups = [template] if template and template.attributes else []
        return await self._client.request(operation, opening, *groups, document=document)

    def _checked(self, answer: Message) -> Message:
        if answer.code >= Status.BAD_REQUEST:
            said = answer.group(GroupTag.OPERATION).value("status-message")
            known = next((status.name.lower() for status in Status if status == answer.code), "")
            raise refusal(self.address, answer.code, str(said or known.replace("_", " ")))
        return answer

    async def attributes(self, *names: str) -> Attributes:
        answer = await self._request(Operation.GET_PRINTER_ATTRIBUTES, "spooler", _wanted(*names))
        return self._checked(answer).group(GroupTag.PRINTER).plain()

    async def status(self) -> PrinterStatus:
        return status_of(await self.attributes(*STATUS_ATTRIBUTES, *SUPPLY_ATTRIBUTES))

    async def describe(self) -> Profile:
        return profile_from_attributes(await self.attributes(*REQUESTED), self.configured_format)

    async def takes_flow(self) -> bool:
        """Try chunks on a request that prints nothing. IPP requires them, but not every printer has them."""
        if self._takes_chunks is None:
            understood = await self._understands_chunks()
            if not understood:
                await self.attributes("printer-state")  # which raises if the printer is merely away
            self._takes_chunks = understood and not self._client.speaks_http_1_0
        return self._takes_chunks

    async def _understands_chunks(self) -> bool:
        async def no_blocks() -> AsyncGenerator[bytes, None]:
            yield b""

        nothing = ChunkedUpload(no_blocks, lambda: None, lambda _: asyncio.sleep(0))
        with suppress(PrinterUnavailableError, TimeoutError):
            async with asyncio.timeout(BRIEF_TIME):
                answer = await self._request(
                    Operation.GET_PRINTER_ATTRIBUTES, "spooler", _wanted("printer-state"), document=nothing
                )
            return answer.code < Status.BAD_REQUEST
        return False

    async def send(self, output: Output, attempt: Attempt) -> None:
        printer = await self.attributes("operations-supported", *CONSULTED)
        steps = (Operation.CREATE_JOB, Operation.SEND_DOCUMENT)
        in_steps = all(step in printer.get("operations-supported", ()) for step in steps)
        paper = paper_of_flow(output.flow) if output.flow else await asyncio.to_thread(paper_of, output.path)
        options = job_template(output.options, paper, printer, attempt.warn)
        template = Group(GroupTag.JOB, [_typed(*option) for option in options.items() if option[1]])
        in_steps = in_steps and not self._lacks_create_job and await self._create(output, attempt, template)
        if not in_steps:
            await self._begin(output, attempt, f"{one_line(attempt.title, 40)} [{attempt.token[:8]}]", False)
        upload = partial(self._upload_flow, output.flow) if output.flow else self._upload
        answer = await upload(output, attempt, None if in_steps else template)
        if answer.code >= Status.BAD_REQUEST:
            await attempt.note(refused=True)
            with suppress(PrinterUnavailableError):  # which must not hide why the job was refused
                await self._cancel(attempt)
        number = self._accepted(answer, attempt)
        if not attempt.facts["ending"]:
            await attempt.note(id=number, broken=True)
            raise PrinterUnavailableError(
                f"{self.address} broke off the job: it answered before it had it all"
            )
        await attempt.note(id=number, sent=True)
        await self._check_faults(RemoteJob.of(answer.group(GroupTag.JOB).plain()), attempt)
        await self._follow(attempt)

    async def _begin(self, output: Output, attempt: Attempt, name: str, in_steps: bool) -> None:
        ending = not output.flow and output.path.stat().st_size <= BLOCK
        await attempt.note(id=None, name=name, in_steps=in_steps, sent=False, ending=ending)

    async def _create(self, output: Output, attempt: Attempt, template: Group) -> bool:
        """Create the job at the printer. Return False if the printer turns out not to have Create-Job."""
        await self._begin(output, attempt, attempt.title, True)
        title = attribute("job-name", Tag.NAME, attempt.title)
        created = await self._request(Operation.CREATE_JOB, attempt.user, title, template=template)
        if created.code == Status.OPERATION_NOT_SUPPORTED:
            self._lacks_create_job = True
            return False
        if created.code >= Status.BAD_REQUEST:
            await attempt.note(refused=True)
        number = self._accepted(created, attempt)
        await attempt.note(
            id=number, says_incoming=_awaits_data(RemoteJob.of(created.group(GroupTag.JOB).plain()))
        )
        return True

    async def _upload(self, output: Output, attempt: Attempt, template: Group | None) -> Message:
        """Send the data: by Print-Job if there is a `template`, and otherwise by Send-Document."""

        async def ending(now: bool) -> None:
            if now != attempt.facts["ending"]:
                await attempt.note(ending=now)

        title = attribute("job-name", Tag.NAME, attempt.facts["name"])
        kind = attribute("document-format", Tag.MIME_TYPE, output.format)
        last = attribute("last-document", Tag.BOOLEAN, True)
        try:
            with self._uploading(attempt) as moved:
                document: Document = Upload(output.path, moved, ending)
                if output.flow:
                    document = ChunkedUpload(partial(_open_ended, output.flow), moved, ending)
                return await self._request(
                    Operation.PRINT_JOB if template else Operation.SEND_DOCUMENT,
                    attempt.user,
                    *((title, kind) if template else (kind, last)),
                    job=attempt.facts["id"],
                    template=template,
                    document=document,
                )
        except NotSentError:
            await attempt.note(refused=True)
            raise
        except PrinterUnavailableError:
            await attempt.note(broken=True)
            raise

    async def _upload_flow(
        self, flow: Flow, output: Output, attempt: Attempt, template: Group | None
    ) -> Message:
        """Send data that is still being converted, and stop the printer's job if the conversion fails.

        The job is cancelled while the connection is open, because CUPS's library, which many printers use,
        takes a connection that ends between two chunks for the document's end.
        """
        upload = asyncio.create_task(self._upload(output, attempt, template))
        ended = asyncio.create_task(flow.file.ended.wait())
        try:
            await asyncio.wait([upload, ended], return_when=asyncio.FIRST_COMPLETED)
            if upload.done() or flow.file.is_whole:
                return await self._unless_cut_short(await upload, attempt)
            if flow.taken:  # these notes keep our cancelling from passing for a person's after a crash
                await attempt.note(given_up=True)
            elif attempt.facts["id"] is not None:
                await attempt.note(refused=True)
            await self._try_to_cancel(attempt)
        finally:
            upload.cancel()
            ended.cancel()
            await asyncio.gather(upload, ended, return_exceptions=True)
        await self._try_to_cancel(attempt)  # some answer one request at a time, or list the job only now
        raise ConversionBrokeError(flow.file.failure)

    async def _try_to_cancel(self, attempt: Attempt) -> None:
        with suppress(SpoolerError, TimeoutError):
            async with asyncio.timeout(BRIEF_TIME):
                await self._cancel(attempt)

    async def _unless_cut_short(self, answer: Message, attempt: Attempt) -> Message:
        """Return the answer to a flow, unless that ended the job midway or refused to take it in chunks."""
        if answer.code < Status.BAD_REQUEST:
            return answer
        may_pass = isinstance(refusal(self.address, answer.code, ""), PrinterUnavailableError)
        if not may_pass and answer.code not in AGAINST_CHUNKS:
            return answer  # which fails the job
        if answer.code in AGAINST_CHUNKS:
            self._takes_chunks = False
        if attempt.facts["id"] is None:
            jobs = [*(await self._named(attempt, "not-completed", "completed")).values()]
        else:
            jobs = [job] if (job := await self._look(attempt)) else []
        if answer.code in MIDWAY or any(job.impressions for job in jobs):
            await self._give_up(attempt)
        if answer.code in AGAINST_CHUNKS:
            await attempt.note(refused=True)
            await self._try_to_cancel(attempt)
            raise LengthNeededError
        return answer

    def _accepted(self, answer: Message, attempt: Attempt) -> int:
        job = self._checked(answer).group(GroupTag.JOB).value("job-id", attempt.facts["id"])
        if not isinstance(job, int):
            raise PrinterError(f"{self.address} gave the job no number")
        if ignored := answer.group(GroupTag.UNSUPPORTED).plain():
            attempt.warn(f"The printer ignored {one_line(', '.join(ignored))}.")
        return job

    async def resume(self, attempt: Attempt) -> bool:
        if not attempt.facts["sent"] and not await self._arrived(attempt):
            if attempt.facts["id"] is not None:
                await attempt.note(refused=True)  # or after a crash our cancelling would pass for a person's
            await self._cancel(attempt)
            return False
        await self._follow(attempt)
        return True

    async def _arrived(self, attempt: Attempt) -> bool:
        """Whether the printer has the whole of a document for which we got no answer."""
        facts = attempt.facts
        if facts.get("given_up"):
            await self._give_up(attempt)
        if facts.get("refused") or (facts["in_steps"] and facts["id"] is None):
            return False
        deadline = asyncio.get_running_loop().time() + SETTLE_TIME
        while True:
            if facts["id"] is None and (marked := await self._named(attempt, "not-completed", "completed")):
                await attempt.note(id=max(marked))
            job = await self._found(attempt) if attempt.facts["id"] is not None else None
            if job and (job.state == JobState.ABORTED or job.faults):
                if job.impressions or job.state != JobState.ABORTED or not facts.get("says_incoming"):
                    await self._give_up(attempt)
                return False
            if job and (job.state >= JobState.CANCELED or not _awaits_data(job)):
                if not _may_be_whole(facts) and not job.cancelled:
                    await self._give_up(attempt)
                await attempt.note(sent=True)
                return True
            late = asyncio.get_running_loop().time() > deadline
            if job is None and (late or facts["in_steps"]):
                raise OutcomeUnknownError("the transfer broke off and the printer does not know the job")
            if late and job and job.impressions:
                await self._give_up(attempt)
            if late:
                return False
            await asyncio.sleep(0.25)

    async def _give_up(self, attempt: Attempt) -> NoReturn:
        """Stop a job of which the printer may have only a part."""
        await attempt.note(given_up=True)
        await self._cancel(attempt)
        raise OutcomeUnknownError("the transfer broke off while the job printed")

    async def _jobs(self, attempt: Attempt, *kinds: str) -> list[Group]:
        """Fetch the user's jobs, as far as the printer lists any."""
        jobs = []
        for kind in kinds:
            which = attribute("which-jobs", Tag.KEYWORD, kind)
            mine = attribute("my-jobs", Tag.BOOLEAN, True)
            wanted = _wanted(*JOB_ATTRIBUTES, "job-name")
            answer = await self._request(Operation.GET_JOBS, attempt.user, which, mine, wanted)
            if answer.code not in NOT_UNDERSTOOD:
                jobs += [job for job in self._checked(answer).groups if isinstance(job.value("job-id"), int)]
        return jobs

    async def _named(self, attempt: Attempt, *kinds: str) -> dict[int, RemoteJob]:
        """Find those of the user's jobs at the printer that have this job's name."""
        return {
            job.value("job-id"): RemoteJob.of(job.plain())
            for job in await self._jobs(attempt, *kinds)
            if job.value("job-name") == attempt.facts["name"]
        }

    async def recall(self, attempt: Attempt) -> bool:
        await self._cancel(attempt)
        facts = attempt.facts
        job = await self._look(attempt) if facts["id"] is not None else None
        return not (job and job.printed and (facts["sent"] or _may_be_whole(facts)))

    async def _look(self, attempt: Attempt) -> RemoteJob | None:
        wanted = _wanted(*JOB_ATTRIBUTES, "job-name")
        answer = await self._request(
            Operation.GET_JOB_ATTRIBUTES, attempt.user, wanted, job=attempt.facts["id"]
        )
        if answer.code in NOT_UNDERSTOOD:  # it may still list the job
            listed = await self._jobs(attempt, "not-completed", "completed")
            job = next((each for each in listed if each.value("job-id") == attempt.facts["id"]), None)
        else:
            job = None if answer.code in NO_RECORD else self._checked(answer).group(GroupTag.JOB)
        if job is None or not job.get("job-state"):
            return None
        # Numbers start again when a printer does. It may also cut a name short or mangle its accents.
        theirs, ours = (_plain(name) for name in (job.value("job-name", ""), attempt.facts["name"]))
        return (
            RemoteJob.of(job.plain()) if ours.startswith(theirs) or not attempt.facts.get("outage") else None
        )

    async def _cancel(self, attempt: Attempt) -> None:
        if attempt.facts["id"] is not None:
            jobs = [attempt.facts["id"]] if await self._look(attempt) else []
        elif attempt.facts.get("refused"):
            jobs = []
        else:  # without the mark, only a job that still waits for its data can be ours
            named = await self._named(attempt, "not-completed")
            marked = not attempt.facts["in_steps"]
            jobs = [number for number, job in named.items() if marked or _awaits_data(job)]
        for job in jobs:
            await self._request(Operation.CANCEL_JOB, attempt.user, job=job)


async def _open_ended(flow: Flow) -> AsyncGenerator[bytes, None]:
    """Yield a flow's blocks. If it fails, keep the connection open until the upload is cancelled."""
    try:
        async with aclosing(flow.blocks()) as content:
            async for block in content:
                yield block
    except ConversionBrokeError:
        await asyncio.Future()


def _awaits_data(job: RemoteJob) -> bool:
    return bool(AWAITING_DATA.intersection(job.reasons))


def _may_be_whole(facts: dict[str, Any]) -> bool:
    """Whether to believe a printer that does not ask for more of a document which it never confirmed.

    Its silence means something only if it said job-incoming before. Print-Job gives it no chance to, but
    makes no job without data, and the kernel delivers what a daemon wrote before it stopped.
    """
    credible = facts.get("says_incoming") if facts["in_steps"] else not facts.get("broken")
    return bool(credible and facts.get("ending", True))


def _plain(name: object) -> str:
    return "".join(letter for letter in str(name) if letter.isascii() and letter.isalnum())
