"""Check that each queue's printer answers, and that it can do what the queue's options ask."""

import asyncio
import os
from collections.abc import Iterator
from pathlib import Path

from spooler.cli.checks import Finding
from spooler.cli.checks.folders import check_folder
from spooler.config.model import Config, QueueConfig
from spooler.errors import PrinterUnavailableError, SpoolerError
from spooler.options import merge_options, parse_options
from spooler.printers import cups
from spooler.printers.address import Address
from spooler.printers.appsocket import network_cause
from spooler.printers.device import PrinterStatus
from spooler.profile import Profile
from spooler.queue.printer import Printer
from spooler.ticket import ticket_for
from spooler.ticket.typos import unknown_options
from spooler.web.explanations import reason_in_words

PATIENCE = 6
_FORMATS = {"pwg": "PWG raster", "urf": "Apple raster", "cups-raster": "CUPS raster"}


async def check_printers(config: Config, scratch: Path) -> tuple[list[Finding], frozenset[str]]:
    """Also gives the fonts that the printers hold. A first certificate is noted in `scratch` alone."""
    results = await asyncio.gather(
        *(_check_queue(name, queue, scratch) for name, queue in config.queues.items())
    )
    findings = [finding for found, _ in results for finding in found]
    return findings, frozenset().union(*(profile.fonts for _, profile in results))


async def _check_queue(name: str, queue: QueueConfig, scratch: Path) -> tuple[list[Finding], Profile]:
    subject, address = f"{name}: printer", queue.printer
    try:
        printer = Printer(queue, scratch)
        async with asyncio.timeout(PATIENCE):
            profile = await printer.describe()
            status = await printer.device.status()
            await _knock(address)
            accepting = await _accepts(printer)
    except TimeoutError:
        return [Finding("error", subject, f"{address} does not answer", _advice(address))], Profile()
    except SpoolerError as error:
        advice = (
            await asyncio.to_thread(_advice, address)
            if isinstance(error, PrinterUnavailableError)
            else error.advice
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
    return [*findings, *_options(name, queue, profile)], profile


async def _knock(address: Address) -> None:
    """A connection that carries no byte prints nothing."""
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


def _advice(address: Address) -> str:
    if address.scheme != "cups":
        return "Check the address, and that the printer is on and on the network."
    known = cups.local_printers()
    if known and address.path not in known:
        return f"Name one of CUPS's queues: {', '.join(known)}."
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
