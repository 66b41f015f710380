"""A CUPS filter from PDF to a PostScript printer's finished job, in place of pdftops (filter(7))."""

import os
import signal
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from spooler import conversion
from spooler.conversion.files import readable, whole
from spooler.errors import SpoolerError
from spooler.intake.cups.copies import one_copy
from spooler.intake.cups.invocation import HEAD, USAGE, Invocation, tell
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.printers.ppd import read_ppd
from spooler.ticket.options import merge_options, parse_options
from spooler.ticket.settling import ticket_for
from spooler.ticket.shared import keywords_of


def main(arguments: Sequence[str]) -> int:
    if not (invocation := Invocation.of(arguments)):
        print(USAGE, file=sys.stderr)
        return 1
    # The job was cancelled. Leaving by an exception removes the temporary files.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0))
    try:
        report = _convert(invocation)
    except SpoolerError as error:
        tell("ERROR", f"{error}. {error.advice}")
        return 1
    for warning in report.warnings:
        tell("WARNING", warning)
    tell("PAGE", f"total {report.impressions}")
    return 0


def _convert(invocation: Invocation) -> Report:
    ppd, report = os.environ.get("PPD"), Report()
    profile = (read_ppd(Path(ppd)) if ppd and os.path.exists(ppd) else Profile()).in_format("ps")
    with readable(invocation.file or sys.stdin.buffer) as path:
        with path.open("rb") as file:
            head = file.read(HEAD)
        left = invocation.options_left(head)
        named = {"job-name": invocation.title, "requesting-user-name": invocation.user}
        given = left | named | {"document-format": "application/pdf"}
        options = parse_options(merge_options(given, features=keywords_of(profile)))
        if options.copies < invocation.copies and ticket_for(options, profile).finished:
            # An earlier filter has put all the copies into one document.
            if pages := one_copy(path, invocation.copies):
                options = replace(options, copies=invocation.copies, collate=True, page_ranges=pages)
            else:
                report.warn("An earlier filter has joined the copies, so they may be finished as one set.")
        # Nothing goes to the printer until all of it is known to be good.
        with whole(sys.stdout.buffer) as output:
            settings = Settings(own_process=True)
            output.writelines(conversion.run(path, options, profile, settings, report, _progress))
    return report


def _progress(done: int, total: int) -> None:
    if done % max(total // 20, 1) == 0:
        tell("INFO", f"Converting page {done} of {total}")
