"""Take forms, transparency groups and soft masks apart, where that leaves the page as it was."""

import itertools
from collections.abc import Iterable, Iterator

from spooler.geometry import Box
from spooler.pdf import objects
from spooler.pdf.content import Content
from spooler.pdf.faults import Untranslatable
from spooler.postscript import interpreter, paths, states
from spooler.postscript.catalog import Catalog, Form
from spooler.postscript.flatten.extents import Extents
from spooler.postscript.flatten.paints import flat_color, obstacle_of, paints_of
from spooler.postscript.marks import BLACK, OPAQUE, Effects, Mark, Path, State, clipped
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
    return states.obstacle_in(effects.soft_mask, effects.blend, min(effects[:2])) or "transparency"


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


def opened(marks: Iterable[Mark], catalog: Catalog) -> Iterator[Mark]:
    """The marks, with every form that is no group replaced by its own marks."""
    for mark in marks:
        shape = mark.shape
        if isinstance(shape, Form) and (content := shape.content()).group is None:
            yield from opened(marks_inside(mark, content, catalog, reset=False), catalog)
        else:
            yield mark


def distributed(
    marks: list[Mark], effects: Effects, extents: Extents, *, isolated: bool
) -> tuple[list[Mark], bool]:
    """A group's opened marks with the group's effects on each, and whether they may show through each other.

    That looks the same if no two of them overlap. It also does if they are flat and opaque, provided
    that each is blended only with what lay beneath the group.
    """
    apart = len(marks) <= _MOST_COMPARED and not any(
        a.overlaps(b) for a, b in itertools.combinations(map(extents.of, marks), 2)
    )
    plain = all(m.state.effects == OPAQUE and flat_color(m) and not obstacle_of(m) for m in marks)
    if effects.soft_mask is not None or not (apart or plain):
        raise Untranslatable
    result = []
    for mark in marks:
        # In an isolated group, a mark with nothing beneath it has nothing to blend with.
        own = "Normal" if isolated else mark.state.effects.blend
        if "Normal" not in (own, effects.blend):
            raise Untranslatable
        result.append(with_alpha(mark, effects.fill_alpha, blend=effects.blend if own == "Normal" else own))
    return result, apart


def with_alpha(mark: Mark, alpha: float, **changes: object) -> Mark:
    old = mark.state.effects
    new = old._replace(fill_alpha=old.fill_alpha * alpha, stroke_alpha=old.stroke_alpha * alpha, **changes)  # type: ignore[arg-type]
    return mark._replace(state=mark.state._replace(effects=new))
