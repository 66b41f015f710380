"""See through soft masks that are no more than a clip or a constant alpha."""

import itertools

from spooler.base.geometry import Box
from spooler.graphics.display_list import (
    FILL,
    OPAQUE,
    PAGE_STATE,
    Clip,
    Mark,
    Path,
    SoftMask,
    State,
    clipped,
    uses_stroke,
)
from spooler.graphics.extents import NOWHERE, Extents
from spooler.graphics.paints import flat_color
from spooler.graphics.placement import marks_inside
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Form, ImageObject
from spooler.pdf import objects
from spooler.pdf.content import Content
from spooler.postscript.flatten.groups import with_alpha
from spooler.postscript.images.pictures import Picture
from spooler.postscript.translations import Translations


def simplified(mark: Mark, box: Box, extents: Extents, translations: Translations) -> tuple[Mark, Box]:
    """Take the soft mask off a mark if it is one flat shape. Also gives the box that the mask leaves."""
    shape, mask = mark.shape, mark.state.effects.soft_mask
    picture = translations.drawing(shape) if isinstance(shape, ImageObject) else None
    if (
        isinstance(picture, Picture)
        and picture.image
        and picture.image.mask
        and not picture.image.mask.stencil
    ):
        return with_alpha(mark, 1, soft_mask=None), box  # an image's own takes its place (11.6.4.3)
    if mask is None or not _hides_the_rest(mask):
        return mark, box
    content, shapes = _first_marks(mask, translations.resources)
    if content is None or not shapes:
        return mark, NOWHERE
    if len(shapes) > 1:
        return mark, box if content.bbox is None else box & content.bbox.under(content.matrix @ mask.matrix)
    box &= extents.of(shapes[0])
    alpha = _level(shapes[0], mask)
    if alpha is None or (isinstance(shape, Form) and "/Group" not in shape.source):
        return mark, box
    state = inside(mark.state, clipped(shapes[0].state, shapes[0]).clip)
    return with_alpha(mark._replace(state=state), alpha, soft_mask=None), box


def only_mark(mask: SoftMask, resources: ResourceCache) -> Mark | None:
    """Return the opaque mark whose luminosity is the whole of this mask, if there is one."""
    marks = _first_marks(mask, resources)[1] if _hides_the_rest(mask) and not _by_alpha(mask) else []
    return marks[0] if len(marks) == 1 and marks[0].state.effects == OPAQUE else None


def inside(state: State, clip: Clip | None) -> State:
    """Narrow the state's clip by another, which may have nothing in common with it."""
    links = []
    while clip is not None:
        links.append(clip.shapes)
        clip = clip.parent
    for link in reversed(links):
        state = clipped(state, *link)
    return state


def _first_marks(mask: SoftMask, resources: ResourceCache) -> tuple[Content | None, list[Mark]]:
    """Return the content of the mask's group, and no more than two of its marks in page space."""
    if not isinstance(group := resources.xobject(objects.entry(mask.source, "G"), mask.scope), Form):
        return None, []
    content = resources.content(group)
    frame = Mark(Path(b"", FILL), PAGE_STATE._replace(matrix=mask.matrix))
    return content, list(itertools.islice(marks_inside(frame, content, resources, reset=True), 2))


def _by_alpha(mask: SoftMask) -> bool:
    return objects.name(objects.entry(mask.source, "S")) == "Alpha"


def _hides_the_rest(mask: SoftMask) -> bool:
    """Tell whether nothing shows where the mask's group paints nothing."""
    transfer = objects.entry(mask.source, "TR")
    if transfer is not None and objects.name(transfer) is None:
        return False
    backdrop = objects.numbers(objects.entry(mask.source, "BC"))
    return _by_alpha(mask) or (backdrop[3] == 1 if len(backdrop) == 4 else not any(backdrop))


def _level(only: Mark, mask: SoftMask) -> float | None:
    """Give the mask's value inside its one shape, if that is flat."""
    color, effects = flat_color(only), only.state.effects
    if color is None or len(color) == 4 or not isinstance(only.shape, Path) or effects.soft_mask:
        return None
    alpha = effects.stroke_alpha if uses_stroke(only) else effects.fill_alpha
    if not _by_alpha(mask):
        alpha *= color[0] if len(color) == 1 else 0.3 * color[0] + 0.59 * color[1] + 0.11 * color[2]
    return round(alpha, 3)
