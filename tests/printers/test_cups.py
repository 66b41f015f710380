"""Printing through a private CUPS."""

import asyncio
import subprocess
import sys

import pytest

from spooler.config.default import default_config
from spooler.queue.job import State
from spooler.queue.service import Submission
from tests.support import ghostscript, pdfs, sheets
from tests.support.cupsd import Cupsd, Listener, color_ppd, vendor_ppd
from tests.support.daemon import Daemon, files_in, letter, service, write_config
from tests.support.waiting import eventually

OFFICE = Submission("office", "ada")


@pytest.fixture(scope="module")
def scheduler():
    with Cupsd() as cups:
        yield cups


@pytest.fixture
def cups(scheduler, monkeypatch):
    monkeypatch.setenv("CUPS_SERVER", scheduler.server)
    return scheduler


@pytest.fixture
def printer(cups):
    with Listener() as listener:
        cups.add_printer("Laser", listener.uri, "-o", "PageSize=A4", ppd=color_ppd())
        yield listener
        cups.run("lpadmin", "-x", "Laser")


def laser(folder):
    return service(folder, queues={"office": {"printer": "cups:Laser"}, "other": {"printer": "file:out"}})


def test_a_dropped_pdf_arrives_and_draws_like_the_original(tmp_path, cups, printer):
    drawing = "1 0 0 rg 100 100 200 150 re f 0 G 4 w 90 400 m 300 700 400 300 500 600 c S"
    text = "BT /F1 40 Tf 80 600 Td (Dropped and printed) Tj ET"
    original = pdfs.document(pdfs.page(drawing, sheets.A4), pdfs.page(text, sheets.A4))
    queue = {"printer": "cups:Laser", "drop_folder": "drop", "options": {"print-scaling": "none"}}
    with Daemon(tmp_path, cups, queues={"office": queue}) as daemon:
        (tmp_path / "drop/letter.pdf").write_bytes(original)
        daemon.until(lambda: files_in(tmp_path / "drop/done"))
    [arrived] = printer.wait()
    assert b"%%LanguageLevel: 3" in arrived and arrived.count(b"@PJL ENTER LANGUAGE") == 1
    pages = zip(ghostscript.printed(arrived), ghostscript.printed(original), strict=True)
    for got, wanted in pages:
        assert ghostscript.ink(got) > 1000
        assert ghostscript.differing(got, wanted) < 20


def test_driver_queues_print_a_dropped_pdf(tmp_path, cups):
    with Listener() as pcl, Listener() as zpl:
        cups.add_printer("laserjet", pcl.uri, "-m", "drv:///sample.drv/laserjet.ppd")
        cups.add_printer("zebra", zpl.uri, "-m", "drv:///sample.drv/zebra.ppd")
        queues = {name: {"printer": f"cups:{name}", "drop_folder": name} for name in ("laserjet", "zebra")}
        with Daemon(tmp_path, cups, queues=queues) as daemon:
            for name in queues:
                (tmp_path / name / "a.pdf").write_bytes(sheets.numbered(2))
            for name in queues:
                daemon.until(lambda name=name: files_in(tmp_path / name / "done"))
                cups.run("lpadmin", "-x", name)
    assert pcl.wait()[0].count(b"\x1b*r1A") == 2  # each starts a page of raster
    assert zpl.wait()[0].count(b"~DGR:CUPS.GRF") == 2


async def test_copies_and_duplex_are_applied_once_under_the_senders_name(tmp_path, cups, printer):
    options = {"copies": 2, "sides": "two-sided-long-edge"}
    async with laser(tmp_path) as spooler:
        job = await spooler.submit(Submission("office", "ada", options=options), sheets.numbered(3))
        assert (await spooler.wait(job.id)).impressions == 6
    [arrived] = printer.wait()
    paper = sheets.on_paper(arrived)
    copies = max(map(int, paper.asked("NumCopies") or [1]))
    assert [page for page in paper.order if page] * copies == [1, 2, 3, 1, 2, 3]
    assert "true" in paper.asked("Duplex")
    assert " ada " in cups.run("lpstat", "-W", "completed", "-o", "Laser")


async def test_the_cups_queues_banner_prints_and_so_does_the_document(tmp_path, cups, printer):
    cups.run("lpadmin", "-p", "Laser", "-o", "job-sheets-default=standard")
    async with laser(tmp_path) as spooler:
        await spooler.wait((await spooler.submit(OFFICE, sheets.numbered(2))).id)
    assert sheets.on_paper(printer.wait()[0]).order == [0, 1, 2]


async def test_a_job_is_followed_through_a_restart_and_cancelled_from_either_side(tmp_path, cups, printer):
    def in_cups():
        return [line.split()[0] for line in cups.run("lpstat", "-o", "Laser").splitlines()]

    async def waiting_in_cups():
        job = await spooler.submit(OFFICE, letter())
        await eventually(lambda: spooler.active()[0].stage == "printing")
        return job

    cups.run("cupsdisable", "-r", "Being mended", "Laser")
    async with laser(tmp_path) as spooler:
        await spooler.cancel((await waiting_in_cups()).id)
        assert in_cups() == []
        job = await waiting_in_cups()
        cups.run("cancel", "-U", "ada", *in_cups())
        assert (await spooler.wait(job.id)).state is State.CANCELLED
        await spooler.move((await waiting_in_cups()).id, "other")
        await eventually(lambda: not spooler.active())
        assert (in_cups(), len(files_in(tmp_path / "out"))) == ([], 1)

        job = await waiting_in_cups()
        await eventually(lambda: spooler.queue("office").message == "Being mended")
        await asyncio.to_thread(cups.stop)
        await eventually(lambda: spooler.queue("office").reasons == ("offline",))
        await spooler.wait((await spooler.submit(Submission("other"), letter())).id)
        cups.start()
        cups.run("cupsenable", "Laser")
        job = await spooler.wait(job.id)
    assert (job.state, job.warnings, len(printer.wait())) == (State.COMPLETED, (), 1)


async def test_a_queue_that_rejects_or_holds_jobs_waits_and_a_denied_user_fails_alone(
    tmp_path, cups, printer
):
    cups.run("lpadmin", "-p", "Laser", "-u", "deny:bob")
    cups.run("cupsreject", "Laser")
    async with laser(tmp_path) as spooler:
        jobs = [await spooler.submit(Submission("office", user), letter()) for user in ("ada", "bob", "ada")]
        await eventually(lambda: "not accepting" in spooler.queue("office").message)
        cups.run("cupsdisable", "--hold", "Laser")
        cups.run("cupsaccept", "Laser")
        await eventually(lambda: spooler.queue("office").reasons == ("hold-new-jobs",))
        assert printer.jobs == []
        cups.run("cupsenable", "--release", "Laser")
        states = [(await spooler.wait(job.id)).state for job in jobs]
    assert states == [State.COMPLETED, State.FAILED, State.COMPLETED]


async def test_a_failing_driver_fails_the_job_and_a_missing_queue_is_a_reason(tmp_path, cups):
    (cups.root / "bin/filter/broken").write_text("#!/bin/sh\necho 'ERROR: No licence' >&2\nexit 1\n")
    (cups.root / "bin/filter/broken").chmod(0o755)
    ppd = vendor_ppd() + b'\n*cupsFilter: "application/vnd.cups-postscript 0 broken"\n'
    with Listener() as listener:
        async with service(tmp_path, queues={"office": {"printer": "cups:Later"}}) as spooler:
            job = await spooler.submit(OFFICE, letter())
            await eventually(lambda: "does not exist" in spooler.queue("office").message)
            cups.add_printer("Later", listener.uri, ppd=ppd)
            assert "gave up the job" in (await spooler.wait(job.id)).failure.message
    assert cups.run("lpstat", "-o", "Later") == ""
    cups.run("lpadmin", "-x", "Later")


async def test_with_no_configuration_each_cups_printer_gets_a_drop_folder(tmp_path, printer):
    config = await asyncio.to_thread(default_config, tmp_path)  # libcups remembers its server in each thread
    folders = {str(queue.printer): queue.drop_folder for queue in config.queues.values()}
    assert folders == {
        f"file:{tmp_path}/var/out": tmp_path / "var/drop/files",
        "cups:Laser": tmp_path / "var/drop/Laser",
    }


def test_without_pycups_a_cups_queue_is_refused_with_the_remedy(tmp_path):
    config = write_config(tmp_path, queues={"office": {"printer": "cups:Laser"}})
    program = "import sys; sys.modules['cups'] = None; from spooler.cli import main; main()"
    command = [sys.executable, "-c", program, "serve", "--config", config]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "pip install pycups" in done.stderr) == (3, True)
