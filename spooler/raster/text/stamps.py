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
from spooler.raster.halftone import Bits, Plane
from spooler.raster.pictures import Picture

Numbers = NDArray[np.int64]
Words = NDArray[np.uint64]
_AT_ONCE = 2000  # glyphs, so that memory does not grow with their number
# At one bit, stamps are cut into tiles. A tile's line fits a word of eight bytes at whichever bit it starts.
_TILE_LINES, _TILE_BYTES = 24, 7
_SHIFTS = np.arange(8, dtype=np.uint64)[:, None]
_TURNS = 4  # tiles that are so many apart along a line of text seldom share a byte


class Stamp:
    """The pixels of one glyph at one size."""

    def __init__(self, mask: NDArray[np.bool_]) -> None:
        self.mask = mask
        self._inks: dict[bytes, tuple[NDArray[Any], NDArray[Any] | None]] = {}

    @cached_property
    def tiles(self) -> tuple[int, int, bytes]:
        """The counts of tiles across and down, and the tiles by column, once for each bit to start at."""
        packed = np.packbits(self.mask, axis=1)
        down, across = -(-len(packed) // _TILE_LINES), -(-packed.shape[1] // _TILE_BYTES)
        tiles = np.zeros((across, down * _TILE_LINES, 8), np.uint8)
        for at in range(across):
            part = packed[:, at * _TILE_BYTES : (at + 1) * _TILE_BYTES]
            tiles[at, : len(part), : part.shape[1]] = part
        return across, down, (tiles.view(">u8").reshape(-1) >> _SHIFTS).astype(">u8").tobytes()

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
        if not len(self.glyphs):
            return self.glyphs
        return self.glyphs.compress((self.glyphs[:, 1] < end) & (self.glyphs[:, 2] > first), axis=0)

    def box(self, first: int, end: int) -> tuple[int, int, int, int] | None:
        """Give the left, top, right and bottom edges of the glyphs on those lines, unless all are white."""
        if not len(glyphs := self.between(first, end)) or not self._shows[glyphs[:, 4]].any():
            return None
        left, top, bottom, stamps, _ = glyphs.T
        return int(left.min()), int(top.min()), int((left + self._widths[stamps]).max()), int(bottom.max())

    def reaches(self, left: int, first: int, right: int, end: int) -> bool:
        """Tell whether any glyph reaches into that box."""
        lefts, _, _, stamps, _ = self.between(first, end).T
        return bool(((lefts < right) & (lefts + self._widths[stamps] > left)).any())

    @cached_property
    def _shows(self) -> NDArray[np.bool_]:
        return np.array([bool(color.strip(b"\xff")) for color in self.colors])

    @cached_property
    def _widths(self) -> Numbers:
        return np.array([stamp.mask.shape[1] for stamp in self.stamps], np.int64)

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

    def as_bits(self, first: int, end: int, width: int) -> Bits:
        """Draw those lines at one bit, in any colour. They are whole words long, and run on past `width`."""
        glyphs, stride = self.between(first, end), (width // 64 + 2) * 8
        above = first - glyphs[:, 1].min(initial=first)
        lines = np.zeros((above + glyphs[:, 2].max(initial=end) - first + _TILE_LINES, stride), np.uint8)
        count = lines.size - _TILE_LINES * stride
        canvas = np.ndarray((count, _TILE_LINES), np.uint64, lines.data, strides=(1, stride))
        for at in range(0, len(glyphs), _AT_ONCE):
            _add_tiles(canvas, *self._tiled(glyphs[at : at + _AT_ONCE], first - above, stride))
        return lines[above : above + end - first]

    def _tiled(self, glyphs: Numbers, first: int, stride: int) -> tuple[Numbers, Words, Numbers]:
        """Give for the glyphs' tiles the bytes that they start at, counted from line `first`, and turns."""
        (left, top, _, stamps, _), (table, atlas) = glyphs.T, self._atlas
        across, down, starts = table.take(stamps, axis=1)
        counts = across * down
        corners, turns = (top - first) * stride + (left >> 3), across.cumsum() - across
        each = np.array([corners, turns, down, starts + (left & 7) * counts, counts.cumsum() - counts])
        corners, turns, down, starts, before = each.repeat(counts, axis=1)
        numbers = np.arange(len(before)) - before
        columns = numbers // down
        places = corners + (numbers - columns * down) * (_TILE_LINES * stride) + columns * _TILE_BYTES
        return places, atlas.take(starts + numbers, axis=0), (turns + columns) & _TURNS - 1

    @cached_property
    def _atlas(self) -> tuple[Numbers, Words]:
        """A column for each stamp, with its tiles across and down and its first tile, and all tiles."""
        across, down, tiles = zip(*(stamp.tiles for stamp in self.stamps), strict=True)
        counts = 8 * np.multiply(across, down)
        table = np.array([across, down, counts.cumsum() - counts])
        return table, np.frombuffer(b"".join(tiles), np.uint64).reshape(-1, _TILE_LINES)


def _add_tiles(canvas: Words, places: Numbers, tiles: Words, turns: Numbers) -> None:
    """Add the bits of tiles to a view of a page that has a tile at each byte.

    Of tiles that share a byte and are added in one turn, only the last counts. The others are added again.
    """
    for turn in range(_TURNS):
        (chosen,) = (turns == turn).nonzero()
        canvas[places[chosen]] |= tiles.take(chosen, axis=0)
    while True:
        found = canvas[places]
        found &= tiles
        (lost,) = (found != tiles).reshape(-1).nonzero()
        if not len(lost):
            return
        (chosen,) = np.bincount(lost // _TILE_LINES).nonzero()
        places, tiles = places[chosen], tiles[chosen]
        canvas[places] |= tiles


NO_TEXT = StampedText((), (), np.empty((0, 5), np.int64))


class SideParts(NamedTuple):
    """A side, parted by how it is drawn. The parts go on the sheet in this order."""

    page: Page | None  # for PDFium
    tinted: StampedText = NO_TEXT  # before any screening
    solid: StampedText = NO_TEXT  # black, after screening to one bit
    # The top and bottom of each thing that the page paints, but for `pictures`.
    reach: Sequence[tuple[float, float]] = ((-math.inf, math.inf),)
    pictures: Sequence[Picture] = ()  # that can be drawn at their own resolution

    def is_rendered(self, first: int, end: int) -> bool:
        """Tell whether PDFium has anything to draw on those lines."""
        return self.page is not None and (self._is_reached(first, end) or bool(self._pictures(first, end)))

    def lone_picture(self, first: int, end: int) -> Picture | None:
        """Give the picture on those lines, if PDFium draws nothing else on them or near them."""
        for picture in self._pictures(first, end)[:1]:
            near = first - 4 * picture.enlargement, end + 4 * picture.enlargement
            if len(self._pictures(*near)) == 1 and not self._is_reached(*near):
                return picture
        return None

    def _is_reached(self, first: float, end: float) -> bool:
        return any(top < end and bottom > first for top, bottom in self.reach)

    def _pictures(self, first: float, end: float) -> list[Picture]:
        return [each for each in self.pictures if each.window[1] < end and each.window[3] > first]
