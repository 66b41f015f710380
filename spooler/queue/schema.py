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
    """
    -- Page counts gain the job-account-id and colour. Earlier sides are neither colour nor monochrome.
    ALTER TABLE usage RENAME TO earlier_usage;
    CREATE TABLE usage (
        day TEXT NOT NULL,
        user TEXT NOT NULL,
        queue TEXT NOT NULL,
        account TEXT NOT NULL,
        jobs INTEGER NOT NULL,
        impressions INTEGER NOT NULL,
        sheets INTEGER NOT NULL,
        color INTEGER NOT NULL,
        monochrome INTEGER NOT NULL,
        PRIMARY KEY (day, user, queue, account)
    ) WITHOUT ROWID;
    INSERT INTO usage SELECT day, user, queue, '', jobs, impressions, sheets, 0, 0 FROM earlier_usage;
    DROP TABLE earlier_usage;
    CREATE INDEX usage_by_user ON usage (user COLLATE NOCASE, day);
    -- Sides that a printer got of jobs that were then stopped. They count against quotas only.
    CREATE TABLE stopped (
        day TEXT NOT NULL,
        user TEXT NOT NULL COLLATE NOCASE,
        queue TEXT NOT NULL,
        impressions INTEGER NOT NULL,
        color INTEGER NOT NULL
    );
    CREATE INDEX stopped_by_user ON stopped (user, day);
    -- Whether the job's sides are set aside from its user's quota.
    ALTER TABLE jobs ADD COLUMN reserved INTEGER NOT NULL DEFAULT 0;
    CREATE INDEX jobs_reserved ON jobs (user COLLATE NOCASE) WHERE reserved;
    -- The salted hash of a job's PIN, the number of wrong guesses in a row, and the time of the last.
    CREATE TABLE pins (
        job INTEGER PRIMARY KEY REFERENCES jobs ON DELETE CASCADE,
        encryption TEXT NOT NULL,
        salt BLOB NOT NULL,
        digest BLOB NOT NULL,
        misses INTEGER NOT NULL DEFAULT 0,
        missed REAL NOT NULL DEFAULT 0
    );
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
