"""What CUPS counts of our jobs, and what it lets us see of their end, where `spooler install` has run."""

import json
import re
import socket
import struct
from pathlib import Path

import pytest

from spooler.install import files
from spooler.queue.job import State
from spooler.queue.service import Submission
from tests.support import ghostscript, pdfs, sheets
from tests.support.cupsd import Cupsd, Listener, vendor_ppd
from tests.support.daemon import Daemon, letter, service, write_config
from tests.support.network import InstalledCupsd, spooler
from tests.support.waiting import eventually

OFFICE = Submission("office", "ada")
PAGE_LOG = "PageLogFormat %p %u %{job-impressions-completed} %{job-billing}"
QUOTA = ("-o", "job-page-limit=5", "-o", "job-quota-period=3600")
LARGE = b"%!PS\n" + b"% filler\n" * 1_500_000  # more than the network holds, so the backend sees a reset


@pytest.fixture(scope="module")
def scheduler():
    installed = InstalledCupsd(extra=PAGE_LOG)
    for file in files.monitor_files(Path("bin")):
        place = installed.root / re.sub("^usr/share/cups", "share", str(file.place))
        place.unlink(missing_ok=True)  # it would be a link to the system's own
        place.write_text(file.text)
        place.chmod(file.mode)
    with installed:
        yield installed


@pytest.fixture
def cups(scheduler, monkeypatch):
    monkeypatch.setenv("CUPS_SERVER", scheduler.server)
    (scheduler.root / "page_log").write_text("")
    yield scheduler
    scheduler.run("lpadmin", "-x", "Laser", check=False)


def office(folder, printer="cups:Laser", **keys):
    return service(folder, queues={"office": {"printer": printer, **keys}})


def with_filter(line):
    return vendor_ppd() + b'\n*cupsFilter: "%s"\n' % line


def findings(folder, subject):
    config = write_config(folder, queues={"office": {"printer": "cups:Laser"}})
    found = json.loads(spooler("check", "--json", "--config", config).stdout)["findings"]
    return [finding for finding in found if finding["subject"] == f"office: {subject}"]


@pytest.mark.parametrize(
    ("driver", "copies"),
    [
        (None, 1),
        (None, 3),
        (b"application/vnd.cups-postscript 0 gziptoany", 1),  # counts nothing
        (b"application/vnd.cups-postscript 0 pstops", 1),  # counts each page
        ("drv:///sample.drv/laserjet.ppd", 2),  # the same
        (b"application/vnd.cups-raster 0 gziptoany", 1),
        (b"image/pwg-raster 0 -", 2),
        (b"image/urf 0 -", 1),
    ],
)
async def test_each_page_counts_once_in_the_page_log_and_the_quota(tmp_path, cups, driver, copies):
    options = {"job-billing": "dept-7", "copies": copies, "media": "A5", "sides": "one-sided"}
    with Listener() as printer:
        if isinstance(driver, str):
            cups.add_printer("Laser", printer.uri, *QUOTA, "-m", driver)
        else:
            cups.add_printer(
                "Laser", printer.uri, *QUOTA, ppd=with_filter(driver) if driver else vendor_ppd()
            )
        async with office(tmp_path) as daemon:
            job = await daemon.submit(Submission("office", "ada", options=options), sheets.numbered(5))
            job = await daemon.wait(job.id)
            assert (job.state, job.warnings, len(printer.wait())) == (State.COMPLETED, (), 1)
            assert "Quota" in (await daemon.wait((await daemon.submit(OFFICE, letter())).id)).failure.message
    assert (cups.root / "page_log").read_text() == f"Laser ada {5 * copies} dept-7\n"
    cups.run("cancel", "-a", "-x")  # or the next queue of this name would inherit the pages


def test_job_billing_survives_the_way_from_cups_through_the_daemon(tmp_path, cups):
    (tmp_path / "five.pdf").write_bytes(sheets.numbered(5))
    with Listener() as printer:
        cups.add_printer("Laser", printer.uri, ppd=vendor_ppd())
        with Daemon(tmp_path, cups, queues={"office": {"printer": "cups:Laser"}}) as daemon:
            cups.add_printer("Front", f"spooler://127.0.0.1:{daemon.port}/office", ppd=cups.ppd)
            cups.lp("Front", "-U", "bob", "-o", "job-billing=dept-7", tmp_path / "five.pdf")
    cups.run("lpadmin", "-x", "Front")
    assert "Laser bob 5 dept-7\n" in (cups.root / "page_log").read_text()


async def test_a_class_counts_through_its_member(tmp_path, cups):
    with Listener() as printer:
        cups.add_printer("Laser", printer.uri, ppd=vendor_ppd())
        cups.run("lpadmin", "-p", "Laser", "-c", "All")
        cups.run("cupsenable", "All")
        cups.run("cupsaccept", "All")
        async with office(tmp_path, "cups:All") as daemon:
            await daemon.wait((await daemon.submit(OFFICE, sheets.numbered(5))).id)
    cups.run("lpadmin", "-x", "All")
    assert (cups.root / "page_log").read_text().split()[2] == "5"


def test_check_warns_of_a_quota_that_our_pages_escape(tmp_path, cups, monkeypatch):
    with Listener() as printer, Cupsd() as bare:
        cups.add_printer("Laser", printer.uri, *QUOTA)
        assert "raw queue" in findings(tmp_path, "quota")[0]["advice"]
        cups.add_printer("Laser", printer.uri, ppd=vendor_ppd())
        assert findings(tmp_path, "quota")[0]["level"] == "ok"
        monkeypatch.setenv("CUPS_SERVER", bare.server)
        bare.add_printer("Laser", printer.uri, *QUOTA, ppd=vendor_ppd())
        [finding] = findings(tmp_path, "quota")
        assert finding["level"] == "warning" and "spooler install" in finding["advice"]


async def test_a_queue_without_a_ppd_gets_nothing_until_its_language_is_named(tmp_path, cups):
    with Listener() as printer:
        cups.add_printer("Laser", printer.uri)
        async with office(tmp_path) as daemon:
            job = await daemon.submit(OFFICE, letter())
            await eventually(lambda: "has no PPD" in daemon.queue("office").message)
        assert printer.jobs == []
        async with office(tmp_path, profile={"format": "ps"}) as daemon:
            assert (await daemon.wait(job.id)).state is State.COMPLETED
        assert printer.wait()[0].startswith(b"%!PS")
        async with office(tmp_path, profile={"format": "cups-raster"}) as daemon:
            job = await daemon.wait((await daemon.submit(OFFICE, letter())).id)
        assert "driver" in job.failure.message and len(printer.jobs) == 1


async def test_the_interpreters_errors_and_warnings_reach_the_job(tmp_path, cups):
    def refuse_to_fill(connection):
        job = Listener.read(connection)
        code = job[job.index(b"%!PS") : job.rindex(b"%%EOF")]
        connection.sendall(ghostscript.run(b"/fill { nonsense } def\n" + code)[1].encode())

    def warn(connection):
        Listener.read(connection)
        connection.sendall(b"%%[ Warning: the data of an image is damaged ]%%\n")

    drawing = pdfs.document(pdfs.page("9 9 m 99 9 l 50 99 l f"))
    with Listener(refuse_to_fill) as printer:
        cups.add_printer("Laser", printer.uri, ppd=vendor_ppd())
        async with office(tmp_path) as daemon:
            job = await daemon.wait((await daemon.submit(OFFICE, drawing)).id)
            assert "PostScript error: undefined; OffendingCommand: nonsense" in job.failure.message
            printer.behave = warn
            job = await daemon.wait((await daemon.submit(OFFICE, drawing)).id)
    assert job.warnings == ("The printer said: Warning: the data of an image is damaged",)
    assert cups.run("lpstat", "-o") == ""


@pytest.mark.parametrize(
    ("policy", "interrupted", "state", "whole"),
    [
        ("stop-printer", "resend", State.COMPLETED, 1),
        ("retry-current-job", "resend", State.COMPLETED, 1),
        ("stop-printer", "hold", State.HELD, 0),
    ],
)
async def test_a_resend_by_cups_is_marked_or_prevented(tmp_path, cups, policy, interrupted, state, whole):
    def reset_once(connection):
        connection.recv(100)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        printer.behave = None

    with Listener(reset_once) as printer:
        cups.add_printer("Laser", printer.uri, "-o", f"printer-error-policy={policy}", ppd=vendor_ppd())
        async with office(tmp_path, postscript=True, interrupted=interrupted) as daemon:
            job = await daemon.submit(OFFICE, LARGE)
            if (policy, interrupted) == ("stop-printer", "resend"):
                await eventually(lambda: daemon.active()[0].warnings)
                cups.run("cupsenable", "Laser")
            await eventually(lambda: all(job.state is State.HELD for job in daemon.active()))
            job = await daemon.job(job.id)
        assert (job.state, len(printer.wait(whole))) == (state, whole)
    assert job.warnings == ("Some of it may have printed twice: CUPS was interrupted while it sent the job.",)
    assert cups.run("lpstat", "-o") == ""
