"""Put ready-made glyphs on a band.

PDFium keeps no glyph of more than 50 pixels to the em. At 600 dpi it fills the outline of each letter anew.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spooler.pdf.page import Page
from spooler.raster.halftone import WORD, Plane, Words, as_words

Numbers = NDArray[np.int64]
_AT_ONCE = 400  # glyphs, so that memory does not grow with their number


class Stamp:
    """The pixels of one glyph at one size."""

    def __init__(self, mask: NDArray[np.bool_]) -> None:
        self.mask = mask
        self._inks: dict[bytes, tuple[NDArray[Any], NDArray[Any] | None]] = {}

    @cached_property
    def words(self) -> Words:
        return as_words(self.mask)

    def ink(self, color: bytes) -> tuple[NDArray[Any], NDArray[Any] | None]:
        """Give the masks that pixels are and-ed with, and then or-ed with, to take that colour."""
        if color not in self._inks:
            (value,) = np.frombuffer(color, f"u{len(color)}")
            added = self.mask * value
            self._inks[color] = added | ~self.mask * (value | ~value), added if any(color) else None
        return self._inks[color]


@dataclass(frozen=True)
class StampedText:
    """Glyphs that lie within the frame, in the order that they are painted."""

    stamps: Sequence[Stamp]
    colors: Sequence[bytes]  # each is one pixel of the canvas
    glyphs: Numbers  # a row for each: its left, top and bottom edges, its stamp and its colour

    def between(self, first: int, end: int) -> Numbers:
        """Select the glyphs that reach into those lines."""
        return self.glyphs[(self.glyphs[:, 1] < end) & (self.glyphs[:, 2] > first)]

    def box(self, first: int, end: int) -> tuple[int, int, int, int] | None:
        """Give the left, top, right and bottom edges of the glyphs that reach into those lines."""
        if not len(glyphs := self.between(first, end)):
            return None
        left, top, bottom, stamps, _ = glyphs.T
        return int(left.min()), int(top.min()), int((left + self._widths[stamps]).max()), int(bottom.max())

    @cached_property
    def _widths(self) -> Numbers:
        return np.array([stamp.mask.shape[1] for stamp in self.stamps])

    @cached_property
    def indexed(self) -> tuple["StampedText", NDArray[np.uint32]] | None:
        """This text with palette indices for its four-byte colours, and the palette. Index 255 is paper."""
        if len(colors := sorted(self.colors)) > 255:  # black comes first, since 0 is stamped fastest
            return None
        palette = np.frombuffer(b"".join(colors).ljust(4 * 256, b"\xff"), np.uint32)
        return replace(self, colors=[bytes([colors.index(color)]) for color in self.colors]), palette

    def on_pixels(self, band: Plane, first: int, start: int = 0) -> None:
        """Stamp the glyphs on a band, whose first line and first column are `first` and `start`."""
        if not len(self.glyphs):
            return
        pixels, end = band.view(f"u{band.shape[2]}")[:, :, 0], first + len(band)
        for left, top, bottom, stamp, color in (self.between(first, end) - (start, 0, 0, 0, 0)).tolist():
            kept, added = self.stamps[stamp].ink(self.colors[color])
            if top < first or bottom > end:
                rows = slice(max(0, first - top), end - top)
                kept, added, top = kept[rows], None if added is None else added[rows], max(top, first)
            part = pixels[top - first : top - first + len(kept), left : left + kept.shape[1]]
            part &= kept
            if added is not None:
                part |= added

    def as_words(self, first: int, end: int, width: int) -> Words:
        """Draw those lines at one bit, with a one for ink of any colour. They run on past `width`."""
        glyphs = self.between(first, end)
        above, stride = first - glyphs[:, 1].min(initial=first), width // WORD + 2
        words = np.zeros((above + glyphs[:, 2].max(initial=end) - first) * stride, np.uint64)
        for at in range(0, len(glyphs), _AT_ONCE):
            (left, top, _, stamps, _), (sizes, ends, lines, columns, all_bits) = (
                glyphs[at : at + _AT_ONCE].T,
                self._atlas,
            )
            counts = sizes[stamps]
            taken = np.arange(counts.sum()) + (ends[stamps] - counts.cumsum()).repeat(counts)
            places = (lines * stride + columns)[taken] + (
                (top - first + above) * stride + left // WORD
            ).repeat(counts)
            bits, shifts = all_bits[taken], (left % WORD).astype(np.uint64).repeat(counts)
            np.bitwise_or.at(words, places, bits >> shifts)
            rest = bits << np.uint64(WORD - 1) - shifts << np.uint64(1)
            (spilled,) = (rest != 0).nonzero()
            np.bitwise_or.at(words, places[spilled] + 1, rest[spilled])
        return words.reshape(-1, stride)[above : above + end - first]

    @cached_property
    def _atlas(self) -> tuple[Numbers, Numbers, Numbers, Numbers, Words]:
        """How many words each stamp has and where they end, and each word's line, column and bits."""
        heights, widths = np.array([stamp.words.shape for stamp in self.stamps]).T
        sizes = heights * widths
        ends = sizes.cumsum()
        lines, columns = np.divmod(np.arange(ends[-1]) - (ends - sizes).repeat(sizes), widths.repeat(sizes))
        return sizes, ends, lines, columns, np.concatenate([stamp.words for stamp in self.stamps], axis=None)


_NO_TEXT = StampedText((), (), np.empty((0, 5), np.int64))


class SideParts(NamedTuple):
    """A side, parted by how it is drawn. The parts go on the sheet in this order."""

    page: Page | None  # for PDFium
    tinted: StampedText = _NO_TEXT  # before any screening
    solid: StampedText = _NO_TEXT  # black, after screening to one bit
    # The top and bottom of each thing that the page paints.
    reach: Sequence[tuple[float, float]] = ((-math.inf, math.inf),)

    def is_rendered(self, first: int, end: int) -> bool:
        """Tell whether PDFium has anything to draw on those lines."""
        return self.page is not None and any(top < end and bottom > first for top, bottom in self.reach)
