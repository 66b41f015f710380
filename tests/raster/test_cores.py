"""Tasks shared with forked helpers."""

import errno
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

from spooler.raster import cores
from tests.support.waiting import until

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")


def outputs(tasks):
    return [b"".join(result) for result in cores.results(tasks, 2)]


def meeting(folder, then):
    """A task that waits until two processes have each begun one."""

    def task(number):
        (folder / str(os.getpid())).touch()
        until(lambda: len(list(folder.iterdir())) == 2)
        yield from then(number)

    return [partial(task, number) for number in range(6)]


def test_two_processes_work_and_the_order_holds(tmp_path):
    found = [
        line.split() for line in outputs(meeting(tmp_path, lambda number: [b"%d %d" % (number, os.getpid())]))
    ]
    assert [int(number) for number, _ in found] == list(range(6))
    assert len({process for _, process in found}) == 2


def test_the_task_of_a_killed_helper_is_done_again(tmp_path):
    parent = os.getpid()

    def dying(number):
        yield b"%d" % number * 100_000
        if os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        yield b"end"

    assert outputs(meeting(tmp_path, dying)) == [b"%d" % number * 100_000 + b"end" for number in range(6)]


def test_an_error_is_raised_and_leaves_no_helper(tmp_path):
    with pytest.raises(ZeroDivisionError):
        outputs(meeting(tmp_path, lambda number: [number // 0]))
    (helper,) = {int(path.name) for path in tmp_path.iterdir()} - {os.getpid()}
    with pytest.raises(ProcessLookupError):
        os.kill(helper, 0)


def test_the_first_result_comes_before_the_last_task_has_begun(tmp_path):
    parent = os.getpid()

    def task(number):
        (tmp_path / str(number)).touch()
        if os.getpid() != parent and number:
            until((tmp_path / "go").exists)
        time.sleep(0.05)
        yield b"%d" % number

    results = cores.results([partial(task, number) for number in range(200)], 2)
    with closing(results):
        assert b"".join(next(results)) == b"0" and not (tmp_path / "199").exists()


def test_one_process_does_all_where_forking_is_forbidden(monkeypatch):
    def forbidden():
        raise OSError(errno.EPERM, "no")

    monkeypatch.setattr(os, "fork", forbidden)
    assert outputs([lambda: [b"a"], lambda: [b"b"]]) == [b"a", b"b"]


STUCK = """
import os, time
from spooler.raster import cores

def task():
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)
    yield b""

list(cores.results([task, task], 2))
"""


def is_running(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()[0] not in "ZX"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_a_helper_in_the_middle_of_a_band_dies_with_its_parent():
    with subprocess.Popen([sys.executable, "-c", STUCK], stdout=subprocess.PIPE) as parent:
        (helper,) = {int(parent.stdout.readline()) for _ in range(2)} - {parent.pid}
        parent.kill()
    try:
        until(lambda: not is_running(helper))
    finally:
        if is_running(helper):
            os.kill(helper, signal.SIGKILL)
