"""Find out why PostScript cannot draw a mark as it is, even where its graphics state is opaque."""

from spooler.graphics.display_list import BLACK, Mark, Run
from spooler.graphics.paints import paints_of
from spooler.graphics.type3 import Type3Face
from spooler.graphics.xobjects import Graphic
from spooler.postscript import clips
from spooler.postscript.fonts.resources import Type3Font
from spooler.postscript.resources import Resource, Trait, needs_a_look
from spooler.postscript.translations import Translations


def obstacle_of(mark: Mark, translations: Translations) -> str | None:
    shape, state = mark.shape, mark.state
    if clips.is_intricate(state):
        return clips.INTRICATE
    fill, stroke, face = state.fill or BLACK, state.stroke or BLACK, state.text.face
    plain = not (fill.pattern or fill.fault or stroke.pattern or stroke.fault)
    if plain and not isinstance(shape, Graphic) and not isinstance(face, Type3Face):
        return None
    drawn: list[Resource] = []
    if isinstance(shape, Graphic):
        drawn.append(translations.drawing(shape, state.text))
    elif isinstance(shape, Run) and face and isinstance(font := translations.font(face), Type3Font):
        drawn += font.drawings(shape.shown)
    patterns = _patterns(mark, translations)
    reasons = [*(paint.fault for paint in paints_of(mark)), *(each.obstacle for each in patterns + drawn)]
    # A shading is painted through a clip, and these have no outline to clip to.
    if drawn and any(Trait.SHADED in pattern.traits for pattern in patterns):
        reasons.append("a mask that is filled with a shading")
    return next(filter(None, reasons), None)


def may_need_changes(call: Mark, translations: Translations) -> bool:
    """Tell whether a form that is drawn opaque may still hold something for the flattener to change."""
    assert isinstance(call.shape, Graphic)
    used = [translations.drawing(call.shape, call.state.text), *_patterns(call, translations)]
    if clips.is_intricate(call.state) or any(paint.fault for paint in paints_of(call)):
        return True
    return any(each.obstacle for each in used) or needs_a_look({t for each in used for t in each.traits})


def _patterns(mark: Mark, translations: Translations) -> list[Resource]:
    return [translations.pattern(paint.pattern) for paint in paints_of(mark) if paint.pattern]
