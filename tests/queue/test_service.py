"""Jobs from their arrival to the history."""

import asyncio
import logging
import stat
import time

import pikepdf
import pytest

from spooler import errors
from spooler.config.loading import load_config
from spooler.queue.job import State
from spooler.queue.service import Submission
from tests.support import pdfs, sheets
from tests.support.cupsd import vendor_ppd
from tests.support.daemon import files_in, letter, service, write_config
from tests.support.waiting import eventually

TWO = {"a": {"printer": "file:a"}, "b": {"printer": "file:b", "options": {"copies": 2}}}
LOCKED_PRINT = b"""
*OpenUI *Locker: PickOne
*OrderDependency: 50 AnySetup *Locker
*DefaultLocker: None
*Locker None: ""
*CloseUI: *Locker
*CustomLocker True: "pop"
*ParamCustomLocker Code: 1 passcode 4 8
"""
HELD = Submission("office", hold=True)


async def printed(spooler, submission, content, name=""):
    return await spooler.wait((await spooler.submit(submission, content, name)).id)


async def broken_upload():
    yield letter()
    raise ConnectionResetError


def ends(spooler):
    """The ids of jobs, in the order in which they complete."""
    ids = []
    spooler.watch(lambda change: change.event == "completed" and ids.append(change.job.id))
    return ids


async def test_jobs_leave_in_order_and_a_bad_one_fails_alone(tmp_path, caplog):
    caplog.set_level(logging.INFO, "spooler")
    async with service(tmp_path, workers=3) as spooler:
        order = ends(spooler)
        documents = [sheets.numbered(24), b"", letter(), b"%!PS\nshowpage", letter()]
        submission = Submission("office", "ada", "../x\njob=9 event=completed")
        ids = [(await spooler.submit(submission, document)).id for document in documents]
        jobs = [await spooler.wait(job_id) for job_id in ids]
        assert len((await spooler.report(ids[0])).pages) == 24
        [usage] = await spooler.usage()
    assert order == ids[::2]
    assert [job.failure.cause for job in jobs[1::2]] == ["EmptyDocumentError", "UnsupportedFormatError"]
    assert (usage.user, usage.jobs, usage.impressions) == ("ada", 3, 26)
    assert files_in(tmp_path / "out")[0].name == "000001-x_job_9_event_completed.ps"
    lines = [line for line in caplog.messages if line.startswith("job=1 ")]
    assert [line.split()[1] for line in lines] == ["event=accepted", "event=started", "event=completed"]
    assert not any("\n" in line for line in lines)


async def test_a_conversion_that_fails_midway_prints_nothing(tmp_path):
    async with service(tmp_path, limits={"output_bytes": "100 kB"}) as spooler:
        job = await printed(spooler, Submission("office", options={"copies": 900}), sheets.numbered(2))
        assert "output_bytes" in job.failure.message
        assert not (tmp_path / "out").exists()
        await spooler.retry(job.id, {"copies": 1})
        assert (await spooler.wait(job.id)).impressions == 2


async def test_steering_jobs_and_queues_lasts_over_a_restart(tmp_path):
    async with service(tmp_path, queues=TWO) as spooler:
        await spooler.pause("a")
        held, cancelled, moved, plain = [
            (await spooler.submit(Submission("a"), letter())).id for _ in range(4)
        ]
        await spooler.hold(held)
        await spooler.cancel(cancelled)
    async with service(tmp_path, queues=TWO) as spooler:
        order, queue = ends(spooler), spooler.queue("a")
        assert (queue.state, queue.reasons, queue.waiting, queue.held) == ("stopped", ("paused",), 2, 1)
        await spooler.move(moved, "b")
        assert (await spooler.wait(moved)).impressions == 2
        await spooler.retry(cancelled)
        await spooler.release(held)
        timed = await spooler.submit(Submission("b", hold_until=time.time() + 0.1), letter())
        await spooler.wait(timed.id)
        await spooler.resume("a")
        await spooler.wait(cancelled)
        assert order == [moved, timed.id, held, plain, cancelled]
        for action in (spooler.cancel, spooler.hold, spooler.release):
            with pytest.raises(errors.JobStateError, match="is completed"):
                await action(plain)
        with pytest.raises(errors.NotFoundError):
            await spooler.job(2**70)


async def test_a_job_cancelled_at_any_moment_is_either_cancelled_or_printed(tmp_path):
    async with service(tmp_path) as spooler:
        await printed(spooler, Submission("office"), letter())
        for event, turns in [("accepted", 0), *(("sending", turns) for turns in (0, 2, 5, 10, 20, 40))]:
            reached = asyncio.Event()
            stop = spooler.watch(
                lambda change, event=event, reached=reached: (
                    change.job and event in (change.event, change.job.stage) and reached.set()
                )
            )
            job = await spooler.submit(Submission("office"), letter())
            await reached.wait()
            stop()
            for _ in range(turns):
                await asyncio.sleep(0)
            await asyncio.gather(spooler.cancel(job.id), return_exceptions=True)
        completed, _ = await spooler.search(states=[State.COMPLETED])
        assert spooler.active() == []
    assert sorted(int(file.name[:6]) for file in (tmp_path / "out").iterdir()) == sorted(
        j.id for j in completed
    )


async def test_several_documents_print_as_collated_copies(tmp_path):
    async with service(tmp_path) as spooler:
        job = await spooler.create(Submission("office", options={"copies": 2}))
        await spooler.add_document(job.id, sheets.numbered(1), "first.pdf")
        await printed(spooler, Submission("office"), letter())  # an open job holds up no other
        await spooler.add_document(job.id, sheets.numbered(2))
        await spooler.add_document(job.id, b"", last=True)
        job = await spooler.wait(job.id)
    parts = sorted((tmp_path / "out").glob("000001-*"), key=lambda path: path.stem)
    assert [sheets.on_paper(part.read_bytes()).order for part in parts] == [[1], [1, 2], [1], [1, 2]]
    assert (job.name, job.pages, job.impressions) == ("first.pdf", 3, 6)


async def test_a_broken_or_abandoned_upload_prints_nothing(tmp_path):
    async with service(tmp_path, limits={"idle_time": 0.2}) as spooler:
        with pytest.raises(ConnectionResetError):
            await spooler.submit(Submission("office"), broken_upload())
        assert (spooler.active(), spooler.spool_bytes, files_in(tmp_path / "var/spool")) == ([], 0, [])
        job = await spooler.create(Submission("office"))
        await spooler.add_document(job.id, letter())
        with pytest.raises(ConnectionResetError):
            await spooler.add_document(job.id, broken_upload())
        assert (await spooler.job(job.id)).state is State.FAILED
        abandoned = await spooler.wait((await spooler.create(Submission("office"))).id)
        assert abandoned.failure.message == "no document was sent"
    assert not (tmp_path / "out").exists()


async def test_refusals_name_their_cause_and_leave_nothing(tmp_path):
    limits = {"file_bytes": 2000, "spool_bytes": 2100, "copies": 5, "jobs": 2, "documents": 1}
    async with service(tmp_path, limits=limits) as spooler:
        kept = await spooler.submit(HELD, letter())
        refused = {
            "file_bytes": (HELD, bytes(2001)),
            "spool_bytes": (HELD, bytes(1900)),
            "limit copies": (Submission("office", options={"copies": 6}), letter()),
            "one-sided": (Submission("office", options={"sides": "both"}), letter()),
            "overlay": (Submission("office", options={"overlay": "form.pdf"}), letter()),
            "no queue": (Submission("hall"), letter()),
            "ZIP archive": (Submission("office", strict=True), b"PK\3\4" + bytes(40)),
        }
        for cause, arguments in refused.items():
            with pytest.raises(errors.SpoolerError, match=cause):
                await spooler.submit(*arguments)
        assert (spooler.active(), spooler.spool_bytes) == ([kept], kept.size)
        job = await spooler.add_document((await spooler.create(HELD)).id, letter())
        with pytest.raises(errors.LimitError, match="limit documents"):
            await spooler.add_document(job.id, letter())
        with pytest.raises(errors.SpoolFullError, match="limit jobs"):
            await spooler.create(HELD)
        await spooler.cancel(kept.id)
        await spooler.submit(HELD, letter())  # fits once the cancelled job's document has made way
        with pytest.raises(errors.NotFoundError, match="no longer kept"):
            await spooler.retry(kept.id)


async def test_a_password_lasts_as_long_as_its_job_and_is_written_nowhere_else(tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "spooler")
    locked = pdfs.document(pdfs.page(), encryption=pikepdf.Encryption(user="sesame", owner="x"))
    async with service(tmp_path) as spooler:
        job = await spooler.submit(
            Submission("office", options={"document-password": "sesame"}, hold=True), locked
        )
    async with service(tmp_path) as spooler:
        files = [*(tmp_path / "var").glob("[sp]*/*"), *(tmp_path / "var").glob("jobs.db*")]
        assert {stat.S_IMODE(path.stat().st_mode) for path in files} == {0o600}
        await spooler.release(job.id)
        assert (await spooler.wait(job.id)).state is State.COMPLETED
        await spooler.retry(job.id)
        assert (await spooler.wait(job.id)).failure.cause == "PasswordError"
        assert not [path for path in tmp_path.rglob("*") if path.is_file() and b"sesame" in path.read_bytes()]
    assert "sesame" not in caplog.text


async def test_a_pin_for_the_printer_reaches_it_and_nothing_else(tmp_path):
    (tmp_path / "p.ppd").write_bytes(vendor_ppd() + LOCKED_PRINT)
    async with service(tmp_path, queues={"office": {"printer": "file:out", "ppd": "p.ppd"}}) as spooler:
        options = {"Locker": "Custom.918273", "HPPinToPrint": "1", "copies": "1"}
        job = await printed(spooler, Submission("office", options=options), letter())
        assert job.options == job.requested == {"copies": "1"}
    holders = [path for path in tmp_path.rglob("*") if path.is_file() and b"(918273)" in path.read_bytes()]
    assert holders == files_in(tmp_path / "out") != []
    assert b"Custom.918273" not in (tmp_path / "var/jobs.db").read_bytes()


async def test_history_is_searched_and_pruned_and_page_counts_stay(tmp_path):
    async with service(tmp_path, queues=TWO) as spooler:
        first = await printed(spooler, Submission("a", "ada"), letter(), "Résumé 100%.pdf")
        second = await spooler.submit(Submission("b", "bob", hold=True), letter(), "plan.pdf")

        async def found(**query):
            jobs, total = await spooler.search(**query)
            return [job.id for job in jobs], total

        assert await found() == ([second.id, first.id], 2)
        assert await found(limit=1, offset=1) == ([first.id], 2)
        for query in ({"text": "RESUME ada"}, {"text": "%"}, {"user": "ada"}, {"queue": "a"}):
            assert await found(**query) == ([first.id], 1)
        assert await found(states=[State.HELD, State.PENDING]) == ([second.id], 1)

        await spooler.reload(load_config(write_config(tmp_path, queues=TWO, keep={"history": 0})))
        await eventually(lambda: len(files_in(tmp_path / "var/spool")) == 1)
        async with asyncio.timeout(60):
            while await found() != ([second.id], 1):
                await asyncio.sleep(0.05)
        assert [usage.user for usage in await spooler.usage()] == ["ada"]


async def test_a_reload_changes_printers_and_keeps_the_jobs_of_a_removed_queue(tmp_path):
    async with service(tmp_path, queues=TWO) as spooler:
        await spooler.pause("a")
        job = await spooler.submit(Submission("a"), letter())
        with pytest.raises(errors.ConfigurationError, match="state_dir"):
            await spooler.reload(load_config(write_config(tmp_path, state_dir="other")))
        await spooler.reload(load_config(write_config(tmp_path, queues={"b": {"printer": "file:new"}})))
        assert "its queue is gone" in (await spooler.job(job.id)).message
        await spooler.move(job.id, "b")
        await spooler.wait(job.id)
    assert len(files_in(tmp_path / "new")) == 1
