"""Fonts as resources of a job. Each learns which codes are shown, and is written once all are known."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from weakref import ref

from spooler.base import syntax
from spooler.fonts.encodings import to_latin
from spooler.graphics.faces import OutlineFace
from spooler.graphics.type3 import Type3Face, Type3Glyph
from spooler.postscript.fonts.fallback import character_of, fallback
from spooler.postscript.fonts.subsets import Subset, Subsetter, Writing
from spooler.postscript.resources import Drawing, Resource, Trait, closure


@dataclass(eq=False)
class FontResource(Resource):
    """A font that the printer must hold while text is shown in it."""

    @property
    def wants_codes(self) -> bool:
        return True

    def record(self, strings: Collection[bytes], user: Resource) -> None:
        """Note that `user` shows these strings."""
        raise NotImplementedError

    def is_doubtful(self, codes: set[int]) -> bool:
        """Tell whether any of these codes would give a warning if it were visible."""
        raise NotImplementedError


def shows_doubtful_codes(shown: Mapping[Resource, set[int]]) -> bool:
    """Tell whether any of these codes would give a warning if it were visible."""
    return any(isinstance(font, FontResource) and font.is_doubtful(codes) for font, codes in shown.items())


class OutlineFont(FontResource):
    """Any font but Type 3. It is written as a subset once the job's codes are known."""

    def __init__(self, key: bytes, face: OutlineFace, subsetter: Subsetter) -> None:
        super().__init__(key)
        self._source: OutlineFace | Subset = face
        self._subsetter, self._wants_codes = subsetter, face.wants_codes
        self._users: set[ref[Resource]] = set()  # weak, since they refer to the font
        self._doubtful: Collection[int] = ()

    @property
    def wants_codes(self) -> bool:
        return self._wants_codes

    def record(self, strings: Collection[bytes], user: Resource) -> None:
        assert isinstance(self._source, OutlineFace)
        user.codes.setdefault(self, set()).update(self._source.codes_in(b"".join(strings)))
        self._users.add(ref(user))

    def is_doubtful(self, codes: set[int]) -> bool:
        if isinstance(self._source, Subset):
            return not codes.isdisjoint(self._doubtful)
        return bool(self._source.doubtful(codes))

    def subset(self, codes: Collection[int]) -> Subset:
        """Give the glyphs of these codes, or all if the font is sent whole."""
        if isinstance(self._source, Subset):
            return self._source.narrowed(codes) if self.wants_codes else self._source
        return self._subsetter.subset(self.key, self._source, codes if self.wants_codes else None)

    def release(self) -> None:
        """Keep the glyphs that have been shown, and let go of the face. No more text may be recorded."""
        face = self._source
        assert isinstance(face, OutlineFace)
        codes = set().union(*(user.codes.get(self, ()) for each in self._users if (user := each())))
        self._source, self._doubtful = self.subset(codes), tuple(face.doubtful(codes))
        self._users.clear()


@dataclass(eq=False)
class Type3Font(FontResource):
    """A Type 3 font. Each glyph is translated when first shown, and is a resource of what shows it."""

    face: Type3Face
    translate: Callable[[Type3Glyph], Drawing]
    _drawings: dict[int, Drawing | None] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.procsets |= {"Text", "Type3"}

    def record(self, strings: Collection[bytes], user: Resource) -> None:
        user.traits.add(Trait.STENCIL)
        user.codes.setdefault(self, set()).update(b"".join(strings))
        for drawing in self.drawings(b"".join(strings)):
            if drawing not in user.needs:
                user.need(drawing, levels=2)

    def is_doubtful(self, codes: set[int]) -> bool:
        return bool(self.face.doubtful(codes))

    def drawings(self, shown: bytes) -> list[Drawing]:
        """Translate these glyphs, and give those that are not blank."""
        codes = sorted(set(shown))
        for code in codes:
            if code not in self._drawings:
                self._drawings[code] = None  # which is what a glyph that shows itself will find
                if (glyph := self.face.glyph(code)).content:
                    self._drawings[code] = self.translate(glyph)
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
        characters = bytes([character_of(to_latin(face.names[code] or "")) for code in codes])
        table = fallback(
            "Helvetica", codes, characters, [1000 * face.advance(bytes([code])) for code in codes]
        )
        return Writing.of(face).loader(self.key, table, b"/%s %s %s Type3Font" % (self.key, glyphs, identity))

    def _procedure(self, code: int) -> bytes:
        drawing, (_, colored, box, _) = self._drawings[code], self.face.glyph(code)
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
