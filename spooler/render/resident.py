"""Find outlines on this machine for the glyphs that a PostScript printer would take from its own fonts."""

import ctypes
from functools import lru_cache

import pypdfium2
from pypdfium2 import raw

from spooler.fonts import host
from spooler.fonts.choice import host_twin
from spooler.fonts.context import FontContext
from spooler.fonts.encodings import to_unicode
from spooler.fonts.glyph import Glyph
from spooler.fonts.names import parse_name, standard_face
from spooler.fonts.typeface import Typeface
from spooler.model.profile import BASE_14
from spooler.pdf.pdfium import alone

_PICTORIAL_TWINS = {"Symbol": "StandardSymbolsPS", "ZapfDingbats": "D050000L"}  # in the URW fonts


class ResidentFonts:
    """Replaces a printer's font by a host font of the same widths, or by PDFium's copy of the base 14."""

    def __init__(self, context: FontContext) -> None:
        self._context = context
        self._twins: dict[str, Typeface | None] = {}

    def outlined(self, glyph: Glyph) -> Glyph:
        """Give the same glyph from a typeface. It is blank if none has it."""
        if not (font := glyph.resident):
            return glyph
        if font not in self._twins:
            self._twins[font] = self._twin(font)
        for find in (self._twins.get, self._built_in):
            if typeface := find(font):
                face = typeface.face
                if number := face.of_name(glyph.name) or face.of_character(to_unicode(glyph.name or "")):
                    return glyph._replace(typeface=typeface, number=number, resident=None)
        return Glyph(glyph.advance)

    def _twin(self, font: str) -> Typeface | None:
        if found := host.named(_PICTORIAL_TWINS.get(font, font)):
            return self._context.host_typeface(found)
        twin = host_twin(parse_name(font), self._context)
        return twin.typeface if twin else None

    def _built_in(self, font: str) -> Typeface | None:
        name = parse_name(font)
        standard = font if font in BASE_14 else standard_face("Times", name.bold, name.italic)
        return self._context.typeface(_program(standard))


@lru_cache(maxsize=len(BASE_14))
@alone()
def _program(standard: str) -> bytes:
    with pypdfium2.PdfDocument.new() as document:
        font, size = raw.FPDFText_LoadStandardFont(document, standard.encode()), ctypes.c_size_t()
        raw.FPDFFont_GetFontData(font, None, 0, size)
        data = (ctypes.c_uint8 * size.value)()
        raw.FPDFFont_GetFontData(font, data, size.value, size)
        raw.FPDFFont_Close(font)
    return bytes(data)
