"""Workers are warm, confined and replaceable."""

import asyncio
import os
import signal
from pathlib import Path

import pytest

from spooler.errors import LimitError
from spooler.queue.job import State
from spooler.queue.service import Submission
from spooler.queue.workers.pool import RETIRE_AT_BYTES, Worker
from tests.support.cupsd import Listener
from tests.support.daemon import files_in, letter, service
from tests.support.waiting import eventually

TASKS = "tests.support.worker_tasks:"


@pytest.fixture(autouse=True)
def importable_tasks(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))


async def test_a_worker_stays_warm_and_reaches_only_its_own_document(tmp_path, caplog):
    async with service(tmp_path) as spooler:
        jobs = [await spooler.submit(Submission("office", hold=True), letter(text)) for text in "AB"]
        own, other = (spooler.documents(job)[0][0] for job in jobs)
        pid, contents = await spooler.run(TASKS + "identify", [own])
        assert contents == [letter("A")]
        assert await spooler.run(TASKS + "finds_fonts", []) > 0
        assert await spooler.run(TASKS + "identify", []) == [pid, []]

        # The daemon says which protections this kernel lacks. Each of the others must hold.
        files_open, network_open = "Landlock" in caplog.text, "seccomp" in caplog.text
        private = [other, tmp_path / "var/jobs.db", tmp_path / "spooler.yaml"]
        assert await spooler.run(TASKS + "can_read", [], private) == [files_open] * 3
        writes = await spooler.run(TASKS + "can_write", [own], [tmp_path / "new", "scratch"])
        assert writes == [files_open, files_open, True]
        with Listener() as listener:
            assert await spooler.run(TASKS + "can_connect", [], listener.port) == network_open


async def test_a_worker_is_not_retired_for_the_daemons_own_memory(tmp_path):
    assert b"x" * (RETIRE_AT_BYTES + 1)
    async with service(tmp_path) as spooler:
        assert await spooler.run(TASKS + "identify", []) == await spooler.run(TASKS + "identify", [])


async def test_an_overlay_that_was_replaced_is_still_read(tmp_path):
    form = tmp_path / "form.pdf"
    form.write_bytes(letter())
    async with service(tmp_path, overlays={"form": "form.pdf"}) as spooler:
        assert await spooler.run(TASKS + "can_read", [], [form]) == [True]
        (tmp_path / "new.pdf").write_bytes(letter())
        (tmp_path / "new.pdf").rename(form)
        assert await spooler.run(TASKS + "can_read", [], [form]) == [True]


@pytest.mark.parametrize(
    ("task", "arguments", "limits"),
    [
        ("allocate", [2_000_000_000], {"job_memory": "1 GB"}),
        ("write", [2_000_000], {"output_bytes": "1 MB"}),
        ("sleep", [], {"job_time": 0.3}),
    ],
)
async def test_a_limit_is_named(tmp_path, task, arguments, limits):
    async with service(tmp_path, limits=limits) as spooler:
        with pytest.raises(LimitError, match=f"the limit {next(iter(limits))}"):
            await spooler.run(TASKS + task, [], *arguments)


def sabotage(monkeypatch, number, times):
    """Send a signal to the workers that get the next conversions. Gives their process ids."""
    call, pids = Worker.call, []

    async def signalled(worker, *arguments):
        if len(pids) < times:
            pids.append(worker.process.pid)
            os.kill(worker.process.pid, number)
        return await call(worker, *arguments)

    monkeypatch.setattr(Worker, "call", signalled)
    return pids


async def test_a_document_that_keeps_killing_workers_fails_and_one_crash_only_delays(tmp_path, monkeypatch):
    sabotage(monkeypatch, signal.SIGKILL, 4)
    async with service(tmp_path) as spooler:
        jobs = [await spooler.submit(Submission("office"), letter()) for _ in range(2)]
        await eventually(lambda: spooler.queue("office").reasons == ("converter-crashed-warning",))
        deadly, unlucky = [await spooler.wait(job.id) for job in jobs]
    assert "crashed (Killed), 3 times" in deadly.failure.message
    assert (unlucky.state, unlucky.crashes) == (State.COMPLETED, 1)
    assert len(files_in(tmp_path / "out")) == 1


async def test_cancelling_stops_the_worker_and_a_stuck_one_delays_no_other_queue(tmp_path, monkeypatch):
    pids = sabotage(monkeypatch, signal.SIGSTOP, 1)
    async with service(tmp_path, queues={name: {"printer": f"file:{name}"} for name in "ab"}) as spooler:
        stuck = await spooler.submit(Submission("a"), letter())
        await eventually(lambda: pids)
        other = await spooler.submit(Submission("b"), letter())
        assert (await asyncio.wait_for(spooler.wait(other.id), 60)).state is State.COMPLETED
        assert (await spooler.cancel(stuck.id)).state is State.CANCELLED
        await eventually(lambda: not Path(f"/proc/{pids[0]}").exists())
    assert files_in(tmp_path / "a") == []
