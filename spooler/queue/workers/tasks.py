"""What a worker does for a print job."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

from spooler import conversion
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.printers import handover
from spooler.printers.driver import POSTSCRIPT, SCHEMES, Driver, driver_for
from spooler.printers.filtering import Filtering, JobIdentity, can_run, profile_for, refuse_lock
from spooler.queue.secrecy import secret
from spooler.queue.workers.process import progress
from spooler.ticket.options import JobOptions
from spooler.ticket.settling import Ticket, ticket_for

OUTPUT = Path("output")
Answer = tuple[Report, str, dict[str, Any]]


def convert(
    documents: list[Path], options: JobOptions, profile: Profile, settings: Settings, scheme: str, *job: Any
) -> Answer:
    """Write the file `output`. Gives the report, and the format and options that go with the file.

    `job` is the queue's name and the job's number and UUID, which a driver's filter is told.
    """
    report, filtering = Report(), None
    if driver := driver_for(profile, scheme):
        profile = profile_for(driver, profile)
        filtering = _filtering(driver, ticket_for(options, profile), job, report)
    elif scheme in SCHEMES and profile.ppd and profile.format != "ps" and profile.ppd.postscript:
        refuse_lock(ticket_for(options, profile))
    converted = Path("converted") if filtering else OUTPUT
    with converted.open("wb") as output:
        output.writelines(conversion.run(documents[0], options, profile, settings, report, progress))
    if scheme == "cups":
        for_cups = handover.for_cups(options, profile)
        return report, for_cups.document_format, for_cups.options
    for_ipp = handover.for_ipp(options, profile)
    kind = filtering.write(converted, OUTPUT) if filtering else for_ipp.document_format
    return report, kind, for_ipp.attributes


def pass_on(
    documents: list[Path], options: JobOptions, profile: Profile, settings: Settings, scheme: str, *job: Any
) -> Answer:
    """The same for one copy of a client's own PostScript, which only the driver's filters change."""
    report = Report(size=documents[0].stat().st_size)
    ticket = ticket_for(replace(options, copies=1), profile)
    driver = driver_for(profile, scheme)
    filtering = driver and _filtering(driver, ticket, job, report)
    if not (driver and filtering):
        refuse_lock(ticket)
        report.warn("The client's own PostScript was passed on: of the options, only copies was applied.")
        shutil.copyfile(documents[0], OUTPUT)
        return report, POSTSCRIPT, {}
    if driver.keeps_postscript and profile.ppd:
        refuse_lock(ticket, applied=driver.options_for_filter(profile.ppd, ticket.choices))
    report.warn("The client's own PostScript was passed on: only copies and the driver's options apply.")
    return report, filtering.write_clients(documents[0], OUTPUT), {}


def _filtering(driver: Driver, ticket: Ticket, job: tuple[Any, ...], report: Report) -> Filtering | None:
    if not can_run(driver, ticket):
        return None
    values = secret({**ticket.options.extra, **ticket.choices}, ticket.profile).values()
    secrets = [bare for value in values if (bare := value.removeprefix("Custom."))]
    return Filtering(driver, ticket, JobIdentity(*job), secrets, report)
