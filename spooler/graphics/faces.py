"""Fonts as the interpreter sees them: their codes, their advances and how far their ink reaches."""

import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property

from spooler.base.geometry import Box
from spooler.fonts.font import Font
from spooler.pdf.content import Origin
from spooler.pdf.skeleton import STRING, Skeleton
from spooler.pdf.tokens import unescape

_MANY_STRINGS = re.compile(rb"(?>[^(]*+\(){21}")
_ESCAPE = re.compile(rb"\\(?:[0-7]{1,3}|.)", re.DOTALL)
_HEX_STRING = re.compile(rb"<[0-9A-Fa-f]")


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

    @abstractmethod
    def doubtful(self, codes: Iterable[int]) -> set[int]:
        """Pick out the codes for which a page gets a warning, if it shows them visibly."""

    @abstractmethod
    def report(self, codes: Collection[int], page: int) -> None:
        """Warn that these doubtful codes are visible on a page."""

    def spaces(self, shown: bytes) -> int:
        """Count how often word spacing applies."""
        return self.codes_in(shown).count(32) if self.word_space else 0

    def codes_in(self, shown: bytes) -> Sequence[int]:
        return shown if self.code_bytes == 1 else struct.unpack(f">{len(shown) // 2}H", shown)


class OutlineFace(Face):
    """Any font but Type 3."""

    def __init__(self, font: Font, origin: Origin) -> None:
        self.font, self.origin = font, origin
        self.code_bytes, self.vertical, self.word_space = font.code_bytes, font.vertical, font.word_space
        self.recode = font.recode

    @cached_property
    def wants_codes(self) -> bool:
        """Whether a back end must collect the codes that every page shows."""
        return self.origin.is_short or self.font.wants_codes

    def doubtful(self, codes: Iterable[int]) -> set[int]:
        return self.font.doubtful(codes)

    def report(self, codes: Collection[int], page: int) -> None:
        self.font.report(codes, page)

    def advance(self, shown: bytes) -> float:
        return self.font.advance(shown)

    def reach(self, shown: bytes) -> Box:
        return self.font.bbox


def may_lack_glyphs(faces: Iterable[Face], skeleton: Skeleton) -> bool:
    """Tell cheaply whether a stream is worth searching for codes that these trusted subsets lack.

    It is if it has little text, or a code that none of them has. Which font shows which string is not read.
    """
    data, operators = skeleton.data, skeleton.operators
    if not _MANY_STRINGS.match(operators) or (b"<" in operators and _HEX_STRING.search(operators)):
        return True
    sound = b"".join([face.font.sound_codes or b"" for face in faces if isinstance(face, OutlineFace)])
    # The strings are all that the data has beyond the operators. An escape's digits at worst cost a search.
    if len(data.translate(None, sound + b"()\\")) != len(operators.translate(None, sound + STRING)):
        return True
    return bool(unescape(b"".join(set(_ESCAPE.findall(data)))).translate(None, sound))
