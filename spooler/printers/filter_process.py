"""Run one program of a driver as CUPS's scheduler would (filter(7)), and judge how it ended.

This happens inside a worker, whose limits and confinement the program inherits.
"""

import os
import re
import shutil
import signal
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from spooler.base.files import one_line
from spooler.errors import ConfigurationError, ConversionError

_MOST_MESSAGES = 5
_MESSAGE = re.compile(r"(?:EMERG|ALERT|CRIT|ERROR|(WARNING)):\s*(.*)")
# Foomatic runs Ghostscript in a shell's pipeline, whose exit status is 0 whatever became of the pages.
_PAGES_LOST = re.compile(
    r"(?:DEBUG: )?(Error: /\w+ in .*|%%\[ ?Error: .*|.*Ghostscript.*: Unrecoverable error.*"
    r"|\S*sh: .*: (?:command )?not found|Killed|Segmentation fault.*|Aborted.*|Bus error.*)"
)


@dataclass(frozen=True)
class FilterRunner:
    """A runner for the programs of one job's driver, which share an environment and secrets to hide."""

    environment: Mapping[str, str]
    secrets: Sequence[str]  # values that no message may repeat
    warn: Callable[[str], None]

    def run(self, program: Path, arguments: Sequence[str], source: Path, output: BinaryIO) -> None:
        """Add to `output` what the program makes of `source`. `arguments` begins with argv[0]."""
        start = output.tell()
        with tempfile.TemporaryFile() as log:
            status = self._wait(program, arguments, source, output, log.fileno())
            log.seek(0)
            errors, warnings, lost = self._messages(log)
        if status or lost or output.tell() == start:
            ending = signal.strsignal(-status) if status < 0 else f"exit status {status}"
            cause = "; ".join(lost[:1] or errors) or (ending if status else "it wrote nothing")
            raise ConversionError(f"the driver's filter {program.name} failed: {cause}")
        for message in (*errors, *warnings):
            self.warn(f"The driver's filter {program.name} said: {message}")

    def _wait(self, program: Path, arguments: Sequence[str], source: Path, output: BinaryIO, log: int) -> int:
        # We write the file ourselves, since filters seldom notice a full disk.
        reading, writing = os.pipe()
        descriptors = [
            (os.POSIX_SPAWN_DUP2, writing, 1),
            (os.POSIX_SPAWN_DUP2, log, 2),
            (os.POSIX_SPAWN_OPEN, 0, str(source), os.O_RDONLY, 0),
            # The back channel and the side channel, on which no printer answers yet.
            *((os.POSIX_SPAWN_OPEN, number, os.devnull, os.O_RDWR, 0) for number in (3, 4)),
        ]
        with open(reading, "rb") as pipe:
            try:
                process = os.posix_spawn(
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
            try:
                shutil.copyfileobj(pipe, output)
            except BaseException:
                os.kill(process, signal.SIGKILL)
                raise
            finally:
                _, status = os.waitpid(process, 0)
        return os.waitstatus_to_exitcode(status)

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
