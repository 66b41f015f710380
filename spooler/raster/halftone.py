"""Reduce eight bits to fewer: a screen for tints and pictures, and none along edges."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Plane = NDArray[np.uint8]  # 0 is full ink and 255 is paper

SPARE = 2  # lines above and below a band, which only tell of edges
OWN = slice(SPARE, -SPARE)

_CONTRAST = 80  # between neighbours, from which there is an edge
_HAIRLINE = 32  # by this much darker than both its sides, a pixel is part of a line
_NOISE = 6  # this near to white or black is what JPEG and scanners make of them
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])


def inked(plane: Plane, top: int, resolution: tuple[int, int]) -> NDArray[np.bool_]:
    """Where ink goes, in the lines of `plane` that are not spare.

    `top` is the number of the first of those lines on the page, so that the screen runs on across bands.
    """
    inner = plane[OWN]
    ink = inner < 128
    if len(lines := _tinted(inner, axis=1)):
        first, last = int(lines[0]), int(lines[-1]) + 1
        columns = _tinted(inner[first:last], axis=0)
        left, right = max(0, int(columns[0]) - SPARE), int(columns[-1]) + 1 + SPARE
        part = plane[first : last + 2 * SPARE, left:right]
        ink[first:last, left:right] = _screened(part, top + first, left, resolution)
    return ink


def _tinted(plane: Plane, axis: int) -> NDArray[np.intp]:
    """The lines or columns with more than black and white, which as signed bytes are 0 and -1."""
    signed = plane.view(np.int8)
    return np.flatnonzero((signed.max(axis) > 0) | (signed.min(axis) < -1))


def _screened(plane: Plane, top: int, left: int, resolution: tuple[int, int]) -> NDArray[np.bool_]:
    inner = plane[OWN]
    darkest, lightest = _around(plane[1:-1], np.minimum), _around(plane[1:-1], np.maximum)
    contrast = lightest - darkest
    edge = contrast >= _CONTRAST
    # The darker side of an edge is solid even if it is grey, which keeps coloured text whole.
    sharp = inner - darkest <= contrast >> 1
    dots = inner < _thresholds(inner.shape, top, left, resolution)
    ink: NDArray[np.bool_] = (edge & sharp) | (~edge & dots) | _hairlines(plane)
    return ink


def _hairlines(plane: Plane) -> NDArray[np.bool_]:
    """A thin line is pale, and could fall between the screen's dots. Its darkest pixels are inked."""
    found = _troughs(plane)
    found[:, OWN] |= _troughs(plane[OWN].T).T
    return found


def _troughs(plane: Plane) -> NDArray[np.bool_]:
    """Where a line of one or two pixels runs across. The two pixels of a line may be equally dark."""
    inner = plane[OWN]
    near, far = np.minimum(plane[1:-3], plane[3:-1]), np.minimum(plane[:-4], plane[4:])
    found: NDArray[np.bool_] = (near >= inner) & (np.maximum(near, far) - inner >= _HAIRLINE)
    return found


def _around(plane: Plane, pick: np.ufunc) -> Plane:
    """The least or the most among each pixel and its eight neighbours."""
    column: Plane = pick(pick(plane[:-2], plane[2:]), plane[1:-1])
    result = column.copy()
    pick(result[:, 1:], column[:, :-1], out=result[:, 1:])
    pick(result[:, :-1], column[:, 1:], out=result[:, :-1])
    return result


def ink_levels(plane: Plane, top: int, resolution: tuple[int, int], bits: int) -> Plane:
    """The amount of ink from 0 to the most that `bits` hold, screened between neighbouring levels."""
    amount = (~plane).astype(np.uint16) * (2**bits - 1) + _thresholds(plane.shape, top, 0, resolution)
    return np.asarray(amount // 255, np.uint8)


def _thresholds(shape: tuple[int, ...], top: int, left: int, resolution: tuple[int, int]) -> Plane:
    tile = _screen(resolution)
    strip = tile.take(np.arange(left, left + shape[1]) % tile.shape[1], axis=1)
    return np.asarray(strip[np.arange(top, top + shape[0]) % len(tile)], np.uint8)


@cache
def _screen(resolution: tuple[int, int]) -> Plane:
    """Round dots at 45 degrees, about 106 to the inch at 600 dpi and 70 at 203 and 300.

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
