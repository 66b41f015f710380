"""Fuzz one target for so many CPU seconds, carrying on past findings and crashes."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.fuzz import targets
from tests.fuzz.tally import Tally


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("target", choices=targets.NAMES)
    parser.add_argument("inputs", nargs="*", type=Path, help="run these files once instead of fuzzing")
    parser.add_argument("--seconds", type=float, default=600, help="CPU time to spend (default: 600)")
    parser.add_argument("--work", type=Path, default=Path("build/fuzz"), help="keeps corpus and findings")
    given = parser.parse_args()
    if given.inputs:
        with targets.running(given.target) as run:
            for path in given.inputs:
                run(path.read_bytes())
        return 0
    work = given.work / given.target
    for folder in ("corpus", "findings"):
        (work / folder).mkdir(parents=True, exist_ok=True)
    tally = Tally(work)
    goal = tally.seconds + given.seconds
    with (work / "log").open("ab") as log:
        while (before := tally.seconds) < goal:
            command = [sys.executable, "-m", "tests.fuzz.engine", given.target, work, str(goal)]
            with tempfile.TemporaryDirectory() as scratch:
                subprocess.run(command, stdout=log, stderr=log, env=os.environ | {"TMPDIR": scratch})
            if tally.seconds == before:
                return f"the fuzzer did not start: see {log.name}"
    findings = sorted(path for path in (work / "findings").iterdir() if path.suffix != ".txt")
    print(f"{given.target}: {tally.executions:,} executions in {tally.seconds:.0f} CPU seconds so far")
    print(*findings or ["no findings"], sep="\n")
    return bool(findings)


sys.exit(main())
