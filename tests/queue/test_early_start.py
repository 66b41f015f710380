"""With `start: early` a raster job flows while it is converted, and is never taken for whole if it is not."""

import asyncio
import random
from pathlib import Path

import pytest

from spooler.cli.checks.printers import check_printers
from spooler.config.loading import load_config
from spooler.errors import ConfigurationError, JobStateError
from spooler.ipp.codes import JobState, Status, Tag
from spooler.ipp.message import attribute
from spooler.queue import service as service_module
from spooler.queue.job import State
from spooler.queue.pins import pin_in
from spooler.queue.service import Submission
from tests.support import pdfs, ppds, rasters
from tests.support.cupsd import Cupsd, Listener
from tests.support.daemon import Daemon, files_in, service, write_config
from tests.support.early import PRINTERS, RASTER, FlowPrinter, Gate, RawPrinter, book, queues
from tests.support.network import Ipp
from tests.support.waiting import eventually, free_port, until

SYMBOLS = pdfs.page(
    "BT /F1 12 Tf (a) Tj ET", (298, 420), {"Font": {"F1": pdfs.standard_font("Wingdings-Odd")}}
)


@pytest.fixture
def gate(monkeypatch):
    return Gate(monkeypatch)


def submit(spooler, document=None, queue="early", **options):
    return spooler.submit(Submission(queue, "ada", "book", options=options), document or book())


async def held(spooler, job):
    await eventually(
        lambda: [each for each in spooler.active() if each.id == job.id and each.state is State.HELD]
    )
    return await spooler.job(job.id)


def noise():
    """A page that fills a connection's buffers."""
    size = {"Width": 1200, "Height": 1700, "BitsPerComponent": 8, "ColorSpace": "/DeviceRGB"}
    image = pdfs.stream(random.Random(1).randbytes(1200 * 1700 * 3), Subtype="/Image", **size)
    return pdfs.page("595 0 0 842 0 0 cm /I Do", (595, 842), {"XObject": {"I": image}})


def is_connected(port):
    rows = map(str.split, Path("/proc/net/tcp").read_text().splitlines())
    return any(row[2].endswith(f":{port:04X}") and row[3] == "01" for row in rows)


def driver(folder, script):
    """The keys of a queue whose PPD's filter is that shell script."""
    program = folder / "filter"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    (folder / "acme.ppd").write_bytes(ppds.ppd(f'*cupsFilter: "application/vnd.cups-raster 0 {program}"\n'))
    return {"ppd": "acme.ppd", "profile": {"resolution": "150dpi"}}


@pytest.mark.parametrize("kind", ["socket", "ipp"])
async def test_it_flows_before_its_end_and_equals_the_default_in_all_else(tmp_path, gate, kind):
    mixed = book(4, pdfs.page("0 0 9 9 re f", (595, 842)))
    cases = [
        (book(5, SYMBOLS), {}),
        (mixed, {"copies": 2, "sides": "two-sided-long-edge", "outputorder": "reverse"}),
        (book(), {"copies": 2, "collate": False, "job-sheets": "none,none", "number-up": 2, "media": "A4"}),
    ]
    async with PRINTERS[kind]() as printer, service(tmp_path, queues=queues(printer)) as spooler:
        for number, (document, options) in enumerate(cases):
            early = await submit(spooler, document, **options)
            await printer.begun(2 * number + 1)
            flowing = await spooler.job(early.id)
            assert (flowing.stage, flowing.output_size) == ("sending", 0) and flowing.impressions
            gate.open()
            early = await spooler.wait(early.id)
            late = await spooler.wait((await submit(spooler, document, "late", **options)).id)
            assert early.state is State.COMPLETED and (early.warnings or number)
            for field in ("warnings", "pages", "progress", "impressions", "color_impressions", "sheets"):
                assert getattr(early, field) == getattr(late, field)
            assert await spooler.report(early.id) == await spooler.report(late.id)
            assert set(await printer.ends(2 * number + 2)) == {"whole"}
            ours, usual = printer.transfers[-2:]
            assert ours.data == usual.data and len(ours.data) == early.output_size
            if kind != "socket":
                assert ours.in_chunks and not usual.in_chunks
                assert printer.jobs[-2].template == printer.jobs[-1].template
        assert not list((tmp_path / "var/work").glob("*/out/*"))


@pytest.mark.parametrize(
    ("kind", "action", "cause"),
    [("socket", "kill", "(Killed)"), ("ipp", "kill", "(Killed)"), ("print-job", "allocate", "job_memory")],
)
async def test_a_failure_after_the_first_byte_is_an_interruption(tmp_path, gate, kind, action, cause):
    async with (
        PRINTERS[kind]() as printer,
        service(tmp_path, queues=queues(printer, interrupted="hold")) as spooler,
    ):
        job = await submit(spooler)
        await printer.begun()
        gate.open(action)
        job = await held(spooler, job)
        assert cause in job.message and cause in job.warnings[0] and job.interruptions == 1
        assert await printer.ends(1) == ["cut"]
        assert kind == "socket" or printer.transfers[0].was_cancelled_first
        await spooler.release(job.id)
        assert (await spooler.wait(job.id)).state is State.COMPLETED
        assert await printer.ends(2) == ["cut", "whole"] and not printer.transfers[-1].in_chunks
        assert len(rasters.read(printer.transfers[-1].data)) == 6


async def test_a_lasting_fault_prints_its_pages_once_and_the_quota_counts_them(tmp_path, gate):
    quota = {"impressions": 6, "color_impressions": 3}
    async with RawPrinter() as printer:
        keys = {"queues": queues(printer, quota=quota), "limits": {"output_bytes": 1_000_000}}
        async with service(tmp_path, **keys) as spooler:
            job = await submit(spooler, book(2, noise()))
            await printer.begun()
            gate.open()
            job = await spooler.wait(job.id)
            assert job.state is State.FAILED and "output_bytes" in job.failure.message
            assert "had begun to print" in job.warnings[0] and await printer.ends(1) == ["cut"]
            assert (await spooler.balance("early", "ada")).impressions.used == 2


async def test_the_quota_is_judged_and_reserved_before_the_first_byte(tmp_path, gate):
    async with RawPrinter() as printer:
        keys = queues(printer, quota={"impressions": 10, "color_impressions": 3, "pool": "all"})
        async with service(tmp_path, queues=keys, workers=3) as spooler:
            for document, words in ((book(11), "11 sides,"), (book(7), "4 sides in colour")):
                refused = await spooler.wait((await submit(spooler, document)).id)
                assert words in refused.failure.message and not printer.transfers
                gate.workers.clear()
            job = await submit(spooler)
            await printer.begun()
            other = await spooler.wait((await submit(spooler, book(5), "late")).id)
            assert "4 of 10 left" in other.failure.message
            gate.open()
            await spooler.wait(job.id)
            balance = await spooler.balance("early", "ada")
            assert (balance.impressions.used, balance.color_impressions.used) == (6, 3)


async def test_a_failure_before_the_first_byte_is_an_ordinary_one(tmp_path, gate):
    port = free_port()
    queue = {
        "printer": f"socket://127.0.0.1:{port}",
        "profile": RASTER,
        "start": "early",
        "interrupted": "hold",
    }
    garbled = pdfs.page(pdfs.stream(b"x\x9c garbled", Filter="/FlateDecode"))
    async with service(tmp_path, queues={"early": queue}) as spooler:
        damaged = await spooler.wait((await submit(spooler, book(5, garbled))).id)
        assert damaged.failure.cause == "DamagedDocumentError" and not damaged.impressions
        gate.workers.clear()
        job = await submit(spooler)
        await eventually(lambda: "offline" in spooler.queue("early").reasons)
        gate.open("kill")
        await eventually(lambda: spooler.active()[0].crashes)
        async with RawPrinter(port) as printer:
            await spooler.resume("early")
            job = await spooler.wait(job.id)
            assert (job.state, job.interruptions, job.warnings) == (State.COMPLETED, 0, ())
            assert await printer.ends(1) == ["whole"]


@pytest.mark.parametrize("kind", ["socket", "ipp"])
async def test_a_flowing_job_can_be_cancelled_and_outlasts_a_pause_and_a_reload(tmp_path, gate, kind):
    async with PRINTERS[kind]() as printer, service(tmp_path, queues=queues(printer)) as spooler:
        job = await submit(spooler)
        await printer.begun()
        worker = gate.workers.pop()
        with pytest.raises(JobStateError, match="already at the printer"):
            await spooler.hold(job.id)
        assert (await spooler.cancel(job.id)).state is State.CANCELLED
        assert await printer.ends(1) == ["cut"]
        assert kind == "socket" or printer.jobs[0].state == JobState.CANCELED
        await eventually(lambda: worker.process.returncode is not None)

        job = await submit(spooler)
        await printer.begun(2)
        await spooler.pause("early")
        await spooler.reload(load_config(write_config(tmp_path, queues={"early": {"printer": "file:out"}})))
        gate.open()
        job = await spooler.wait(job.id)
        assert (job.state, job.pages, await printer.ends(2)) == (State.COMPLETED, 6, ["cut", "whole"])


@pytest.mark.parametrize("kind", ["ipp", "print-job"])
async def test_a_stop_in_the_middle_never_completes_the_job(tmp_path, gate, monkeypatch, kind):
    monkeypatch.setattr(service_module, "STOP_GRACE", 0)
    async with PRINTERS[kind]() as printer:
        async with service(tmp_path, queues=queues(printer, interrupted="hold")) as spooler:
            job = await submit(spooler)
            await printer.begun()
        assert await printer.ends(1) == ["cut"]
        for taken_for_whole in printer.jobs:
            taken_for_whole.state, taken_for_whole.reason = JobState.COMPLETED, "none"
        async with service(tmp_path, queues=queues(printer, interrupted="hold")) as spooler:
            assert (await held(spooler, job)).interruptions == 1


def test_a_killed_daemon_resets_the_connection(tmp_path):
    with RawPrinter() as printer:
        keys = driver(tmp_path, "head -c 5000; cat >/dev/null; while kill -0 $PPID; do sleep 0.1; done")
        with Daemon(tmp_path, queues=queues(printer, interrupted="hold", **keys)) as daemon:
            number = Ipp(daemon.port, "early").print(book())
            daemon.until(lambda: printer.transfers and len(printer.transfers[0].data) > 4000)
            daemon.kill()
            assert until(lambda: printer.transfers[0].end) == "cut"
            daemon.start()
            daemon.until(
                lambda: Ipp(daemon.port, "early").job(number).value("job-state") == JobState.PENDING_HELD
            )


@pytest.mark.parametrize("kind", ["socket", "ipp"])
async def test_a_stalled_printer_holds_no_worker_and_hides_no_failure(tmp_path, gate, kind):
    page = noise()
    large = pdfs.document(*(dict(page) for _ in range(3)))
    async with PRINTERS[kind]() as printer:
        keys = queues(printer, interrupted="hold") | {"other": {"printer": "file:out"}}
        keys["early"]["profile"] = RASTER | {"color": True, "raster_types": ["srgb_8"]}
        async with service(tmp_path, queues=keys, workers=1) as spooler:
            printer.reading.clear()
            job = await submit(spooler, large)
            await eventually(lambda: printer.transfers)
            gate.open()
            assert (await spooler.wait((await submit(spooler, book(1), "other")).id)).state is State.COMPLETED
            assert (await spooler.job(job.id)).stage == "sending"
            printer.reading.set()
            assert (await spooler.wait(job.id)).output_size == len(printer.transfers[0].data) > 15_000_000

            printer.reading.clear()
            job = await submit(spooler, large)
            await eventually(lambda: len(printer.transfers) == 2)
            await asyncio.sleep(0.5)  # for the buffers to fill, without which this part proves less
            gate.open("allocate")
            await held(spooler, job)
            await eventually(lambda: not is_connected(printer.port))
            printer.reading.set()
            assert await printer.ends(2) == ["whole", "cut"]


async def test_a_printer_that_tires_of_waiting_gets_the_job_again_in_one_piece(tmp_path, gate):
    async with RawPrinter() as printer, service(tmp_path, queues=queues(printer)) as spooler:
        printer.hangs_up = 1
        job = await submit(spooler)
        await eventually(lambda: spooler.active()[0].interruptions)
        gate.open()
        job = await spooler.wait(job.id)
        assert job.state is State.COMPLETED and "printed twice" in job.warnings[0]
        assert await printer.ends(2) == ["cut", "whole"]


@pytest.mark.parametrize("create_job", [True, False])
async def test_what_an_ipp_printer_answers_to_a_flow(tmp_path, gate, create_job):
    async with (
        FlowPrinter(create_job=create_job) as printer,
        service(tmp_path, queues=queues(printer, interrupted="hold")) as spooler,
    ):
        printer.refusals = [Status.BUSY]
        job = await submit(spooler)
        await printer.begun()
        gate.open()
        assert (await spooler.wait(job.id)).warnings == () and printer.transfers[0].in_chunks

        printer.answers = [408]
        job = await submit(spooler)
        assert "broke off" in (await held(spooler, job)).message
        assert printer.jobs[-1].state == JobState.CANCELED
        gate.workers.clear()

        printer.answers = [411]
        job = await submit(spooler)
        await printer.ends(3)
        gate.open()
        assert (await spooler.wait(job.id)).warnings == ()
        assert await printer.ends(4) == ["whole", "cut", "cut", "whole"]
        assert printer.transfers[3].data == printer.transfers[0].data and not printer.transfers[3].in_chunks


@pytest.mark.parametrize("fault", [{"against_chunks": 411}, {"is_http_1_0": True}])
async def test_a_printer_without_chunks_gets_the_job_with_its_length(tmp_path, gate, fault):
    async with FlowPrinter() as printer, service(tmp_path, queues=queues(printer)) as spooler:
        vars(printer).update(fault)
        job = await submit(spooler)
        await eventually(lambda: spooler._runners["early"].printer.device._takes_chunks is False)
        gate.open()
        assert (await spooler.wait(job.id)).state is State.COMPLETED
        assert [each.in_chunks for each in printer.transfers] == [False] and len(printer.jobs) == 1
        findings, _ = await check_printers(spooler.config, tmp_path)
        assert any("no document without its length" in each.message for each in findings)


async def test_cups_as_the_printer_prints_a_whole_flow_and_none_of_a_cut_one(tmp_path, gate):
    with Listener() as behind, Cupsd() as cups:
        cups.add_printer("Raw", behind.uri)
        spool = cups.root / "spool"
        queue = {"printer": f"ipp://{cups.server}/printers/Raw", "profile": RASTER, "interrupted": "hold"}
        async with service(tmp_path, queues={"early": queue | {"start": "early"}, "late": queue}) as spooler:
            for action in ("allocate", ""):
                job = await submit(spooler)
                await eventually(lambda: any(path.stat().st_size for path in spool.glob("0*")))
                gate.open(action)
                await (held(spooler, job) if action else spooler.wait(job.id))
                await eventually(lambda: not any(spool.glob("0*")))
            await spooler.wait((await submit(spooler, queue="late")).id)
        assert len(behind.wait(2)) == 2 and behind.jobs[0] == behind.jobs[1]
        assert cups.run("lpstat", "-o") == ""


async def test_a_job_of_several_parts_starts_when_all_but_its_largest_are_converted(tmp_path, gate):
    async def send(queue, *documents):
        job = await spooler.create(Submission(queue, "ada", "set", options={"copies": 2}))
        for document in documents:
            await spooler.add_document(job.id, document, last=document is documents[-1])
        return job

    async with (
        RawPrinter() as printer,
        service(tmp_path, queues=queues(printer, interrupted="hold")) as spooler,
    ):
        damaged = await spooler.wait((await send("early", book(), b"%PDF-1.4 and no more")).id)
        assert damaged.state is State.FAILED and not printer.transfers

        early = await send("early", book(1), book(), book(2))
        await printer.begun(2)
        gate.open()
        early = await spooler.wait(early.id)
        late = await spooler.wait((await send("late", book(1), book(), book(2))).id)
        sent = [each.data for each in printer.transfers]
        assert len(sent) == 12 and sent[:6] == sent[6:] and early.impressions == late.impressions == 18
        assert await spooler.report(early.id) == await spooler.report(late.id)


async def test_a_job_with_a_pin_waits_and_then_its_stapled_copies_flow_behind_their_banner(tmp_path, gate):
    options = {"copies": 2, "finishings": "staple", "job-sheets": "standard,standard", "job-password": "1234"}
    async with FlowPrinter() as printer:
        printer.more = [attribute("finishings-supported", Tag.ENUM, 3, 4)]
        async with service(tmp_path, queues=queues(printer)) as spooler:
            job = await submit(spooler, **options)
            await spooler.wait((await submit(spooler, book(1), "late")).id)
            assert len(printer.jobs) == 1 and not gate.workers
            await spooler.release(job.id, pin_in(options))
            await printer.begun(3)
            gate.open()
            job = await spooler.wait(job.id)
    assert (job.state, job.impressions) == (State.COMPLETED, 14)
    assert [len(rasters.read(each.data)) for each in printer.printed[1:]] == [1, 6, 6, 1]
    assert [each.template.get("finishings") for each in printer.printed[1:]] == [None, [4], [4], None]


async def test_a_real_driver_flows_and_writes_the_same(tmp_path, gate):
    keys = {"ppd": str(ppds.sample_driver(tmp_path, "laserjet")), "profile": {}}
    async with RawPrinter() as printer, service(tmp_path, queues=queues(printer, **keys)) as spooler:
        early = await submit(spooler)
        await printer.begun()
        gate.open()
        early = await spooler.wait(early.id)
        late = await spooler.wait((await submit(spooler, queue="late")).id)
        assert (
            await printer.ends(2) == ["whole"] * 2 and printer.transfers[0].data == printer.transfers[1].data
        )
        assert await spooler.report(early.id) == await spooler.report(late.id)


@pytest.mark.parametrize(
    ("script", "action", "cause"),
    [
        ("cat; echo 'ERROR: no ink' >&2; exit 1", "", "no ink"),
        ("cat; echo THE-END; head -c 999 /dev/zero", "allocate", "job_memory"),
        ("cat; echo THE-END; head -c 999 /dev/zero", "kill", "crashed"),
    ],
)
async def test_a_driver_cannot_round_off_a_job_that_failed(tmp_path, gate, script, action, cause):
    async with RawPrinter() as printer:
        keys = queues(printer, interrupted="hold", **driver(tmp_path, script))
        async with service(tmp_path, queues=keys) as spooler:
            job = await submit(spooler, book(4))
            await printer.begun()
            gate.open(action)
            assert cause in (await held(spooler, job)).message
            assert await printer.ends(1) == ["cut"] and b"THE-END" not in printer.transfers[0].data


async def test_a_driver_that_stops_reading_fails_a_job_of_which_nothing_was_sent(tmp_path):
    async with RawPrinter() as printer:
        async with service(tmp_path, queues=queues(printer, **driver(tmp_path, "head -c 100"))) as spooler:
            job = await spooler.wait((await submit(spooler, book(1, noise()))).id)
        assert "stopped reading" in job.failure.message and not job.interruptions and not printer.transfers


async def test_where_the_key_has_no_effect_jobs_print_as_ever_and_the_check_says_so(tmp_path, gate):
    async with RawPrinter() as printer:
        keys = {
            "raster": {"printer": printer.uri, "profile": RASTER, "start": "early"},
            "postscript": {"printer": printer.uri, "start": "early"},
            "folder": {"printer": "file:out", "profile": RASTER, "start": "early"},
        }
        async with service(tmp_path, queues=keys) as spooler:
            for queue in ("postscript", "folder"):
                assert (await spooler.wait((await submit(spooler, queue=queue)).id)).state is State.COMPLETED
            assert not gate.workers and len(files_in(tmp_path / "out")) == 1
            findings, _ = await check_printers(spooler.config, tmp_path)
    said = {each.subject: (each.level, each.message) for each in findings if each.subject.endswith("start")}
    assert said["raster: start"][0] == "ok"
    assert said["postscript: start"][0] == "warning" and "PostScript" in said["postscript: start"][1]
    assert said["folder: start"][0] == "warning" and "file:" in said["folder: start"][1]


def test_a_wrong_value_is_named_with_the_right_ones(tmp_path):
    with pytest.raises(ConfigurationError, match=r"(?s)start.*late.*early"):
        load_config(write_config(tmp_path, queues={"office": {"printer": "file:out", "start": "soon"}}))
