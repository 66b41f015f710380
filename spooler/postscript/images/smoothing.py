"""Interpolate between an image's pixels, unless it may hold a barcode, whose edges must stay sharp."""

import numpy as np
from PIL import Image

from spooler.pdf.pixels import Pixels
from spooler.postscript.images import packing

_SHORTEST_CODE = 8  # pixels; no barcode has fewer modules
# Bars are so many edges within so many pixels, which so many lines of pixels share.
_BAR_EDGES, _BAR_SPAN, _BAR_LINES = 20, 160, 8


def interpolated(colors: Pixels, factors: tuple[int, int]) -> Pixels:
    """Give so many pixels for each, across and upright, or `colors` itself if it is to stay as it is."""
    if factors == (1, 1) or _may_hold_a_barcode(packing.to_gray(colors)[..., 0].astype(int)):
        return colors
    size = colors.shape[1] * factors[0], len(colors) * factors[1]
    return packing.as_pixels(packing.as_picture(colors).resize(size, Image.Resampling.BILINEAR))


def _may_hold_a_barcode(gray: np.typing.NDArray[np.int_]) -> bool:
    """Tell whether a picture is of two tones with few pixels between them, or has a row of bars."""
    low, high = gray.min(), gray.max()
    if max(gray.shape) < _SHORTEST_CODE:
        return False
    dark, light = (int((distance <= (high - low) / 4).sum()) for distance in (gray - low, high - gray))
    is_dark = gray < (low + high) / 2
    return gray.size - dark - light < min(dark, light) / 4 or _has_bars(is_dark) or _has_bars(is_dark.T)


def _has_bars(is_dark: np.typing.NDArray[np.bool_]) -> bool:
    if len(is_dark) < _BAR_LINES or is_dark.shape[1] <= _BAR_EDGES:
        return False
    changes = np.diff(is_dark)
    count = len(changes) - _BAR_LINES + 1
    shared = np.logical_and.reduce([changes[line : line + count] for line in range(_BAR_LINES)])
    for edges in map(np.flatnonzero, shared[shared.sum(axis=1) > _BAR_EDGES]):
        if (edges[_BAR_EDGES:] - edges[:-_BAR_EDGES] <= _BAR_SPAN).any():
            return True
    return False
