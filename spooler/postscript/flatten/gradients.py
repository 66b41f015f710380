"""Blend a gradient with a flat backdrop, which gives another gradient.

The gradient may be the paint, the soft mask, or both if they run alike. The last is how most programs write
a gradient whose stops have an opacity.
"""

from typing import NamedTuple

import numpy as np

from spooler.base.geometry import Matrix
from spooler.graphics.display_list import Clip, Mark, clipped
from spooler.graphics.paints import flat_color, paints_of
from spooler.graphics.xobjects import Shading
from spooler.pdf import objects
from spooler.pdf.colors import Color
from spooler.pdf.faults import Untranslatable
from spooler.pdf.functions import Values
from spooler.postscript import clips, shadings
from spooler.postscript.context import JobContext
from spooler.postscript.flatten import softmasks
from spooler.postscript.translations import Translations

_LUMINOSITY = (0.3, 0.59, 0.11)


class _Gradient(NamedTuple):
    """An axial or radial shading as it lies on the page."""

    shading: Shading
    matrix: Matrix
    stops: Values

    def at(self, shares: Values) -> Values:
        return np.column_stack([np.interp(shares, self.stops[:, 0], part) for part in self.stops.T[1:]])

    def runs_like(self, other: "_Gradient") -> bool:
        mine, theirs = self._geometry(), other._geometry()
        return mine[1:] == theirs[1:] and np.allclose(mine[0], theirs[0], atol=1e-4)

    def _geometry(self) -> tuple[list[float], int, list[object], list[float]]:
        coordinates, extend, box = (
            objects.entry(self.shading.source, k) for k in ("Coords", "Extend", "BBox")
        )
        numbers = [*self.matrix, *objects.numbers(coordinates)]
        return numbers, len(numbers), list(objects.items(extend)), objects.numbers(box)


def blended(mark: Mark, backdrop: Color, alpha: float, translations: Translations) -> Mark:
    """Return the opaque gradient that a mark makes over one grey or RGB colour, or raise Untranslatable."""
    job, effects = translations.job, mark.state.effects
    state, color = mark.state.within(_outline(mark)), flat_color(mark)
    paint, mask = None if color else _gradient(mark, job), None
    if effects.soft_mask is not None:
        if (only := softmasks.only_mark(effects.soft_mask, translations.resources)) is None:
            raise Untranslatable
        state, mask = softmasks.inside(state, _outline(only)), _gradient(only, job)
    leading = paint or mask
    if leading is None or (paint and mask and not paint.runs_like(mask)) or clips.is_intricate(state):
        raise Untranslatable
    shares = np.unique(np.concatenate([np.linspace(0, 1, 65), *(g.stops[:, 0] for g in (paint, mask) if g)]))
    top = paint.at(shares) if paint else np.tile(color or (), (len(shares), 1))
    cover = alpha * _luminosity(mask.at(shares)) if mask else alpha
    colors = _mixed(np.array(backdrop), top, cover, effects.blend)
    stops = np.column_stack([shares, colors.round(4)])[shadings.stops_along(shares, colors)]
    if not job.profile.color and colors.shape[1] == 3:
        stops = np.hstack([stops[:, :1], _luminosity(stops[:, 1:])])
    drawing = shadings.shading(leading.shading.source, leading.shading.scope, job, False, stops)
    if drawing.obstacle:
        raise Untranslatable
    return Mark(drawing, state._replace(matrix=leading.matrix), mark.end)


def _outline(mark: Mark) -> Clip | None:
    """Give the clip inside which a shading looks like this mark."""
    if isinstance(mark.shape, Shading):
        return mark.state.clip
    if not clips.can_clip(mark):
        raise Untranslatable
    return clipped(mark.state, mark).clip


def _gradient(mark: Mark, job: JobContext) -> _Gradient:
    if isinstance(mark.shape, Shading):
        shading, matrix = mark.shape, mark.state.matrix
    else:
        (paint,) = paints_of(mark)
        if paint.pattern is None or paint.pattern.shading is None:
            raise Untranslatable
        shading = paint.pattern.shading
        matrix = objects.matrix(objects.entry(paint.pattern.source, "Matrix")) @ paint.base
    has_background = shading.background and objects.entry(shading.source, "Background") is not None
    if has_background or mark.state.style.transfer or abs(matrix.determinant) < 1e-18:
        raise Untranslatable
    return _Gradient(shading, matrix, shadings.gradient_stops(shading.source, shading.scope, job))


def _luminosity(colors: Values) -> Values:
    if colors.shape[1] == 4:
        raise Untranslatable
    return colors if colors.shape[1] == 1 else (colors @ _LUMINOSITY)[:, None]


def _mixed(beneath: Values, top: Values, cover: Values | float, mode: str) -> Values:
    if top.shape[1] == 4:
        if tuple(beneath) != (1,):
            raise Untranslatable
        return top * cover  # on bare paper, every mode that is blended leaves just a share of each ink
    if mode != "Normal":
        top = top * beneath if mode == "Multiply" else np.minimum(top, beneath)
    return np.asarray(beneath + cover * (top - beneath))
