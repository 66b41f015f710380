"""Type 0 fonts, whose codes lead through a CMap to the glyphs of a CID font (ISO 32000-2, 9.7)."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pikepdf

from spooler.base.geometry import translation
from spooler.errors import LimitError
from spooler.fonts import encodings
from spooler.fonts.cmap import LANGUAGES, collection_text, read_cmap
from spooler.fonts.context import FontContext
from spooler.fonts.document_font import DocumentFont, Entries
from spooler.fonts.glyph import Glyph
from spooler.fonts.metrics import CidMetrics, length, lengths
from spooler.fonts.pictorial import is_pictorial, pictorial_text
from spooler.pdf import objects

if TYPE_CHECKING:
    from spooler.fonts.substitute import Substitute
    from spooler.fonts.typeface import Typeface

_SPACE = b" "
_MOST_CIDS = 65_536
_MAC_ORDERED = (
    "arial",
    "timesnewroman",
    "couriernew",
    "verdana",
    "tahoma",
    "georgia",
    "trebuchet",
    "segoeui",
)
# Horizontal characters, and the forms that they take in a vertical line.
_UPRIGHT = dict(
    zip(
        "、。，：；！？（）｛｝〔〕【】《》〈〉「」『』…‥—ー",
        "︑︒︐︓︔︕︖︵︶︷︸︹︺︻︼︽︾︿﹀﹁﹂﹃﹄︙︰︱︱",
        strict=True,
    )
)


class CompositeFont(DocumentFont):
    """A Type 0 font. If its codes differ in length, they are replaced by two-byte numbers as they appear."""

    def __init__(self, font: Any, entries: Entries, context: FontContext) -> None:
        descendants = objects.one_or_many(entries.get("DescendantFonts"))
        self._descendant = objects.snapshot(descendants[0]) if descendants else {}
        super().__init__(font, entries, self._descendant, context)
        self._cmap = read_cmap(encoding := entries.get("Encoding"), context.settings.limits)
        if isinstance(encoding, pikepdf.Stream):
            self._read(encoding)  # only to learn whether it is intact
        if not self._cmap.known:
            context.report.warn(
                f"The font {self.name} uses the unknown CMap {self._cmap.name}, and may print wrongly."
            )
        self.vertical, self._is_identity = self._cmap.vertical, self._cmap.name.startswith("Identity")
        self.code_bytes = 1 if self._cmap.lengths == {1} else 2
        self.word_space = self._cmap.lengths != {2}
        self._numbers = {_SPACE: b"\0 "}  # word spacing applies to this single byte and nothing else
        self._codes = {32: _SPACE}
        if self._cmap.lengths not in ({1}, {2}):
            self.recode = self._numbered

    def _numbered(self, string: bytes) -> bytes:
        return b"".join([self._numbers.get(code) or self._number(code) for code in self._cmap.split(string)])

    def _number(self, code: bytes) -> bytes:
        number = len(self._codes) - (len(self._codes) <= 32)
        if number >= _MOST_CIDS:
            raise LimitError(f"the font {self.name} is used with more than {_MOST_CIDS:,} different codes")
        self._codes[number], self._numbers[code] = code, number.to_bytes(2)
        return self._numbers[code]

    def own_code(self, shown: int) -> bytes:
        return self._codes.get(shown, b"") if self.recode else super().own_code(shown)

    def cid(self, shown: int) -> int:
        return shown if self._is_identity else self._cmap.number(self.own_code(shown)) or 0

    def _all_codes(self) -> Iterable[int]:
        if self.recode:
            return sorted(self._codes)
        return [
            code for code in range(256**self.code_bytes) if code < 256 or self._widths.get(self.cid(code))
        ]

    @cached_property
    def _widths(self) -> CidMetrics:
        return CidMetrics(objects.entry(self._descendant, "W"), 1)

    @cached_property
    def _vertical_metrics(self) -> CidMetrics:
        return CidMetrics(objects.entry(self._descendant, "W2"), 3)

    @cached_property
    def _defaults(self) -> list[float]:
        """The width, the height of the vertical origin, and the vertical advance."""
        vertical = lengths(objects.entry(self._descendant, "DW2"))
        width = length(objects.entry(self._descendant, "DW"), 1000)
        return [width, *(vertical if len(vertical) == 2 else (880, -1000))]

    def _width(self, cid: int) -> float:
        return (self._widths.get(cid) or self._defaults)[0]

    def _descent(self, cid: int) -> list[float]:
        """Give the vertical advance, and where the vertical origin lies."""
        return self._vertical_metrics.get(cid) or [self._defaults[2], self._width(cid) / 2, self._defaults[1]]

    def _stated_advance(self, code: int) -> float:
        return self._descent(self.cid(code))[0] if self.vertical else self._width(self.cid(code))

    def _find(self, code: int) -> Glyph:
        cid = self.cid(code)
        glyph = self._embedded(self._typeface, code, cid) if self._typeface else self._substituted(code, cid)
        if not self.vertical:
            return glyph
        drop, x, y = self._descent(cid)
        return glyph._replace(advance=(0, drop), matrix=glyph.matrix @ translation(-x, -y))

    @cached_property
    def _index_map(self) -> bytes | None:
        stream = objects.entry(self._descendant, "CIDToGIDMap")
        return self._read(stream) or None if isinstance(stream, pikepdf.Stream) else None

    def _index(self, cid: int) -> int:
        return int.from_bytes(self._index_map[2 * cid : 2 * cid + 2]) if self._index_map else cid

    def _embedded(self, typeface: "Typeface", code: int, cid: int) -> Glyph:
        index = (
            self._index(cid) if self._index_map and not typeface.bare else typeface.of_cid(self._index(cid))
        )
        if index >= typeface.face.count:  # a whole font may be meant to be used through its own cmap
            index = typeface.face.of_character(self._text(code, cid)) or index
        advance = self._width(cid), 0
        readable = typeface.readable(index)
        if index and not readable and index < typeface.face.count:
            self._replaced.add(code)
            return self._substituted(code, cid)
        if not (index and readable):
            self._lacking.add(code)
            readable = readable and self._visible(code)
        elif not typeface.has_ink(index):
            self._empty.add(code)
        return Glyph(advance, None, typeface, index) if readable else Glyph(advance)

    @cached_property
    def _collection(self) -> str | None:
        ordering = objects.text(objects.entry(objects.entry(self._descendant, "CIDSystemInfo"), "Ordering"))
        return self._cmap.collection or (ordering if ordering in LANGUAGES else None)

    def _text(self, code: int, cid: int) -> str | None:
        text = collection_text(self._collection, self.vertical).get(cid) if self._collection and cid else None
        text = text or self._stated_text(code)
        if not text and ("UCS2" in self._cmap.name or "UTF16" in self._cmap.name):
            text = self.own_code(code).decode("utf-16-be", "ignore")
        return encodings.ligated(text) if text else None

    def _stated_text(self, code: int) -> str | None:
        return self._to_unicode.text(self.own_code(code)) if self._to_unicode else None

    def _certain_text(self, code: int) -> str | None:
        return self._text(code, self.cid(code))

    def _describe(self, code: int) -> tuple[str | None, str]:
        return self._text(code, self.cid(code)), f"CID {self.cid(code)}"

    @cached_property
    def _substitute(self) -> "Substitute":
        return self._substitute_with(LANGUAGES.get(self._collection or "", ""))

    def _substituted(self, code: int, cid: int) -> Glyph:
        width, font, index = self._width(cid), self._descriptor.name, self._index(cid)
        text = self._text(code, cid)
        if (
            text and len(text) == 1 and 0xF000 <= ord(text) <= 0xF0FF
        ):  # where Windows puts a symbol font's codes
            symbol = encodings.encoding("Symbol")[ord(text) & 255] if font.standard == "Symbol" else None
            text = encodings.to_unicode(symbol) if symbol else pictorial_text(font, ord(text) & 255) or text
        elif is_pictorial(font) and not font.standard and text and text.isascii():
            text = pictorial_text(font, ord(text[0]))
        glyph = None
        if not (text or self._collection):
            glyph = self._substitute.by_index(index, width)
            text = None if glyph else self._guess(code, index)
        if self.vertical and text in _UPRIGHT:
            glyph = self._substitute.glyph(_UPRIGHT[text], None, width)
        glyph = glyph or self._substitute.glyph(text, None, width)
        if not glyph:
            self._lacking.add(code)
        return glyph or Glyph((width, 0))

    def _guess(self, code: int, index: int) -> str | None:
        """Guess a glyph's character in a font that is known to begin with Mac OS Roman, in its order."""
        whole = self._descriptor.file is None  # a subset may have been numbered anew
        if not (whole and self._descriptor.name.family.startswith(_MAC_ORDERED) and 3 <= index <= 171):
            return None
        self._guessed[code] = f"The font {self.name} does not say what its glyphs are, so they were guessed."
        return bytes([index + 29 + (index > 97)]).decode("mac_roman")
