"""Faults in our own code show in the daemon's metrics, wherever they happen."""

from collections import Counter
from pathlib import Path

import pytest

from spooler.base import faults
from spooler.errors import ConversionError
from spooler.printers.folder import FolderDevice
from spooler.queue.service import Submission
from spooler.web.monitoring import Metrics
from tests.support.daemon import letter, service

TASK = "tests.support.worker_tasks:meet_faults"


async def test_those_of_workers_and_of_the_daemon_are_counted(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.delenv(faults.STRICT)
    monkeypatch.setattr(faults, "counts", Counter())
    async with service(tmp_path) as running:
        registry = Metrics(running).registry
        assert registry.get_sample_value("spooler_faults_total") == 0
        await running.run(TASK, [], False)
        assert registry.get_sample_value("spooler_faults_total") == 1
        with pytest.raises(ConversionError, match="TypeError"):
            await running.run(TASK, [], True)
        assert registry.get_sample_value("spooler_faults_total") == 3
        monkeypatch.setattr(FolderDevice, "send", lambda *_: {}["bug"])
        job = await running.wait((await running.submit(Submission("office"), letter())).id)
        assert "KeyError" in job.failure.message
    assert registry.get_sample_value("spooler_faults_total") == 4
