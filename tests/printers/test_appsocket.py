"""Printing to socket:// printers, well-behaved and not."""

import socket
import struct
import threading

import pytest

from spooler.printers import appsocket
from spooler.queue import runner
from spooler.queue.job import State
from spooler.queue.service import Submission
from tests.support import sheets
from tests.support.cupsd import Listener
from tests.support.daemon import files_in, letter, service
from tests.support.waiting import eventually, free_port

OFFICE = Submission("office")


def reset(connection):
    connection.recv(100)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


def in_turn(*behaviours):
    """One behaviour for each connection, and after them the usual one."""
    left = list(behaviours)
    return lambda connection: (left.pop(0) if left else Listener.read)(connection)


async def test_a_printer_that_is_off_delays_only_its_own_jobs(tmp_path):
    port = free_port()
    queues = {"office": {"printer": f"socket://127.0.0.1:{port}"}, "other": {"printer": "file:out"}}
    async with service(tmp_path, queues=queues) as spooler:
        jobs = [await spooler.submit(OFFICE, sheets.numbered(pages)) for pages in (2, 1)]
        await spooler.wait((await spooler.submit(Submission("other"), letter())).id)
        await eventually(lambda: spooler.queue("office").reasons == ("offline",))
        assert "connection refused" in (await spooler.job(jobs[0].id)).message
        with Listener(port=port) as printer:
            assert (await spooler.wait(jobs[1].id)).interruptions == 0
        assert spooler.queue("office").reasons == ()
    assert [sheets.on_paper(job).order for job in printer.wait(2)] == [[1, 2], [1]]
    assert len(files_in(tmp_path / "out")) == 1


async def test_an_interrupted_job_is_marked_and_then_resent_or_held(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "FIRST_DELAY", 0.01)
    with (
        Listener(in_turn(reset, lambda connection: None)) as flaky,
        Listener(in_turn(reset)) as careful,
        Listener(reset) as hopeless,
    ):
        queues = {
            "flaky": {"printer": flaky.uri},
            "careful": {"printer": careful.uri, "interrupted": "hold"},
            "hopeless": {"printer": hopeless.uri},
        }
        async with service(tmp_path, queues=queues) as spooler:
            ids = [(await spooler.submit(Submission(name), letter())).id for name in queues]
            resent = await spooler.wait(ids[0])
            assert (resent.state, resent.interruptions, len(flaky.wait())) == (State.COMPLETED, 2, 1)
            assert "may have printed twice" in resent.warnings[0]
            await eventually(lambda: [job.state for job in spooler.active()] == [State.HELD] * 2)
            assert ([job.interruptions for job in spooler.active()], careful.jobs) == ([1, 4], [])
            await spooler.release(ids[1])
            await spooler.wait(ids[1])
            assert len(careful.wait()) == 1


async def test_what_the_printer_says_reaches_the_job_and_the_queue(tmp_path, monkeypatch):
    monkeypatch.setattr(appsocket, "CLOSE_TIME", 0.1)
    refilled, over = threading.Event(), threading.Event()

    def complain(connection):
        connection.sendall(b"%%[ Error: limitcheck; Offend")
        Listener.read(connection)
        connection.sendall(b"ingCommand: clip ]%%\r\n%%[ Flushing: rest of job ]%%\r\n")

    def run_out_of_paper_and_never_hang_up(connection):
        connection.sendall(b"%%[ PrinterError: Out Of Paper ]%%\n")
        Listener.read(connection)
        refilled.wait(60)
        connection.sendall(b"%%[ status: idle ]%%\n")
        over.wait(60)

    with Listener(in_turn(complain, run_out_of_paper_and_never_hang_up)) as printer:
        async with service(tmp_path, queues={"office": {"printer": printer.uri}}) as spooler:
            first, second = [await spooler.submit(OFFICE, letter()) for _ in range(2)]
            assert (await spooler.wait(first.id)).failure.message.endswith(
                "limitcheck; OffendingCommand: clip"
            )
            await eventually(lambda: spooler.queue("office").reasons == ("media-empty",))
            refilled.set()
            assert (await spooler.wait(second.id)).state is State.COMPLETED
            over.set()


async def test_a_printer_that_stops_reading_shows_it_and_cancelling_cuts_the_job_off(tmp_path, monkeypatch):
    monkeypatch.setattr(appsocket, "STALLED_AFTER", 0.1)
    go_on, large = threading.Event(), b"%!PS\n" + b"% filler\n" * 2_000_000
    with Listener(in_turn(lambda connection: go_on.wait(60) and Listener.read(connection))) as printer:
        async with service(
            tmp_path, queues={"office": {"printer": printer.uri, "postscript": True}}
        ) as spooler:
            stuck = await spooler.submit(OFFICE, large)
            await eventually(lambda: spooler.queue("office").reasons == ("timed-out",))
            await spooler.cancel(stuck.id)
            go_on.set()
            await spooler.wait(
                (await spooler.submit(Submission("office", options={"copies": 2}), b"%!PS\n")).id
            )
    assert printer.wait(2) == [b"%!PS\n"] * 2


def saying(words):
    def behave(connection):
        job = Listener.read(connection)
        connection.sendall(words)
        return job

    return behave


async def outcome(folder, behave, document=None):
    """The job once it has ended or is held, and what the printer made of it."""
    with Listener(behave) as printer:
        queue = {"printer": printer.uri, "interrupted": "hold", "postscript": True}
        async with service(folder, queues={"office": queue}) as spooler:
            job = await spooler.submit(OFFICE, document or letter())
            await eventually(lambda: all(job.state is State.HELD for job in spooler.active()))
            return await spooler.job(job.id), printer


@pytest.mark.parametrize(
    ("words", "state", "told"),
    [
        (b"%%[ PrinterError: paper jam ]%%\n", State.HELD, "jammed"),
        (b"@PJL USTATUS DEVICE\r\nCODE=40022\r\nONLINE=FALSE\r\n\f", State.HELD, "jammed"),
        (b"%%[ Flushing: rest of job ]%%\n", State.FAILED, "discarded the rest"),
        (b"@PJL USTATUS JOB\r\nCANCELED\r\n\f", State.CANCELLED, "cancelled at the printer"),
        (b"%%[ Warning: an image is damaged ]%%\n", State.COMPLETED, "an image is damaged"),
        (b"%%[ PrinterError: out of paper ]%%\n", State.COMPLETED, "out of paper. It did not say"),
    ],
)
async def test_a_printers_last_words_decide_the_outcome(tmp_path, monkeypatch, words, state, told):
    monkeypatch.setattr(runner, "FIRST_DELAY", 0.01)
    job, _ = await outcome(tmp_path, saying(words))
    assert job.state is state
    assert told in repr((job.message, job.warnings, job.failure))


@pytest.mark.parametrize(("lines", "reads_on"), [(500, False), (500, True), (1_000_000, False)])
async def test_a_half_close_in_the_middle_interrupts_the_job(tmp_path, monkeypatch, lines, reads_on):
    monkeypatch.setattr(runner, "FIRST_DELAY", 0.01)
    monkeypatch.setattr(appsocket, "TAIL_PAUSE", 60)
    over = threading.Event()

    def half_close(connection):
        connection.recv(1000)
        connection.shutdown(socket.SHUT_WR)
        return Listener.read(connection) if reads_on else over.wait(60)

    job, _ = await outcome(tmp_path, half_close, b"%!PS\n" + b"% filler\n" * lines)
    over.set()
    assert (job.state, job.interruptions) == (State.HELD, 1)


def close_at_the_last_line(connection):
    job = b""
    while not job.endswith(b"%%EOF\n"):
        job += connection.recv(1 << 16)
    return job


def never_speak(connection):
    connection.shutdown(socket.SHUT_WR)
    return Listener.read(connection)


@pytest.mark.parametrize(
    "behave",
    [
        Listener.read,
        close_at_the_last_line,
        never_speak,
        saying(b"%%[ PrinterError: toner low ]%%\n"),
        saying(b"%%[ PrinterError: paper jam ]%%\n%%[ status: idle ]%%\n"),
    ],
)
async def test_a_sound_printer_raises_no_alarm(tmp_path, monkeypatch, behave):
    monkeypatch.setattr(appsocket, "OPENING_PAUSE", 60 if behave is never_speak else 0)
    job, printer = await outcome(tmp_path, behave)
    assert (job.state, job.warnings) == (State.COMPLETED, ())
    assert printer.wait()[0].endswith(b"%%EOF\n")


async def test_an_error_is_not_forgotten_in_a_restart(tmp_path):
    over = threading.Event()

    def complain_and_stay(connection):
        saying(b"%%[ Error: VMerror; OffendingCommand: image ]%%\n")(connection)
        over.wait(60)

    with Listener(complain_and_stay) as printer:
        queues = {"office": {"printer": printer.uri}}
        async with service(tmp_path, queues=queues) as spooler:
            job = await spooler.submit(OFFICE, letter())
            await eventually(lambda: spooler.active()[0].stage == "printing" and spooler.active()[0].warnings)
        async with service(tmp_path, queues=queues) as spooler:
            assert "VMerror" in (await spooler.wait(job.id)).failure.message
        over.set()
