"""Convert to PostScript beside pdftops and Ghostscript, and run each one's output."""

import math
import sys
import warnings
from functools import partial
from typing import NamedTuple

import pikepdf

from tests.bench.mail_merge import mail_merge
from tests.bench.measure import SPOOLER, Failure, cost, medians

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


def compare(pdf, scratch, convert, runs, *, fully):
    """The medians for each contender. Unless `fully`, only those of warm time and size are measured.

    A peer that fails on the file is named, and has infinite figures.
    """
    ps = scratch / "job.ps"

    def peer(name):
        ps.unlink(missing_ok=True)  # replacing a file makes some file systems write it out at once
        figures = Figures(*[math.inf] * 5)
        try:
            seconds, memory = cost(*PEERS[name](pdf, ps))
            figures = Figures(seconds, seconds, ps.stat().st_size, memory, math.inf)
            return figures._replace(printing=_printing(ps)) if fully else figures
        except (Failure, FileNotFoundError) as error:
            print(f"{pdf.name} has no full figures for {name}: {error}", file=sys.stderr, flush=True)
            return figures

    def ours(level):
        ps.unlink(missing_ok=True)
        figures = Figures(convert(pdf, ps, level=level), math.nan, ps.stat().st_size, math.nan, math.nan)
        if not fully:
            return figures
        ps.unlink()
        seconds, memory = cost(SPOOLER, "convert", pdf, ps, "--level", level)
        return figures._replace(cold=seconds, memory=memory, printing=_printing(ps))

    contenders = {f"spooler {level}": partial(ours, level) for level in RIVALS}
    # A peer runs between our two levels, so that neither finds the processor's caches filled by the other.
    turns = ["spooler 2", "pdftops 2", "spooler 3", "pdftops 3", "ps2write"]
    contenders |= {name: partial(peer, name) for name in PEERS}
    return medians(runs, **{name: contenders[name] for name in turns})


def ratio(figures, level, measure):
    """How many times better than the best peer, on this file and this measure."""
    best = min(getattr(figures[name], measure) for name in RIVALS[level])
    return best / getattr(figures[f"spooler {level}"], measure)


def ratios(results, level, measure):
    """The ratio of each file on which both sides have a figure."""
    found = {pdf: ratio(figures, level, measure) for pdf, figures in results.items()}
    return {pdf: value for pdf, value in found.items() if math.isfinite(value)}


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


def merge_growth(kind, scratch, convert, runs):
    """The warm times for merges of 400 and 4,000 letters, and the command's peak memory on the latter."""
    few, many = (mail_merge(scratch / f"merge-{letters}.pdf", letters, kind) for letters in (400, 4000))
    ps = scratch / "job.ps"
    times = medians(runs, few=partial(convert, few, ps), many=partial(convert, many, ps))
    return times["few"], times["many"], cost(SPOOLER, "convert", many, ps).memory
