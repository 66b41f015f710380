"""Measure spooler beside pdftops, Ghostscript and cupsd, and print the ratios as Markdown."""

import argparse
import compileall
import math
import sys
import tempfile
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path

import pikepdf

import spooler
from tests.bench import first_byte, postscript, raster, samples, throughput
from tests.bench.chart import chart
from tests.bench.mail_merge import KINDS
from tests.bench.measure import Failure, geometric_mean, warm_worker

MEASURES = {
    f"{title} at Level {level}, times as {better}": (level, measure)
    for measure, title, better in (
        ("warm", "warm conversion", "fast"),
        ("cold", "cold conversion", "fast"),
        ("size", "size", "small"),
        ("printing", "run time in Ghostscript", "fast"),
        ("memory", "peak memory", "small"),
    )
    for level in (2, 3)
}
PARTS = ("postscript", "raster", "scaling", "daemon", "early", "merge")


def row(*cells):
    print(
        "|",
        " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells),
        "|",
        flush=True,
    )


def heading(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def length(pdf):
    with pikepdf.open(pdf) as document:
        return len(document.pages), pdf.stat().st_size


def measured(files, measure):
    """Each file with its result. One that any contender fails on is left out, and named."""
    for pdf in files:
        try:
            yield pdf, measure(pdf)
        except (Failure, pikepdf.PdfError, pikepdf.PasswordError) as error:
            print(f"{pdf.name} is left out: {error}", file=sys.stderr, flush=True)


def spread(files, most):
    """At most so many of the files, evenly spaced."""
    return files[:: math.ceil(len(files) / most)]


def compare_postscript(workloads, scratch, convert, options):
    heading("file", "converter", "warm ms", "cold ms", "KB", "memory MB", "Ghostscript ms")
    results = {}
    for workload, files in workloads.items():
        results[workload], sample = {}, spread(files, options.sample)

        def compare(pdf, sample=sample):
            return postscript.compare(pdf, scratch, convert, options.runs, fully=pdf in sample)

        for pdf, result in measured(files, compare):
            results[workload][pdf] = result
            for name, (warm, cold, size, memory, printing) in result.items():
                cells = (warm * 1e3, cold * 1e3, size / 1e3, memory / 1e6, printing * 1e3)
                row(pdf.stem, name, *(f"{cell:.1f}" if math.isfinite(cell) else "-" for cell in cells))
    table = {
        title: {
            name: geometric_mean(postscript.ratios(each, *measure).values()) for name, each in results.items()
        }
        for title, measure in MEASURES.items()
    }
    heading("against the best peer", *workloads)
    for title, ratios in table.items():
        row(title, *ratios.values())
    show_losses(results)
    if options.chart:
        options.chart.write_text(
            chart({k: v for k, v in table.items() if not k.startswith(("cold", "peak"))})
        )


def show_losses(results):
    heading(
        "losses", "level", "files", "slower", "least times as fast", "most times as large", "the slower files"
    )
    for (name, each), level in product(results.items(), postscript.RIVALS):
        speeds, sizes = (postscript.ratios(each, level, measure) for measure in ("warm", "size"))
        slower = sorted((speed, pdf.stem) for pdf, speed in speeds.items() if speed < 1)
        named = ", ".join(f"{stem} {speed:.2f}" for speed, stem in slower)
        least, largest = min(speeds.values(), default=math.nan), 1 / min(sizes.values(), default=math.nan)
        row(name, level, len(speeds), len(slower), least, largest, named)


def compare_raster(workloads, book, scratch, convert, options):
    heading("PWG raster at 600 dpi, times as fast as Ghostscript", *raster.KINDS)
    speeds = partial(raster.speeds, scratch=scratch, convert=convert, runs=options.runs)
    for name, files in workloads.items():
        results = dict(measured(spread(files, options.sample), speeds))
        for pdf, result in results.items():
            row(pdf.stem, *result)
        row(f"**{name}**", *map(geometric_mean, zip(*results.values(), strict=True)))
    if book:
        row(f"{book.stem}, all pages, cold", *raster.cold_speeds(book, scratch, options.runs))


def documents(folder):
    return sorted(path for path in folder.glob("*") if path.suffix.lower() == ".pdf")


def main():
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument(
        "folders", nargs="*", type=Path, help="each is a workload; default: R's manuals and more"
    )
    parser.add_argument(
        "--also", action="append", default=[], type=Path, metavar="FOLDER", help="a further workload"
    )
    parser.add_argument(
        "--sample",
        type=int,
        default=12,
        help="on how many files of a workload more than warm time and size is measured; default: 12",
    )
    parser.add_argument("--runs", type=int, default=3, help="how often each is measured; default: 3")
    parser.add_argument("--only", action="append", choices=PARTS, help="run this part; may be repeated")
    parser.add_argument("--chart", type=Path, metavar="FILE.svg", help="draw the ratios")
    options = parser.parse_args()
    folders = [*options.folders, *options.also]
    if len({path.resolve().name for path in folders}) < len(folders):
        parser.error("the folders name the workloads, so their names must differ")
    parts = options.only or PARTS
    compileall.compile_dir(Path(spooler.__file__).parent, quiet=1)  # as an installation has it
    with tempfile.TemporaryDirectory() as folder, warm_worker() as convert:
        scratch = Path(folder)
        given = {path.resolve().name: documents(path) for path in options.folders} or samples.workloads(
            scratch
        )
        lengths = dict(measured((pdf for files in given.values() for pdf in files), length))
        workloads = {name: [pdf for pdf in files if pdf in lengths] for name, files in given.items()}
        workloads |= {path.resolve().name: documents(path) for path in options.also}
        if not all(workloads.values()):
            parser.error("every folder must hold a PDF that can be opened")
        letter, longest = min(lengths, key=lengths.get), max(lengths, key=lengths.get)
        with suppress(Failure):
            convert(letter, scratch / "job.ps")
        if "postscript" in parts:
            compare_postscript(workloads, scratch, convert, options)
        if "raster" in parts:
            books = [pdf for pdf, (pages, _) in lengths.items() if pages >= 100]
            compare_raster(workloads, min(books, key=lengths.get, default=None), scratch, convert, options)
        if "scaling" in parts:
            heading("measure", "file", "ratio")
            row(
                "whole command over `import pikepdf`",
                letter.stem,
                postscript.start_up(letter, scratch, 5 * options.runs),
            )
            if lengths[longest][0] >= 10:
                row(
                    "time for ten times the pages",
                    longest.stem,
                    postscript.growth(longest, scratch, convert, options.runs),
                )
            row("cores used by a raster job", longest.stem, raster.cores_used(longest, scratch))
        if "daemon" in parts:
            heading(f"{letter.stem} over IPP", "jobs a second", "ms to the first byte")
            for name, figures in throughput.compare(letter, scratch, options.runs).items():
                row(name, figures.per_second, round(figures.first_byte * 1e3))
        if "early" in parts:
            heading(
                f"{longest.stem}, ms to the first page data",
                "1 page",
                "300 pages",
                "ratio",
                "300, `start: late`",
            )
            for kind, (one, many, late) in first_byte.delays(longest, scratch, options.runs).items():
                row(kind, round(one * 1e3), round(many * 1e3), many / one, round(late * 1e3))
        if "merge" in parts:
            heading("mail merge", "400 letters, ms", "4,000 letters, ms", "ratio", "MB for 4,000")
            for kind in KINDS:
                few, many, memory = postscript.merge_growth(kind, scratch, convert, options.runs)
                row(kind, round(few * 1e3), round(many * 1e3), many / few, round(memory / 1e6))


main()
