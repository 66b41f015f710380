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

    def candidates(
        self, code: int, name: str | None, stated_text: Callable[[int], str | None]
    ) -> Iterator[int]:
        """List the glyphs that a code may mean, the most likely first. A 0 is a look-up that failed.

        `stated_text` looks a code up in /ToUnicode.
        """
        face = self.face
        if not name and (self.base or self.differences or not self.symbolic):
            name = encodings.encoding("StandardEncoding")[code]
        if name and self._is_by_name:
            yield from by_name(face, name)
            stated = code in self.differences
            if face.unicode_cmap and stated:
                yield face.of_character(stated_text(code))
            if face.unicode_cmap and encodings.to_unicode(name) and (stated or not self.symbolic):
                # The code's own glyph in the other cmaps would be another letter.
                yield from _in_symbol_cmap(face, code)
                if not stated:
                    yield face.mapped(face.unicode_cmap, 0xF000 + code)
                    yield face.mapped(face.unicode_cmap, code) if self.base == "WinAnsiEncoding" else 0
                    yield face.of_character(stated_text(code))
                return
        yield from _in_symbol_cmap(face, code)
        yield face.mapped(_MAC, code)
        if name:
            yield from by_name(face, name)
        for cmap in face.cmaps:
            yield face.mapped(cmap, code) or face.mapped(cmap, 0xF000 + code)
        yield face.of_character(stated_text(code)) if face.cmaps else code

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


def _in_symbol_cmap(face: "Face", code: int) -> Iterator[int]:
    if _SYMBOL in face.cmaps:
        yield from (face.mapped(_SYMBOL, page + code) for page in (0, 0xF000, 0xF100, 0xF200))


def by_name(face: "Face", name: str) -> Iterator[int]:
    """Look a glyph name up in the Unicode cmap, the Mac OS Roman cmap and the `post` table."""
    yield face.of_character(text := encodings.to_unicode(name))
    if name in (roman := encodings.encoding("MacRomanEncoding")):
        yield face.mapped(_MAC, roman.index(name))
    elif text and len(code := text.replace("\u2126", "\u03a9").encode("mac_roman", "ignore")) == 1:
        yield face.mapped(_MAC, code[0])  # Mac OS Roman has some more than MacRomanEncoding
    yield face.of_name(name)
    if numbered := _NUMBERED.fullmatch(name):
        yield int(numbered[1])
