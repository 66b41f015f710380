"""Run the text operators, keeping track of where each run of text starts."""

from collections.abc import Callable
from typing import Any, Protocol

from spooler.geometry import IDENTITY, Matrix, translation
from spooler.pdf.tokens import Name, last_numbers
from spooler.postscript.faces import Face
from spooler.postscript.marks import Mark, Run, State, TextState, clipped

_PARAMETERS = {b"Tc": "char_space", b"Tw": "word_space", b"Ts": "rise", b"Tz": "scale", b"Tr": "mode"}
_MOST_ITEMS = 400  # an array is built on the operand stack
_LONGEST_STRING = 16_000


class Canvas(Protocol):
    state: State

    def add(self, shape: Any, state: State) -> None: ...

    def face(self, source: Any) -> Face: ...


def moved(matrix: Matrix, text: TextState, distance: float) -> Matrix:
    """The text matrix after an advance."""
    a, b, c, d, e, f = matrix
    x, y = (c, d) if text.face is not None and text.face.vertical else (a, b)
    return Matrix(a, b, c, d, e + distance * x, f + distance * y)


class Typesetter:
    def __init__(self, canvas: Canvas) -> None:
        self.leading = 0.0
        self._canvas = canvas
        self._line = self._position = IDENTITY
        self._clipping: list[Mark] = []

    def handlers(self) -> dict[bytes, Callable[[bytes, list[Any]], None]]:
        return {
            b"BT": self._begin,
            b"ET": self._end,
            b"TL": self._set_leading,
            b"Tm": self._set_matrix,
            **dict.fromkeys(_PARAMETERS, self._set_parameter),
            **dict.fromkeys([b"Td", b"TD", b"T*"], self._new_line),
            **dict.fromkeys([b"Tj", b"TJ", b"'", b'"'], self._show),
        }

    def set_font(self, face: Face, size: float) -> None:
        if self._canvas.state.text[:2] != (face, size):
            self._change(face=face, size=size)

    def _change(self, **values: Any) -> None:
        state = self._canvas.state
        self._canvas.state = State(*state[:-1], state.text._replace(**values))

    def _begin(self, operator: bytes, operands: list[Any]) -> None:
        self._line = self._position = IDENTITY

    def _end(self, operator: bytes, operands: list[Any]) -> None:
        if self._clipping:
            self._canvas.state = clipped(self._canvas.state, *self._clipping)
            self._clipping.clear()

    def _set_leading(self, operator: bytes, operands: list[Any]) -> None:
        self.leading = (last_numbers(operands, 1) or [self.leading])[0]

    def _set_matrix(self, operator: bytes, operands: list[Any]) -> None:
        if values := last_numbers(operands, 6):
            self._line = self._position = Matrix(*values)

    def _set_parameter(self, operator: bytes, operands: list[Any]) -> None:
        for value in last_numbers(operands, 1):
            if operator == b"Tr":
                self._change(mode=int(value) if 0 <= value < 8 else 0)
            else:
                self._change(**{_PARAMETERS[operator]: value / 100 if operator == b"Tz" else value})

    def _new_line(self, operator: bytes, operands: list[Any]) -> None:
        if values := [0, -self.leading] if operator == b"T*" else last_numbers(operands, 2):
            self._line = self._position = translation(*values) @ self._line
            if operator == b"TD":
                self.leading = -values[1]

    def _show(self, operator: bytes, operands: list[Any]) -> None:
        if operator == b'"' and (spacing := last_numbers(operands[:-1], 2)):
            self._change(word_space=spacing[0], char_space=spacing[1])
        if operator in (b"'", b'"'):
            self._new_line(b"T*", [])
        if not operands or isinstance(operands[-1], float):
            return
        face = self._canvas.state.text.face
        if face is None:
            self._change(face=(face := self._canvas.face(None)))
        items: list[bytes | float] = []
        for item in operands[-1] if isinstance(operands[-1], list) else operands[-1:]:
            if isinstance(item, float):
                items.append(item)
            elif isinstance(item, bytes) and not isinstance(item, Name):
                shown = item if face.recode is None else face.recode(item)
                shown = shown[: len(shown) - len(shown) % face.code_bytes]
                items += (shown[at : at + _LONGEST_STRING] for at in range(0, len(shown), _LONGEST_STRING))
        for at in range(0, len(items), _MOST_ITEMS):
            self._add_run(face, tuple(items[at : at + _MOST_ITEMS]))

    def _add_run(self, face: Face, items: tuple[bytes | float, ...]) -> None:
        state = self._canvas.state
        text = state.text
        shown = b"".join([item for item in items if isinstance(item, bytes)])
        kerning = sum([item for item in items if isinstance(item, float)])
        advance = (face.advance(shown) - kerning / 1000) * text.size
        advance += len(shown) // face.code_bytes * text.char_space
        if text.word_space:
            advance += face.spaces(shown) * text.word_space
        run = Run(items, self._position, advance if face.vertical else advance * text.scale)
        self._position = moved(self._position, text, run.advance)
        if not (shown and text.size and text.scale and run.matrix.determinant):
            return
        if text.mode >= 4 and face.outlined:
            self._clipping.append(Mark(run, state))
        if text.mode % 4 != 3:
            mode = text.mode % 4 if face.outlined else 0
            self._canvas.add(
                run, state if mode == text.mode else state._replace(text=text._replace(mode=mode))
            )
