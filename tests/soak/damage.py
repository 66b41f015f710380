"""Damage documents at random, and look for a case in which the sheets differ and nobody is told.

python -m tests.soak.damage [CASES [FIRST_SEED]] uses R's manuals (r-doc-pdf), for PostScript and for raster.
"""

import random
import sys
import tempfile
from collections import Counter
from contextlib import closing
from functools import cache
from pathlib import Path

from spooler.conversion import run
from spooler.errors import SpoolerError
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.ticket.options import parse_options
from tests.support import ghostscript

MANUALS = [Path("/usr/share/R/doc/manual", f"R-{name}.pdf") for name in ("data", "FAQ", "lang")]
KINDS = ("sector", "flip", "cut")
PROFILES = {"ps": Profile(level=3), "pwg": Profile().in_format("pwg")}
OPTIONS = {"job-name": "damage", "printer-resolution": "72dpi", "print-color-mode": "monochrome"}
SECTOR = 512


def damaged(data, kind, chance):
    at = chance.randrange(len(data))
    if kind == "sector":
        at -= at % SECTOR
        return data[:at] + bytes(len(data[at : at + SECTOR])) + data[at + SECTOR :]
    if kind == "flip":
        return data[:at] + bytes([data[at] ^ chance.randrange(1, 256)]) + data[at + 1 :]
    # A cut near the end is the one that may go unnoticed.
    return data[: chance.choice([at, len(data) - 1 - at // 50])]


def job_unless_warned(data, format):
    """The conversion stops at the first warning, since the sheets then need no comparing."""
    report, chunks = Report(), []
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(data)
        with closing(
            run(Path(file.name), parse_options(OPTIONS), PROFILES[format], Settings(), report)
        ) as job:
            for chunk in job:
                if report.warnings:
                    break
                chunks.append(chunk)
    return None if report.warnings else b"".join(chunks)


@cache
def sound_job(data, format):
    job = job_unless_warned(data, format)
    assert job, "the sound document must print without a warning"
    return job


def sheets(job):
    return [sheet.tobytes() for sheet in ghostscript.printed(job, dpi=50)]


def outcome(original, copy, format):
    """One of "refused", "warned", "same" and "SILENT"."""
    try:
        job = job_unless_warned(copy, format)
    except SpoolerError:
        return "refused"
    if job is None:
        return "warned"
    sound = sound_job(original, format)
    return "same" if job == sound or (format == "ps" and sheets(job) == sheets(sound)) else "SILENT"


def main(cases=1000, first=0):
    originals, counts = [path.read_bytes() for path in MANUALS], Counter()
    for seed in range(first, first + cases):
        which, kind = seed // len(KINDS) % len(originals), KINDS[seed % len(KINDS)]
        copy = damaged(originals[which], kind, random.Random(seed))
        for format in PROFILES:
            try:
                found = outcome(originals[which], copy, format)
            except Exception as error:
                found = f"CRASH {type(error).__name__}"
            counts[format, kind, found] += 1
            if found[0].isupper():
                print(f"seed {seed}: {MANUALS[which].name}, {kind}, {format}: {found}", flush=True)
    for key, count in sorted(counts.items()):
        print(*key, count)
    return any(found[0].isupper() for _, _, found in counts)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
