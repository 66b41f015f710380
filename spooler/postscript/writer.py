"""The rewritten route: write marks in the operators of the procsets, setting only the state that changes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from spooler import syntax
from spooler.geometry import IDENTITY, Matrix
from spooler.postscript import inks
from spooler.postscript.assembly import Assembly
from spooler.postscript.faces import Face
from spooler.postscript.marks import (
    NOTHING,
    OPAQUE,
    Clip,
    Mark,
    Paint,
    Path,
    Run,
    State,
    has_intricate_clip,
    uses_fill,
    uses_stroke,
)
from spooler.postscript.resources import Drawing
from spooler.postscript.typesetter import moved
from spooler.postscript.workshop import Workshop

_CLIP_OPERATORS = {b"f": b"W n", b"f*": b"W* n", b"S": b"strokepath W n"}
_DEEPEST = 8


@dataclass
class _Level:
    """What the printer's state is at one depth of q. What is left out is the caller's."""

    clip: Clip | None = None
    matrix: Matrix = IDENTITY
    settings: dict[str, object] = field(default_factory=dict)


def write(marks: Iterable[Mark], drawing: Drawing, shop: Workshop) -> None:
    writer = _Writer(drawing, shop)
    for mark in marks:
        writer.add(mark)
    writer.finish()


class _Writer:
    def __init__(self, drawing: Drawing, shop: Workshop) -> None:
        self._drawing, self._shop = drawing, shop
        drawing.levels = 0
        self._assembly = Assembly(drawing, shop)
        self._emit = self._assembly.code.append
        self._levels = [_Level()]  # the first stays as the caller left it
        self._shown: dict[Face, set[bytes]] = defaultdict(set)
        self._line: Matrix | None = None  # None outside a text object
        self._position: Matrix | None = None

    def add(self, mark: Mark) -> None:
        shape, state = mark.shape, mark.state
        paints = {}
        if uses_fill(mark):
            paints["fill"] = state.fill
        if uses_stroke(mark):
            paints["stroke"] = state.stroke
        if NOTHING in paints.values() and not (isinstance(shape, Drawing) and shape.takes_state):
            if len(paints) == 2 and state.fill != state.stroke:
                mode = 1 if state.fill == NOTHING else 0
                self.add(mark._replace(state=state._replace(text=state.text._replace(mode=mode))))
            return
        if state.effects != OPAQUE:
            self._drawing.obstacle = self._drawing.obstacle or "transparency"
        if has_intricate_clip(state):
            self._drawing.obstacle = self._drawing.obstacle or "an intricate clip"
        self._drawing.work += 1
        self._reach(state, paints)
        self._set_style(state)
        for role, paint in paints.items():
            if paint is not None and self._differs(role, paint):
                self._emit(self._painting(role, paint))
        if isinstance(shape, Run):
            self._show(shape, state)
            return
        self._end_text()
        self._set_matrix(state.matrix)
        if isinstance(shape, Path):
            self._emit(b"%s %s" % shape)
            return
        if shape.takes_state and "Text" in self._drawing.procsets:
            self._set_text(state, state.text.mode)
        self._assembly.draw(shape)

    def finish(self) -> None:
        self._end_text()
        self._emit(b"Q " * (len(self._levels) - 1))
        self._assembly.flush()
        for face, strings in self._shown.items():
            self._drawing.need(face)
            face.record(strings, self._drawing)

    def _differs(self, key: str, value: object) -> bool:
        """Whether the printer must be told of this value, which from here on it is taken to have."""
        settings = self._levels[-1].settings
        if settings.get(key) == value:
            return False
        settings[key] = value
        return True

    def _reach(self, state: State, paints: dict[str, Paint | None]) -> None:
        """Go to a level that has the state's clip, and has not lost what the state inherits."""
        top = self._levels[-1]
        if top.clip is state.clip and len(self._levels) > 1 and self._serves(top, state, paints):
            return
        self._end_text()
        chain: list[Clip] = []  # innermost first
        clip = state.clip
        while len(self._levels) > 1:
            top = self._levels[-1]
            while clip is not None and clip.depth > (top.clip.depth if top.clip else 0):
                chain.append(clip)
                clip = clip.parent
            if clip is top.clip and self._serves(top, state, paints):
                break
            self._emit(b"Q")
            self._levels.pop()
        while clip is not self._levels[-1].clip and clip is not None:
            chain.append(clip)
            clip = clip.parent
        # The innermost clip is the one most likely to change next, so it gets a level of its own.
        for batch in (chain[:0:-1], chain[:1]):
            if (batch and len(self._levels) < _DEEPEST) or len(self._levels) == 1:
                self._emit(b"q")
                top = self._levels[-1]
                self._levels.append(_Level(top.clip, top.matrix, dict(top.settings)))
                self._drawing.levels = max(self._drawing.levels, len(self._levels) - 1)
            for link in batch:
                self._clip(link)

    @staticmethod
    def _serves(level: _Level, state: State, paints: dict[str, Paint | None]) -> bool:
        settings = level.settings
        if any(paint is None and role in settings for role, paint in paints.items()):
            return False
        held = settings.get("style", state.style)
        return held is state.style or (isinstance(held, dict) and held.keys() <= state.style.keys())

    def _clip(self, clip: Clip) -> None:
        self._levels[-1].clip = clip
        for shape, state, *_ in clip.shapes:
            if abs(state.matrix.determinant) < 1e-20:
                self._emit(b"n W n")
            elif isinstance(shape, Run):
                self._show(shape, state._replace(matrix=clip.shapes[0].state.matrix), mode=7)
            elif isinstance(shape, Path):
                self._set_matrix(state.matrix)
                if shape.operator == b"S":
                    self._set_style(state)
                self._emit(b"%s %s" % (shape.outline, _CLIP_OPERATORS[shape.operator]))
        self._end_text()

    def _set_matrix(self, matrix: Matrix) -> None:
        if matrix != self._levels[-1].matrix:
            self._end_text()
            self._levels[-1].matrix = matrix
            self._emit(syntax.numbers(matrix) + b" Place")

    def _set_style(self, state: State) -> None:
        if self._levels[-1].settings.get("style") is not state.style:
            self._levels[-1].settings["style"] = state.style
            for key, code in state.style.items():
                if self._differs(key, code):
                    self._emit(code)
            if "TR" in state.style:
                self._drawing.procsets.add("Transfer")

    def _painting(self, role: str, paint: Paint) -> bytes:
        self._drawing.obstacle = self._drawing.obstacle or paint.obstacle
        prefix = role.capitalize().encode()
        if paint.pattern is not None:
            pattern = paint.pattern.placed(paint.base, self._shop)
            self._drawing.need(pattern)
            return b"%s %s %sPattern" % (syntax.numbers(paint.color), pattern.key, prefix)
        if paint == NOTHING:
            self._drawing.procsets.add("Pattern")
            return b"[matrix{}null null]%sPattern" % prefix
        return inks.setting(paint, role, spots=self._shop.profile.color)

    def _set_text(self, state: State, mode: int) -> None:
        text = state.text
        if self._levels[-1].settings.get("text") == (text, mode):
            return
        self._levels[-1].settings["text"] = text, mode
        if text.face is not None and self._differs("face", text[:2]):
            self._shown[text.face] |= set()
            self._emit(b"%s %s SetFace" % (text.face.key, syntax.number(text.size)))
        values = {
            "Tc": text.char_space,
            "Tw": text.word_space,
            "Tz": text.scale * 100,
            "Ts": text.rise,
            "Tr": mode,
        }
        for operator, value in values.items():
            if self._differs(operator, value):
                self._emit(b"%s %s" % (syntax.number(value), operator.encode()))

    def _show(self, run: Run, state: State, mode: int | None = None) -> None:
        text = state.text
        self._drawing.procsets.add("Text")
        self._set_matrix(state.matrix)
        self._set_text(state, text.mode if mode is None else mode)
        if self._line is None:
            self._emit(b"BT")
        if run.matrix != self._position:
            if self._line is not None and self._line[:4] == run.matrix[:4]:
                a, b, c, d, e, f = self._line
                dx, dy, by = run.matrix.e - e, run.matrix.f - f, a * d - b * c
                x, y = round((dx * d - dy * c) / by, 6), round((dy * a - dx * b) / by, 6)
                self._emit(b"%s %s Td" % (syntax.number(x), syntax.number(y)))
            else:
                self._emit(syntax.numbers(run.matrix) + b" Tm")
            self._line = run.matrix
        self._position = moved(run.matrix, text, run.advance)
        if text.face is not None:
            self._shown[text.face].add(run.shown)
        self._emit(_showing(run))

    def _end_text(self) -> None:
        if self._line is not None:
            self._emit(b"ET")
        self._line = self._position = None


def _showing(run: Run) -> bytes:
    if len(run.items) == 1:
        return syntax.binary_string(run.shown) + b"Tj"
    words = list(run.items)
    words[::2], words[1::2] = map(syntax.binary_string, words[::2]), map(syntax.number, words[1::2])
    return b"[%s]TJ" % b"".join(words)
