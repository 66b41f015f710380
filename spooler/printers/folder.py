"""A `file:` printer: each job becomes one finished file in a folder."""

import os
import re
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from spooler.base.files import fsync_if_supported, numbered, sync_folder
from spooler.base.threads import SerialThread
from spooler.errors import PrinterUnavailableError
from spooler.model.languages import LANGUAGES
from spooler.printers.address import Address
from spooler.printers.device import Attempt, Device, Output

T = TypeVar("T")
SUFFIXES = {"image/pwg-raster": ".pwg", "image/urf": ".urf", "application/vnd.cups-raster": ".ras"}
SUFFIXES |= {kind: f".{name}" for name, kind in LANGUAGES.items() if name != "postscript"}


def file_name(attempt: Attempt, document_format: str) -> str:
    title = re.sub(r"(?i)\.(pdf|txt|jpe?g|png|ps|pwg|urf)$", "", attempt.title)
    words = re.sub(r"[^\w.-]+", "_", title).strip("._")[:50]
    part = f"part{attempt.part + 1}" if attempt.part else ""
    return "-".join(filter(None, (f"{attempt.job_id:06}", words, part))) + SUFFIXES.get(
        document_format, ".ps"
    )


class FolderDevice(Device):
    """The file is written under a hidden name, noted, and renamed.

    After a crash, a noted file that is no longer hidden was delivered, even if its reader has taken it away.
    """

    def __init__(self, address: Address, state_dir: Path) -> None:
        super().__init__(address, state_dir)
        self._folder = Path(address.path)
        self._thread = SerialThread("file")

    async def _run(self, function: Callable[..., T], *arguments: Any) -> T:
        try:
            return await self._thread.run(function, *arguments)
        except OSError as error:
            message = f"the folder {self._folder} cannot be written: {error.strerror}"
            raise PrinterUnavailableError(message, "output-tray-missing") from None

    def _hidden(self, attempt: Attempt) -> Path:
        return self._folder / f".{attempt.token}.part"

    async def send(self, output: Output, attempt: Attempt) -> None:
        try:
            await self._run(self._stage, output.path, self._hidden(attempt))
            await attempt.note(name=file_name(attempt, output.format))
        except BaseException:
            if not attempt.facts:
                await self._run(self._hidden(attempt).unlink, True)
            raise
        if not await self._run(self._publish, self._hidden(attempt), attempt.facts["name"]):
            await attempt.note(lost=True)
            raise PrinterUnavailableError(f"the folder {self._folder} vanished", "output-tray-missing")

    async def resume(self, attempt: Attempt) -> bool:
        if attempt.facts.get("lost"):
            return not await self.recall(attempt)
        await self._run(self._publish, self._hidden(attempt), attempt.facts["name"])
        await self._run(sync_folder, self._folder)  # fails while the folder is away and so can tell nothing
        return True

    async def recall(self, attempt: Attempt) -> bool:
        if await self._run(self._hidden(attempt).exists):
            await attempt.note(lost=True)
            await self._run(self._hidden(attempt).unlink, True)
        return bool(attempt.facts.get("lost"))

    def _stage(self, source: Path, hidden: Path) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        hidden.unlink(missing_ok=True)
        with source.open("rb") as finished, hidden.open("xb") as copy:
            shutil.copyfileobj(finished, copy)
            copy.flush()
            fsync_if_supported(copy.fileno())
        sync_folder(self._folder)

    def _publish(self, hidden: Path, name: str) -> bool:
        free = next(free for free in numbered(name) if not os.path.lexists(self._folder / free))
        try:
            hidden.rename(self._folder / free)
        except FileNotFoundError:
            return False
        sync_folder(self._folder)
        return True
