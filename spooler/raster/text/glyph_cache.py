"""Make a stamp for each glyph at each size."""

from typing import NamedTuple

import numpy as np

from spooler.base.geometry import Matrix
from spooler.fonts.face import FontError
from spooler.fonts.glyph import Glyph
from spooler.graphics.faces import OutlineFace
from spooler.raster.text.stamps import Stamp
from spooler.render.resident import ResidentFonts

_LARGEST_EM = 300  # pixels; larger glyphs are few, and PDFium draws them as fast
_MOST_PIXELS = 4_000_000  # of the stamps that are kept
_NO_INK = Stamp(np.zeros((0, 0), bool))


class Metrics(NamedTuple):
    """A glyph's advance, and the place and size of its stamp."""

    advance: float  # at size 1
    spaced: bool  # whether word spacing applies
    is_drawn: bool = False  # whether it has a stamp, or else is left to PDFium
    left: int = 0  # in pixels from the glyph's origin
    top: int = 0
    width: int = 0
    height: int = 0


_Coverage = tuple[int, int, int, bytes]  # the left and top edges, the width, and the lines
Size = tuple[OutlineFace, tuple[float, ...] | None]  # and the matrix from size 1 to pixels, if it is stamped


class GlyphCache:
    """The glyphs that a job has met."""

    def __init__(self, resident: ResidentFonts) -> None:
        self._resident = resident
        self._sizes: dict[Size, dict[int, tuple[Metrics, Stamp]]] = {}
        self._pixels = 0

    def is_full(self) -> bool:
        return self._pixels > _MOST_PIXELS

    def glyphs(self, size: Size, codes: list[int]) -> list[tuple[Metrics, Stamp]]:
        """Measure and draw the glyphs of these codes."""
        known = self._sizes.setdefault(size, {})
        if new := [code for code in codes if code not in known]:
            # FreeType is slow to change sizes, so all are chosen before any is drawn.
            face, em = size
            chosen = [self._resident.outlined(face.font.glyph(code)) if em else None for code in new]
            for code, glyph in zip(new, chosen, strict=True):
                known[code] = self._glyph(
                    face, code, self._coverage(glyph, Matrix(*em)) if em and glyph else None
                )
        return [known[code] for code in codes]

    def _glyph(self, face: OutlineFace, code: int, found: _Coverage | None) -> tuple[Metrics, Stamp]:
        advance, spaced = face.advance(code.to_bytes(face.code_bytes)), face.word_space and code == 32
        if found is None:
            return Metrics(advance, spaced), _NO_INK
        (left, top, width, coverage), stamp = found, _NO_INK
        if coverage:
            # Half a pixel's area is the limit in PDFium's sharp text too.
            stamp = Stamp(np.frombuffer(coverage, np.uint8).reshape(-1, width) > 127)
        self._pixels += len(coverage) + 100
        return Metrics(advance, spaced, True, left, top, *stamp.mask.shape[::-1]), stamp

    def _coverage(self, glyph: Glyph, em: Matrix) -> _Coverage | None:
        if self.is_full() or max(map(abs, em)) > _LARGEST_EM or glyph.stroke or any(glyph.matrix[4:]):
            return None
        try:
            return (
                glyph.typeface.face.coverage(glyph.number, glyph.matrix @ em)
                if glyph.typeface
                else (0, 0, 0, b"")
            )
        except FontError:
            return None
