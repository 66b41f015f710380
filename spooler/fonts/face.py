"""Read a font program of any kind through FreeType."""

import ctypes
import ctypes.util
import os
import weakref
from array import array
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import freetype
from freetype import raw

from spooler.base.geometry import IDENTITY, Box, Matrix

_NO_HINTING, _NO_BITMAP, _PEDANTIC, _NO_AUTOHINT = 2, 8, 128, 1 << 15
_SCALABLE, _TRICKY = 1, 1 << 13
_UNICODE_CMAPS = ((3, 10), (3, 1), (0, 4), (0, 3), (0, 2), (0, 1), (0, 0))
_ADOBE_PLATFORM = 7
_FINE, _FARTHEST = 1000, 1000  # pixels: to the em before a glyph is scaled, and from its origin after
_LONGEST_VALUE = 65_536  # holds any charstring that PostScript does


def _open_library() -> ctypes.CDLL:
    """Open FreeType itself, since freetype-py wraps too few of its functions, and at twice the cost.

    The copy that freetype-py has loaded is preferred, then one inside that package, then the system's.
    """
    path = (
        getattr(raw, "filename", None)
        or next(Path(freetype.__file__).parent.glob("libfreetype*"), None)
        or ctypes.util.find_library("freetype")
    )
    library = ctypes.CDLL(str(path or "libfreetype.so.6"))
    library.FT_Get_Font_Format.restype = ctypes.c_char_p
    return library


_library = _open_library()


class FontError(Exception):
    """A font program, or a part of one, is not well formed."""


class Outline(NamedTuple):
    """Contours as FreeType gives them, in 64ths of a unit, with the filled side on the left."""

    coordinates: "array[int]"  # x and y in turn
    tags: bytes  # by its two low bits a point is a conic control (0), on the curve (1) or a cubic control (2)
    ends: "array[int]"  # the last point of each contour


class Face:
    """A font program opened by FreeType. Each has its own instance of the library, for threads' sake."""

    def __init__(self, source: bytes | Path, index: int = 0) -> None:
        self.source, self.index = source, index  # FreeType reads from these very bytes
        engine, self.handle = ctypes.c_void_p(), freetype.FT_Face()
        _library.FT_Init_FreeType(ctypes.byref(engine))
        weakref.finalize(self, _library.FT_Done_FreeType, engine)
        rest = ctypes.c_long(index), ctypes.byref(self.handle)
        if isinstance(source, Path):
            error = _library.FT_New_Face(engine, os.fsencode(source), *rest)
        else:
            error = _library.FT_New_Memory_Face(engine, source, ctypes.c_long(len(source)), *rest)
        if error:
            raise FontError(f"FreeType's error {error}")
        self._record = self.handle.contents
        self.units: int = self._record.units_per_EM
        self.count: int = self._record.num_glyphs
        if not (self._record.face_flags & _SCALABLE and self.units and self.count):
            raise FontError("no outlines")
        self.format: str = _library.FT_Get_Font_Format(self.handle).decode()
        self.tricky = bool(self._record.face_flags & _TRICKY)  # only instructions put its strokes in place
        self._slot = self._record.glyph.contents
        self._size = 0
        self._cmap: tuple[int, int] | None = None  # the one that FreeType has been told to use
        self._use_buffer(1024)

    def _use_buffer(self, size: int) -> None:
        self._buffer, self._room = ctypes.create_string_buffer(size), ctypes.c_long(size)

    @property
    def bbox(self) -> Box:
        box = self._record.bbox
        return Box(*(edge / self.units for edge in (box.xMin, box.yMin, box.xMax, box.yMax)))

    @cached_property
    def cmaps(self) -> dict[tuple[int, int], Any]:
        """The cmaps by platform and encoding, but for one that FreeType makes from TrueType glyph names."""
        found = [self._record.charmaps[at] for at in range(self._record.num_charmaps)]
        return {
            (cmap.contents.platform_id, cmap.contents.encoding_id): cmap
            for cmap in reversed(found)
            if self.format != "TrueType" or ctypes.c_int(_library.FT_Get_CMap_Format(cmap)).value >= 0
        }

    def mapped(self, cmap: tuple[int, int] | None, code: int) -> int:
        """Look up a code in a cmap. The result is a glyph's index, or 0."""
        if cmap is None or (cmap != self._cmap and not self._select(cmap)):
            return 0
        glyph: int = _library.FT_Get_Char_Index(self.handle, ctypes.c_ulong(code))
        return glyph

    def _select(self, cmap: tuple[int, int]) -> bool:
        if cmap in self.cmaps and not _library.FT_Set_Charmap(self.handle, self.cmaps[cmap]):
            self._cmap = cmap
        return self._cmap == cmap

    @cached_property
    def unicode_cmap(self) -> tuple[int, int] | None:
        return next((cmap for cmap in _UNICODE_CMAPS if cmap in self.cmaps), None)

    @cached_property
    def builtin(self) -> dict[int, int]:
        """The glyph for each code in the encoding that a Type 1 or CFF program has of itself."""
        cmap = next((cmap for cmap in self.cmaps if cmap[0] == _ADOBE_PLATFORM), None)
        if cmap is None or not self._select(cmap):
            return {}
        found, glyph = {}, ctypes.c_uint()
        code = _library.FT_Get_First_Char(self.handle, into := ctypes.byref(glyph))
        while glyph.value and code < 256:
            found[code] = glyph.value
            code = _library.FT_Get_Next_Char(self.handle, ctypes.c_ulong(code), into)
        return found

    def of_character(self, text: str | None) -> int:
        return self.mapped(self.unicode_cmap, ord(text)) if text and len(text) == 1 else 0

    def of_name(self, name: str | None) -> int:
        return int(_library.FT_Get_Name_Index(self.handle, name.encode("latin-1"))) if name else 0

    def name(self, glyph: int) -> str | None:
        failed = _library.FT_Get_Glyph_Name(self.handle, glyph, self._buffer, 256)
        return None if failed else self._buffer.value.decode("latin-1")

    def _number(self, glyph: int) -> int:
        """Give the number by which FreeType loads the glyph of this index."""
        return glyph

    def _load(self, glyph: int, size: int, flags: int) -> bool:
        if size != self._size:
            self._size = size
            _library.FT_Set_Pixel_Sizes(self.handle, size, size)
        return not _library.FT_Load_Glyph(self.handle, self._number(glyph), flags | _NO_BITMAP | _NO_AUTOHINT)

    def loads(self, glyph: int) -> bool:
        return self._load(glyph, 1000, _NO_HINTING)

    def has_ink(self, glyph: int) -> bool:
        return self.loads(glyph) and self._slot.outline.n_points > 2

    def hinting_shift(self, glyph: int) -> float:
        """Measure how far a TrueType glyph's instructions move its points at a large size, in ems."""
        plain = self.outline(glyph, _FINE).coordinates
        hinted = self.outline(glyph, _FINE, hinted=True).coordinates
        return max((abs(a - b) for a, b in zip(plain, hinted, strict=False)), default=0) / 64 / _FINE

    def width(self, glyph: int) -> float:
        """Give the glyph's own advance, in thousandths of the em."""
        return round(self._slot.advance.x / 64, 1) if self.loads(glyph) else 0

    def obeys_instructions(self, glyph: int) -> bool:
        """Tell whether a TrueType glyph loads and its instructions run without the slightest fault."""
        return self._load(glyph, 100, _PEDANTIC)

    def outline(
        self, glyph: int, units: int, matrix: Matrix = IDENTITY, bolder: float = 0, *, hinted: bool = False
    ) -> Outline:
        """Load a glyph at `units` to the em, under the matrix's linear part and `bolder` units wider."""
        if not self._load(glyph, units, 0 if hinted or self.tricky else _NO_HINTING):
            raise FontError(f"glyph {glyph} cannot be read")
        outline = self._slot.outline
        if not outline.n_points:
            return Outline(array("l"), b"", array("h"))
        if self.format == "TrueType":
            _library.FT_Outline_Reverse(ctypes.byref(outline))
        if strength := round(bolder * 64):
            _library.FT_Outline_Embolden(ctypes.byref(outline), ctypes.c_long(strength))
            _library.FT_Outline_Translate(ctypes.byref(outline), *[ctypes.c_long(-strength // 2)] * 2)
        if matrix[:4] != IDENTITY[:4]:
            fixed = (round(value * 65536) for value in (matrix.a, matrix.c, matrix.b, matrix.d))
            _library.FT_Outline_Transform(ctypes.byref(outline), (ctypes.c_long * 4)(*fixed))
        return Outline(
            array("l", ctypes.string_at(outline.points, outline.n_points * 2 * ctypes.sizeof(ctypes.c_long))),
            ctypes.string_at(outline.tags, outline.n_points),
            array("h", ctypes.string_at(outline.contours, outline.n_contours * 2)),
        )

    def coverage(self, glyph: int, em: Matrix) -> tuple[int, int, int, bytes]:
        """Render a glyph in grey, unhinted. `em` maps it to pixels whose lines count downwards.

        The result is the left and top edges from the origin, the width, and the lines.
        """
        if self.tricky or not self._load(glyph, _FINE, _NO_HINTING):
            raise FontError(f"glyph {glyph} cannot be read")
        outline, box = ctypes.byref(self._slot.outline), (ctypes.c_long * 4)()
        fixed = (round(value * 65536 / _FINE) for value in (em.a, em.c, -em.b, -em.d))
        _library.FT_Outline_Transform(outline, (ctypes.c_long * 4)(*fixed))
        _library.FT_Outline_Get_CBox(outline, box)
        if max(map(abs, box)) > 64 * _FARTHEST or _library.FT_Render_Glyph(self._record.glyph, 0):
            raise FontError(f"glyph {glyph} cannot be drawn")
        bitmap = self._slot.bitmap
        lines = (
            ctypes.string_at(bitmap.buffer, bitmap.rows * bitmap.pitch)
            if bitmap.rows * bitmap.pitch > 0
            else b""
        )
        return self._slot.bitmap_left, -self._slot.bitmap_top, bitmap.pitch, lines

    def table(self, tag: bytes) -> bytes:
        """Read a table of a TrueType or OpenType font. One that is missing is empty."""
        length, where = ctypes.c_ulong(), (self.handle, ctypes.c_ulong(int.from_bytes(tag)), ctypes.c_long())
        if _library.FT_Load_Sfnt_Table(*where, None, ctypes.byref(length)) or not length.value:
            return b""
        table = bytearray(length.value)  # ctypes would make a new class for an array of each length
        into = ctypes.byref(ctypes.c_char.from_buffer(table))
        return b"" if _library.FT_Load_Sfnt_Table(*where, into, ctypes.byref(length)) else bytes(table)

    def type1_value(self, key: int, index: int = 0) -> bytes:
        """Read the bytes of an entry in a Type 1 font's dictionaries, by FreeType's PS_Dict_Keys."""
        size = _library.FT_Get_PS_Font_Value(self.handle, key, index, self._buffer, self._room)
        if len(self._buffer) < size <= _LONGEST_VALUE:
            self._use_buffer(_LONGEST_VALUE)
            return self.type1_value(key, index)
        value: bytes = self._buffer[:size] if 0 < size <= _LONGEST_VALUE else b""  # type: ignore[assignment]
        return value
