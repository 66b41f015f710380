"""Create and upgrade the store's tables. A released step is never edited: a change is a new last step."""

import sqlite3
from collections.abc import Sequence

from spooler.errors import StoreError

APPLICATION_ID = 0x53504C52  # "SPLR"

MIGRATIONS = (
    """
    -- `job` is the whole Job as JSON. The other columns repeat what queries need.
    CREATE TABLE jobs (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        queue TEXT NOT NULL,
        state TEXT NOT NULL,
        user TEXT NOT NULL,
        words TEXT NOT NULL,
        finished REAL,
        kept INTEGER NOT NULL,
        job TEXT NOT NULL
    );
    CREATE INDEX jobs_by_queue ON jobs (queue, id);
    CREATE INDEX jobs_by_state ON jobs (state, id);
    CREATE INDEX jobs_by_age ON jobs (kept, finished);
    CREATE TABLE reports (job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE, report TEXT NOT NULL);
    CREATE TABLE receipts (job INTEGER PRIMARY KEY REFERENCES jobs, receipt TEXT NOT NULL);
    CREATE TABLE queues (name TEXT PRIMARY KEY, paused INTEGER NOT NULL);
    -- Page counts outlive the history. `day` is the local date, as YYYY-MM-DD.
    CREATE TABLE usage (
        day TEXT NOT NULL,
        user TEXT NOT NULL,
        queue TEXT NOT NULL,
        jobs INTEGER NOT NULL,
        impressions INTEGER NOT NULL,
        sheets INTEGER NOT NULL,
        PRIMARY KEY (day, user, queue)
    ) WITHOUT ROWID;
    """,
)


def migrate(connection: sqlite3.Connection, steps: Sequence[str] = MIGRATIONS) -> None:
    """Bring the store up to date in one transaction. Its version is the number of steps that it has taken."""
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    (application,) = connection.execute("PRAGMA application_id").fetchone()
    if version > len(steps):
        raise StoreError(
            f"the job store has format {version}, from a newer spooler; this one reads up to {len(steps)}"
        )
    if application != APPLICATION_ID and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise StoreError("the job store is another program's database")
    if version < len(steps):
        marks = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {len(steps)};"
        try:
            connection.executescript(f"BEGIN IMMEDIATE; {';'.join(steps[version:])}; {marks} COMMIT;")
        finally:
            connection.rollback()
