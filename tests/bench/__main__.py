"""Measure spooler beside pdftops, Ghostscript and cupsd, and print the ratios as Markdown."""

import argparse
import compileall
import tempfile
from pathlib import Path

import pikepdf

import spooler
from tests.bench import postscript, raster, samples, throughput
from tests.bench.chart import chart
from tests.bench.measure import geometric_mean, warm_worker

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
PARTS = ("postscript", "raster", "scaling", "daemon")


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


def compare_postscript(workloads, scratch, convert, options):
    heading("file", "converter", "warm ms", "cold ms", "KB", "memory MB", "Ghostscript ms")
    results = {}
    for pdf in (pdf for files in workloads.values() for pdf in files):
        results[pdf] = postscript.compare(pdf, scratch, convert, options.runs)
        for name, each in results[pdf].items():
            figures = (
                each.warm * 1e3,
                each.cold * 1e3,
                each.size / 1e3,
                each.memory / 1e6,
                each.printing * 1e3,
            )
            row(pdf.stem, name, *map(round, figures))
    table = {
        title: {
            name: geometric_mean(postscript.ratio(results[pdf], *measure) for pdf in files)
            for name, files in workloads.items()
        }
        for title, measure in MEASURES.items()
    }
    heading("against the best peer", *workloads)
    for title, ratios in table.items():
        row(title, *ratios.values())
    if options.chart:
        options.chart.write_text(
            chart({k: v for k, v in table.items() if not k.startswith(("cold", "peak"))})
        )


def main():
    parser = argparse.ArgumentParser(prog="make bench ARGS=", description=__doc__)
    parser.add_argument(
        "folders", nargs="*", type=Path, help="each is a workload; default: R's manuals and more"
    )
    parser.add_argument("--runs", type=int, default=3, help="how often each is measured; default: 3")
    parser.add_argument("--only", action="append", choices=PARTS, help="run this part; may be repeated")
    parser.add_argument("--chart", type=Path, metavar="FILE.svg", help="draw the ratios")
    options = parser.parse_args()
    parts = options.only or PARTS
    compileall.compile_dir(Path(spooler.__file__).parent, quiet=1)  # as an installation has it
    with tempfile.TemporaryDirectory() as folder, warm_worker() as convert:
        scratch = Path(folder)
        workloads = {path.name: sorted(path.glob("*.pdf")) for path in options.folders} or samples.workloads(
            scratch
        )
        if not all(workloads.values()):
            parser.error("every folder must hold a PDF")
        letter, *_, longest = 2 * sorted((pdf for files in workloads.values() for pdf in files), key=length)
        convert(letter, scratch / "job.ps")
        if "postscript" in parts:
            compare_postscript(workloads, scratch, convert, options)
        if "raster" in parts:
            heading("PWG raster at 600 dpi, times as fast as Ghostscript", *workloads)
            for kind in raster.KINDS:
                speeds = (
                    [raster.speed(f, kind, scratch, convert, options.runs) for f in fs]
                    for fs in workloads.values()
                )
                row(kind, *map(geometric_mean, speeds))
        if "scaling" in parts:
            heading("measure", "file", "ratio")
            row(
                "whole command over `import pikepdf`",
                letter.stem,
                postscript.start_up(letter, scratch, 5 * options.runs),
            )
            if length(longest)[0] >= 10:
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


main()
