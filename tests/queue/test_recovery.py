"""Wherever a delivery is cut short, the next start finds out what the printer has."""

import asyncio
from collections import Counter

from spooler.printers import ipp
from spooler.queue import service as service_module
from spooler.queue.attempt import JobAttempt
from spooler.queue.job import State
from spooler.queue.service import Submission
from tests.support.cupsd import Cupsd, Listener
from tests.support.daemon import files_in, letter, service, title_of
from tests.support.ipp_printer import IppPrinter
from tests.support.waiting import eventually

# How many steps each kind of printer notes.
STEPS = {"file": 1, "cups": 3, "ipp": 3, "print-job": 2, "ipp-cups": 3}


async def test_a_stop_before_or_after_any_noted_step_delivers_exactly_once(tmp_path, monkeypatch):
    cuts = {f"{kind}.{cut}": (kind, cut) for kind, steps in STEPS.items() for cut in range(2 * steps)}
    note, passed, frozen = JobAttempt.note, Counter(), set()

    async def gate(name):
        passed[name] += 1
        if passed[name] > cuts[name][1]:
            frozen.add(name)
            await asyncio.Future()

    async def note_until_the_cut(attempt, **facts):
        await gate(attempt.title)
        await note(attempt, **facts)
        await gate(attempt.title)

    monkeypatch.setattr(service_module, "STOP_GRACE", 0)
    monkeypatch.setattr(ipp, "SETTLE_TIME", 0.3)
    with Listener() as behind_cups, Cupsd() as cups:
        monkeypatch.setenv("CUPS_SERVER", cups.server)
        cups.add_printer("Laser", behind_cups.uri, "-m", "drv:///sample.drv/generic.ppd")
        async with IppPrinter() as modern, IppPrinter(create_job=False) as old:
            printers = {"file": "file:out", "cups": "cups:Laser", "ipp": modern.uri, "print-job": old.uri}
            printers["ipp-cups"] = f"ipp://{cups.server}/printers/Laser"
            queues = {name: {"printer": printers[kind]} for name, (kind, _) in cuts.items()}
            with monkeypatch.context() as patch:
                patch.setattr(JobAttempt, "note", note_until_the_cut)
                async with service(tmp_path, queues=queues) as spooler:
                    jobs = [await spooler.submit(Submission(name, "ada", name), letter()) for name in cuts]
                    await eventually(lambda: len(frozen) == len(cuts))
            async with service(tmp_path, queues=queues) as spooler:
                assert {(await spooler.wait(job.id)).state for job in jobs} == {State.COMPLETED}
        assert cups.run("lpstat", "-o") == ""
    arrived = [file.read_bytes() for file in files_in(tmp_path / "out")]
    arrived += behind_cups.jobs + [job.data for job in modern.printed + old.printed]
    assert Counter(map(title_of, arrived)) == Counter(list(cuts))
    assert len(list((tmp_path / "out").iterdir())) == 2
