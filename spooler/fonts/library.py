"""The way in: from a PDF font dictionary to a font that can be printed."""

import pikepdf

from spooler.fonts.font import Font
from spooler.fonts.job import Job
from spooler.fonts.simple import SimpleFont
from spooler.pdf import objects
from spooler.profile import Profile
from spooler.report import Report
from spooler.settings import Settings


class FontLibrary:
    """The fonts of one job."""

    def __init__(self, profile: Profile, settings: Settings, report: Report) -> None:
        self._job = Job(profile, settings, report)

    def load(self, font: pikepdf.Dictionary | None) -> Font:
        """Any font but Type 3. One that is missing (None) or damaged is substituted."""
        if (
            objects.entry(font, "DescendantFonts") is not None
            or objects.name(objects.entry(font, "Subtype")) == "Type0"
        ):
            from spooler.fonts.composite import CompositeFont

            return CompositeFont(font, self._job)
        return SimpleFont(font, self._job)
