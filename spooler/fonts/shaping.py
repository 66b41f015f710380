"""Shape text in a host font with HarfBuzz, and make a PDF font of the glyphs that were used."""

import re
from collections.abc import Callable
from typing import NamedTuple

import pikepdf
import uharfbuzz as harfbuzz

from spooler.fonts.host import HostFont
from spooler.pdf.writer import Writer, numbers

_INSTANCE_BITS = 16  # fontconfig keeps a variable font's named instance above the face's index


class Glyph(NamedTuple):
    """A shaped glyph. Its advance and its offset from the pen are in thousandths of the font's size."""

    code: int  # two bytes in a string of the PDF font
    advance: float
    x: float
    y: float


class ShapedFont:
    """A TrueType or CFF font of the host. Shape all the text first, and then embed the font once.

    `rounded` turns a glyph's own advance into the width that the PDF font declares for it.
    """

    def __init__(self, host: HostFont, rounded: Callable[[float], int] = round) -> None:
        self._host, self._index = host, host.index % (1 << _INSTANCE_BITS)
        self._rounded = rounded
        self._face = harfbuzz.Face(harfbuzz.Blob.from_file_path(str(host.path)), self._index)
        self._font = harfbuzz.Font(self._face)
        self._unit = 1000 / self._face.upem
        self._is_cff = "CFF " in self._face.table_tags
        self._cids = self._read_cids() if self._is_cff else None
        self._glyphs: set[int] = set()
        self.usable = self._is_cff or "glyf" in self._face.table_tags  # whether PDF can hold its outlines
        self.widths: dict[int, int] = {}  # of the glyphs shaped so far, by code

    def _read_cids(self) -> list[int] | None:
        """A CID-keyed font is addressed by CID, and any other by glyph number (ISO 32000, 9.7.4.2)."""
        from fontTools.ttLib import TTFont  # slow to load, and only CFF fonts need it

        with TTFont(self._host.path, fontNumber=self._index, lazy=True) as font:
            top = font["CFF "].cff[0]
            return [0, *(int(name[3:]) for name in top.charset[1:])] if hasattr(top, "ROS") else None

    def shape(self, text: str, right_to_left: bool) -> list[Glyph]:
        """Return the glyphs from left to right, for text of one script and direction in reading order."""
        buffer = harfbuzz.Buffer()
        buffer.add_str(text)
        buffer.direction = "rtl" if right_to_left else "ltr"
        buffer.flags = harfbuzz.BufferFlags.REMOVE_DEFAULT_IGNORABLES
        buffer.guess_segment_properties()
        harfbuzz.shape(self._font, buffer)
        glyphs = []
        for info, place in zip(buffer.glyph_infos, buffer.glyph_positions or (), strict=True):
            lengths = (length * self._unit for length in (place.x_advance, place.x_offset, place.y_offset))
            glyphs.append(Glyph(self._code(info.codepoint), *lengths))
        return glyphs

    def _code(self, glyph: int) -> int:
        code = self._cids[glyph] if self._cids else glyph
        self._glyphs.add(glyph)
        self.widths[code] = self._rounded(self._font.get_glyph_h_advance(glyph) * self._unit)
        return code

    def embed(self, writer: Writer, reference: bytes) -> None:
        """Write the font into a new PDF, as the object for which `reference` was reserved."""
        key, entries, program = self._program()
        file = b"%s %s" % (key, writer.deflated(program, entries))
        writer.add(self._dictionary(file, writer.add), reference=reference)

    def as_object(self, pdf: pikepdf.Pdf) -> pikepdf.Object:
        """Return the font as a new object of an open document."""
        key, entries, program = self._program()
        font = pikepdf.Object.parse(self._dictionary(b"", lambda text: text))
        file = pdf.make_stream(program, pikepdf.Object.parse(b"<<%s>>" % entries))
        font.DescendantFonts[0].FontDescriptor[key.decode()] = file
        return pdf.make_indirect(font)

    def _program(self) -> tuple[bytes, bytes, bytes]:
        """Return the subset's key in the font descriptor, the entries of its stream, and its data."""
        wanted = harfbuzz.SubsetInput()
        wanted.glyph_set.update(self._glyphs)
        flags = harfbuzz.SubsetFlags
        wanted.flags = flags.RETAIN_GIDS | flags.NO_LAYOUT_CLOSURE | flags.NOTDEF_OUTLINE
        subset = harfbuzz.subset(self._face, wanted)
        if self._is_cff:
            return b"/FontFile3", b"/Subtype/CIDFontType0C", subset.reference_table("CFF ").data
        return b"/FontFile2", b"", subset.blob.data

    def _dictionary(self, file: bytes, add: Callable[[bytes], bytes]) -> bytes:
        """Return the text of the Type 0 font. `add` turns each inner dictionary into what stands for it."""
        kind = b"/CIDFontType0" if self._is_cff else b"/CIDFontType2/CIDToGIDMap/Identity"
        name = re.sub(rb"[^\w-]", b"", self._host.name.encode()) or b"Host"
        extents = self._font.get_font_extents("ltr")
        top, bottom = (numbers(length * self._unit) for length in (extents.ascender, extents.descender))
        descriptor = add(
            b"<</Type/FontDescriptor/FontName/%s/Flags 4/FontBBox[-1000 -1000 2000 2000]/ItalicAngle 0"
            b"/Ascent %s/Descent %s/CapHeight 700/StemV 80%s>>" % (name, top, bottom, file)
        )
        widths = b"".join(b"%d[%d]" % each for each in sorted(self.widths.items()))
        descendant = add(
            b"<</Type/Font/Subtype%s/BaseFont/%s/FontDescriptor %s/W[%s]" % (kind, name, descriptor, widths)
            + b"/CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>>>"
        )
        entries = b"/BaseFont/%s/Encoding/Identity-H/DescendantFonts[%s]" % (name, descendant)
        return b"<</Type/Font/Subtype/Type0%s>>" % entries
