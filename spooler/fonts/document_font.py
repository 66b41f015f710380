"""Hold what simple and composite fonts have in common."""

import struct
from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pikepdf

from spooler.base.geometry import Box
from spooler.fonts.context import FontContext
from spooler.fonts.descriptor import Descriptor, standard_family
from spooler.fonts.encodings import to_latin
from spooler.fonts.font import Font
from spooler.fonts.glyph import Glyph
from spooler.fonts.names import standard_face
from spooler.pdf import objects

if TYPE_CHECKING:
    from spooler.fonts.cmap import CMap
    from spooler.fonts.substitute import Substitute
    from spooler.fonts.typeface import Typeface

_INVISIBLE = "\0\xad\u200b\u200c\u200d\u200e\u200f\ufeff"
_USUAL_BOX = Box(-0.25, -0.35, 1.25, 1.1)
_LARGEST_BOX = Box(-10, -10, 10, 10)


class DocumentFont(Font):
    """A font that is read from a PDF dictionary. It chooses each code's glyph when that is first needed."""

    def __init__(self, font: Any, described: Any, context: FontContext) -> None:
        """`described` is the dictionary with the descriptor: the font itself, or its descendant."""
        self.source, self._context = font, context
        self._descriptor = Descriptor.of(described)
        self.name = self._descriptor.name.plain
        self._glyphs: dict[int, Glyph] = {}
        self._advances: dict[int, float] = {}
        self._lacking: set[int] = set()

    @abstractmethod
    def _find(self, code: int) -> Glyph:
        """Choose what a code prints. A code that has no glyph is added to `_lacking`."""

    @abstractmethod
    def _describe(self, code: int) -> tuple[str | None, str]:
        """Give the text of a code, if that is known, and a label by which the report can name it."""

    @abstractmethod
    def _all_codes(self) -> Iterable[int]: ...

    @abstractmethod
    def _stated_advance(self, code: int) -> float | None:
        """Give the advance that the document states, in thousandths, along the direction of writing."""

    @cached_property
    def _typeface(self) -> "Typeface | None":
        file = self._descriptor.file
        return None if file is None else self._context.embedded_typeface(file)

    def _substitute_with(self, lang: str = "", mono: bool = False) -> "Substitute":
        from spooler.fonts.substitute import Substitute

        reason = "not embedded" if self._descriptor.file is None else "the embedded font is damaged"
        return Substitute(
            self._descriptor, self._context, "not defined" if self.source is None else reason, lang, mono
        )

    @cached_property
    def _to_unicode(self) -> "CMap | None":
        from spooler.fonts.cmap import read_cmap

        source = objects.entry(self.source, "ToUnicode")
        usable = isinstance(source, pikepdf.Stream) or (objects.name(source) or "").startswith("Identity")
        return read_cmap(source, self._context.settings.limits) if usable else None

    def _visible(self, code: int) -> bool:
        """Tell whether a code should leave ink, as all do but those known to be white space or nothing."""
        text = self._describe(code)[0]
        return text is None or bool(text.strip().strip(_INVISIBLE))

    def _missing(self, codes: Collection[int]) -> Iterator[str]:
        """What the report says of the codes without a glyph."""
        for text, label in map(
            self._describe, filter(self._visible, sorted(self._lacking.intersection(codes)))
        ):
            yield text if text and text.isprintable() else label

    def glyph(self, code: int) -> Glyph:
        if code not in self._glyphs:
            self._glyphs[code] = self._find(code)
        return self._glyphs[code]

    @cached_property
    def bbox(self) -> Box:
        box = _USUAL_BOX | self._typeface.face.bbox & _LARGEST_BOX if self._typeface else _USUAL_BOX
        return box | Box(box.left - 1, box.bottom - 1, box.right, box.top) if self.vertical else box

    def advance(self, shown: bytes) -> float:
        codes = shown if self.code_bytes == 1 else struct.unpack_from(f">{len(shown) // 2}H", shown)
        try:
            return sum(map(self._advances.__getitem__, codes)) / 1000
        except KeyError:
            for code in set(codes).difference(self._advances):
                stated = self._stated_advance(code)
                self._advances[code] = self.glyph(code).advance[0] if stated is None else stated
        return self.advance(shown)

    @cached_property
    def nearest_standard(self) -> str:
        descriptor = self._descriptor
        return standard_face(standard_family(descriptor), descriptor.weight >= 600, descriptor.italic)

    def glyphs(self, codes: Collection[int] | None) -> dict[int, Glyph]:
        glyphs = {code: self.glyph(code) for code in (self._all_codes() if codes is None else sorted(codes))}
        if codes is not None:
            self._context.note_missing(self.name, list(self._missing(codes)))
        return glyphs

    def latin_text(self, code: int) -> str | None:
        name = self.glyph(code).name
        return to_latin(name) if name else self._describe(code)[0]
