"""The pages that a job draws: the document's, with any overlay and underlay, and then its banners."""

from contextlib import ExitStack

from spooler.base.geometry import IDENTITY
from spooler.conversion.damage import DamageCheck
from spooler.conversion.documents import open_printable
from spooler.errors import ConfigurationError, SpoolerError
from spooler.layout.placing import laid_over
from spooler.model.media import Size
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.pdf.document import Document, open_document
from spooler.pdf.page import Page, stack
from spooler.ticket.options.job_options import refusal
from spooler.ticket.settling import Ticket


class Pages:
    """It makes a job's pages by their index. The documents that it opens stay open until `files` closes."""

    def __init__(
        self,
        document: Document,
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
        self.sizes = [(page.width, page.height) for page in map(document.page, range(len(document)))]

    def page(self, index: int, banner_paper: Size) -> Page:
        """Make a new object each time, since a page holds on to its contents once they are read."""
        if index >= len(self.sizes):
            return self._banner(index - len(self.sizes), banner_paper)
        page = self._document.page(index)
        self._damage.page(page)
        if self._under is None and self._over is None:
            return page
        landscape = self._ticket.profile.landscape
        parts = [
            (
                part,
                IDENTITY
                if part is page
                else laid_over((part.width, part.height), self.sizes[index], landscape),
            )
            for part in (self._under, page, self._over)
            if part is not None
        ]
        return stack(parts, page.width, page.height, page.number)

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
