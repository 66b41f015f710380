"""Build the fonts that PDFium is given in the place of a document's own.

Each holds just the glyphs that `spooler.fonts` chose for the codes in use, already fitted to their widths.
So PDFium has no substitute to pick and no encoding to read, and draws what a PostScript printer would.
"""

import struct
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import pikepdf

from spooler.fonts.charstrings import ENDCHAR, NUMBER, SBW, traced
from spooler.fonts.cipher import EEXEC_KEY, encrypt
from spooler.fonts.context import FontContext
from spooler.fonts.face import FontError
from spooler.fonts.font import Font
from spooler.fonts.glyph import Glyph
from spooler.pdf import objects
from spooler.pdf.content import Origin
from spooler.render.cmaps import cmap_for
from spooler.render.resident import ResidentFonts

_UNITS = 2000  # to the em
_MOST_TRACED = 4000  # glyphs that are remembered, each of which holds its typeface open
_BLANK = NUMBER[0] * 4 + SBW + ENDCHAR
_HEAD = (
    b"%%!PS-AdobeFont-1.0: Spooler\n/FontName /Spooler def /FontType 1 def /PaintType 0 def\n"
    b"/FontMatrix [%f 0 0 %f 0 0] def /FontBBox {-2000 -2000 4000 4000} def /Encoding StandardEncoding def\n"
    b"/Private 2 dict dup begin /lenIV -1 def\n"
) % (1 / _UNITS, 1 / _UNITS)


class EmbeddedFont(NamedTuple):
    """One font, ready to be written into an excerpt. Glyph number n of the program is named `gn`."""

    source: Any  # the dictionary that it replaces
    pdf: pikepdf.Pdf  # and the document that holds it
    program: bytes
    glyphs: Mapping[int, tuple[int, float]]  # the number and the advance for each code, or CID
    is_simple: bool
    vertical: bool
    encoding: Any  # the text of a CMap, or the document's own where it must be kept, or None for Identity


class EmbeddedFonts:
    """Builds the fonts of one job's excerpts, and traces each glyph once."""

    def __init__(self, context: FontContext) -> None:
        self.resident = ResidentFonts(context)
        self._charstrings: dict[Glyph, bytes] = {}

    def of(self, usage: Mapping[tuple[Font, Origin], set[int]]) -> list[EmbeddedFont]:
        """Build a font for each font in `usage`, with the glyphs of the codes that are used."""
        if len(self._charstrings) > _MOST_TRACED:
            self._charstrings.clear()
        return [
            self._font(font, origin, codes)
            for (font, origin), codes in usage.items()
            if font.source is not None
        ]

    def _font(self, font: Font, origin: Origin, codes: set[int]) -> EmbeddedFont:
        is_simple = font.code_bytes == 1 and not font.vertical
        needs_cmap = not is_simple and bool(font.recode or font.code_bytes == 1)
        glyphs = {font.cid(code) if needs_cmap else code: font.glyph(code) for code in sorted(codes)}
        numbered = {
            key: (at, glyph.advance[font.vertical]) for at, (key, glyph) in enumerate(glyphs.items(), 1)
        }
        encoding = _encoding(font, origin, codes) if needs_cmap else None
        program = _type1([self._charstring(glyph) for glyph in glyphs.values()])
        return EmbeddedFont(font.source, origin.pdf, program, numbered, is_simple, font.vertical, encoding)

    def _charstring(self, glyph: Glyph) -> bytes:
        if glyph not in self._charstrings:
            self._charstrings[glyph] = _BLANK
            _, _, typeface, number, _, matrix, stroke = self.resident.outlined(glyph)
            if typeface:
                scale = _UNITS / 1000
                with suppress(FontError):
                    shape = traced(typeface.face.outline(number, _UNITS, matrix, stroke * scale))
                    start = NUMBER[round(matrix.e * scale)] + NUMBER[round(matrix.f * scale)] + NUMBER[0] * 2
                    self._charstrings[glyph] = start + SBW + b"".join(shape.parts) + ENDCHAR
        return self._charstrings[glyph]


def _encoding(font: Font, origin: Origin, codes: set[int]) -> Any:
    """Write a CMap for these codes, or at least for the valid ones. Failing that, keep the document's."""
    cids = {own: font.cid(code) for code in sorted(codes) if (own := font.own_code(code))}
    for mapped in (cids, {code: cid for code, cid in cids.items() if cid}):
        if cmap := cmap_for(mapped, vertical=font.vertical):
            return cmap
    origin.report.warn(f"The font {font.name} has four-byte characters, which may be rendered as gaps.")
    return objects.entry(font.source, "Encoding")


def _type1(charstrings: list[bytes]) -> bytes:
    """Write a PFB file. FreeType takes glyphs from its clear segment too, which spares encrypting them."""
    entries = [b"/.notdef %d RD %s ND\n" % (len(_BLANK), _BLANK)]
    entries += [b"/g%d %d RD %s ND\n" % (at, len(code), code) for at, code in enumerate(charstrings, 1)]
    clear = b"%s/CharStrings %d dict dup begin\n%send\n" % (_HEAD, len(entries), b"".join(entries))
    segments = (1, clear), (2, encrypt(b"    mark currentfile closefile\n", EEXEC_KEY))
    return b"".join(struct.pack("<BBI", 128, kind, len(data)) + data for kind, data in segments) + b"\x80\3"
