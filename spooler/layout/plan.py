"""Plan a whole job: from the sizes of a document's pages to every side of every sheet."""

from collections.abc import Sequence
from dataclasses import replace

from spooler.base.geometry import IDENTITY
from spooler.errors import EmptyDocumentError
from spooler.layout.order import Run, Sheet, groups, paired, reversed_sheets
from spooler.layout.overrides import overridden
from spooler.layout.paper import papers
from spooler.layout.placing import lay_out
from spooler.layout.poster import tiles
from spooler.layout.sides import Placement, Side
from spooler.model.media import Media, Size
from spooler.ticket.settling import Ticket


def plan(sizes: Sequence[Size], ticket: Ticket) -> Run:
    """Lay out every side of the job. The start and end banners are numbered after the document's pages."""
    options = ticket.options
    # In duplex by hand, a missing back would move every later one onto the wrong sheet.
    is_followed = options.copies > 1 and (options.collate or ticket.reverse)
    blank_backs = is_followed and not ticket.duplex and not options.poster
    selected = groups(len(sizes), options, blank_backs=blank_backs)
    firsts = [next((sizes[page] for page in group if page is not None), None) for group in selected]
    lead = next(filter(None, firsts), None)
    if lead is None:
        pages = "1 page" if len(sizes) == 1 else f"{len(sizes):,} pages"
        raise EmptyDocumentError(f"page-ranges and page-set select no page: the document has {pages}")
    media = papers([size or lead for size in firsts], ticket)
    banner_media = ticket.paper_changes.applied(media[0], ticket.paper_changes.banner)
    media = overridden(media, selected, len(sizes), ticket)
    sides: list[Side] = []
    for group, paper in zip(selected, media, strict=True):
        if options.poster and group[0] is not None:
            sides += tiles(group[0], sizes[group[0]], paper, ticket)
        elif sides and len(group) == 1 and (like := _like(sides[-1], group[0], paper, sizes)):
            sides.append(like)
        else:
            sides.append(lay_out(group, sizes, lead, paper, ticket))

    start, end = options.job_sheets or (None, None)
    if ticket.duplex:
        even = ticket.reverse or options.copies > 1 or ticket.profile.even_duplex or bool(start or end)
        sheets = paired(sides, even=even)
    else:
        sheets = [(side,) for side in sides]
    before = _banner(len(sizes), banner_media, ticket) if start else ()
    after = _banner(len(sizes) + 1, banner_media, ticket) if end else ()
    if options.banner_only:
        sheets = []
    if ticket.reverse:
        sheets = reversed_sheets(sheets)
    if ticket.profile.face_up:
        # What prints last lies on top.
        before, after = reversed_sheets([before, after])
    return Run(sheets, ticket.copies, options.collate, before, after)


def _like(before: Side, page: int | None, paper: Media, sizes: Sequence[Size]) -> Side | None:
    """Place a single page as the one before it lies, if it has the same size and paper."""
    if page is None or before.media is not paper or len(before.placements) != 1:
        return None
    (last,) = before.placements
    if sizes[last.page] != sizes[page]:
        return None
    return Side(paper, (Placement(page, last.matrix, last.clip),), before.borders)


def _banner(page: int, media: Media, ticket: Ticket) -> Sheet:
    front = Side(media, (Placement(page, IDENTITY),))
    return (front, replace(front, placements=(), back=True)) if ticket.duplex else (front,)
