"""The store's format lasts, and one daemon at a time uses it."""

import sqlite3
from contextlib import closing

import pytest

from spooler.errors import StoreError
from spooler.queue.job import State
from spooler.queue.schema import MIGRATIONS, migrate
from tests.support.daemon import files_in, letter, service

UUID = "0b0e1a52-6d5c-4f0a-9d57-3f6b1c2a7e90"
# A job as format 1 stores it. Never edit this: later versions must go on reading it.
FIRST_FORMAT = f"""
INSERT INTO jobs VALUES (7, 'office', 'processing', 'ada', '7 a.pdf ada office', NULL, 1,
'{{"id":7,"uuid":"{UUID}","queue":"office","position":3,"state":"processing","name":"a.pdf","user":"ada",
"source":"ipp","requested":{{"copies":"2"}},"options":{{"copies":"2"}},"created":1700000000.0,
"documents":[{{"file":"{UUID}","name":"a.pdf","size":700,"format":"application/pdf","claimed":null}}]}}');
INSERT INTO usage VALUES ('2024-01-02', 'ada', 'office', 1, 10, 5);
"""


def version(connection):
    return connection.execute("PRAGMA user_version").fetchone()[0]


async def test_a_store_of_the_first_format_prints_its_jobs(tmp_path):
    (tmp_path / "var/spool").mkdir(parents=True)
    (tmp_path / "var/spool" / UUID).write_bytes(letter())
    with closing(sqlite3.connect(tmp_path / "var/jobs.db", isolation_level=None)) as connection:
        migrate(connection, MIGRATIONS[:1])
        connection.executescript(FIRST_FORMAT)
    async with service(tmp_path) as spooler:
        assert (await spooler.wait(7)).state is State.COMPLETED
        [usage] = await spooler.usage()
    assert (usage.jobs, usage.impressions) == (2, 12)
    assert [file.name for file in files_in(tmp_path / "out")] == ["000007-a.ps"]


def test_a_migration_happens_whole_or_not_at_all():
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        migrate(connection)
        with pytest.raises(sqlite3.Error):
            migrate(connection, [*MIGRATIONS, "CREATE TABLE later (a)", "nonsense"])
        assert version(connection) == len(MIGRATIONS)
        migrate(connection, [*MIGRATIONS, "CREATE TABLE later (a)"])
        assert version(connection) == len(MIGRATIONS) + 1


async def test_a_second_daemon_a_newer_store_and_a_damaged_one_are_refused(tmp_path):
    async with service(tmp_path):
        with pytest.raises(StoreError, match="another daemon"):
            await service(tmp_path).__aenter__()
    store, document = tmp_path / "var/jobs.db", tmp_path / "var/spool" / UUID
    document.write_bytes(b"a newer version's")
    with closing(sqlite3.connect(store)) as connection:
        connection.execute("PRAGMA user_version = 999")
    with pytest.raises(StoreError, match="format 999, from a newer spooler"):
        await service(tmp_path).__aenter__()
    store.write_bytes(b"not a database" * 100)
    with pytest.raises(StoreError, match="not a database"):
        await service(tmp_path).__aenter__()
    assert document.exists()
