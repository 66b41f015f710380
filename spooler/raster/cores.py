"""Share tasks among the processor's cores.

PDFium is not thread-safe, so the helpers are forks. They inherit the open document and the sandbox,
and need nothing sent to them.
"""

import ctypes
import mmap
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from typing import IO, NoReturn

Task = Callable[[], Iterable[bytes]]

_MOST_PROCESSES = 4
_CHUNK = 1 << 20
_PR_SET_PDEATHSIG = 1


def usable_cores() -> int:
    """Count the processes to use. With other threads it is one, since a fork could inherit a held lock."""
    if not hasattr(os, "fork") or threading.active_count() > 1:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, _MOST_PROCESSES)


def results(tasks: Sequence[Task], processes: int) -> Iterator[Iterable[bytes]]:
    """Run up to 256 tasks, and give each one's bytes in order. Read those before asking for the next.

    The first results come while later tasks still run, so that a printer that waits for them is kept busy.
    """
    if processes < 2 or len(tasks) < 2:
        yield from (task() for task in tasks)
        return
    with ExitStack() as stack:
        files = [stack.enter_context(tempfile.TemporaryFile()) for _ in tasks]
        done = stack.enter_context(mmap.mmap(-1, len(tasks)))
        steps = stack.enter_context(closing(_shared(tasks, files, done, min(processes, len(tasks)))))
        for number, (task, file) in enumerate(zip(tasks, files, strict=True)):
            # No helper outlives the last result, after which the caller may never come back.
            while (not done[number] or number == len(tasks) - 1) and next(steps, None) is not None:
                pass
            # What a helper failed at is done again here, where its error can be raised.
            yield chunks(file, 0, os.fstat(file.fileno()).st_size) if done[number] else task()


def chunks(file: IO[bytes], start: int, end: int) -> Iterator[bytes]:
    """Read a stretch of a file in pieces."""
    file.seek(start)
    for at in range(start, end, _CHUNK):
        yield file.read(min(_CHUNK, end - at))


def _shared(
    tasks: Sequence[Task], files: Sequence[IO[bytes]], done: mmap.mmap, processes: int
) -> Generator[int, None, None]:
    """Run the tasks here and in forks, and yield the number of each that was run here.

    Whichever process is free takes the next number from a pipe.
    """
    waiting, filler = os.pipe()
    os.write(filler, bytes(range(len(tasks))))
    os.close(filler)
    parent, helpers = os.getpid(), []

    def work() -> Iterator[int]:
        while taken := os.read(waiting, 1):
            number = taken[0]
            for chunk in tasks[number]():
                if parent not in (os.getpid(), os.getppid()):
                    return
                files[number].write(chunk)
            files[number].flush()
            done[number] = 1
            yield number

    try:
        with suppress(OSError):  # a sandbox or a limit may forbid more processes
            for _ in range(processes - 1):
                helpers.append(os.fork() or _help(work, parent))
        yield from work()
        while helpers:
            _reap(helpers[-1])
            helpers.pop()
    finally:
        os.close(waiting)
        for helper in helpers:
            with suppress(ProcessLookupError):
                os.kill(helper, signal.SIGKILL)
            _reap(helper)


def _help(work: Callable[[], Iterable[int]], parent: int) -> NoReturn:
    """Work in a fork, and leave without running the parent's clean-up or flushing its files.

    One band can keep PDFium busy for minutes, so the kernel is asked to end the fork with its parent.
    """
    try:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() == parent:
            list(work())
    finally:
        os._exit(0)


def _reap(helper: int) -> None:
    with suppress(ChildProcessError):  # a program that ignores SIGCHLD has nothing to reap
        os.waitpid(helper, 0)
