"""Convert a fuzzed document, and hold the job to the rules that every job obeys."""

import re
import tempfile
from functools import cache
from pathlib import Path

from spooler import conversion
from spooler.errors import SpoolerError
from spooler.model.report import Report
from spooler.model.settings import Limits, Settings
from spooler.ticket.options import JobOptions

# Low, so that an input which is merely large is refused and costs no time.
SETTINGS = Settings(Limits(pages=20, copies=20, page_size=2000, stream_bytes=10**6, image_pixels=10**6))
_UNCLEAN = re.compile(rb"[^\t\n\r -~]|^[^\n]{256}", re.MULTILINE)


@cache
def _scratch():
    return tempfile.NamedTemporaryFile()


def converted(document, profile, options=None):
    """The job, or None if it is refused."""
    path, report = Path(_scratch().name), Report()
    path.write_bytes(document)
    try:
        job = b"".join(conversion.run(path, options or JobOptions(), profile, SETTINGS, report))
    except SpoolerError:
        return None
    # The translator hides its own exceptions behind a raster page.
    for page in report.pages:
        assert not (page.reason or "").startswith("an unforeseen fault"), page.reason
    if profile.format == "ps" and not profile.ppd:
        assert not _UNCLEAN.search(job), _UNCLEAN.search(job)
    return job
