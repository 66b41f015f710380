"""Spread a page over several sheets, which overlap and have marks for cutting."""

from itertools import product

from spooler.base.geometry import Box, scaling, translation
from spooler.layout.placing import TURNS, job_area
from spooler.layout.sides import Border, Placement, Side
from spooler.model.media import Media, Size
from spooler.ticket.options.job_options import refusal
from spooler.ticket.settling import Ticket

_LEAST_MARGIN = 12  # points; a printer of which nothing is known may not reach nearer to the edge
_MARK_LENGTH = 9
_MARK_GAP = 2  # between a mark and the picture
_MARK_WIDTH = 0.5


def tiles(page: int, size: Size, media: Media, ticket: Ticket) -> list[Side]:
    """Return the sides of one page's poster, row by row from the top left."""
    options = ticket.options
    assert options.poster
    (columns, rows), overlap = options.poster, options.poster_overlap
    area = job_area(media, options)
    if options.poster_marks:
        area = (area & media.box.grown(-_LEAST_MARGIN)).grown(-_MARK_LENGTH)
    if 2 * overlap >= min(area.width, area.height):
        raise refusal("poster-overlap", f"{overlap:.0f}pt", "less than half of the paper's printable width")

    def extent(turn: int) -> Size:
        view = area.under(TURNS[-turn % 360])
        return columns * (view.width - overlap) + overlap, rows * (view.height - overlap) + overlap

    def scale(turn: int) -> float:
        return min(whole / side for whole, side in zip(extent(turn), size, strict=True))

    free = (0, ticket.profile.landscape) if options.auto_rotate else (0,)
    turn = options.orientation_requested or max(free, key=scale)
    view, (width, height) = area.under(TURNS[-turn % 360]), extent(turn)
    enlarged = (
        translation(-size[0] / 2, -size[1] / 2)
        @ scaling(-scale(turn) if options.mirror else scale(turn), scale(turn))
        @ translation(view.left + width / 2, view.top - height / 2)
    )
    sides = []
    for row, column in product(range(rows), range(columns)):
        shift = translation(-column * (view.width - overlap), row * (view.height - overlap))
        # Neighbours are cut along the same line of the picture, in the middle of what they share.
        cut = Box(
            view.left + overlap / 2 * (column > 0),
            view.bottom + overlap / 2 * (row < rows - 1),
            view.right - overlap / 2 * (column < columns - 1),
            view.top - overlap / 2 * (row > 0),
        )
        marks = _marks(cut.under(TURNS[turn]), area) if options.poster_marks else ()
        sides.append(Side(media, (Placement(page, enlarged @ shift @ TURNS[turn], area),), marks))
    return sides


def _marks(cut: Box, area: Box) -> tuple[Border, ...]:
    """Return short lines around `area` that continue the four edges of `cut`."""
    near, far = area.grown(_MARK_GAP), area.grown(_MARK_LENGTH - _MARK_WIDTH)
    lines = [
        *(
            Box(x, y0, x, y1)
            for x in (cut.left, cut.right)
            for y0, y1 in ((far.bottom, near.bottom), (near.top, far.top))
        ),
        *(
            Box(x0, y, x1, y)
            for y in (cut.bottom, cut.top)
            for x0, x1 in ((far.left, near.left), (near.right, far.right))
        ),
    ]
    return tuple(Border(line, _MARK_WIDTH) for line in lines)
