"""The printer's icon, which clients show beside its name."""

import io
from functools import cache

SIZES = (48, 128, 512)  # PWG 5100.13, printer-icons
INK, PAPER = "#2f4b6e", "#ffffff"
# Boxes on a grid of 16, from the back to the front.
SHAPES = (((4, 1, 12, 7), PAPER), ((1, 5, 15, 12), INK), ((4, 9, 12, 15), PAPER))


@cache
def icon(size: int) -> bytes:
    from PIL import Image, ImageDraw

    picture, unit = Image.new("RGBA", (1024, 1024)), 64
    for box, color in SHAPES:
        corners = [side * unit for side in box]
        ImageDraw.Draw(picture).rounded_rectangle(corners, unit, color, INK, unit // 2)
    file = io.BytesIO()
    picture.resize((size, size), Image.Resampling.LANCZOS).save(file, "PNG")
    return file.getvalue()
