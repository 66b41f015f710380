"""The line printer daemon protocol (RFC 1179): take jobs, list a queue and remove jobs."""

import itertools
import logging
import re
import socket
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from spooler.base.files import one_line
from spooler.errors import JobStateError, ProtocolError, SpoolerError
from spooler.intake.loops import Loops
from spooler.intake.parts import Part
from spooler.intake.staging import Stage, Staging, Wire
from spooler.queue.job import Job, State
from spooler.queue.service import Submission
from spooler.server.access import Client
from spooler.server.ports import say_last

log = logging.getLogger("spooler.lpd")

PRINT_WAITING, RECEIVE_JOB, SHORT_STATE, LONG_STATE, REMOVE_JOBS = range(1, 6)
ABORT, CONTROL_FILE, DATA_FILE = range(1, 4)
YES, NO = b"\0", b"\1"
LONGEST_LINE = 4096
PRINT_COMMANDS = "cdfglnoprtv"  # each names a format, but we detect that from the data
# These counts mean "until I close". RFC 1179 uses 0; CUPS and Windows use 2^31 - 1 or an absurd count.
OPEN_COUNTS = (0, 2**31 - 1)
ABSURD_COUNT = 999_999_999_999
_SUBCOMMAND = re.compile(rb"([\x02\x03]) *(\d{1,20}) +(\S.*?)\s*", re.DOTALL)


def refusal(reason: str, temporary: bool) -> bytes:
    return NO + f"{reason}\n".encode()


def _text(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


@dataclass(frozen=True)
class Control:
    """What an LPD control file says: whose job it is, its title, and which data files to print."""

    user: str
    title: str
    prints: tuple[tuple[str, int], ...]  # each data file's name, and how often in a row it is named


def parse_control(data: bytes) -> Control:
    lines = [
        (line[0], line[1:]) for line in (_text(line).strip("\r\0 ") for line in data.split(b"\n")) if line
    ]
    first = dict(reversed(lines))
    names = [operand.strip() for command, operand in lines if command in PRINT_COMMANDS]
    if not names:
        raise ProtocolError("the LPD control file names nothing to print")
    prints = tuple((name, len(list(run))) for name, run in itertools.groupby(names))
    return Control(first.get("P", ""), first.get("J") or first.get("N") or first.get("T", ""), prints)


class Lpd:
    """Serves LPD connections, each of which carries one command for one queue."""

    def __init__(self, staging: Staging, loops: Loops) -> None:
        self._staging, self._service, self._loops = staging, staging.service, loops

    async def serve(self, connection: socket.socket, host: str) -> None:
        config = self._service.config
        wire, client, command = Wire(connection, config.limits.idle_time), Client.at(config, host), 0
        try:
            if not (line := await wire.line(LONGEST_LINE)):
                return
            command, (name, *operands) = line[0], _text(line[1:]).split() or [""]
            if not PRINT_WAITING <= command <= REMOVE_JOBS:
                raise ProtocolError("this port speaks LPD")
            alike = (known for known in config.queues if known.lower() == name.lower())
            queue = self._service.queue(name if name in config.queues else next(alike, name)).name
            if command == RECEIVE_JOB:
                client.require_queue(config, queue)
                await self._receive_jobs(wire, queue, host)
            elif command == REMOVE_JOBS:
                await wire.send(_lines(await self._remove(client, queue, operands)))
            elif command != PRINT_WAITING:  # jobs start by themselves
                await wire.send(_lines(self._listing(client, queue, operands, command == LONG_STATE)))
        except SpoolerError as error:
            log.info("host=%s event=refused reason=%r", host, one_line(str(error)))
            as_text = command in (SHORT_STATE, LONG_STATE, REMOVE_JOBS)
            await say_last(connection, (b"" if as_text else NO) + _lines([str(error)]))

    async def _receive_jobs(self, wire: Wire, queue: str, host: str) -> None:
        await self._loops.refuse(queue)
        await wire.send(YES)
        more = True
        while more:
            with self._staging.stage() as stage:
                more = await self._receive_job(wire, stage, Submission(queue, source="lpd", host=host))

    async def _receive_job(self, wire: Wire, stage: Stage, submission: Submission) -> bool:
        """Receive one job, and return whether another may follow on this connection.

        The file that completes the job is acknowledged only once the job is on disk.
        """
        limits, control, counted = self._service.config.limits, None, True
        files: dict[str, Part] = {}
        try:
            while (line := await wire.line(LONGEST_LINE)) is not None:
                line = line.lstrip(b"\0")  # some clients end a file with two
                if line[:1] == bytes([ABORT]):
                    await wire.send(YES)
                    return True
                if not (found := _SUBCOMMAND.fullmatch(line)):
                    raise ProtocolError("an LPD subcommand is malformed")
                if found[1][0] == CONTROL_FILE:
                    if control:
                        raise ProtocolError("a second LPD control file came before the first one's data")
                    control = await self._control(wire, int(found[2]))
                    submission = replace(submission, user=control.user, name=control.title)
                else:
                    limits.enforce("documents", len(files) + 1, "the number of documents")
                    # Without the control file, nothing could follow a file that lasts until the end.
                    counted = not (
                        control and (int(found[2]) in OPEN_COUNTS or int(found[2]) >= ABSURD_COUNT)
                    )
                    files[_text(found[3])] = await self._data(wire, stage, int(found[2]) if counted else None)
                if control and all(name in files for name, _ in control.prints):
                    parts = [replace(files[name], copies=copies) for name, copies in control.prints]
                    await self._staging.submit(submission, parts, counted=counted)
                    await wire.send(YES)
                    return True
                await wire.send(YES)
            if control or files:
                raise ProtocolError("the upload broke off: a file of the LPD job is missing")
        except SpoolerError as error:
            if control or stage.size:
                await self._staging.record_failure(submission, error)
            raise
        return False

    async def _control(self, wire: Wire, count: int) -> Control:
        self._service.config.limits.enforce("attribute_bytes", count, "the size of the LPD control file")
        await wire.send(YES)
        data = b""
        while len(data) < count:
            if not (more := await wire.read(count - len(data))):
                raise ProtocolError("the upload broke off")
            data += more
        await _end_of_file(wire)
        return parse_control(data)

    async def _data(self, wire: Wire, stage: Stage, count: int | None) -> Part:
        self._service.config.limits.enforce("file_bytes", count or 0, "the document's size")
        self._staging.check_room(count or 0)
        await wire.send(YES)
        if count is None and (first := await wire.read()):
            if first == YES:  # the end of a file that is in truth empty
                return await stage.receive(wire, 0)
            wire.unread(first)
        part = await stage.receive(wire, count)
        if count is not None:
            await _end_of_file(wire)
        return part

    def _listing(self, client: Client, queue: str, wanted: Sequence[str], long: bool) -> Iterator[str]:
        status, jobs = self._service.queue(queue), self._service.active(queue)
        state = "paused" if status.paused else {"idle": "ready", "processing": "printing"}.get(status.state)
        yield f"{queue} is {state or status.state}" + (f": {status.message}" if status.message else "")
        if not jobs:
            yield "no entries"
        elif not long:
            yield f"{'Rank':<7}{'Owner':<11}{'Job':<7}{'Files':<38}Total Size"
        for place, job in enumerate(jobs, 1):
            # A listing carries no user's name, so a machine sees the jobs that came from it.
            user, name = (job.user, job.name) if client.named(job.user).may_touch(job) else ("-", "(private)")
            if wanted and not _is_named(job.id, user, wanted):
                continue
            rank = {State.PROCESSING: "active", State.HELD: "held"}.get(job.state, _ordinal(place))
            if long:
                yield from (
                    "",
                    f"{f'{user}: {rank}':<40}[job {job.id}]",
                    f"{'':8}{name:<32} {job.size} bytes",
                )
            else:
                yield f"{rank:<7}{user:<11.10}{job.id:<6} {name:<38.37}{job.size} bytes"

    async def _remove(self, client: Client, queue: str, operands: Sequence[str]) -> list[str]:
        """Cancel jobs (RFC 1179, 5.5). The name root gives no rights; only the access rules do."""
        if not operands:
            raise ProtocolError("the LPD request to remove jobs names no user")
        agent, wanted, jobs = client.named(operands[0]), operands[1:], self._service.active(queue)
        if wanted in (["all"], ["-all"], ["-"]):
            chosen: list[Job] = [job for job in jobs if agent.owns(job)]
        elif wanted:
            # A name matches only jobs that the agent may see, or the answer would tell whose the others are.
            chosen = [
                job for job in jobs if _is_named(job.id, job.user if agent.may_touch(job) else "", wanted)
            ]
        else:
            chosen = [job for job in jobs if agent.owns(job)][:1]
        said = []
        for job in reversed(chosen):
            if not agent.may_touch(job):
                said.append(f"job {job.id} is somebody else's")
                continue
            with suppress(JobStateError):
                await self._service.cancel(job.id)
                said.append(f"job {job.id} dequeued")
        return said[::-1] or ["no job was removed"]


async def _end_of_file(wire: Wire) -> None:
    """Read the zero byte that ends a file. Some clients close instead, which is fine with all data here."""
    if await wire.read(1) not in (YES, b""):
        raise ProtocolError("an LPD file is longer than its count")


def _is_named(number: int, user: str, wanted: Sequence[str]) -> bool:
    return user in wanted or str(number) in (word.lstrip("0") for word in wanted)


def _ordinal(number: int) -> str:
    return f"{number}{'th' if 10 < number % 100 < 14 else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def _lines(lines: Iterable[str]) -> bytes:
    return "".join(re.sub("[\x00-\x1f\x7f-\x9f]", " ", line) + "\n" for line in lines).encode(
        errors="replace"
    )
