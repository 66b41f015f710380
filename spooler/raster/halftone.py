"""Reduce eight bits to fewer: a screen for tints and pictures, and none along edges."""

from collections.abc import Iterator
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from spooler.pwg.runs import new_lines

Plane = NDArray[np.uint8]  # 0 is full ink and 255 is paper
Bits = NDArray[np.uint8]  # lines at one bit, with a one for ink and the first pixel in the highest bit

SPARE = 2  # lines above and below a band, which only tell of edges
OWN = slice(SPARE, -SPARE)

_STRIP = 170_000  # pixels; the arrays that are made from so many stay in the processor's cache
_COMPARED = 250_000  # pixels, which are compared with the screen at once
_CONTRAST = 80  # between neighbours, from which there is an edge
_HAIRLINE = 32  # by this much darker than both its sides, a pixel is part of a line
_NOISE = 6  # this near to white or black is what JPEG and scanners make of them
_PAPER = 255 - _NOISE
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])


def screen(plane: Plane, bits: Bits, top: int, left: int, resolution: tuple[int, int]) -> None:
    """Set the bits where the lines of `plane` that are not spare have ink.

    `top` and `left` are the page's numbers of the first such line and the first column, so that the screen
    runs on across bands. `bits` starts at that line, and is as wide as the page.
    """
    # Among equal lines, all but the outer ones have the same surroundings, so one can stand for the others.
    changes = new_lines(plane).cumsum()
    kept = np.ones(len(plane), bool)
    kept[SPARE + 1 : -SPARE] = changes[2 * SPARE + 1 :] != changes[: -2 * SPARE - 1]
    rows = kept[OWN].cumsum() - 1
    if rows[-1] + 1 < len(rows):
        plane = plane[kept]
    for first, end in _marked_strips(plane[OWN]):
        strip = plane[first : end + 2 * SPARE]
        start, stop = _extent(strip[OWN].min(axis=0) < _PAPER)
        levels, x, (y, below) = strip[OWN, start:stop], left + start, rows.searchsorted((first, end)).tolist()
        lines, part = rows[y:below] - first, bits[y:below, x // 8 : (left + stop + 7) // 8]
        if not (is_tinted := _is_tinted(levels)).any():
            part |= _packed(levels, 128, x % 8)[lines]
            continue
        low, high = _extent(is_tinted)
        sharp = _sharpened(strip, start + low, start + high)
        levels = np.hstack([levels[:, :low], sharp, levels[:, high:]]) if high - low < stop - start else sharp
        step = max(8, _COMPARED // levels.shape[1])
        for at in range(0, len(lines), step):
            shown = levels[lines[at : at + step]] if len(lines) > len(levels) else levels[at : at + step]
            thresholds = _thresholds(shown.shape, top + y + at, x, resolution)
            part[at : at + step] |= _packed(shown, thresholds, x % 8)


def screen_doubled(plane: Plane, bits: Bits, top: int, left: int, resolution: tuple[int, int]) -> None:
    """Do as `screen` does for a picture on bare paper, each of whose pixels covers two by two of the page's.

    Such is a scan of 300 dpi at 600. The four pixels around each corner share their surroundings, which
    makes a quarter of the work.
    """
    odd = left % 2
    for first, end in _marked_strips(plane[OWN]):
        strip = plane[first + SPARE - 1 : end + SPARE + 1]
        start, stop = _extent(strip[1:-1].min(axis=0) < _PAPER)
        if not _is_tinted(levels := strip[1:-1, start:stop]).any():
            x = left + 2 * start
            ink = _packed(twice(levels), 128, x % 8)
            bits[2 * first : 2 * end, x // 8 : x // 8 + ink.shape[1]] |= ink.repeat(2, axis=0)
            continue
        # Paper on both sides makes the lines start and end on whole bytes.
        before = 3 + ((left + odd) // 2 + start + 2) % 4
        width = (before + stop - start + 7) // 4 * 4
        padded = np.full((len(strip) + 1, width), 255, np.uint8)
        low, high = max(0, start - 1), min(plane.shape[1], stop + 1)
        padded[:-1, before + low - start : before + high - start] = strip[:, low:high]
        size = (end - first) * width
        levels, middle = _by_corners(padded.reshape(-1), width, size + 2)
        # A pixel's left half lies at the corner before it, and its right half at its own.
        levels = twice(levels)[2 + odd :][: 2 * size]
        middle = twice(middle)[1 + odd :][: 2 * (size + width)]
        x, y = left + odd + 2 * (start - before + 1), 2 * first
        thresholds = _thresholds((2 * (end - first), 2 * width), top + y, x, resolution)
        plain = np.packbits(middle == 0)
        part = bits[y : 2 * end, max(0, x // 8) : x // 8 + width // 4]
        for half in range(2):
            ink = np.packbits(levels.reshape(-1, 2 * width) < thresholds[half::2])
            ink &= plain[half * width // 4 :][: len(ink)]
            ink |= np.packbits(levels <= middle[2 * half * width :][: 2 * size])
            part[half::2] |= ink.reshape(end - first, -1)[:, max(0, -x // 8) :][:, : part.shape[1]]


def _by_corners(flat: Plane, width: int, size: int) -> tuple[Plane, Plane]:
    """Find edges and thin lines as `_sharpened` would after doubling. The plane's lines lie end to end.

    The results are `size` pixels from the second line on, with thin lines made black, and the lightest level
    that is solid at each pixel's lower right corner. That is zero where there is no edge.
    """

    def at_corner(pick: np.ufunc) -> Plane:
        column = pick(flat[:-width], flat[width:])
        return np.asarray(pick(column[:-1], column[1:]))

    darkest, middle = at_corner(np.minimum), at_corner(np.maximum)
    middle -= darkest
    edge = middle >= _CONTRAST
    middle >>= 1
    middle += darkest
    middle *= edge.view(np.uint8)
    inner, left, right, above, below = (flat[width + step :][:size] for step in (0, -1, 1, -width, width))
    sides = np.maximum(np.minimum(left, right), np.minimum(above, below), out=darkest[:size])
    np.maximum(sides, inner, out=sides)
    sides -= inner
    return np.multiply((sides < _HAIRLINE).view(np.uint8), inner, out=sides), middle


def twice(values: Plane) -> Plane:
    """Repeat each byte along the last axis, many times faster than `repeat` does."""
    return np.asarray(np.multiply(values, 0x0101, dtype=np.uint16).view(np.uint8))


def _marked_strips(plane: Plane) -> Iterator[tuple[int, int]]:
    """Cut the lines that are not bare paper into strips, and give the first line and the end of each."""
    most, (lines,) = max(4, _STRIP // plane.shape[1]), (plane.min(axis=1) < _PAPER).nonzero()
    while len(lines):
        later = int(lines.searchsorted(lines[0] + most))
        yield int(lines[0]), int(lines[later - 1]) + 1
        lines = lines[later:]


def _is_tinted(plane: Plane) -> NDArray[np.bool_]:
    """Tell for each column whether it has more than black and white."""
    return np.asarray((plane - (_NOISE + 1)).min(axis=0) < _PAPER - (_NOISE + 1))


def _extent(flags: NDArray[np.bool_]) -> tuple[int, int]:
    data = flags.tobytes()
    return data.find(1), data.rfind(1) + 1


def _packed(levels: Plane, thresholds: Plane | int, skipped: int) -> Bits:
    """Set a bit for each level that is under its threshold. Lines start with `skipped` zeros."""
    height, end = len(levels), skipped + levels.shape[1]
    ink = np.zeros((height, end + -end % 8), bool)
    np.less(levels, thresholds, out=ink[:, skipped:end])
    return np.packbits(ink).reshape(height, -1)


def _sharpened(plane: Plane, left: int, right: int) -> Plane:
    """Give those columns with their edges and thin lines made black or white, which no screen frays.

    The lines are laid end to end, where numpy is fastest. A neighbour is then a fixed step away.
    """
    height, width = len(plane) - 2 * SPARE, right - left + 2 * SPARE
    padded = np.empty((len(plane), width), np.uint8)
    before, after = max(0, SPARE - left), width - max(0, right + SPARE - plane.shape[1])
    padded[:, before:after] = plane[:, max(0, left - SPARE) : right + SPARE]
    padded[:, :before], padded[:, after:] = plane[:, :1], plane[:, -1:]
    flat, start, size = padded.reshape(-1), SPARE * width, height * width

    def moved(step: int, more: int = 0) -> Plane:
        return flat[start + step - more : start + step + size + more]

    def around(pick: np.ufunc) -> Plane:
        """Pick the least or the most among each pixel and its eight neighbours."""
        column = pick(moved(-width, 1), moved(width, 1))
        pick(column, moved(0, 1), out=column)
        result = pick(column[:-2], column[2:])
        return np.asarray(pick(result, column[1:-1], out=result))

    def trough(step: int) -> NDArray[np.bool_]:
        """Find where a line of one or two pixels runs across. Its two pixels may be equally dark."""
        sides = np.minimum(moved(-step), moved(step))
        found = sides >= inner
        np.maximum(sides, np.minimum(moved(-2 * step), moved(2 * step)), out=sides)
        sides -= inner
        found &= sides >= _HAIRLINE
        return np.asarray(found)

    inner, darkest, contrast = moved(0), around(np.minimum), around(np.maximum)
    contrast -= darkest
    edge = contrast >= _CONTRAST
    # The darker side of an edge is solid even if it is grey, which keeps coloured text whole.
    solid = np.subtract(inner, darkest, out=darkest) <= np.right_shift(contrast, 1, out=contrast)
    solid &= edge
    # A thin line is pale, and could fall between the screen's dots. Its darkest pixels are inked.
    solid |= trough(1)
    solid |= trough(width)
    levels = np.negative(edge.view(np.uint8), out=darkest)
    levels |= inner
    levels &= np.subtract(solid.view(np.uint8), 1, out=contrast)
    return np.asarray(levels.reshape(height, width)[:, OWN])


def ink_levels(plane: Plane, top: int, resolution: tuple[int, int], bits: int) -> Plane:
    """Give the amount of ink from 0 to the most that `bits` hold, screened between neighbouring levels."""
    amount = (~plane).astype(np.uint16) * (2**bits - 1) + _thresholds(plane.shape, top, 0, resolution)
    return np.asarray(amount // 255, np.uint8)


def _thresholds(shape: tuple[int, ...], top: int, left: int, resolution: tuple[int, int]) -> Plane:
    (height, width), (down, across) = shape, _screen(resolution).shape
    tiles = _tiled(resolution, 1 << (height // down + 1).bit_length(), (width // across // 32 + 1) * 32 + 1)
    return tiles[top % down :, left % across :][:height, :width]


@lru_cache(maxsize=32)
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
