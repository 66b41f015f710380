"""A queue's attributes as a printer: its capabilities, and its state now (RFC 8011, 5.4)."""

import time
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import quote

from spooler.base.files import one_line
from spooler.intake.description import QueueDescription
from spooler.intake.ipp import capabilities, icon, levels
from spooler.intake.ipp.call import Call
from spooler.intake.ipp.jobs import date_time, up_time
from spooler.ipp.codes import GroupTag, PrinterState, Tag
from spooler.ipp.message import Attribute, Group, attribute
from spooler.queue.job_table import Change
from spooler.queue.service import Service

STATES = {"idle": PrinterState.IDLE, "processing": PrinterState.PROCESSING, "stopped": PrinterState.STOPPED}
ONLY_BY_NAME = "media-col-database"  # PWG 5100.7: too large for `all`


@dataclass(frozen=True)
class _Capabilities:
    """The attributes that were built from one description of a queue, and when they were built."""

    queue: QueueDescription
    template: list[Attribute]
    description: list[Attribute]
    since: float = field(default_factory=time.time)


class Printers:
    """Builds the answer to Get-Printer-Attributes, and remembers when each queue's state last changed."""

    def __init__(self, service: Service, operations: Iterable[int]) -> None:
        self._service, self._operations = service, list(operations)
        self._capabilities: dict[str, _Capabilities] = {}
        self._states: dict[str, tuple[object, float]] = {}  # each queue's state, and when it began

    def notice(self, change: Change) -> None:
        if not change.job and change.queue in self._service.config.queues:
            self._state_since(change.queue)

    def _state_since(self, queue: str) -> float:
        status = self._service.queue(queue)
        state = status.state, status.reasons
        if queue not in self._states or self._states[queue][0] != state:
            self._states[queue] = state, time.time()
        return self._states[queue][1]

    def group(
        self, call: Call, queue: QueueDescription, accepting: bool, requested: Collection[str]
    ) -> Group:
        kept, limits = self._capabilities.get(queue.name), self._service.config.limits
        if not kept or kept.queue is not queue:
            template, fixed = (
                capabilities.job_template(queue, limits),
                capabilities.description(queue, limits),
            )
            kept = self._capabilities[queue.name] = _Capabilities(queue, list(template), list(fixed))
        now = self._now(call, kept, accepting)
        description = [*kept.description, *now, *levels.attributes(self._service.supplies(queue.name))]
        group = Group(GroupTag.PRINTER)
        for kind, attributes in (("printer-description", description), ("job-template", kept.template)):
            whole = "all" in requested or kind in requested
            group.attributes += [
                one for one in attributes if one.name in requested or (whole and one.name != ONLY_BY_NAME)
            ]
        return group

    def _now(self, call: Call, kept: _Capabilities, accepting: bool) -> Iterator[Attribute]:
        name, tls = kept.queue.name, self._service.config.tls
        status, changed, now = self._service.queue(name), self._state_since(name), time.time()
        # The scheme that the client used is listed first.
        both = tls and not (tls.required and call.secure)
        ways = [call.secure, not call.secure] if both else [call.secure]
        page = call.web_uri(f"/printers/{quote(name, safe='')}")
        authentication = "basic" if status.config.sign_in else "requesting-user-name"
        if status.config.sign_in:  # CUPS's own attribute, by which its print dialogs know to ask
            yield attribute("auth-info-required", Tag.KEYWORD, "username", "password")
        table: dict[str, tuple[Any, ...]] = {
            "operations-supported": (Tag.ENUM, *self._operations),
            "printer-config-change-date-time": (Tag.DATE_TIME, date_time(kept.since)),
            "printer-config-change-time": (Tag.INTEGER, up_time(kept.since)),
            "printer-current-time": (Tag.DATE_TIME, date_time(now)),
            "printer-icons": (Tag.URI, *(call.web_uri(f"/ipp/icon-{size}.png") for size in icon.SIZES)),
            "printer-is-accepting-jobs": (Tag.BOOLEAN, accepting),
            "printer-more-info": (Tag.URI, page),
            "printer-state": (Tag.ENUM, STATES[status.state]),
            "printer-state-change-date-time": (Tag.DATE_TIME, date_time(changed)),
            "printer-state-change-time": (Tag.INTEGER, up_time(changed)),
            "printer-state-message": (Tag.TEXT, one_line(status.message, 1023)),
            "printer-state-reasons": (Tag.KEYWORD, *(status.reasons or ["none"])),
            "printer-supply-info-uri": (Tag.URI, page),
            "printer-up-time": (Tag.INTEGER, up_time(now)),
            "printer-uri-supported": (Tag.URI, *(call.printer_uri(name, secure) for secure in ways)),
            "queued-job-count": (Tag.INTEGER, status.waiting + status.held),
            "uri-authentication-supported": (Tag.KEYWORD, *(authentication for _ in ways)),
            "uri-security-supported": (Tag.KEYWORD, *("tls" if secure else "none" for secure in ways)),
        }
        yield from (attribute(name, *typed) for name, typed in table.items())
