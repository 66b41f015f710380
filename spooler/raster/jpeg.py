"""Decode a JPEG picture straight to grey, which spares its colours and two of PDFium's passes over it."""

import io
from typing import TYPE_CHECKING

from spooler.base.geometry import Matrix
from spooler.pdf.colors import GRAY, RGB
from spooler.pdf.image import Image, default_decode

if TYPE_CHECKING:
    from PIL import Image as Pillow

# Whether a picture's lines run down the frame, and whether it then runs leftwards and upwards, to Pillow's
# name for putting that right.
_TURNS = {
    (False, True, False): "FLIP_LEFT_RIGHT",
    (False, False, True): "FLIP_TOP_BOTTOM",
    (False, True, True): "ROTATE_180",
    (True, False, False): "TRANSPOSE",
    (True, True, False): "ROTATE_270",
    (True, False, True): "ROTATE_90",
    (True, True, True): "TRANSVERSE",
}


def is_plain(image: Image, *, gray: bool) -> bool:
    """Tell whether a JPEG's luminance is all that prints of it. `gray` describes the frame."""
    has_plain_space = image.space is GRAY or (
        image.space is RGB and gray and image.load().filters[0].integer("ColorTransform", 1) == 1
    )
    return has_plain_space and not image.stencil and image.decode == default_decode(image.space, 8)


def decoded(data: bytes, matrix: Matrix) -> "Pillow.Image | None":
    """Decode a picture, and turn it as `matrix` places it in the frame. Damaged data gives None."""
    from PIL import Image as Pillow
    from PIL import JpegImagePlugin

    try:
        picture = JpegImagePlugin.JpegImageFile(io.BytesIO(data))
        picture.decodermaxblock = len(data)
        picture.draft("L", None)
        picture.load()
    except (OSError, SyntaxError, ValueError):
        return None
    # In the unit square, an image's first line is the uppermost.
    turn = _TURNS.get((matrix.a == 0, matrix.a - matrix.c < 0, matrix.b - matrix.d < 0))
    return picture.transpose(Pillow.Transpose[turn]) if turn else picture
