"""Find the part of a page that the option `crop` keeps."""

import math

from PIL import ImageChops

from spooler.base.geometry import Box
from spooler.graphics.font_usage import FontUsage
from spooler.graphics.resource_cache import ResourceCache
from spooler.pdf.page import Page
from spooler.render.excerpt import excerpt
from spooler.render.fonts import EmbeddedFonts
from spooler.render.rendering import bands

_PIXELS_PER_POINT = 2
_MOST_PIXELS = 8_000_000
_IS_INK = [255] * 240 + [0] * 16  # by lightness; the paper of a scan or a JPEG is not quite white


class InkFinder:
    """It renders the pages of one job, with the fonts that will print, to see where they have ink."""

    def __init__(self, resources: ResourceCache) -> None:
        self._resources = resources
        self._usage, self._fonts = FontUsage(resources), EmbeddedFonts(resources.fonts.context)

    def box(self, page: Page) -> Box | None:
        """Return the box around a page's ink, or None if it is blank."""
        scale = min(_PIXELS_PER_POINT, math.sqrt(_MOST_PIXELS / page.box.area))
        width, height = (max(1, math.ceil(side * scale)) for side in (page.width, page.height))
        pdf = excerpt([page], self._fonts.of(self._usage.of([page])))
        self._resources.end_page()
        across, down = page.width / width, page.height / height
        ink: Box | None = None
        done = 0
        for band in bands(pdf, 0, page.box, (width, height), gray=False):
            red, green, blue = band.split()
            if found := ImageChops.darker(ImageChops.darker(red, green), blue).point(_IS_INK).getbbox():
                left, top, right, bottom = found
                box = Box(
                    left * across,
                    (height - done - bottom) * down,
                    right * across,
                    (height - done - top) * down,
                )
                ink = ink | box if ink else box
            done += band.height
        return ink
