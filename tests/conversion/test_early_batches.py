"""An early start prepares one side before it gives the first, and changes no byte."""

import pytest

from spooler.conversion import EarlyStart, run_part
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.printers.overrides import Overrides
from spooler.raster import cores, writer
from spooler.ticket.options import parse_options
from spooler.ticket.settling import ticket_for
from tests.support import pdfs


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_the_first_side_waits_for_no_other(tmp_path, monkeypatch):
    source, prepared, seen, composed = tmp_path / "in.pdf", [], [], writer.composed
    source.write_bytes(pdfs.document(*(pdfs.page(f"{n} 9 50 50 re f", (595, 842)) for n in range(4))))
    monkeypatch.setattr(cores, "usable_cores", lambda: 2)
    monkeypatch.setattr(
        writer, "composed", lambda side, *rest: prepared.append(side) or composed(side, *rest)
    )
    options = parse_options({"printer-resolution": "600dpi", "print-color-mode": "bi-level"})
    ticket = ticket_for(options, Overrides(format="pwg").applied(Profile()))
    early = EarlyStart(lambda papers, sides: seen.append(len(prepared)), needs_color=False)
    jobs = [
        b"".join(run_part(source, ticket, Settings(own_process=True), Report(), early=start))
        for start in (early, None)
    ]
    assert seen == [1, 3, 3, 4] and jobs[0] == jobs[1]
