"""Find the glyph for a one-byte code in a TrueType program (ISO 32000-2, 9.6.5.4).

Producers ignore which cmap the standard says to use, so the others are tried after it, as viewers do.
"""

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from spooler.fonts import encodings

if TYPE_CHECKING:
    from spooler.fonts.face import Face

_SYMBOL, _MAC = (3, 0), (1, 0)
_NUMBERED = re.compile(r"(?:g|glyph|gid|index|cid)(\d{1,5})", re.IGNORECASE)


class Lookup:
    """What a font dictionary says about the way from its codes to a TrueType program's glyphs."""

    def __init__(self, face: "Face", symbolic: bool, base: str | None, differences: dict[int, str]) -> None:
        """`base` is the base encoding that the dictionary names."""
        self.face, self.symbolic, self.base, self.differences = face, symbolic, base, differences
        self._is_by_name = self._prefers_names()

    def glyph(self, code: int, name: str | None, stated_text: Callable[[int], str | None]) -> int:
        """Find the glyph that a code most likely means, or give 0. `stated_text` looks in /ToUnicode."""
        face = self.face
        if not name and (self.base or self.differences or not self.symbolic):
            name = encodings.encoding("StandardEncoding")[code]
        if name and self._is_by_name:
            stated = code in self.differences
            if found := by_name(face, name) or (
                face.of_character(stated_text(code)) if face.unicode_cmap and stated else 0
            ):
                return found
            if face.unicode_cmap and encodings.to_unicode(name) and (stated or not self.symbolic):
                # The code's own glyph in the other cmaps would be another letter.
                return _in_symbol_cmap(face, code) or (
                    0 if stated else self._in_unicode_cmap(code, stated_text)
                )
        return (
            _in_symbol_cmap(face, code)
            or face.mapped(_MAC, code)
            or (name and by_name(face, name))
            or next(
                filter(None, (face.mapped(cmap, at + code) for cmap in face.cmaps for at in (0, 0xF000))), 0
            )
            or (face.of_character(stated_text(code)) if face.cmaps else code)
        )

    def _in_unicode_cmap(self, code: int, stated_text: Callable[[int], str | None]) -> int:
        face = self.face
        return (
            face.mapped(face.unicode_cmap, 0xF000 + code)
            or (face.mapped(face.unicode_cmap, code) if self.base == "WinAnsiEncoding" else 0)
            or face.of_character(stated_text(code))
        )

    def _prefers_names(self) -> bool:
        """Tell whether a code's glyph name counts for more than the code itself."""
        cmaps = self.face.cmaps
        if _SYMBOL not in cmaps and _MAC not in cmaps:
            return True
        if not self.symbolic:
            return bool(self.base or self.differences)
        if self.base == "MacRomanEncoding" and _MAC in cmaps:
            return True
        return bool(self.base and self.face.unicode_cmap and not self.differences)


def _in_symbol_cmap(face: "Face", code: int) -> int:
    for page in (0, 0xF000, 0xF100, 0xF200) if _SYMBOL in face.cmaps else ():
        if found := face.mapped(_SYMBOL, page + code):
            return found
    return 0


def by_name(face: "Face", name: str) -> int:
    """Find a name's most likely glyph, or give 0."""
    return face.of_character(encodings.to_unicode(name)) or next(filter(None, all_by_name(face, name)), 0)


def all_by_name(face: "Face", name: str) -> Iterator[int]:
    """Look a glyph name up in the Unicode cmap, the Mac OS Roman cmap and the `post` table."""
    yield face.of_character(text := encodings.to_unicode(name))
    if name in (roman := encodings.encoding("MacRomanEncoding")):
        yield face.mapped(_MAC, roman.index(name))
    elif text and len(code := text.replace("\u2126", "\u03a9").encode("mac_roman", "ignore")) == 1:
        yield face.mapped(_MAC, code[0])  # Mac OS Roman has some more than MacRomanEncoding
    yield face.of_name(name)
    if numbered := _NUMBERED.fullmatch(name):
        yield int(numbered[1])
