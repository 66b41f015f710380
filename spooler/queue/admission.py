"""Take in new jobs and their documents. Nothing is acknowledged before it is on disk."""

import asyncio
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field

from msgspec.structs import replace

from spooler.base.files import one_line
from spooler.config.model import Config, QueueConfig
from spooler.errors import (
    EmptyDocumentError,
    JobStateError,
    NotFoundError,
    OptionError,
    SpoolerError,
    SpoolFullError,
)
from spooler.model.profile import Profile
from spooler.queue.job import Document, Job, Receipt, State
from spooler.queue.job_table import JobTable
from spooler.queue.pins import HashedPin, Pin, pin_in, without_pin
from spooler.queue.preparation import refusal
from spooler.queue.printer import Printer
from spooler.queue.secrecy import public, secret
from spooler.queue.spool import Content, MakeRoom
from spooler.queue.store import put_receipt
from spooler.sources.detect import claimed_format, detect_for_queue
from spooler.ticket.options import merge_options, parse_options
from spooler.ticket.options.job_options import refusal as option_refusal
from spooler.ticket.settling import ticket_for
from spooler.ticket.shared import keywords_of

UNCLAIMED = (None, "", "application/octet-stream", "auto")


@dataclass(frozen=True)
class Submission:
    """What an intake knows about a new job, apart from its documents."""

    queue: str
    user: str = ""
    name: str = ""
    source: str = "api"
    host: str = ""
    options: Mapping[str, object] = field(default_factory=dict, repr=False)
    hold: bool = False
    hold_until: float | None = None
    # Refuse a document that is plainly unprintable, for a sender who can be told. Otherwise its job fails.
    strict: bool = False
    receipt: Receipt | None = None
    signed_in: bool = False  # whether `user` is an account that the sender has proved
    groups: frozenset[str] = frozenset()  # that account's groups, in lower case


def _with_fewer_defaults(
    defaults: Mapping[str, str], options: Mapping[str, object], profile: Profile
) -> dict[str, str] | None:
    """Merge a job's options with only those queue defaults that the PPD allows beside them.

    Return None if the job is refused even so.

    What the queue says of installed hardware never gives way.
    """

    def accepted(*layers: Mapping[str, object]) -> dict[str, str] | None:
        try:
            merged = merge_options(*layers, features=keywords_of(profile))
            ticket_for(parse_options(merged), profile)
        except OptionError:
            return None
        return merged

    if profile.ppd is None or accepted(defaults) is None:
        return None
    hardware = {keyword.lower() for keyword, each in profile.ppd.features.items() if each.installable}
    kept = {name: text for name, text in defaults.items() if name.lower() in hardware}
    for name, text in defaults.items():
        if accepted(kept | {name: text}, options) is not None:
            kept[name] = text
    return accepted(kept, options)


class Admission:
    """It checks new jobs against their queue, and writes them and their documents to disk."""

    def __init__(self, config: Config, job_table: JobTable, make_room: MakeRoom) -> None:
        self.config = config
        self.printers: Mapping[str, Printer] = {}
        self._job_table, self._spool, self._make_room = job_table, job_table.spool, make_room
        self._heard: dict[int, float] = {}  # when the sender of an incoming job was last heard of

    def queue(self, name: str) -> QueueConfig:
        if name not in self.config.queues:
            raise NotFoundError(f"there is no queue {name!r}; choose from {', '.join(self.config.queues)}")
        return self.config.queues[name]

    def holds(self, queue: str) -> bool:
        """Tell whether a queue holds every job that joins it."""
        return queue in self.config.queues and self.config.queues[queue].hold

    def validate(self, queue: str, options: Mapping[str, object]) -> dict[str, str]:
        """Return the options that a job would get. Its PIN is not among them, so no printer is told it."""
        self._pin(queue, options)
        defaults, printer = without_pin(self.queue(queue).options), self.printers[queue]
        options = without_pin(options)
        features = keywords_of(printer.profile) if printer.known else None
        merged = merge_options(defaults, options, features=features)
        parsed = parse_options(merged)
        self.config.limits.enforce("copies", parsed.copies, "the number of copies")
        if printer.known:
            try:
                parsed = ticket_for(parsed, printer.profile).options  # refuses paper or a tray that it lacks
            except OptionError:
                if (fewer := _with_fewer_defaults(defaults, options, printer.profile)) is None:
                    raise
                merged, parsed = fewer, ticket_for(parse_options(fewer), printer.profile).options
        first = None if parsed.first_page_underlay == "none" else parsed.first_page_underlay
        stationery = {"overlay": parsed.overlay, "underlay": parsed.underlay, "first-page-underlay": first}
        for name, chosen in stationery.items():
            if chosen and chosen not in self.config.overlays:
                raise option_refusal(name, chosen, ", ".join(["none", *self.config.overlays]))
        return merged

    def _pin(self, queue: str, options: Mapping[str, object]) -> Pin | None:
        return pin_in(options) or pin_in(self.queue(queue).options)

    async def _receive(
        self, queue: str, content: Content, name: str, declared: str | None, strict: bool
    ) -> Document:
        passed = self.queue(queue).passed_formats
        file, size, head = await self._spool.receive(content, self._make_room)
        claimed = claimed_format(name) if declared in UNCLAIMED else one_line(declared or "").lower()
        kind = detect_for_queue(head, passed, claimed)
        document = Document(file, one_line(name), size, kind, claimed)
        if strict and (error := refusal(document, self.queue(queue))):
            self._spool.discard([file])
            raise error
        return document

    async def submit(self, submission: Submission, content: Content | None, file_name: str) -> Job:
        options = self.validate(submission.queue, submission.options)
        profile = self.printers[submission.queue].profile
        if len(self._job_table.active) >= self.config.limits.jobs:
            raise SpoolFullError(
                f"the number of waiting jobs is at the limit jobs ({self.config.limits.jobs:,})"
            )
        pin = self._pin(submission.queue, submission.options)
        hashed = await HashedPin.of(pin) if pin else None
        documents: tuple[Document, ...] = ()
        if content is not None:
            declared = options.get("document-format")
            documents = (
                await self._receive(submission.queue, content, file_name, declared, submission.strict),
            )
        identity = str(uuid.uuid4())
        try:
            await self._spool.keep_secrets(identity, secret(options, profile))
            job = self._new(submission, identity, options, documents, profile)
            also = [put_receipt(job.id, submission.receipt)] if submission.receipt else []
            if hashed:
                job = replace(job, has_pin=True)
                also.append(hashed.stored_for(job))
            if job.has_pin or self.holds(job.queue):  # no set time releases such a job
                job = replace(job, state=State.HELD, hold_until=None)
            return await self._job_table.save(job, "accepted" if documents else "created", *also)
        except SpoolerError:
            self._spool.discard(document.file for document in documents)
            self._spool.forget_secrets(identity)
            raise

    def _new(
        self,
        submission: Submission,
        identity: str,
        options: dict[str, str],
        documents: tuple[Document, ...],
        profile: Profile,
    ) -> Job:
        names = (submission.name, options.get("job-name", ""), *(document.name for document in documents))
        held = (
            submission.hold or submission.hold_until or options.get("job-hold-until", "no-hold") != "no-hold"
        )
        return Job(
            id=self._job_table.next_id(),
            uuid=identity,
            queue=submission.queue,
            position=self._job_table.next_position(),
            state=State.HELD if held else State.PENDING,
            name=next(filter(None, map(one_line, names)), "Untitled"),
            user=one_line(submission.user or options.get("requesting-user-name", "")) or "anonymous",
            source=submission.source,
            host=one_line(submission.host),
            signed_in=submission.signed_in,
            groups=submission.groups,
            requested=public(merge_options(without_pin(submission.options)), profile),
            options=public(options, profile),
            documents=documents,
            incoming=not documents,
            hold_until=submission.hold_until,
            created=time.time(),
        )

    async def _incoming(self, job_id: int) -> Job:
        job = await self._job_table.job(job_id)
        if not job.incoming:
            raise JobStateError(f"job {job_id} takes no more documents")
        return job

    async def add_document(
        self,
        job_id: int,
        content: Content,
        name: str,
        options: Mapping[str, object],
        last: bool,
        strict: bool,
    ) -> Job:
        job, given = await self._incoming(job_id), merge_options(without_pin(options))
        self.config.limits.enforce("documents", len(job.documents) + 1, "the number of documents")
        declared = given.get("document-format") or job.options.get("document-format")
        self._heard[job_id] = float("inf")
        try:
            document = await self._receive(job.queue, content, name, declared, strict=False)
        except BaseException as error:
            # Without this document the job is not what its sender meant, so none of it may print.
            cause = error if isinstance(error, SpoolerError) else EmptyDocumentError("the upload broke off")
            await asyncio.shield(self._fail(job_id, cause))
            raise
        finally:
            self._heard[job_id] = time.monotonic()
        closing = last and not document.size  # RFC 8011, 4.3.1.1: the last request need have no data
        try:
            if strict and not closing and (refused := refusal(document, self.queue(job.queue))):
                await self._fail(job_id, refused)
                raise refused
            if closing:
                self._spool.discard([document.file])
                return await self.close(job_id)
            async with self._job_table.lock(job_id):
                job = await self._incoming(job_id)
                await self._spool.keep_secrets(job.uuid, secret(given, Profile()))
                title = document.name if job.name == "Untitled" and document.name else job.name
                job = replace(job, name=title, documents=(*job.documents, document))
                return await (self._closed(job) if last else self._job_table.save(job))
        except SpoolerError:
            self._spool.discard([document.file])
            raise

    async def _fail(self, job_id: int, error: SpoolerError) -> None:
        async with self._job_table.lock(job_id):
            if (await self._job_table.job(job_id)).incoming:
                await self._job_table.end(job_id, State.FAILED, error)

    async def _closed(self, job: Job) -> Job:
        if not job.documents:
            return await self._job_table.end(job.id, State.FAILED, EmptyDocumentError("no document was sent"))
        closed = replace(job, incoming=False, position=self._job_table.next_position())
        return await self._job_table.save(closed, "accepted")

    async def close(self, job_id: int) -> Job:
        async with self._job_table.lock(job_id):
            return await self._closed(await self._incoming(job_id))

    def abandoned(self) -> list[int]:
        """List the incoming jobs whose senders have been silent for too long."""
        now = time.monotonic()
        self._heard = {
            job.id: self._heard.get(job.id, now) for job in self._job_table.active.values() if job.incoming
        }
        return [job_id for job_id, heard in self._heard.items() if now - heard > self.config.limits.idle_time]
