"""Hold what simple and composite fonts have in common."""

import re
import struct
from abc import abstractmethod
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pikepdf

from spooler.base.geometry import Box
from spooler.fonts.context import FontContext, report_missing
from spooler.fonts.descriptor import Descriptor, standard_family
from spooler.fonts.encodings import is_blank, to_latin
from spooler.fonts.font import Font
from spooler.fonts.glyph import Glyph
from spooler.fonts.integrity import has_lost_entry, read_stream
from spooler.fonts.names import standard_face
from spooler.pdf import objects

if TYPE_CHECKING:
    from spooler.fonts.cmap import CMap
    from spooler.fonts.substitute import Substitute
    from spooler.fonts.typeface import Typeface

_SUBSET = re.compile(r"[A-Z]{6}\+")
_OCR_FONTS = ("GlyphLessFont", "HiddenHorzOCR", "HiddenVertOCR")  # their glyphs are all meant to be blank
WIDEST_SPACE = 350  # thousandths of the size, in a proportional font
_USUAL_BOX = Box(-0.25, -0.35, 1.25, 1.1)
_LARGEST_BOX = Box(-10, -10, 10, 10)

Entries = dict[str, Any]  # a snapshot of a dictionary


class DocumentFont(Font):
    """A font that is read from a PDF dictionary. It chooses each code's glyph when that is first needed."""

    def __init__(self, font: Any, entries: Entries, described: Entries, context: FontContext) -> None:
        """`described` are the entries that hold the descriptor: the font's own, or its descendant's."""
        self.source, self._entries, self._context = font, entries, context
        self._descriptor = Descriptor.of(described)
        self.name = self._descriptor.name.plain
        self._glyphs: dict[int, Glyph] = {}
        self._advances: dict[int, float] = {}
        self._is_subset = bool(_SUBSET.match(objects.name(objects.entry(described, "BaseFont")) or ""))
        self._is_damaged = has_lost_entry(entries) or (described is not entries and has_lost_entry(described))
        self._lacking: set[int] = set()  # the codes that have no glyph
        self._empty: set[int] = set()  # those whose embedded glyph has no outline
        self._replaced: set[int] = set()  # those whose embedded glyph cannot be read
        self._guessed: dict[int, str] = {}  # those whose glyph is a guess, each with its warning
        self._judged: set[int] = set()
        self._doubtful: set[int] = set()

    @abstractmethod
    def _find(self, code: int) -> Glyph:
        """Choose what a code prints. A code that has no glyph is added to `_lacking`."""

    @abstractmethod
    def _describe(self, code: int) -> tuple[str | None, str]:
        """Give the text of a code, if that is known, and a label by which the report can name it."""

    @abstractmethod
    def _stated_text(self, code: int) -> str | None:
        """Look a code up in /ToUnicode."""

    @abstractmethod
    def _certain_text(self, code: int) -> str | None:
        """Give the text of a code only if the document states it, so that no space is taken for a letter."""

    @abstractmethod
    def _all_codes(self) -> Iterable[int]: ...

    @abstractmethod
    def _stated_advance(self, code: int) -> float | None:
        """Give the advance that the document states, in thousandths, along the direction of writing."""

    @cached_property
    def _typeface(self) -> "Typeface | None":
        file = self._descriptor.file
        return None if file is None else self._context.typeface(self._read(file))

    def _read(self, stream: Any) -> bytes:
        """Decode a stream that decides the glyphs, and remember if it is damaged."""
        data, is_intact = read_stream(stream, self._context.settings.limits)
        self._is_damaged |= not is_intact
        return data

    def _substitute_with(self, lang: str = "", mono: bool = False) -> "Substitute":
        from spooler.fonts.substitute import Substitute

        reason = "not embedded" if self._descriptor.file is None else "the embedded font is damaged"
        return Substitute(
            self._descriptor, self._context, "not defined" if self.source is None else reason, lang, mono
        )

    @cached_property
    def _to_unicode(self) -> "CMap | None":
        from spooler.fonts.cmap import read_cmap

        source = self._entries.get("ToUnicode")
        usable = isinstance(source, pikepdf.Stream) or (objects.name(source) or "").startswith("Identity")
        return read_cmap(source, self._context.settings.limits) if usable else None

    def _visible(self, code: int) -> bool:
        """Tell whether a code should leave ink, as all do but those known to be white space or nothing."""
        text = self._describe(code)[0]
        return text is None or not is_blank(text)

    def _is_missing(self, code: int) -> bool:
        """Tell whether a visible character has no glyph, or one that takes up room but has no outline."""
        if code in self._empty:
            text = self._certain_text(code)
            return bool(text and not is_blank(text) and any(self.glyph(code).advance))
        return code in self._lacking and self._visible(code) and not self._is_meant_as_glyph_0(code)

    def _is_meant_as_glyph_0(self, code: int) -> bool:
        """Some producers number a subset from 0, so a letter or the space takes the place of .notdef."""
        typeface = self._typeface
        if not typeface or abs((width := typeface.notdef_width) - self.glyph(code).advance[0]) > 2:
            return False
        if typeface.notdef_has_ink:
            return bool(self._stated_text(code)) and not typeface.notdef_is_framed
        return self._describe(code)[0] is None and self.code_bytes == 2 and 0 < width <= WIDEST_SPACE

    def _warning(self, code: int) -> str | None:
        """Word what is doubtful about the glyph that was chosen for a code, if anything is."""
        is_lost = not self._typeface and (self._descriptor.file is not None or self._is_subset)
        if not (is_lost or self._is_damaged or code in self._replaced or code in self._guessed):
            return None
        has_own_ink = self._typeface and code not in self._lacking and code not in self._replaced
        if code in self._empty or not (has_own_ink or self._visible(code)):
            return None
        if is_lost:
            return f"The embedded font {self.name} is damaged or lost, so another font stands in for it."
        if code in self._replaced:
            return f"The embedded font {self.name} is damaged, so some characters come from another font."
        return self._guessed.get(code) or f"The font {self.name} is damaged, and may print wrongly."

    def doubtful(self, codes: Iterable[int]) -> set[int]:
        shown = set(codes)
        if new := shown - self._judged:
            self._chosen(sorted(new.difference(self._glyphs)))
            self._judged |= new
            if self._typeface and not self._is_damaged:
                new &= {*self._lacking, *self._empty, *self._replaced, *self._guessed}
            if not self.name.startswith(_OCR_FONTS):
                self._doubtful.update(code for code in new if self._is_missing(code) or self._warning(code))
        return shown & self._doubtful

    def report(self, codes: Collection[int], page: int) -> None:
        for warning in dict.fromkeys(filter(None, map(self._warning, sorted(codes)))):
            self._context.report.warn(warning, [page])
        described = map(self._describe, filter(self._is_missing, sorted(codes)))
        characters = [text if text and text.isprintable() else label for text, label in described]
        report_missing(self._context.report, self.name, characters, page)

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
        return self._all_glyphs if codes is None else self._chosen(sorted(codes))

    @cached_property
    def _all_glyphs(self) -> dict[int, Glyph]:
        return self._chosen(self._all_codes())

    def _chosen(self, codes: Iterable[int]) -> dict[int, Glyph]:
        known, find = self._glyphs, self._find
        chosen = {code: known.get(code) or find(code) for code in codes}
        known.update(chosen)
        return chosen

    def latin_text(self, code: int) -> str | None:
        name = (self._glyphs.get(code) or self.glyph(code)).name
        return to_latin(name) if name else self._describe(code)[0]
