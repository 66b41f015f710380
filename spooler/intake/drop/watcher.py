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

from spooler.base.faults import record_fault
from spooler.base.threads import SerialThread
from spooler.errors import FileAccessError, NotFoundError, SpoolerError, SpoolFullError, StoreError
from spooler.intake.drop.files import DONE, FAILED, QUEUED, DropFiles, Dropped
from spooler.intake.drop.notes import dropped_folder, not_printed, note_for, unreadable_file
from spooler.intake.drop.privacy import user_name
from spooler.intake.drop.wholeness import open_for_writing, quiet_time
from spooler.queue.job import Failure, Job, Receipt, State
from spooler.queue.service import Change, Service, Submission

log = logging.getLogger("spooler.drop")

BLOCK = 1024 * 1024
PROBLEM = "drop-folder-warning"
PRUNE_INTERVAL = 600


class _ChangedError(Exception):
    """The file was written to while it was copied."""


async def _failing(error: SpoolerError) -> AsyncIterator[bytes]:
    """Stand in for a document that cannot be had, so that its job fails with the cause."""
    yield b""
    raise error


class DropFolder:
    """Watches one drop folder. If its queue is no longer configured, it only files away what is left."""

    def __init__(self, service: Service, root: Path, receipts: dict[int, Receipt]) -> None:
        self.queue: str | None = None
        self.receipts = receipts
        self.ended = set(receipts)  # the jobs to look at
        self.wake = asyncio.Event()
        self.stop = asyncio.Event()
        self._service, self._root, self._files = service, root, DropFiles(root)
        self._thread = SerialThread("drop")  # a dead file server blocks only this folder
        self._seen: dict[Dropped, float] = {}  # when each file was first seen in its present state
        self._quiet: dict[Dropped, float] = {}  # how long each file must lie unchanged
        self._reported: set[Dropped] = set()  # what stays in the folder, and needs no further job
        self._pruned = -math.inf
        self._closed = False  # whether the folders have been made private
        self._problem: str | None = None

    async def create(self) -> None:
        """Make the folders. This is done only at the start, since a share that vanishes may return."""
        config = self._service.config.queues.get(self.queue or "")
        self._files.private = self._files.private or self._service.config.drop_of(self.queue).private
        with suppress(OSError):  # which includes the timeout
            async with asyncio.timeout(2):
                if config:
                    await self._thread.run(self._files.create)
                    await self._follow_privacy()
                    await self._thread.run(self._files.scan, list(config.subfolders))

    async def _follow_privacy(self) -> None:
        """Apply the key `private`. A folder whose queue is gone stays as it was."""
        if self.queue:
            self._files.private = self._service.config.drop_of(self.queue).private
        if self._files.private and not self._closed:
            await self._thread.run(self._files.make_private)
        self._closed = self._files.private

    async def run(self) -> None:
        """Look at the folder again and again, until `stop` is set."""
        await self.create()
        notifying = asyncio.create_task(self._notify())
        try:
            while not self.stop.is_set():
                self.wake.clear()
                delay, self._problem = self._service.config.drop_of(self.queue).poll, None
                try:
                    delay = min(delay, await self._round())
                except OSError as error:
                    self._problem = f"the drop folder {self._root} cannot be used: {error.strerror}"
                except SpoolerError as error:
                    self._problem = f"files wait in {self._root}: {error}"
                except Exception as error:
                    record_fault(error, f"the drop folder {self._root} is looked at again")
                    self._problem = f"files may wait in {self._root}: spooler met a fault; see its log"
                self._service.set_problem(self.queue or "", PROBLEM, self._problem)
                with suppress(TimeoutError):
                    async with asyncio.timeout(delay):
                        await self.wake.wait()
                await asyncio.sleep(0.02)  # gathers a burst of events into one round
        finally:
            self.stop.set()
            await notifying

    async def _notify(self) -> None:
        """Start a round when the kernel tells of a change. Polling finds what SMB and NFS keep quiet."""
        while not self.stop.is_set():
            try:
                await self._thread.run(self._root.stat)
                config = self._service.config.queues.get(self.queue or "")
                folders = [self._root / sub for sub in ("", *(config.subfolders if config else ()))]
                changes = awatch(
                    *folders, watch_filter=None, debounce=200, stop_event=self.stop, recursive=False
                )
                async for _ in changes:
                    self.wake.set()
            except* (OSError, UnicodeError, RuntimeError) as error:  # a name is no UTF-8, or watches ran out
                log.debug("the drop folder %s is only polled: %r", self._root, error)
            except* Exception as group:
                for fault in group.exceptions:
                    record_fault(fault, f"the drop folder {self._root} is only polled")
            with suppress(TimeoutError):
                async with asyncio.timeout(5):
                    await self.stop.wait()

    async def _round(self) -> float:
        """Take the files that are ready and file away those that ended. Return the time until the next."""
        await self._thread.run(self._root.stat)
        await self._follow_privacy()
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
        drop = config.drop_of(self.queue)
        subfolders = list(config.queues[self.queue].subfolders)
        found, skipped = await self._thread.run(self._files.scan, subfolders, drop.ignore)
        if skipped:
            self._problem = "; ".join(
                f"the subfolder {self._root / sub} is skipped: {why}" for sub, why in skipped.items()
            )
        self._reported.intersection_update(found)
        taken = {*self._unclaimed().values(), *(each for each in self._reported if each.is_folder)}
        files = [file for file in found if file not in taken]
        now, delay = time.monotonic(), math.inf
        self._seen = {file: self._seen.get(file, now) for file in files}
        self._quiet = {file: self._quiet.get(file, drop.settle) for file in files}
        for file in files:
            # Against the time of the scan, so that a later file cannot overtake during a long round.
            if now - self._seen[file] >= self._quiet[file] and not self.stop.is_set():
                unchanged = now - self._seen[file]
                await self._despite_errors(
                    self._report_folder(file, unchanged, found)
                    if file.is_folder
                    else self._take(file, unchanged)
                )
            if file in self._seen:
                delay = min(delay, max(self._seen[file] + self._quiet[file] - time.monotonic(), 0.2))
        return delay

    async def _report_folder(self, folder: Dropped, unchanged: float, present: list[Dropped]) -> None:
        """Give a dropped folder one failed job. It stays where it is, since it may be somebody's archive."""
        config = self._service.config
        self._quiet[folder] = config.drop_of(self.queue).patience / 6
        if unchanged < self._quiet[folder]:
            return
        del self._seen[folder]
        queues = config.queues.values()
        in_use = [config.state_dir, *(queue.drop_folder for queue in queues if queue.drop_folder)]
        in_use += [Path(queue.printer.path) for queue in queues if queue.printer.scheme == "file"]
        if await self._thread.run(self._files.is_unreported, folder, in_use):
            note = await self._record_failure(folder, dropped_folder())
            await self._thread.run(self._files.mark_reported, folder, present, note)
        self._reported.add(folder)

    async def _take(self, file: Dropped, unchanged: float) -> None:
        """Submit a file if it has been `unchanged` for as many seconds as its look calls for."""
        drop = self._service.config.drop_of(self.queue)
        try:
            descriptor = await self._thread.run(self._files.open, file)
        except PermissionError:  # some writers open a file to others only when they have finished
            self._quiet[file] = drop.patience
            if unchanged >= drop.patience:
                await self._refuse(file, unreadable_file())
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
        user = await self._thread.run(lambda: user_name(os.fstat(descriptor).st_uid))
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
        """Move a file that cannot become a job to failed/."""
        note = await self._record_failure(file, error)
        await self._thread.run(self._files.file_away, file.name, file.name, FAILED, note)

    async def _record_failure(self, file: Dropped, error: SpoolerError) -> str:
        """Put one failed job into the history, and return the note that says the same."""
        name = os.path.basename(file.name)
        if file not in self._reported:
            log.warning("queue=%s event=refused name=%r reason=%r", self.queue, file.name, str(error))
            user = await self._thread.run(self._files.owner, file)
            self._reported.add(file)
            with suppress(SpoolerError):  # `error` itself, or the queue takes no jobs at all
                job = await self._service.create(Submission(self.queue or "", user, name, "drop"))
                await self._service.add_document(job.id, _failing(error), name)
        return not_printed(name, Failure.of(error))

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
                    folder = DONE if job.state is State.COMPLETED else FAILED
                    await self._thread.run(
                        self._files.file_away, f"{QUEUED}/{job.uuid}", name, folder, note_for(job)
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
            for sub, age in ((DONE, keep.done), (FAILED, keep.failed)):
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
        await asyncio.gather(*(folder.create() for folder in folders.values()))
        yield
    finally:
        unwatch()
        for folder in folders.values():
            folder.stop.set()
            folder.wake.set()
        if tasks:
            ended, stuck = await asyncio.wait(tasks, timeout=5)
            for task in stuck:
                task.cancel()
            for task in ended:
                task.result()  # raises a fault that was not worked around
