"""Render regions of a page, or all of it, as pictures."""

import math

from spooler.geometry import Box, Matrix
from spooler.pdf.excerpt import excerpt
from spooler.pdf.page import Page
from spooler.postscript.assembly import entrance
from spooler.postscript.images import packing
from spooler.postscript.images.samples import add_band
from spooler.postscript.resources import Drawing
from spooler.postscript.workshop import Workshop
from spooler.raster.render import Rendering

# A halftone screen shows no more than this, and anti-aliasing keeps edges smooth.
_FINEST = 300
_MOST_PIXELS = 80_000_000  # on a whole page; a poster is seen from further away


def density(page: Box, scale: float, shop: Workshop) -> float:
    """Pixels for each point of page space."""
    wanted = min(_FINEST, shop.profile.resolution) / 72 * scale
    return min(wanted, math.sqrt(_MOST_PIXELS / max(1, page.area)))


def snapped(box: Box, pixels: float) -> Box:
    """The box grown to whole pixels, with one to spare for anti-aliasing."""
    low = (math.floor(edge * pixels - 0.5) / pixels for edge in box[:2])
    return Box(*low, *(math.ceil(edge * pixels + 0.5) / pixels for edge in box[2:]))


def rendered(rendering: Rendering, index: int, box: Box, pixels: float, shop: Workshop) -> Drawing:
    """A drawing of that box, in page space."""
    drawing = Drawing(shop.key())
    size = max(1, round(box.width * pixels)), max(1, round(box.height * pixels))
    drawing.items.append(entrance(Matrix(box.width, 0, 0, box.height, box.left, box.bottom), None))
    top = 0
    for band in rendering.bands(index, box, size, gray=not shop.profile.color):
        samples = packing.pack(packing.as_pixels(band), shop.profile.level, lossy=True)
        add_band(drawing, samples, top, top + band.height, size[1], shop)
        top += band.height
    drawing.items.append(b"Leave")
    return drawing


def whole_page(page: Page, scale: float, shop: Workshop) -> Drawing:
    with Rendering(excerpt([page])) as rendering:
        return rendered(rendering, 0, page.box, density(page.box, scale, shop), shop)
