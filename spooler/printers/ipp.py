"""An `ipp://` or `ipps://` printer, reached directly."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

from spooler.errors import PrinterError
from spooler.files import one_line
from spooler.ipp.client import Client, NotSentError, Upload
from spooler.ipp.codes import GroupTag, JobState, Operation, Status, Tag
from spooler.ipp.message import Attribute, Group, Message, attribute, keywords_or_names, operation_group
from spooler.printers.address import Address
from spooler.printers.device import Attempt, OutcomeUnknownError, Output, PrinterStatus
from spooler.printers.remote import (
    JOB_ATTRIBUTES,
    STATUS_ATTRIBUTES,
    Attributes,
    RemoteDevice,
    RemoteJob,
    refusal,
    status_of,
)
from spooler.profile import Profile

TAGS = {"finishings": Tag.ENUM, "print-quality": Tag.ENUM, "printer-resolution": Tag.RESOLUTION}
AWAITING_DATA = {"job-incoming", "job-data-insufficient"}
NO_RECORD = (Status.NOT_FOUND, Status.GONE, Status.NOT_AUTHORIZED, Status.OPERATION_NOT_SUPPORTED)
SETTLE_TIME = 5.0  # for a printer to read what a dead daemon's connection still held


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
    """With Create-Job, the job's number is noted before its data goes out.

    A printer that has only Print-Job gives the number afterwards, so there the job's name carries a mark
    by which it is found again. Further facts are that `name`, and `sent` once the printer has all the data.
    """

    def __init__(self, address: Address, state_dir: Path) -> None:
        super().__init__(address, state_dir)
        # A URI is US-ASCII (RFC 8010, 3.9), whatever was typed into the configuration.
        path = quote(address.path, safe="%/?:@!$&'()*+,;=")
        self._uri = str(replace(address, host=address.host.encode("idna").decode(), path=path))
        url = f"{'https' if address.scheme == 'ipps' else 'http'}://{address.authority}{address.path}"
        pin = state_dir / "printer-certificates" / quote(address.authority, safe=":")
        self._client = Client(address.host, address.port, url, pin)

    async def _request(
        self,
        operation: int,
        user: str,
        *attributes: Attribute,
        job: int | None = None,
        template: Group | None = None,
        document: Path | None = None,
        moved: Callable[[], None] = lambda: None,
    ) -> Message:
        target = [attribute("printer-uri", Tag.URI, self._uri)]
        target += [attribute("job-id", Tag.INTEGER, job)] if job is not None else []
        opening = operation_group(*target, attribute("requesting-user-name", Tag.NAME, user), *attributes)
        groups = [template] if template and template.attributes else []
        return await self._client.request(
            operation, opening, *groups, document=Upload(document, moved) if document else None
        )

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
        return status_of(await self.attributes(*STATUS_ATTRIBUTES))

    async def describe(self) -> Profile:
        from spooler.printers.attributes import REQUESTED, profile_from_attributes

        return profile_from_attributes(await self.attributes(*REQUESTED), self.configured_format)

    async def send(self, output: Output, attempt: Attempt) -> None:
        offered = (await self.attributes("operations-supported")).get("operations-supported", [])
        in_steps = Operation.CREATE_JOB in offered and Operation.SEND_DOCUMENT in offered
        name = attempt.title if in_steps else f"{one_line(attempt.title, 40)} [{attempt.token[:8]}]"
        template = Group(GroupTag.JOB, [_typed(*option) for option in output.options.items() if option[1]])
        title = attribute("job-name", Tag.NAME, name)
        kind = attribute("document-format", Tag.MIME_TYPE, output.format)
        await attempt.note(id=None, name=name, in_steps=in_steps, sent=False)
        if in_steps:
            created = await self._request(Operation.CREATE_JOB, attempt.user, title, template=template)
            if created.code >= Status.BAD_REQUEST:
                await attempt.note(refused=True)
            await attempt.note(id=self._accepted(created, attempt))
        last = attribute("last-document", Tag.BOOLEAN, True)
        try:
            with self._uploading(attempt) as moved:
                answer = await self._request(
                    Operation.SEND_DOCUMENT if in_steps else Operation.PRINT_JOB,
                    attempt.user,
                    *((kind, last) if in_steps else (title, kind)),
                    job=attempt.facts["id"],
                    template=None if in_steps else template,
                    document=output.path,
                    moved=moved,
                )
        except NotSentError:
            await attempt.note(refused=True)
            raise
        if answer.code >= Status.BAD_REQUEST:
            await attempt.note(refused=True)
            await self._cancel(attempt)
        await attempt.note(id=self._accepted(answer, attempt), sent=True)
        await self._follow(attempt)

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
        if facts.get("refused") or (facts["in_steps"] and facts["id"] is None):
            return False
        deadline = asyncio.get_running_loop().time() + SETTLE_TIME
        while True:
            if facts["id"] is None and (marked := await self._named(attempt, "not-completed", "completed")):
                await attempt.note(id=max(marked))
            job = await self._found(attempt) if attempt.facts["id"] is not None else None
            if job and job.state == JobState.ABORTED:
                if job.impressions:
                    raise OutcomeUnknownError("the printer gave up the job when its transfer broke off")
                return False
            if job and (job.state >= JobState.CANCELED or not AWAITING_DATA.intersection(job.reasons)):
                await attempt.note(sent=True)
                return True
            late = asyncio.get_running_loop().time() > deadline
            if job is None and (late or facts["in_steps"]):
                raise OutcomeUnknownError("the transfer broke off and the printer does not know the job")
            if late and job and job.impressions:
                await attempt.note(refused=True)
                await self._cancel(attempt)
                raise OutcomeUnknownError("the transfer broke off while the job printed")
            if late:
                return False
            await asyncio.sleep(0.25)

    async def _named(self, attempt: Attempt, *kinds: str) -> dict[int, RemoteJob]:
        """The user's jobs that have this job's name."""
        jobs = {}
        for kind in kinds:
            which = attribute("which-jobs", Tag.KEYWORD, kind)
            mine = attribute("my-jobs", Tag.BOOLEAN, True)
            wanted = _wanted(*JOB_ATTRIBUTES, "job-name")
            answer = self._checked(await self._request(Operation.GET_JOBS, attempt.user, which, mine, wanted))
            for group in answer.groups:
                if group.value("job-name") == attempt.facts["name"] and isinstance(
                    group.value("job-id"), int
                ):
                    jobs[group.value("job-id")] = RemoteJob.of(group.plain())
        return jobs

    async def recall(self, attempt: Attempt) -> bool:
        await self._cancel(attempt)
        job = await self._look(attempt) if attempt.facts["id"] is not None else None
        return not (job and job.state == JobState.COMPLETED)

    async def _look(self, attempt: Attempt) -> RemoteJob | None:
        wanted = _wanted(*JOB_ATTRIBUTES, "job-name")
        answer = await self._request(
            Operation.GET_JOB_ATTRIBUTES, attempt.user, wanted, job=attempt.facts["id"]
        )
        if answer.code in NO_RECORD:
            return None
        job = self._checked(answer).group(GroupTag.JOB)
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
            jobs = [number for number, job in named.items() if marked or AWAITING_DATA & {*job.reasons}]
        for job in jobs:
            await self._request(Operation.CANCEL_JOB, attempt.user, job=job)


def _plain(name: object) -> str:
    return "".join(letter for letter in str(name) if letter.isascii() and letter.isalnum())
