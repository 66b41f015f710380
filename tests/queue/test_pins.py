"""A job with job-password waits for its PIN, and a queue can hold every job."""

import asyncio
import hashlib
import logging
import time

import pytest

from spooler.errors import OptionError
from spooler.queue import pins
from spooler.queue.expiry import EXPIRED, expiry
from spooler.queue.pins import Pin, PinError, pin_in
from spooler.queue.service import Submission
from tests.support.daemon import files_in, letter, service

SECRET = "pq4711xz"
RIGHT, WRONG = Pin(SECRET.encode()), Pin(b"0000")
QUEUES = {
    "office": {"printer": "file:out"},
    "hall": {"printer": "file:hall"},
    "desk": {"printer": "file:desk", "hold": True},
}


async def send(spooler, queue="office", options=None, **more):
    return await spooler.submit(Submission(queue, "ann", options=options or {}, **more), letter())


async def test_nothing_but_cancelling_works_without_the_pin_and_the_pin_is_kept_nowhere(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    async with service(tmp_path, queues=QUEUES) as spooler:
        job = await send(spooler, options={"Job_Password": SECRET}, hold_until=1)
        assert (job.state, job.has_pin, job.hold_until, job.options) == ("held", True, None, {})
        assert (await spooler.hold(job.id, until=1)).hold_until is None
        for attempt in (spooler.release(1), spooler.release(1, WRONG, "hall"), spooler.move(1, "hall")):
            with pytest.raises(PinError):
                await attempt
        await spooler.cancel(1)
    async with service(tmp_path, queues=QUEUES) as spooler:
        for attempt in (spooler.retry(1), spooler.retry(1, {"job-password": "1"}), spooler.move(1, "hall")):
            with pytest.raises(PinError):
                await attempt
        assert not files_in(tmp_path / "out") + files_in(tmp_path / "hall")
        await spooler.retry(1, {"job-password": SECRET})
        assert (await spooler.wait(1)).state == "completed"
        with pytest.raises(PinError):
            spooler.documents(await spooler.job(1))
        with pytest.raises(PinError):
            await spooler.retry(1)
        assert not [
            path for path in tmp_path.rglob("*") if path.is_file() and RIGHT.value in path.read_bytes()
        ]
    assert "wrong-pin" in caplog.text and SECRET not in caplog.text


async def test_guesses_sent_together_are_slowed_also_after_a_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(pins, "FIRST_WAIT", 900)
    async with service(tmp_path, queues=QUEUES) as spooler:
        await send(spooler, options={"job-password": SECRET})
        errors = await asyncio.gather(*(spooler.release(1, WRONG) for _ in range(20)), return_exceptions=True)
        assert sum("is wrong" in str(error) for error in errors) == pins.FREE_GUESSES
    async with service(tmp_path, queues=QUEUES) as spooler:
        with pytest.raises(PinError, match="too many"):
            await spooler.release(1, RIGHT)
        monkeypatch.setattr(pins, "FIRST_WAIT", 0)
        await spooler.release(1, RIGHT, "hall")
        assert (await spooler.wait(1)).queue == "hall"


@pytest.mark.parametrize("encryption", pins.HASHES)
def test_a_digest_stands_for_the_typed_pin(encryption):
    digest = hashlib.new(pins.HASHES[encryption], RIGHT.value)
    sent = pin_in({"job-password": digest.hexdigest(), "job-password-encryption": encryption})
    assert sent.value == RIGHT.under(encryption) == digest.digest()
    assert pin_in({"job-password": SECRET, "job-password-encryption": encryption}) == RIGHT


@pytest.mark.parametrize("more", [{"job-password-encryption": "md2"}, {"job-password": SECRET * 40}])
def test_a_pin_that_could_never_be_given_is_refused_without_being_quoted(more):
    with pytest.raises(OptionError) as refused:
        pin_in({"job-password": SECRET} | more)
    assert SECRET not in str(refused.value)


async def test_a_queue_holds_what_is_sent_moved_or_retried(tmp_path):
    async with service(tmp_path, queues=QUEUES) as spooler:
        job = await send(spooler, "desk", {"job-hold-until": "no-hold"}, hold_until=1)
        assert (job.state, job.hold_until) == ("held", None)
        assert expiry(job, spooler.config) == pytest.approx(time.time() + 3 * 86400, abs=600)
        await spooler.release(1, queue="hall")
        assert (await spooler.wait(1)).state == "completed"
        assert (await spooler.move(1, "desk")).state == "held"
        await spooler.cancel(1)
        assert (await spooler.retry(1)).state == "held"
        assert expiry(await send(spooler, hold=True), spooler.config) is None
    assert len(files_in(tmp_path / "hall")) == 1 and not files_in(tmp_path / "desk")


async def test_held_jobs_expire_unless_they_have_a_time(tmp_path):
    async with service(tmp_path, queues=QUEUES, keep={"held": "1ms"}) as spooler:
        timed = await send(spooler, hold_until=time.time() + 3600)
        ended = await spooler.wait((await send(spooler, "desk")).id)
        assert (ended.state, ended.message) == ("cancelled", EXPIRED)
        assert (await spooler.job(timed.id)).state == "held"
