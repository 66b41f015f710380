"""Run a command on one core, and tell what it cost."""

import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from spooler.queue.workers.pool import TUNING

SPOOLER = str(Path(sys.executable).with_name("spooler"))
# A process inherits its parent's peak memory, so a small one starts the command and reads the figures.
_TIMER = """
import os, sys
child = os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ)
_, status, usage = os.wait4(child, 0)
open(sys.argv[1], "w").write(f"{usage.ru_utime + usage.ru_stime} {usage.ru_maxrss * 1024}")
sys.exit(os.waitstatus_to_exitcode(status))
"""
_WORKER = """
import json, sys, time, spooler
from spooler.api import chosen_profile, convert_for
from spooler.model.settings import Settings
from spooler.queue.workers.process import warm_up
warm_up()
for line in sys.stdin:
    source, target, arguments = json.loads(line)
    start = time.process_time()
    try:
        profile = chosen_profile(*map(arguments.get, ("level", "format", "ppd")))
        convert_for(profile, Settings(own_process=True), source, target, arguments.get("options"))
        print(time.process_time() - start, flush=True)
    except spooler.SpoolerError as error:
        print(json.dumps(str(error)), flush=True)
"""


class Failure(Exception):
    """A contender cannot convert a file, or Ghostscript cannot run what it made."""


class Cost(NamedTuple):
    seconds: float  # of processor time, which other work on the machine disturbs least
    memory: int


def _one_core():
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def cost(*command):
    with tempfile.NamedTemporaryFile("r") as figures:
        timed = [sys.executable, "-SI", "-c", _TIMER, figures.name, *map(str, command)]
        done = subprocess.run(timed, capture_output=True, preexec_fn=_one_core)
        if done.returncode:
            said = " ".join(done.stderr[-300:].decode(errors="replace").split())
            raise Failure(f"{Path(command[0]).name} failed: {said}")
        seconds, memory = figures.read().split()
    return Cost(float(seconds), int(memory))


@contextmanager
def warm_worker():
    """Gives a function that converts and returns the time taken, in a process like the daemon's workers."""
    manner = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": os.environ | TUNING}
    with subprocess.Popen([sys.executable, "-c", _WORKER], preexec_fn=_one_core, **manner) as worker:

        def convert(source, target, **arguments):
            print(json.dumps([str(source), str(target), arguments]), file=worker.stdin, flush=True)
            if isinstance(answer := json.loads(worker.stdout.readline()), str):
                raise Failure(f"spooler failed: {answer}")
            return answer

        yield convert


def medians(runs, **contenders):
    """Each contender is a function that gives a number or a tuple of them. They take turns."""
    results = [{name: contender() for name, contender in contenders.items()} for _ in range(runs)]

    def middle(values):
        if isinstance(values[0], tuple):
            return type(values[0])(*map(statistics.median, zip(*values, strict=True)))
        return statistics.median(values)

    return {name: middle([result[name] for result in results]) for name in contenders}


def geometric_mean(values):
    values = list(values)
    return statistics.geometric_mean(values) if values else math.nan
