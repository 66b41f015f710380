"""Drop folders: print each file once it is whole, then move it to done/ or failed/.

A file is copied to the spool, and its job is stored with a receipt that describes it. Only then does it
leave the folder. After a crash, the receipt shows that a file which is still there has its job already.
"""

import asyncio
import logging
import math
import os
import time
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from msgspec.structs import replace
from watchfiles import awatch

from spooler.base.threads import SerialThread
from spooler.errors import FileAccessError, NotFoundError, SpoolerError, SpoolFullError, StoreError
from spooler.intake.drop.files import QUEUED, DropFiles, Dropped, owner
from spooler.intake.drop.wholeness import open_for_writing, quiet_time
from spooler.queue.job import Failure, Job, Receipt, State
from spooler.queue.service import Change, Service, Submission

log = logging.getLogger("spooler.drop")

BLOCK = 1024 * 1024
PROBLEM = "drop-folder-warning"
PRUNE_INTERVAL = 600


class _ChangedError(Exception):
    """The file was written to while it was copied."""


def _explanation(job: Job) -> str | None:
    if job.state is State.COMPLETED:
        return None
    if job.failure:
        return _not_printed(job.name, job.failure)
    return f"{job.name} was cancelled.\nDrop it again to print it.\n"


def _not_printed(name: str, failure: Failure) -> str:
    return f"{name} was not printed: {failure.message}\n{failure.advice}\n"


class DropFolder:
    """With no queue it only files away what a queue that is no longer configured left behind."""

    def __init__(self, service: Service, root: Path, receipts: dict[int, Receipt]) -> None:
        self.queue: str | None = None
        self.receipts = receipts
        self.ended = set(receipts)  # the jobs to look at
        self.wake = asyncio.Event()
        self.stop = asyncio.Event()
        self._service, self._root, self._files = service, root, DropFiles(root)
        self._thread = SerialThread("drop")  # a dead file server blocks only this folder
        self._seen: dict[Dropped, float] = {}  # when each was first seen in that state
        self._quiet: dict[Dropped, float] = {}
        self._pruned = -math.inf
        self._problem: str | None = None

    async def made(self) -> None:
        """Only at the start: a folder that vanishes later may be a share that will return."""
        config = self._service.config.queues.get(self.queue or "")
        with suppress(OSError):  # which includes the timeout
            async with asyncio.timeout(2):
                if config:
                    await self._thread.run(self._root.mkdir, parents=True, exist_ok=True)
                    await self._thread.run(self._files.scan, list(config.subfolders))

    async def run(self) -> None:
        await self.made()
        notifying = asyncio.create_task(self._notify())
        try:
            while not self.stop.is_set():
                self.wake.clear()
                delay, self._problem = self._service.config.drop.poll, None
                try:
                    delay = min(delay, await self._round())
                except OSError as error:
                    self._problem = f"the drop folder {self._root} cannot be used: {error.strerror}"
                except SpoolerError as error:
                    self._problem = f"files wait in {self._root}: {error}"
                except Exception:
                    log.exception("the drop folder %s met a fault", self._root)
                self._service.set_problem(self.queue or "", PROBLEM, self._problem)
                with suppress(TimeoutError):
                    async with asyncio.timeout(delay):
                        await self.wake.wait()
                await asyncio.sleep(0.02)  # gathers a burst of events into one round
        finally:
            self.stop.set()
            await notifying

    async def _notify(self) -> None:
        """The kernel's notices only hasten a round. Polling finds what SMB and NFS do not announce."""
        while not self.stop.is_set():
            with suppress(Exception):  # such as for a name that is no UTF-8, or when watches run out
                await self._thread.run(self._root.stat)
                config = self._service.config.queues.get(self.queue or "")
                folders = [self._root / sub for sub in ("", *(config.subfolders if config else ()))]
                changes = awatch(
                    *folders, watch_filter=None, debounce=200, stop_event=self.stop, recursive=False
                )
                async for _ in changes:
                    self.wake.set()
            with suppress(TimeoutError):
                async with asyncio.timeout(5):
                    await self.stop.wait()

    async def _round(self) -> float:
        """Gives the time until a file may be ready."""
        await self._thread.run(self._root.stat)
        for job_id in self._unclaimed():
            await self._despite_errors(self._claim(await self._service.job(job_id)))
        try:
            return await self._take_ready()
        finally:
            await self._file_ended()
            await self._prune()

    async def _despite_errors(self, work: Awaitable[None]) -> None:
        """One file that cannot be read or moved must not hold up the others."""
        try:
            await work
        except OSError as error:
            self._problem = f"a file in {self._root} cannot be read or moved: {error.strerror}"

    def _unclaimed(self) -> dict[int, Dropped]:
        return {
            job_id: Dropped(os.fsdecode(receipt.name), receipt.size, receipt.modified)
            for job_id, receipt in self.receipts.items()
            if not receipt.claimed
        }

    async def _take_ready(self) -> float:
        config = self._service.config
        if self.queue not in config.queues:
            return math.inf
        files = await self._thread.run(self._files.scan, list(config.queues[self.queue].subfolders))
        printing = set(self._unclaimed().values())
        files = [file for file in files if file not in printing]
        now, delay = time.monotonic(), math.inf
        self._seen = {file: self._seen.get(file, now) for file in files}
        self._quiet = {file: self._quiet.get(file, config.drop.settle) for file in files}
        for file in files:
            # Against the time of the scan, so that a later file cannot overtake during a long round.
            if now - self._seen[file] >= self._quiet[file] and not self.stop.is_set():
                await self._despite_errors(self._take(file, now - self._seen[file]))
            if file in self._seen:
                delay = min(delay, max(self._seen[file] + self._quiet[file] - time.monotonic(), 0.2))
        return delay

    async def _take(self, file: Dropped, unchanged: float) -> None:
        drop = self._service.config.drop
        try:
            descriptor = await self._thread.run(self._files.open, file)
        except PermissionError:  # some writers open a file to others only when they have finished
            self._quiet[file] = drop.patience
            if unchanged >= drop.patience:
                await self._refuse(file, FileAccessError("the daemon has no permission to read the file"))
            return
        if descriptor is None:
            del self._seen[file]
            return
        try:
            self._quiet[file] = await self._thread.run(quiet_time, descriptor, file.size, drop)
            if await self._thread.run(open_for_writing, descriptor):
                del self._seen[file]
            elif unchanged >= self._quiet[file]:
                await self._submit(file, descriptor)
        finally:
            await self._thread.run(os.close, descriptor)

    async def _content(self, file: Dropped, descriptor: int) -> AsyncIterator[bytes]:
        while block := await self._thread.run(os.read, descriptor, BLOCK):
            yield block
        if Dropped.of(file.name, await self._thread.run(os.fstat, descriptor)) != file:
            raise _ChangedError

    async def _submit(self, file: Dropped, descriptor: int) -> None:
        sub, name = os.path.split(file.name)
        user = await self._thread.run(owner, descriptor)
        config = self._service.config
        del self._seen[file]
        if self.queue not in config.queues:
            return
        receipt = Receipt(os.fsencode(self._root), os.fsencode(file.name), file.size, file.modified)
        options = config.queues[self.queue].subfolders.get(sub, {})
        submission = Submission(self.queue, user, source="drop", options=options, receipt=receipt)
        try:
            config.limits.enforce("file_bytes", file.size, "the document's size")
            config.limits.enforce("spool_bytes", file.size, "the document's size")
            job = await self._service.submit(submission, self._content(file, descriptor), name)
        except (_ChangedError, NotFoundError):
            return
        except (SpoolFullError, StoreError, FileAccessError):
            raise
        except SpoolerError as error:
            await self._refuse(file, error)
            return
        self.receipts[job.id] = receipt
        self.ended.add(job.id)
        await self._claim(job)

    async def _refuse(self, file: Dropped, error: SpoolerError) -> None:
        log.warning("queue=%s event=refused name=%r reason=%r", self.queue, file.name, str(error))
        why = _not_printed(os.path.basename(file.name), Failure.of(error))
        await self._thread.run(self._files.file_away, file.name, file.name, why)

    async def _claim(self, job: Job) -> None:
        receipt = self.receipts[job.id]
        file = Dropped(os.fsdecode(receipt.name), receipt.size, receipt.modified)
        await self._thread.run(self._files.claim, file, job.uuid)
        await self._service.set_receipt(job.id, replace(receipt, claimed=True))
        self.receipts[job.id] = replace(receipt, claimed=True)

    async def _file_ended(self) -> None:
        for job_id in sorted(self.ended):
            if not self.receipts[job_id].claimed or self.stop.is_set():
                continue
            self.ended.discard(job_id)
            try:
                job = await self._service.job(job_id)
                if job.state.ended:
                    name = os.fsdecode(self.receipts[job_id].name)
                    await self._thread.run(
                        self._files.file_away, f"{QUEUED}/{job.uuid}", name, _explanation(job)
                    )
                    await self._service.set_receipt(job_id, None)
                    del self.receipts[job_id]
                    self.ended.discard(job_id)
            except BaseException:
                self.ended.add(job_id)
                raise

    async def _prune(self) -> None:
        keep = self._service.config.keep
        if time.monotonic() - self._pruned > min(PRUNE_INTERVAL, keep.done, keep.failed) and self.queue:
            self._pruned = time.monotonic()
            for sub, age in (("done", keep.done), ("failed", keep.failed)):
                if age < math.inf:
                    await self._thread.run(self._files.prune, sub, age)


@asynccontextmanager
async def drop_folders(service: Service) -> AsyncIterator[None]:
    """Watch every queue's drop folder, and follow the configuration as it is reloaded."""
    folders: dict[Path, DropFolder] = {}
    tasks: list[asyncio.Task[None]] = []
    left: dict[Path, dict[int, Receipt]] = {}
    for job_id, receipt in (await service.receipts()).items():
        left.setdefault(Path(os.fsdecode(receipt.folder)), {})[job_id] = receipt

    def configure() -> None:
        wanted = {
            queue.drop_folder: name for name, queue in service.config.queues.items() if queue.drop_folder
        }
        for root in (wanted.keys() | left.keys()) - folders.keys():
            folders[root] = DropFolder(service, root, left.get(root, {}))
            tasks.append(asyncio.create_task(folders[root].run()))
        for root, folder in folders.items():
            if folder.queue != wanted.get(root):
                service.set_problem(folder.queue or "", PROBLEM, None)
                folder.queue = wanted.get(root)

    def notice(change: Change) -> None:
        if change.event == "configured":
            configure()
        elif change.job and change.job.state.ended:
            for folder in folders.values():
                if change.job.id in folder.receipts:
                    folder.ended.add(change.job.id)
                    folder.wake.set()

    configure()
    unwatch = service.watch(notice)
    try:
        await asyncio.gather(*(folder.made() for folder in folders.values()))
        yield
    finally:
        unwatch()
        for folder in folders.values():
            folder.stop.set()
            folder.wake.set()
        for task in (await asyncio.wait(tasks, timeout=5))[1] if tasks else ():
            task.cancel()
