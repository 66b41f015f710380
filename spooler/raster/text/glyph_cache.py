"""Make a stamp for each glyph at each size."""

from typing import NamedTuple

import numpy as np

from spooler.base.geometry import Matrix
from spooler.fonts.face import FontError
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
    left: int  # in pixels from the glyph's origin
    top: int
    width: int
    height: int


class GlyphCache:
    """The glyphs that a job has met, known by their numbers in `stamps` and `metrics`."""

    def __init__(self, resident: ResidentFonts) -> None:
        self._resident = resident
        self.stamps: list[Stamp] = []
        self.metrics: list[Metrics] = []
        self._sizes: dict[tuple[OutlineFace, tuple[float, ...]], dict[int, int | None]] = {}
        self._pixels = 0

    def is_full(self) -> bool:
        return self._pixels > _MOST_PIXELS

    def numbers(self, face: OutlineFace, em: tuple[float, ...], shown: bytes) -> list[int] | None:
        """Give each glyph's number, or None if any is left to PDFium. `em` maps size 1 to pixels."""
        known, codes = self._sizes.setdefault((face, em), {}), face.codes_in(shown)
        for code in set(codes).difference(known):
            known[code] = self._draw(face, code, Matrix(*em))
        found = list(map(known.__getitem__, codes))
        return None if None in found else found  # type: ignore[return-value]

    def _draw(self, face: OutlineFace, code: int, em: Matrix) -> int | None:
        glyph = self._resident.outlined(face.font.glyph(code))
        if self.is_full() or max(map(abs, em)) > _LARGEST_EM or glyph.stroke or any(glyph.matrix[4:]):
            return None
        em = glyph.matrix @ em
        try:
            found = glyph.typeface.face.coverage(glyph.number, em) if glyph.typeface else (0, 0, 0, b"")
        except FontError:
            return None
        (left, top, width, coverage), stamp = found, _NO_INK
        if coverage:
            stamp = Stamp(
                np.frombuffer(coverage, np.uint8).reshape(-1, width) > 127
            )  # as PDFium's sharp text
        self._pixels += len(coverage) + 100
        advance = face.advance(code.to_bytes(face.code_bytes))
        self.stamps.append(stamp)
        self.metrics.append(
            Metrics(advance, face.word_space and code == 32, left, top, *stamp.mask.shape[::-1])
        )
        return len(self.stamps) - 1
