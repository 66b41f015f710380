"""A font program that is open for use, whether it came from the document or from the host."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spooler.base.geometry import IDENTITY, Matrix
from spooler.fonts import repair, sfnt
from spooler.fonts.charstrings import CLOSEPATH, Hinted, Shape, Zones, traced
from spooler.fonts.face import Face, FontError
from spooler.fonts.glyf import GlyphTables, Instructions, TrueTypeGlyph

if TYPE_CHECKING:
    from spooler.fonts.cff import Cff

__all__ = ["FontError", "KnownGlyphs", "Typeface", "kept_open", "open_embedded"]

_PROBES = 40
_MOST_INSTRUCTIONS = 100
_LONGEST_MOVE = 12  # bytes of a path that only moves and closes


@dataclass(slots=True)
class _Facts:
    """What has been found out about a glyph."""

    readable: bool = False
    has_ink: bool = False
    shape: Shape | None = None  # under no matrix, in the units of `Typeface.units`
    checked: TrueTypeGlyph | None = None


class KnownGlyphs:
    """What a job has found out about glyphs, by their content, so that another subset need not repeat it."""

    def __init__(self) -> None:
        self._truetype: dict[Instructions, dict[Hashable, _Facts]] = {}
        self.type1: dict[bytes, Any] = {}
        self.type2: dict[bytes, Any] = {}

    def truetype(self, instructions: Instructions) -> dict[Hashable, _Facts]:
        """Give the glyphs of the programs that have these instructions."""
        if len(self._truetype) > _MOST_INSTRUCTIONS:
            self._truetype.clear()
        return self._truetype.setdefault(instructions, {})


class Typeface:
    """It gives a program's glyphs as Type 1 charstrings, with their hints where those can be kept."""

    def __init__(
        self, source: bytes | Path, index: int = 0, *, hints: bool = True, known: KnownGlyphs | None = None
    ) -> None:
        """Without `hints`, glyphs are only ever read by FreeType."""
        self._hints, self._known = hints, known or KnownGlyphs()
        self.face = Face(source, index)
        self.cff: Cff | None = None
        self.bare = isinstance(source, bytes) and not source.startswith(sfnt.SIGNATURES)
        if self.face.format == "CFF":
            from spooler.fonts import cff

            with suppress(FontError):
                data = source if self.bare and isinstance(source, bytes) else self.face.table(b"CFF ")
                self.cff = cff.Cff(data, self.face.units, self._known.type2)
                if self.bare and self.cff.cid_keyed:
                    self.face = cff.CidFace(data, self.cff.cids)
        self._facts: dict[int, _Facts] = {}
        self._shared: dict[Hashable, _Facts] | None = None
        if isinstance(source, bytes) and self.face.format == "TrueType":
            self._shared = self._known.truetype(self.tables.instructions)
        self._other_shapes: dict[tuple[int, int, tuple[float, ...]], Shape | None] = {}

    @cached_property
    def tables(self) -> GlyphTables:
        """The glyphs of a TrueType program."""
        return GlyphTables(self.face)

    @cached_property
    def hinted(self) -> Hinted | None:
        if not self._hints:
            return None
        if not 200 <= self.face.units <= 4096:
            return None  # an odd scale, which would leave no room for the outline of a damaged glyph
        if self.face.format == "Type 1":
            from spooler.fonts.type1 import Type1

            return Type1(self.face, self._known.type1)
        return self.cff

    @cached_property
    def units(self) -> int:
        """The units to the em in which its shapes are best asked for."""
        return self.face.units if self.hinted else 1000

    @cached_property
    def _by_cid(self) -> dict[int, int] | None:
        if not (self.cff and self.cff.cid_keyed):
            return None
        return {cid: glyph for glyph, cid in reversed(list(enumerate(self.cff.cids)))}

    @cached_property
    def notdef_has_ink(self) -> bool:
        """Whether the .notdef glyph has ink."""
        return self.readable(0) and self.has_ink(0)

    @cached_property
    def notdef_width(self) -> float:
        return self.face.width(0)

    @cached_property
    def notdef_is_framed(self) -> bool:
        """Whether glyph 0 has a point at each corner of its box, as the sign for a missing glyph has."""
        coordinates = self.face.outline(0, 1000).coordinates
        xs, ys = coordinates[::2], coordinates[1::2]
        return set(product((min(xs), max(xs)), (min(ys), max(ys)))) <= set(zip(xs, ys, strict=True))

    def readable(self, glyph: int) -> bool:
        return (self._facts.get(glyph) or self._learn(glyph)).readable

    def has_ink(self, glyph: int) -> bool:
        return (self._facts.get(glyph) or self._learn(glyph)).has_ink

    def _learn(self, glyph: int) -> _Facts:
        if not 0 <= glyph < self.face.count:
            facts = _Facts()
        elif self._shared is not None and (content := self.tables.content(glyph)):
            facts = self._shared.get(content) or self._shared.setdefault(content, self._loaded(glyph))
        else:
            facts = self._converted(glyph, self.hinted) if self.hinted else self._loaded(glyph)
        self._facts[glyph] = facts
        return facts

    def _loaded(self, glyph: int) -> _Facts:
        if self.face.has_ink(glyph):
            return _Facts(True, True)
        return _Facts(self.face.loads(glyph) and (self._shared is None or not self.tables.is_lost(glyph)))

    def _converted(self, glyph: int, hinted: Hinted) -> _Facts:
        try:
            shape: Shape | None = hinted.shape(glyph)
        except FontError:
            shape = self._traced(glyph, self.face.units, IDENTITY)
        if shape:  # which often spares loading the glyph to see its ink
            if len(last := shape.parts[-1]) > _LONGEST_MOVE and last.endswith(CLOSEPATH):
                return _Facts(True, True, shape)
            if self.face.format == "Type 1" and not any(shape.parts):
                return _Facts(True, False, shape)
        return _Facts(bool(shape), self.face.has_ink(glyph), shape)

    def of_cid(self, cid: int) -> int:
        """Find a CID's glyph. Unless the program is CID-keyed, it is the index (ISO 32000-2, 9.7.4.2)."""
        return cid if self._by_cid is None else self._by_cid.get(cid, 0)

    def shape(self, glyph: int, units: int, matrix: Matrix) -> Shape | None:
        """Give a glyph's commands, with hints unless it is transformed, or None if it is beyond repair."""
        if units == self.units and (matrix is IDENTITY or matrix[:4] == IDENTITY[:4]):
            facts = self._facts.get(glyph) or self._learn(glyph)
            facts.shape = facts.shape or self._traced(glyph, units, IDENTITY)
            return facts.shape
        key = glyph, units, matrix[:4]
        if key not in self._other_shapes:
            self._other_shapes[key] = self._traced(glyph, units, matrix)
        return self._other_shapes[key]

    def forget_fitting(self) -> None:
        """Drop the shapes that were fitted to a document."""
        self._other_shapes.clear()

    def truetype_glyph(self, glyph: int) -> TrueTypeGlyph:
        """Give a TrueType glyph that is fit for a printer. Any doubt about it raises FontError."""
        facts = self._facts.get(glyph) or self._learn(glyph)
        facts.checked = facts.checked or self.tables.glyph(glyph, checked=True)
        return facts.checked

    def _traced(self, glyph: int, units: int, matrix: Matrix) -> Shape | None:
        try:
            return traced(self.face.outline(glyph, units, matrix))
        except FontError:
            return None

    def zones(self, glyphs: Sequence[int]) -> Zones:
        return self.hinted.zones(glyphs) if self.hinted else {}


def kept_open(path: Path, index: int) -> Typeface:
    """Open a host's font, or give the typeface of an earlier job if the file has not changed since."""
    status = path.stat()
    typeface = _kept(path, index, (status.st_ino, status.st_size, status.st_mtime_ns))
    typeface.forget_fitting()
    return typeface


@lru_cache(maxsize=16)
def _kept(path: Path, index: int, version: tuple[int, ...]) -> Typeface:
    return Typeface(path, index)


def open_embedded(data: bytes, *, hints: bool = True, known: KnownGlyphs | None = None) -> Typeface:
    """Open a document's font program. Raises FontError if no repair leaves a glyph that can be read."""
    for reading in repair.readings(data):
        with suppress(FontError):
            typeface = Typeface(reading, hints=hints, known=known)
            count = typeface.face.count
            if any(map(typeface.readable, range(min(1, count - 1), count, count // _PROBES + 1))):
                return typeface
    raise FontError("the embedded font is damaged")
