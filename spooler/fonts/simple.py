"""Fonts with one byte for each code: Type 1, CFF and TrueType (ISO 32000-2, 9.6)."""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from spooler.fonts import encodings
from spooler.fonts.context import FontContext
from spooler.fonts.descriptor import Flag
from spooler.fonts.document_font import WIDEST_SPACE, DocumentFont, Entries
from spooler.fonts.glyph import Glyph, blank
from spooler.fonts.metrics import length, lengths
from spooler.fonts.pictorial import is_pictorial, pictorial_text
from spooler.fonts.truetype import Lookup, all_by_name
from spooler.pdf import objects

if TYPE_CHECKING:
    from spooler.fonts.substitute import Substitute
    from spooler.fonts.typeface import Typeface

_CHARSET_NAME = re.compile(r"/([^\s/]+)")
_CODES = frozenset(range(256))
_WHITE_CODES = (0, 9, 10, 13, 32)
_CODED = re.compile(r"[Cca](\d{2,3})|G([0-9A-F]{2})")


class SimpleFont(DocumentFont):
    """A font whose codes lead to glyphs through glyph names, or through the program's own encoding."""

    def __init__(self, font: Any, entries: Entries, context: FontContext) -> None:
        super().__init__(font, entries, entries, context)
        self._base = encodings.base_encoding(entries)
        self._truetype = objects.name(entries.get("Subtype")) == "TrueType"

    @cached_property
    def sound_codes(self) -> bytes | None:
        """A Type 1 subset holds just what the document shows, unless it lacks a glyph that is promised.

        The promise is the descriptor's /CharSet, or else /Widths and /Differences. TeX lists the whole
        font's widths, and searching its books for the codes in use would take a quarter more time.
        """
        entries = self._descriptor.entries
        typeface = (
            self._typeface if self._is_subset and objects.entry(entries, "FontFile") is not None else None
        )
        if not typeface or typeface.face.format != "Type 1" or self._is_damaged:
            return None
        names = set(_CHARSET_NAME.findall(objects.text(objects.entry(entries, "CharSet")) or ""))
        if not (names or self._has_promised_glyphs()):
            return None
        glyphs = self.glyphs(None)
        sound = {code: glyph.name for code, glyph in glyphs.items() if code not in self._lacking}
        if self._replaced or self.doubtful(self._empty):
            return None
        is_whole = all(map(typeface.face.of_name, names - {".notdef", *sound.values()}))
        space = b"" if 32 in self._differences else b" "
        return bytes(list(sound)) + space if is_whole else None

    def _has_promised_glyphs(self) -> bool:
        """Tell whether each code in /Widths and /Differences has its glyph, and stop at one that has not."""
        promised = (code for code in self._all_codes() if self._widths.get(code) or code in self._differences)
        return bool(self._widths) and not any(
            self.glyph(code) and code in self._lacking and self.doubtful([code]) for code in promised
        )

    @cached_property
    def _differences(self) -> dict[int, str]:
        return encodings.differences(self._entries)

    @cached_property
    def _widths(self) -> dict[int, float]:
        first = objects.integer(objects.entry(self._entries, "FirstChar"))
        return dict(enumerate(lengths(objects.entry(self._entries, "Widths")), first))

    @cached_property
    def _missing_width(self) -> float | None:
        """The width of the codes that /Widths leaves out, or None where the glyphs' own widths apply."""
        stated = length(objects.entry(self._descriptor.entries, "MissingWidth"))
        standard = self._descriptor.entries is None and self._descriptor.name.standard
        return stated if self._widths and not standard else None

    def _stated_advance(self, code: int) -> float | None:
        return self._widths.get(code, self._missing_width)

    def _all_codes(self) -> Iterable[int]:
        if not self._typeface or self._base or self._missing_width != 0:
            return range(256)
        return sorted(_CODES & {*self._widths, *self._differences, *self._typeface.face.builtin})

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
        face, name, width = typeface.face, self._names[code], self._widths.get(code, self._missing_width)
        if face.format == "TrueType":
            index = self._in_truetype(typeface, code)
        elif not name and self._builtin:
            index = self._builtin.get(code, 0)
        else:
            index = self._in_type1(typeface, code)
        if not 0 < index < face.count:
            if self._is_damaged and self._names[code]:
                return self._in_place_of_embedded(code)
            self._lacking.add(code)
            if not (typeface.notdef_has_ink and self._visible(code)):
                return blank(width or 0)
            index = 0
        elif not typeface.readable(index):
            return self._in_place_of_embedded(code)
        elif not name and face.format != "TrueType":
            name = face.name(index)
        if index and not typeface.has_ink(index):
            self._empty.add(code)
        return Glyph((face.width(index) if width is None else width, 0), name, typeface, index)

    def _in_place_of_embedded(self, code: int) -> Glyph:
        self._replaced.add(code)
        return self._substituted(code)

    def _stated_text(self, code: int) -> str | None:
        return self._to_unicode.text(bytes([code])) if self._to_unicode else None

    def _certain_text(self, code: int) -> str | None:
        if text := self._stated_text(code):
            # Some producers' /ToUnicode only repeats the codes, even that of the space.
            is_repeated = self._is_symbolic and text == chr(code)
            return None if is_repeated and self._widths.get(code, 1000) <= WIDEST_SPACE else text
        is_truetype = self._typeface and self._typeface.face.format == "TrueType"
        name = self.glyph(code).name if not is_truetype else None if self._is_symbolic else self._names[code]
        # Subsets that are numbered anew put the space under any name, but /Differences is meant as it is.
        return encodings.to_unicode(name or self._differences.get(code) or "")

    def _describe(self, code: int) -> tuple[str | None, str]:
        if self._typeface:
            name = self._names[code]
            text = self._text(code, name) or self._text(code, name or self._default_name(code))
        else:
            name, text, _ = self._meaning(code)
        name = None if name == ".notdef" else name
        # TeX's fonts and many subsets have letters where others have control characters.
        is_sound = (
            not self._is_damaged and code not in self._replaced and (self._typeface or not self._is_subset)
        )
        is_white = code in _WHITE_CODES if is_sound else code == 32
        is_letter = not is_white and self._is_symbolic and not self._base and self._widths.get(code)
        return text or ("" if code <= 32 and not (name or is_letter) else None), name or f"code {code}"

    def _in_type1(self, typeface: "Typeface", code: int) -> int:
        """Find the glyph that a code most likely means, or give 0."""
        face, name = typeface.face, self._names[code]
        if typeface.cff and typeface.cff.cid_keyed:
            return face.of_character(encodings.to_unicode(name or "")) or typeface.of_cid(code)
        if not name:
            is_looked_up = self._truetype or not face.builtin
            return face.builtin.get(code) or (
                self._lookup.glyph(code, None, self._stated_text) if is_looked_up else 0
            )
        if found := face.of_name(name) or face.of_character(text := encodings.to_unicode(name)):
            return found
        if code in self._differences:
            return face.of_name(encodings.resident_glyphs("").get(text or ""))
        return face.builtin.get(code, 0) if self._descriptor.has(Flag.SYMBOLIC) else 0

    @cached_property
    def _is_symbolic(self) -> bool:
        """Viewers take a font that has both flags for nonsymbolic."""
        return self._descriptor.has(Flag.SYMBOLIC) and not self._descriptor.has(Flag.NONSYMBOLIC)

    @cached_property
    def _lookup(self) -> Lookup:
        assert self._typeface
        return Lookup(self._typeface.face, self._is_symbolic, self._base, self._differences)

    def _in_truetype(self, typeface: "Typeface", code: int) -> int:
        """Choose the first glyph that the code may mean. If that is empty, its name may lead to another."""
        face, name = typeface.face, self._names[code]
        index = self._lookup.glyph(code, name, self._stated_text)
        if not face.cmaps and face.table(b"cmap") and index != face.of_name(name):
            self._guessed[code] = f"The font {self.name} is damaged, and may print wrongly."
        if index and name and not typeface.has_ink(index):
            text = self._certain_text(code)
            if text and not encodings.is_blank(text):
                return next(
                    (other for other in all_by_name(face, name) if other and typeface.has_ink(other)), index
                )
        return index

    def _text(self, code: int, name: str | None) -> str | None:
        text = encodings.to_unicode(name) if name else None
        text = text or encodings.ligated(self._stated_text(code) or "")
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
            if width is None and name in (None, ".notdef"):  # as wide as a space in the base 14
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
            self._guessed[code] = f"The font {self.name} is marked as symbolic, but prints as Latin letters."
        name = self._default_name(code)
        return name, self._text(code, name), True

    def _default_name(self, code: int) -> str | None:
        return encodings.encoding("WinAnsiEncoding" if self._truetype else "StandardEncoding")[code]
