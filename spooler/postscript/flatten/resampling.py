"""Resample an image to suit the size at which it is printed."""

import math

from spooler.postscript.context import JobContext
from spooler.postscript.images import variants
from spooler.postscript.images.pictures import Picture
from spooler.postscript.resources import Drawing, Trait

_BLOCKS_SHOW = 50  # pixels to the inch, below which an image that asks for it is smoothed
_SMOOTH = 100  # pixels to the inch that it then gets
_MOST_FACTOR, _MOST_PIXELS = 128, 1_000_000


def resampled(picture: Picture, inches: tuple[float, float], job: JobContext) -> tuple[Drawing, str] | None:
    """Return the drawing that replaces a picture of this printed size, with the reason, if one does."""
    if (image := picture.image) is None:
        return None
    across, up = image.width / max(1e-9, inches[0]), image.height / max(1e-9, inches[1])
    result: Drawing = picture
    if Trait.FINE in picture.traits:
        factor = int(min(across, up) / (job.settings.image_resolution or job.profile.resolution) + 0.01)
        if factor >= 2 and (result := variants.reduced(picture, factor, job)) is not picture:
            return result, "an image far finer than the printer"
    if Trait.COARSE in picture.traits:
        most = min(_MOST_FACTOR, math.isqrt(_MOST_PIXELS // image.pixels))
        wider, taller = (
            min(most, math.ceil(_SMOOTH / density)) if count > 1 and density < _BLOCKS_SHOW else 1
            for count, density in ((image.width, across), (image.height, up))
        )
        if wider * taller > 1 and (result := variants.smoothed(picture, (wider, taller), job)) is not picture:
            return result, "an image to smooth"
    return None
