"""The tasks that a worker runs for a print job. Each writes the printer's data to the file `output`."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from spooler import conversion
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.printers.driver import POSTSCRIPT, Driver, JobIdentity, refuse_lock
from spooler.printers.filtering import Filtering, can_run
from spooler.printers.handover import Handover
from spooler.queue.secrecy import secret
from spooler.queue.workers.process import progress
from spooler.ticket.settling import Ticket

OUTPUT = Path("output")


def convert(
    documents: list[Path],
    ticket: Ticket,
    settings: Settings,
    driver: Driver | None,
    job: JobIdentity,
    hand_over: Callable[[Ticket], Handover],
) -> tuple[Report, Handover]:
    """Convert one part of a job. The converter, the driver and the handover all get the same ticket."""
    report = Report()
    ticket = conversion.for_document(ticket, documents[0])
    filtering = _filtering(driver, ticket, job, report)
    converted = Path("converted") if filtering else OUTPUT
    settings = replace(settings, own_process=True)
    with converted.open("wb") as output:
        output.writelines(
            conversion.run_part(documents[0], ticket, settings, report, progress, counts_color=True)
        )
    handover = hand_over(ticket)
    if filtering:
        handover = replace(handover, document_format=filtering.write(converted, OUTPUT))
    return report, handover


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
