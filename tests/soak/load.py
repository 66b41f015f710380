"""Send many jobs from many clients at once into many queues, and watch the daemon meanwhile.

python -m tests.soak.load [JOBS CLIENTS QUEUES]
"""

import itertools
import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from spooler.ipp.codes import Operation
from tests.support.cupsd import Listener
from tests.support.daemon import Daemon, letter, title_of
from tests.support.network import Ipp


def footprint(pid):
    """Resident megabytes and open descriptors."""
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGESIZE") // 10**6, len(os.listdir(f"/proc/{pid}/fd"))


def probe(port, over):
    """Time status requests. It has a process of its own, so that the clients' threads do not slow it."""
    client, times = Ipp(port, "q0"), []
    requests = itertools.cycle(
        (
            lambda: client.printer("printer-state", "printer-state-reasons", "queued-job-count"),
            lambda: client.ask(Operation.GET_JOB_ATTRIBUTES, job_id=1),
            lambda: client.ok(Operation.GET_JOBS, limit=20),
        )
    )
    while not times or not over.exists():
        began = time.perf_counter()
        next(requests)()
        times.append(time.perf_counter() - began)
        time.sleep(0.03)
    return sorted(times)


def run(folder, jobs, clients, queues):
    """Gives the figures, and the faults, which must all be empty."""
    document, over = letter(), folder / "over"
    with ExitStack() as stack:
        printers = {f"q{number}": stack.enter_context(Listener()) for number in range(queues)}
        configured = {name: {"printer": printer.uri} for name, printer in printers.items()}
        daemon = stack.enter_context(Daemon(folder, queues=configured, workers=3))
        prober = stack.enter_context(ProcessPoolExecutor(1, multiprocessing.get_context("spawn")))
        threads = stack.enter_context(ThreadPoolExecutor(clients))
        stack.callback(over.touch)
        probing = prober.submit(probe, daemon.port, over)

        def send(number):
            return Ipp(daemon.port, f"q{number % queues}").print(document, job_name=str(number))

        def arrived():
            return sum(len(printer.jobs) for printer in printers.values())

        began, footprints = time.monotonic(), []
        sending = threads.map(send, range(jobs))
        for tenth in range(1, 11):
            daemon.until(lambda tenth=tenth: arrived() >= jobs * tenth / 10, timeout=600)
            footprints.append(footprint(daemon.process.pid))
        seconds, ids = time.monotonic() - began, list(sending)
        over.touch()
        times = probing.result()
    wanted = {name: sorted(ids[number::queues]) for number, name in enumerate(printers)}
    got = {name: [ids[int(title_of(job))] for job in printer.jobs] for name, printer in printers.items()}
    figures = {
        "jobs": jobs,
        "jobs a second": round(jobs / seconds, 1),
        "MB and descriptors after each tenth": footprints,
        "status requests": len(times),
        "ms at 50, 99 and 100%": [round(1000 * times[int(at * (len(times) - 1))]) for at in (0.5, 0.99, 1)],
    }
    faults = {
        "queues with jobs lost, doubled or out of order": [name for name in got if got[name] != wanted[name]],
        "tracebacks": daemon.log().count("Traceback"),
    }
    return figures, faults


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        figures, faults = run(Path(scratch), *(map(int, sys.argv[1:]) if sys.argv[1:] else (10_000, 50, 20)))
    print(figures, faults, sep="\n")
    sys.exit(any(faults.values()))
