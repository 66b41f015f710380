"""Measure all the objects of a stretch at once, to know which of them are worth interpreting."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from spooler.base.geometry import IDENTITY, Box
from spooler.graphics.display_list import Mark, Stretch
from spooler.graphics.extents import HAIR, SHARPEST_CORNER, Extents
from spooler.graphics.parameters import Parameters
from spooler.graphics.placement import marks_inside, marks_of_stretch
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Form, Graphic
from spooler.pdf.operator_table import FILLS, OBJECTS, STROKES, Array
from spooler.pdf.tokens import plain_name

_FAR = 1e12
_EVERYWHERE = Box(-_FAR, -_FAR, _FAR, _FAR)


class Survey:
    """A survey holds a value for each object of a stretch that lies on the page, in arrays.

    An object is a painted path, a call, or a text object. Its box may be larger than `Extents` would make it,
    and that of a text object is the whole clip.
    """

    def __init__(self, mark: Mark, extents: Extents, resources: ResourceCache) -> None:
        assert isinstance(mark.shape, Stretch)
        self.mark, self.stretch, self._resources = mark, mark.shape, resources
        self._table = mark.shape.table
        self.window = extents.clip(mark.state.clip)[0]
        self.rows = self._table.where(OBJECTS)

    def __len__(self) -> int:
        return len(self.rows)

    def marks(self, chosen: Array | None = None) -> Iterator[Mark]:
        """Interpret the chosen objects, or else all."""
        rows = None if chosen is None or chosen.all() else self.rows[chosen]
        return marks_of_stretch(self.mark, self._resources, rows)

    def revised(self, hidden: Array, settings: Mapping[int, bytes]) -> Mark:
        """Give the stretch without the hidden objects, and without the state that only they need.

        `settings` are operators that hold for one path or call alone, by the offset at which it ends.
        """
        edges = self._table.edges
        kept, lengths = self._table.needed_for(self.rows[~hidden], moves=True), np.diff(edges)
        text = np.frombuffer(self.stretch.operators, np.uint8).compress(np.repeat(kept, lengths)).tobytes()
        places, done = np.append(0, np.cumsum(lengths * kept)), 0
        pieces: list[bytes] = []
        for row, code in zip(np.searchsorted(edges, list(settings)).tolist(), settings.values(), strict=True):
            pieces += text[done : places[row - 1]], b" q%s %s Q" % (code, text[places[row - 1] : places[row]])
            done = places[row]
        return self.mark._replace(shape=replace(self.stretch, revision=b"".join([*pieces, text[done:]])))

    def may_use_cmyk(self) -> bool:
        paints = self.mark.state.fill, self.mark.state.stroke
        return self._table.has(b"k K cs CS sc SC") or any(paint and len(paint.color) == 4 for paint in paints)

    def are(self, operators: bytes) -> Array:
        result: Array = self._table.are(operators)[self.rows]
        return result

    def overlapping(self, box: Box) -> Array:
        left, bottom, right, top = self.boxes
        result: Array = (left < box.right) & (right > box.left) & (bottom < box.top) & (top > box.bottom)
        return result

    def within(self, box: Box) -> Array:
        left, bottom, right, top = self.boxes
        result: Array = (left >= box.left) & (right <= box.right) & (bottom >= box.bottom) & (top <= box.top)
        return result

    def around(self, box: Box) -> Array:
        left, bottom, right, top = self.boxes
        result: Array = (left <= box.left) & (right >= box.right) & (bottom <= box.bottom) & (top >= box.top)
        return result

    @cached_property
    def alphas(self) -> Array:
        """The least alpha that each object may be painted with. A blend mode counts as a half."""
        effects = self.mark.state.effects
        fill = self._setting(lambda given: given.effects.get("fill_alpha"), effects.fill_alpha)
        stroke = self._setting(lambda given: given.effects.get("stroke_alpha"), effects.stroke_alpha)
        modes = {None: None, "Normal": 1.0}
        blend = self._setting(
            lambda given: modes.get(given.effects.get("blend"), 0.5), modes.get(effects.blend) or 0.5
        )
        fill[~self.are(FILLS + b" Do BT")] = stroke[~self.are(STROKES + b" Do BT")] = 1
        result: Array = np.minimum(np.minimum(fill, stroke), blend)
        return result

    def calls(self, test: Callable[[Graphic], bool]) -> Array:
        """Tell which objects call a form or an image that passes the test."""
        graphics, uses = self._called
        found = np.zeros(len(self), bool)
        found[self.are(b"Do")] = np.array([bool(each and test(each)) for each in graphics], bool)[uses]
        return found

    @cached_property
    def boxes(self) -> Array:
        """The left, bottom, right and top edges of the objects in page space, or NaN for a hidden one."""
        table = self._table
        own = np.repeat(np.array(_EVERYWHERE)[:, None], len(table), axis=1)
        paths, bounds = table.path_bounds()
        own[:, table.are(FILLS + b" S s")] = np.nan  # unless it has a path
        own[:, paths] = bounds
        width, limit = self._pen()
        if table.has(STROKES):
            own[:, self.rows] += np.outer((-1, -1, 1, 1), width * self.are(STROKES) * limit / 4)
        if table.has(b"Do"):
            graphics, uses = self._called
            boxes = [self._box_of(each, width.max(), limit) for each in graphics]
            own[:, table.are(b"Do")] = np.array(boxes)[uses].T
        # With the far edges negated, the larger of two values is that of the intersection.
        signs = np.array((1, 1, -1, -1))[:, None]
        clips = table.where(b"clip")
        windows = np.column_stack([self._on_page(own, clips), self.window]) * signs
        windows, current = table.accumulated(clips, np.maximum(windows, windows[:, -1:]).T, np.maximum)
        result: Array = (
            np.maximum(self._on_page(own, self.rows) * signs, windows[current[self.rows]].T) * signs
        )
        result[:, (result[0] >= result[2]) | (result[1] >= result[3])] = np.nan
        return result

    def _on_page(self, boxes: Array, rows: Array) -> Array:
        matrices, current = self._table.matrices
        a, b, c, d, e, f = self.mark.state.matrix
        left, bottom, right, top = boxes[:, rows]
        with np.errstate(all="ignore"):
            placed = matrices.reshape(-1, 3) @ np.array([(a, b), (c, d), (e, f)])
            across, up, origin = placed.reshape(-1, 3, 2)[current[rows]].transpose(1, 2, 0)
            middle = across * (left + right) / 2 + up * (bottom + top) / 2 + origin
            reach = abs(across) * (right - left) / 2 + abs(up) * (top - bottom) / 2 + HAIR
            return np.concatenate([middle - reach, middle + reach])

    def _pen(self) -> tuple[Array, float]:
        """Give the line width of each object, and the highest miter limit."""
        table, style = self._table, self.mark.state.style
        inherited = 1 if style.line_width is None else style.line_width
        width = self._setting(lambda given: given.style.line_width, inherited, b"w")
        limits = [SHARPEST_CORNER, style.miter_limit, *(given.style.miter_limit for given in self._states[0])]
        if table.has(b"M"):
            limits.append(table.operands(table.where(b"M"), 1).max())
        return abs(width), max(filter(None, limits))

    def _box_of(self, graphic: Graphic | None, width: float, limit: float) -> Box:
        """Measure what a call paints with the widest pen. A form's own box is often far too large."""
        if not isinstance(graphic, Form):
            return Box(0, 0, 1, 1)
        state, content = self.mark.state, self._resources.content(graphic)
        style = state.style._replace(line_width=width, miter_limit=limit, line_join=0)
        call = Mark(
            graphic, state._replace(matrix=IDENTITY, clip=None, style=style), callers=self.mark.callers
        )
        extents = Extents(_EVERYWHERE)
        inside = list(marks_inside(call, content, self._resources, reset=True, stretches=True))
        # Text may take its font and spacing from the stretch.
        return extents.of(call) if b"BT" in content.data else extents.around(inside)

    def _setting(
        self, read: Callable[[Parameters], float | None], inherited: float, word: bytes = b""
    ) -> Array:
        """Give each object's value of a parameter that `gs` sets, and perhaps the operator `word` too."""
        table, (states, uses) = self._table, self._states
        values = np.full(len(table), np.nan)
        if states:
            values[table.are(b"gs")] = np.array([read(given) for given in states], float)[uses]
        if table.has(word):
            values[table.are(word)] = table.operands(table.where(word), 1)[:, 0]
        setters = np.flatnonzero(values == values)
        result: Array = np.append(values[setters], inherited)[table.in_force(setters)[self.rows]]
        return result

    @cached_property
    def _states(self) -> tuple[list[Parameters], Array]:
        (names, uses), scope = self._table.names(b"gs"), self.stretch.scope
        sources = (scope.find("ExtGState", plain_name(name)) for name in names)
        return [self._resources.parameters(source, scope) for source in sources], uses

    @cached_property
    def _called(self) -> tuple[list[Graphic | None], Array]:
        (names, uses), scope = self._table.names(b"Do"), self.stretch.scope
        sources = (scope.find("XObject", plain_name(name)) for name in names)
        return [self._resources.xobject(source, scope) for source in sources], uses
