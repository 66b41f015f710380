"""Write a mesh's quadrilaterals for the procset Mesh, which paints each as a grid of flat cells."""

import numpy as np

from spooler.base import syntax
from spooler.pdf.faults import Untranslatable
from spooler.pdf.functions import Values
from spooler.postscript.quadrilaterals import TOO_FINE

_SHADES = (160, 100, 64)  # steps from no ink to full ink: the most that do not take too many cells
_MOST_CELLS = 40_000  # beyond these, a picture prints sooner
_UNITS = 30_000  # across the mesh, so that coordinates are short whole numbers


def mesh_code(quads: Values, palette: Values | None) -> bytes:
    """Write the code that paints them. With a `palette`, a corner's colour is a share of its length."""
    pace = 1 if palette is None else np.abs(np.diff(palette, axis=0)).max() * (len(palette) - 1)
    a, b, c, d = quads[..., 2:].swapaxes(0, 1)
    sides = (b - a, c - d), (d - a, c - b)
    change = pace * np.column_stack([np.abs(np.hstack(pair)).max(axis=1) for pair in sides])
    grids = (np.ceil(change * shades).clip(1, 256).astype(int) for shades in _SHADES)
    if (cells := next((grid for grid in grids if grid.prod(axis=1).sum() <= _MOST_CELLS), None)) is None:
        raise Untranslatable(TOO_FINE)
    points = quads[..., :2].reshape(-1, 2)
    origin, unit = points.min(axis=0), (np.ptp(points, axis=0).max() or 1) / _UNITS
    a, b, c, d = np.dstack([(quads[..., :2] - origin) / unit, quads[..., 2:] * 255]).round().swapaxes(0, 1)
    terms = np.stack([a, b - a, d - a, a - b + c - d], axis=2).tolist()
    colors = b"null"
    if palette is not None:
        colors = b"[%s]" % b"".join(map(syntax.array, palette.round(3)))
    lines = [b"%s cm /Palette %s def" % (syntax.numbers((unit, 0, 0, unit, *origin)), colors)]
    for (x, y, *components), counts in zip(terms, cells.tolist(), strict=True):
        arrays = syntax.array(x), syntax.array(y), b"".join(map(syntax.array, components))
        lines.append(b"%s%s[%s]%s Quad" % (*arrays, syntax.numbers(counts)))
    return b"\n".join(lines)
