"""Give sides the paper, tray and type that the job asks for their pages."""

from collections.abc import Sequence

from spooler.layout.order import Group
from spooler.model.media import Media
from spooler.ticket.settling import Ticket


def overridden(media: Sequence[Media], selected: Sequence[Group], count: int, ticket: Ticket) -> list[Media]:
    """Return the paper of each side in a document of `count` pages, given its usual paper in `media`.

    An override for one page holds for its whole side, and in a booklet for its whole sheet.
    """
    changes, options = ticket.paper_changes, ticket.options
    if not (changes.by_page or changes.first_page):
        return list(media)
    step = 2 if ticket.duplex and options.booklet != "false" else 1
    found = []
    for at, paper in enumerate(media):
        start = at - at % step
        pages = [page for group in selected[start : start + step] for page in group if page is not None]
        chosen = (each for each in changes.by_page if any(each.covers(page + 1, count) for page in pages))
        found.append(changes.applied(paper, *chosen))
    if changes.first_page and options.page_set != "even":
        first = changes.applied(found[0], changes.first_page)
        # As in CUPS, the second page still prints on the back of the first, unless that is another size.
        has_back = ticket.duplex and found[1:2] == found[:1] and (step > 1 or first.size == found[0].size)
        found[: 1 + has_back] = [first] * (1 + has_back)
    return found
