"""Run any content stream as a viewer would, and give its display list."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from spooler.base.geometry import Matrix
from spooler.graphics.display_list import (
    BLACK,
    EVEN_ODD,
    FILL,
    INHERITED,
    NOTHING,
    STROKE,
    DisplayList,
    Mark,
    Paint,
    Painting,
    Path,
    Run,
    SoftMask,
    State,
    Stretch,
    TextState,
    clipped,
)
from spooler.graphics.faces import Face
from spooler.graphics.paths import PathBuilder
from spooler.graphics.resources import Resources
from spooler.graphics.text import TextInterpreter
from spooler.graphics.xobjects import Graphic, ImageObject
from spooler.pdf import objects, tokens
from spooler.pdf.colors import CMYK, DEVICE, GRAY, RGB, ColorSpace
from spooler.pdf.content import Content, Scope
from spooler.pdf.faults import LOST, Untranslatable
from spooler.pdf.image_dictionaries import inline_image
from spooler.pdf.tokens import Name, Tokenizer

if TYPE_CHECKING:
    from spooler.pdf.operator_table import Array, OperatorTable

Handler = Callable[[bytes, list[Any]], None]

# Whether the path is closed first, and how it is then painted.
_PAINTINGS = {
    b"f": (False, [FILL]),
    b"F": (False, [FILL]),
    b"f*": (False, [EVEN_ODD]),
    b"S": (False, [STROKE]),
    b"s": (True, [STROKE]),
    b"B": (False, [FILL, STROKE]),
    b"B*": (False, [EVEN_ODD, STROKE]),
    b"b": (True, [FILL, STROKE]),
    b"b*": (True, [EVEN_ODD, STROKE]),
    b"n": (False, []),
}
_DEVICE_SPACES = {b"g": GRAY, b"rg": RGB, b"k": CMYK}
_STYLE_FIELDS = {b"w": "line_width", b"J": "line_cap", b"j": "line_join", b"M": "miter_limit"}
_SINGULAR = 1e-20


def interpret(content: Content, resources: Resources, text: TextState, *, stretches: bool) -> DisplayList:
    """Turn a content stream into its display list. `text` is the text state that it starts in.

    With `stretches`, each long run of clean operators becomes one mark.
    """
    interpreter = _Interpreter(content.data, content.scope, text, resources, knows_spaces=content.is_page)
    if stretches:
        interpreter.run_around_stretches()
    interpreter.run(len(content.data))
    return interpreter.finished()


def interpret_stretch(
    stretch: Stretch, resources: Resources, objects: "Array | list[int] | None"
) -> DisplayList:
    """List the marks of the objects in these rows of a stretch, or of all, relative to the stretch's mark."""
    if objects is None and stretch.listed is not None:
        return stretch.listed
    interpreter = _Interpreter(
        stretch.data, stretch.scope, stretch.text, resources, knows_spaces=stretch.knows_spaces
    )
    interpreter.enter(stretch)
    if objects is not None:
        interpreter.run_rows(stretch.table, stretch.table.needed_for(objects))
        return interpreter.finished()
    interpreter.run(int(stretch.table.edges[-1]))
    stretch.listed = interpreter.finished()
    return stretch.listed


class _Interpreter:
    """It runs the operators of one content stream, and collects the marks that they paint."""

    def __init__(
        self, data: bytes, scope: Scope, text: TextState, resources: Resources, *, knows_spaces: bool
    ) -> None:
        self.state = State(text=text)
        self._scope, self._resources = scope, resources
        self._tokens = Tokenizer(data)
        self._path = PathBuilder()
        self._text = TextInterpreter(self)
        self._clip_rule: Painting | None = None
        self._saved: list[tuple[State, dict[str, ColorSpace | None], float]] = []
        self._spaces: dict[str, ColorSpace | None] = {"fill": None, "stroke": None}
        self._defaults = {
            name: resources.spaces.default(s, self._scope) for name, s in _DEVICE_SPACES.items()
        }
        self._knows_spaces = knows_spaces  # until `cs` selects one; see `_paint_for`
        self._hidden = [False]  # for each open marked-content sequence
        self._list = DisplayList()
        groups: list[tuple[bytes, Handler]] = [
            (b"%s m l c v y h re" % tokens.PATH, self._path.add),
            (b" ".join(_PAINTINGS), self._paint),
            (b"W W*", self._set_clip),
            (b"q Q", self._save_or_restore),
            (b"cm", self._concatenate),
            (b"w J j M d", self._set_style),
            (b"gs", self._set_parameters),
            (b"g rg k G RG K cs CS sc scn SC SCN", self._set_color),
            (b"Tf", self._set_font),
            (b"Do sh", self._call),
            (b"ID", self._inline_image),
            (b"BMC BDC EMC", self._mark_content),
        ]
        self._handlers = {word: handler for words, handler in groups for word in words.split()}
        self._handlers |= self._text.handlers()

    def run(self, stop: int) -> None:
        """Run the operators that begin before this offset."""
        self._tokens.stop, handlers = stop, self._handlers
        for operator, operands in self._tokens:
            if handler := handlers.get(operator):
                handler(operator, operands)

    def finished(self) -> DisplayList:
        """Give the list, and end the references to itself that would keep the interpreter in memory."""
        self._handlers.clear()
        del self._text
        return self._list

    def run_around_stretches(self) -> None:
        """Run the stream as far as it may hold a stretch."""
        from spooler.graphics import stretches

        tokens = self._tokens
        finder = stretches.StretchFinder(tokens.data, self._scope, self._resources)
        while len(tokens.data) - tokens.at >= stretches.SHORTEST:
            if self._is_inside_object():
                self.run(tokens.at + 1)
                continue
            tables, end = finder.after(tokens.at)
            for table in tables:
                self.run(start := int(table.edges[0]))
                if not tokens.data[start : tokens.at].strip() and self._can_skip(table):
                    self._skip(table)
            self.run(min(end, len(tokens.data)))

    def _is_inside_object(self) -> bool:
        return bool(self._path or self._clip_rule or self._text.is_open)

    def _can_skip(self, table: "OperatorTable") -> bool:
        text = self.state.text
        if self._hidden[-1] or text.mode >= 4:
            return False
        if text.face is not None or not table.has(b"BT"):
            return True
        return bool((table.in_force(table.where(b"Tf"))[table.are(b"Tj TJ '")] >= 0).all())

    def _skip(self, table: "OperatorTable") -> None:
        """Make one mark of a stretch, and take on the state that it leaves."""
        tokens, state = self._tokens, self.state
        stretch = Stretch(
            table, tokens.data, self._scope, state.text, self._text.leading, self._spaces, self._knows_spaces
        )
        self.run_rows(table, table.needed_for([]))
        tokens.start, tokens.at = table.edges[[0, -1]].tolist()
        self._knows_spaces &= not table.has(b"cs CS")
        self.add(stretch, state)

    def enter(self, stretch: Stretch) -> None:
        self._tokens.at = int(stretch.table.edges[0])
        self._spaces, self._text.leading = stretch.spaces, stretch.leading

    def run_rows(self, table: "OperatorTable", chosen: "Array") -> None:
        """Run some rows of a stretch, from the state in which it starts."""
        base, rows = self.state.matrix, chosen.nonzero()[0]
        places = zip(
            *(each.tolist() for each in (rows, table.edges[rows], table.edges[rows + 1])), strict=True
        )
        for (row, start, end), is_matrix in zip(places, table.are(b"cm")[rows].tolist(), strict=True):
            if is_matrix:
                matrices, current = table.matrices
                matrix = Matrix(*matrices[current[row], :, :2].ravel().tolist())
                self.state = State(matrix @ base, *self.state[1:])
            else:
                self._tokens.at = start
                self.run(end)

    def add(self, shape: Path | Run | Graphic, state: State) -> None:
        if not self._hidden[-1] and abs(state.matrix.determinant) > _SINGULAR:
            self._list.marks.append(Mark(shape, state, self._tokens.at, self._tokens.start))

    def warn(self, message: str) -> None:
        self._scope.origin.report.warn(message)

    def unset_face(self) -> Face:
        self._list.takes_font = True
        return self._resources.face(None, self._scope)

    def _paint(self, operator: bytes, operands: list[Any]) -> None:
        closed, paintings = _PAINTINGS[operator]
        outline, rule, self._clip_rule = self._path.take(closed), self._clip_rule, None
        if not outline:
            return
        for painting in paintings:
            self.add(Path(outline, painting), self.state)
        if rule is not None:
            self.state = clipped(self.state, Mark(Path(outline, rule), self.state))

    def _set_clip(self, operator: bytes, operands: list[Any]) -> None:
        self._clip_rule = FILL if operator == b"W" else EVEN_ODD

    def _save_or_restore(self, operator: bytes, operands: list[Any]) -> None:
        if operator == b"q":
            self._saved.append((self.state, self._spaces, self._text.leading))
        elif self._saved:
            self.state, self._spaces, self._text.leading = self._saved.pop()

    def _concatenate(self, operator: bytes, operands: list[Any]) -> None:
        if values := tokens.last_numbers(operands, 6):
            self.state = State(Matrix(*values) @ self.state.matrix, *self.state[1:])

    def _set_style(self, operator: bytes, operands: list[Any]) -> None:
        state, values = self.state, tokens.last_numbers(operands, 1)
        if not values:
            return
        change: dict[str, Any]
        if operator != b"d":
            change = {_STYLE_FIELDS[operator]: values[0]}
        elif len(operands) > 1 and isinstance(operands[-2], list):
            change = {"dash": (tuple(item for item in operands[-2] if isinstance(item, float)), values[0])}
        else:
            return
        if (style := state.style._replace(**change)) != state.style:
            self.state = State(*state[:4], style, *state[5:])

    def _find(self, category: str, operand: Any) -> Any:
        if not isinstance(operand, Name):
            return None
        found = self._scope.find(category, operand)
        if found is None and category in ("XObject", "Shading", "Pattern", "Font"):
            self._scope.origin.report.warn(LOST[category])
        return found

    def _set_parameters(self, operator: bytes, operands: list[Any]) -> None:
        if not operands or (source := self._find("ExtGState", operands[-1])) is None:
            return
        state, given = self.state, self._resources.parameters(source, self._scope)
        effects = state.effects._replace(**given.effects)
        if given.effects.get("soft_mask") is not None:
            effects = effects._replace(
                soft_mask=SoftMask(given.effects["soft_mask"], self._scope, state.matrix)
            )
        style = state.style if given.style == INHERITED else given.style.over(state.style)
        self.state = State(*state[:4], style, effects, state.own_effects.union(given.effects), state.text)
        if given.font is not None:
            self._text.set_font(self._resources.face(given.font[0], self._scope), given.font[1])

    def _set_font(self, operator: bytes, operands: list[Any]) -> None:
        if len(operands) >= 2 and isinstance(operands[-1], float):
            face = self._resources.face(self._find("Font", operands[-2]), self._scope)
            self._text.set_font(face, operands[-1])

    def _set_color(self, operator: bytes, operands: list[Any]) -> None:
        role, operator = "stroke" if operator.isupper() else "fill", operator.lower()
        space = self._defaults.get(operator, self._spaces[role])
        try:
            if operator == b"cs":
                if not operands or not isinstance(operands[-1], Name):
                    return
                space, self._knows_spaces = None, False
                space = self._resources.spaces.named(operands[-1], self._scope)
                paint: Paint | None = (
                    NOTHING if space.pattern else self._resources.solid(space, space.initial)
                )
            else:
                paint = self._paint_for(operands, space, exact=operator in self._defaults)
        except Untranslatable as error:
            paint = BLACK._replace(fault=str(error))
        if space is not self._spaces[role]:
            self._spaces = {**self._spaces, role: space}
        if paint is not None and paint != getattr(self.state, role):
            self.state = self.state.painted(role, paint)

    def _paint_for(self, operands: list[Any], space: ColorSpace | None, *, exact: bool) -> Paint | None:
        values = tuple([value for value in operands if isinstance(value, float)])
        if not exact and self._knows_spaces and len(values) > (space or GRAY).components:
            space = space or GRAY
            values = values[: space.components]  # as viewers do
        elif not exact and (space is None or space.convert is None):
            space = DEVICE.get(len(values), space)  # as the procset does
        fits = space is not None and 0 < space.components <= len(values)
        solid = self._resources.solid(space, values[-space.components :]) if space and fits else None
        if exact or not operands or not isinstance(operands[-1], Name):
            return solid
        if (source := self._find("Pattern", operands[-1])) is None:
            return NOTHING
        return Paint(solid.color if solid else (), self._resources.pattern(source, self._scope))

    def _call(self, operator: bytes, operands: list[Any]) -> None:
        if self._hidden[-1] or not operands:
            return
        if (source := self._find("XObject" if operator == b"Do" else "Shading", operands[-1])) is None:
            return
        read = self._resources.xobject if operator == b"Do" else self._resources.shading
        if (graphic := read(source, self._scope)) is not None:
            self.add(graphic, self.state)

    def _inline_image(self, operator: bytes, operands: list[Any]) -> None:
        source, data = inline_image(operands, self._tokens, self._scope, self._resources.spaces)
        self.add(ImageObject(source, self._scope, data), self.state)

    def _mark_content(self, operator: bytes, operands: list[Any]) -> None:
        if operator != b"EMC":
            condition = self._find("Properties", operands[-1]) if operands[-2:-1] == [b"OC"] else None
            shown = objects.dictionary(condition) is None or self._scope.origin.optional.prints(condition)
            self._hidden.append(self._hidden[-1] or not shown)
        elif len(self._hidden) > 1:
            self._hidden.pop()
