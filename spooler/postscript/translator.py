"""Collect the translated pages of a job, and fit them into the printer's memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from spooler.graphics.font_usage import FontUsage
from spooler.graphics.resource_cache import ResourceCache
from spooler.model.profile import Profile
from spooler.model.report import PageRoute, Report
from spooler.model.settings import Settings
from spooler.pdf.page import Page
from spooler.postscript import procsets
from spooler.postscript.assembly import crop
from spooler.postscript.context import JobContext
from spooler.postscript.fonts.resources import shows_doubtful_codes
from spooler.postscript.memory import Plan
from spooler.postscript.page_code import PageCode
from spooler.postscript.resources import Drawing
from spooler.postscript.routing import TOO_LARGE, Routed, Router

__all__ = ["Drawing", "Translator"]


@dataclass
class _Added:
    """A page of the job, with what it takes to translate it again."""

    page: Page
    scale: float
    uses: int
    place: int | None  # the index of its route in the report
    passes: list[Drawing] = field(default_factory=list)


class Translator:
    """A translator turns the pages of one job into PostScript.

    Add every page first. Only then is it known which procsets, fonts and pictures the job needs.
    """

    def __init__(
        self, profile: Profile, settings: Settings, report: Report, *, rasterize: bool = False
    ) -> None:
        self._resources = ResourceCache(profile, settings, report)
        self._job = JobContext(profile, settings, report, self._resources.spaces)
        self._router = Router(self._job, self._resources)
        self._rasterize = rasterize
        self._pages: dict[Drawing, _Added] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._job.spool.close()

    def add(self, page: Page, *, scale: float = 1, uses: int = 1, reported: bool = True) -> Drawing:
        """Translate a page, and return the handle that `draw` takes.

        `scale` is the page's size on paper over its own, and `uses` is how often it will be drawn.
        """
        if self._rasterize:
            routed = self._router.as_picture(page, scale, "the option rasterize")
        else:
            routed = self._router.translated(page, scale)
        self._resources.end_page()
        added = _Added(page.unread(), scale, uses, len(self._job.report.pages) if reported else None)
        self._record(added, routed)
        self._pages[routed.passes[0]] = added
        return routed.passes[0]

    def _record(self, added: _Added, routed: Routed) -> None:
        """Make this the page's translation, in place of any earlier one, and report its route."""
        added.passes = routed.passes
        for drawing in routed.passes:
            drawing.items.insert(0, crop(added.page.box))
        if (at := added.place) is not None:
            self._job.report.pages[at : at + 1] = [PageRoute(added.page.number, routed.route, routed.reason)]

    @cached_property
    def _plan(self) -> Plan:
        """Plan the printer's memory. A page that does not fit is drawn in passes, or else as a picture."""
        router, first = self._router, self._planned()
        self._report_glyphs(first)
        second = self._replanned(first, lambda added: router.in_passes(added.page, added.scale, first))
        return self._replanned(second, lambda added: router.as_picture(added.page, added.scale, TOO_LARGE))

    def _report_glyphs(self, plan: Plan) -> None:
        """Read again the pages that show a doubtful glyph, to warn of those on which it is visible."""
        usage = FontUsage(self._resources)
        for added in self._pages.values():
            if any(shows_doubtful_codes(plan.demands[drawing].codes) for drawing in added.passes):
                usage.of([added.page.unread()])
                self._resources.end_page()

    def _replanned(self, plan: Plan, remedy: Callable[[_Added], Routed]) -> Plan:
        if not (overfull := set(plan.overfull)):
            return plan
        for added in self._pages.values():
            if overfull.intersection(added.passes):
                self._record(added, remedy(added))
        return self._planned()

    def _planned(self) -> Plan:
        uses = {drawing: added.uses for added in self._pages.values() for drawing in added.passes}
        return Plan(uses, self._job.profile.memory)

    def procsets(self) -> list[tuple[str, bytes]]:
        return procsets.in_order(self._plan.procsets | (set() if self._job.profile.color else {"Monochrome"}))

    def needed_fonts(self) -> list[str]:
        return sorted(self._plan.resident)

    def setup(self) -> Iterator[bytes]:
        """Write the definitions that the printer keeps for the whole job."""
        return PageCode(self._plan, self._job.profile.level).setup()

    def draw(self, page: Drawing) -> Iterator[bytes]:
        """Paint a page in page space, leaving the printer's state as it was."""
        code = PageCode(self._plan, self._job.profile.level)
        for drawing in self._pages[page].passes:
            yield from code.draw(drawing)
