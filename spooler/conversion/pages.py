"""The pages that a job draws: the document's, cropped and with any overlay and underlay, then its banners."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from spooler.base.geometry import IDENTITY, Box, translation
from spooler.conversion.damage import DamageCheck
from spooler.conversion.documents import open_printable
from spooler.errors import ConfigurationError, OptionError, SpoolerError
from spooler.layout.order import groups
from spooler.layout.placing import laid_over
from spooler.model.media import Size
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.pdf.document import Document, open_document
from spooler.pdf.page import Page, stack
from spooler.ticket.options.job_options import refusal
from spooler.ticket.settling import Ticket

if TYPE_CHECKING:
    from spooler.graphics.resource_cache import ResourceCache


class Pages:
    """It makes a job's pages by their index. The documents that it opens stay open until `files` closes."""

    def __init__(
        self,
        document: Document,
        printed: Sequence[int],
        damage: DamageCheck,
        title: str,
        ticket: Ticket,
        settings: Settings,
        report: Report,
        files: ExitStack,
    ) -> None:
        self._document, self._title, self._ticket = document, title, ticket
        self._settings, self._report, self._files = settings, report, files
        self._damage = damage
        self._under = self._stationery("underlay", ticket.options.underlay)
        self._over = self._stationery("overlay", ticket.options.overlay)
        self._first_under, self._first = self._under, None
        if name := ticket.options.first_page_underlay:
            self._first_under = self._stationery("first-page-underlay", None if name == "none" else name)
            # The backs of a stack that is turned by hand do not hold the first page.
            in_order = replace(ticket.options, page_set="all", booklet="false")
            self._first = next((group[0] for group in groups(len(document), in_order)), None)
        self._multiplied: dict[Page, Page] = {}
        self.sizes = [(page.width, page.height) for page in map(document.page, range(len(document)))]
        self._kept = self._crop_boxes(printed)
        for index, box in self._kept.items():
            self.sizes[index] = box.width, box.height

    def page(self, index: int, banner_paper: Size) -> Page:
        """Make a new object each time, since a page holds on to its contents once they are read."""
        if index >= len(self.sizes):
            return self._banner(index - len(self.sizes), banner_paper)
        page = self._document.page(index)
        self._damage.page(page)
        under, over = self._first_under if index == self._first else self._under, [self._over]
        if under is None and self._over is None and index not in self._kept:
            return page
        if under:
            from spooler.conversion.backgrounds import multiplied, without_background  # to save start-up time

            page, covers = without_background(page, self._resources)
            if covers:
                if under not in self._multiplied:
                    self._multiplied[under] = multiplied(under)
                over.insert(0, self._multiplied[under])
                under = None
        size, box, landscape = self.sizes[index], self._kept.get(index), self._ticket.profile.landscape
        own = translation(-box.left, -box.bottom) if box else IDENTITY
        parts = [
            (part, own if part is page else laid_over((part.width, part.height), size, landscape))
            for part in (under, page, *over)
            if part is not None
        ]
        return stack(parts, *size, page.number)

    @cached_property
    def _resources(self) -> "ResourceCache":
        """These serve only to look at pages. The back end reads them again, and reports what it finds."""
        from spooler.graphics.resource_cache import ResourceCache  # to save start-up time

        return ResourceCache(self._ticket.profile, self._settings, Report())

    def _crop_boxes(self, printed: Sequence[int]) -> dict[int, Box]:
        """Return the part that `crop` keeps of each page. A page without ink stays whole."""
        crop, boxes = self._ticket.options.crop, {}
        if isinstance(crop, Box):
            for index in printed:
                width, height = self.sizes[index]
                boxes[index] = Box(crop.left, height - crop.top, crop.right, height - crop.bottom)
                if not boxes[index].overlaps(Box(0, 0, width, height)):
                    raise OptionError(
                        f"the crop box lies outside page {index + 1} of {width:.0f}x{height:.0f} points"
                    )
        elif crop:
            from spooler.conversion.cropping import InkFinder  # to save start-up time

            finder = InkFinder(self._resources)
            for index in printed:
                self._damage.page(page := self._document.page(index))
                if ink := finder.box(page):
                    boxes[index] = ink
        return boxes

    def _stationery(self, option: str, name: str | None) -> Page | None:
        if name is None:
            return None
        known = self._settings.overlays
        if name not in known:
            raise refusal(option, name, ", ".join(["none", *known]))
        try:
            document = self._files.enter_context(
                open_printable(known[name], limits=self._settings.limits, report=self._report)
            )
            check = DamageCheck(document, [0], found := Report(), prints=False)
            check.start()
            check.all_pages()
        except SpoolerError as error:
            raise ConfigurationError(f"the {option} {name!r} cannot be used: {error}") from error
        if found.warnings:
            self._report.warn(f"The {option} {name!r} is damaged. {' '.join(found.warnings)}")
        return document.page(0)

    def _banner(self, which: int, paper: Size) -> Page:
        from spooler.sources.banner import banner

        options = self._ticket.options
        kind = (options.job_sheets or (None, None))[which] or "standard"
        document = open_document(banner(options.user or "", self._title, paper, kind))
        return stack([(self._files.enter_context(document).page(0), IDENTITY)], *paper, 0)
