"""Kill the daemon at random moments under load, and count what printed.

python -m tests.soak.kills [KILLS]
"""

import http.client
import itertools
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event

from tests.support.cupsd import Cupsd, Listener, vendor_ppd
from tests.support.daemon import Daemon, files_in, letter, title_of
from tests.support.network import Ipp

QUEUES = {
    "file": {"printer": "file:out", "drop_folder": "drop/file"},
    "cups": {"printer": "cups:Laser", "drop_folder": "drop/cups"},
}
BACKLOG = 16  # in each queue, so that there is always work and the run can end


class Senders:
    def __init__(self, daemon, arrived):
        self.daemon, self.arrived, self.document = daemon, arrived, letter()
        self.acknowledged = {queue: [] for queue in QUEUES}
        self.unanswered = set()
        self.enough = Event()

    def keep_sending(self, way, queue):
        for number in itertools.count():
            while len(self.acknowledged[queue]) - len(self.arrived[queue]()) > BACKLOG:
                if self.enough.wait(0.03):
                    return
            if self.enough.wait(random.uniform(0.01, 0.06)):
                return
            name = f"{way.__name__}-{queue}-{number}"
            if way(queue, name):
                self.acknowledged[queue].append(name)

    def ipp(self, queue, name):
        try:
            return Ipp(self.daemon.port, queue).print(self.document, job_name=name)
        except ConnectionRefusedError:
            return False
        except (OSError, http.client.HTTPException):
            return self.unanswered.add(name)

    def drop(self, queue, name):
        folder = self.daemon.folder / "drop" / queue
        return len(files_in(folder)) < BACKLOG / 4 and (folder / name).write_bytes(self.document)


def kill_once(daemon, chance):
    """Most kills wait for jobs to flow. The others fall into the start and the recovery."""
    completed = daemon.log().count("event=completed")
    if chance.random() < 0.25:
        daemon.start(wait=False)
        time.sleep(chance.uniform(0, 2))
    else:
        daemon.start()
        daemon.until(lambda: daemon.log().count("event=completed") >= completed + 4)
        time.sleep(chance.uniform(0, 0.5))
    daemon.kill()


def run(folder, kills):
    """Gives the figures, and the faults, which must all be empty."""
    with Listener() as printer, Cupsd() as cups:
        cups.add_printer("Laser", printer.uri, ppd=vendor_ppd())
        daemon, chance = Daemon(folder, cups, queues=QUEUES, workers=3), random.Random(1)
        for queue in QUEUES:
            (folder / "drop" / queue).mkdir(parents=True)
        senders = Senders(daemon, {"file": lambda: files_in(folder / "out"), "cups": lambda: printer.jobs})
        with ThreadPoolExecutor(4) as threads:
            ways = itertools.product((senders.ipp, senders.drop), QUEUES)
            sending = [threads.submit(senders.keep_sending, *way) for way in ways]
            try:
                for _ in range(kills):
                    kill_once(daemon, chance)
            finally:
                senders.enough.set()
                daemon.kill()
        for sender in sending:
            sender.result()
        with daemon:
            daemon.until(lambda: not [*folder.glob("drop/*/drop-*"), *folder.glob("drop/*/.queued/*")])
            daemon.until(lambda: not any(Ipp(daemon.port, queue).jobs("not-completed") for queue in QUEUES))
        left_in_cups = cups.run("lpstat", "-o").splitlines()
    printed = Counter(map(title_of, printer.jobs + [file.read_bytes() for file in files_in(folder / "out")]))
    acknowledged = set(itertools.chain(*senders.acknowledged.values()))
    filed = {file.name for file in folder.glob("drop/*/done/*")}
    figures = {
        "kills": kills,
        "printed": Counter(name.rpartition("-")[0] for name in printed),
        "unanswered": len(senders.unanswered),
        "unanswered and printed": len(senders.unanswered & printed.keys()),
    }
    faults = {
        "lost": acknowledged - printed.keys(),
        "doubled": [name for name, count in printed.items() if count > 1],
        "never sent": printed.keys() - acknowledged - senders.unanswered,
        "misfiled": filed ^ {name for name in acknowledged if name.startswith("drop")},
        "litter": [*left_in_cups, *folder.glob("out/.*")],
        "tracebacks": daemon.log().count("Traceback"),
    }
    return figures, faults


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        figures, faults = run(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 200)
    print(figures, faults, sep="\n")
    sys.exit(any(faults.values()))
