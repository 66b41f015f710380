"""Decide which RGB stands for a CMYK colour in what PDFium is given, since PDFium renders only RGB.

PDFium's own conversion imitates a press, on which black ink is a warm dark grey. A printer would make that
grey out of dots of all its inks.
"""

import itertools
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from spooler.pdf.colors import Color
from spooler.pdf.functions import Function, Values
from spooler.render.swatches import rendered_rgb, rendered_samples

STEPS = 17  # samples of each ink in a table of CMYK colours
_CORNERS = np.array(list(itertools.product((0, 1), repeat=4)))
_STRIDES = STEPS ** np.arange(4)


class InkMap(NamedTuple):
    """A conversion from CMYK to the RGB that PDFium is to paint."""

    convert: Function | None = None  # None leaves CMYK to PDFium
    takes_gray: bool = False  # whether greys count as tints of black ink

    def takes(self, components: int) -> bool:
        """Tell whether device colours with so many components count as inks."""
        return self.takes_gray if components == 1 else components == 4 and self.convert is not None

    def rgb(self, colors: Values) -> Values:
        """Convert rows of grey, RGB or CMYK. CMYK stays as it is if it is left to PDFium."""
        if colors.shape[1] == 1:
            if not self.takes_gray:
                return colors.repeat(3, axis=1)
            colors = np.hstack([np.zeros((len(colors), 3)), 1 - colors])
        return self.convert(colors) if self.convert and colors.shape[1] == 4 else colors


@lru_cache(maxsize=4096)
def solid_rgb(color: Color, inks: InkMap) -> Color:
    """Convert one grey, RGB or CMYK colour."""
    if len(color) == 4 and inks.convert is None:
        return rendered_rgb(color)
    return tuple(inks.rgb(np.array([color], float))[0].tolist())


def grid(components: int, steps: int) -> Values:
    """List evenly spaced points of the unit cube. The first component varies fastest, as in PDF's tables."""
    return np.indices((steps,) * components).reshape(components, -1)[::-1].T / (steps - 1)


@cache
def _table(neutral: Callable[[Values, Values], Values]) -> Values:
    """Sample PDFium's press colours, and move the tints of black ink onto the greys that `neutral` gives.

    The correction fades as other inks are added, so that photographs stay smooth.
    """
    points = grid(4, STEPS)
    samples = rendered_samples((points * 255 + 0.5).astype(np.uint8).tobytes(), STEPS**2)
    press = np.frombuffer(samples, np.uint8).reshape(-1, 3) / 255
    tints, black = press[:: STEPS**3], points[:: STEPS**3, 3:]
    correction = (neutral(black, tints.mean(axis=1, keepdims=True)) - tints).repeat(STEPS**3, axis=0)
    return np.asarray(press + correction * (1 - points[:, :3]).prod(axis=1, keepdims=True)).clip(0, 1)


def _interpolated(neutral: Callable[[Values, Values], Values], cmyk: Values) -> Values:
    place = cmyk.clip(0, 1) * (STEPS - 1)
    if np.array_equal(nearest := place.round(), place):
        return np.asarray(_table(neutral)[nearest.astype(int) @ _STRIDES])
    below = np.minimum(place.astype(int), STEPS - 2)
    share = (place - below)[:, None]
    weights = np.where(_CORNERS, share, 1 - share).prod(axis=2)
    corners = _table(neutral)[(below @ _STRIDES)[:, None] + _CORNERS @ _STRIDES]
    return np.asarray((corners * weights[..., None]).sum(axis=1).round(6))


def _deepened(black: Values, press: Values) -> Values:
    """Keep the lightness that pale tints have on a press, and let the dark ones run on to full black."""
    return np.asarray(press - press[-1] * black**4)


def _proportional(black: Values, press: Values) -> Values:
    return 1 - black


LEFT_TO_PDFIUM = InkMap()
FOR_RGB = InkMap(partial(_interpolated, _deepened))
FOR_GRAY = InkMap(partial(_interpolated, _proportional))  # a tint of black ink keeps its percentage

# Three renderings of a page give its inks. In the first they are bare paper, which leaves what is painted in
# RGB. The second is darker than that by the cyan, magenta and yellow inks, and the third by the black ink.
SEPARATIONS = (
    InkMap(lambda cmyk: np.ones((len(cmyk), 3))),
    InkMap(lambda cmyk: 1 - cmyk[:, :3]),
    InkMap(lambda cmyk: 1 - cmyk[:, [3, 3, 3]]),
)
