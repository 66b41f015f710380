"""The run-length code that CUPS, PWG and Apple raster share (PWG 5102.4, 4.4).

A line is a byte that counts its repeats, then runs of up to 128 pixels: one pixel repeated, or literal ones.
Python cannot visit each run in time. So lines are cut into cells of 128 pixels, each of which is either
all repeats or one literal, whichever is shorter, and numpy does both for a whole band at once.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_CELL = 128
_MOST_LINES = 256
_EACH_BYTE = np.uint64(0x0101010101010101)
_LITERAL_CELL = 257 - _CELL

Pixels = NDArray[Any]


def encode(band: Pixels, size: int, palette: Pixels | None = None) -> bytes:
    """Encode a band of lines.

    `band` has an unsigned integer for each pixel, whose first `size` bytes in memory are its value.
    With a `palette` of such integers, `band` has indices into that.
    """

    def values(pixels: Pixels) -> Pixels:
        return pixels if palette is None else palette.take(pixels)

    firsts = _first_of_equal_lines(band)
    repeats = np.diff(firsts, append=len(band)) - 1
    lines = band if len(firsts) == len(band) else band[firsts]
    height, width = lines.shape

    changes = np.empty(lines.shape, bool)
    flat = lines.reshape(-1)
    np.not_equal(flat[1:], flat[:-1], out=changes.reshape(-1)[1:])
    changes[:, ::_CELL] = True
    literal_lines, literal_cells = _take_literal_cells(changes, size)
    starts = np.flatnonzero(changes)
    runs = _counted(np.diff(starts, append=flat.size) - 1, values(flat[starts]), size)

    line_runs = np.searchsorted(starts, np.arange(height) * width)
    if not len(literal_lines):
        return np.insert(runs.reshape(-1), line_runs * (1 + size), repeats).tobytes()
    literals = _literals(values(_cells(lines)[literal_lines, literal_cells]), size)
    literal_runs = np.searchsorted(starts, literal_lines * width + literal_cells * _CELL)
    return _spliced(runs, line_runs, repeats, literals, literal_runs)


def encode_words(band: NDArray[np.uint64], size: int) -> bytes:
    """Encode one-bit lines of `size` bytes, given as words with the first pixel in the highest bit.

    Such bytes seldom repeat but in margins and solid areas, so a run here is of whole words.
    """
    firsts = _first_of_equal_lines(band)
    width = -(-size // 8)
    words = band[firsts, :width].reshape(-1)
    values = words.astype(np.uint8)
    is_literal = words != values * _EACH_BYTE
    kinds = values.astype(np.int16) | -is_literal.view(np.int8)
    changes = np.empty(len(words), bool)
    np.not_equal(kinds[1:], kinds[:-1], out=changes[1:])
    changes.reshape(-1, width)[:, :: _CELL // 8] = True
    (starts,) = changes.nonzero()
    openers = np.searchsorted(starts, np.arange(0, len(words), width))  # each line's first run
    counts, literal = np.append(starts[1:], len(words)) - starts, is_literal[starts]
    lengths = 8 * counts
    lengths[openers - 1] -= -size % 8
    bodies = np.where(literal, lengths, 1)
    spans = bodies + 1
    spans[openers] += 1
    places = spans.cumsum() - bodies  # of each body

    # A line's last word may reach past its end. What is written later puts that right.
    output = np.empty(places[-1] + bodies[-1] + 8, np.uint8)
    anywhere = np.ndarray(len(output) - 7, np.uint64, output.data, strides=(1,))
    (literals,) = is_literal.nonzero()
    anywhere[(places - 8 * starts).repeat(counts * literal) + 8 * literals] = (
        words[literals].astype(">u8").view(np.uint64)
    )
    output[places] = (words[starts] >> np.uint64(56)).astype(np.uint8)
    output[places - 1] = np.where(literal, 257 - lengths, lengths - 1).astype(np.uint8)
    output[places[openers] - 2] = np.append(firsts[1:], len(band)) - firsts - 1
    return output[:-8].tobytes()


def _first_of_equal_lines(band: Pixels) -> Pixels:
    words = band.view(np.uint64) if band[0].nbytes % 8 == 0 else band
    new = np.ones(len(band), bool)
    np.any(words[1:] != words[:-1], axis=1, out=new[1:])
    new[::_MOST_LINES] = True
    return np.flatnonzero(new)


def _cells(lines: Pixels) -> Pixels:
    """Give a view by line, cell and pixel, without the short cell at each line's end."""
    count = lines.shape[1] // _CELL
    return lines[:, : count * _CELL].reshape(len(lines), count, _CELL)


def _take_literal_cells(changes: Pixels, size: int) -> tuple[Pixels, ...]:
    """Find the cells that runs would swell, and leave one run in each to hold its place."""
    if np.count_nonzero(changes) < changes.size // 16:
        return np.empty(0, int), np.empty(0, int)
    cells = _cells(changes)
    # A word holds eight flags, and sixteen words' flags add up without a carry between their bytes.
    sums = np.einsum("ijk->ij", cells.view(np.uint64))
    counts = (sums * _EACH_BYTE) >> np.uint64(56)
    literal = np.nonzero(counts * (1 + size) > 1 + _CELL * size)
    cells[literal] = np.arange(_CELL) == 0
    return literal


def _counted(counts: Pixels, pixels: Pixels, size: int) -> Pixels:
    runs = np.empty((len(counts), 1 + size), np.uint8)
    runs[:, 0] = counts
    values = pixels.view(np.uint8).reshape(len(counts), -1)
    for byte in range(size):
        runs[:, 1 + byte] = values[:, byte]
    return runs


def _literals(cells: Pixels, size: int) -> Pixels:
    literals = np.empty((len(cells), 1 + _CELL * size), np.uint8)
    literals[:, 0] = _LITERAL_CELL
    values = cells.view(np.uint8)
    for byte in range(size):
        literals[:, 1 + byte :: size] = values[:, byte :: cells.itemsize]
    return literals


def _spliced(runs: Pixels, line_runs: Pixels, repeats: Pixels, literals: Pixels, places: Pixels) -> bytes:
    """Put each literal in place of the run that stands for it, and each line's count before its first run."""
    is_literal = np.zeros(len(runs), bool)
    is_literal[places] = True
    kind_changes = np.flatnonzero(is_literal[1:] != is_literal[:-1]) + 1
    cuts = np.append(np.union1d(line_runs, kind_changes), len(runs))
    literals_before = np.searchsorted(places, cuts).tolist()
    counts = dict(zip(line_runs.tolist(), repeats.tolist(), strict=True))
    bounds = cuts.tolist()
    output = bytearray()
    for start, end, first, last in zip(
        bounds, bounds[1:], literals_before, literals_before[1:], strict=False
    ):
        if start in counts:
            output.append(counts[start])
        output += (literals[first:last] if last > first else runs[start:end]).data
    return bytes(output)
