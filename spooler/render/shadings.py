"""Restate the shadings that PDFium would get wrong."""

from typing import Any

import numpy as np

from spooler.base.geometry import Matrix
from spooler.pdf import objects
from spooler.pdf.content import Scope
from spooler.pdf.functions import Values, read_function
from spooler.pdf.writer import numbers
from spooler.render.colors import Colors
from spooler.render.images import Change
from spooler.render.inks import grid

_FUNCTION_BASED, _AXIAL = 1, 2
_SAMPLED, _STITCHING = 0, 3
_PDFIUM_STEPS = 256  # colours along an axis
_AXIS_STEPS, _PLANE_STEPS = 8192, 257
_EDGE = 0.1  # a change of colour between two samples, from which it shows as an edge
_FAR = 1e6  # lengths of the axis


def shading_change(source: Any, scope: Scope, colors: Colors) -> Change | None:
    """Give the change to a shading's dictionary, or None if it needs none."""
    named = colors.look_up(objects.entry(source, "ColorSpace"), scope)
    if colors.is_invisible(named):
        return Change({b"ShadingType": b"0"})  # which PDFium does not paint
    kind = objects.integer(objects.entry(source, "ShadingType"))
    functions = objects.one_or_many(objects.entry(source, "Function"))
    kinds = {objects.integer(objects.entry(function, "FunctionType"), -1) for function in functions}
    entries: dict[bytes, bytes | None] = {}
    if kind == _FUNCTION_BASED and _SAMPLED in kinds:
        return _resampled(source, scope, colors)
    if kind == _AXIAL and len(coords := objects.numbers(objects.entry(source, "Coords"))) == 4:
        extends = [flag is True for flag in (*objects.items(objects.entry(source, "Extend")), 0, 0)[:2]]
        if _STITCHING in kinds and (striped := _striped(source, scope, colors, coords, extends)):
            return striped
        if not all(extends):
            # PDFium paints one of its steps beyond each end.
            start, end = np.reshape(coords, (2, 2))
            step = (end - start) / (_PDFIUM_STEPS + 1)
            ends = *(start + step * (not extends[0])), *(end - step * (not extends[1]))
            entries[b"Coords"] = b"[%.9f %.9f %.9f %.9f]" % ends
    if (space := colors.replacement(named.source, scope, named)) is not None:
        entries[b"ColorSpace"] = space
    return Change(entries) if entries else None


def _colors_at(source: Any, scope: Scope, colors: Colors, points: Values) -> Values:
    """Evaluate a shading at points of the unit cube, which stands for its domain."""
    count = points.shape[1]
    domain = (objects.numbers(objects.entry(source, "Domain")) + [0, 1] * 2)[: 2 * count]
    low, high = np.reshape(domain, (count, 2)).T
    space = colors.spaces.read(objects.entry(source, "ColorSpace"), scope)
    values = read_function(objects.entry(source, "Function"), scope.origin.limits)(
        low + points * (high - low)
    )
    return space.colors(np.pad(values, ((0, 0), (0, space.components)))[:, : space.components])


def _function_based(
    source: Any, scope: Scope, colors: Colors, samples: Values, sizes: tuple[int, int]
) -> dict[bytes, bytes | None]:
    """Write the entries of a shading that looks its colours up in a table over the unit square."""
    device, function = colors.function(samples, sizes)
    space = colors.spaces.read(objects.entry(source, "ColorSpace"), scope)
    given, background = tuple(objects.numbers(objects.entry(source, "Background"))), None
    if len(given) == space.components:
        _, values = colors.samples(np.array([space.color(given)]))
        background = b"[%s]" % numbers(*(value / 255 for value in values))
    return {b"ShadingType": b"1", b"ColorSpace": device, b"Function": function, b"Background": background}


def _resampled(source: Any, scope: Scope, colors: Colors) -> Change:
    """Sample a function of two inputs finely, since PDFium interpolates along one input at a time."""
    samples = _colors_at(source, scope, colors, grid(2, _PLANE_STEPS))
    left, right, bottom, top = (objects.numbers(objects.entry(source, "Domain")) + [0, 1] * 2)[:4]
    matrix = Matrix(right - left, 0, 0, top - bottom, left, bottom) @ objects.matrix(
        objects.entry(source, "Matrix")
    )
    entries = _function_based(source, scope, colors, samples, (_PLANE_STEPS, _PLANE_STEPS))
    return Change(entries | {b"Domain": b"[0 1 0 1]", b"Matrix": _matrix(matrix)})


def _striped(
    source: Any, scope: Scope, colors: Colors, coords: list[float], extends: list[bool]
) -> Change | None:
    """Have an axial shading with sharp edges evaluated at each pixel. PDFium's steps would shift them."""
    samples = _colors_at(source, scope, colors, grid(1, _AXIS_STEPS))
    x, y, across, along = coords[0], coords[1], coords[2] - coords[0], coords[3] - coords[1]
    if np.abs(np.diff(samples[1:-1], axis=0)).max() < _EDGE or not (across or along):
        return None
    entries = _function_based(source, scope, colors, np.vstack([samples, samples]), (_AXIS_STEPS, 2))
    domain = numbers(-_FAR * extends[0], _FAR if extends[1] else 1, -_FAR, _FAR)
    matrix = _matrix(Matrix(across, along, -along, across, x, y))
    return Change(entries | {b"Domain": b"[%s]" % domain, b"Matrix": matrix})


def _matrix(matrix: Matrix) -> bytes:
    return b"[%s]" % b" ".join(b"%.9f" % value for value in matrix)
