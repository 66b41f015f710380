"""Each option is applied once when CUPS runs before or after the converter."""

import re
import subprocess

import pytest

from spooler.model.profile import Profile
from spooler.printers.handover import for_cups, for_filter
from spooler.printers.ppd import profile_from_ppd
from spooler.ticket.options import parse_options, split_options
from spooler.ticket.settling import ticket_for
from tests.support import ppds
from tests.support.cupsd import Cupsd, Listener, vendor_ppd
from tests.support.sheets import A4, WIDE, job, numbered, on_paper
from tests.support.waiting import until

DUPLEX = "sides=two-sided-long-edge"
TWICE = [1, 2, 3, 0, 1, 2, 3, 0]
FOOMATIC = "openprinting-ppds:0/ppd/openprinting/Ricoh/PS/Ricoh-MP_C3003_JPN.ppd"


@pytest.fixture(scope="module")
def cupsd():
    with Cupsd() as scheduler:
        yield scheduler


@pytest.fixture
def through_cups(cupsd, tmp_path, request):
    """Gives all that the printer receives for one job on a new queue with that PPD."""

    def deliver(ppd, text, *defaults):
        queue, profile = re.sub(r"\W", "", request.node.name)[-60:], profile_from_ppd(ppd)
        (tmp_path / "job").write_bytes(job(numbered(3), text, profile))
        handover = for_cups(ticket_for(parse_options(split_options(text)), profile))
        told = {"document-format": handover.document_format, **handover.options}
        with Listener() as printer:
            cupsd.add_printer(queue, printer.uri, *(f"-o{default}" for default in defaults), ppd=ppd)
            cupsd.run(
                "lp", "-d", queue, *(f"-o{name}={value}" for name, value in told.items()), tmp_path / "job"
            )
            until(lambda: printer.jobs and not cupsd.run("lpstat", "-o", queue), explain=cupsd.log)
            return b"".join(printer.jobs)

    return deliver


def test_two_duplex_copies_arrive_as_two_whatever_the_queues_defaults(through_cups):
    ppd = ppds.ppd(ppds.JCL, ppds.duplex())
    data = through_cups(ppd, f"copies=2 {DUPLEX}", "copies-default=3", "number-up-default=4")
    paper = on_paper(data)
    assert (paper.order, paper.asked("Duplex"), data.count(b"@PJL JOB")) == (TWICE, ["true"], 1)


def test_copies_that_the_printer_makes_are_sent_once(through_cups):
    paper = on_paper(through_cups(ppds.ppd(ppds.duplex(), ppds.COLLATE), f"copies=2 {DUPLEX}"))
    assert (len(paper.requests), paper.asked("NumCopies"), paper.asked("Collate")) == (4, ["2"], ["true"])


def test_a_vendors_filter_still_runs_and_hears_its_options(through_cups):
    data = through_cups(vendor_ppd(FOOMATIC), f"copies=2 {DUPLEX} JobType=LockedPrint JobPassword=7391")
    assert (data.count(b"@PJL SECUREJOB"), data.count(b'JOBPASSWORD2="7391"')) == (1, 1)
    paper = on_paper(data[data.index(b"%!") :])
    assert (len(paper.requests), paper.asked("NumCopies"), paper.asked("Duplex")) == (4, ["2"], ["true"])


def test_a_driver_for_pdf_lays_nothing_out_again(through_cups):
    ppd = ppds.ppd(
        '*cupsFilter: "application/vnd.cups-pdf 0 -"\n*DefaultOutputOrder: Reverse\n', ppds.duplex()
    )
    data = through_cups(ppd, "copies=2", "number-up-default=4")
    assert data.startswith(b"%PDF")
    assert on_paper(data).order == [3, 2, 1, 3, 2, 1]


@pytest.mark.parametrize(
    ("parts", "text", "order", "by_printer"),
    [
        ((), f"{DUPLEX} Collate=True", TWICE, []),
        ((ppds.COLLATE,), "Collate=True page-ranges=2-3", [2, 3], ["2"]),
        (("*DefaultOutputOrder: Reverse\n",), "Collate=True", [3, 2, 1, 3, 2, 1], []),
        ((), "number-up=4 mirror Collate=True", [(2, 1, 3), (2, 1, 3)], []),
    ],
)
def test_a_filter_after_pdftopdf_repeats_nothing(tmp_path, parts, text, order, by_printer):
    (tmp_path / "ppd").write_bytes(ppds.ppd(ppds.duplex(), *parts))
    command = ["/usr/lib/cups/filter/pdftopdf", "1", "ada", "title", "2", text]
    environment = {"PPD": str(tmp_path / "ppd"), "FINAL_CONTENT_TYPE": "application/vnd.cups-postscript"}
    pdf = subprocess.run(command, input=numbered(3), env=environment, capture_output=True, check=True).stdout
    left = for_filter(split_options(text), 2, pdf[:4096])
    again = " ".join(f"{name}={value}" for name, value in left.items())
    paper = on_paper(job(pdf, again, ppds.profile(ppds.duplex(), *parts)))
    # Ghostscript makes a printer's copies page by page.
    assert (paper.order[:: 1 + len(by_printer)], paper.asked("NumCopies")) == (order, by_printer)


def test_a_filter_in_place_of_pdftopdf_does_it_all():
    left = for_filter({"number-up": "2", "job-sheets": "standard,none"}, 2, numbered(A4, WIDE)[:4096])
    assert left == {"number-up": "2", "copies": "2", "job-sheets": "none"}


def test_cups_is_told_whom_to_bill():
    billing = {"job-billing": "Room 12", "job-account-id": "4711"}
    told = for_cups(ticket_for(parse_options(billing | {"job-other": "x"}), Profile())).options
    assert {name: value for name, value in told.items() if name.startswith("job-")} == billing
