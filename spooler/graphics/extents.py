"""Measure where on the page a mark can leave ink."""

from collections.abc import Iterable
from functools import lru_cache

from spooler.base.geometry import Box, Matrix
from spooler.graphics import paths
from spooler.graphics.display_list import STROKE, Clip, Mark, Path, Run, State, uses_stroke
from spooler.graphics.xobjects import Form, ImageObject
from spooler.pdf import objects

NOWHERE = Box(0, 0, 0, 0)
_UNIT = Box(0, 0, 1, 1)
HAIR = 0.12  # points; a printer paints every pixel that a shape touches
SHARPEST_CORNER = 10  # the usual miter limit


class Extents:
    """It measures the marks of one page, and remembers the boxes of their clips."""

    def __init__(self, page: Box) -> None:
        self._page = page
        self._clips: dict[Clip | None, tuple[Box, bool]] = {None: (page, True)}

    def of(self, mark: Mark) -> Box:
        """Find a box in page space around all that the mark paints."""
        window = self.clip(mark.state.clip)[0]
        return window if window.empty else window & self._unclipped(mark)

    def around(self, marks: Iterable[Mark]) -> Box:
        boxes = [box for box in map(self.of, marks) if not box.empty]
        return Box.around(corner for box in boxes for corner in (box[:2], box[2:])) if boxes else NOWHERE

    def covered_by(self, mark: Mark) -> Box:
        """Find a box that the mark paints all over. It is empty unless the mark is a plain rectangle."""
        window, is_plain = self.clip(mark.state.clip)
        if not is_plain or not _is_rectangle(mark):
            return NOWHERE
        return window & self._unclipped(mark)

    def clip(self, clip: Clip | None) -> tuple[Box, bool]:
        """Find the box around a clip, and tell whether the clip is that very box."""
        unknown, link = [], clip
        while link not in self._clips and link is not None:
            unknown.append(link)
            link = link.parent
        for link in reversed(unknown):
            box, is_plain = self._clips[link.parent]
            own = self._unclipped(link.shapes[0])
            for shape in link.shapes[1:]:
                own |= self._unclipped(shape)
            self._clips[link] = box & own, is_plain and _is_rectangle(link.shapes[0])
        return self._clips[clip]

    def _unclipped(self, mark: Mark) -> Box:
        shape, state = mark.shape, mark.state
        if isinstance(shape, Path):
            box = paths.bounds(shape.outline)
            if shape.painting is STROKE:
                box = box.grown(_stroke_reach(state, shape.outline))
            return box.under(state.matrix).grown(HAIR)
        if isinstance(shape, Run):
            box = _run_box(shape, state).under(shape.matrix)
            return (box.grown(_stroke_reach(state, b"")) if uses_stroke(mark) else box).under(state.matrix)
        if isinstance(shape, ImageObject):
            return _UNIT.under(state.matrix)
        if isinstance(shape, Form) and (window := objects.box(objects.entry(shape.source, "BBox"))):
            return window.under(objects.matrix(objects.entry(shape.source, "Matrix")) @ state.matrix)
        return self._page


def _is_rectangle(mark: Mark) -> bool:
    shape = mark.shape
    if not isinstance(shape, Path) or shape.painting is STROKE:
        return False
    return mark.state.matrix.keeps_axes and paths.is_rectangle(shape.outline)


def _stroke_reach(state: State, outline: bytes) -> float:
    """Estimate how far a stroke goes beyond its path: about half its width, or more at a mitre."""
    style = state.style
    half = abs(1 if style.line_width is None else style.line_width) / 2
    if paths.is_rectangle(outline):
        return half
    is_one_line = outline.count(b"l") == 1 and not any(letter in outline for letter in b"cvyrh")
    if is_one_line or style.line_join in (1, 2):
        return half * 1.42
    return half * max(SHARPEST_CORNER, style.miter_limit or 0) / 2


def _run_box(run: Run, state: State) -> Box:
    """Give a box around a run in text space, measured from its start."""
    text = state.text
    if text.face is None:
        return NOWHERE
    shown, size, kerns = run.shown, text.size, run.items[1::2]
    glyph = _sized(text.face.reach(shown), size, text.scale, text.rise)
    low, high = (0, run.advance) if run.advance > 0 else (run.advance, 0)
    if text.char_space * size < -0.2 * size * size or (kerns and max(kerns) > 200):
        # The text doubles back, so its ends are not its limits.
        back = sum([kern for kern in kerns if kern > 0]) / 1000 * abs(size)
        back = (back + abs(text.char_space) * len(shown)) * (1 if text.face.vertical else abs(text.scale))
        low, high = low - back, high + back
    if text.face.vertical:
        return Box(glyph.left, glyph.bottom + low, glyph.right, glyph.top + high)
    # The advance includes the last glyph's width, so that only its overhang is still to add.
    overhang = max(
        0.3 * abs(text.size), glyph.right - abs(text.face.advance(shown[-text.face.code_bytes :]) * text.size)
    )
    return Box(low + min(0, glyph.left), glyph.bottom, high + overhang, glyph.top)


@lru_cache(maxsize=64)
def _sized(glyph: Box, size: float, scale: float, rise: float) -> Box:
    return glyph.under(Matrix(size * scale, 0, 0, size, 0, rise))
