"""Ask the renderer which RGB it shows for a CMYK colour, so that paint and patches meet without a step."""

from functools import lru_cache

from spooler.base.geometry import Box
from spooler.pdf.colors import Color
from spooler.render.rendering import bands

_SWATCH = (
    b"%%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n"
    b"2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n"
    b"3 0 obj<</Type/Page/Parent 2 0 R/MediaBox[0 0 1 1]/Contents 4 0 R>>endobj\n"
    b"4 0 obj<</Length 54>>stream\n%.6f %.6f %.6f %.6f k -1 -1 3 3 re f  \nendstream endobj\n"
    b"trailer<</Root 1 0 R>>\n%%%%EOF\n"
)


@lru_cache(maxsize=4096)
def rendered_rgb(cmyk: Color) -> Color:
    (pixel,) = bands(_SWATCH % cmyk, 0, Box(0, 0, 1, 1), (1, 1), gray=False)
    return tuple(round(value / 255, 4) for value in pixel.tobytes())
