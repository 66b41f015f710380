"""Send one-page jobs over IPP to the daemon and to a private cupsd with cups-filters."""

import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple

from tests.bench.measure import medians
from tests.support.cupsd import Cupsd, Listener, vendor_ppd
from tests.support.daemon import Daemon
from tests.support.network import Ipp
from tests.support.waiting import until

JOBS, CLIENTS = 40, 4


class Figures(NamedTuple):
    per_second: float
    first_byte: float  # seconds from the start of the request


def _print(port, path, document):
    client = Ipp(port)
    client.path, client.uri = path, f"ipp://127.0.0.1:{port}{path}"
    client.print(document)


class _Printer(Listener):
    """It notes when each job's first byte comes."""

    def __init__(self):
        super().__init__(self._timed)
        self.starts = []

    def _timed(self, connection):
        first = connection.recv(1)
        self.starts.append(time.monotonic())
        return first + self.read(connection)

    def figures(self, port, path, document):
        def delivered(count):
            expected, start = len(self.jobs) + count, time.monotonic()
            with ThreadPoolExecutor(CLIENTS) as clients:
                list(clients.map(lambda _: _print(port, path, document), range(count)))
            until(lambda: len(self.jobs) >= expected, timeout=300)
            return start, self.starts[-1]

        delays = []
        for _ in range(3):
            time.sleep(0.3)  # until the last job has been cleared away
            start, first = delivered(1)
            delays.append(first - start)
        start, last = delivered(JOBS)
        assert all(b"showpage" in job for job in self.jobs)
        return Figures(JOBS / (last - start), statistics.median(delays))


def compare(letter, scratch, runs):
    """One queue each, with the same PPD, delivering to a raw port on loopback."""
    document, ppd = letter.read_bytes(), scratch / "printer.ppd"
    ppd.write_bytes(vendor_ppd())
    with ExitStack() as stack:
        ours, theirs = stack.enter_context(_Printer()), stack.enter_context(_Printer())
        queue = {"printer": ours.uri, "ppd": str(ppd)}
        daemon = stack.enter_context(Daemon(scratch, queues={"office": queue}))
        cupsd = stack.enter_context(Cupsd(log_level="warn"))
        cupsd.add_printer("office", theirs.uri, ppd=vendor_ppd())
        return medians(
            runs,
            spooler=lambda: ours.figures(daemon.port, "/ipp/print/office", document),
            cupsd=lambda: theirs.figures(cupsd.port, "/printers/office", document),
        )
