"""Shape text in a host font with HarfBuzz, and embed the glyphs that were used."""

import re
from typing import NamedTuple

import uharfbuzz as harfbuzz

from spooler.fonts.host import HostFont
from spooler.sources.writer import Writer, numbers

COLUMN = 600  # Courier's advance. Like all lengths here, it is in thousandths of the font's size.
_INSTANCE_BITS = 16  # fontconfig keeps a variable font's named instance above the face's index


class Glyph(NamedTuple):
    code: int
    advance: float
    x: float
    y: float


class ShapedFont:
    def __init__(self, host: HostFont, reference: bytes) -> None:
        self.reference = reference
        self._host, self._index = host, host.index % (1 << _INSTANCE_BITS)
        self._face = harfbuzz.Face(harfbuzz.Blob.from_file_path(str(host.path)), self._index)
        self._font = harfbuzz.Font(self._face)
        self._unit = 1000 / self._face.upem
        self._is_cff = "CFF " in self._face.table_tags
        self._cids = self._read_cids() if self._is_cff else None
        self._glyphs: set[int] = set()
        self.usable = self._is_cff or "glyf" in self._face.table_tags
        self.widths: dict[int, int] = {}  # by code

    def _read_cids(self) -> list[int] | None:
        """A CID-keyed font is addressed by CID, and any other by glyph number (ISO 32000, 9.7.4.2)."""
        from fontTools.ttLib import TTFont

        with TTFont(self._host.path, fontNumber=self._index, lazy=True) as font:
            top = font["CFF "].cff[0]
            return [0, *(int(name[3:]) for name in top.charset[1:])] if hasattr(top, "ROS") else None

    def shape(self, text: str, right_to_left: bool) -> list[Glyph]:
        """The glyphs from left to right."""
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
        self.widths[code] = on_grid(self._font.get_glyph_h_advance(glyph) * self._unit)
        return code

    def embed(self, writer: Writer) -> None:
        wanted = harfbuzz.SubsetInput()
        wanted.glyph_set.update(self._glyphs)
        flags = harfbuzz.SubsetFlags
        wanted.flags = flags.RETAIN_GIDS | flags.NO_LAYOUT_CLOSURE | flags.NOTDEF_OUTLINE
        subset = harfbuzz.subset(self._face, wanted)
        if self._is_cff:
            program = writer.deflated(subset.reference_table("CFF ").data, b"/Subtype/CIDFontType0C")
            kind, file = b"/CIDFontType0", b"/FontFile3 " + program
        else:
            kind, file = (
                b"/CIDFontType2/CIDToGIDMap/Identity",
                b"/FontFile2 " + writer.deflated(subset.blob.data),
            )
        name = re.sub(rb"[^\w-]", b"", self._host.name.encode()) or b"Host"
        extents = self._font.get_font_extents("ltr")
        top, bottom = (numbers(length * self._unit) for length in (extents.ascender, extents.descender))
        descriptor = writer.add(
            b"<</Type/FontDescriptor/FontName/%s/Flags 4/FontBBox[-1000 -1000 2000 2000]/ItalicAngle 0"
            b"/Ascent %s/Descent %s/CapHeight 700/StemV 80%s>>" % (name, top, bottom, file)
        )
        widths = b"".join(b"%d[%d]" % each for each in sorted(self.widths.items()))
        descendant = writer.add(
            b"<</Type/Font/Subtype%s/BaseFont/%s/FontDescriptor %s/W[%s]" % (kind, name, descriptor, widths)
            + b"/CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>>>"
        )
        entries = b"/BaseFont/%s/Encoding/Identity-H/DescendantFonts[%s]" % (name, descendant)
        writer.add(b"<</Type/Font/Subtype/Type0%s>>" % entries, self.reference)


def on_grid(advance: float) -> int:
    """Fixed-pitch fonts differ from Courier by a hair, which is not worth a correction at each letter."""
    return COLUMN if abs(advance - COLUMN) < 5 else round(advance)
