"""Define the interface through which the back ends use a document's font."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable
from typing import Any

from spooler.base.geometry import Box
from spooler.fonts.glyph import Glyph


class Font(ABC):
    """Any font but Type 3. It maps the codes in a document's strings to glyphs and advances."""

    name: str
    source: Any  # its dictionary in the document, or None for a font that is not defined
    code_bytes: int = 1  # the length of each code in its strings, after `recode`
    vertical: bool = False  # the advance goes down, and glyphs hang from their vertical origin
    word_space: bool = True  # whether word spacing applies to code 32
    recode: Callable[[bytes], bytes] | None = None  # what each of the document's strings must go through

    @property
    def sound_codes(self) -> bytes | None:
        """The codes that have a glyph, if the font is a subset that can be trusted and sent whole."""
        return None

    @property
    def wants_codes(self) -> bool:
        """Whether the codes that the pages show must be collected, for a subset or for the report."""
        return self.sound_codes is None

    @property
    @abstractmethod
    def bbox(self) -> Box:
        """A box around any glyph, measured from the current point, at size 1."""

    @abstractmethod
    def advance(self, shown: bytes) -> float:
        """Measure how far a recoded string moves the current point at size 1, without any spacing."""

    @property
    @abstractmethod
    def nearest_standard(self) -> str:
        """The name of the font in the base 14 that looks most like it."""

    @abstractmethod
    def glyph(self, code: int) -> Glyph:
        """Choose what a code prints: a glyph of the document's own program, a substitute, or nothing."""

    @abstractmethod
    def glyphs(self, codes: Collection[int] | None) -> dict[int, Glyph]:
        """Choose the glyphs of the shown codes. None asks for all."""

    @abstractmethod
    def doubtful(self, codes: Iterable[int]) -> set[int]:
        """Pick out the codes that should leave ink, but may not print as the document means them to."""

    @abstractmethod
    def report(self, codes: Collection[int], page: int) -> None:
        """Warn that these doubtful codes are visible on a page."""

    @abstractmethod
    def latin_text(self, code: int) -> str | None:
        """Give the character that a code stands for. It may be None for one that the base 14 lack."""

    def own_code(self, shown: int) -> bytes:
        """Give the document's own code for a code that may have been replaced by a number."""
        return shown.to_bytes(self.code_bytes)

    def cid(self, code: int) -> int:
        """Give the CID that a composite font's own CMap selects for a code."""
        return code
