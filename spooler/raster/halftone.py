"""Reduce eight bits to fewer: a screen for tints and pictures, and none along edges."""

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.uint8]  # 0 is full ink and 255 is paper
Words = NDArray[np.uint64]  # lines at one bit, with the first pixel in the highest

WORD = 64
SPARE = 2  # lines above and below a band, which only tell of edges
OWN = slice(SPARE, -SPARE)

_STRIP = 100_000  # pixels; the arrays that are made from so many stay in the processor's cache
_CONTRAST = 80  # between neighbours, from which there is an edge
_HAIRLINE = 32  # by this much darker than both its sides, a pixel is part of a line
_NOISE = 6  # this near to white or black is what JPEG and scanners make of them
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])


def inked(plane: Plane, top: int, resolution: tuple[int, int], start: int = 0) -> NDArray[np.bool_]:
    """Decide where ink goes, in the lines of `plane` that are not spare.

    `top` and `start` are the page's numbers of its first such line and its first column, so that the screen
    runs on across bands.
    """
    inner = plane[OWN]
    ink = inner < 128
    rows, lines = max(4, _STRIP // plane.shape[1]), _tinted(inner, axis=1)
    while len(lines):
        later = int(np.searchsorted(lines, lines[0] + rows))
        first, last, lines = int(lines[0]), int(lines[later - 1]) + 1, lines[later:]
        columns = _tinted(inner[first:last], axis=0)
        left, right = max(0, int(columns[0]) - SPARE), int(columns[-1]) + 1 + SPARE
        part = plane[first : last + 2 * SPARE, left:right]
        ink[first:last, left:right] = _screened(part, top + first, start + left, resolution)
    return ink


def as_words(ink: NDArray[np.bool_]) -> Words:
    """Pack lines of flags into words of 64 bits."""
    packed = np.zeros((len(ink), -(-ink.shape[1] // WORD) * 8), np.uint8)
    packed[:, : -(-ink.shape[1] // 8)] = np.packbits(ink, axis=1)
    return packed.view(">u8").astype(np.uint64)


def _tinted(plane: Plane, axis: int) -> NDArray[np.intp]:
    """Find the lines or columns with more than black and white, which as signed bytes are 0 and -1."""
    signed = plane.view(np.int8)
    return np.flatnonzero((signed.max(axis) > 0) | (signed.min(axis) < -1))


def _screened(plane: Plane, top: int, left: int, resolution: tuple[int, int]) -> NDArray[np.bool_]:
    """Halftone the tints of a plane, and keep its edges and thin lines solid.

    The lines are laid end to end, where numpy is fastest. A neighbour is then a fixed step away.
    """
    height, width = len(plane) - 2 * SPARE, plane.shape[1] + 2 * SPARE
    padded = np.empty((len(plane), width), np.uint8)
    padded[:, OWN], padded[:, :SPARE], padded[:, -SPARE:] = plane, plane[:, :1], plane[:, -1:]
    flat, start, size = padded.reshape(-1), SPARE * width, height * width

    def moved(step: int, more: int = 0) -> Plane:
        return flat[start + step - more : start + step + size + more]

    def around(pick: np.ufunc) -> Plane:
        """Pick the least or the most among each pixel and its eight neighbours."""
        column = pick(pick(moved(-width, 1), moved(width, 1)), moved(0, 1))
        return np.asarray(pick(pick(column[:-2], column[2:]), column[1:-1]))

    def trough(step: int) -> NDArray[np.bool_]:
        """Find where a line of one or two pixels runs across. Its two pixels may be equally dark."""
        near, far = (np.minimum(moved(-each), moved(each)) for each in (step, 2 * step))
        return np.asarray((near >= inner) & (np.maximum(near, far) - inner >= _HAIRLINE))

    inner, darkest = moved(0), around(np.minimum)
    contrast = around(np.maximum) - darkest
    edge = contrast >= _CONTRAST
    # The darker side of an edge is solid even if it is grey, which keeps coloured text whole.
    sharp = edge & (inner - darkest <= contrast // 2)
    # A thin line is pale, and could fall between the screen's dots. Its darkest pixels are inked.
    solid = sharp | trough(1) | trough(width)
    dots = padded[OWN] < _thresholds((height, width), top, left - SPARE, resolution)
    return np.asarray(dots & ~edge.reshape(dots.shape) | solid.reshape(dots.shape))[:, OWN]


def ink_levels(plane: Plane, top: int, resolution: tuple[int, int], bits: int) -> Plane:
    """Give the amount of ink from 0 to the most that `bits` hold, screened between neighbouring levels."""
    amount = (~plane).astype(np.uint16) * (2**bits - 1) + _thresholds(plane.shape, top, 0, resolution)
    return np.asarray(amount // 255, np.uint8)


def _thresholds(shape: tuple[int, ...], top: int, left: int, resolution: tuple[int, int]) -> Plane:
    (height, width), (down, across) = shape, _screen(resolution).shape
    tiles = _tiled(
        resolution, 1 << (height // down + 1).bit_length(), 1 << (width // across + 1).bit_length()
    )
    return tiles[top % down :, left % across :][:height, :width]


@lru_cache(maxsize=16)
def _tiled(resolution: tuple[int, int], down: int, across: int) -> Plane:
    return np.tile(_screen(resolution), (down, across))


@cache
def _screen(resolution: tuple[int, int]) -> Plane:
    """Build the thresholds for round dots at 45 degrees: 106 to the inch at 600 dpi, 70 at 203 and 300.

    Toner and thermal heads do not hold lone pixels evenly, so pixels cluster. Sixteen cells grow in
    turn, which gives a coarse screen enough levels.
    """
    across, down = (2 * max(2, round((dpi / 40) ** 0.52)) for dpi in resolution)
    y, x = np.mgrid[: 4 * down, : 4 * across]
    spot = np.cos(2 * np.pi * (x % across + 0.1) / across) * np.cos(2 * np.pi * (y % down + 0.2) / down)
    order = np.lexsort((_BAYER[y // down, x // across].ravel(), -spot.round(6).ravel()))
    share = (order.argsort().reshape(spot.shape) + 0.5) / spot.size
    thresholds: Plane = np.ceil(255 - _NOISE - share * (255 - 2 * _NOISE)).astype(np.uint8)
    return thresholds
