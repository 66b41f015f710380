"""The run-length code that CUPS, PWG and Apple raster share (PWG 5102.4, 4.4).

A line is a byte that counts its repeats, then runs of up to 128 pixels: one pixel repeated, or literal ones.
Python cannot visit each run in time. So lines are cut into cells of 128 pixels, each of which is either
all repeats or one literal, whichever is shorter, and numpy does both for a whole band at once.
"""

import math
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

    bounds = _bounds_of_equal_lines(band)
    firsts, repeats = bounds[:-1], bounds[1:] - bounds[:-1] - 1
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


def encode_bits(band: NDArray[np.uint8], size: int) -> bytes:
    """Encode one-bit lines of `size` bytes. The band has them padded to whole words of eight bytes.

    Such bytes seldom repeat but in margins and solid areas, so runs are sought among whole words.
    """
    bounds, stride = _bounds_of_equal_lines(band), band.shape[1]
    firsts = bounds[:-1]
    data = np.empty(len(firsts) * stride + _CELL, np.uint8)
    band.take(firsts, axis=0, out=data[:-_CELL].reshape(-1, stride), mode="clip")
    # Each word gets a bit for each of its bytes that differs from the next byte.
    steps = np.packbits(data[:-_CELL] != data[1 : 1 - _CELL])
    is_literal = steps > 1
    changes = np.empty(len(steps), bool)
    np.logical_or(is_literal[1:] != is_literal[:-1], steps[:-1] == 1, out=changes[1:])
    by_line = changes.reshape(len(firsts), -1)
    by_line[:, :: _CELL // 8] = True
    by_line[:, -(-size // 8) :] = False
    (words,) = changes.nonzero()
    starts, literal = words << 3, is_literal.take(words)
    line_starts = np.arange(0, len(data) - _CELL + 1, stride)
    openers = starts.searchsorted(line_starts)  # each line's first run, and the end
    lengths, closers = np.empty(len(starts), np.uint8), openers[1:] - 1
    np.subtract(starts[1:], starts[:-1], out=lengths[:-1], casting="unsafe")
    lengths[closers] = line_starts[:-1] + size - starts[closers]
    lengths -= 1
    surplus = lengths * literal  # the bytes of a run beyond its count and its first value
    spans = surplus + 2
    spans[closers[:-1]] += 1  # for the next line's count
    places = np.zeros(len(starts) + 1, np.intp)  # of each run's first value, less two
    spans.cumsum(dtype=np.intp, out=places[1:])
    places, end = places[:-1], places[-1] + 1

    # Each literal is copied as a whole cell, from first to last, so that it overwrites the surplus before it.
    output = np.empty(end + _CELL, np.uint8)
    (literals,) = literal.nonzero()
    _at_each_byte(output[2:])[places.take(literals)] = _at_each_byte(data)[starts.take(literals)]
    output[2:][places] = data.take(starts)
    output[1:][places] = lengths - 2 * surplus  # the count less one, which is negative for a literal
    output[places.take(openers[:-1])] = bounds[1:] - firsts - 1
    return output[:end].tobytes()


def _at_each_byte(data: NDArray[np.uint8]) -> Pixels:
    """Give a view with one item for the cell that starts at each byte."""
    return np.ndarray(len(data) - _CELL + 1, f"V{_CELL}", data.data, strides=(1,))


def new_lines(band: Pixels) -> NDArray[np.bool_]:
    """Tell for each line whether it differs from the one above, as the first one does."""
    if band.flags.c_contiguous:
        band = band.view(f"u{math.gcd(band[0].nbytes, 8)}")
    new = np.ones(len(band), bool)
    differs = band[1:] != band[:-1]
    new[1:] = np.logical_or.reduceat(differs.reshape(-1), np.arange(0, differs.size, band.shape[1]))
    return new


def _bounds_of_equal_lines(band: Pixels) -> Pixels:
    """List the lines that are not sent as repeats, and then the band's end."""
    new = np.concatenate([new_lines(band), [True]])
    new[::_MOST_LINES] = True
    return new.nonzero()[0]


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
