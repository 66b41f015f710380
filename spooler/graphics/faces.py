"""Fonts as the interpreter sees them: their codes, their advances and how far their ink reaches."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from spooler.base.geometry import Box
from spooler.fonts.font import Font
from spooler.pdf.content import Origin


class Face(ABC):
    """A font of any type, with what the interpreter needs to place its text."""

    code_bytes = 1
    vertical = False
    word_space = True  # whether word spacing applies to code 32
    outlined = True  # whether its glyphs can be stroked and clipped to
    recode: Callable[[bytes], bytes] | None = None  # what each of the document's strings must go through

    @abstractmethod
    def advance(self, shown: bytes) -> float:
        """Measure how far these glyphs move the current point at size 1, without any spacing."""

    @abstractmethod
    def reach(self, shown: bytes) -> Box:
        """Give a box around each of these glyphs, from its own origin, at size 1."""

    def spaces(self, shown: bytes) -> int:
        """Count how often word spacing applies."""
        return self.codes_in(shown).count(32) if self.word_space else 0

    def codes_in(self, shown: bytes) -> Sequence[int]:
        return shown if self.code_bytes == 1 else struct.unpack(f">{len(shown) // 2}H", shown)


class OutlineFace(Face):
    """Any font but Type 3. `wants_codes` says whether a back end must collect the codes that are shown."""

    def __init__(self, font: Font, origin: Origin) -> None:
        self.font, self.origin = font, origin
        self.wants_codes = font.wants_codes or origin.is_short  # then for the report alone
        self.code_bytes, self.vertical, self.word_space = font.code_bytes, font.vertical, font.word_space
        self.recode = font.recode

    def advance(self, shown: bytes) -> float:
        return self.font.advance(shown)

    def reach(self, shown: bytes) -> Box:
        return self.font.bbox
