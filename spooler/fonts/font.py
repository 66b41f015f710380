"""A document's font as the page writer sees it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from spooler.fonts.glyph import Glyph
from spooler.geometry import Box


@dataclass(frozen=True)
class FontProgram:
    code: bytes  # PostScript, with binary strings, that leaves one defined font on the operand stack
    memory: int  # estimated bytes of the printer's memory
    procsets: tuple[str, ...] = ("Font",)
    resident: tuple[str, ...] = ()  # the printer's fonts that it calls on
    enciphered: bool = False  # whether most of the code is charstrings, which look like noise


class Font(ABC):
    name: str
    code_bytes: int = 1  # the length of each code in the strings that the PostScript font takes
    vertical: bool = False  # the advance goes down, and glyphs hang from their vertical origin
    word_space: bool = True  # whether word spacing applies to code 32
    recode: Callable[[bytes], bytes] | None = None  # what each of the document's strings must go through
    wants_codes: bool = True  # False if `program` does as well without them

    @property
    @abstractmethod
    def bbox(self) -> Box:
        """Around any glyph, from the current point, at size 1."""

    @property
    @abstractmethod
    def embedded(self) -> bool:
        """Whether the document has a program for it that can be read."""

    @abstractmethod
    def own_glyph(self, code: int) -> Glyph | None:
        """A glyph of that program as it is, or white space. None where anything must stand in."""

    @abstractmethod
    def advance(self, shown: bytes) -> float:
        """How far a recoded string moves the current point at size 1, without any spacing."""

    @property
    @abstractmethod
    def nearest_standard(self) -> str:
        """The name of the font in the base 14 that looks most like it."""

    @abstractmethod
    def characters(self, codes: Iterable[int] | None) -> list[tuple[int, str | None, float]]:
        """Each of these codes, or of all, with its text if that is known, and its advance in thousandths."""

    @abstractmethod
    def program(self, key: str, codes: frozenset[int] | None) -> FontProgram:
        """A font that has these codes, or all. `key` is unique in the job, and becomes part of its name."""
