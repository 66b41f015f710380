"""What a worker does for a print job."""

from pathlib import Path
from typing import Any

from spooler import conversion
from spooler.options import JobOptions
from spooler.printers import handover
from spooler.profile import Profile
from spooler.queue.worker import progress
from spooler.report import Report
from spooler.settings import Settings


def convert(
    documents: list[Path], options: JobOptions, profile: Profile, settings: Settings, scheme: str
) -> tuple[Report, str, dict[str, Any]]:
    """Write the file `output`. Gives the report, and the format and options that go with the file."""
    report = Report()
    with open("output", "wb") as output:
        output.writelines(conversion.run(documents[0], options, profile, settings, report, progress))
    if scheme == "cups":
        for_cups = handover.for_cups(options, profile)
        return report, for_cups.document_format, for_cups.options
    for_ipp = handover.for_ipp(options, profile)
    return report, for_ipp.document_format, for_ipp.attributes
