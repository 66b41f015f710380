"""Real jobs from lp through a private cupsd, by each way that leads from CUPS to spooler."""

import re

import pytest
from PIL import Image

from spooler.ipp.codes import JobState, Operation, Status
from tests.support import ppds, sheets
from tests.support.cupsd import Listener, vendor_ppd
from tests.support.daemon import Daemon
from tests.support.network import InstalledCupsd, Ipp, order, output
from tests.support.waiting import free_port, until


@pytest.fixture(scope="module")
def cups():
    with InstalledCupsd(log_level="debug") as cups:
        yield cups


@pytest.fixture(scope="module")
def daemon(tmp_path_factory, cups):
    lpd, raw = free_port(), free_port()
    queues = {
        "office": {"printer": "file:out", "raw": raw},
        "booklets": {"printer": "file:out", "options": {"number-up": 2, "print-color-mode": "monochrome"}},
        "circle": {"printer": "cups:circle", "drop_folder": "drop"},
    }
    with Daemon(tmp_path_factory.mktemp("daemon"), cups, lpd=lpd, queues=queues) as daemon:
        place = f"127.0.0.1:{daemon.port}"
        cups.add_printer("everywhere", f"ipp://{place}/ipp/print/office", "-m", "everywhere")
        until(lambda: "cupsFilter2" in "".join(map(read, cups.root.glob("etc/ppd/everywhere.ppd"))))
        cups.add_printer("backend", f"spooler://{place}/office", ppd=cups.ppd)
        cups.add_printer("backend-raw", f"spooler://{place}/office")
        cups.add_printer("lpd", f"lpd://127.0.0.1:{lpd}/office?reserve=none&snmp=false")
        cups.add_printer(
            "lpd-data-first",
            f"lpd://127.0.0.1:{lpd}/office?reserve=none&snmp=false&order=data,control&manual_copies=no",
        )
        cups.add_printer("socket", f"socket://127.0.0.1:{raw}/?snmp=false")
        streaming = f"lpd://127.0.0.1:{lpd}/office?reserve=none&snmp=false&mode=stream"
        cups.add_printer("lpd-stream", streaming, ppd=cups.ppd)
        yield daemon


@pytest.fixture(scope="module")
def printer(cups):
    with Listener() as printer:
        cups.add_printer("laser", printer.uri, ppd=ppds.ppd(ppds.JCL, ppds.duplex()))
        cups.add_printer("vendor", printer.uri, ppd=vendor_ppd())
        yield printer


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("documents")
    (folder / "two.pdf").write_bytes(sheets.numbered(2))
    (folder / "six.pdf").write_bytes(sheets.numbered(6))
    (folder / "note.txt").write_text("A line of text\n")
    (folder / "page.ps").write_text(
        "%!PS-Adobe-3.0\n%%Pages: 1\n%%EndComments\n%%Page: 1 1\n99 99 99 99 rectfill showpage\n%%EOF\n"
    )
    for kind in ("png", "tiff", "ppm"):
        Image.new("RGB", (60, 80), (10, 255, 0)).save(folder / f"picture.{kind}")
    return folder


def read(path):
    return path.read_text(errors="replace")


def arrived(cups, daemon, queue, *arguments):
    """The number of the one job that this gives the daemon."""
    ipp = Ipp(daemon.port)
    before = {job.value("job-id") for job in ipp.jobs()}
    cups.lp(queue, *arguments)
    (number,) = until(lambda: {job.value("job-id") for job in ipp.jobs()} - before, explain=daemon.log)
    return number


@pytest.mark.parametrize("way", ["everywhere", "backend", "backend-raw", "lpd", "lpd-data-first", "socket"])
def test_two_copies_give_two_copies(cups, daemon, files, way):
    number = arrived(cups, daemon, way, "-n", 2, "-o", "collate=true", files / "two.pdf")
    assert order(daemon, number) == [1, 2, 1, 2]


@pytest.mark.parametrize("way", ["everywhere", "backend"])
def test_each_option_is_applied_once(cups, daemon, files, way):
    options = "number-up=2 sides=two-sided-short-edge media=A5 page-ranges=1-2"
    (job,) = output(daemon, arrived(cups, daemon, way, "-o", options, files / "six.pdf"))
    paper = sheets.on_paper(job)
    assert [sorted(side) for side in paper.order] == [[1, 2], [3, 4]]
    assert {*paper.sizes} == {sheets.A5}
    assert paper.asked("Tumble")[-1] == "true"


def test_lpd_takes_a_stream_of_unknown_length(cups, daemon, files):
    # CUPS streams only what comes out of a filter, and spooler's PPD does not take this format as it is.
    assert len(order(daemon, arrived(cups, daemon, "lpd-stream", files / "picture.ppm"))) == 1
    assert until(lambda: "(999999999999 bytes)" in cups.log())


def test_the_backend_gets_the_pdf_untouched(cups, daemon, files):
    number = arrived(cups, daemon, "backend", "-t", "Prüfung 1", "-U", "bob", files / "six.pdf")
    job = Ipp(daemon.port).job(number)
    assert (job.value("job-name"), job.value("job-originating-user-name")) == ("Prüfung 1", "bob")
    assert read(files / "six.pdf") in map(read, (daemon.folder / "var/spool").iterdir())
    assert re.search(r"backend bob \d+ .* total 6 ", read(cups.root / "page_log"))


@pytest.mark.parametrize("name", ["note.txt", "page.ps", "picture.png", "picture.tiff", "picture.ppm"])
def test_the_backend_makes_two_copies_of_other_formats(cups, daemon, files, name):
    assert len(order(daemon, arrived(cups, daemon, "backend", "-n", 2, files / name))) == 2


def test_the_banner_and_each_file_of_a_job_print_through_the_backend(cups, daemon, files):
    before = Ipp(daemon.port).newest()
    cups.lp("backend", "-o", "job-sheets=standard", files / "two.pdf", files / "six.pdf")
    assert [len(order(daemon, before + n)) for n in (1, 2, 3)] == [1, 2, 6]


def test_the_spooler_queues_defaults_hold_through_the_backend(cups, daemon, files):
    cups.add_printer(
        "booklets", f"spooler://127.0.0.1:{daemon.port}/booklets", "-o", "Duplex=DuplexTumble", ppd=cups.ppd
    )
    cups.lp("booklets", files / "two.pdf")
    job = Ipp(daemon.port, "booklets").jobs()[0]
    told = [job.value(name) for name in ("number-up", "print-color-mode", "sides")]
    assert told == [2, "monochrome", "two-sided-short-edge"]


def test_cancelling_in_cups_cancels_in_spooler(cups, daemon, files):
    ipp = Ipp(daemon.port)
    ipp.ok(Operation.PAUSE_PRINTER)
    cups.run("lp", "-d", "backend", files / "two.pdf")
    until(lambda: "The queue is paused in spooler" in cups.run("lpstat", "-p", "backend"), explain=cups.log)
    (job,) = ipp.jobs("not-completed")
    cups.run("cancel", "-a", "backend")
    assert ipp.ended(job.value("job-id")).value("job-state") == JobState.CANCELED
    ipp.ok(Operation.RESUME_PRINTER)
    assert "enabled" in cups.run("lpstat", "-p", "backend")


@pytest.mark.parametrize("uri", ["spooler://localhost:{}/circle", "ipp://127.0.0.1:{}/ipp/print/circle"])
def test_a_queue_that_would_feed_itself_is_refused(cups, daemon, files, uri):
    ipp = Ipp(daemon.port, "circle")
    cups.add_printer("circle", uri.format(daemon.port), ppd=cups.ppd)
    until(lambda: ipp.ask(Operation.VALIDATE_JOB).code == Status.NOT_POSSIBLE)
    assert ipp.printer("printer-is-accepting-jobs") == {"printer-is-accepting-jobs": [False]}
    if uri.startswith("spooler"):
        cups.lp("circle", files / "two.pdf")
        assert "the queue circle would feed itself (circle -> cups:circle -> circle)" in cups.log()
        (daemon.folder / "drop/a.pdf").write_bytes(sheets.numbered(1))
        daemon.until(
            lambda: "would feed itself" in "".join(map(read, daemon.folder.glob("drop/failed/*.txt")))
        )
        assert "event=accepted queue=circle" not in daemon.log()
    cups.add_printer("circle", f"spooler://127.0.0.1:{daemon.port}/office")
    until(lambda: ipp.ask(Operation.VALIDATE_JOB).code == Status.OK)


def filtered(cups, printer, *arguments, queue="laser"):
    """What the printer gets, and the filters that CUPS started for it."""
    count, logged = len(printer.jobs), len(cups.log())
    cups.lp(queue, *arguments)
    job = printer.wait(count + 1)[count]
    return job, re.findall(r"Started filter \S+/(\w+) ", cups.log()[logged:])


def copies_on_paper(job):
    """Ghostscript's pictures do not repeat for a printer's own copies, which PJL or NumCopies asks for."""
    paper = sheets.on_paper(
        job, "/setpagedevice { dup length dict copy dup /NumCopies undef setpagedevice } bind def"
    )
    asked = [*re.findall(rb"@PJL SET (?:COPIES|QTY) *= *(\d+)", job), *paper.asked("NumCopies")]
    return paper.order * max((int(count) for count in asked if count != "null"), default=1)


def test_the_filter_replaces_pdftops(cups, printer, files):
    job, filters = filtered(cups, printer, "-n", 2, "-o", "collate=true number-up=2", files / "two.pdf")
    assert filters == ["spooler"]
    assert job.startswith(b"\x1b%-12345X")
    assert [sorted(side) for side in copies_on_paper(job)] == [[1, 2], [1, 2]]


@pytest.mark.parametrize(
    ("name", "chain"),
    [
        ("two.pdf", ["spooler"]),
        ("note.txt", ["texttopdf", "spooler"]),
        ("picture.png", ["imagetopdf", "spooler"]),
        ("page.ps", ["pstops"]),
    ],
)
def test_the_filter_makes_two_copies_of_other_formats(cups, printer, files, name, chain):
    job, filters = filtered(cups, printer, "-n", 2, "-o", "collate=true", files / name, queue="vendor")
    assert filters == chain
    assert len(copies_on_paper(job)) == (4 if name == "two.pdf" else 2)


def test_the_filter_counts_sides_in_page_ranges_as_cups_does(cups, printer, files):
    job, _ = filtered(cups, printer, "-o", "number-up=2 page-ranges=2-", files / "six.pdf")
    assert [sorted(side) for side in copies_on_paper(job)] == [[3, 4], [5, 6]]


def test_the_filter_after_pdftopdf_applies_nothing_twice(cups, printer, files):
    rule = cups.root / "share/mime/spooler.convs"
    rule.write_text(re.sub(r"(?m)^application/pdf.*", "", rule.read_text()))
    cups.stop()
    for cache in (cups.root / "cache").glob("*"):
        cache.unlink() if cache.is_file() else None
    cups.start()
    job, filters = filtered(
        cups, printer, "-n", 2, "-o", "collate=true number-up=2 page-ranges=2-3", files / "six.pdf"
    )
    assert filters == ["pdftopdf", "spooler"]
    assert [sorted(side) for side in copies_on_paper(job)] == [[3, 4], [5, 6]] * 2
