"""Printers that show what they have while a job still flows, and a conversion that waits in its middle."""

import asyncio
import os
import signal
import threading
from dataclasses import dataclass
from pathlib import Path

from aiohttp import HttpVersion10, web

from spooler.ipp import codec
from spooler.ipp.codes import JobState, Operation
from spooler.ipp.message import Message, operation_group
from spooler.queue.workers.pool import Worker
from tests.support import pdfs
from tests.support.cupsd import Listener
from tests.support.ipp_printer import IppPrinter
from tests.support.waiting import eventually

RASTER = {"format": "pwg", "resolution": "150dpi", "duplex": True}


def book(count=6, last=None):
    """Its odd pages are in colour. `last` is a further page."""
    lines = " ".join(f"(Line {line} of the page) '" for line in range(12))
    pages = (
        pdfs.page(f"{n % 2} 0 0 rg BT /F1 12 Tf 14 TL 30 250 Td (Page {n}) Tj {lines} ET", (298, 420))
        for n in range(1, count + 1)
    )
    return pdfs.document(*pages, *[last] * bool(last), static_id=True)


class Gate:
    """Stops each conversion that may start early after its second side, until the test lets it go on."""

    def __init__(self, monkeypatch):
        monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
        self.workers, call = [], Worker.call

        async def gated(worker, function, arguments, progress, output, watcher):
            if watcher:
                self.workers.append(worker)
                function = "tests.support.worker_tasks:convert_with_a_stop"
            return await call(worker, function, arguments, progress, output, watcher)

        monkeypatch.setattr(Worker, "call", gated)

    def open(self, action=""):
        """The worker goes on, or with `kill` dies, or with `allocate` runs out of memory."""
        worker = self.workers.pop(0)
        if action == "kill":
            os.kill(worker.process.pid, signal.SIGKILL)
        else:
            (worker.folder / "out/new").write_text(action)
            (worker.folder / "out/new").rename(worker.folder / "out/go")


@dataclass
class Transfer:
    """`end` is `whole` after an orderly end, and `cut` after any other."""

    data: bytes = b""
    end: str = ""
    in_chunks: bool = False
    was_cancelled_first: bool = False


class _Watched:
    async def begun(self, count=1):
        await eventually(lambda: len(self.transfers) >= count and self.transfers[count - 1].data)

    async def ends(self, count):
        await eventually(lambda: sum(bool(each.end) for each in self.transfers) >= count)
        return [each.end for each in self.transfers]


class RawPrinter(Listener, _Watched):
    def __init__(self, port=0):
        self.transfers, self.reading = [], threading.Event()
        self.reading.set()
        self.hangs_up = 0  # on so many connections, as soon as it has some data
        super().__init__(self._take, port)

    def _take(self, connection):
        self.transfers.append(transfer := Transfer())
        try:
            while self.reading.wait() and (data := connection.recv(1 << 20)):
                transfer.data += data
                if len(self.transfers) <= self.hangs_up:
                    raise ConnectionError
            transfer.end = "whole"
        except ConnectionError:
            transfer.end = "cut"

    async def __aenter__(self):
        return self

    async def __aexit__(self, *error):
        self.__exit__()


class FlowPrinter(IppPrinter, _Watched):
    """It makes a job of a Print-Job as soon as it has the attributes, as printers do."""

    def __init__(self, **abilities):
        super().__init__(formats=("image/pwg-raster",), **abilities)
        self.transfers = []
        self.against_chunks = None  # the HTTP status for any request in chunks
        self.answers = []  # HTTP statuses with which it ends the next uploads, once it has some data
        self.is_http_1_0 = False

    async def _handle(self, request):
        in_chunks = "Transfer-Encoding" in request.headers
        if in_chunks and self.against_chunks:
            return web.Response(status=self.against_chunks)
        if self.is_http_1_0:
            request._version = HttpVersion10
        message = await codec.read(request.content.readexactly)
        if message.code not in (Operation.PRINT_JOB, Operation.SEND_DOCUMENT):
            body = self._encoded_answer(message, await request.content.read())
            return web.Response(body=body, content_type="application/ipp")
        status, groups = self._answer(message, b"")
        if status:
            return web.Response(body=self._encoded(message, status, groups), content_type="application/ipp")
        job = self.jobs[groups[0].value("job-id") - 1]
        self.transfers.append(transfer := Transfer(in_chunks=in_chunks))
        try:
            while await self.reading.wait() and (data := await request.content.readany()):
                transfer.data += data
                if self.answers:
                    transfer.end = "cut"
                    return web.Response(status=self.answers.pop(0))
        except (ConnectionError, asyncio.CancelledError):
            transfer.end, transfer.was_cancelled_first = "cut", job.state == JobState.CANCELED
            raise
        transfer.end, job.data, job.state, job.reason = "whole", transfer.data, self.outcome, "none"
        return web.Response(
            body=self._encoded(message, status, [job.group()]), content_type="application/ipp"
        )

    @staticmethod
    def _encoded(request, status, groups):
        return codec.encode(Message(status, request.request_id, [operation_group(), *groups]))


PRINTERS = {"socket": RawPrinter, "ipp": FlowPrinter, "print-job": lambda: FlowPrinter(create_job=False)}


def queues(printer, **keys):
    """The queue `early`, and `late` for the same printer."""
    queue = {"printer": printer.uri, "profile": RASTER, **keys}
    return {"early": queue | {"start": "early"}, "late": queue}
