"""Open a tiling pattern of which only one cell shows. Some programs wrap a translucent gradient in one."""

from spooler.base.geometry import Box
from spooler.graphics.display_list import PAGE_STATE, Mark, clipped
from spooler.graphics.paints import paints_of
from spooler.graphics.placement import placed, windowed
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Form
from spooler.pdf import objects
from spooler.postscript import clips

_SLACK = 0.2  # points, by which the box around a mark is larger than the mark


def only_cell(mark: Mark, box: Box, resources: ResourceCache) -> list[Mark] | None:
    """Return the cell's marks, clipped to the mark, if its `box` lies in a coloured pattern's first cell."""
    if not clips.can_clip(mark) or clips.is_intricate(mark.state):
        return None
    (paint,) = paints_of(mark)
    if paint.pattern is None or objects.integer(objects.entry(paint.pattern.source, "PaintType")) != 1:
        return None
    source = paint.pattern.source
    cell = objects.box(objects.entry(source, "BBox"))
    matrix = objects.matrix(objects.entry(source, "Matrix")) @ paint.base
    across, up = (abs(objects.number(objects.entry(source, key))) for key in ("XStep", "YStep"))
    if cell is None or not matrix.determinant or across < cell.width or up < cell.height:
        return None
    if not cell.covers(box.grown(-_SLACK).under(matrix.inverse())):
        return None
    state = PAGE_STATE._replace(matrix=matrix, clip=clipped(mark.state, mark).clip)
    marks = list(placed(paint.pattern.cell(), windowed(state, cell), resources))
    return marks if all(map(_ends_here, marks)) else None


def _ends_here(mark: Mark) -> bool:
    """Tell whether a mark draws no further content, which might lead back to the same pattern."""
    is_tiled = any(paint.pattern and not paint.pattern.shading for paint in paints_of(mark))
    return not (is_tiled or isinstance(mark.shape, Form))
