"""The interface between the queue and every kind of printer is defined here."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Protocol

from spooler.errors import ConfigurationError
from spooler.model.profile import Format, Profile
from spooler.printers.address import Address
from spooler.printers.flow import Flow
from spooler.printers.handover import for_ipp
from spooler.printers.supplies import Supplies
from spooler.ticket.options import JobOptions


@dataclass(frozen=True)
class Output:
    """A document for the printer, and what the printer is told with it."""

    path: Path
    format: str  # a MIME type
    options: Mapping[str, Any]
    flow: Flow | None = None  # the only way to read it, if it was not finished when its sending was planned


@dataclass(frozen=True)
class PrinterStatus:
    """A printer's condition in IPP's terms. The default value is a printer that is ready."""

    reasons: tuple[str, ...] = ()  # keywords of printer-state-reasons
    message: str = ""
    stopped: bool = False
    supplies: Supplies | None = None  # None if this status does not speak of them


STALLED = PrinterStatus(("timed-out",), "the printer has stopped taking data")


class Attempt(Protocol):
    """One part of one job on its way to the printer."""

    job_id: int
    part: int  # counted from 0
    token: str  # the same after a restart, and different for any other job, part or retry
    title: str
    user: str
    facts: dict[str, Any]

    async def note(self, **facts: Any) -> None:
        """Put facts on disk for `resume` and `recall`. Their names are part of the store's format."""

    def show(self, status: PrinterStatus) -> None: ...

    def warn(self, message: str) -> None: ...


class OutcomeUnknownError(Exception):
    """Nobody can tell how much of the job has printed."""


class CancelledAtPrinterError(Exception):
    """Someone cancelled the job at the printer or in CUPS."""


def unknown_format(cause: str) -> ConfigurationError:
    """Return the error for a printer whose language is unknown. A wrong guess would print pages of code."""
    return ConfigurationError(
        f"{cause}, so its language is unknown: give the queue a `ppd`, "
        "or `profile: {format: ps}` if the printer takes PostScript"
    )


class Device(ABC):
    """One way of reaching a printer. There is a subclass for each kind of address.

    Methods raise PrinterUnavailableError where waiting may help, and PrinterError where it cannot.
    """

    # Whether the data goes straight to the printer, so that running the PPD's filters is up to us.
    needs_driver: ClassVar[bool] = False
    # Whether `send` can take an output with a `flow`.
    can_start_early: ClassVar[bool] = False
    # The function that says what is sent along with a converted document. A worker calls it.
    hand_over = staticmethod(for_ipp)

    def __init__(self, address: Address, state_dir: Path) -> None:
        self.address = address
        self.state_dir = state_dir
        self.banners: tuple[str | None, str | None] | None = None  # its default job-sheets, once described
        self.configured_format: Format | None = None  # the `format` of the queue's `profile:`

    def postscript_options(self, given: Mapping[str, str], options: JobOptions) -> dict[str, str] | None:
        """Return the options to send with a client's own PostScript, or None if the device applies none.

        `given` are the job's options as text, and `options` are the same after parsing.
        """
        return None

    async def describe(self) -> Profile:
        return Profile()

    async def status(self) -> PrinterStatus:
        return PrinterStatus()

    async def takes_flow(self) -> bool:
        """Tell whether this very printer takes a document whose length is not known yet."""
        return self.can_start_early

    @abstractmethod
    async def send(self, output: Output, attempt: Attempt) -> None:
        """Deliver, and return once the printer is done with the job.

        If a flow fails, stop the printer's job and raise ConversionBrokeError.
        """

    @abstractmethod
    async def resume(self, attempt: Attempt) -> bool:
        """Go on from the noted facts to the job's end. False if nothing printed and it must be sent anew."""

    @abstractmethod
    async def recall(self, attempt: Attempt) -> bool:
        """Take the job back from the printer. False if it has already printed."""
