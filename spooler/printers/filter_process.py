"""Run one program of a driver as CUPS's scheduler would (filter(7)), and judge how it ended.

This happens inside a worker, whose limits and confinement the program inherits.
"""

import errno
import os
import re
import shutil
import signal
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NoReturn

from spooler.base.files import BLOCK, one_line
from spooler.errors import ConfigurationError, ConversionError

_MOST_MESSAGES = 5
_TRAILER = 1024  # bytes that may stay unread: more than closing job control, and less than a raster page
_MESSAGE = re.compile(r"(?:EMERG|ALERT|CRIT|ERROR|(WARNING)):\s*(.*)")
# Foomatic runs Ghostscript in a shell's pipeline, whose exit status is 0 whatever became of the pages.
_PAGES_LOST = re.compile(
    r"(?:DEBUG: )?(Error: /\w+ in .*|%%\[ ?Error: .*|.*Ghostscript.*: Unrecoverable error.*"
    r"|\S*sh: .*: (?:command )?not found|Killed|Segmentation fault.*|Aborted.*|Bus error.*)"
)


@dataclass
class _Process:
    """A program that has been started, and once it has ended, how."""

    output: BinaryIO
    status: int = 0


@dataclass(frozen=True)
class FilterRunner:
    """A runner for the programs of one job's driver, which share an environment and secrets to hide."""

    environment: Mapping[str, str]
    secrets: Sequence[str]  # values that no message may repeat
    warn: Callable[[str], None]

    def run(self, program: Path, arguments: Sequence[str], source: Path, output: BinaryIO) -> None:
        """Add to `output` what the program makes of `source`. `arguments` begins with argv[0]."""
        start = output.tell()
        with tempfile.TemporaryFile() as log, source.open("rb") as file:
            with self._running(program, arguments, file, log) as process:
                # We write the file ourselves, since filters seldom notice a full disk.
                shutil.copyfileobj(process.output, output)
            self._judge(program, process.status, log, None if output.tell() > start else "it wrote nothing")
            if _is_partly_read(file.fileno()):
                self.warn(
                    f"The driver's filter {program.name} did not read the whole job, so pages may be missing."
                )

    def feed(
        self, program: Path, arguments: Sequence[str], chunks: Iterable[bytes], output: BinaryIO
    ) -> None:
        """Write to the empty file `output` what the program makes of `chunks`, while those are being made."""
        reading, writing = os.pipe()
        flaw = None
        with (
            open(reading, "rb") as theirs,
            open(writing, "wb", buffering=0) as ours,
            tempfile.TemporaryFile() as log,
        ):
            # After an error the program is killed before its input ends, or it would round the job off.
            with self._running(program, arguments, theirs, log) as process, _copying(process.output, output):
                theirs.close()
                try:
                    for chunk in chunks:
                        rest = memoryview(chunk)
                        while rest:
                            rest = rest[ours.write(rest) :]
                except BrokenPipeError:
                    flaw = "it stopped reading before the job's end"
                ours.close()
            is_empty = not os.fstat(output.fileno()).st_size
            self._judge(program, process.status, log, "it wrote nothing" if is_empty else flaw)

    def _judge(self, program: Path, status: int, log: BinaryIO, flaw: str | None) -> None:
        """Raise if the program has failed, which a `flaw` in its reading or writing shows as well."""
        log.seek(0)
        errors, warnings, lost = self._messages(log)
        if status or lost or flaw:
            ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            cause = "; ".join(lost[:1] or errors) or (ending if status else flaw)
            raise ConversionError(f"the driver's filter {program.name} failed: {cause}")
        for message in (*errors, *warnings):
            self.warn(f"The driver's filter {program.name} said: {message}")

    @contextmanager
    def _running(
        self, program: Path, arguments: Sequence[str], source: BinaryIO, log: BinaryIO
    ) -> Iterator[_Process]:
        """Start the program. At the block's end it is awaited, and after an error it is killed first."""
        reading, writing = os.pipe()
        descriptors = [
            (os.POSIX_SPAWN_DUP2, writing, 1),
            (os.POSIX_SPAWN_DUP2, log.fileno(), 2),
            (os.POSIX_SPAWN_DUP2, source.fileno(), 0),
            # The back channel and the side channel, on which no printer answers yet.
            *((os.POSIX_SPAWN_OPEN, number, os.devnull, os.O_RDWR, 0) for number in (3, 4)),
        ]
        with open(reading, "rb") as pipe:
            try:
                number = os.posix_spawn(
                    program,
                    list(arguments),
                    self.environment,
                    file_actions=descriptors,
                    setsigdef=(signal.SIGPIPE, signal.SIGXFSZ),  # which Python ignores
                )
            except OSError as error:
                raise ConfigurationError(
                    f"the driver's filter {program} cannot be started: {error.strerror}"
                ) from None
            finally:
                os.close(writing)
            process = _Process(pipe)
            try:
                yield process
            except BaseException:
                os.kill(number, signal.SIGKILL)
                raise
            finally:
                process.status = _awaited(number)

    def _messages(self, log: BinaryIO) -> tuple[list[str], list[str], list[str]]:
        """Sort a filter's log into errors, warnings and signs of lost pages.

        All else is dropped, because filters log their arguments, which may hold a PIN.
        """
        errors: list[str] = []
        warnings: list[str] = []
        lost: list[str] = []
        for raw in iter(lambda: log.readline(2048), b""):
            line = raw.decode(errors="replace").strip()
            if found := _MESSAGE.fullmatch(line):
                kept, text = warnings if found[1] else errors, found[2]
            elif found := _PAGES_LOST.fullmatch(line):
                kept, text = lost, found[1]
            else:
                continue
            if len(kept) < _MOST_MESSAGES and (text := one_line(self._masked(text), 200)) not in kept:
                kept.append(text)
        return errors, warnings, lost

    def _masked(self, text: str) -> str:
        """Hide secrets in a message. A PIN may be given digit by digit, so a job with one shows no number."""
        for secret in sorted(self.secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return re.sub(r"[\d*]*\d[\d*]*", "***", text) if self.secrets else text


def _is_partly_read(file: int) -> bool:
    """Tell whether a program that shared this file's offset has stopped on its way through it.

    Nothing is known of one that maps or reopens the file, or that jumps about in a PDF.
    """
    offset = os.lseek(file, 0, os.SEEK_CUR)
    return 0 < offset < os.fstat(file).st_size - _TRAILER and b"%PDF-" not in os.pread(file, _TRAILER, 0)


def _awaited(process: int) -> int:
    return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])


@contextmanager
def _copying(pipe: BinaryIO, output: BinaryIO) -> Iterator[None]:
    """Have a fork copy a pipe to a file, and raise its OSError, such as a full disk, at the block's end.

    A thread would keep the renderer from forking, and so from using several cores.
    """
    parent = os.getpid()
    if not (copier := os.fork()):
        _copy(pipe.fileno(), output.fileno(), parent)
    pipe.close()  # so that the filter ends if the copier does
    try:
        yield
    except BaseException:
        os.kill(copier, signal.SIGKILL)
        raise
    finally:
        status = _awaited(copier)
    if status:
        number = status if status > 0 else errno.EINTR
        raise OSError(number, os.strerror(number))


def _copy(pipe: int, file: int, parent: int) -> NoReturn:
    """Copy until the pipe ends, and exit with 0 or with the number of the error."""
    status = errno.EIO
    try:
        os.dup2(pipe, 0)
        os.dup2(file, 1)
        os.closerange(3, os.sysconf("SC_OPEN_MAX"))  # the filter's input must end when the parent closes it
        # What a filter writes after the parent's death is the ending of a job that was cut off.
        while (data := os.read(0, BLOCK)) and os.getppid() == parent:
            while data:
                data = data[os.write(1, data) :]
        status = 0
    except OSError as error:
        status = error.errno or status
    finally:
        os._exit(status)
