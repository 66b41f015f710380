"""The tasks that a worker runs for a print job. Each writes the printer's data to the file `output`."""

import os
import shutil
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from spooler import conversion
from spooler.model.media import Size
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.printers.driver import POSTSCRIPT, Driver, JobIdentity, refuse_lock
from spooler.printers.filtering import Filtering, can_run
from spooler.printers.handover import Handover
from spooler.queue.secrecy import secret
from spooler.queue.workers.process import progress, tell_output
from spooler.ticket.settling import Ticket

OUTPUT = Path("output")


def convert(
    documents: list[Path],
    ticket: Ticket,
    settings: Settings,
    driver: Driver | None,
    job: JobIdentity,
    hand_over: Callable[[Ticket], Handover],
    early: bool = False,
    has_quota: bool = False,
) -> tuple[Report, Handover]:
    """Convert one part of a job. The converter, the driver and the handover all get the same ticket.

    With `early`, the daemon is given a raster job's output as soon as its first side has been written.
    """
    report = Report()
    ticket = conversion.for_document(ticket, documents[0])
    filtering = _filtering(driver, ticket, job, report)
    settings = replace(settings, own_process=True)

    def chunks(start: conversion.EarlyStart | None = None) -> Iterable[bytes]:
        return conversion.run_part(
            documents[0], ticket, settings, report, progress, counts_color=True, early=start
        )

    def handover() -> Handover:
        """Call this once the sides are laid out, since it names their papers."""
        plain = hand_over(ticket)
        return replace(plain, document_format=filtering.result) if filtering else plain

    if early and (not filtering or filtering.can_flow):
        with OUTPUT.open("wb") as output:
            flowing = chunks(conversion.EarlyStart(_announcer(output, report, handover), has_quota))
            if filtering:
                filtering.write_flowing(flowing, output)
            else:
                output.writelines(flowing)
    else:
        converted = Path("converted") if filtering else OUTPUT
        with converted.open("wb") as output:
            output.writelines(chunks())
        if filtering:
            filtering.write(converted, OUTPUT)
    return report, handover()


def _announcer(
    output: BinaryIO, report: Report, handover: Callable[[], Handover]
) -> Callable[[list[Size], int], None]:
    """Return the function that tells the daemon of each side, and with the first, of the job as a whole."""
    has_begun = False

    def side_done(papers: list[Size], impressions: int) -> None:
        nonlocal has_begun
        output.flush()
        if not has_begun:
            has_begun = True
            tell_output("begun", (report, handover(), papers))
        tell_output("grown", (os.fstat(output.fileno()).st_size, impressions))

    return side_done


def pass_on(
    documents: list[Path], ticket: Ticket, driver: Driver | None, job: JobIdentity
) -> tuple[Report, Handover]:
    """Prepare one copy of a client's own PostScript, which only the driver's filters may change."""
    report = Report(size=documents[0].stat().st_size)
    filtering = _filtering(driver, ticket, job, report)
    if not (driver and filtering):
        refuse_lock(ticket)
        report.warn("The client's own PostScript was passed on: of the options, only copies was applied.")
        shutil.copyfile(documents[0], OUTPUT)
        return report, Handover(POSTSCRIPT, {})
    if driver.keeps_postscript and ticket.profile.ppd:
        refuse_lock(ticket, applied=driver.options_for_filter(ticket.profile.ppd, ticket.choices))
    report.warn("The client's own PostScript was passed on: only copies and the driver's options apply.")
    return report, Handover(filtering.write_clients(documents[0], OUTPUT), {})


def _filtering(driver: Driver | None, ticket: Ticket, job: JobIdentity, report: Report) -> Filtering | None:
    if driver is None or not can_run(driver, ticket):
        return None
    values = secret({**ticket.options.extra, **ticket.choices}, ticket.profile).values()
    secrets = [bare for value in values if (bare := value.removeprefix("Custom."))]
    return Filtering(driver, ticket, job, secrets, report)
