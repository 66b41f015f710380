"""Tasks that show what a worker can and cannot do."""

import os
import socket
import time
from pathlib import Path

from spooler.base import faults


def identify(documents):
    return os.getpid(), [path.read_bytes() for path in documents]


def _works(action):
    try:
        action()
    except PermissionError:
        return False
    return True


def can_read(documents, paths):
    return [_works(Path(path).read_bytes) for path in paths]


def can_write(documents, paths):
    return [_works(lambda path=path: Path(path).write_bytes(b"x")) for path in (*documents, *paths)]


def can_connect(documents, port):
    return _works(lambda: socket.create_connection(("127.0.0.1", port)))


def finds_fonts(documents):
    from spooler.fonts import host

    return len(host.covering("abc").path.read_bytes())


def allocate(documents, size):
    return len(bytes(size))


def write(documents, size):
    return Path("file").write_bytes(bytes(size))


def sleep(documents):
    time.sleep(60)


def meet_faults(documents, fatal):
    """One fault is worked around, and with `fatal` a second one ends the task."""
    os.environ.pop(faults.STRICT, None)
    faults.record_fault(KeyError("first"), "nothing is lost")
    if fatal:
        raise TypeError("second")


def convert_with_a_stop(documents, *arguments):
    """Convert, but wait after the second side until the file `go` in the working folder says what to do."""
    from spooler.queue.workers import tasks

    def stop(done, total):
        usual(done, total)
        while done == 2 and not Path("go").exists():
            time.sleep(0.01)
        if done == 2 and Path("go").read_text() == "allocate":
            bytes(1 << 40)

    usual, tasks.progress = tasks.progress, stop
    try:
        return tasks.convert(documents, *arguments)
    finally:
        tasks.progress = usual
