"""Record in the store each step that one part of a job takes towards its printer."""

import uuid
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from spooler.printers.device import PrinterStatus
from spooler.queue.job import Delivery, Job, State
from spooler.queue.job_table import JobTable, until_stored

MOST_WARNINGS = 20


class JobAttempt:
    """The queue's implementation of `Attempt`, through which a device saves facts and shows its status."""

    def __init__(
        self, job: Job, delivery: Delivery, job_table: JobTable, show: Callable[[PrinterStatus], None]
    ) -> None:
        self.job_id, self.title, self.user = job.id, job.name, job.user
        self.part, self.facts = delivery.done, dict(delivery.facts)
        # A retry, a move and a resend each change one of these numbers.
        self.token = uuid.uuid5(uuid.UUID(job.uuid), f"{job.position} {job.interruptions} {self.part}").hex
        self._delivery, self._job_table, self._show = delivery, job_table, show

    async def note(self, **facts: Any) -> None:
        first = not self.facts
        self.facts.update(facts)
        delivery = replace(self._delivery, facts=dict(self.facts))
        await until_stored(lambda: self._job_table.update(self.job_id, delivery=delivery))
        if first:
            self._job_table.touch(self.job_id, state=State.PROCESSING, stage="sending", message="")
        if facts.get("sent") or facts.get("released"):
            self._job_table.touch(self.job_id, "sent", state=State.PROCESSING, stage="printing")
            self.show(PrinterStatus())

    def show(self, status: PrinterStatus) -> None:
        self._show(status)
        self._job_table.touch(self.job_id, state=State.PROCESSING, message=status.message)

    def warn(self, message: str) -> None:
        warnings = self._job_table.active[self.job_id].warnings
        if message not in warnings and len(warnings) < MOST_WARNINGS:
            self._job_table.touch(self.job_id, warnings=(*warnings, message))
