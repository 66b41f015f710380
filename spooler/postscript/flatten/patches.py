"""Render regions of a page, or all of it, as pictures."""

import math
from collections.abc import Sequence

from spooler.base.geometry import Box, Matrix
from spooler.graphics.font_usage import FontUsage
from spooler.graphics.resource_cache import ResourceCache
from spooler.pdf.page import Page
from spooler.postscript.assembly import entrance
from spooler.postscript.context import JobContext
from spooler.postscript.images import packing
from spooler.postscript.images.packing import Loss
from spooler.postscript.images.samples import add_band
from spooler.postscript.resources import Drawing
from spooler.render.excerpt import opened_excerpt
from spooler.render.fonts import EmbeddedFonts
from spooler.render.rendering import Rendering

# A halftone screen shows no more than this, and anti-aliasing keeps edges smooth.
_FINEST = 300
_MOST_PIXELS = 80_000_000  # on a whole page; a poster is seen from further away
_LARGE = 1_000_000  # pixels; a smaller patch is not worth any loss


def snapped(box: Box, pixels: float) -> Box:
    """Grow the box to whole pixels, with one to spare for anti-aliasing."""
    low = (math.floor(edge * pixels - 0.5) / pixels for edge in box[:2])
    return Box(*low, *(math.ceil(edge * pixels + 0.5) / pixels for edge in box[2:]))


class Patches:
    """This renders patches for one job, in the fonts that the job's PostScript uses."""

    def __init__(self, job: JobContext, resources: ResourceCache) -> None:
        self._job, self._usage, self._fonts = (
            job,
            FontUsage(resources),
            EmbeddedFonts(resources.fonts.context),
        )

    def density(self, page: Box, scale: float) -> float:
        """Choose the number of pixels for each point of page space."""
        wanted = min(_FINEST, self._job.profile.resolution) / 72 * scale
        return min(wanted, math.sqrt(_MOST_PIXELS / max(1, page.area)))

    def rendering(self, pages: Sequence[Page], whole: Page) -> Rendering:
        """Open `pages`, each of which is `whole` or the first part of it."""
        return opened_excerpt(pages, self._fonts.of(self._usage.of([whole])))

    def rendered(
        self, rendering: Rendering, index: int, box: Box, pixels: float, loss: Loss = Loss.NONE
    ) -> Drawing:
        """Make a drawing of that box, in page space. `loss` is what it can do without, if it is large."""
        job = self._job
        drawing = Drawing(job.key())
        size = max(1, round(box.width * pixels)), max(1, round(box.height * pixels))
        drawing.items.append(entrance(Matrix(box.width, 0, 0, box.height, box.left, box.bottom), None))
        if size[0] * size[1] < _LARGE or job.profile.resolution < _FINEST:
            loss = Loss.NONE
        top = 0
        for band in rendering.bands(index, box, size, gray=not job.profile.color):
            samples = packing.pack_rendered(band, job.profile.level, loss)
            add_band(drawing, samples, top, top + band.height, size[1], job)
            top += band.height
        drawing.items.append(b"Leave")
        return drawing

    def whole_page(self, page: Page, scale: float) -> Drawing:
        with self.rendering([page], page) as rendering:
            return self.rendered(rendering, 0, page.box, self.density(page.box, scale))
