"""Decide which marks of a side are stamped, so that whatever lies under another colour stays under it."""

from collections.abc import Sequence
from itertools import dropwhile

import numpy as np
from numpy.typing import NDArray

from spooler.pdf.colors import Color
from spooler.raster.frame import Frame
from spooler.raster.text.glyph_cache import GlyphCache
from spooler.raster.text.placement import BLUR, PlacedText
from spooler.raster.text.reader import Run, Shape
from spooler.raster.text.stamps import NO_TEXT, Numbers

# The stages go on the sheet in this order: PDFium's, text before screening, and black text after it.
RENDERED, TINTED, SOLID, UNSEEN = range(4)
_AT_ONCE = 1_000_000  # pairs of boxes that are compared


class Stages:
    """A side's runs and shapes, each given with the index of its layer, divided among the stages."""

    def __init__(
        self,
        runs: Sequence[tuple[int, Run]],
        shapes: Sequence[tuple[int, Shape]],
        frame: Frame,
        cache: GlyphCache,
    ) -> None:
        marks: list[tuple[int, Run | Shape]] = [*runs, *shapes]
        palette: dict[Color | None, int] = {}
        colors = np.array([palette.setdefault(mark.color, len(palette)) for _, mark in marks], np.int64)
        layers = np.array([layer for layer, _ in marks], np.int64)
        operations = np.array([mark.operation for _, mark in marks], np.int64)
        order, stages, count = np.lexsort((operations, layers)), np.full(len(marks), RENDERED), len(runs)
        self._layers, self._operations, self._stages = layers[:count], operations[:count], stages[:count]
        self._text = PlacedText([run for _, run in runs], cache) if runs else None
        self.tinted = self.solid = NO_TEXT
        if text := self._text:
            # Runs come first, and so do their colours.
            pixels = [
                frame.colors.pixel(color or (0,)) for color in list(palette)[: colors[:count].max() + 1]
            ]
            by_color = [SOLID if pixel == b"\0" and frame.coding.is_bilevel else TINTED for pixel in pixels]
            self._stages[:] = np.where(text.is_stampable, np.array(by_color)[colors[:count]], RENDERED)
            self._stages[~text.is_visible] = UNSEEN
            boxes = np.array([*text.boxes.tolist(), *(shape.box.grown(BLUR) for _, shape in shapes)])
            seen = order[stages[order] != UNSEEN]
            stages[seen] = _in_order(stages[seen], colors[seen], boxes[seen])
            self.tinted, self.solid = (
                text.text(self._stages == each, colors, pixels) for each in (TINTED, SOLID)
            )

        def is_paper(mark: Run | Shape) -> bool:
            return isinstance(mark, Shape) and bool(
                mark.color and not frame.colors.pixel(mark.color).strip(b"\xff")
            )

        # White on bare paper, such as a page's background, need not be drawn.
        rendered = (marks[at] for at in order[stages[order] == RENDERED].tolist())
        self.rendered = list(dropwhile(lambda each: is_paper(each[1]), rendered))

    def stamped(self, layer: int) -> list[int]:
        """List the operations of a layer that are stamped."""
        is_stamped = (self._stages == TINTED) | (self._stages == SOLID)
        return list(self._operations[is_stamped & (self._layers == layer)].tolist())

    def report_glyphs(self, layer: int, page: int) -> None:
        """Warn of the missing and doubtful glyphs that a layer shows."""
        first, end = self._layers.searchsorted((layer, layer + 1)).tolist()
        for face, codes in self._text.codes(first, end).items() if self._text and first < end else ():
            if doubtful := face.doubtful(codes):
                face.report(doubtful, page)


def _in_order(stages: Numbers, colors: Numbers, boxes: NDArray[np.float64]) -> Numbers:
    """Lower the stages of marks, so that what lies under another colour is not drawn after it."""
    left, top, right, bottom = boxes.T

    def covers(upper: Numbers, lower: Numbers) -> NDArray[np.bool_]:
        """Tell for each of the upper marks, in a column, whether it lies on each of the lower ones."""
        across = (left[lower] < right[upper]) & (right[lower] > left[upper])
        return np.asarray(
            across & (top[lower] < bottom[upper]) & (bottom[lower] > top[upper]) & (lower < upper)
        )

    (stamped,) = (stages != RENDERED).nonzero()
    covering: list[int] = []
    for color in set(colors.tolist()):
        if len(lower := stamped[colors[stamped] != color]):
            (upper,) = (colors == color).nonzero()
            for part in np.array_split(upper, len(upper) * len(lower) // _AT_ONCE + 1):
                covering += part[covers(part[:, None], lower).any(axis=1)].tolist()
    for at in sorted(covering, reverse=True):
        lower = stamped[(colors[stamped] != colors[at]) & (stages[stamped] > stages[at])]
        stages[lower[covers(np.array([at]), lower)]] = stages[at]
    return stages
