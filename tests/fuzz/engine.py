"""One libFuzzer process. It keeps the smallest input for each place that fails, and carries on."""

import hashlib
import os
import random
import signal
import sys
import time
import traceback
from pathlib import Path

import atheris

from tests.fuzz import targets
from tests.fuzz.mutations import with_another_number
from tests.fuzz.tally import Tally

_PATIENCE = 4  # CPU seconds for one input


class TooSlow(BaseException):
    """Not an Exception, so that no handler in the product swallows it."""


def _interrupt(*_):
    raise TooSlow


def _keep(folder, data, error):
    frames = traceback.extract_tb(error.__traceback__)
    place = ([frame for frame in frames if "/spooler/" in frame.filename] or frames)[-1]
    path = folder / f"{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
    if not path.exists() or len(data) < path.stat().st_size:
        path.write_bytes(data)
        path.with_suffix(".txt").write_text("".join(traceback.format_exception(error)), errors="replace")


def main(name, work, goal):
    # Left open, since the product imports much of itself on first use.
    atheris.instrument_imports(include=["spooler"]).__enter__()
    target, tally, running = targets.load(name), Tally(work), targets.running(name)
    run = running.__enter__()
    for seed in target.seeds():
        (work / "corpus" / hashlib.sha1(seed).hexdigest()).write_bytes(seed)
        run(seed)
    words = ("".join(f"\\x{byte:02x}" for byte in word) for word in target.WORDS)
    (work / "words").write_text("".join(f'"{word}"\n' for word in words))
    signal.signal(signal.SIGPROF, _interrupt)
    last = time.process_time()

    def execute(data):
        nonlocal last
        try:
            signal.setitimer(signal.ITIMER_PROF, _PATIENCE)
            try:
                run(data)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
        except (Exception, TooSlow) as error:
            _keep(work / "findings", data, error)
        before, last = last, time.process_time()
        tally.add(last - before)
        if tally.seconds >= goal:
            running.__exit__(None, None, None)
            os._exit(0)

    def mutate(data, longest, seed):
        chance = random.Random(seed)
        if chance.random() < 0.5:
            return atheris.Mutate(data, longest)
        change = getattr(target, "mutated", with_another_number)
        changed = change(data, chance)[:longest]
        return atheris.Mutate(data, longest) if changed == data else changed

    flags = {
        "dict": work / "words",
        "artifact_prefix": f"{work}/findings/",
        "max_len": max(500, 2 * max(map(len, target.seeds()))),
        "len_control": 0,  # these targets are too slow to wait for the length to grow
        "timeout": 120,
        "rss_limit_mb": 1500,
    }
    arguments = [name, *(f"-{flag}={value}" for flag, value in flags.items()), str(work / "corpus")]
    atheris.Setup(arguments, execute, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]))
