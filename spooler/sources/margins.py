"""Find the area of the page that text or a picture may fill, under the job's orientation and margins."""

from spooler.base.geometry import Box, Matrix
from spooler.ticket.options import JobOptions
from spooler.ticket.options.job_options import refusal


def turned(paper: tuple[float, float], printable: Box, degrees: int | None) -> tuple[Box, Box]:
    """Return the page and its printable part as the reader holds them. Layout turns them back."""
    width, height = paper
    turns = {
        90: Matrix(0, -1, 1, 0, 0, width),
        180: Matrix(-1, 0, 0, -1, width, height),
        270: Matrix(0, 1, -1, 0, height, 0),
    }
    turn = turns.get(degrees or 0, Matrix())
    return Box(0, 0, width, height).under(turn), printable.under(turn)


def within_margins(page: Box, usual: Box, options: JobOptions) -> Box:
    """Return the area `usual`, with each margin that the job sets in place of its own."""
    left, bottom, right, top = options.page_left, options.page_bottom, options.page_right, options.page_top
    area = Box(
        usual.left if left is None else left,
        usual.bottom if bottom is None else bottom,
        usual.right if right is None else page.right - right,
        usual.top if top is None else page.top - top,
    )
    if area.empty:
        asked = ",".join(f"{margin or 0:g}" for margin in (left, bottom, right, top))
        raise refusal("page-left, -bottom, -right and -top", asked, "margins that leave room on the paper")
    return area
