"""Hold the SQL with which jobs, reports, receipts, PINs and page counts are written and read."""

import unicodedata
from collections.abc import Collection
from datetime import date
from typing import Any

import msgspec

from spooler.errors import NotFoundError
from spooler.model.report import Report
from spooler.queue.database import Database, Statement
from spooler.queue.job import Job, Receipt, State, Usage

_job = msgspec.json.Decoder(Job).decode
LARGEST_ID = 2**63 - 1


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def _marks(values: Collection[object]) -> str:
    return ", ".join("?" * len(values))


def _folded(text: str) -> str:
    """Strip text of case and accents, so that a search for `resume` finds `Résumé`."""
    letters = unicodedata.normalize("NFKD", text.encode(errors="replace").decode().casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def put_job(job: Job) -> Statement:
    words = [str(job.id), job.name, job.user, job.queue, *(document.name for document in job.documents)]
    return (
        "INSERT INTO jobs VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9) ON CONFLICT (id) DO UPDATE"
        " SET queue = ?2, state = ?3, user = ?4, words = ?5, finished = ?6, kept = ?7, job = ?8,"
        " reserved = ?9",
        (
            job.id,
            job.queue,
            job.state,
            job.user,
            _folded(" ".join(words)),
            job.finished,
            job.kept,
            _json(job),
            job.reserved and not job.state.ended and (job.state is not State.HELD or bool(job.delivery)),
        ),
    )


def put_report(job_id: int, report: Report) -> Statement:
    return "REPLACE INTO reports VALUES (?, ?)", (job_id, _json(report))


def put_receipt(job_id: int, receipt: Receipt | None) -> Statement:
    if receipt is None:
        return "DELETE FROM receipts WHERE job = ?", (job_id,)
    return "REPLACE INTO receipts VALUES (?, ?)", (job_id, _json(receipt))


def put_paused(queue: str, paused: bool) -> Statement:
    return "INSERT INTO queues VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET paused = ?2", (queue, paused)


def put_pin(job_id: int, encryption: str, salt: bytes, digest: bytes) -> Statement:
    return "INSERT INTO pins VALUES (?, ?, ?, ?, 0, 0)", (job_id, encryption, salt, digest)


def put_misses(job_id: int, misses: int, missed: float) -> Statement:
    return "UPDATE pins SET misses = ?, missed = ? WHERE job = ?", (misses, missed, job_id)


def forget_pin(job_id: int) -> Statement:
    return "DELETE FROM pins WHERE job = ?", (job_id,)


def add_usage(job: Job) -> Statement:
    color = job.color_impressions
    kinds = (0, 0) if color is None else (color, job.impressions - color)
    return (
        "INSERT INTO usage VALUES (?1, ?2, ?3, ?8, 1, ?4, ?5, ?6, ?7)"
        " ON CONFLICT (day, user, queue, account) DO UPDATE SET jobs = jobs + 1,"
        " impressions = impressions + ?4, sheets = sheets + ?5,"
        " color = color + ?6, monochrome = monochrome + ?7",
        (date.today().isoformat(), job.user, job.queue, job.impressions, job.sheets, *kinds, job.account),
    )


def add_stopped(job: Job, parts: int, of: int) -> Statement:
    """Count against the quota the share of a stopped job that its printer has got."""
    return _stopped(
        job, *(-(-count * parts // of) for count in (job.impressions, job.color_impressions or 0))
    )


def add_cut_off(job: Job, sides: int) -> Statement:
    """Count against the quota the first sides of a job. As many as possible are taken to be in colour."""
    return _stopped(job, sides, min(sides, job.color_impressions or 0))


def _stopped(job: Job, *sides: int) -> Statement:
    return "INSERT INTO stopped VALUES (?, ?, ?, ?, ?)", (
        date.today().isoformat(),
        job.user,
        job.queue,
        *sides,
    )


def forget_history(before: float) -> Statement:
    return "DELETE FROM jobs WHERE kept = 0 AND finished < ? AND id NOT IN (SELECT job FROM receipts)", (
        before,
    )


class Store(Database):
    """The queries on the job store. To change it, pass this module's statements to `write`."""

    async def _jobs(self, condition: str, *parameters: Any) -> list[Job]:
        return [
            _job(row[0]) for row in await self.read(f"SELECT job FROM jobs WHERE {condition}", *parameters)
        ]

    async def job(self, job_id: int) -> Job | None:
        found = await self._jobs("id = ?", job_id) if 0 < job_id <= LARGEST_ID else []
        return found[0] if found else None

    async def active(self) -> list[Job]:
        return await self._jobs("kept = 1 AND finished IS NULL")

    async def oldest_kept(self, before: float, limit: int) -> list[Job]:
        return await self._jobs("kept = 1 AND finished < ? ORDER BY finished LIMIT ?", before, limit)

    async def kept_files(self) -> set[str]:
        documents = "jobs, json_each(job, '$.documents')"
        rows = await self.read(f"SELECT json_extract(value, '$.file') FROM {documents} WHERE kept = 1")
        return {file for (file,) in rows}

    async def last_id(self) -> int:
        rows = await self.read("SELECT seq FROM sqlite_sequence WHERE name = 'jobs'")
        return int(rows[0][0]) if rows else 0

    async def search(
        self,
        queue: str | None,
        states: Collection[State],
        user: str | None,
        text: str,
        limit: int,
        offset: int,
        processing: Collection[int],
        by_end: bool,
    ) -> tuple[list[Job], int]:
        tests: list[tuple[str, list[Any]]] = [("1", [])]
        for column, value in (("queue", queue), ("user", user)):
            if value is not None:
                tests.append((f"{column} = ?", [value.encode(errors="replace").decode()]))
        if states:
            now = f"iif(id IN ({_marks(processing)}), 'processing', replace(state, 'processing', 'pending'))"
            state = now if {State.PENDING, State.PROCESSING} & {*states} else "state"
            tests.append((f"{state} IN ({_marks(states)})", [*(processing if state == now else ()), *states]))
        tests += [("instr(words, ?)", [word]) for word in _folded(text).split()[:20]]
        condition = " AND ".join(test for test, _ in tests)
        parameters = [value for _, values in tests for value in values]
        bounds = (max(0, min(bound, LARGEST_ID)) for bound in (limit, offset))
        order = "finished DESC, id DESC" if by_end else "id DESC"
        jobs = await self._jobs(f"{condition} ORDER BY {order} LIMIT ? OFFSET ?", *parameters, *bounds)
        [(total,)] = await self.read(f"SELECT count(*) FROM jobs WHERE {condition}", *parameters)
        return jobs, total

    async def report(self, job_id: int) -> Report | None:
        rows = await self.read("SELECT report FROM reports WHERE job = ?", job_id)
        return msgspec.json.decode(rows[0][0], type=Report) if rows else None

    async def receipts(self) -> dict[int, Receipt]:
        rows = await self.read("SELECT job, receipt FROM receipts")
        return {job_id: msgspec.json.decode(receipt, type=Receipt) for job_id, receipt in rows}

    async def pin(self, job_id: int) -> tuple[str, bytes, bytes, int, float]:
        """Return a PIN's encryption, salt and digest, its wrong guesses, and the time of the last one."""
        rows = await self.read(
            "SELECT encryption, salt, digest, misses, missed FROM pins WHERE job = ?", job_id
        )
        if not rows:
            raise NotFoundError(f"the document of job {job_id} is no longer kept; send it again")
        return tuple(rows[0])

    async def drawn(self, user: str, queues: Collection[str], since: date, but: int) -> tuple[int, int]:
        """Sum all sides and the colour sides that count against a user's quota, without the job `but`.

        It is one query, so a job that ends meanwhile is counted exactly once.
        """
        query = """
            SELECT total(impressions), total(color) FROM (
                SELECT queue, impressions, color FROM usage WHERE user = ?1 COLLATE NOCASE AND day >= ?2
                UNION ALL SELECT queue, impressions, color FROM stopped WHERE user = ?1 AND day >= ?2
                UNION ALL
                SELECT queue, json_extract(job, '$.impressions'), json_extract(job, '$.color_impressions')
                    FROM jobs WHERE reserved AND user = ?1 COLLATE NOCASE AND id != ?3
            ) WHERE queue IN (SELECT value FROM json_each(?4))
        """
        [(impressions, color)] = await self.read(query, user, since.isoformat(), but, _json(list(queues)))
        return int(impressions), int(color)

    async def paused(self) -> set[str]:
        return {name for (name,) in await self.read("SELECT name FROM queues WHERE paused")}

    async def usage(self, since: date, until: date) -> list[Usage]:
        query = (
            "SELECT user, queue, sum(jobs), sum(impressions), sum(sheets), sum(color), sum(monochrome),"
            " account FROM usage WHERE day BETWEEN ? AND ?"
            " GROUP BY user, queue, account ORDER BY user, queue, account"
        )
        return [Usage(*row) for row in await self.read(query, since.isoformat(), until.isoformat())]
