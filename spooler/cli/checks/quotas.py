"""Check that CUPS counts the pages of our jobs wherever it has a page quota."""

import asyncio
from pathlib import Path

from spooler.cli.checks import Finding
from spooler.cli.checks.printers import TIMEOUT
from spooler.config.model import Config, QueueConfig
from spooler.errors import SpoolerError
from spooler.printers.cups import CupsDevice

_INSTALL = "Run `spooler install` on the CUPS machine, and restart CUPS."
_GIVE_PPD = "Give the CUPS queue the printer's PPD, since CUPS runs no filter on a raw queue."


async def check_quotas(config: Config, scratch: Path) -> list[Finding]:
    through_cups = {name: queue for name, queue in config.queues.items() if queue.printer.scheme == "cups"}
    found = await asyncio.gather(*(_check(name, queue, scratch) for name, queue in through_cups.items()))
    return [finding for finding in found if finding]


async def _check(name: str, queue: QueueConfig, scratch: Path) -> Finding | None:
    try:
        async with asyncio.timeout(TIMEOUT):
            device = CupsDevice(queue.printer, scratch)
            [limit] = (await device.attributes("job-page-limit")).get("job-page-limit", [0])
            if not limit:
                return None
            filters = await device.filters()
    except (SpoolerError, TimeoutError):
        return None  # the check of the printer says so
    subject, quota = f"{name}: quota", f"{queue.printer} has a quota of {limit} pages"
    if filters.monitored:
        return Finding("ok", subject, f"{quota}, and CUPS counts each page")
    message = f"{quota}, but CUPS may count a whole job of ours as one page or none"
    return Finding("warning", subject, message, _GIVE_PPD if filters.raw else _INSTALL)
