"""Resample an image to suit the size at which it is printed."""

import math

from spooler.postscript.context import JobContext
from spooler.postscript.images import variants
from spooler.postscript.images.pictures import Picture
from spooler.postscript.resources import Drawing, Trait

_BLOCKS_SHOW = 100  # pixels to the inch, below which an image that asks for it is smoothed
_SMOOTH = 140  # pixels to the inch that it then gets
_MOST_FACTOR, _MOST_PIXELS = 128, 1_000_000


def resampled(picture: Picture, inches: tuple[float, float], job: JobContext) -> tuple[Drawing, str] | None:
    """Return the drawing that replaces a picture of this printed size, with the reason, if one does."""
    if Trait.FINE in picture.traits:
        wanted = job.settings.image_resolution or job.profile.resolution
        factor = int(min(_resolution(picture, inches)) / wanted + 0.01)
        if factor >= 2 and (result := variants.reduced(picture, factor, job)) is not picture:
            return result, "an image far finer than the printer"
    factors = smoothing(picture, inches)
    if factors != (1, 1) and (result := variants.smoothed(picture, factors, job)) is not picture:
        return result, "an image to smooth"
    return None


def smoothing(picture: Picture, inches: tuple[float, float]) -> tuple[int, int]:
    """Choose how many pixels to interpolate for each of the picture's, across and upright."""
    if Trait.COARSE not in picture.traits or (image := picture.image) is None:
        return 1, 1
    most = min(_MOST_FACTOR, math.isqrt(_MOST_PIXELS // image.pixels))
    wider, taller = (
        min(most, math.ceil(_SMOOTH / density)) if count > 1 and density < _BLOCKS_SHOW else 1
        for count, density in zip((image.width, image.height), _resolution(picture, inches), strict=True)
    )
    return wider, taller


def _resolution(picture: Picture, inches: tuple[float, float]) -> tuple[float, float]:
    assert picture.image is not None
    return picture.image.width / max(1e-9, inches[0]), picture.image.height / max(1e-9, inches[1])
