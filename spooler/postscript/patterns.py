"""Translate tiling and shading patterns."""

from dataclasses import dataclass, field
from typing import Any

from spooler.base import syntax
from spooler.base.geometry import IDENTITY, Matrix
from spooler.pdf import objects
from spooler.pdf.faults import Untranslatable
from spooler.postscript.context import JobContext
from spooler.postscript.resources import Drawing, Resource, Trait, footprint

_LARGEST_STEP = 30_000  # points on the page; a cell that is never repeated often claims far more
_MOST_OVERLAPS = 2_000  # cells over one point; a printer would work on more for hours


@dataclass(eq=False)
class PatternResource(Resource):
    """A pattern as the procset Pattern takes it: a matrix, and a tile or a shading to paint."""

    matrix: Matrix = IDENTITY
    paint: bytes = b"{}"  # as the procset Pattern takes it
    _placed: dict[Matrix, "PatternResource"] = field(default_factory=dict, init=False)

    def definition(self) -> bytes:
        return b"[%s %s null null]" % (syntax.array(self.matrix), self.paint)

    def placed(self, base: Matrix, job: JobContext) -> "PatternResource":
        """Give the same pattern for a form whose content is written out in its caller's space."""
        if base == IDENTITY:
            return self
        if base not in self._placed:
            self._placed[base] = moved = PatternResource(job.key(), self.matrix @ base, self.paint)
            moved.needs, moved.procsets, moved.traits = self.needs, self.procsets, self.traits
            moved.inner_levels, moved.obstacle = self.inner_levels, self.obstacle
        return self._placed[base]


def _pattern(source: Any, paint: bytes, drawing: Drawing, job: JobContext) -> PatternResource:
    matrix = objects.matrix(objects.entry(source, "Matrix"))
    if abs(matrix.determinant) < 1e-18:
        raise Untranslatable("a pattern with a singular matrix")
    if footprint(drawing) > job.profile.memory / 3:
        raise Untranslatable("a pattern that is too large for the printer's memory")
    pattern = PatternResource(job.key(), matrix, paint)
    pattern.procsets.add("Pattern")
    pattern.need(drawing)
    return pattern


def unusable(obstacle: str, job: JobContext) -> PatternResource:
    """Make a pattern that paints nothing, to stand for one that must be rendered."""
    pattern = PatternResource(job.key())
    pattern.procsets.add("Pattern")
    pattern.obstacle = obstacle
    return pattern


def shading_pattern(source: Any, shading: Drawing, job: JobContext) -> PatternResource:
    pattern = _pattern(source, b"{%s}" % shading.key, shading, job)
    pattern.traits.add(Trait.SHADED)
    return pattern


def tiling_pattern(source: Any, cell: Drawing, job: JobContext) -> PatternResource:
    box = objects.box(objects.entry(source, "BBox"))
    if box is None or box.empty:
        raise Untranslatable("a pattern without a cell")
    stretch = objects.matrix(objects.entry(source, "Matrix")).stretch
    steps = [
        min(abs(objects.number(objects.entry(source, key))) or size, _LARGEST_STEP / (unit or 1))
        for key, size, unit in zip(("XStep", "YStep"), (box.width, box.height), stretch, strict=True)
    ]
    if max(1, box.width / steps[0]) * max(1, box.height / steps[1]) > _MOST_OVERLAPS:
        raise Untranslatable("a pattern whose cells overlap very many times")
    colored = objects.integer(objects.entry(source, "PaintType")) != 2
    tiling = objects.integer(objects.entry(source, "TilingType"))
    kind = b"/PaintType %d/TilingType %d" % (1 if colored else 2, tiling if tiling in (2, 3) else 1)
    grid = b"/BBox%s/XStep %s/YStep %s" % (syntax.array(box), *map(syntax.number, steps))
    paint = b"<</PatternType 1%s%s/PaintProc{{%s}Cell}>>" % (kind, grid, cell.key)
    return _pattern(source, paint, cell, job)
