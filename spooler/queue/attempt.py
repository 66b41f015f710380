"""One part of a job on its way to the printer, with each step noted in the store."""

import uuid
from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from spooler.printers.device import PrinterStatus
from spooler.queue.job import Delivery, Job, State
from spooler.queue.ledger import Ledger, insisting

MOST_WARNINGS = 20


class JobAttempt:
    """The `Attempt` that devices are given."""

    def __init__(
        self, job: Job, delivery: Delivery, ledger: Ledger, show: Callable[[PrinterStatus], None]
    ) -> None:
        self.job_id, self.title, self.user = job.id, job.name, job.user
        self.part, self.facts = delivery.done, dict(delivery.facts)
        # A retry, a move and a resend each change one of these numbers.
        self.token = uuid.uuid5(uuid.UUID(job.uuid), f"{job.position} {job.interruptions} {self.part}").hex
        self._delivery, self._ledger, self._show = delivery, ledger, show

    async def note(self, **facts: Any) -> None:
        first = not self.facts
        self.facts.update(facts)
        delivery = replace(self._delivery, facts=dict(self.facts))
        await insisting(lambda: self._ledger.update(self.job_id, delivery=delivery))
        if first:
            self._ledger.touch(self.job_id, state=State.PROCESSING, stage="sending", message="")
        if facts.get("sent") or facts.get("released"):
            self._ledger.touch(self.job_id, "sent", state=State.PROCESSING, stage="printing")
            self.show(PrinterStatus())

    def show(self, status: PrinterStatus) -> None:
        self._show(status)
        self._ledger.touch(self.job_id, state=State.PROCESSING, message=status.message)

    def warn(self, message: str) -> None:
        warnings = self._ledger.active[self.job_id].warnings
        if message not in warnings and len(warnings) < MOST_WARNINGS:
            self._ledger.touch(self.job_id, warnings=(*warnings, message))
