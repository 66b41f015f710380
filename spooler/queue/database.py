"""Run SQLite off the event loop. Writes that arrive together share one commit, and reads never wait."""

import asyncio
import os
import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spooler.base.faults import record_fault
from spooler.base.threads import SerialThread
from spooler.errors import SpoolerError, SpoolFullError, StoreError
from spooler.queue.schema import migrate

Statement = tuple[str, Sequence[Any]]


class Database:
    """An SQLite file that is read and written from asyncio, through threads of its own."""

    def __init__(self, path: Path) -> None:
        os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))  # SQLite gives its side files the same mode
        self._writer = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        try:
            migrate(self._writer)
            for setting in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
                self._writer.execute(f"PRAGMA {setting}")
        except (sqlite3.Error, StoreError) as error:
            self._writer.close()
            raise StoreError(f"{path} cannot be used: {error}") from None
        self._reader = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        self._writes, self._reads = SerialThread("store-write"), SerialThread("store-read")
        self._waiting: list[tuple[Sequence[Statement], asyncio.Future[None]]] = []
        self._flushing: asyncio.Task[None] | None = None

    async def read(self, query: str, *parameters: Any) -> list[Any]:
        try:
            return await self._reads.run(lambda: self._reader.execute(query, parameters).fetchall())
        except sqlite3.Error as error:
            raise _explained(error) from None

    def write(self, *statements: Statement) -> asyncio.Future[None]:
        """Queue statements, and return a future that is done once all of them are on disk.

        Writes take effect in the order of the calls.
        """
        done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._waiting.append((statements, done))
        if not self._flushing or self._flushing.done():
            self._flushing = asyncio.create_task(self._flush())
        return done

    async def _flush(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting, []
            failure = None
            try:
                await self._writes.run(self._commit, [one for statements, _ in batch for one in statements])
            except Exception as error:
                failure = error
            for _, done in batch:
                if done.cancelled():
                    continue
                if failure:
                    done.set_exception(_explained(failure))
                else:
                    done.set_result(None)
            if isinstance(failure, TypeError | LookupError | AttributeError):
                record_fault(failure, "the write counts as a failure of the store")

    def _commit(self, statements: list[Statement]) -> None:
        with self._writer:
            self._writer.execute("BEGIN IMMEDIATE")
            for statement in statements:
                self._writer.execute(*statement)

    async def close(self) -> None:
        if self._flushing:
            await self._flushing
        await self._reads.run(self._reader.close)
        await self._writes.run(self._writer.close)


def _explained(error: Exception) -> SpoolerError:
    if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL:
        return SpoolFullError("the disk of the job store is full")
    return StoreError(f"the job store failed: {error}")
