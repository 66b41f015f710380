"""Place a display list in the state of whatever draws it, so that its marks stand on their own."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from spooler.base.geometry import Box
from spooler.graphics import paths
from spooler.graphics.display_list import (
    FILL,
    INHERITED,
    OPAQUE,
    Clip,
    DisplayList,
    Mark,
    Paint,
    Path,
    State,
    Stretch,
    Style,
    TextState,
    clipped,
)
from spooler.graphics.interpreter import interpret_stretch
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Form
from spooler.pdf.content import Content

if TYPE_CHECKING:
    from spooler.pdf.operator_table import Array

_LONG = 50_000  # bytes
_USUAL_SPACING = State().text[2:]


def windowed(state: State, box: Box) -> State:
    """Narrow the state's clip to a box in its own coordinates."""
    return clipped(state, Mark(Path(paths.rectangle(box), FILL), state))


def marks_inside(
    call: Mark, content: Content, resources: ResourceCache, *, reset: bool, stretches: bool = False
) -> Iterator[Mark]:
    """Give the marks of the form or the layer that `call` draws, as they fall in the caller's space.

    With `reset`, the call's own effects are left for the caller to apply to the whole.
    """
    state = call.state._replace(matrix=content.matrix @ call.state.matrix)
    if content.bbox is not None:
        state = windowed(state, content.bbox)
    callers = (*call.callers, call.shape) if isinstance(call.shape, Form) else call.callers
    content.scope.origin.limits.enforce("nesting", len(callers), "the nesting of forms and patterns")
    return placed(
        content, state._replace(effects=OPAQUE) if reset else state, resources, callers, stretches=stretches
    )


def placed(
    content: Content,
    base: State,
    resources: ResourceCache,
    callers: tuple[Form, ...] = (),
    *,
    stretches: bool = False,
) -> Iterator[Mark]:
    """Give the marks of content that starts in the state `base`. A form in `callers` is left out."""
    is_spaced = base.text[2:] != _USUAL_SPACING  # which moves every glyph after the first
    listed = resources.display_list(content, base.text if is_spaced else None, stretches=stretches)
    if listed.takes_font and base.text.face is not None:
        listed = resources.display_list(content, base.text, stretches=stretches)
    return _marks(listed, base, callers)


def marks_of_stretch(
    mark: Mark, resources: ResourceCache, objects: "Array | list[int] | None" = None
) -> Iterator[Mark]:
    """Give the marks of the objects in these rows of a stretch, or of all."""
    assert isinstance(mark.shape, Stretch)
    return _marks(interpret_stretch(mark.shape, resources, objects), mark.state, mark.callers)


def marks_with_fonts(content: Content, text: TextState | None, resources: ResourceCache) -> DisplayList:
    """List enough of the content's marks to know all that it shows and calls. Plain paths may be missing."""
    listed = resources.display_list(content, text, stretches=len(content.data) > _LONG)
    marks = list(listed.marks)
    for mark in listed.marks:
        if isinstance(stretch := mark.shape, Stretch):
            calls = stretch.table.where(b"Do")
            if not stretch.table.has(b"Tf"):  # then one call of a form is like another
                calls = calls[
                    list({use: at for at, use in enumerate(stretch.table.names(b"Do")[1])}.values())
                ]
            if rows := [*stretch.table.where(b"BT"), *calls]:
                marks += marks_of_stretch(mark, resources, rows)
    return DisplayList(marks, listed.takes_font)


def _marks(listed: DisplayList, base: State, callers: tuple[Form, ...]) -> Iterator[Mark]:
    place, last, state = _Placement(base), None, base
    for shape, own, end, start, _ in listed.marks:
        if own is not last:
            last, state = own, place.state(own)
        if not (isinstance(shape, Form) and shape in callers):
            yield Mark(shape, state, end, start, callers)


class _Placement:
    """It combines the states of a display list with the state of the list's caller."""

    def __init__(self, base: State) -> None:
        self._base = base
        self._clips: dict[Clip | None, Clip | None] = {None: base.clip}
        self._styles: dict[Style, Style] = {INHERITED: base.style}

    def state(self, own: State) -> State:
        base = self._base
        if (style := self._styles.get(own.style)) is None:
            style = self._styles[own.style] = own.style.over(base.style)
        effects = base.effects
        if own.own_effects:
            given = own.effects
            if (mask := given.soft_mask) is not None:
                given = given._replace(soft_mask=mask._replace(matrix=mask.matrix @ base.matrix))
            if effects is OPAQUE:
                effects = given
            else:
                effects = effects._replace(**{name: getattr(given, name) for name in own.own_effects})
        text = own.text
        if text.face is None and base.text.face is not None:
            text = text._replace(face=base.text.face, size=base.text.size)
        return State(
            own.matrix @ base.matrix,
            self._clips[own.clip] if own.clip in self._clips else self._clip(own.clip),
            self._paint(own.fill) if own.fill else base.fill,
            self._paint(own.stroke) if own.stroke else base.stroke,
            style,
            effects,
            own.own_effects,
            text,
        )

    def _paint(self, paint: Paint) -> Paint:
        return paint if paint.pattern is None else paint._replace(base=paint.base @ self._base.matrix)

    def _clip(self, clip: Clip | None) -> Clip | None:
        unknown = []
        while clip is not None and clip not in self._clips:
            unknown.append(clip)
            clip = clip.parent
        result = self._clips[clip]
        for link in reversed(unknown):
            shapes = tuple(Mark(each.shape, self.state(each.state.within(None))) for each in link.shapes)
            result = self._clips[link] = Clip(result, shapes, result.depth + 1 if result else 1)
        return result
