"""Convert to PWG raster beside Ghostscript's pwgraster device."""

import resource
import subprocess
import time

from tests.bench.measure import SPOOLER, cost, medians

# Our name for a kind of pixel, and Ghostscript's colour space and depth for it.
KINDS = {"color": (19, 8), "monochrome": (18, 8), "bi-level": (3, 1)}
PAGES = 10


def _options(kind):
    return {"printer-resolution": "600dpi", "print-color-mode": kind, "page-ranges": f"1-{PAGES}"}


def speeds(pdf, scratch, convert, runs):
    """For each kind, how many times as fast on the first pages at 600 dpi."""
    return [_speed(pdf, kind, scratch, convert, runs) for kind in KINDS]


def cold_speeds(pdf, scratch, runs):
    """For each kind, how many times as fast the whole command is on all pages at 600 dpi."""
    return [_cold_speed(pdf, kind, scratch, runs) for kind in KINDS]


def _speed(pdf, kind, scratch, convert, runs):
    job = scratch / "job.pwg"
    times = medians(
        runs,
        ours=lambda: convert(pdf, job, format="pwg", options=_options(kind)),
        peer=lambda: _ghostscript(pdf, kind, job, f"-dLastPage={PAGES}"),
    )
    return times["peer"] / times["ours"]


def _cold_speed(pdf, kind, scratch, runs):
    job = scratch / "job.pwg"
    words = [f"-o{name}={value}" for name, value in _options(kind).items() if name != "page-ranges"]
    times = medians(
        runs,
        ours=lambda: cost(SPOOLER, "convert", pdf, job, "--format=pwg", *words).seconds,
        peer=lambda: _ghostscript(pdf, kind, job),
    )
    return times["peer"] / times["ours"]


def _ghostscript(pdf, kind, job, *words):
    space, bits = KINDS[kind]
    device = ["-sDEVICE=pwgraster", "-r600", f"-dcupsColorSpace={space}", f"-dcupsBitsPerColor={bits}"]
    return cost("gs", "-q", *device, "-dUseCropBox", *words, "-o", job, pdf).seconds


def cores_used(pdf, scratch):
    """Processor time over time on the clock, for the whole command on a long job with all cores allowed."""

    def spent():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    options = _options("color") | {"page-ranges": f"1-{6 * PAGES}"}
    words = [f"-o{name}={value}" for name, value in options.items()]
    before, start = spent(), time.monotonic()
    subprocess.run([SPOOLER, "convert", pdf, scratch / "job.pwg", "--format=pwg", *words], check=True)
    return (spent() - before) / (time.monotonic() - start)
