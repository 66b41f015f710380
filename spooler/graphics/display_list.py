"""The display list: what a content stream paints, as marks that each carry all the state they are drawn in.

A list is relative to whatever draws it. Its matrices start from the identity, and whatever the stream leaves
unset is the caller's. `placement.placed` fills those in.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from spooler.base.geometry import IDENTITY, Matrix
from spooler.graphics import paths
from spooler.graphics.faces import Face
from spooler.graphics.xobjects import Form, Graphic, Pattern
from spooler.pdf.colors import Color, ColorSpace
from spooler.pdf.content import Scope

if TYPE_CHECKING:  # it needs numpy, which most jobs never load
    from spooler.pdf.operator_table import OperatorTable


class Paint(NamedTuple):
    """A device colour, a pattern, or both for an uncoloured pattern. With neither, nothing is painted."""

    color: Color = ()
    pattern: Pattern | None = None
    spot: tuple[bytes, float] | None = None  # the ink and tint that the colour stands for
    base: Matrix = IDENTITY  # the space that the pattern's matrix leads to
    fault: str | None = None  # why the real colour cannot be read, if black only stands in for it


BLACK, NOTHING = Paint((0.0,)), Paint()


class SoftMask(NamedTuple):
    """A soft mask dictionary, with the scope and the matrix in which it was set."""

    source: Any
    scope: Scope
    matrix: Matrix


class Effects(NamedTuple):
    """The transparency parameters of the graphics state."""

    fill_alpha: float = 1
    stroke_alpha: float = 1
    blend: str = "Normal"
    soft_mask: SoftMask | None = None


OPAQUE = Effects()


class Style(NamedTuple):
    """The line and device parameters of the graphics state. One that is None is the caller's."""

    line_width: float | None = None
    line_cap: float | None = None
    line_join: float | None = None
    miter_limit: float | None = None
    dash: tuple[tuple[float, ...], float] | None = None  # the lengths and the phase
    stroke_overprint: bool | None = None
    fill_overprint: bool | None = None
    overprint_mode: bool | None = None
    transfer: tuple[bytes, ...] | None = None  # tables for red, green, blue and grey, or none for no change

    def over(self, base: "Style") -> "Style":
        """Fill in what this style leaves open from `base`."""
        return Style._make([old if new is None else new for new, old in zip(self, base, strict=True)])


INHERITED = Style()


class TextState(NamedTuple):
    """The text parameters of the graphics state."""

    face: Face | None = None
    size: float = 1
    char_space: float = 0
    word_space: float = 0
    scale: float = 1
    rise: float = 0
    mode: int = 0


class Painting(Enum):
    """The ways in which a path can be painted."""

    FILL = "fill by the non-zero rule"
    EVEN_ODD = "fill by the even-odd rule"
    STROKE = "stroke"


FILL, EVEN_ODD, STROKE = Painting


class Path(NamedTuple):
    """A path, and how it is painted."""

    outline: bytes  # well-formed PDF path operators, kept as text because most paths are never looked into
    painting: Painting


class Run(NamedTuple):
    """Text that one operator shows."""

    items: Sequence[Any]  # as TJ takes them: strings, with one number between each two
    shown: bytes  # all of the strings
    matrix: Matrix  # the text matrix at its start
    advance: float


@dataclass(frozen=True, eq=False)
class Clip:
    """Whatever lies inside `parent` and inside one of these shapes: a path, or runs of text."""

    parent: "Clip | None"
    shapes: tuple["Mark", ...]
    depth: int  # how many clips it is made of, itself included

    @cached_property
    def points(self) -> int:
        """Estimate how many points the most intricate of this clip and its parents has."""
        most, link = 0, self.parent
        while link is not None and "points" not in vars(link):
            most, link = max(most, sum(map(clip_points, link.shapes))), link.parent
        return max(most, link.points if link else 0, sum(map(clip_points, self.shapes)))


class State(NamedTuple):
    """The graphics state of a mark. A paint that is None is the caller's."""

    matrix: Matrix = IDENTITY
    clip: Clip | None = None
    fill: Paint | None = None
    stroke: Paint | None = None
    style: Style = INHERITED
    effects: Effects = OPAQUE
    own_effects: frozenset[str] = frozenset()  # the fields of `effects` that are not the caller's
    text: TextState = TextState()

    def painted(self, role: str, paint: Paint) -> "State":
        """Give the same state with another "fill" or "stroke" paint."""
        fill, stroke = (paint, self.stroke) if role == "fill" else (self.fill, paint)
        return State(self.matrix, self.clip, fill, stroke, *self[4:])

    def within(self, clip: Clip | None) -> "State":
        return State(self.matrix, clip, *self[2:])


# The state that a page starts in. With every parameter named, a mark can be painted again anywhere.
PAGE_STATE = State(fill=BLACK, stroke=BLACK, style=Style(1, 0, 0, 10, ((), 0)))


class Mark(NamedTuple):
    """One object that is painted."""

    shape: Path | Run | Graphic
    state: State
    end: int = 0  # where its operator ends in the stream
    start: int = 0  # and where the operands begin
    callers: tuple[Form, ...] = ()  # the forms that it was taken out of, outermost first


@dataclass
class DisplayList:
    """The marks of one content stream, in the order in which they are painted."""

    marks: list[Mark] = field(default_factory=list)
    takes_font: bool = False  # whether it shows text in a font that it does not set


@dataclass(eq=False)
class Stretch(Graphic):
    """Operators that are left uninterpreted, and paint like a form in the state of their mark.

    The other fields hold what the interpreter knew where the stretch starts, and a mark's state lacks.
    """

    table: "OperatorTable" = field(repr=False)
    data: bytes = field(repr=False)  # the whole stream
    scope: Scope = field(repr=False)
    text: TextState
    leading: float
    spaces: dict[str, ColorSpace | None]  # of the "fill" and the "stroke" colour
    knows_spaces: bool
    listed: DisplayList | None = field(default=None, init=False, repr=False)  # once all of it is interpreted
    revision: bytes | None = field(default=None, repr=False)  # operators to send in place of its own

    takes_color = takes_state = True

    @property
    def operators(self) -> bytes:
        edges = self.table.edges
        return self.data[edges[0] : edges[-1]] if self.revision is None else self.revision


def uses_fill(mark: Mark) -> bool:
    """Tell whether the fill colour shows in the mark. A form may use either colour."""
    shape = mark.shape
    if isinstance(shape, Path):
        return shape.painting is not STROKE
    if isinstance(shape, Run):
        return mark.state.text.mode in (0, 2)
    return shape.takes_color


def uses_stroke(mark: Mark) -> bool:
    shape = mark.shape
    if isinstance(shape, Path):
        return shape.painting is STROKE
    return mark.state.text.mode in (1, 2) if isinstance(shape, Run) else shape.takes_state


def clip_points(mark: Mark) -> int:
    """Estimate how many points it takes to clip to a path, to its stroke, or to text."""
    shape, face = mark.shape, mark.state.text.face
    if isinstance(shape, Path):
        return paths.points(shape.outline) * (4 if shape.painting is STROKE else 1)
    return paths.GLYPH_POINTS * len(shape.shown) // face.code_bytes if isinstance(shape, Run) and face else 0


def clipped(state: State, *shapes: Mark) -> State:
    """Narrow the state's clip to what lies inside one of these shapes."""
    return state.within(Clip(state.clip, shapes, state.clip.depth + 1 if state.clip else 1))
