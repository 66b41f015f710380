"""Count the sides of a job that show colour, for the page counts and quotas."""

import math
from collections.abc import Callable

from spooler.base.faults import record_fault
from spooler.errors import SpoolerError
from spooler.layout.order import Run
from spooler.pdf.color_use import ColorFinder, ColorUse, colored_pixels
from spooler.pdf.faults import OWN_FAULTS, UNREADABLE, Untranslatable
from spooler.pdf.page import Page

# So many pages of a document are rendered to see whether their coloured shapes show. On later pages they are
# taken to, so that a book with coloured rules stays fast.
_MOST_CONFIRMED = 8
_PIXELS = 600  # along the longer edge of a page that is rendered
_CANNOT_TELL = (SpoolerError, Untranslatable, *UNREADABLE)


class ColorCount:
    """Examines each page as the back end asks for it, so that its content is decoded only once."""

    def __init__(self, page: Callable[[int], Page]) -> None:
        self._page, self._finder = page, ColorFinder()
        self._colored: dict[int, bool] = {}
        self._confirmed = 0

    def page(self, index: int) -> Page:
        page = self._page(index)
        if index not in self._colored:
            try:
                self._colored[index] = self._has_color(page)
            except _CANNOT_TELL:  # the back end says what is wrong with the page, if it cannot print it
                self._colored[index] = True
            except OWN_FAULTS as error:
                record_fault(error, "the page counts as colour")
                self._colored[index] = True
        return page

    def impressions(self, sides: Run) -> int:
        """Count the printed sides that have a page in colour on them."""
        counted = [([each.page for each in side.placements], times) for side, times in sides.counted()]
        for index in (index for pages, _ in counted for index in pages if index not in self._colored):
            self.page(index)  # in printing order, as a back end would, since only the first are confirmed
        return sum(times for pages, times in counted if any(self._colored[index] for index in pages))

    def _has_color(self, page: Page) -> bool:
        try:
            use = self._finder.of_page(page)
        except _CANNOT_TELL:
            use = ColorUse.UNKNOWN
        if use is ColorUse.SHAPES and self._confirmed < _MOST_CONFIRMED:
            self._confirmed += 1
            use = ColorUse.UNKNOWN
        return _renders_color(page) if use is ColorUse.UNKNOWN else use is not ColorUse.NONE


def _renders_color(page: Page) -> bool:
    # These imports take long, and most jobs never get here.
    import numpy as np

    from spooler.render.excerpt import excerpt
    from spooler.render.rendering import bands

    scale = _PIXELS / max(page.width, page.height)
    size = math.ceil(page.width * scale), math.ceil(page.height * scale)
    drawn = list(bands(excerpt([page]), 0, page.box, size, gray=False))
    return any(colored_pixels(np.asarray(band)) for band in drawn)
