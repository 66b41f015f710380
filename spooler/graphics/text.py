"""Run the text operators, keeping track of where each run of text starts."""

from collections.abc import Callable
from typing import Any, Protocol

from spooler.base.geometry import IDENTITY, Matrix
from spooler.graphics.display_list import Mark, Run, State, TextState, clipped
from spooler.graphics.faces import Face
from spooler.pdf.tokens import STEPS, Kerned, Name, last_numbers

_PARAMETERS = {b"Tc": "char_space", b"Tw": "word_space", b"Ts": "rise", b"Tz": "scale", b"Tr": "mode"}
_MOST_ITEMS = 400  # an array is built on the operand stack
_LONGEST_STRING = 16_000


class Canvas(Protocol):
    """What the text operators need from the interpreter: its state, and a place to add runs."""

    state: State

    def add(self, shape: Run, state: State) -> None: ...

    def warn(self, message: str) -> None: ...

    def unset_face(self) -> Face:
        """Give the font for text that is shown before any font is set."""


def moved(matrix: Matrix, text: TextState, distance: float) -> Matrix:
    """Give the text matrix after an advance."""
    is_vertical = text.face is not None and text.face.vertical
    return matrix.moved(0, distance) if is_vertical else matrix.moved(distance, 0)


class TextInterpreter:
    """It handles the text operators for the interpreter, which is its `canvas`."""

    def __init__(self, canvas: Canvas) -> None:
        self.leading = 0.0
        self.is_open = False  # between BT and ET
        self._canvas = canvas
        self._line = self._position = IDENTITY
        self._clipping: list[Mark] = []

    def handlers(self) -> dict[bytes, Callable[[bytes, list[Any]], None]]:
        return {
            b"BT": self._begin,
            b"ET": self._end,
            STEPS: self._step,
            b"TL": self._set_leading,
            b"Tm": self._set_matrix,
            **dict.fromkeys(_PARAMETERS, self._set_parameter),
            **dict.fromkeys([b"Td", b"TD", b"T*"], self._new_line),
            **dict.fromkeys([b"Tj", b"TJ", b"'", b'"'], self._show),
        }

    def set_font(self, face: Face, size: float) -> None:
        state = self._canvas.state
        if state.text[:2] != (face, size):
            self._canvas.state = State(*state[:-1], TextState(face, size, *state.text[2:]))

    def _change(self, **values: Any) -> None:
        state = self._canvas.state
        self._canvas.state = State(*state[:-1], state.text._replace(**values))

    def _begin(self, operator: bytes, operands: list[Any]) -> None:
        self._line = self._position = IDENTITY
        self.is_open = True

    def _end(self, operator: bytes, operands: list[Any]) -> None:
        self.is_open = False
        if self._clipping:
            self._canvas.state = clipped(self._canvas.state, *self._clipping)
            self._clipping.clear()

    def _set_leading(self, operator: bytes, operands: list[Any]) -> None:
        self.leading = (last_numbers(operands, 1) or [self.leading])[0]

    def _set_matrix(self, operator: bytes, operands: list[Any]) -> None:
        if values := last_numbers(operands, 6):
            self._line = self._position = Matrix(*values)
        else:  # viewers show nothing, and anywhere else the text would cover other text
            self._line = self._position = Matrix(0, 0, 0, 0, 0, 0)
            self._canvas.warn("Some text is left out, since its position on the page is damaged.")

    def _set_parameter(self, operator: bytes, operands: list[Any]) -> None:
        for value in last_numbers(operands, 1):
            if operator == b"Tr":
                self._change(mode=int(value) if 0 <= value < 8 else 0)
            else:
                self._change(**{_PARAMETERS[operator]: value / 100 if operator == b"Tz" else value})

    def _new_line(self, operator: bytes, operands: list[Any]) -> None:
        if values := [0, -self.leading] if operator == b"T*" else last_numbers(operands, 2):
            self._line = self._position = self._line.moved(*values)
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
            self._change(face=(face := self._canvas.unset_face()))
        given = operands[-1]
        if face.recode is None and type(given) in (Kerned, bytes):
            items = given if isinstance(given, Kerned) else [given]
            shown = b"".join(items[::2])
            whole = face.code_bytes == 1 or not any(len(string) % 2 for string in items[::2])
            if whole and len(shown) <= _LONGEST_STRING:
                self._add_run(face, items, shown)
                return
        items = _alternating(given if isinstance(given, list) else [given], face)
        for at in range(0, len(items), _MOST_ITEMS):
            part = items[at : at + _MOST_ITEMS]
            part += [b""] * (1 - len(part) % 2)
            self._add_run(face, part, b"".join(part[::2]))

    def _step(self, operator: bytes, operands: list[Any]) -> None:
        """Join glyphs that are placed one by one, as browsers write them, into one run."""
        moves, strings = operands
        face, size, char_space, word_space, scale, _, _ = self._canvas.state.text
        if (
            face is None
            or face.vertical
            or face.recode
            or char_space
            or word_space
            or abs(size * scale) < 1e-6
            or (set(map(len, strings)) != {face.code_bytes})
        ):
            for move, string in zip(moves, strings, strict=True):
                self._new_line(b"Td", [move, 0.0])
                self._show(b"Tj", [string])
            return
        items = [strings[0]]
        for before, move, string in zip(strings, moves[1:], strings[1:], strict=False):
            items += round(1000 * (face.advance(before) - move / (size * scale)), 3), string
        self._new_line(b"Td", [moves[0], 0.0])
        self._add_run(face, items, b"".join(strings))
        self._line = self._line.moved(sum(moves[1:]), 0)

    def _add_run(self, face: Face, items: list[Any], shown: bytes) -> None:
        state = self._canvas.state
        text = state.text
        advance = (face.advance(shown) - sum(items[1::2]) / 1000) * text.size
        advance += len(shown) // face.code_bytes * text.char_space
        if text.word_space:
            advance += face.spaces(shown) * text.word_space
        run = Run(items, shown, self._position, advance if face.vertical else advance * text.scale)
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


def _alternating(given: list[Any], face: Face) -> list[Any]:
    """Rewrite a TJ array as strings of whole codes and modest length, with one number between each two."""
    items: list[Any] = []
    kerning = 0.0
    for item in given:
        if isinstance(item, float):
            kerning += item
        elif isinstance(item, bytes) and not isinstance(item, Name):
            shown = item if face.recode is None else face.recode(item)
            shown = shown[: len(shown) - len(shown) % face.code_bytes]
            for at in range(0, len(shown), _LONGEST_STRING):
                items += kerning, shown[at : at + _LONGEST_STRING]
                kerning = 0.0
    items += [kerning, b""] * bool(kerning)
    return [b"", *items] if items and items[0] else items[1:]
