"""The converter and the handover work from one ticket."""

import io
from dataclasses import replace
from pathlib import Path

import pytest
from PIL import Image

from spooler.model.settings import Settings
from spooler.printers.driver import JobIdentity
from spooler.printers.handover import for_cups, for_ipp
from spooler.printers.job_template import paper_of
from spooler.printers.ppd import profile_from_ppd
from spooler.queue.workers import tasks
from spooler.ticket.options import JobOptions
from spooler.ticket.settling import media_named, ticket_for
from tests.support.cupsd import color_ppd


def test_the_printer_is_told_the_paper_that_a_picture_was_laid_out_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tasks, "progress", None)
    Image.new("RGB", (30, 20)).save(picture := io.BytesIO(), "PNG")
    Path("picture").write_bytes(picture.getvalue())
    profile = profile_from_ppd(color_ppd())
    ticket = ticket_for(JobOptions(), replace(profile, default_media=media_named("A5", profile)))

    def told(hand_over):
        job = JobIdentity("office", 1, "abc")
        return tasks.convert([tmp_path / "picture"], ticket, Settings(), None, job, hand_over)[1].options

    assert told(for_cups)["PageSize"] == "A5"
    assert told(for_ipp)["media-col"][0]["media-size"] == [{"x-dimension": [14800], "y-dimension": [21000]}]
    assert paper_of(tasks.OUTPUT) == pytest.approx((420, 595), abs=1)
