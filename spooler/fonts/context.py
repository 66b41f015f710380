"""Hold what the fonts of one job share."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from spooler.model.profile import Profile
from spooler.model.report import Report, Substitution
from spooler.model.settings import Settings

if TYPE_CHECKING:
    from spooler.fonts.host import HostFont
    from spooler.fonts.typeface import Typeface


class FontContext:
    """The printer, settings and report of a job, with the font programs that it has opened."""

    def __init__(self, profile: Profile, settings: Settings, report: Report) -> None:
        self.profile, self.settings, self.report = profile, settings, report
        self._typefaces: dict[bytes | tuple[Path, int], Typeface | None] = {}

    def typeface(self, data: bytes) -> "Typeface | None":
        """Open an embedded program, or give None if it is beyond repair. Equal programs are read once."""
        from spooler.fonts.typeface import FontError, open_embedded

        if data not in self._typefaces:
            self._typefaces[data] = None
            with suppress(FontError):
                self._typefaces[data] = open_embedded(data, hints=self.profile.format == "ps")
        return self._typefaces[data]

    def host_typeface(self, font: "HostFont") -> "Typeface | None":
        from spooler.fonts.typeface import FontError, Typeface

        key = font.path, font.index
        if key not in self._typefaces:
            self._typefaces[key] = None
            with suppress(FontError):
                self._typefaces[key] = Typeface(*key)
        return self._typefaces[key]

    def note(self, substitution: Substitution) -> None:
        if substitution not in self.report.substitutions:
            self.report.substitutions.append(substitution)


def report_missing(report: Report, font: str, characters: list[str], page: int) -> None:
    """List characters that a font cannot print, and warn of them on that page."""
    if characters:
        report.missing_glyphs[font] = list(dict.fromkeys(report.missing_glyphs.get(font, []) + characters))
        report.warn(
            f"The font {font} has no glyph for some characters, which print as gaps or boxes.", [page]
        )
