"""Take forms, transparency groups and soft masks apart, where that leaves the page as it was."""

import itertools
from collections.abc import Iterator

from spooler.geometry import Box
from spooler.pdf import objects
from spooler.pdf.content import Content
from spooler.pdf.faults import Untranslatable
from spooler.postscript import interpreter, paths, states
from spooler.postscript.catalog import Catalog, Form
from spooler.postscript.flatten.extents import NOWHERE, Extents
from spooler.postscript.flatten.paints import flat_color, obstacle_of, paints_of
from spooler.postscript.marks import BLACK, OPAQUE, Clip, Effects, Mark, Path, State, clipped, uses_stroke
from spooler.postscript.resources import Drawing

# With every parameter named, a mark can be painted again anywhere.
PAGE_STATE = State(
    fill=BLACK,
    stroke=BLACK,
    style={"LW": b"1 w", "LC": b"0 J", "LJ": b"0 j", "ML": b"10 M", "D": states.dash([], 0)},
)
_MOST_COMPARED = 60  # marks of a group that are each checked against the others


def flag(content: Content, key: str) -> bool:
    return objects.entry(content.group, key) is True


def applies(effects: Effects) -> bool:
    """Whether these effects change a group, which takes the fill's alpha alone."""
    return effects._replace(stroke_alpha=1) != OPAQUE


def reason_for(effects: Effects) -> str:
    return states.Parameters(effects=effects._asdict()).obstacle or "transparency"


def needs_a_look(form: Mark) -> bool:
    """Whether a form that is drawn opaque may still hold something to change."""
    if not isinstance(form.shape, Drawing):
        return False
    traits = form.shape.traits.union(*(paint.pattern.traits for paint in paints_of(form) if paint.pattern))
    obstacles = [form.shape.obstacle, *(paint.obstacle for paint in paints_of(form))]
    return any(obstacles) or "fine" in traits or {"shaded", "stencil"} <= traits


def windowed(state: State, box: Box) -> State:
    return clipped(state, Mark(Path(paths.rectangle(box), b"f"), state))


def marks_inside(form: Mark, content: Content, catalog: Catalog, *, reset: bool) -> Iterator[Mark]:
    """With `reset`, the form's own effects are left for the caller to apply to the whole."""
    state = form.state._replace(matrix=content.matrix @ form.state.matrix)
    if content.bbox is not None:
        state = windowed(state, content.bbox)
    return interpreter.marks(content, state._replace(effects=OPAQUE) if reset else state, catalog)


def distributed(marks: list[Mark], effects: Effects, extents: Extents) -> tuple[list[Mark], bool]:
    """A group's marks with the group's effects on each, and whether they may show through each other.

    That looks the same if no two of them overlap. It also does if they are flat and opaque, provided
    that each is blended only with what lay beneath the group.
    """
    if effects.soft_mask is not None or any(mark.state.effects.blend != "Normal" for mark in marks):
        raise Untranslatable
    apart = len(marks) <= _MOST_COMPARED and not any(
        a.overlaps(b) for a, b in itertools.combinations(map(extents.of, marks), 2)
    )
    apart &= not any(isinstance(mark.shape, Form) and "/Group" not in mark.shape.source for mark in marks)
    if not apart and not all(
        m.state.effects == OPAQUE and flat_color(m) and not obstacle_of(m) for m in marks
    ):
        raise Untranslatable
    return [_with_alpha(mark, effects.fill_alpha, blend=effects.blend) for mark in marks], apart


def _with_alpha(mark: Mark, alpha: float, **changes: object) -> Mark:
    old = mark.state.effects
    new = old._replace(fill_alpha=old.fill_alpha * alpha, stroke_alpha=old.stroke_alpha * alpha, **changes)  # type: ignore[arg-type]
    return mark._replace(state=mark.state._replace(effects=new))


def without_plain_mask(mark: Mark, box: Box, extents: Extents, catalog: Catalog) -> tuple[Mark, Box]:
    """A soft mask that is one flat shape is a clip and a constant alpha. Any other at least has bounds."""
    mask = mark.state.effects.soft_mask
    if mask is None or objects.name(objects.entry(mask.source, "TR")) not in (None, "Identity"):
        return mark, box
    by_alpha = objects.name(objects.entry(mask.source, "S")) == "Alpha"
    backdrop = objects.numbers(objects.entry(mask.source, "BC"))
    is_dark = not any(backdrop) if len(backdrop) != 4 else backdrop[3] == 1
    if not (by_alpha or is_dark) or objects.entry(mask.source, "TR") not in (None, "/Identity"):
        return mark, box
    content = Content.of_form(objects.entry(mask.source, "G"), mask.scope)
    frame = Mark(Path(b"", b"f"), PAGE_STATE._replace(matrix=mask.matrix))
    shapes = list(itertools.islice(marks_inside(frame, content, catalog, reset=True), 2))
    if not shapes:
        return mark, NOWHERE
    only = shapes[0]
    color, own = flat_color(only), only.state.effects
    is_plain = len(shapes) == 1 and isinstance(only.shape, Path) and own.soft_mask is None
    is_group = not isinstance(mark.shape, Form) or "/Group" in mark.shape.source
    if not is_plain or color is None or len(color) == 4 or not is_group:
        window = (
            extents.of(only)
            if len(shapes) == 1
            else content.bbox and content.bbox.under(content.matrix @ mask.matrix)
        )
        return mark, box if window is None else box & window
    alpha = own.stroke_alpha if uses_stroke(only) else own.fill_alpha
    if not by_alpha:
        alpha *= color[0] if len(color) == 1 else 0.3 * color[0] + 0.59 * color[1] + 0.11 * color[2]
    state, links = mark.state, []
    clip: Clip | None = clipped(only.state, only).clip
    while clip is not None:
        links.append(clip.shapes)
        clip = clip.parent
    for link in reversed(links):
        state = clipped(state, *link)
    return _with_alpha(mark._replace(state=state), round(alpha, 3), soft_mask=None), box & extents.of(only)
