"""Hold each user to their quota. A job's sides are reserved once they are counted, before any is sent."""

import asyncio
import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

from spooler.config.model import Config
from spooler.errors import LimitError
from spooler.model.languages import LANGUAGES, POSTSCRIPT
from spooler.queue.job import Job
from spooler.queue.job_table import JobTable

_UNCOUNTABLE = (POSTSCRIPT, *LANGUAGES.values())


@dataclass(frozen=True)
class Share:
    """One figure of a user's quota."""

    limit: float  # infinite if there is none
    used: int  # with what is reserved for jobs that are printing

    @property
    def left(self) -> float:
        return max(0, self.limit - self.used)


@dataclass(frozen=True)
class Balance:
    """What one user may still print on a queue."""

    period: str
    renews: date
    impressions: Share
    color_impressions: Share


class Quotas:
    """Works out balances from the store, and lets one job at a time draw on them."""

    def __init__(self, config: Config, job_table: JobTable) -> None:
        self.config, self._job_table = config, job_table
        self._drawing = asyncio.Lock()

    async def balance(self, queue: str, user: str, groups: Collection[str], but: int = 0) -> Balance | None:
        """Return a user's balance, or None if nothing limits them. The job `but` is not counted."""
        queues = self.config.queues
        quota = queues[queue].quota if queue in queues else None
        if quota is None or min(limits := quota.limits(user, groups)) == math.inf:
            return None
        pooled = [name for name, each in queues.items() if each.quota and each.quota.pool == quota.pool]
        start, renews = quota.span(date.today())
        used = await self._job_table.store.drawn(user, pooled if quota.pool else [queue], start, but)
        return Balance(quota.period, renews, *map(Share, limits, used))

    async def reserve(self, job_id: int) -> None:
        """Set a counted job's sides aside from its user's quota. Raise LimitError if they do not fit."""
        job = self._job_table.active[job_id]
        queue = self.config.queues.get(job.queue)
        if job.delivery or not (queue and queue.quota):  # a job that has begun to print is never cut off
            return
        async with self._drawing:
            if balance := await self.balance(job.queue, job.user, job.groups, but=job.id):
                _require_fit(job, balance)
                if not job.reserved:
                    await self._job_table.update(job_id, reserved=True)


def _require_fit(job: Job, balance: Balance) -> None:
    if any(document.format in _UNCOUNTABLE for document in job.documents):
        error = LimitError(
            "a quota applies here, and the sides of a file in a printer's language cannot be counted"
        )
        error.advice = "Send a PDF, or ask the administrator for an unlimited quota."
        raise error
    for needed, share, kind, remedy in (
        (job.impressions, balance.impressions, "", "Print fewer pages, or several on a side"),
        (job.color_impressions or 0, balance.color_impressions, " in colour", "Print it in monochrome"),
    ):
        if needed > share.left:
            sides = f"{needed:,} {'side' if needed == 1 else 'sides'}{kind}"
            left = f"{share.left:,.0f} of {share.limit:,.0f} left"
            error = LimitError(f"the job needs {sides}, and the quota for this {balance.period} has {left}")
            error.advice = f"{remedy}, or retry it from {balance.renews}, when the quota starts anew."
            raise error
