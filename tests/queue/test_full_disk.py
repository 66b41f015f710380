"""A state folder on a small disk of its own, which fills up."""

import errno
from pathlib import Path

import pytest

from spooler.ipp.codes import JobState, Operation, Status
from tests.support.daemon import Daemon, letter, title_of
from tests.support.network import Ipp


def test_a_full_disk_refuses_new_jobs_and_harms_no_old_one(tmp_path):
    state = tmp_path / "var"
    state.mkdir()
    mount = ["unshare", "-Urm", "sh", "-c", 'mount -t tmpfs -o size=8m disk "$0" && exec "$@"', state]
    with Daemon(tmp_path, wrapper=mount) as daemon:
        client = Ipp(daemon.port)
        client.ok(Operation.PAUSE_PRINTER)
        old = client.print(letter(), job_name="old")
        assert client.ask(Operation.PRINT_JOB, letter() + bytes(7_000_000)).code >= Status.INTERNAL_ERROR

        filler = Path(f"/proc/{daemon.process.pid}/root{state}/filler")
        with pytest.raises(OSError) as full:
            filler.write_bytes(bytes(8 << 20))
        assert full.value.errno == errno.ENOSPC
        assert client.ask(Operation.PRINT_JOB, letter()).code >= Status.INTERNAL_ERROR
        (tmp_path / "drop/dropped").write_bytes(letter())
        daemon.until(lambda: "files wait in" in daemon.log())
        assert client.ask(Operation.CANCEL_JOB, job_id=old).code >= Status.INTERNAL_ERROR

        # Room for the store to resume the queue, but not for the job's output.
        with filler.open("r+b") as file:
            file.truncate(filler.stat().st_size - 16384)
        client.ok(Operation.RESUME_PRINTER)
        daemon.until(lambda: "spool-area-full" in str(client.printer("printer-state-reasons")))

        filler.unlink()
        assert client.ended(old).value("job-state") == JobState.COMPLETED
        assert [title_of(file.read_bytes()) for file in daemon.outputs(2)] == ["old", "dropped"]
