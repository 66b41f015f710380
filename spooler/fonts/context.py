"""Hold what the fonts of one job share."""

import hashlib
from collections import deque
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from spooler.model.profile import Profile
from spooler.model.report import Report, Substitution
from spooler.model.settings import Settings

if TYPE_CHECKING:
    from spooler.fonts.host import HostFont
    from spooler.fonts.typeface import KnownGlyphs, Typeface

_KEPT_OPEN = 16  # typefaces that no font may hold any more, since the next letter may have copies


class FontContext:
    """The printer, settings and report of a job, with the font programs that it has opened."""

    def __init__(self, profile: Profile, settings: Settings, report: Report) -> None:
        self.profile, self.settings, self.report = profile, settings, report
        self._embedded: WeakValueDictionary[bytes, Typeface] = WeakValueDictionary()
        self._latest: deque[Typeface] = deque(maxlen=_KEPT_OPEN)
        self._beyond_repair: set[bytes] = set()  # the digests of programs
        self._hosted: dict[tuple[Path, int], Typeface | None] = {}

    @cached_property
    def _known(self) -> "KnownGlyphs":
        from spooler.fonts.typeface import KnownGlyphs

        return KnownGlyphs()

    def typeface(self, data: bytes) -> "Typeface | None":
        """Open an embedded program, or give None if it is beyond repair.

        Equal programs give one typeface, for as long as that stays open.
        """
        from spooler.fonts.typeface import FontError, open_embedded

        if typeface := self._embedded.get(data):
            return typeface
        if self._beyond_repair and hashlib.blake2b(data).digest() in self._beyond_repair:
            return None
        try:
            typeface = open_embedded(data, hints=self.profile.format == "ps", known=self._known)
        except FontError:
            self._beyond_repair.add(hashlib.blake2b(data).digest())
            return None
        self._embedded[data] = typeface
        self._latest.append(typeface)
        return typeface

    def host_typeface(self, font: "HostFont") -> "Typeface | None":
        from spooler.fonts.typeface import FontError, Typeface, kept_open

        key = font.path, font.index
        if key not in self._hosted:
            self._hosted[key] = None
            with suppress(FontError, OSError):
                # A typeface is for one thread only, so only a process of our own keeps it for the next job.
                self._hosted[key] = kept_open(*key) if self.settings.own_process else Typeface(*key)
        return self._hosted[key]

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
