"""Time how soon a raster job reaches its printer on a queue with `start: early`."""

import socket
import statistics
import threading
import time

import pikepdf

from spooler.ipp.codes import Operation
from spooler.pwg import headers
from tests.support.cupsd import Listener
from tests.support.daemon import Daemon
from tests.support.network import Ipp
from tests.support.waiting import PATIENCE

PAGES = 300
KINDS = ("color", "bi-level")
_BEFORE_PIXELS = len(headers.SYNC) + headers.PAGE.size


def _first_pages(source, count, target):
    """A shorter document is repeated. Links are left out, or they would bring every other page along."""
    with pikepdf.open(source) as pdf, pikepdf.new() as part:
        start = min(len(pdf.pages) // 10, max(0, len(pdf.pages) - PAGES))  # past a book's title and contents
        for page in (pdf.pages[(start + number) % len(pdf.pages)] for number in range(count)):
            if "/Annots" in page:
                del page["/Annots"]
            part.pages.append(page)
        part.save(target)
    return target.read_bytes()


class _Printer(Listener):
    """It notes when the first byte after the first page's header comes."""

    def __init__(self):
        super().__init__(self._timed)
        self.reached, self.at = threading.Event(), 0.0

    def _timed(self, connection):
        if len(connection.recv(_BEFORE_PIXELS + 1, socket.MSG_WAITALL)) > _BEFORE_PIXELS:
            self.at = time.monotonic()
            self.reached.set()
        self.read(connection)

    def delay(self, client, document, kind, stops=False):
        self.reached.clear()
        start = time.monotonic()
        number = client.print(document, {"print_color_mode": kind})
        assert self.reached.wait(10 * PATIENCE), client.job(number)
        if stops:  # the other pages would only take time
            client.ask(Operation.CANCEL_JOB, job_id=number)
        client.ended(number)
        return self.at - start

    def pair(self, client, one, many, kind):
        for _ in range(3):  # which warm a new worker, and learn how the printer connects
            short = self.delay(client, one, kind)
        return short, self.delay(client, many, kind, stops=True)


def delays(book, scratch, runs, **keys):
    """For each kind of pixel at 600 dpi, the seconds from submitting to the first byte of page data.

    Gives them for one page of the book, for 300, and for 300 on a queue without the key. `keys` are the
    queues' further ones.
    """
    one, many = (_first_pages(book, count, scratch / f"first-{count}.pdf") for count in (1, PAGES))
    folder = scratch / "first-byte"
    folder.mkdir(exist_ok=True)
    with _Printer() as printer:
        queue = {"printer": printer.uri, "profile": {"format": "pwg", "resolution": "600dpi"}, **keys}
        with Daemon(folder, queues={"early": queue | {"start": "early"}, "late": queue}) as daemon:
            early, late = Ipp(daemon.port, "early"), Ipp(daemon.port, "late")
            found = {}
            for kind in KINDS:
                pairs = [printer.pair(early, one, many, kind) for _ in range(runs)]
                medians = map(statistics.median, zip(*pairs, strict=True))
                found[kind] = (*medians, printer.pair(late, one, many, kind)[1])
            return found
