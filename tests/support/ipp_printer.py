"""A small IPP printer on loopback, whose abilities and faults a test chooses."""

import asyncio
from dataclasses import dataclass

from aiohttp import web

from spooler.ipp import codec
from spooler.ipp.codes import GroupTag, JobState, Operation, Status, Tag
from spooler.ipp.message import Group, Message, attribute, operation_group
from tests.support.waiting import free_port


@dataclass
class PrinterJob:
    id: int
    name: str
    template: dict
    state: int = JobState.PENDING
    format: str = ""
    data: bytes = b""
    reason: str = "job-incoming"

    def group(self):
        return Group(
            GroupTag.JOB,
            [
                attribute("job-id", Tag.INTEGER, self.id),
                attribute("job-name", Tag.NAME, self.name),
                attribute("job-state", Tag.ENUM, self.state),
                attribute("job-state-reasons", Tag.KEYWORD, self.reason),
            ],
        )


class IppPrinter:
    def __init__(self, *, create_job=True, formats=("application/postscript",), tls=None, port=None):
        self.create_job, self.formats, self.tls = create_job, formats, tls
        self.port = port or free_port()
        self.uri = f"{'ipps' if tls else 'ipp'}://127.0.0.1:{self.port}/ipp/print"
        self.jobs, self.requests = [], []
        self.ciphers = set()  # those that requests came with
        self.more = []  # further printer attributes
        self.refusals = []  # statuses for the next requests that would make a job
        self.outcome = JobState.COMPLETED  # the state of a job that has its document
        self.reason = "none"
        self.waiting_reason, self.outcome_reason = "job-incoming", "none"  # before and after the document
        self.cut_offs = []  # after how many bytes it hangs up on the next documents, and prints what it has
        self.unknown = {}  # the status for each operation that it lists and does not have
        self.newest_version = (2, 0)  # it calls a later one a bad request
        self.redirects = {}  # a path, to an HTTP status and a location
        self.reading = asyncio.Event()  # while it is clear, no document is taken
        self.reading.set()

    @property
    def printed(self):
        return [job for job in self.jobs if job.state == JobState.COMPLETED]

    def _description(self):
        operations = [code for code in Operation if self.create_job or code != Operation.CREATE_JOB]
        return Group(
            GroupTag.PRINTER,
            [
                attribute("operations-supported", Tag.ENUM, *operations),
                attribute("document-format-supported", Tag.MIME_TYPE, *self.formats),
                attribute("media-supported", Tag.KEYWORD, "iso_a4_210x297mm"),
                attribute("media-default", Tag.KEYWORD, "iso_a4_210x297mm"),
                attribute("sides-supported", Tag.KEYWORD, "one-sided", "two-sided-long-edge"),
                attribute("pwg-raster-document-resolution-supported", Tag.RESOLUTION, (150, 150, 3)),
                attribute("pwg-raster-document-type-supported", Tag.KEYWORD, "sgray_8"),
                attribute("printer-state", Tag.ENUM, 3 if self.reason == "none" else 5),
                attribute("printer-state-reasons", Tag.KEYWORD, self.reason),
                *self.more,
            ],
        )

    def _answer(self, request, data):
        self.requests.append(request)
        asked = request.group(GroupTag.OPERATION)
        if request.version > self.newest_version:
            return Status.BAD_REQUEST, []
        if request.code in self.unknown:
            return self.unknown[request.code], []
        if request.code == Operation.GET_PRINTER_ATTRIBUTES:
            return Status.OK, [self._description()]
        if request.code == Operation.GET_JOBS:
            ended = asked.value("which-jobs") == "completed"
            return Status.OK, [job.group() for job in self.jobs if (job.state >= JobState.CANCELED) == ended]
        number = asked.value("job-id")
        if request.code in (Operation.PRINT_JOB, Operation.CREATE_JOB):
            if self.refusals:
                return self.refusals.pop(0), []
            number = len(self.jobs) + 1
            self.jobs.append(PrinterJob(number, asked.value("job-name"), request.group(GroupTag.JOB).plain()))
            self.jobs[-1].reason = self.waiting_reason
        if number > len(self.jobs):
            return Status.NOT_FOUND, []
        job = self.jobs[number - 1]
        if data:
            job.data, job.format, job.state = data, asked.value("document-format"), self.outcome
            job.reason = self.outcome_reason
        if request.code == Operation.CANCEL_JOB and job.state < JobState.CANCELED:
            job.state = JobState.CANCELED
        return Status.OK, [job.group()]

    def _encoded_answer(self, request, data):
        status, groups = self._answer(request, data)
        return codec.encode(Message(status, request.request_id, [operation_group(), *groups]))

    async def _handle(self, request):
        if self.tls:
            self.ciphers.add(request.transport.get_extra_info("cipher")[0])
        if request.path in self.redirects:
            status, location = self.redirects[request.path]
            return web.Response(status=status, headers={"Location": location})
        message = await codec.read(request.content.readexactly)
        if message.code in (Operation.PRINT_JOB, Operation.SEND_DOCUMENT):
            await self.reading.wait()
            if self.cut_offs:
                self._answer(message, await request.content.readexactly(self.cut_offs.pop(0)))
                request.transport.abort()
                return web.Response()
        body = self._encoded_answer(message, await request.content.read())
        return web.Response(body=body, content_type="application/ipp")

    async def __aenter__(self):
        self._runner = web.ServerRunner(web.Server(self._handle))
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port, ssl_context=self.tls).start()
        return self

    async def __aexit__(self, *error):
        await self._runner.cleanup()
