"""A printer's reasons become words and a next step, on the queue and on the jobs that they hold up."""

import pytest

from spooler.queue.job import Job, State
from spooler.queue.service import QueueStatus
from spooler.web.explanations import explain_job, explain_queue

MISTYPED = "cups:Lazer takes no job: the queue does not exist in CUPS"


def queue(state, *reasons, message="", paused=False):
    return QueueStatus("office", None, state, paused, reasons, message, 1, 0)


def job(state, stage=""):
    return Job(
        id=1,
        uuid="",
        queue="office",
        position=1,
        state=state,
        stage=stage,
        name="",
        user="",
        source="",
        created=0,
    )


@pytest.mark.parametrize(
    ("status", "label", "message", "advice"),
    [
        (queue("idle"), "Ready", "", ""),
        (queue("idle", "toner-low-warning"), "Ready", "Toner low", ""),
        (
            queue("stopped", "media-jam-error", message="13.20"),
            "Stopped",
            "Paper jam: 13.20",
            "Clear the jam",
        ),
        (queue("stopped", "fuser-over-temp-error"), "Stopped", "Fuser over temp", "printer's panel"),
        (queue("stopped", "offline", message="it is away"), "Stopped", "it is away", "is on and connected"),
        (queue("stopped", "offline", message=MISTYPED), "Stopped", MISTYPED, "lpstat -e"),
        (queue("stopped", "paused"), "Stopped", "Paused at the printer or in CUPS", "cupsenable"),
        (queue("stopped", "paused", paused=True), "Paused", "", "resumed"),
    ],
)
def test_a_queue(status, label, message, advice):
    said = explain_queue(status)
    assert (said.label, said.message, bool(said.advice)) == (label, message, bool(advice))
    assert advice in said.advice


@pytest.mark.parametrize("held_up", [job(State.PROCESSING, "printing"), job(State.PENDING)])
def test_an_empty_tray_shows_on_jobs_and_a_drop_folder_does_not(held_up):
    said = explain_job(held_up, queue("processing", "media-empty-warning"))
    assert (said.message, said.advice) == ("Out of paper", "Load paper.")
    said = explain_job(held_up, queue("processing", "drop-folder-warning", message="it is gone"))
    assert (said.message, said.advice) == ("", "")
