"""Decode a mesh shading (ISO 32000-2, 8.7.4.5.5 to 8.7.4.5.8) into quadrilaterals with straight sides."""

import math
from collections.abc import Iterator

import numpy as np

from spooler.pdf.faults import Untranslatable
from spooler.pdf.functions import Values
from spooler.pdf.meshes import Mesh

_FREE_FORM, _LATTICE, _COONS = 4, 5, 6
_MOST_QUADRILATERALS = 3_000  # a mesh of more is smaller as a picture
_MOST_BYTES = 200_000
_FLATNESS = 1 / 1000  # of the mesh's size; by so much a side may stray from the curve that it stands for
# The column and the row of each control point of a patch, in the order of the data.
_COLUMNS = (0, 0, 0, 0, 1, 2, 3, 3, 3, 3, 2, 1, 1, 1, 2, 2)
_ROWS = (0, 1, 2, 3, 3, 3, 3, 2, 1, 0, 0, 0, 1, 2, 2, 1)
TOO_FINE = "a fine mesh shading"


def quadrilaterals(mesh: Mesh, data: bytes) -> Values:
    """Return four corners for each, in order around it. A corner is x, y and the colour's components.

    `data` holds whole triangles or patches. A triangle's last two corners are the same.
    """
    if len(data) > _MOST_BYTES:
        raise Untranslatable(TOO_FINE)
    reader = _Reader(mesh, data)
    if mesh.kind not in (_FREE_FORM, _LATTICE):
        return _divided(list(_patches(reader, 12 if mesh.kind == _COONS else 16)))
    triangles = list(_free_form(reader) if mesh.kind == _FREE_FORM else _lattice(reader, mesh.row))
    if len(triangles) > _MOST_QUADRILATERALS:
        raise Untranslatable(TOO_FINE)
    # The side along which the colour changes least comes first, so that the fewest cells are needed.
    corners = np.array(triangles)
    change = np.abs(corners - np.roll(corners, -1, axis=1))[..., 2:].max(axis=2)
    order = (change.argmin(axis=1)[:, None] + [0, 1, 2, 2]) % 3
    return np.take_along_axis(corners, order[..., None], axis=1)


class _Reader:
    """It reads a mesh's flags, points and colours, which need not start on a byte."""

    def __init__(self, mesh: Mesh, data: bytes) -> None:
        self._mesh, self._data, self._at = mesh, data, 0

    def has_more(self) -> bool:
        return self._at < 8 * len(self._data)

    def _bits(self, count: int) -> int:
        start, self._at = self._at, self._at + count
        value = int.from_bytes(self._data[start // 8 : -(-self._at // 8)])
        return value >> -self._at % 8 & (1 << count) - 1

    def _decoded(self, bits: int, ranges: tuple[float, ...]) -> list[float]:
        pairs = zip(ranges[::2], ranges[1::2], strict=True)
        return [low + self._bits(bits) / (2**bits - 1) * (high - low) for low, high in pairs]

    def flag(self) -> int:
        return self._bits(self._mesh.flag_bits) & 3

    def point(self) -> list[float]:
        return self._decoded(self._mesh.coordinate_bits, self._mesh.decode[:4])

    def color(self) -> list[float]:
        return self._decoded(self._mesh.component_bits, self._mesh.decode[4:])

    def align(self) -> None:
        self._at += -self._at % 8

    def vertex(self) -> tuple[int, list[float]]:
        flag, values = self.flag(), self.point() + self.color()
        self.align()
        return flag, values


def _free_form(reader: _Reader) -> Iterator[list[list[float]]]:
    last: list[list[float]] = []
    while reader.has_more():
        flag, vertex = reader.vertex()
        if flag:
            last = [last[1 if flag == 1 else 0], last[2], vertex]
        else:
            last = [vertex, reader.vertex()[1], reader.vertex()[1]]
        yield last


def _lattice(reader: _Reader, row: int) -> Iterator[list[list[float]]]:
    vertices = []
    while reader.has_more():
        vertices.append(reader.vertex()[1])
    for at in range(len(vertices) - row):
        if (at + 1) % row:
            yield [vertices[at], vertices[at + 1], vertices[at + row]]
            yield [vertices[at + 1], vertices[at + row], vertices[at + row + 1]]


def _patches(reader: _Reader, count: int) -> Iterator[tuple[Values, Values]]:
    """Yield each patch's 4 by 4 control points and its 2 by 2 colours, both by column and then by row."""
    points: list[list[float]] = []
    colors: list[list[float]] = []
    while reader.has_more():
        side = reader.flag()  # of the patch before, which this one shares
        points = [points[(3 * side + at) % 12] for at in range(4 if side else 0)]
        colors = [colors[(side + at) % 4] for at in range(2 if side else 0)]
        points += [reader.point() for _ in range(count - len(points))]
        colors += [reader.color() for _ in range(4 - len(colors))]
        reader.align()
        grid = np.zeros((4, 4, 2))
        grid[_COLUMNS[:count], _ROWS[:count]] = points
        if count == 12:  # the sides of a Coons patch imply its inner points
            grid[1:3, 1:3] = (_ruled(grid, 0) + _ruled(grid, 1) - _ruled(_ruled(grid, 0), 1))[1:3, 1:3]
        yield grid, np.array([colors[:2], colors[:1:-1]])


def _ruled(grid: Values, axis: int) -> Values:
    """Give the control points of the surface that runs straight between two opposite sides."""
    return np.linspace(grid.take(0, axis), grid.take(3, axis), 4, axis=axis)


def _divided(patches: list[tuple[Values, Values]]) -> Values:
    """Divide all patches alike, so that no gap opens between neighbours."""
    grids, colors = (np.array(part) for part in zip(*patches, strict=True))
    size = np.ptp(grids.reshape(-1, 2), axis=0).max() or 1
    bend = max(np.abs(np.diff(grids, 2, axis)).max() for axis in (1, 2))
    steps = max(1, math.ceil(math.sqrt(0.75 * bend / (size * _FLATNESS))))
    if len(grids) * steps**2 > _MOST_QUADRILATERALS:
        raise Untranslatable(TOO_FINE)
    t = np.linspace(0, 1, steps + 1)[:, None]
    cubic = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    linear = np.hstack([1 - t, t])
    # Rows come first, since where a patch folds over itself the later row lies on top.
    nodes = np.concatenate(
        [np.einsum("ui,vj,pijc->pvuc", by, by, values) for by, values in ((cubic, grids), (linear, colors))],
        axis=3,
    )
    corners = nodes[:, :-1, :-1], nodes[:, :-1, 1:], nodes[:, 1:, 1:], nodes[:, 1:, :-1]
    return np.stack(corners, axis=3).reshape(-1, 4, nodes.shape[3])
