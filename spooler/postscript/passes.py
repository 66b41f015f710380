"""Divide a page whose fonts and patterns do not fit the printer's memory together into passes.

Each pass loads only what its own marks need, and frees it again before the next one starts.
"""

from collections.abc import Iterable, Iterator

from spooler.postscript.faces import OutlineFace
from spooler.postscript.flatten.paints import paints_of
from spooler.postscript.marks import Mark, Run
from spooler.postscript.memory import Plan
from spooler.postscript.resources import Resource, closure
from spooler.postscript.type3 import Type3Face


def passes(marks: Iterable[Mark], plan: Plan) -> Iterator[list[Mark]]:
    """Group marks, which hold no forms, in their order. `plan` is the one in which the page did not fit."""
    room = plan.usable / 2  # the sizes of glyphs are averages, and the job may keep something too
    group: list[Mark] = []
    loaded: set[object] = set()
    size = 0.0
    for mark in marks:
        costs = dict(_costs(mark, plan))
        more = sum(cost for thing, cost in costs.items() if thing not in loaded)
        if more and size and size + more > room:
            yield group
            group, loaded, size, more = [], set(), 0, sum(costs.values())
        group.append(mark)
        loaded.update(costs)
        size += more
    yield group


def _costs(mark: Mark, plan: Plan) -> Iterator[tuple[object, float]]:
    """Each resource or glyph that the mark needs in memory, with its size."""
    needed: list[Resource] = [paint.pattern for paint in paints_of(mark) if paint.pattern]
    face = mark.state.text.face
    if isinstance(mark.shape, Run) and isinstance(face, OutlineFace) and face in plan.programs:
        whole = plan.programs[face].memory
        if face.wants_codes:
            each = whole / max(1, len(plan.codes.get(face, ())))
            yield from (((face, code), each) for code in face.codes_in(mark.shape.shown))
        else:
            yield face, whole
    elif isinstance(mark.shape, Run) and isinstance(face, Type3Face):
        needed += [face, *(glyph.drawing for glyph in face.glyphs(mark.shape.shown) if glyph.drawing)]
    yield from ((resource, resource.memory) for resource in closure(needed))
