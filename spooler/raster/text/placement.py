"""Work out where each glyph of a side falls, for all its runs of text at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from spooler.base.geometry import Box
from spooler.graphics.display_list import Run, State
from spooler.graphics.faces import OutlineFace
from spooler.raster.text.glyph_cache import GlyphCache
from spooler.raster.text.stamps import Numbers, Stamp, StampedText

_FAR = 1e9  # pixels


class GlyphPlacer:
    """Places the glyphs of one side. Call `add` for each run, `place` once, and `text` for each group."""

    def __init__(self, cache: GlyphCache) -> None:
        self._cache = cache
        self._colors: dict[bytes, int] = {}
        self._runs: list[tuple[float, ...]] = []
        self._numbers: list[int] = []  # of each glyph in the cache
        self._lengths: list[int] = []  # of each string, in bytes
        self._kerning: list[float] = []  # before each string

    def add(self, run: Run, state: State, color: bytes, clip: Box) -> bool:
        """Take a run if it can be stamped, and tell whether it can. The state's matrix leads to pixels."""
        face, size, char_space, word_space, scale, rise, _ = state.text
        if not isinstance(face, OutlineFace) or face.vertical:
            return False
        a, b, c, d, x, y = run.matrix.moved(0, rise) @ state.matrix
        a, b = a * scale, b * scale
        em = round(a * size, 2), round(b * size, 2), round(c * size, 2), round(d * size, 2)
        # Runs are summed together, so one of absurd length would cost the others their precision.
        is_near = abs(x) + abs(y) + (abs(a) + abs(b)) * (abs(char_space) + abs(word_space)) < 1e6
        if not is_near or (numbers := self._cache.numbers(face, em, run.shown)) is None:
            return False
        self._numbers += numbers
        self._lengths += map(len, run.items[::2])
        self._kerning += 0, *run.items[1::2]
        counts = (
            len(numbers),
            len(run.items) // 2 + 1,
            face.code_bytes,
            self._colors.setdefault(color, len(self._colors)),
        )
        self._runs.append((*counts, x, y, a, b, size, char_space, word_space, *clip))
        return True

    def place(self) -> Numbers:
        """Work out the pixel that each glyph starts at, and give the box around each run."""
        runs = np.array(self._runs).T
        glyphs, strings, code_bytes, colors = runs[:4].astype(np.int64)
        origin, direction, (size, char_space, word_space), clip = runs[4:6], runs[6:8], runs[8:11], runs[11:]
        used, which = np.unique(self._numbers, return_inverse=True)
        metrics = np.array([self._cache.metrics[number] for number in used.tolist()]).T[:, which]
        self._run = run = np.arange(len(glyphs)).repeat(glyphs)
        steps = direction[:, run] * (metrics[0] * size[run] + char_space[run] + metrics[1] * word_space[run])
        kerning = (direction * size / -1000).repeat(strings, axis=1) * self._kerning
        letters = np.array(self._lengths) // code_bytes.repeat(strings)
        place = (
            origin[:, run] + _sums(steps, glyphs) - steps + _sums(kerning, strings).repeat(letters, axis=1)
        )
        corner = np.floor(place.clip(-_FAR, _FAR) + 0.5) + metrics[2:4]
        whole = np.vstack([corner, corner + metrics[4:]]).astype(np.int64)
        low, high = np.floor(clip[:2])[:, run], np.ceil(clip[2:])[:, run]
        edges = np.vstack([np.maximum(whole[:2], low), np.minimum(whole[2:], high)]).astype(np.int64)
        self._inked = (edges[:2] < edges[2:]).all(axis=0)
        self._stamps = [self._cache.stamps[number] for number in used.tolist()]
        for at in (self._inked & (edges != whole).any(axis=0)).nonzero()[0].tolist():
            left, top, right, bottom = edges[:, at] - np.tile(whole[:2, at], 2)
            self._stamps.append(Stamp(self._stamps[which[at]].mask[top:bottom, left:right]))
            which[at] = len(self._stamps) - 1
        self._glyphs = np.column_stack([edges[0], edges[1], edges[3], which, colors[run]])
        starts = glyphs.cumsum() - glyphs
        return np.vstack(
            [np.minimum.reduceat(edges[:2], starts, 1), np.maximum.reduceat(edges[2:], starts, 1)]
        ).T

    def text(self, chosen: NDArray[np.bool_]) -> StampedText:
        """Collect the placed glyphs of the runs for which `chosen` is true."""
        return StampedText(self._stamps, list(self._colors), self._glyphs[chosen[self._run] & self._inked])


def _sums(values: NDArray[Any], counts: Numbers) -> NDArray[Any]:
    """Compute running totals along each row, which start again after each of `counts` columns."""
    totals = values.cumsum(axis=1)
    starts = counts.cumsum() - counts
    return np.asarray(totals - (totals - values)[:, starts].repeat(counts, axis=1))
