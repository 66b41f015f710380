"""Turn, scale and position pages on one side of a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.layout.order import Group, cells_per_side
from spooler.layout.rolls import is_strip, takes_rolls
from spooler.layout.sides import Border, Placement, Side
from spooler.model.media import TOLERANCE, Media, Size, distance
from spooler.ticket.options import JobOptions
from spooler.ticket.options.job_options import GRIDS, refusal
from spooler.ticket.settling import Ticket

TURNS = {0: Matrix(), 90: Matrix(0, 1, -1, 0), 180: Matrix(-1, 0, 0, -1), 270: Matrix(0, -1, 1, 0)}
# The width of each line of a border, and how far inside the page's edge it runs.
_BORDERS = {
    "none": (),
    "single": ((0.24, 2.25),),
    "single-thick": ((0.75, 2.25),),
    "double": ((0.24, 2.25), (0.24, 4.25)),
    "double-thick": ((0.75, 2.25), (0.75, 4.75)),
}
_UNNOTICED_CROP = 1.02
_WORTH_TURNING = 1.01
_ROLL_OVERHANG = 1.15  # a receipt is often laid out for the whole roll, of which the head covers less
_INK_SLACK = 1  # points by which the box found around ink may be too large
_USUAL_MARGIN = 12  # where none is known: a border along the paper's very edge would not print


def lay_out(group: Group, sizes: Sequence[Size], lead: Size, media: Media, ticket: Ticket) -> Side:
    """Place a group of pages on one side. `lead`, the size of the job's first page, decides the grid."""
    options = ticket.options
    area = job_area(media, options)
    if options.page_border != "none" and area == media.box and min(media.size) > 8 * _USUAL_MARGIN:
        area = area.grown(-_USUAL_MARGIN)
    if len(group) == 1:
        placements = [_alone(page, sizes[page], media, area, ticket) for page in group if page is not None]
    else:
        grid = _grid(lead, media, area, ticket)
        cells = zip(group, grid.cells, strict=True)
        placements = [grid.place(page, sizes[page], cell, ticket) for page, cell in cells if page is not None]
    if options.mirror:
        placements = [_mirrored(each, sizes[each.page], media, area) for each in placements]
    borders = []
    for each, (width, inset) in product(placements, _BORDERS[options.page_border]):
        edge = Box(0, 0, *sizes[each.page]).under(each.matrix) & area
        borders.append(Border(edge.grown(-inset), width))
    return Side(media, tuple(placements), tuple(border for border in borders if not border.box.empty))


def laid_over(size: Size, page: Size, landscape: int) -> Matrix:
    """Return the matrix that centres an overlay on a page, shrunk to fit and turned like printed stock."""
    box = Box(0, 0, *page)
    turn = -landscape % 360 if distance(size, page) > TOLERANCE >= distance(size[::-1], page) else 0
    return _centred(size, turn, 1 if _within(size, turn, box, TOLERANCE) else _fit(size, turn, box), box)


def turn_of(side: Side) -> int:
    """Return the degrees anticlockwise by which the first page of a side is turned."""
    if not side.placements:
        return 0
    _, _, up_x, up_y, _, _ = side.placements[0].matrix
    return (0 if up_y > 0 else 180) if abs(up_y) >= abs(up_x) else 90 if up_x < 0 else 270


def job_area(media: Media, options: JobOptions) -> Box:
    """Return the printable area, with any margins of the job. A booklet's fold stays in the middle."""
    asked = options.page_left, options.page_bottom, options.page_right, options.page_top
    if asked == (None,) * 4 and options.booklet != "true":
        return media.printable
    left, bottom, right, top = (
        own if its is None else its for own, its in zip(media.margins, asked, strict=True)
    )
    if options.booklet == "true":
        left = right = max(left, right)
        bottom = top = max(bottom, top)
    area = Box(left, bottom, media.width - right, media.height - top)
    if min(area.width, area.height) < 1:
        margins = ",".join(f"{margin:g}" for margin in (left, bottom, right, top))
        raise refusal("page-left, -bottom, -right and -top", margins, "margins that leave room on the paper")
    return area


def _alone(page: int, size: Size, media: Media, area: Box, ticket: Ticket) -> Placement:
    """Place a page that has the side to itself."""
    mode, turn = ticket.options.print_scaling, _turn_alone(size, media, ticket)
    position = ticket.options.position
    if position == "auto" and (is_strip(media) or ticket.options.page_length == "auto"):
        position = "top"
    if mode in ("auto", "auto-fit") and ticket.options.crop == "content":
        # Such a page has ink up to its edges, so none of it may lie in the margins.
        mode = "none" if _within(size, turn, area, _INK_SLACK) else "fit"
    elif mode in ("auto", "auto-fit") and _within(size, turn, media.box, TOLERANCE):
        mode = "none"
    # PWG 5100.13 has auto fill borderless paper. That must not cost a label its barcode.
    elif (
        mode == "auto"
        and area == media.box
        and _fill(size, turn, area) < _fit(size, turn, area) * _UNNOTICED_CROP
    ):
        mode = "fill"
    if mode == "none":
        # A page as large as the paper lies on it edge to edge, whatever the margins: forms depend on that.
        matrix = _centred(size, turn, 1, area if _within(size, turn, area, 0.01) else media.box)
    else:
        matrix = _centred(size, turn, (_fill if mode == "fill" else _fit)(size, turn, area), area)
    outer = media.box if mode == "none" else area
    return Placement(page, _moved(matrix, size, position, area, outer), area if mode == "fill" else None)


def _turn_alone(size: Size, media: Media, ticket: Ticket) -> int:
    """Choose the degrees anticlockwise by which a page turns when it has the side to itself."""
    options, box = ticket.options, media.box
    asked = options.orientation_requested or 0
    if asked in (90, 270):
        # Many clients turn the page themselves, and name the orientation all the same.
        has_papers_shape = _fit(size, 0, box) > _fit(size, 90, box) * _WORTH_TURNING
        return 0 if has_papers_shape and not _within(size, 90, box, TOLERANCE) else asked
    best = _best_turn(size, box, ticket.profile.landscape)
    if not best or not options.auto_rotate or options.page_length == "auto":
        return asked
    if is_strip(media) and size[0] <= media.width * _ROLL_OVERHANG:
        return asked
    is_whole = options.print_scaling not in ("fit", "fill") and _within(size, 0, box, TOLERANCE)
    return asked if is_whole and takes_rolls(ticket.profile) else asked + best


def _moved(matrix: Matrix, size: Size, position: str, area: Box, outer: Box) -> Matrix:
    """Move a centred page to the edges that `position` names: of `area`, or of `outer` if it overflows."""
    if position in ("auto", "center"):
        return matrix
    page, edges = Box(0, 0, *size).under(matrix), position.split("-")
    across = area if page.width <= area.width + 0.01 else outer
    along = area if page.height <= area.height + 0.01 else outer
    x = across.left - page.left if "left" in edges else across.right - page.right if "right" in edges else 0
    y = along.top - page.top if "top" in edges else along.bottom - page.bottom if "bottom" in edges else 0
    return matrix @ translation(x, y)


@dataclass(frozen=True)
class _Grid:
    """The cells into which number-up divides a side, each of which takes one page."""

    turn: int  # of the sheet's content as a whole
    cells: list[Box]  # in sheet space, in reading order

    def place(self, page: int, size: Size, cell: Box, ticket: Ticket) -> Placement:
        turn, options = self.turn, ticket.options
        if options.auto_rotate and _fit(size, turn + 90, cell) > _fit(size, turn, cell) * _WORTH_TURNING:
            turn += ticket.profile.landscape * (-1 if turn % 180 else 1)
        fills = options.print_scaling == "fill"
        matrix = _centred(size, turn, (_fill if fills else _fit)(size, turn, cell), cell)
        return Placement(page, _moved(matrix, size, options.position, cell, cell), cell if fills else None)


def _grid(lead: Size, media: Media, area: Box, ticket: Ticket) -> _Grid:
    """Choose the grid, and the way to hold the sheet, that show the first page largest."""
    options, landscape = ticket.options, ticket.profile.landscape
    many, few = GRIDS[cells_per_side(options)]
    asked = options.orientation_requested
    upright, sideways = (180 if asked in (180, 270) else 0), (asked if asked in (90, 270) else landscape)
    if options.booklet == "true":
        candidates = [(upright if media.width > media.height else sideways, many, few)]
    else:
        candidates = [(turn, *shape) for turn in (upright, sideways) for shape in ((many, few), (few, many))]

    def built(turn: int, columns: int, rows: int) -> _Grid:
        view = area.under(TURNS[-turn % 360])
        width, height = view.width / columns, view.height / rows
        corners = (
            (view.left + column * width, view.bottom + row * height)
            for column, row in _reading_order(options.number_up_layout, columns, rows)
        )
        return _Grid(turn, [Box(x, y, x + width, y + height).under(TURNS[turn]) for x, y in corners])

    return max(
        (built(*each) for each in candidates), key=lambda grid: round(_fit(lead, grid.turn, grid.cells[0]), 6)
    )


def _reading_order(layout: str, columns: int, rows: int) -> list[tuple[int, int]]:
    """List the cells as (column, row) in the order of number-up-layout.

    Columns count from the left and rows from the bottom. In `lrtb`, the first pair runs fastest.
    """
    across = range(columns)[:: 1 if "lr" in (layout[:2], layout[2:]) else -1]
    up = range(rows)[:: 1 if "bt" in (layout[:2], layout[2:]) else -1]
    if layout[0] in "lr":
        return [(column, row) for row in up for column in across]
    return [(column, row) for column in across for row in up]


def _mirrored(placement: Placement, size: Size, media: Media, area: Box) -> Placement:
    """Flip a placement left to right. What is in the printable area stays in it, even if margins differ."""
    inside = placement.clip or area.grown(0.01).covers(Box(0, 0, *size).under(placement.matrix))
    flip = Matrix(-1, 0, 0, 1, area.left + area.right if inside else media.width, 0)
    return Placement(placement.page, placement.matrix @ flip, placement.clip and placement.clip.under(flip))


def _turned(size: Size, turn: int) -> Size:
    return (size[1], size[0]) if turn % 180 else size


def _within(size: Size, turn: int, box: Box, slack: float) -> bool:
    width, height = _turned(size, turn)
    return width <= box.width + slack and height <= box.height + slack


def _fit(size: Size, turn: int, box: Box) -> float:
    width, height = _turned(size, turn)
    return min(box.width / width, box.height / height)


def _fill(size: Size, turn: int, box: Box) -> float:
    width, height = _turned(size, turn)
    return max(box.width / width, box.height / height)


def _best_turn(size: Size, box: Box, landscape: int) -> int:
    return landscape if _fit(size, 90, box) > _fit(size, 0, box) * _WORTH_TURNING else 0


@lru_cache(maxsize=16)
def _centred(size: Size, turn: int, scale: float, box: Box) -> Matrix:
    to_middle = translation((box.left + box.right) / 2, (box.bottom + box.top) / 2)
    return translation(-size[0] / 2, -size[1] / 2) @ TURNS[turn % 360] @ scaling(scale, scale) @ to_middle
