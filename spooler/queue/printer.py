"""Keep a queue's device together with what was last learnt of the printer's abilities and state."""

import asyncio
import math
import time
from collections.abc import Callable
from pathlib import Path

from spooler.config.model import QueueConfig
from spooler.errors import ConfigurationError, PrinterUnavailableError, SpoolerError
from spooler.model.profile import Profile
from spooler.printers.device import PrinterStatus
from spooler.printers.devices import device_class
from spooler.printers.ppd import read_ppd

PROFILE_AGE = 2.0
STATUS_AGE = 5.0


def status_after(error: SpoolerError) -> PrinterStatus:
    reason = error.reason if isinstance(error, PrinterUnavailableError) else "other"
    return PrinterStatus((reason,), str(error), stopped=True)


class Printer:
    """A queue's printer. It is asked only when a job or a person needs to know, so that it can sleep."""

    def __init__(self, config: QueueConfig, state_dir: Path) -> None:
        self.config = config
        self.device = device_class(config.printer.scheme)(config.printer, state_dir)
        self.device.configured_format = config.profile.format
        self._described = Profile()
        self.profile = self._described if config.ppd else config.profile.applied(self._described)
        self.known = False  # whether `profile` is more than a guess
        self.status = PrinterStatus()
        try:
            self._read_ppd()
        except PrinterUnavailableError as error:
            self.status = status_after(error)
        self.changed: Callable[[], None] = lambda: None
        self._described_at = self._asked_at = -math.inf
        self._asking: asyncio.Task[None] | None = None

    def _read_ppd(self) -> None:
        """Read the queue's PPD, if it has one. While that fails, only this queue stops, and its jobs wait."""
        if self.config.ppd and not self.known:
            try:
                described = read_ppd(self.config.ppd)
            except ConfigurationError as error:
                raise PrinterUnavailableError(str(error), "other") from None
            self.profile, self.known = self.config.profile.applied(described), True

    async def describe(self) -> Profile:
        self._read_ppd()
        if not self.config.ppd and time.monotonic() - self._described_at > PROFILE_AGE:
            try:
                described = await self.device.describe()
                if described != self._described:
                    self._described, self.profile = described, self.config.profile.applied(described)
            except PrinterUnavailableError:
                raise
            except SpoolerError as error:  # no fault of any one job
                raise PrinterUnavailableError(
                    f"{self.config.printer} cannot be used: {error}", "other"
                ) from None
            self._described_at, self.known = time.monotonic(), True
        return self.profile

    def show(self, status: PrinterStatus) -> None:
        self._asked_at = time.monotonic()
        if status != self.status:
            self.status = status
            self.changed()

    def refresh(self) -> asyncio.Task[None] | None:
        """Ask for the printer's status in the background, unless the last answer is fresh."""
        if not self._asking and time.monotonic() - self._asked_at > STATUS_AGE:
            self._asking = asyncio.create_task(self._ask())
        return self._asking

    async def _ask(self) -> None:
        try:
            await self.describe()
            self.show(await self.device.status())
        except SpoolerError as error:
            self.show(status_after(error))
        finally:
            self._asking, self._asked_at = None, time.monotonic()

    def close(self) -> None:
        if self._asking:
            self._asking.cancel()
