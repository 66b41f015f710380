"""Divide a page whose fonts and patterns do not fit the printer's memory together into passes.

Each pass loads only what its own marks need, and frees it again before the next one starts.
"""

from collections.abc import Iterable, Iterator, Mapping

from spooler.graphics.display_list import Mark, Run
from spooler.graphics.paints import paints_of
from spooler.postscript.fonts.resources import OutlineFont, Type3Font
from spooler.postscript.memory import Plan
from spooler.postscript.resources import Resource, closure
from spooler.postscript.translations import Translations


def passes(marks: Iterable[Mark], plan: Plan, translations: Translations) -> Iterator[list[Mark]]:
    """Group marks, which hold no forms, in their order. `plan` is the one in which the page did not fit."""
    room = plan.usable / 2  # the sizes of glyphs are averages, and the job may keep something too
    group: list[Mark] = []
    loaded: set[object] = set()
    size, marks = 0.0, list(marks)
    fonts = _font_sizes(marks, translations)
    for mark in marks:
        costs = dict(_costs(mark, fonts, translations))
        more = sum(cost for thing, cost in costs.items() if thing not in loaded)
        if more and size and size + more > room:
            yield group
            group, loaded, size, more = [], set(), 0, sum(costs.values())
        group.append(mark)
        loaded.update(costs)
        size += more
    yield group


def _font_sizes(marks: list[Mark], translations: Translations) -> dict[Resource, float]:
    """Give the memory that each font takes for one glyph, or in all if it is sent whole."""
    shown: dict[OutlineFont, set[int]] = {}
    for mark in marks:
        face = mark.state.text.face
        if isinstance(mark.shape, Run) and face and isinstance(font := translations.font(face), OutlineFont):
            shown.setdefault(font, set()).update(face.codes_in(mark.shape.shown))
    return {
        font: font.subset(codes).program().memory / (max(1, len(codes)) if font.wants_codes else 1)
        for font, codes in shown.items()
    }


def _costs(
    mark: Mark, fonts: Mapping[Resource, float], translations: Translations
) -> Iterator[tuple[object, float]]:
    """Yield each resource or glyph that the mark needs in memory, with its size."""
    needed: list[Resource] = [translations.pattern(each.pattern) for each in paints_of(mark) if each.pattern]
    if isinstance(mark.shape, Run) and (face := mark.state.text.face):
        font = translations.font(face)
        if isinstance(font, Type3Font):
            needed += [font, *font.drawings(mark.shape.shown)]
        elif font.wants_codes:
            yield from (((font, code), fonts[font]) for code in face.codes_in(mark.shape.shown))
        else:
            yield font, fonts[font]
    yield from ((resource, resource.memory) for resource in closure(needed))
