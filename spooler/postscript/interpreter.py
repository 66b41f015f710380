"""Run any content stream as a viewer would, and give its marks."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from spooler import syntax
from spooler.geometry import Matrix
from spooler.pdf import objects, tokens
from spooler.pdf.colors import CMYK, DEVICE, GRAY, RGB, ColorSpace
from spooler.pdf.content import Content
from spooler.pdf.faults import Untranslatable
from spooler.pdf.tokens import Name, Tokenizer
from spooler.postscript import states
from spooler.postscript.marks import BLACK, NOTHING, Mark, Paint, Path, SoftMask, State, clipped
from spooler.postscript.paths import PathBuilder
from spooler.postscript.resources import Drawing
from spooler.postscript.typesetter import Typesetter

if TYPE_CHECKING:
    from spooler.postscript.catalog import Catalog

Handler = Callable[[bytes, list[Any]], None]

# Whether the path is closed first, and how it is then painted.
_PAINTINGS = {
    b"f": (False, [b"f"]),
    b"F": (False, [b"f"]),
    b"f*": (False, [b"f*"]),
    b"S": (False, [b"S"]),
    b"s": (True, [b"S"]),
    b"B": (False, [b"f", b"S"]),
    b"B*": (False, [b"f*", b"S"]),
    b"b": (True, [b"f", b"S"]),
    b"b*": (True, [b"f*", b"S"]),
    b"n": (False, []),
}
_DEVICE_SPACES = {b"g": GRAY, b"rg": RGB, b"k": CMYK}
_STYLE_KEYS = {operator: key for key, operator in states.NUMBER_OPERATORS.items()}
_SINGULAR = 1e-20


def marks(content: Content, state: State, catalog: "Catalog") -> Iterator[Mark]:
    """`state` is the one that the content starts in; its matrix is the base of the content's patterns."""
    return _Interpreter(content, state, catalog).run()


class _Interpreter:
    def __init__(self, content: Content, state: State, catalog: "Catalog") -> None:
        self.state = state
        self._scope, self._catalog, self._base = content.scope, catalog, state.matrix
        self._tokens = Tokenizer(content.data)
        self._path = PathBuilder()
        self._typesetter = Typesetter(self)
        self._clip_rule: bytes | None = None
        self._saved: list[tuple[State, dict[str, ColorSpace | None], float]] = []
        self._spaces: dict[str, ColorSpace | None] = {"fill": None, "stroke": None}
        self._defaults = {
            name: catalog.shop.spaces.default(s, self._scope) for name, s in _DEVICE_SPACES.items()
        }
        self._hidden = [False]  # for each open marked-content sequence
        self._made: list[Mark] = []

    def run(self) -> Iterator[Mark]:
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
        handlers = {word: handler for words, handler in groups for word in words.split()}
        handlers |= self._typesetter.handlers()
        for operator, operands in self._tokens:
            if handler := handlers.get(operator):
                handler(operator, operands)
                if self._made:
                    yield from self._made
                    self._made.clear()

    def add(self, shape: Any, state: State) -> None:
        if not self._hidden[-1] and abs(state.matrix.determinant) > _SINGULAR:
            self._made.append(Mark(shape, state, self._tokens.at, self._tokens.start))

    def face(self, source: Any) -> Any:
        return self._catalog.face(source, self._scope)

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
        self._clip_rule = b"f" if operator == b"W" else b"f*"

    def _save_or_restore(self, operator: bytes, operands: list[Any]) -> None:
        if operator == b"q":
            self._saved.append((self.state, self._spaces, self._typesetter.leading))
        elif self._saved:
            self.state, self._spaces, self._typesetter.leading = self._saved.pop()

    def _concatenate(self, operator: bytes, operands: list[Any]) -> None:
        if values := tokens.last_numbers(operands, 6):
            self.state = State(Matrix(*values) @ self.state.matrix, *self.state[1:])

    def _set_style(self, operator: bytes, operands: list[Any]) -> None:
        state, values = self.state, tokens.last_numbers(operands, 1)
        if not values:
            return
        if operator != b"d":
            change = {_STYLE_KEYS[operator]: b"%s %s" % (syntax.number(values[0]), operator)}
        elif len(operands) > 1 and isinstance(operands[-2], list):
            change = {"D": states.dash([item for item in operands[-2] if isinstance(item, float)], values[0])}
        else:
            return
        width = values[0] if operator == b"w" else state.line_width
        self.state = state._replace(style={**state.style, **change}, line_width=width)

    def _find(self, category: str, operand: Any) -> Any:
        if not isinstance(operand, Name):
            return None
        found = self._scope.find(category, operand)
        if found is None and category in ("XObject", "Shading", "Pattern"):
            self._scope.origin.report.warn(
                f"The document lacks the {category} {operand.decode('latin-1')!r}."
            )
        return found

    def _set_parameters(self, operator: bytes, operands: list[Any]) -> None:
        if not operands or (source := self._find("ExtGState", operands[-1])) is None:
            return
        state, given = self.state, self._catalog.parameters(source, self._scope)
        effects = state.effects._replace(**given.effects)
        if given.effects.get("soft_mask") is not None:
            effects = effects._replace(
                soft_mask=SoftMask(given.effects["soft_mask"], self._scope, state.matrix)
            )
        self.state = state._replace(
            style={**state.style, **given.style} if given.style else state.style,
            line_width=state.line_width if given.line_width is None else given.line_width,
            effects=effects,
        )
        if given.font is not None:
            self._typesetter.set_font(self.face(given.font[0]), given.font[1])

    def _set_font(self, operator: bytes, operands: list[Any]) -> None:
        if len(operands) >= 2 and isinstance(operands[-1], float):
            self._typesetter.set_font(self.face(self._find("Font", operands[-2])), operands[-1])

    def _set_color(self, operator: bytes, operands: list[Any]) -> None:
        role, operator = "stroke" if operator.isupper() else "fill", operator.lower()
        space = self._defaults.get(operator, self._spaces[role])
        try:
            if operator == b"cs":
                if not operands or not isinstance(operands[-1], Name):
                    return
                space = None
                space = self._catalog.shop.spaces.named(operands[-1], self._scope)
                paint: Paint | None = NOTHING if space.pattern else self._catalog.solid(space, space.initial)
            else:
                paint = self._paint_for(operands, space, exact=operator in self._defaults)
        except Untranslatable as error:
            paint = BLACK._replace(obstacle=str(error))
        if space is not self._spaces[role]:
            self._spaces = {**self._spaces, role: space}
        if paint is not None and paint != getattr(self.state, role):
            self.state = self.state.painted(role, paint)

    def _paint_for(self, operands: list[Any], space: ColorSpace | None, *, exact: bool) -> Paint | None:
        values = tuple([value for value in operands if isinstance(value, float)])
        if not exact and (space is None or space.convert is None):
            space = DEVICE.get(len(values), space)  # as the procset does
        fits = space is not None and 0 < space.components <= len(values)
        solid = self._catalog.solid(space, values[-space.components :]) if space and fits else None
        if exact or not operands or not isinstance(operands[-1], Name):
            return solid
        if (source := self._find("Pattern", operands[-1])) is None:
            return NOTHING
        pattern = self._catalog.pattern(source, self._scope)
        return Paint(solid.color if solid else (), pattern, base=self._base, obstacle=pattern.obstacle)

    def _call(self, operator: bytes, operands: list[Any]) -> None:
        if self._hidden[-1] or not operands:
            return
        if (source := self._find("XObject" if operator == b"Do" else "Shading", operands[-1])) is None:
            return
        part: Drawing
        if operator == b"sh":
            part = self._catalog.shading(source, self._scope)
        elif (part := self._catalog.xobject(source, self._scope)).takes_font:
            part = self._catalog.xobject(source, self._scope, self.state.text)
        self.add(part, self.state)

    def _inline_image(self, operator: bytes, operands: list[Any]) -> None:
        self.add(self._catalog.inline_image(operands, self._tokens, self._scope), self.state)

    def _mark_content(self, operator: bytes, operands: list[Any]) -> None:
        if operator != b"EMC":
            condition = self._find("Properties", operands[-1]) if operands[-2:-1] == [b"OC"] else None
            shown = objects.dictionary(condition) is None or self._scope.origin.optional.prints(condition)
            self._hidden.append(self._hidden[-1] or not shown)
        elif len(self._hidden) > 1:
            self._hidden.pop()
