"""A CUPS filter that passes the daemon's finished jobs on unchanged, and tells CUPS what became of them.

Such a job skips CUPS's own filters, so without this one nobody would count its pages. And CUPS offers what
the printer says to filters alone, on the back channel (filter(7)).
"""

import fcntl
import os
import select
import shutil
import signal
import sys
import tempfile
import termios
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from spooler.intake.cups import pages
from spooler.intake.cups.invocation import USAGE, Invocation, tell
from spooler.printers.backchannel import BackChannel

BACK_CHANNEL = 3  # its descriptor
POSTSCRIPT = "application/vnd.spooler-postscript"
READ_TIME = 5.0  # for the scheduler to take our last lines


def main(arguments: Sequence[str]) -> int:
    if not (invocation := Invocation.of(arguments)):
        print(USAGE, file=sys.stderr)
        return 1
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(0))  # the job was cancelled
    outlasts = _backend_ends_first()  # before a file of ours can take the back channel's number
    if invocation.file:
        return _pass_on(invocation.file, outlasts)
    with tempfile.NamedTemporaryFile() as copy:
        shutil.copyfileobj(sys.stdin.buffer, copy)
        copy.flush()
        return _pass_on(Path(copy.name), outlasts)


def _backend_ends_first() -> bool:
    """Whether the back channel will close while we wait.

    It does not where CUPS writes a file itself, or where a classification's banner follows in the same job.
    """
    if os.environ.get("DEVICE_URI", "file:").startswith("file:") or os.environ.get("CLASSIFICATION"):
        return False
    return os.path.exists(f"/dev/fd/{BACK_CHANNEL}")


def _pass_on(path: Path, outlasts: bool) -> int:
    postscript = os.environ.get("CONTENT_TYPE") == POSTSCRIPT
    try:
        total = pages.postscript_pages(path) if postscript else pages.raster_pages(path)
    except (OSError, ValueError, AttributeError) as error:  # such as a libcups before 2.3, without raster
        total = 0
        tell("WARNING", f"The pages could not be counted: {error}")
    said = BackChannel()
    listener = threading.Thread(target=_listen, args=[said if postscript else None], daemon=True)
    if outlasts:
        listener.start()
    try:
        with path.open("rb") as job, open(sys.stdout.fileno(), "wb") as output:
            shutil.copyfileobj(job, output)
    except BrokenPipeError:  # the driver or the backend has failed, and says why
        total = 0
    try:
        if outlasts:
            listener.join()
    finally:
        # CUPS adds up the pages that a driver reports, and then raises the sum to a total. So the total
        # comes last, and no page counts twice.
        tell("PAGE", f"total {total}")
    return _report(said)


def _listen(said: BackChannel | None) -> None:
    """Return when the backend has ended. With None, the printer's words are left for its driver to read."""
    poll = select.poll()
    poll.register(BACK_CHANNEL, select.POLLIN if said else 0)
    while poll.poll() and said:
        with suppress(BlockingIOError):
            if not (data := os.read(BACK_CHANNEL, 4096)):
                return
            said.feed(data)


def _report(said: BackChannel) -> int:
    """Tell CUPS what the printer said, and return the exit code.

    CUPS keeps one message with a job: its first error, or else its last warning.
    """
    said.close()
    if said.failure or said.cancelled:
        tell("ERROR", said.failure or "the job was cancelled at the printer")
        _wait_until_read()
        return 1
    if said.remarks:
        tell("WARNING", " ".join(said.remarks))
    return 0


def _wait_until_read() -> None:
    """Wait for the scheduler to read our messages.

    If the scheduler sees a filter fail before it has read the reason, it keeps only "Filter failed".
    """
    deadline = time.monotonic() + READ_TIME
    with suppress(OSError):
        while any(fcntl.ioctl(sys.stderr, termios.FIONREAD, bytes(4))) and time.monotonic() < deadline:
            time.sleep(0.01)
