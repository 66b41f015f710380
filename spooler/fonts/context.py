"""Hold what the fonts of one job share."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spooler.fonts.host import HostFont
from spooler.model.profile import Profile
from spooler.model.report import Report, Substitution
from spooler.model.settings import Settings
from spooler.pdf.streams import decoded

if TYPE_CHECKING:
    from spooler.fonts.typeface import Typeface


@dataclass
class FontContext:
    """The printer, settings and report of a job, with the font programs that it has opened."""

    profile: Profile
    settings: Settings
    report: Report
    _typefaces: dict[bytes | tuple[Path, int], "Typeface | None"] = field(default_factory=dict)

    def embedded_typeface(self, stream: Any) -> "Typeface | None":
        """Open an embedded program, or give None if it is beyond repair. Equal programs are read once."""
        return self.typeface(decoded(stream, self.settings.limits))

    def typeface(self, data: bytes) -> "Typeface | None":
        from spooler.fonts.typeface import FontError, open_embedded

        if data not in self._typefaces:
            self._typefaces[data] = None
            with suppress(FontError):
                self._typefaces[data] = open_embedded(data, hints=self.profile.format == "ps")
        return self._typefaces[data]

    def host_typeface(self, font: HostFont) -> "Typeface | None":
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

    def note_missing(self, font: str, characters: list[str]) -> None:
        if characters:
            known = self.report.missing_glyphs.get(font, [])
            self.report.missing_glyphs[font] = list(dict.fromkeys(known + characters))
