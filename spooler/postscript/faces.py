"""Fonts as a page uses them: which codes it shows, and how far they reach."""

import struct
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

from spooler import syntax
from spooler.fonts.font import Font, FontProgram
from spooler.geometry import Box
from spooler.postscript.fallback import fallback
from spooler.postscript.resources import Resource


@dataclass(eq=False)
class Face(Resource):
    code_bytes: int = field(default=1, init=False)
    vertical: bool = field(default=False, init=False)
    word_space: bool = field(default=True, init=False)
    recode: Callable[[bytes], bytes] | None = field(default=None, init=False)
    wants_codes: bool = field(default=True, init=False)
    outlined: bool = field(default=True, init=False)  # whether its glyphs can be stroked and clipped to

    def advance(self, shown: bytes) -> float:
        raise NotImplementedError

    def reach(self, shown: bytes) -> Box:
        """A box around each of these glyphs, from its own origin, at size 1."""
        raise NotImplementedError

    def record(self, strings: Collection[bytes], user: Resource) -> None:
        """Note that `user` shows these strings."""
        raise NotImplementedError

    def _loader(
        self, font: bytes, resident: str, characters: Iterable[tuple[int, str | None, float]]
    ) -> bytes:
        """Write a file that defines the face. `font` is code that leaves its font on the stack."""
        spaced, vertical, outlined = map(syntax.boolean, (self.word_space, self.vertical, self.outlined))
        table = fallback(resident, characters)
        face = b"[null %s %s %d %s%s]" % (spaced, vertical, self.code_bytes, outlined, table)
        return b"/%s%sLoadFace\n%s" % (self.key, face, font)

    def spaces(self, shown: bytes) -> int:
        """How often word spacing applies."""
        if not self.word_space:
            return 0
        return self.codes_in(shown).count(32)

    def codes_in(self, shown: bytes) -> Sequence[int]:
        return shown if self.code_bytes == 1 else struct.unpack(f">{len(shown) // 2}H", shown)


@dataclass(eq=False)
class OutlineFace(Face):
    """Any font but Type 3. Its program depends on the codes in use, so it is made when the job is written."""

    font: Font
    counted: bool = False  # collect its codes even if its program does not need them

    def __post_init__(self) -> None:
        font = self.font
        self.code_bytes, self.vertical, self.word_space = font.code_bytes, font.vertical, font.word_space
        self.recode, self.wants_codes = font.recode, font.wants_codes or self.counted

    def advance(self, shown: bytes) -> float:
        return self.font.advance(shown)

    def reach(self, shown: bytes) -> Box:
        return self.font.bbox

    def record(self, strings: Collection[bytes], user: Resource) -> None:
        user.codes.setdefault(self, set()).update(self.codes_in(b"".join(strings)))

    def program(self, codes: set[int]) -> FontProgram:
        return self.font.program(self.key.decode(), frozenset(codes) if self.wants_codes else None)

    def loader(self, program: FontProgram, codes: set[int]) -> bytes:
        characters = self.font.characters(codes if self.wants_codes else None)
        return self._loader(program.code, self.font.nearest_standard, characters)
