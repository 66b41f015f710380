"""The rewritten route: write marks in the operators of the procsets, setting only the state that changes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from spooler.base import syntax
from spooler.base.geometry import IDENTITY, Matrix
from spooler.graphics.display_list import (
    EVEN_ODD,
    FILL,
    INHERITED,
    NOTHING,
    OPAQUE,
    STROKE,
    Clip,
    Mark,
    Paint,
    Path,
    Run,
    State,
    Stretch,
    Style,
    uses_fill,
    uses_stroke,
)
from spooler.graphics.faces import Face
from spooler.graphics.text import moved
from spooler.graphics.xobjects import Graphic
from spooler.postscript import clips, colors, rules, styles
from spooler.postscript.assembly import Assembly
from spooler.postscript.resources import Drawing
from spooler.postscript.translations import Translations

_PAINT_OPERATORS = {FILL: b"f", EVEN_ODD: b"f*", STROKE: b"S"}
_CLIP_OPERATORS = {FILL: b"W n", EVEN_ODD: b"W* n", STROKE: b"strokepath W n"}
_DEEPEST = 8


@dataclass
class _Level:
    """The printer's graphics state at one depth of q. Whatever is left out is the caller's."""

    clip: Clip | None = None
    matrix: Matrix = IDENTITY
    style: Style = INHERITED
    settings: dict[str, object] = field(default_factory=dict)


def write(marks: Iterable[Mark], drawing: Drawing, translations: Translations) -> None:
    """Fill `drawing` with the marks. Any that PostScript cannot draw gives it an obstacle."""
    writer = _Writer(drawing, translations)
    for mark in marks:
        writer.add(mark)
    writer.finish()


class _Writer:
    """The writer follows the printer's graphics state, so that it sets only what each mark changes."""

    def __init__(self, drawing: Drawing, translations: Translations) -> None:
        self._drawing, self._translations, self._job = drawing, translations, translations.job
        drawing.levels = 0
        self._assembly = Assembly(drawing, self._job)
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
        if NOTHING in paints.values() and not (isinstance(shape, Graphic) and shape.takes_state):
            if len(paints) == 2 and state.fill != state.stroke:
                mode = 1 if state.fill == NOTHING else 0
                self.add(mark._replace(state=state._replace(text=state.text._replace(mode=mode))))
            return
        if state.effects != OPAQUE:
            self._drawing.obstacle = self._drawing.obstacle or "transparency"
        if clips.is_intricate(state):
            self._drawing.obstacle = self._drawing.obstacle or clips.INTRICATE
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
            self._emit(code := b"%s %s" % (shape.outline, _PAINT_OPERATORS[shape.painting]))
            if rules.has_filled_rectangle(code):
                self._drawing.procsets.add("Rules")
            return
        if isinstance(shape, Stretch) and shape.table.has(b"BT"):
            self._drawing.procsets.add("Text")
        if shape.takes_state and "Text" in self._drawing.procsets:
            self._set_text(state, state.text.mode)
        part = self._translations.drawing(shape, state.text)
        self._drawing.takes_font |= part.takes_font
        self._assembly.draw(part)

    def finish(self) -> None:
        self._end_text()
        self._emit(b"Q " * (len(self._levels) - 1))
        self._assembly.flush()
        for face, strings in self._shown.items():
            self._drawing.need(font := self._translations.font(face))
            font.record(strings, self._drawing)

    def _differs(self, key: str, value: object) -> bool:
        """Tell whether the printer must be sent this value, and record that it has it from here on."""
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
                self._levels.append(_Level(top.clip, top.matrix, top.style, dict(top.settings)))
                self._drawing.levels = max(self._drawing.levels, len(self._levels) - 1)
            for link in batch:
                self._clip(link)

    @staticmethod
    def _serves(level: _Level, state: State, paints: dict[str, Paint | None]) -> bool:
        """Tell whether the level still has the caller's value of all that the state inherits."""
        settings = level.settings
        if any(paint is None and role in settings for role, paint in paints.items()):
            return False
        return _replaces(state.style, level.style)

    def _clip(self, clip: Clip) -> None:
        self._levels[-1].clip = clip
        for shape, state, *_ in clip.shapes:
            if abs(state.matrix.determinant) < 1e-20:
                self._emit(b"n W n")
            elif isinstance(shape, Run):
                self._show(shape, state._replace(matrix=clip.shapes[0].state.matrix), mode=7)
            elif isinstance(shape, Path):
                self._set_matrix(state.matrix)
                if shape.painting is STROKE:
                    self._set_style(state)
                self._emit(b"%s %s" % (shape.outline, _CLIP_OPERATORS[shape.painting]))
        self._end_text()

    def _set_matrix(self, matrix: Matrix) -> None:
        if matrix != self._levels[-1].matrix:
            self._end_text()
            self._levels[-1].matrix = matrix
            self._emit(syntax.numbers(matrix) + b" Place")

    def _set_style(self, state: State) -> None:
        level = self._levels[-1]
        if level.style is not state.style:
            if code := styles.setting(state.style, level.style):
                self._emit(code)
            if state.style.transfer is not None:
                self._drawing.procsets.add("Transfer")
            # The style of a stroked clip may leave open what the level has set.
            level.style = (
                state.style if _replaces(state.style, level.style) else state.style.over(level.style)
            )

    def _painting(self, role: str, paint: Paint) -> bytes:
        self._drawing.obstacle = self._drawing.obstacle or paint.fault
        prefix = role.capitalize().encode()
        if paint.pattern is not None:
            pattern = self._translations.pattern(paint.pattern).placed(paint.base, self._job)
            self._drawing.need(pattern)
            return b"%s %s %sPattern" % (syntax.numbers(paint.color), pattern.key, prefix)
        if paint == NOTHING:
            self._drawing.procsets.add("Pattern")
            return b"[matrix{}null null]%sPattern" % prefix
        return colors.setting(paint, role, spots=self._job.profile.color)

    def _set_text(self, state: State, mode: int) -> None:
        text = state.text
        if self._levels[-1].settings.get("text") == (text, mode):
            return
        self._levels[-1].settings["text"] = text, mode
        if text.face is not None and self._differs("face", text[:2]):
            self._shown[text.face] |= set()
            self._emit(b"%s %s SetFace" % (self._translations.font(text.face).key, syntax.number(text.size)))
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


def _replaces(style: Style, held: Style) -> bool:
    """Tell whether `style` sets every parameter that `held` does."""
    return style is held or all(old is None or new is not None for old, new in zip(held, style, strict=True))


def _showing(run: Run) -> bytes:
    if len(run.items) == 1:
        return syntax.binary_string(run.shown) + b"Tj"
    words = list(run.items)
    words[::2], words[1::2] = map(syntax.binary_string, words[::2]), map(syntax.number, words[1::2])
    return b"[%s]TJ" % b"".join(words)
