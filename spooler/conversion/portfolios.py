"""Print the PDFs inside a portfolio as the documents of one job."""

import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from spooler.errors import EmptyDocumentError, SpoolerError, UnsupportedFormatError
from spooler.layout.order import Run, Sheet
from spooler.layout.sides import Side
from spooler.model.report import Report
from spooler.pdf.document import Document
from spooler.pdf.page import Page
from spooler.sources.portfolio import members
from spooler.ticket.settling import Ticket

_is_inside = ContextVar("is_inside", default=False)  # true while a member is being opened


class Placed(Protocol):
    """A document whose pages have been placed on sheets."""

    @property
    def sides(self) -> Run: ...

    @property
    def page(self) -> Callable[[int], Page]: ...


@contextmanager
def placed_members(
    portfolio: Document,
    place: Callable[[Path], AbstractContextManager[Placed]],
    ticket: Ticket,
    report: Report,
) -> Iterator[tuple[Run, Callable[[int], Page]]]:
    """Have `place` lay out each document by itself, so that it starts on a new sheet, and join them."""
    if _is_inside.get():  # nesting would let a small file stand for countless pages
        raise UnsupportedFormatError("it is a portfolio too. Save it and print it by itself")
    counted = report.impressions, report.sheets
    with ExitStack() as files:
        folder = Path(files.enter_context(tempfile.TemporaryDirectory(prefix="spooler-")))
        documents, empty, pages = [], None, 0
        for number, (name, data) in enumerate(members(portfolio, report, ticket.options.damaged)):
            path = folder / f"{number}.pdf"
            path.write_bytes(data)
            token = _is_inside.set(True)
            try:
                documents.append(files.enter_context(place(path)))
            except EmptyDocumentError as error:
                report.warn(f"The portfolio's document {name} was not printed: {error}.")
                empty = error
                continue
            except SpoolerError as error:
                error.args = (f"the portfolio's document {name}: {error}",)
                raise
            finally:
                _is_inside.reset(token)
            pages += sum(len(side.placements) for sheet in documents[-1].sides.sheets for side in sheet)
            portfolio.origin.limits.enforce("pages", pages, "the portfolio's length")
        if empty and not documents:
            raise empty
        report.impressions, report.sheets = counted  # the caller counts the joined sheets
        yield _joined(documents, ticket)


def _joined(documents: list[Placed], ticket: Ticket) -> tuple[Run, Callable[[int], Page]]:
    """Number the pages through. The banners of the first document go around them all."""
    starts, bodies, count = [], [], 0
    for document in documents:
        starts.append(count)
        bodies.append([_renumbered(sheet, count) for sheet in document.sides.sheets])
        used = (each.page for side, _ in document.sides.counted() for each in side.placements)
        count += max(used, default=-1) + 1
    sheets = [sheet for body in (reversed(bodies) if ticket.reverse else bodies) for sheet in body]
    if ticket.duplex:  # a document that ends on a front gets a blank back
        sheets[:-1] = [(*sheet, Side(sheet[0].media, back=True))[:2] for sheet in sheets[:-1]]

    def page(index: int) -> Page:
        at = bisect_right(starts, index) - 1
        return documents[at].page(index - starts[at])

    return replace(documents[0].sides, sheets=sheets), page


def _renumbered(sheet: Sheet, start: int) -> Sheet:
    return tuple(
        replace(side, placements=tuple(replace(each, page=each.page + start) for each in side.placements))
        for side in sheet
    )
