"""Translate shadings. Their functions and colour spaces are worked out on the host."""

import itertools
from functools import cached_property
from typing import Any

import numpy as np
from PIL import Image

from spooler.base import syntax
from spooler.base.geometry import Box, Matrix
from spooler.pdf import meshes, objects, streams
from spooler.pdf.colors import DEVICE_NAMES, Color
from spooler.pdf.content import Scope
from spooler.pdf.faults import Untranslatable
from spooler.pdf.functions import Function, Values, read_function
from spooler.postscript.assembly import crop
from spooler.postscript.context import JobContext
from spooler.postscript.images import packing
from spooler.postscript.images.samples import add_samples
from spooler.postscript.mesh_cells import mesh_code
from spooler.postscript.quadrilaterals import quadrilaterals
from spooler.postscript.resources import Drawing

_SAMPLES = 2049  # along a gradient
_TOLERANCE = 1.5 / 255
_LEAP = 0.1  # from one sample to the next
_MOST_STOPS = 230  # they are gathered on the operand stack
_GRID, _FINE_GRID = 64, 512  # samples along each side of a function's domain, as a table and as a picture


def shading(
    source: Any, scope: Scope, job: JobContext, background: bool, stops: Values | None = None
) -> Drawing:
    """Translate a shading. Set `background` for a pattern, the one use that paints /Background.

    `stops` replace the colours of an axial or radial shading.
    """
    result = Drawing(job.key())
    try:
        _Shader(result, source, scope, job, stops).write(background)
    except Untranslatable as error:
        result.items, result.obstacle = [], str(error)
    return result


def gradient_stops(source: Any, scope: Scope, job: JobContext) -> Values:
    """Sample an axial or radial shading into rows: a share of its length, and the device colour there."""
    return _Shader(Drawing(b""), source, scope, job).gradient_stops()


def stops_along(places: Any, colors: Values) -> Any:
    """Choose the few samples between which straight lines stay close to all the others."""
    kept = np.array([0, len(places) - 1])
    while len(kept) <= _MOST_STOPS:
        errors = np.max(
            [np.abs(np.interp(places, places[kept], part[kept]) - part) for part in colors.T], axis=0
        )
        if errors.max() <= _TOLERANCE:
            return kept
        # Each stretch between two stops that strays too far gets a stop where it strays most.
        worst = np.maximum.reduceat(errors, kept[:-1])
        starts, ends = kept[:-1][worst > _TOLERANCE], kept[1:][worst > _TOLERANCE]
        kept = np.union1d(
            kept, [low + errors[low:high].argmax() for low, high in zip(starts, ends, strict=True)]
        )
    raise Untranslatable("a gradient with very many stops")


class _Shader:
    """A shader writes one shading dictionary into a drawing, in a form that the language level has."""

    def __init__(
        self, drawing: Drawing, source: Any, scope: Scope, job: JobContext, stops: Values | None = None
    ) -> None:
        self._given_stops = stops
        self._drawing, self._source, self._job, self._origin = drawing, source, job, scope.origin
        self._limits, self._level = scope.origin.limits, job.profile.level
        self._space = job.spaces.read(objects.entry(self._source, "ColorSpace"), scope)
        self._kind = objects.integer(objects.entry(self._source, "ShadingType"))

    def write(self, background: bool) -> None:
        if self._space.pattern or not 1 <= self._kind <= 7:
            raise Untranslatable("a malformed shading")
        if self._space.invisible:
            return
        items = self._drawing.items
        items.append(b"q")
        if (box := objects.box(objects.entry(self._source, "BBox"))) is not None:
            items.append(crop(box))
        color = self._numbers("Background")
        if background and len(color) == self._space.components:
            items.append(b"mark %s sc pop clippath fill" % syntax.numbers(self._device(np.array([color]))[0]))
        {1: self._function, 2: self._gradient, 3: self._gradient}.get(self._kind, self._mesh)()
        items.append(b"Q")

    def _numbers(self, key: str, default: Color = ()) -> list[float]:
        values = objects.numbers(objects.entry(self._source, key))
        return values if len(values) >= len(default) else list(default)

    def _device(self, values: Values) -> Values:
        if values.shape[1] < self._space.components:
            raise Untranslatable("a shading whose function has too few results")
        colors = self._space.colors(values[:, : self._space.components])
        if self._job.profile.color:
            return colors
        return packing.to_gray((colors * 255 + 0.5).astype(np.uint8)) / 255

    @cached_property
    def _evaluate(self) -> Function:
        return read_function(objects.entry(self._source, "Function"), self._limits)

    def _colors(self, inputs: Values) -> Values:
        return self._device(self._evaluate(inputs))

    def _stops(self, start: float, end: float) -> Values:
        """Sample the function into rows: a share of the way from `start` to `end`, and the colour there."""
        function = objects.entry(self._source, "Function")
        key = (self._origin, objects.likeness(function), self._space, start, end)
        if key not in self._job.gradients:
            # Only a function with branches or parts can change its colour at a stroke.
            is_smooth = objects.integer(objects.entry(function, "FunctionType"), -1) in (0, 2)
            size = max(objects.numbers(objects.entry(function, "Size")), default=0)
            shares = np.linspace(0, 1, 256 if is_smooth and size <= 256 else _SAMPLES)
            colors = self._colors(start + shares[:, None] * (end - start))
            if not is_smooth and len(leaps := _leaps(colors)):  # find out more exactly where they are
                shares = np.union1d(shares, np.linspace(shares[leaps], shares[leaps + 1], 33))
                colors = self._colors(start + shares[:, None] * (end - start))
            stops = np.column_stack([shares, colors.round(4)])
            self._job.gradients[key] = stops[stops_along(shares, colors)]
        return np.asarray(self._job.gradients[key])

    def _emit(self, code: bytes) -> None:
        self._drawing.items.append(self._job.content(code))

    def gradient_stops(self) -> Values:
        if self._space.pattern or self._space.invisible or self._kind not in (2, 3):
            raise Untranslatable("a shading that is no gradient")
        return self._stops(*self._numbers("Domain", (0, 1))[:2])

    def _gradient(self) -> None:
        coordinates = self._numbers("Coords")[: 2 * self._kind]
        if len(coordinates) < 2 * self._kind or (self._kind == 3 and min(coordinates[2::3]) < 0):
            raise Untranslatable("a malformed shading")
        stops = self.gradient_stops() if self._given_stops is None else self._given_stops
        given = [*objects.items(objects.entry(self._source, "Extend")), False, False]
        extend = [b"true" if flag is True else b"false" for flag in given[:2]]
        start, end = np.reshape(coordinates, (2, -1))
        if (start == end).all():
            return
        (x, y), (dx, dy) = start[:2], (end - start)[:2]
        distance, along = np.hypot(dx, dy), syntax.numbers((dx, dy, -dy, dx, x, y))
        # Ghostscript's shfill bites into a cone's side, so the procset draws cones at both levels.
        if self._kind == 3 and distance >= abs(end[2] - start[2]):
            radii = syntax.numbers((start[2] / distance, (end[2] - start[2]) / distance))
            code = b"%s cm %s %s %s[%%s]Cone" % (along, radii, *extend)
        elif self._level >= 3:
            entries = b"/Coords%s/Extend[%s %s]" % (syntax.array(coordinates), *extend)
            self._emit(b"<<%s%s/Function%s>>Shfill" % (self._head(stops.shape[1] - 1), entries, _ramp(stops)))
            return
        elif self._kind == 2:
            code = b"%s cm %s %s[%%s]Axial" % (along, *extend)
        else:
            if start[2] > end[2]:
                start, end, extend, stops = end, start, extend[::-1], stops[::-1].copy()
                stops[:, 0] = 1 - stops[:, 0]
            code = b"%s%s %s[%%s]Radial" % (syntax.array([*start, *(end - start)]), *extend)
        self._drawing.procsets.add("Gradient")
        self._emit(code % b"".join(map(syntax.array, stops)))

    def _head(self, components: int) -> bytes:
        self._drawing.procsets.add("Shading")
        return b"/ShadingType %d/ColorSpace%s" % (self._kind, DEVICE_NAMES[components])

    def _function(self) -> None:
        left, right, bottom, top = self._numbers("Domain", (0, 1, 0, 1))[:4]
        domain = Box(left, bottom, right, top)
        place = Matrix(domain.width, 0, 0, domain.height, left, bottom)
        self._drawing.items.append(
            syntax.numbers(place @ objects.matrix(objects.entry(self._source, "Matrix"))) + b" cm"
        )

        def sampled(shares: Values) -> Any:
            x, y = np.meshgrid(left + shares * domain.width, bottom + shares * domain.height)
            colors = self._colors(np.stack([x.ravel(), y.ravel()], axis=1))
            return (colors * 255 + 0.5).astype(np.uint8).reshape(len(shares), len(shares), -1)

        fine = sampled(np.linspace(0, 1, 2 * _GRID - 1))
        is_smooth = _is_nearly_linear(fine)
        if is_smooth and self._level >= 3:
            table, components = fine[::2, ::2], fine.shape[2]
            function = (
                b"<</FunctionType 0/Domain[0 1 0 1]/Range%s/Size[%d %d]/BitsPerSample 8/DataSource%s>>"
                % (
                    *(
                        syntax.array((0, 1) * components),
                        _GRID,
                        _GRID,
                        syntax.binary_string(table.tobytes()),
                    ),
                )
            )
            self._emit(b"<<%s/Function%s>>Shfill" % (self._head(components), function))
        else:
            picture = _enlarged(fine) if is_smooth else sampled((np.arange(_FINE_GRID) + 0.5) / _FINE_GRID)
            add_samples(self._drawing, packing.pack(picture[::-1], self._level), self._job)

    def _mesh(self) -> None:
        has_function = objects.entry(self._source, "Function") is not None
        mesh = meshes.read_mesh(self._source, self._kind, 1 if has_function else self._space.components)
        data, decode = mesh.whole(streams.decoded(self._source, self._limits)), mesh.decode
        if not data:
            return
        is_device = self._space.convert is None and self._job.profile.color
        if self._level < 3 or not (has_function or is_device):
            self._mesh_in_cells(mesh, data, has_function)
            return
        if has_function:
            stops = self._stops(*decode[4:6])
            components, decode = stops.shape[1] - 1, (*decode[:4], 0, 1)
            self._emit(b"/Ramp%sdef" % _ramp(stops))
        else:
            components = self._space.components
        entries = b"%s\n/Decode%s%s" % (mesh.layout, syntax.array(decode), b"/Function Ramp" * has_function)
        code = b"<<%s%s>>\ndup/DataSource 4 -1 roll put Shfill" % (self._head(components), entries)
        self._drawing.items.append(self._job.compressed(code, data))

    def _mesh_in_cells(self, mesh: meshes.Mesh, data: bytes, has_function: bool) -> None:
        """Have the procset paint the mesh, for a printer that cannot be given the mesh itself."""
        if (
            not has_function
            and self._space.convert is not None
            and (mesh.components > 1 or self._space.indexed)
        ):
            raise Untranslatable("a mesh shading whose colours must be converted")
        quads, palette = quadrilaterals(mesh, data), None
        if has_function or self._space.convert is not None:
            low, high = mesh.decode[4:6]
            values = np.linspace(low, high, 256)[:, None]
            palette = self._colors(values) if has_function else self._device(values)
            quads[..., 2] = (quads[..., 2] - low) / (high - low or 1)
        else:
            colors = self._device(quads[..., 2:].reshape(-1, mesh.components))
            quads = np.dstack([quads[..., :2], colors.reshape(len(quads), 4, -1)])
        self._drawing.procsets.add("Mesh")
        self._emit(mesh_code(quads, palette))


def _leaps(colors: Values) -> Any:
    """Find the samples after which the colour changes at a stroke."""
    return np.unique(np.nonzero(np.abs(np.diff(colors, axis=0)) > _LEAP)[0])


def _enlarged(samples: Any) -> Any:
    """Interpolate a picture from samples whose outermost lie on its edges, which spares evaluating it."""
    inside = (0.5, 0.5, len(samples) - 0.5, len(samples) - 0.5)
    picture = packing.as_picture(samples).resize((_FINE_GRID, _FINE_GRID), Image.Resampling.BILINEAR, inside)
    return packing.as_pixels(picture)


def _is_nearly_linear(samples: Any) -> bool:
    """Tell whether every second row and column of 8-bit samples is close to the mean of its neighbours."""
    bends = (
        np.diff(rows, 2, axis=0)[::2] for rows in (samples.astype(int), samples.astype(int).swapaxes(0, 1))
    )
    return all(np.abs(bend).max() <= 4 for bend in bends)


def _ramp(stops: Values) -> bytes:
    """Write a Level 3 function on 0 to 1 that runs straight from each stop to the next."""
    parts = [
        b"<</FunctionType 2/Domain[0 1]/N 1/C0%s/C1%s>>" % (syntax.array(low[1:]), syntax.array(high[1:]))
        for low, high in itertools.pairwise(stops)
    ]
    if len(parts) == 1:
        return parts[0]
    return b"<</FunctionType 3/Domain[0 1]/Functions[%s]/Bounds%s/Encode[%d{0 1}repeat]>>" % (
        *(b"".join(parts), syntax.array(stops[1:-1, 0]), len(parts)),
    )
