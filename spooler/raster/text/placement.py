"""Work out where each glyph of a side falls, for all its runs of text at once."""

from collections.abc import Sequence
from itertools import chain, compress, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spooler.graphics.faces import OutlineFace
from spooler.raster.text.glyph_cache import GlyphCache, Metrics, Size
from spooler.raster.text.reader import Run
from spooler.raster.text.stamps import NO_TEXT, Numbers, Stamp, StampedText

BLUR = 2  # pixels by which PDFium may paint beyond a shape
_FAR = 1e9  # pixels
_LONGEST_STEP = 1e6  # units of text space
_CODE_BITS = 16


class PlacedText:
    """The glyphs of a side's runs, each at the pixel that it starts at."""

    def __init__(self, runs: Sequence[Run], cache: GlyphCache) -> None:
        _, faces, strings, kerning, matrices, continues, *spacing, clips, colors, reaches = zip(
            *runs, strict=True
        )
        self.is_visible = np.array([reach is not None for reach in reaches])
        size, char_space, word_space, scale, rise = np.array(spacing)
        a, b, c, d, x, y = _table(matrices, 6)
        direction, origin = np.array([a, b]), np.array([x + c * rise, y + d * rise])
        ems = np.vstack([direction * scale, c, d]) * size

        code_bytes = np.array([face.code_bytes for face in faces])
        string_counts = np.fromiter(map(len, strings), np.int64)
        string_run = np.arange(len(runs)).repeat(string_counts)
        letters = np.fromiter(map(len, chain.from_iterable(strings)), np.int64) // code_bytes[string_run]
        self._run = run = string_run.repeat(letters)
        codes = _codes(b"".join(chain.from_iterable(strings)), code_bytes[run])
        rounded = map(tuple, ems.T.round(2).tolist())
        sizes = [
            (face, em if color else None) for face, em, color in zip(faces, rounded, colors, strict=True)
        ]
        metrics = self._measure(sizes, codes, cache)

        # A line is a run with those that continue it. Steps are added up from its start.
        line = np.cumsum(~np.array(continues)) - 1
        steps = (metrics[0] * size[run] + char_space[run] + metrics[1] * word_space[run]) * scale[run]
        kerns = _numbers(list(chain.from_iterable(kerning))) * (size * scale / -1000)[string_run]
        # All lines are summed together, so one of absurd length would cost the others their precision.
        is_far = np.zeros(len(runs), bool)
        for values, lines in ((steps, line[run]), (kerns, line[string_run])):
            is_far[lines[is_absurd := abs(values) > _LONGEST_STEP]] = True
            values[is_absurd] = 0
        along = _sums(steps, line[run]) - steps + _sums(kerns, line[string_run]).repeat(letters)
        place = (origin.take(run, 1) + direction.take(run, 1) * along).clip(-_FAR, _FAR)

        # Whether each run can be stamped, and the box around what it may paint.
        self.is_stampable = np.array([color is not None for color in colors]) & ~is_far[line]
        self.is_stampable[run[metrics[2] == 0]] = False
        whole = np.floor(place + 0.5) + metrics[3:5]
        whole = np.vstack([whole, whole + metrics[5:]])
        if len(loose := (~self.is_stampable[run]).nonzero()[0]):
            around = _around(
                faces, ems, np.array([reach or 0 for reach in reaches]) + is_far[line] * 2 * _FAR
            )
            whole[:, loose] = np.tile(place[:, loose], (2, 1)) + around[:, run[loose]]
        self._clip(whole, _table(clips, 4))

    def _measure(self, sizes: list[Size], codes: Numbers, cache: GlyphCache) -> NDArray[np.float64]:
        """Look up each different glyph once, and give a column of metrics for every glyph."""
        numbers: dict[Size, int] = {}
        groups = np.array([numbers.setdefault(size, len(numbers)) for size in sizes])
        keys, self._kinds = np.unique(groups[self._run] << _CODE_BITS | codes, return_inverse=True)
        bounds = keys.searchsorted(np.arange(len(numbers) + 1) << _CODE_BITS).tolist()
        used = (keys & (1 << _CODE_BITS) - 1).tolist()
        self._codes: list[tuple[OutlineFace, int]] = []  # of each kind of glyph
        found: list[tuple[Metrics, Stamp]] = []
        for size, (start, end) in zip(numbers, pairwise(bounds), strict=True):
            found += cache.glyphs(size, used[start:end])
            self._codes += [(size[0], code) for code in used[start:end]]
        self._stamps, self._which = [stamp for _, stamp in found], self._kinds.copy()
        return _table([metrics for metrics, _ in found], len(Metrics._fields)).take(self._kinds, 1)

    def _clip(self, whole: NDArray[np.float64], clips: NDArray[np.float64]) -> None:
        """Cut the glyphs to their clips, and find the box around each run's."""
        run, low, high = self._run, np.floor(clips[:2]), np.ceil(clips[2:])
        cut = np.vstack([np.maximum(whole[:2], low.take(run, 1)), np.minimum(whole[2:], high.take(run, 1))])
        is_inked = (cut[0] < cut[2]) & (cut[1] < cut[3]) & self.is_visible[run]
        (self._inked,) = is_inked.nonzero()
        self._edges = edges = cut.take(self._inked, 1).astype(np.int64)
        for at in (is_inked & self.is_stampable[run] & (cut != whole).any(axis=0)).nonzero()[0].tolist():
            left, top, right, bottom = (cut[:, at] - np.tile(whole[:2, at], 2)).astype(int)
            self._stamps.append(Stamp(self._stamps[self._which[at]].mask[top:bottom, left:right]))
            self._which[at] = len(self._stamps) - 1
        inked = run[self._inked]
        (starts,) = (inked != np.concatenate([[-1], inked[:-1]])).nonzero()
        self.boxes = np.zeros((len(self.is_stampable), 4))
        corners = np.minimum.reduceat(edges[:2], starts, 1), np.maximum.reduceat(edges[2:], starts, 1)
        self.boxes[inked[starts]] = np.vstack(corners).T

    def text(self, chosen: NDArray[np.bool_], colors: Numbers, pixels: Sequence[bytes]) -> StampedText:
        """Collect the glyphs of the chosen runs. `colors` has each run's index into `pixels`."""
        if not chosen.any():
            return NO_TEXT
        (taken,) = chosen[self._run[self._inked]].nonzero()
        (left, top, _, bottom), glyphs = self._edges.take(taken, 1), self._inked[taken]
        table = np.column_stack([left, top, bottom, self._which[glyphs], colors[self._run[glyphs]]])
        return StampedText(self._stamps, pixels, table)

    def codes(self, first: int, end: int) -> dict[OutlineFace, set[int]]:
        """Collect the codes that those runs show visibly, by their font."""
        own = slice(*self._run.searchsorted((first, end)))
        is_shown = np.zeros(len(self._codes), bool)
        is_shown[self._kinds[own][self.is_visible[self._run[own]]]] = True
        found: dict[OutlineFace, set[int]] = {}
        for face, code in compress(self._codes, is_shown.tolist()):
            found.setdefault(face, set()).add(code)
        return found


def _table(rows: Sequence[Sequence[float]], width: int) -> NDArray[np.float64]:
    """Make an array with a line for each column of these rows."""
    return np.fromiter(chain.from_iterable(rows), float).reshape(-1, width).T


def _codes(shown: bytes, sizes: Numbers) -> Numbers:
    """Divide bytes into codes of these sizes, which are one or two."""
    data, ends = np.frombuffer(shown, np.uint8).astype(np.int64), sizes.cumsum()
    return data if len(data) == len(sizes) else data[ends - 1] + data[ends - sizes] * 256 * (sizes - 1)


def _numbers(texts: list[bytes]) -> NDArray[np.float64]:
    """Add up the numbers in each stretch between an array's strings."""
    sums = {text: sum(map(float, text.translate(None, b"[]").split())) for text in set(texts)}
    return np.fromiter(map(sums.__getitem__, texts), float, len(texts))


def _around(faces: Sequence[OutlineFace], ems: NDArray[np.float64], spare: NDArray[Any]) -> NDArray[Any]:
    """Give for each run a box around any of its glyphs, from the glyph's origin and with so much to spare."""
    left, bottom, right, top = _table([face.font.bbox for face in faces], 4)
    corners = np.array([ems[:2] * x + ems[2:] * y for x in (left, right) for y in (bottom, top)])
    return np.vstack([corners.min(axis=0) - spare - BLUR, corners.max(axis=0) + spare + BLUR])


def _sums(values: NDArray[np.float64], lines: Numbers) -> NDArray[np.float64]:
    """Compute running totals, which start again whenever the ascending number of the line changes."""
    totals = values.cumsum()
    firsts = lines.searchsorted(np.arange(lines[-1] + 1 if len(lines) else 0))
    return np.asarray(totals - (totals - values)[firsts][lines])
