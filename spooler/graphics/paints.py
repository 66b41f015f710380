"""Ask what a mark is painted with, and change it."""

from spooler.graphics.display_list import BLACK, Mark, Paint, Run, uses_fill, uses_stroke
from spooler.graphics.type3 import Type3Face
from spooler.pdf.colors import Color


def paints_of(mark: Mark) -> list[Paint]:
    state = mark.state
    return [state.fill or BLACK] * uses_fill(mark) + [state.stroke or BLACK] * uses_stroke(mark)


def flat_color(mark: Mark) -> Color | None:
    """Give the one colour that the mark is painted in all over, if there is one."""
    paints, face = paints_of(mark), mark.state.text.face
    if len(paints) != 1 or paints[0].pattern or paints[0].fault or mark.state.style.transfer:
        return None
    if isinstance(face, Type3Face) and isinstance(mark.shape, Run):
        glyphs = map(face.glyph, set(mark.shape.shown))
        return None if any(glyph.colored for glyph in glyphs) else paints[0].color or None
    return paints[0].color or None


def recolored(mark: Mark, color: Color) -> Mark:
    state = mark.state.painted("stroke" if uses_stroke(mark) else "fill", Paint(color))
    return Mark(mark.shape, state, mark.end)
