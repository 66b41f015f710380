"""Fonts as resources of a job. Each learns which codes are shown, and is written once all are known."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field

from spooler.base import syntax
from spooler.fonts.encodings import to_latin
from spooler.graphics.faces import Face, OutlineFace
from spooler.graphics.type3 import Type3Face
from spooler.model.profile import Profile
from spooler.pdf.content import Content
from spooler.postscript.fonts.fallback import fallback
from spooler.postscript.fonts.programs import FontProgram, write_font
from spooler.postscript.resources import Drawing, Resource, Trait, closure


@dataclass(eq=False)
class FontResource(Resource):
    """A font that the printer must hold while text is shown in it."""

    face: Face

    @property
    def wants_codes(self) -> bool:
        return True

    def record(self, strings: Collection[bytes], user: Resource) -> None:
        """Note that `user` shows these strings."""
        raise NotImplementedError

    def _loader(
        self, font: bytes, resident: str, characters: Iterable[tuple[int, str | None, float]]
    ) -> bytes:
        """Write a file that defines the face. `font` is code that leaves its font on the stack."""
        face, table = self.face, fallback(resident, characters)
        spaced, vertical, outlined = map(syntax.boolean, (face.word_space, face.vertical, face.outlined))
        array = b"[null %s %s %d %s%s]" % (spaced, vertical, face.code_bytes, outlined, table)
        return b"/%s%sLoadFace\n%s" % (self.key, array, font)


def shows_doubtful_codes(shown: Mapping[Resource, set[int]]) -> bool:
    """Tell whether any of these codes would give a warning if it were visible."""
    return any(isinstance(font, FontResource) and font.face.doubtful(codes) for font, codes in shown.items())


@dataclass(eq=False)
class OutlineFont(FontResource):
    """Any font but Type 3. It is written as a subset once the job's codes are known."""

    face: OutlineFace
    profile: Profile

    @property
    def wants_codes(self) -> bool:
        return self.face.wants_codes

    def record(self, strings: Collection[bytes], user: Resource) -> None:
        user.codes.setdefault(self, set()).update(self.face.codes_in(b"".join(strings)))

    def program(self, codes: Collection[int]) -> FontProgram:
        """Write the font with the glyphs of these codes. Its code is a file for the procedure Load."""
        font = self.face.font
        glyphs = font.glyphs(codes if self.wants_codes else None)
        program = write_font(self.key.decode(), glyphs, font.code_bytes, self.profile)
        characters = [
            (
                code,
                font.latin_text(code) if glyph.typeface or glyph.resident else None,
                glyph.advance[font.vertical],
            )
            for code, glyph in glyphs.items()
        ]
        return program._replace(code=self._loader(program.code, font.nearest_standard, characters))


@dataclass(eq=False)
class Type3Font(FontResource):
    """A Type 3 font. Each glyph is translated when first shown, and is a resource of what shows it."""

    face: Type3Face
    translate: Callable[[Content], Drawing]
    _drawings: dict[int, Drawing | None] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.procsets |= {"Text", "Type3"}

    def record(self, strings: Collection[bytes], user: Resource) -> None:
        user.traits.add(Trait.STENCIL)
        user.codes.setdefault(self, set()).update(b"".join(strings))
        for drawing in self.drawings(b"".join(strings)):
            if drawing not in user.needs:
                user.need(drawing, levels=2)

    def drawings(self, shown: bytes) -> list[Drawing]:
        """Translate these glyphs, and give those that are not blank."""
        codes = sorted(set(shown))
        for code in codes:
            if code not in self._drawings:
                self._drawings[code] = None  # which is what a glyph that shows itself will find
                if content := self.face.glyph(code).content:
                    self._drawings[code] = self.translate(content)
        return [drawing for code in codes if (drawing := self._drawings[code])]

    @property
    def memory(self) -> int:
        return 1000 + 120 * len(self._drawings)

    def definition(self) -> bytes:
        """Write the font as a file for the procedure Load."""
        face, codes = self.face, sorted(self._drawings)
        entries = b"\n".join(b"%d{%s}def" % (code, self._procedure(code)) for code in codes)
        glyphs = b"%s %d dict dup begin\n%s\nend" % (syntax.array(face.matrix), len(codes), entries)
        parts = list(closure(filter(None, self._drawings.values())))
        if any(isinstance(part, FontResource) for part in parts):  # what it draws then depends on other fonts
            identity = b"null"
        else:
            identity = syntax.unique_id(b"".join([glyphs, *(part.definition() for part in parts)]))
        characters = [
            (code, to_latin(face.names[code] or ""), 1000 * face.advance(bytes([code]))) for code in codes
        ]
        return self._loader(b"/%s %s %s Type3Font" % (self.key, glyphs, identity), "Helvetica", characters)

    def _procedure(self, code: int) -> bytes:
        drawing, (_, colored, box) = self._drawings[code], self.face.glyph(code)
        # Text advances along its baseline, even where the font's matrix is slanted or turned.
        width = self.face.advance(bytes([code]))
        step = syntax.numbers(self.face.matrix._replace(e=0, f=0).inverse().point(width, 0))
        if box is None or drawing is None:
            metrics = b"%s setcharwidth" % step
        else:
            metrics = b"%s %s setcachedevice" % (step, syntax.numbers(box))
        if drawing is None:
            return metrics
        painter = b"ColorGlyph" if colored else b"UncachedGlyph" if box is None else b"ShapeGlyph"
        return b"%s{%s}%s" % (metrics, drawing.key, painter)
