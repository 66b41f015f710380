"""Convert to PostScript beside pdftops and Ghostscript, and run each one's output."""

import sys
import warnings
from functools import partial
from typing import NamedTuple

import pikepdf

from tests.bench.measure import SPOOLER, cost, medians

DPI = 300  # for whatever any of them renders
PEERS = {
    "pdftops 2": lambda pdf, ps: ["pdftops", "-level2", "-origpagesizes", "-r", DPI, pdf, ps],
    "ps2write": lambda pdf, ps: ["gs", "-q", "-sDEVICE=ps2write", "-dUseCropBox", f"-r{DPI}", "-o", ps, pdf],
    "pdftops 3": lambda pdf, ps: ["pdftops", "-level3", "-origpagesizes", "-r", DPI, pdf, ps],
}
RIVALS = {2: ["pdftops 2", "ps2write"], 3: list(PEERS)}


class Figures(NamedTuple):
    warm: float  # a peer has no warm state, so this is its whole command
    cold: float
    size: int
    memory: int
    printing: float


def _printing(ps):
    """Ghostscript as a monochrome laser printer."""
    return cost("gs", "-q", "-sDEVICE=pbmraw", f"-r{DPI}", "-o", "/dev/null", ps).seconds


def compare(pdf, scratch, convert, runs):
    """The medians for each contender."""
    ps = scratch / "job.ps"

    def peer(command):
        seconds, memory = cost(*command(pdf, ps))
        return Figures(seconds, seconds, ps.stat().st_size, memory, _printing(ps))

    def ours(level):
        seconds, memory = cost(SPOOLER, "convert", pdf, ps, "--level", level)
        return Figures(convert(pdf, ps, level=level), seconds, ps.stat().st_size, memory, _printing(ps))

    contenders = {f"spooler {level}": partial(ours, level) for level in RIVALS}
    return medians(runs, **contenders, **{name: partial(peer, command) for name, command in PEERS.items()})


def ratio(figures, level, measure):
    """How many times better than the best peer, on this file and this measure."""
    best = min(getattr(figures[name], measure) for name in RIVALS[level])
    return best / getattr(figures[f"spooler {level}"], measure)


def start_up(letter, scratch, runs):
    """The whole command on a short document, over the import that it cannot do without."""
    times = medians(
        runs,
        ours=lambda: cost(SPOOLER, "convert", letter, scratch / "job.ps").seconds,
        floor=lambda: cost(sys.executable, "-c", "import pikepdf").seconds,
    )
    return times["ours"] / times["floor"]


def growth(pdf, scratch, convert, runs):
    """The time for a document over the time for one made of every tenth page of it."""
    files = {step: scratch / f"every-{step}.pdf" for step in (1, 10)}
    with pikepdf.open(pdf) as document, warnings.catch_warnings(action="ignore"):  # of lost links
        for step, path in files.items():
            with pikepdf.new() as part:
                part.pages.extend(document.pages[: len(document.pages) // 10 * 10 : step])
                for page in part.pages:
                    page.obj.Annots = []  # links would bring the other pages along
                part.save(path)
    times = medians(
        runs, **{path.stem: partial(convert, path, scratch / "job.ps") for path in files.values()}
    )
    return times["every-1"] / times["every-10"]
