"""Turn a PDF font dictionary into a font that can be printed."""

import pikepdf

from spooler.fonts.context import FontContext
from spooler.fonts.font import Font
from spooler.fonts.simple import SimpleFont
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.pdf import objects


class FontLibrary:
    """It loads the fonts of one job, which share one context."""

    def __init__(self, profile: Profile, settings: Settings, report: Report) -> None:
        self.context = FontContext(profile, settings, report)

    def load(self, font: pikepdf.Dictionary | None) -> Font:
        """Load any font but Type 3. One that is missing (None) or damaged is substituted."""
        entries = objects.snapshot(font)
        if entries.get("DescendantFonts") is not None or objects.name(entries.get("Subtype")) == "Type0":
            from spooler.fonts.composite import CompositeFont

            return CompositeFont(font, entries, self.context)
        return SimpleFont(font, entries, self.context)
