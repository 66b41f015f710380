"""One page of a picture file: its image, how large it is meant to be, and which way is up."""

import math
from typing import Any, NamedTuple

from spooler.base.geometry import Matrix
from spooler.sources.images import Written

ORIENTATION_TAG = 0x112
# EXIF's and TIFF's Orientation, to the map of the unit square that sets the picture upright.
ORIENTATIONS = {
    2: Matrix(-1, 0, 0, 1, 1, 0),
    3: Matrix(-1, 0, 0, -1, 1, 1),
    4: Matrix(1, 0, 0, -1, 0, 1),
    5: Matrix(0, -1, -1, 0, 1, 1),
    6: Matrix(0, -1, 1, 0, 0, 1),
    7: Matrix(0, 1, 1, 0, 0, 0),
    8: Matrix(0, 1, -1, 0, 1, 0),
}
_USUAL_DPI = 96
_MOST_ASPECT = 8  # of a pixel's sides; a fax has 2 or 4


class Frame(NamedTuple):
    """A picture that is ready to be put on a page."""

    image: Written
    size: tuple[float, float] = (0, 0)  # in points, as the image is stored
    upright: Matrix = Matrix()


def own_size(pixels: tuple[int, int], dpi: Any, aspect: Any = None) -> tuple[float, float]:
    """Return a picture's size in points. Without a likely `dpi`, `aspect` may give a pixel's shape.

    Both are pairs of densities, across and down, as the file states them.
    """
    x, y = map(float, dpi or (0, 0))
    if not (10 <= x <= 10_000 and 10 <= y <= 10_000):
        across, down = map(float, aspect or (1, 1))
        likely = 0 < across <= down * _MOST_ASPECT and down <= across * _MOST_ASPECT
        x, y = _USUAL_DPI, _USUAL_DPI * (down / across if likely else 1)
    # PNG counts pixels in a metre, which makes 203 dpi 202.997.
    x, y = (round(each) if math.isclose(each, round(each), abs_tol=0.02) else each for each in (x, y))
    return pixels[0] * 72 / x, pixels[1] * 72 / y
