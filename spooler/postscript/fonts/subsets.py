"""Hold what a font sends to the printer once its glyphs are chosen, without the font itself."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from spooler.base import syntax
from spooler.graphics.faces import Face, OutlineFace
from spooler.postscript.context import JobContext
from spooler.postscript.fonts import programs
from spooler.postscript.fonts.fallback import character_of, fallback
from spooler.postscript.fonts.programs import Base, FontProgram

if TYPE_CHECKING:
    from spooler.postscript.fonts.downloads import Format, SentGlyph


class Writing(NamedTuple):
    """What the procset Text must know of a font to show its strings."""

    word_space: bool
    vertical: bool
    code_bytes: int
    outlined: bool

    @classmethod
    def of(cls, face: Face) -> "Writing":
        return cls(face.word_space, face.vertical, face.code_bytes, face.outlined)

    def loader(self, key: bytes, table: bytes, font: bytes) -> bytes:
        """Write a file that defines a face, from its fallback and code that leaves its font on the stack."""
        spaced, vertical, outlined = map(syntax.boolean, (self.word_space, self.vertical, self.outlined))
        array = b"[null %s %s %d %s%s]" % (spaced, vertical, self.code_bytes, outlined, table)
        return b"/%s%sLoadFace\n%s" % (key, array, font)


class Subset(NamedTuple):
    """The glyphs of one font's codes, in ascending order.

    With a `format` they are SentGlyphs. Without, they are Glyphs, some of which need a resident font.
    """

    key: bytes
    job: JobContext
    writing: Writing
    format: "Format | None"
    glyphs: dict[int, Any]
    standard: str  # the font of the base 14 that stands in if the printer refuses this one
    characters: bytes  # what each code prints then

    def narrowed(self, codes: Collection[int]) -> "Subset":
        """Leave out all but these codes."""
        if len(codes) == len(self.glyphs):
            return self
        characters = dict(zip(self.glyphs, self.characters, strict=True))
        glyphs = {code: self.glyphs[code] for code in sorted(codes)}
        return self._replace(glyphs=glyphs, characters=bytes(map(characters.__getitem__, glyphs)))

    def program(self) -> FontProgram:
        """Write the font with its own glyphs. Its code is a file for the procedure Load."""
        if self.format:
            return self.program_from(*programs.downloaded(self.format, self.glyphs.values()))
        font = programs.write_font(self.key.decode(), self.glyphs, self.writing.code_bytes, self.job.profile)
        return self._loaded(font)

    def program_from(self, base: Base, names: Mapping["SentGlyph", bytes]) -> FontProgram:
        """Write the font as an encoding of a base, which has its glyphs under these names."""
        encoding = {code: names[glyph] for code, glyph in self.glyphs.items()}
        return self._loaded(programs.encoded(self.key.decode(), base, encoding, self.writing.code_bytes))

    def _loaded(self, font: FontProgram) -> FontProgram:
        widths = [glyph.advance[self.writing.vertical] for glyph in self.glyphs.values()]
        table = fallback(self.standard, self.glyphs, self.characters, widths)
        return font._replace(code=self.writing.loader(self.key, table, font.code))


class Subsetter:
    """It makes the subsets of one job, and holds only one copy of whatever is equal in several."""

    def __init__(self, job: JobContext) -> None:
        self._job = job
        self._copies: dict[Any, Any] = {}

    def subset(self, key: bytes, face: OutlineFace, codes: Collection[int] | None) -> Subset:
        """Choose the glyphs of these codes. None asks for all."""
        font, once = face.font, self._copies.setdefault
        glyphs: dict[int, Any] = font.glyphs(codes)
        characters = [
            character_of(font.latin_text(code)) if glyph.typeface or glyph.resident else 0
            for code, glyph in glyphs.items()
        ]
        format, chosen = None, list(glyphs.values())
        if programs.is_downloaded(chosen):
            from spooler.postscript.fonts.downloads import extracted  # to save start-up time

            format, chosen = extracted(chosen, type42=programs.has_type42(self._job.profile))
        glyphs = dict(zip(glyphs, map(once, chosen, chosen), strict=True))
        writing = Writing.of(face)
        return Subset(
            key,
            self._job,
            once(writing, writing),
            once(format, format),
            glyphs,
            font.nearest_standard,
            bytes(characters),
        )
