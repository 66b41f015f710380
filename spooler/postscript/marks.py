"""A content stream as a list of marks, each of which carries all the state that it is drawn in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from spooler.geometry import IDENTITY, Matrix
from spooler.pdf.colors import Color
from spooler.pdf.content import Scope
from spooler.postscript import paths
from spooler.postscript.resources import Drawing

if TYPE_CHECKING:
    from spooler.postscript.faces import Face
    from spooler.postscript.patterns import Pattern


class Paint(NamedTuple):
    """A device colour, a pattern, or both for an uncoloured pattern. With neither, nothing is painted."""

    color: Color = ()
    pattern: "Pattern | None" = None
    spot: tuple[bytes, float] | None = None  # the ink and tint that the colour stands for
    base: Matrix = IDENTITY  # the space that the pattern's matrix leads to
    obstacle: str | None = None


BLACK, NOTHING = Paint((0.0,)), Paint()


class SoftMask(NamedTuple):
    source: Any
    scope: Scope
    matrix: Matrix


class Effects(NamedTuple):
    fill_alpha: float = 1
    stroke_alpha: float = 1
    blend: str = "Normal"
    soft_mask: SoftMask | None = None


OPAQUE = Effects()


class TextState(NamedTuple):
    face: "Face | None" = None
    size: float = 1
    char_space: float = 0
    word_space: float = 0
    scale: float = 1
    rise: float = 0
    mode: int = 0


class Path(NamedTuple):
    outline: bytes  # well-formed path operators
    operator: bytes  # f, f* or S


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
        """Roughly how many points the most intricate of those clips has."""
        most, link = 0, self.parent
        while link is not None and "points" not in vars(link):
            most, link = max(most, sum(map(clip_points, link.shapes))), link.parent
        return max(most, link.points if link else 0, sum(map(clip_points, self.shapes)))


class State(NamedTuple):
    """A paint that is None, and a style that is left out, are the caller's."""

    matrix: Matrix = IDENTITY
    clip: Clip | None = None
    fill: Paint | None = None
    stroke: Paint | None = None
    style: Mapping[str, bytes] = {}  # the name of a parameter in an ExtGState, to the code that sets it
    line_width: float = 1
    effects: Effects = OPAQUE
    text: TextState = TextState()

    def painted(self, role: str, paint: Paint) -> "State":
        """With another "fill" or "stroke"."""
        fill, stroke = (paint, self.stroke) if role == "fill" else (self.fill, paint)
        return State(self.matrix, self.clip, fill, stroke, *self[4:])

    def within(self, clip: Clip | None) -> "State":
        return State(self.matrix, clip, *self[2:])


class Mark(NamedTuple):
    shape: Path | Run | Drawing
    state: State
    end: int = 0  # where its operator ends in the stream
    start: int = 0  # and where the operands begin


def uses_fill(mark: Mark) -> bool:
    """Whether the fill colour shows in it. A form may use either colour."""
    shape = mark.shape
    if isinstance(shape, Path):
        return shape.operator != b"S"
    if isinstance(shape, Run):
        return mark.state.text.mode in (0, 2)
    return shape.takes_color


def uses_stroke(mark: Mark) -> bool:
    shape = mark.shape
    if isinstance(shape, Path):
        return shape.operator == b"S"
    return mark.state.text.mode in (1, 2) if isinstance(shape, Run) else shape.takes_state


def clip_points(mark: Mark) -> int:
    """Roughly how many points it takes to clip to a path, to its stroke, or to text."""
    shape, face = mark.shape, mark.state.text.face
    if isinstance(shape, Path):
        return paths.points(shape.outline) * (4 if shape.operator == b"S" else 1)
    return paths.GLYPH_POINTS * len(shape.shown) // face.code_bytes if isinstance(shape, Run) and face else 0


def has_intricate_clip(state: State) -> bool:
    return state.clip is not None and state.clip.points > paths.MOST_CLIP_POINTS


def clipped(state: State, *shapes: Mark) -> State:
    return state.within(Clip(state.clip, shapes, state.clip.depth + 1 if state.clip else 1))
