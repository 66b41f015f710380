"""Divide a job that is stapled or otherwise finished into documents, since a finisher treats each as one."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from spooler.model.report import Report
from spooler.ticket.options import JobOptions
from spooler.ticket.settling import Ticket, ticket_for


class Part(NamedTuple):
    """A document for the printer, and how many times it is sent."""

    ticket: Ticket
    times: int = 1


def parts_of(options: JobOptions, ticket: Ticket) -> list[Part]:
    """List the parts of a job in the order of sending. `ticket` is what `options` were settled to.

    Each banner stands alone, as does each copy that the printer cannot make.
    """
    if not ticket.finished:
        return [Part(ticket)]
    settle = partial(ticket_for, profile=ticket.printer)
    start, end = options.job_sheets or (None, None)
    body = replace(options, collate=True, job_sheets=options.job_sheets and (None, None))
    sets = settle(body) if start or end else ticket
    alone = replace(body, copies=1, finishings=(), banner_only=True)
    parts = [
        *([Part(settle(replace(alone, job_sheets=(start, None))))] if start else []),
        Part(settle(replace(body, copies=1)), sets.copies) if sets.copies > 1 else Part(sets),
        *([Part(settle(replace(alone, job_sheets=(None, end))))] if end else []),
    ]
    return parts[::-1] if ticket.profile.face_up else parts  # what prints last lies on top


def add_report(total: Report, report: Report, *, describes: bool) -> None:
    """Count one more document. Only its first copy `describes` its pages and fonts."""
    total.impressions += report.impressions
    if report.color_impressions is not None:
        total.color_impressions = (total.color_impressions or 0) + report.color_impressions
    total.sheets += report.sheets
    total.size += report.size
    total.faults += report.faults * describes
    if describes:
        total.pages += report.pages
        total.substitutions += [one for one in report.substitutions if one not in total.substitutions]
        total.missing_glyphs |= report.missing_glyphs
        for warning in report.warnings:
            total.warn(warning)
