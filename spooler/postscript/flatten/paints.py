"""Ask what a mark is painted with, and change it."""

from spooler.pdf.colors import Color
from spooler.postscript.marks import BLACK, Mark, Paint, Run, has_intricate_clip, uses_fill, uses_stroke
from spooler.postscript.resources import Drawing
from spooler.postscript.states import NO_TRANSFER
from spooler.postscript.type3 import Glyph, Type3Face


def paints_of(mark: Mark) -> list[Paint]:
    state = mark.state
    return [state.fill or BLACK] * uses_fill(mark) + [state.stroke or BLACK] * uses_stroke(mark)


def _type3_glyphs(mark: Mark) -> list[Glyph]:
    face = mark.state.text.face
    if not isinstance(mark.shape, Run) or not isinstance(face, Type3Face):
        return []
    return face.glyphs(mark.shape.shown)


def flat_color(mark: Mark) -> Color | None:
    """The one colour that it is painted in all over, if there is one."""
    paints = paints_of(mark)
    if len(paints) != 1 or paints[0].pattern or mark.state.style.get("TR", NO_TRANSFER) != NO_TRANSFER:
        return None
    if any(glyph.colored for glyph in _type3_glyphs(mark)):
        return None
    return paints[0].color or None


def obstacle_of(mark: Mark) -> str | None:
    """Why PostScript cannot draw it, even where its graphics state is opaque."""
    shape, state = mark.shape, mark.state
    if has_intricate_clip(state):
        return "an intricate clip"
    fill, stroke = state.fill or BLACK, state.stroke or BLACK
    plain = not (fill.pattern or fill.obstacle or stroke.pattern or stroke.obstacle)
    if plain and not isinstance(shape, Drawing) and not isinstance(state.text.face, Type3Face):
        return None
    glyphs, paints = _type3_glyphs(mark), paints_of(mark)
    reasons = [paint.obstacle for paint in paints]
    reasons += [glyph.drawing.obstacle for glyph in glyphs if glyph.drawing]
    if isinstance(shape, Drawing):
        reasons.append(shape.obstacle)
    # A shading is painted through a clip, and these have no outline to clip to.
    if (glyphs or isinstance(shape, Drawing)) and any(
        p.pattern and "shaded" in p.pattern.traits for p in paints
    ):
        reasons.append("a mask that is filled with a shading")
    return next(filter(None, reasons), None)


def recolored(mark: Mark, color: Color) -> Mark:
    return Mark(
        mark.shape, mark.state.painted("stroke" if uses_stroke(mark) else "fill", Paint(color)), mark.end
    )
