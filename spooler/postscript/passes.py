"""Divide a page whose fonts and patterns do not fit the printer's memory together into passes.

Each pass loads only what its own marks need, and frees it again before the next one starts.
"""

from collections.abc import Iterable, Iterator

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
    size = 0.0
    for mark in marks:
        costs = dict(_costs(mark, plan, translations))
        more = sum(cost for thing, cost in costs.items() if thing not in loaded)
        if more and size and size + more > room:
            yield group
            group, loaded, size, more = [], set(), 0, sum(costs.values())
        group.append(mark)
        loaded.update(costs)
        size += more
    yield group


def _costs(mark: Mark, plan: Plan, translations: Translations) -> Iterator[tuple[object, float]]:
    """Yield each resource or glyph that the mark needs in memory, with its size."""
    needed: list[Resource] = [translations.pattern(each.pattern) for each in paints_of(mark) if each.pattern]
    if isinstance(mark.shape, Run) and (face := mark.state.text.face):
        font = translations.font(face)
        if isinstance(font, Type3Font):
            needed += [font, *font.drawings(mark.shape.shown)]
        elif isinstance(font, OutlineFont) and font in plan.programs:
            whole = plan.programs[font].memory
            if font.wants_codes:
                each = whole / max(1, len(plan.codes.get(font, ())))
                yield from (((font, code), each) for code in face.codes_in(mark.shape.shown))
            else:
                yield font, whole
    yield from ((resource, resource.memory) for resource in closure(needed))
