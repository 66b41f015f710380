"""A worker process: confine itself, load the converter, then run one task after another.

Tasks arrive pickled. Answers leave as MessagePack, because the daemon must not trust a process
that has read a stranger's document.
"""

import errno
import gc
import os
import pickle
import pkgutil
import resource
import socket
import subprocess
import sys
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

import msgspec

from spooler.base import faults
from spooler.errors import ConversionError, LimitError, SpoolerError, SpoolFullError
from spooler.queue.workers.sandbox import Confinement, confine

# The converter does without numpy where loading it would cost more than it saves. Here it is loaded once.
WARM = ("spooler.queue.workers.tasks", "spooler.conversion", "spooler.postscript.translator", "numpy")
PROGRESS_INTERVAL = 0.2

_channel: socket.socket | None = None
_last_progress = 0.0


def warm_up() -> None:
    """Load what most tasks need, and spare the garbage collector from ever searching it again."""
    for module in WARM:
        with suppress(Exception):  # the task that needs it will say what is wrong
            import_module(module)
    gc.freeze()


def _peak_memory() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def _send(kind: str, value: Any) -> None:
    assert _channel
    data = msgspec.msgpack.encode((kind, value))
    _channel.sendall(len(data).to_bytes(4) + data)


def _send_faults() -> None:
    """Pass the count of faults in our own code on to the daemon, whose metrics show it."""
    if count := faults.counts.total():
        faults.counts.clear()
        _send("faults", count)


def progress(done: int, total: int) -> None:
    """Tell the daemon how far the running task has come."""
    global _last_progress
    if time.monotonic() - _last_progress >= PROGRESS_INTERVAL:
        _last_progress = time.monotonic()
        _send("progress", (done, total))


def tell_output(kind: Literal["begun", "grown"], value: Any) -> None:
    """Tell the daemon that it may take the running task's output already, or how far that has grown."""
    _send(kind, value)


def _explained(error: Exception, confinement: Confinement) -> SpoolerError:
    cause: BaseException | None = error
    while cause:  # the converter may have wrapped it
        number = getattr(cause, "errno", None)
        if isinstance(cause, MemoryError) or number == errno.ENOMEM:
            return LimitError(
                f"the memory that it needs is past the limit job_memory ({confinement.memory:,})"
            )
        if number == errno.EFBIG:
            return LimitError(f"the output's size is past the limit output_bytes ({confinement.file_size:,})")
        if number in (errno.ENOSPC, errno.EDQUOT):
            return SpoolFullError("the spool's disk is full")
        cause = cause.__cause__ or cause.__context__
    if isinstance(error, SpoolerError):
        return error
    faults.counts[type(error).__name__] += 1
    _send_faults()  # if the error is only that the daemon has gone, this ends the worker without a traceback
    traceback.print_exc()
    return ConversionError(f"the converter failed: {type(error).__name__}: {error}")


def _font_folders() -> set[Path]:
    """Find the folders that hold the fonts which fontconfig knows."""
    try:
        listing = subprocess.run(["fc-list", "--format=%{file}\n"], capture_output=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired):
        return set()
    return {Path(os.fsdecode(file)).resolve().parent for file in set(listing.splitlines()) if file}


def main() -> None:
    global _channel, _last_progress
    _channel = socket.socket(fileno=int(sys.argv[1]))
    _channel.set_inheritable(False)  # a driver's filter must not reach the daemon
    requests = _channel.makefile("rb")
    confinement: Confinement = pickle.load(requests)
    os.nice(5)  # so that the daemon answers promptly while every core converts
    lacking = confine(replace(confinement, readable=(*confinement.readable, *_font_folders())))
    warm_up()
    inherited = _peak_memory()  # Linux starts a process's peak at its parent's
    _send("ready", lacking)
    while requests.peek(1):
        _last_progress = time.monotonic()
        try:
            function, arguments = pickle.load(requests)
            value = pkgutil.resolve_name(function)(*arguments)
            _send_faults()
            _send("result", (value, _peak_memory() if _peak_memory() > inherited else 0))
        except Exception as error:
            explained = _explained(error, confinement)
            kind = next(kind for kind in type(explained).__mro__ if kind.__module__ == "spooler.errors")
            _send_faults()
            words = (str(explained), vars(explained).get("advice", ""))
            _send("error", (kind.__name__, *(text.encode(errors="replace").decode() for text in words)))


if __name__ == "__main__":
    # Tasks import `progress` from this module by its proper name, so that copy must own the channel.
    with suppress(ConnectionError, EOFError):
        import_module("spooler.queue.workers.process").main()
