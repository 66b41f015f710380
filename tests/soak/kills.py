"""Kill the daemon at random moments under load, and check what printed, and in which order.

python -m tests.soak.kills [KILLS]
"""

import http.client
import itertools
import random
import socket
import sqlite3
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from threading import Event

from tests.soak import contents
from tests.support.cupsd import Cupsd, Listener, vendor_ppd
from tests.support.daemon import Daemon, files_in, title_of
from tests.support.network import Ipp

QUEUES = {
    "file": {"printer": "file:out", "drop_folder": "drop/file"},
    "cups": {"printer": "cups:Laser", "drop_folder": "drop/cups"},
}
BACKLOG = 16  # in each queue, so that there is always work and the run can end
PATIENCE = 600  # seconds; a long run at low priority must outlast whatever else the machine does


class Tray:
    """The folder of the `file:` printer. It is emptied between runs, so that counting it stays cheap."""

    def __init__(self, folder):
        self.folder, self.taken = folder, []

    def count(self):
        return len(self.taken) + len(files_in(self.folder))

    def empty(self):
        """Take the jobs in the order of their writing. Only within one tick of the clock do names decide."""
        for file in sorted(files_in(self.folder), key=lambda file: file.stat().st_mtime_ns):
            self.taken.append(file.read_bytes())
            file.unlink()


class Senders:
    """Clients that keep the queues fed. Each names its jobs WAY-QUEUE-NUMBER, counting upwards."""

    def __init__(self, daemon, arrived):
        self.daemon, self.arrived = daemon, arrived
        self.acknowledged = {queue: [] for queue in QUEUES}
        self.unanswered = set()
        self.enough = Event()

    def keep_sending(self, way, queue):
        for number in itertools.count():
            while len(self.acknowledged[queue]) - self.arrived[queue]() > BACKLOG:
                if self.enough.wait(0.03):
                    return
            if self.enough.wait(random.uniform(0.01, 0.06)):
                return
            name = f"{way.__name__}-{queue}-{number}"
            if way(queue, name):
                self.acknowledged[queue].append(name)

    def ipp(self, queue, name):
        try:
            socket.create_connection(("127.0.0.1", self.daemon.port)).close()  # or the PDF is made in vain
        except OSError:
            return False
        try:
            return Ipp(self.daemon.port, queue).print(contents.document(name), job_name=name)
        except ConnectionRefusedError:
            return False
        except (OSError, http.client.HTTPException):
            return self.unanswered.add(name)

    def drop(self, queue, name):
        folder = self.daemon.folder / "drop" / queue
        return len(files_in(folder)) < BACKLOG / 4 and (folder / name).write_bytes(contents.document(name))


def kill_once(daemon, chance):
    """Most kills wait for jobs to flow. The others fall into the start and the recovery."""
    daemon.start(wait=False)
    if chance.random() < 0.25:
        time.sleep(chance.uniform(0, 2))
    else:
        daemon.until(lambda: daemon.log().count("event=completed") >= 4, timeout=PATIENCE)
        time.sleep(chance.uniform(0, 0.5))
    daemon.kill()


def take_log(daemon):
    """Give the number of tracebacks in the log and start a new one, so that reading it stays cheap."""
    log = daemon.log()
    (daemon.folder / "daemon.log").unlink()
    if "Traceback" in log:
        print(log, file=sys.stderr)
    return log.count("Traceback")


def overtaken(names, rank):
    """The jobs that printed right after one that they should have preceded."""
    return [late for early, late in itertools.pairwise(names) if rank(late) < rank(early)]


def out_of_order(names, folder):
    """A queue prints in the order of its jobs' numbers, and so each IPP client's in the order of sending.

    The second does not rest on the daemon's own record. A drop folder takes files as they settle.
    """
    with closing(sqlite3.connect(folder / "var" / "jobs.db")) as store:
        numbers = dict(store.execute("SELECT json_extract(job, '$.name'), id FROM jobs"))
    by_ipp = [name for name in names if name.startswith("ipp")]
    as_sent = overtaken(by_ipp, lambda name: int(name.rpartition("-")[2]))
    return sorted({*as_sent, *overtaken(names, lambda name: numbers.get(name, 0))})


def run(folder, kills):
    """Gives the figures, and the faults, which must all be empty."""
    with Listener() as printer, Cupsd() as cups:
        cups.add_printer("Laser", printer.uri, ppd=vendor_ppd())
        daemon, chance = Daemon(folder, cups, queues=QUEUES, workers=3), random.Random(1)
        for queue in QUEUES:
            (folder / "drop" / queue).mkdir(parents=True)
        tray, tracebacks = Tray(folder / "out"), 0
        senders = Senders(daemon, {"file": tray.count, "cups": lambda: len(printer.jobs)})
        with ThreadPoolExecutor(4) as threads:
            ways = itertools.product((senders.ipp, senders.drop), QUEUES)
            sending = [threads.submit(senders.keep_sending, *way) for way in ways]
            try:
                for _ in range(kills):
                    kill_once(daemon, chance)
                    tray.empty()
                    tracebacks += take_log(daemon)
            finally:
                senders.enough.set()
                daemon.kill()
        for sender in sending:
            sender.result()
        with daemon:
            daemon.until(
                lambda: not [*folder.glob("drop/*/drop-*"), *folder.glob("drop/*/.queued/*")],
                timeout=PATIENCE,
            )
            daemon.until(
                lambda: not any(Ipp(daemon.port, queue).jobs("not-completed") for queue in QUEUES),
                timeout=PATIENCE,
            )
        left_in_cups = cups.run("lpstat", "-o").splitlines()
    tray.empty()
    queues = [[(title_of(job), job) for job in jobs] for jobs in (printer.jobs, tray.taken)]
    printed = Counter(name for jobs in queues for name, _ in jobs)
    acknowledged = set(itertools.chain(*senders.acknowledged.values()))
    filed = {file.name for file in folder.glob("drop/*/done/*")}
    figures = {
        "kills": kills,
        "printed": Counter(name.rpartition("-")[0] for name in printed),
        "pages": sum(len(contents.codes(name)) for name in printed),
        "unanswered": len(senders.unanswered),
        "unanswered and printed": len(senders.unanswered & printed.keys()),
    }
    faults = {
        "lost": acknowledged - printed.keys(),
        "doubled": [name for name, count in printed.items() if count > 1],
        "never sent": printed.keys() - acknowledged - senders.unanswered,
        "out of order": [
            late for jobs in queues for late in out_of_order([name for name, _ in jobs], folder)
        ],
        "wrong pages": [name for jobs in queues for name in contents.misprinted(jobs)],
        "misfiled": filed ^ {name for name in acknowledged if name.startswith("drop")},
        "litter": [*left_in_cups, *folder.glob("out/.*")],
        "tracebacks": tracebacks + take_log(daemon),
    }
    return figures, faults


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        figures, faults = run(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 200)
    print(figures, faults, sep="\n")
    sys.exit(any(faults.values()))
