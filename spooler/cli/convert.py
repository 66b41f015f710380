"""`spooler convert`: one document to one print job, with no daemon."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import get_args

import click

from spooler.cli.common import for_one_job
from spooler.cli.progress import Bar
from spooler.model.profile import Format

NAMES = {"ps": "PostScript", "pwg": "PWG raster", "urf": "Apple raster", "cups-raster": "CUPS raster"}
SUFFIXES = {".ps": "ps", ".pwg": "pwg", ".urf": "urf"}
NEVER_WRITTEN = (
    ".pdf .eps .pcl .pxl .zpl .xps .svg .png .jpg .jpeg .tif .tiff .gif .bmp .webp .txt .html .docx"
)

EXAMPLES = """\b
Examples:
  spooler convert report.pdf report.ps
  spooler convert report.pdf - --ppd office.ppd -o sides=two-sided-long-edge -o copies=2
  spooler convert label.pdf label.pwg --format pwg -o print-color-mode=bi-level -o printer-resolution=203dpi
  spooler convert invoice.txt invoice.ps -o media=A4 -o underlay=letterhead.pdf
"""


@click.command(epilog=EXAMPLES)
@click.argument("source", metavar="IN", type=click.Path(allow_dash=True, readable=False))
@click.argument("target", metavar="OUT", type=click.Path(allow_dash=True, readable=False))
@click.option("--level", type=click.Choice(["2", "3"]), help="PostScript level. Default: the PPD's, or 2.")
@click.option("--format", type=click.Choice(get_args(Format)), help="Default: the PPD's, or ps.")
@click.option("--ppd", metavar="FILE", type=click.Path(readable=False), help="The printer's description.")
@click.option(
    "--report", metavar="FILE.json", type=click.Path(readable=False), help="Write what was done as JSON."
)
@click.option(
    "-o", "--option", "arguments", metavar="NAME=VALUE", multiple=True, help="A job option, as for lp."
)
def convert(
    source: str,
    target: str,
    level: str | None,
    format: Format | None,
    ppd: str | None,
    report: str | None,
    arguments: tuple[str, ...],
) -> None:
    """Convert a PDF, a text or a picture to PostScript or raster.

    IN and OUT may be "-" for standard input and output. A conversion that fails writes nothing.
    """
    for_one_job()
    from spooler import api
    from spooler.conversion.files import whole
    from spooler.model.settings import Settings
    from spooler.ticket.options import merge_options, split_arguments

    if report == target:
        raise click.UsageError("the job and the report cannot go to the same place")
    options = merge_options(*split_arguments(arguments))
    # Whoever runs this command may read files anyway, so here a path is an overlay's name.
    paths = [
        options[name].strip() for name in ("overlay", "underlay", "first-page-underlay") if name in options
    ]
    with ExitStack() as files:
        # Unwind on SIGTERM too, so that the partial file goes.
        earlier = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
        files.callback(signal.signal, signal.SIGTERM, earlier)
        # Opened first, so that a report which cannot be written leaves no job.
        notes = files.enter_context(whole(sys.stdout.buffer if report == "-" else report)) if report else None
        profile = api.chosen_profile(int(level) if level else None, format, ppd)
        done = api.convert_for(
            profile,
            Settings(overlays={path: Path(path) for path in paths}, own_process=True),
            sys.stdin.buffer if source == "-" else source,
            sys.stdout.buffer if target == "-" else target,
            options=options,
            progress=files.enter_context(Bar("converting")),
        )
        if notes:
            import json

            notes.write(json.dumps(done.as_dict(), indent=2).encode() + b"\n")
    for warning in (*done.warnings, *_misleading_name(target, profile.format)):
        click.echo(f"spooler: {warning}", err=True)


def _misleading_name(target: str, written: Format) -> Iterator[str]:
    """Yield a warning if the output's name promises another format than the one that it holds."""
    suffix = Path(target).suffix.lower()
    named = SUFFIXES.get(suffix)
    holds = f"{target} holds {NAMES[written]}, whatever its name says."
    if named and named != written:
        yield f"{holds} Add --format {named} for {NAMES[named]}."
    elif suffix in NEVER_WRITTEN.split():
        yield f"{holds} This command makes print jobs, and cannot write {suffix[1:].upper()}."
