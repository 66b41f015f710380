"""Check that each queue's printer answers, and that it can do what the queue's options ask."""

import asyncio
import os
from collections.abc import Iterator
from pathlib import Path

from spooler.cli.checks import Finding
from spooler.cli.checks.folders import check_folder
from spooler.config.model import Config, QueueConfig
from spooler.errors import ConfigurationError, PrinterUnavailableError, SpoolerError, advice_for
from spooler.model.profile import Profile
from spooler.printers import cups
from spooler.printers.address import Address
from spooler.printers.appsocket import network_cause
from spooler.printers.device import PrinterStatus
from spooler.printers.driver import driver_for, locks
from spooler.printers.filtering import can_run
from spooler.printers.ppd import read_ppd
from spooler.queue.printer import Printer
from spooler.ticket.options import merge_options, parse_options
from spooler.ticket.settling import ticket_for
from spooler.ticket.typos import unknown_options
from spooler.web.explanations import reason_in_words

TIMEOUT = 6
_FORMATS = {"pwg": "PWG raster", "urf": "Apple raster", "cups-raster": "CUPS raster"}


async def check_printers(config: Config, scratch: Path) -> tuple[list[Finding], frozenset[str]]:
    """Return the findings for all queues, and the names of the fonts that their printers hold.

    A certificate that is seen for the first time is saved in `scratch`, not in the state folder.
    """
    results = await asyncio.gather(
        *(_check_queue(name, queue, scratch) for name, queue in config.queues.items())
    )
    findings = [
        finding
        for (name, queue), (found, _) in zip(config.queues.items(), results, strict=True)
        for finding in (*found, *_driver(name, queue))
    ]
    return findings, frozenset().union(*(profile.fonts for _, profile in results))


async def _check_queue(name: str, queue: QueueConfig, scratch: Path) -> tuple[list[Finding], Profile]:
    subject, address = f"{name}: printer", queue.printer
    try:
        printer = Printer(queue, scratch)
        async with asyncio.timeout(TIMEOUT):
            profile = await printer.describe()
            status = await printer.device.status()
            await _probe_socket(address)
            accepting = await _accepts(printer)
    except TimeoutError:
        return [Finding("error", subject, f"{address} does not answer", _advice(address))], Profile()
    except SpoolerError as error:
        advice = error.advice
        if isinstance(error, PrinterUnavailableError):
            advice = await asyncio.to_thread(
                _advice, address, advice_for(PrinterUnavailableError.__name__, str(error))
            )
        return [Finding("error", subject, str(error), advice)], Profile()
    findings = [
        Finding("ok", subject, f"{address} takes {_abilities(profile)}"),
        *_state(subject, address, status),
    ]
    if not accepting:
        findings.append(
            Finding("error", subject, f"{address} refuses new jobs", f"cupsaccept {address.path}")
        )
    if address.scheme == "file" and (folder := check_folder(subject, Path(address.path))).level != "ok":
        findings = [folder]
    elif address.scheme != "file" and not profile.media:
        advice = "Give the queue the printer's PPD with the key ppd."
        findings.append(Finding("warning", subject, "its paper, trays and memory are not known", advice))
    if queue.start == "early":
        findings += await _early_start(f"{name}: start", printer)
    return [*findings, *_options(name, queue, profile)], profile


async def _early_start(subject: str, printer: Printer) -> list[Finding]:
    try:
        async with asyncio.timeout(2 * TIMEOUT):
            obstacle = await _obstacle_to_early_start(printer)
    except (SpoolerError, TimeoutError):  # the other checks say so
        return []
    if obstacle:
        return [
            Finding("warning", subject, f"`start: early` has no effect, since {obstacle}", "Remove the key.")
        ]
    return [Finding("ok", subject, "jobs begin to print while they are being converted")]


async def _obstacle_to_early_start(printer: Printer) -> str | None:
    profile, scheme = printer.profile, printer.config.printer.scheme
    if not printer.device.can_start_early:
        return f"a {scheme}: printer gets each job whole"
    if profile.format == "ps":
        return "the printer is sent PostScript, whose beginning depends on every page"
    if (driver := driver_for(profile, scheme)) and profile.ppd:
        if not driver.can_flow:
            return "the PPD's driver has several filters"
        if locks(profile.ppd, ticket_for(parse_options(printer.config.options), profile).choices):
            return "its jobs are locked, which must be confirmed before any is sent"
    if not await printer.device.takes_flow():
        return "the printer takes no document without its length"
    return None


def _driver(name: str, queue: QueueConfig) -> Iterator[Finding]:
    """Check that the PPD's filters are installed. This works while the printer is off too."""
    subject, advice = f"{name}: driver", "Install it. The daemon needs no restart."
    try:
        profile = queue.profile.applied(read_ppd(queue.ppd) if queue.ppd else Profile())
    except SpoolerError:  # the printer's check says so
        return
    try:
        driver = driver_for(profile, queue.printer.scheme)
    except SpoolerError as error:
        yield Finding("error", subject, str(error), "Print through a CUPS queue, or use another PPD.")
        return
    if driver is None or profile.ppd is None:
        return
    if (missing := driver.missing()) is None:
        programs = [*["Ghostscript"] * driver.takes_pdf, *driver.filters]
        yield Finding("ok", subject, f"jobs go through {' and '.join(programs)}")
        return
    needing_filter = {
        keyword: None
        for feature in profile.ppd.features.values()
        for choice in (() if feature.installable else feature.choices)
        for keyword in driver.options_for_filter(profile.ppd, {feature.keyword: choice})
    }
    refusals = []
    for layer in ({}, *queue.subfolders.values()):
        try:
            can_run(driver, ticket_for(parse_options(merge_options(queue.options, layer)), profile))
        except ConfigurationError as error:
            refusals.append(str(error))
        except SpoolerError:  # the options' check says so
            continue
    if refusals:
        yield Finding("error", subject, refusals[0], advice)
    else:
        refused = f", so jobs that set {', '.join(needing_filter)} are refused" * bool(needing_filter)
        yield Finding("warning", subject, f"the filter {missing} is not installed{refused}", advice)


async def _probe_socket(address: Address) -> None:
    """Test a socket:// printer by connecting to it. No byte is sent, so nothing prints."""
    if address.scheme == "socket":
        try:
            _, writer = await asyncio.open_connection(address.host, address.port)
        except OSError as error:
            raise PrinterUnavailableError(f"{address} cannot be reached: {network_cause(error)}") from None
        writer.close()


async def _accepts(printer: Printer) -> bool:
    if not isinstance(printer.device, cups.CupsDevice):
        return True
    told = await printer.device.attributes("printer-is-accepting-jobs")
    return all(told.get("printer-is-accepting-jobs", ()))


def _advice(address: Address, for_cause: str = "") -> str:
    """Say what to do about a printer that is unavailable. For CUPS, this asks which queues it has."""
    if address.scheme != "cups":
        return for_cause or "Check the address, and that the printer is on and on the network."
    known = cups.local_printers()
    if known and address.path not in known:
        return f"Name one of CUPS's queues: {', '.join(known)}."
    if known and for_cause:
        return for_cause
    named = os.environ.get("CUPS_SERVER")
    server = f"Check CUPS_SERVER, which is {named}" if named else "Start CUPS with `systemctl start cups`"
    return f"{server}, and look for the queue in `lpstat -v`."


def _abilities(profile: Profile) -> str:
    language = _FORMATS.get(profile.format, f"PostScript Level {profile.level}")
    return language + f" ({profile.model})" * bool(profile.model)


def _state(subject: str, address: Address, status: PrinterStatus) -> Iterator[Finding]:
    reasons = [reason_in_words(reason) for reason in status.reasons if not reason.endswith("-report")]
    if reasons or status.stopped:
        message = "; ".join(filter(None, (*(words.lower() for words, _ in reasons), status.message)))
        advice = " ".join(dict.fromkeys(advice for _, advice in reasons if advice))
        if address.scheme == "cups" and "paused" in status.reasons:
            advice = f"cupsenable {address.path}"
        yield Finding("error" if status.stopped else "warning", subject, message or "stopped", advice)


def _options(name: str, queue: QueueConfig, profile: Profile) -> Iterator[Finding]:
    said = set()
    for folder, layer in {"": {}, **queue.subfolders}.items():
        subject = f"{name}: options" + f" of {folder}/" * bool(folder)
        try:
            options = parse_options(merge_options(queue.options, layer))
            remarks = [*ticket_for(options, profile).warnings, *unknown_options(options, profile)]
            findings = [
                Finding("warning", subject, remark, "Change or remove the option.") for remark in remarks
            ]
        except SpoolerError as error:
            findings = [Finding("error", subject, str(error), "Change or remove the option.")]
        yield from (finding for finding in findings if finding.message not in said)
        said |= {finding.message for finding in findings}
