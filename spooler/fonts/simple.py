"""Fonts with one byte for each code: Type 1, CFF and TrueType (ISO 32000-2, 9.6)."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

from spooler.fonts import encodings
from spooler.fonts.context import FontContext
from spooler.fonts.descriptor import Flag
from spooler.fonts.document_font import DocumentFont
from spooler.fonts.glyph import Glyph
from spooler.fonts.metrics import length, lengths
from spooler.fonts.pictorial import is_pictorial, pictorial_text
from spooler.pdf import objects

if TYPE_CHECKING:
    from spooler.fonts.face import Face
    from spooler.fonts.substitute import Substitute
    from spooler.fonts.typeface import Typeface

_SYMBOL, _MAC = (3, 0), (1, 0)
_SUBSET = re.compile(r"[A-Z]{6}\+")
_NUMBERED = re.compile(r"(?:g|glyph|gid|index|cid)(\d{1,5})", re.IGNORECASE)
_CODED = re.compile(r"[Cca](\d{2,3})|G([0-9A-F]{2})")


class SimpleFont(DocumentFont):
    """A font whose codes lead to glyphs through glyph names, or through the program's own encoding."""

    def __init__(self, font: Any, context: FontContext) -> None:
        super().__init__(font, font, context)
        self._base = encodings.base_encoding(font)
        self._truetype = objects.name(objects.entry(font, "Subtype")) == "TrueType"
        # A Type 1 subset holds just what the document shows, and TeX's books are too long to search for less.
        tagged = _SUBSET.match(objects.name(objects.entry(font, "BaseFont")) or "")
        if tagged and objects.entry(self._descriptor.entries, "FontFile") is not None and self._typeface:
            self.wants_codes = self._typeface.face.format != "Type 1"

    @cached_property
    def _differences(self) -> dict[int, str]:
        return encodings.differences(self.source)

    @cached_property
    def _widths(self) -> dict[int, float]:
        first = objects.integer(objects.entry(self.source, "FirstChar"))
        return dict(enumerate(lengths(objects.entry(self.source, "Widths")), first))

    @cached_property
    def _missing_width(self) -> float | None:
        """The width of the codes that /Widths leaves out, or None where the glyphs' own widths apply."""
        stated = length(objects.entry(self._descriptor.entries, "MissingWidth"))
        standard = self._descriptor.entries is None and self._descriptor.name.standard
        return stated if self._widths and not standard else None

    def _stated_advance(self, code: int) -> float | None:
        return self._widths.get(code, self._missing_width)

    def _all_codes(self) -> Iterable[int]:
        if self.wants_codes or not self._typeface or self._base or self._missing_width != 0:
            return range(256)
        return sorted({*self._widths, *self._differences, *self._typeface.face.builtin} & set(range(256)))

    def _find(self, code: int) -> Glyph:
        return self._embedded(self._typeface, code) if self._typeface else self._substituted(code)

    @cached_property
    def _names(self) -> list[str | None]:
        """The name that the font dictionary gives each code."""
        names = list(encodings.encoding(self._base) if self._base else [None] * 256)
        for code, name in self._differences.items():
            names[code] = name or names[code]
        return names

    @cached_property
    def _builtin(self) -> dict[int, int]:
        """The program's own encoding, if that alone decides the codes which have no name."""
        typeface = self._typeface
        if not typeface or self._truetype or (typeface.cff and typeface.cff.cid_keyed):
            return {}
        return typeface.face.builtin

    def _embedded(self, typeface: "Typeface", code: int) -> Glyph:
        face, name, width = typeface.face, self._names[code], self._stated_advance(code)
        if face.format == "TrueType":
            index = next(filter(None, self._in_truetype(face, code)), 0)
        elif not name and self._builtin:
            index = self._builtin.get(code, 0)
        else:
            index = next(filter(None, self._in_type1(typeface, code)), 0)
        if not 0 < index < face.count:
            self._lacking.add(code)
            if not (typeface.notdef_has_ink and self._visible(code)):
                return Glyph((width or 0, 0))
            index = 0
        elif not typeface.readable(index):
            return self._substituted(code)
        elif not name and face.format != "TrueType":
            name = face.name(index)
        return Glyph((face.width(index) if width is None else width, 0), name, typeface, index)

    def _describe(self, code: int) -> tuple[str | None, str]:
        if self._typeface:
            name = self._names[code]
            text = self._text(code, name) or self._text(code, name or self._default_name(code))
        else:
            name, text, _ = self._meaning(code)
        name = None if name == ".notdef" else name
        return text or ("" if code <= 32 and not name else None), name or f"code {code}"

    def _in_type1(self, typeface: "Typeface", code: int) -> Iterator[int]:
        """List the glyphs that a code may mean, the most likely first. A 0 is a look-up that failed."""
        face, name = typeface.face, self._names[code]
        if typeface.cff and typeface.cff.cid_keyed:
            yield face.of_character(encodings.to_unicode(name or ""))
            yield typeface.of_cid(code)
        elif name:
            yield face.of_name(name)
            yield face.of_character(text := encodings.to_unicode(name))
            if code in self._differences:
                yield face.of_name(encodings.resident_glyphs("").get(text or ""))
            elif self._descriptor.has(Flag.SYMBOLIC):
                yield face.builtin.get(code, 0)
        else:
            yield face.builtin.get(code, 0)
            if self._truetype or not face.builtin:
                yield from self._in_truetype(face, code)

    def _in_truetype(self, face: "Face", code: int) -> Iterator[int]:
        """Producers ignore which cmap 9.6.5.4 says to use, so the others are tried after it."""
        name = self._names[code]
        encoded = bool(self._base or self._differences)
        if not name and (encoded or not self._descriptor.has(Flag.SYMBOLIC)):
            name = encodings.encoding("StandardEncoding")[code]
        by_code = _SYMBOL in face.cmaps or _MAC in face.cmaps
        names_first = not by_code or not self._descriptor.has(Flag.SYMBOLIC)
        if self._base == "MacRomanEncoding" and _MAC in face.cmaps:
            names_first = True
        if names_first and name and (encoded or not by_code):
            yield from _by_name(face, name)
            if code in self._differences and face.unicode_cmap and encodings.to_unicode(name):
                yield from _in_symbol_cmap(face, code)
                return  # the code's own glyph would be another letter
        yield from _in_symbol_cmap(face, code)
        yield face.mapped(_MAC, code)
        if name:
            yield from _by_name(face, name)
        for cmap in face.cmaps:
            yield face.mapped(cmap, code) or face.mapped(cmap, 0xF000 + code)
        if not face.cmaps:
            yield code

    def _text(self, code: int, name: str | None) -> str | None:
        text = encodings.to_unicode(name) if name else None
        if not text and self._to_unicode:
            text = encodings.ligated(self._to_unicode.text(bytes([code])) or "")
        if not text and name and (coded := _CODED.fullmatch(name)):
            text = bytes([(int(coded[1]) if coded[1] else int(coded[2], 16)) % 256]).decode(
                "cp1252", "ignore"
            )
        return text or None

    @cached_property
    def _substitute(self) -> "Substitute":
        widths = [width for width in self._widths.values() if width]
        return self._substitute_with(mono=len(widths) > 20 and len(set(widths)) == 1 and widths[0] < 700)

    def _substituted(self, code: int) -> Glyph:
        name, text, own_encoding = self._meaning(code)
        width = self._stated_advance(code)
        glyph = self._substitute.glyph(text, name, width, code if own_encoding else None)
        if not glyph:
            self._lacking.add(code)
            if width is None and name == ".notdef":  # as wide as a space in the base 14
                return self._substitute.glyph(" ", "space", None) or Glyph((0, 0))
        return glyph or Glyph((width or 0, 0))

    def _meaning(self, code: int) -> tuple[str | None, str | None, bool]:
        """Give a code's name and text in an absent font, and whether its own encoding decides them."""
        font, stated = self._descriptor.name, self._differences.get(code)
        if font.standard in ("Symbol", "ZapfDingbats"):
            name = stated or encodings.encoding(font.standard)[code]
            return name, self._text(code, name), False
        if is_pictorial(font):
            text = pictorial_text(font, code) or self._text(code, stated)
            return stated, None if text and text.isalnum() and text.isascii() else text, not stated
        name = self._names[code]
        if name or not self._descriptor.has(Flag.SYMBOLIC) or font.standard:
            name = name or self._default_name(code)
            return name, self._text(code, name), False
        if text := self._text(code, None):
            return None, text, True
        if self._substitute.choice.source == "descriptor":
            self._context.report.warn(
                f"The font {self.name} is marked as symbolic, but prints as Latin letters."
            )
        name = self._default_name(code)
        return name, self._text(code, name), True

    def _default_name(self, code: int) -> str | None:
        return encodings.encoding("WinAnsiEncoding" if self._truetype else "StandardEncoding")[code]


def _in_symbol_cmap(face: "Face", code: int) -> Iterator[int]:
    if _SYMBOL in face.cmaps:
        yield from (face.mapped(_SYMBOL, page + code) for page in (0, 0xF000, 0xF100, 0xF200))


def _by_name(face: "Face", name: str) -> Iterator[int]:
    yield face.of_character(encodings.to_unicode(name))
    if name in (roman := encodings.encoding("MacRomanEncoding")):
        yield face.mapped(_MAC, roman.index(name))
    yield face.of_name(name)
    if numbered := _NUMBERED.fullmatch(name):
        yield int(numbered[1])
