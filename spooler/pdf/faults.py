"""What the converter does with an object that it cannot handle, and with a fault in its own code."""

from collections.abc import Iterator
from contextlib import contextmanager

import pikepdf

from spooler.base.faults import record_fault
from spooler.model.report import Report

# What a malformed document causes in the libraries that read it. The renderer may still cope with it.
UNREADABLE = (pikepdf.PdfError, RecursionError)
# What a document that is odd in a new way causes in our own code, which should have expected it.
OWN_FAULTS = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)

# The warnings about a resource that content names and the file does not hold, by the resource's category.
LOST = {
    "ColorSpace": "A colour space is missing from the file, so colours may be wrong.",
    "ExtGState": "A graphics state is missing from the file, so lines or transparency may be wrong.",
    "Font": "A font is missing from the file, so its text may be wrong.",
    "Pattern": "A pattern is missing from the file and was left out.",
    "Properties": "A layer's settings are missing from the file, so hidden content may print.",
    "Shading": "A shading is missing from the file and was left out.",
    "XObject": "An image or a form is missing from the file and was left out.",
}
DAMAGED_IMAGE = "An image is cut short or damaged. What could be read of it is printed."


class Untranslatable(Exception):
    """An object must be left to the renderer. The message is a noun phrase, for the report."""


class DamagedObject(Untranslatable):
    """The object is malformed, so the renderer may not be able to draw all of it either."""


def note_fault(error: Exception, report: Report, outcome: str) -> None:
    """Log a fault of our own, count it, and tell the user what was done about it."""
    record_fault(error, outcome)
    report.faults += 1
    report.warn(f"After a fault in spooler ({type(error).__name__}), {outcome}. Check the paper.")


@contextmanager
def internal_faults(report: Report, outcome: str) -> Iterator[None]:
    """Give up on a block that the job can do without. `outcome` tells the user what happens instead."""
    try:
        yield
    except (Untranslatable, *UNREADABLE):
        pass
    except OWN_FAULTS as error:
        note_fault(error, report, outcome)
