"""Printing to ipp:// and ipps:// printers."""

import asyncio
import ssl
import subprocess

from spooler.intake.description import QueueDescriptions
from spooler.intake.ipp import capabilities
from spooler.ipp.codes import GroupTag, JobState, Operation, Status, Tag
from spooler.ipp.message import attribute
from spooler.printers import ipp, remote
from spooler.queue.job import State
from spooler.queue.service import Submission
from tests.support import sheets
from tests.support.cupsd import Cupsd, Listener, color_ppd
from tests.support.daemon import letter, service
from tests.support.ipp_printer import IppPrinter
from tests.support.waiting import eventually

OFFICE = Submission("office")


def queue_for(uri):
    return {"office": {"printer": uri}}


def self_signed(folder):
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=printer"
    subprocess.run([*command.split(), "-keyout", "key", "-out", "cert"], cwd=folder, check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "cert", folder / "key")
    return context


async def test_cups_takes_our_requests_and_two_copies_are_two(tmp_path):
    with Listener() as printer, Cupsd() as cups:
        cups.add_printer("Laser", printer.uri, ppd=color_ppd())
        async with service(tmp_path, queues=queue_for(f"ipp://{cups.server}/printers/Laser")) as spooler:
            assert "1030" in (await spooler.profile("office")).model
            job = await spooler.submit(Submission("office", "ada", options={"copies": 2}), sheets.numbered(2))
            assert (await spooler.wait(job.id)).state is State.COMPLETED
        [arrived] = printer.wait()
    assert sheets.on_paper(arrived).order == [1, 2, 1, 2]


async def test_a_driverless_printer_gets_raster_and_its_troubles_are_told(tmp_path, monkeypatch):
    monkeypatch.setattr(remote, "STALLED_AFTER", 0.1)
    async with (
        IppPrinter(formats=["image/pwg-raster"]) as printer,
        service(tmp_path, queues=queue_for(printer.uri)) as spooler,
    ):
        printer.refusals = [Status.BUSY]
        job = await spooler.submit(Submission("office", options={"sides": "two-sided-long-edge"}), letter())
        await eventually(lambda: spooler.queue("office").reasons == ("busy",))
        printer.reading.clear()
        await eventually(lambda: spooler.queue("office").reasons == ("timed-out",))
        printer.reading.set()
        assert (await spooler.wait(job.id)).state is State.COMPLETED
        [got] = printer.jobs
        assert (got.format, got.data[:4]) == ("image/pwg-raster", b"RaS2")
        assert got.template["sides"] == ["two-sided-long-edge"]

        printer.refusals = [Status.ATTRIBUTES_NOT_SUPPORTED]
        refused = await spooler.wait((await spooler.submit(OFFICE, letter())).id)
        assert "refused the job: attributes not supported" in refused.failure.message
        for printer.outcome, state in (
            (JobState.ABORTED, State.FAILED),
            (JobState.CANCELED, State.CANCELLED),
        ):
            assert (await spooler.wait((await spooler.submit(OFFICE, letter())).id)).state is state

        printer.outcome, printer.reason = JobState.PROCESSING_STOPPED, "media-empty-error"
        job = await spooler.submit(OFFICE, letter())
        await eventually(lambda: spooler.queue("office").reasons == ("media-empty-error",))
        await spooler.cancel(job.id)
        assert printer.jobs[-1].state == JobState.CANCELED


async def test_a_printer_that_is_switched_off_with_a_job_gets_it_again(tmp_path):
    first = IppPrinter()
    first.outcome = JobState.PROCESSING
    async with service(tmp_path, queues=queue_for(first.uri)) as spooler:
        async with first:
            job = await spooler.submit(OFFICE, letter())
            await eventually(lambda: spooler.active()[0].stage == "printing")
        await eventually(lambda: spooler.queue("office").reasons == ("offline",))
        async with IppPrinter(port=first.port) as second:
            job = await spooler.wait(job.id)
    assert (job.state, job.interruptions, len(second.printed)) == (State.COMPLETED, 1, 1)


async def test_the_first_certificate_is_trusted_and_no_other(tmp_path):
    first = IppPrinter(tls=self_signed(tmp_path))
    async with service(tmp_path, queues=queue_for(first.uri)) as spooler:
        async with first:
            await spooler.wait((await spooler.submit(OFFICE, letter())).id)
        async with IppPrinter(tls=self_signed(tmp_path), port=first.port) as second:
            job = await spooler.submit(OFFICE, letter())
            await eventually(lambda: "to trust it, delete" in spooler.queue("office").message)
            assert (len(first.printed), second.jobs) == (1, [])
            next((tmp_path / "var/printer-certificates").iterdir()).unlink()
            await spooler.retry(job.id)
            await asyncio.wait_for(spooler.wait(job.id), 60)
    assert len(second.printed) == 1


async def test_an_address_goes_as_a_uri_and_a_sites_own_word_as_a_name(tmp_path):
    async with (
        IppPrinter() as printer,
        service(tmp_path, queues=queue_for(f"{printer.uri}/büro%201")) as spooler,
    ):
        printer.more = [
            attribute(f"{name}-supported", Tag.NAME, "Our Own") for name in ("media-type", "output-bin")
        ]
        job = await spooler.submit(Submission("office", options={"sides": "one-sided"}), letter())
        assert (await spooler.wait(job.id)).state is State.COMPLETED
        offered = capabilities.job_template(
            await QueueDescriptions(spooler).of("office"), spooler.config.limits
        )
    [created] = [request for request in printer.requests if request.code == Operation.CREATE_JOB]
    assert created.groups[0].value("printer-uri") == f"{printer.uri}/b%C3%BCro%201"
    assert created.group(GroupTag.JOB).get("sides").tag == Tag.KEYWORD
    assert ipp._typed("output-bin", ["Our Own"]).tag == Tag.NAME
    tagged = {one.name: [*one.tagged()] for one in offered}
    for name in ("media-type-supported", "output-bin-supported"):
        assert tagged[name] == [(Tag.KEYWORD, "auto"), (Tag.NAME, "Our Own")]
