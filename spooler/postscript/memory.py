"""Decide what the printer keeps for the whole job, and what each page brings along."""

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass, field

from spooler.fonts.font import FontProgram
from spooler.postscript.faces import OutlineFace
from spooler.postscript.resources import Drawing, Resource, closure

_JOB_SHARE = 0.6  # of the printer's memory; the rest is for the page in hand
_PAGE_SHARE = 0.2  # for drawings that one page repeats


@dataclass
class Demand:
    """What one page takes."""

    held: dict[Resource, None] = field(default_factory=dict)  # must be in memory
    drawn: dict[Drawing, int] = field(default_factory=dict)  # can be streamed; with how often it is drawn
    codes: dict[Resource, set[int]] = field(default_factory=dict)


def demand_of(page: Drawing) -> Demand:
    demand = Demand()
    order = _callers_first(page)
    demand.drawn[page] = 1
    for drawing in order:
        for part in drawing.called():
            demand.drawn[part] = demand.drawn.get(part, 0) + demand.drawn[drawing]
    demand.held = dict.fromkeys(closure([need for drawing in order for need in drawing.needs]))
    for user in (*order, *demand.held):
        for face, codes in user.codes.items():
            demand.codes.setdefault(face, set()).update(codes)
    return demand


def _callers_first(root: Drawing) -> list[Drawing]:
    return list(reversed(_visited(root, {})))


def _visited(drawing: Drawing, finished: dict[Drawing, None]) -> dict[Drawing, None]:
    for part in drawing.called():
        if part not in finished:
            _visited(part, finished)
    finished[drawing] = None
    return finished


class Plan:
    """`pages` gives how often each page is printed."""

    def __init__(self, pages: Mapping[Drawing, int], memory: int) -> None:
        self._memory = memory
        self.kept: dict[Resource, None] = {}
        self.programs: dict[OutlineFace, FontProgram] = {}  # of the fonts that are kept, or used only once
        self.demands = {page: demand_of(page) for page in pages}
        self.procsets: set[str] = set()
        self.resident: set[str] = set()
        uses: dict[Resource, int] = defaultdict(int)
        codes: dict[Resource, set[int]] = {}
        for page, times in pages.items():
            demand = self.demands[page]
            for resource in demand.held | demand.drawn:
                uses[resource] += times
            for face, shown in demand.codes.items():
                codes.setdefault(face, set()).update(shown)
        room = memory * _JOB_SHARE
        # Keeping a resource saves its size on each further use, so the most used saves most for its room.
        for resource in sorted(uses, key=lambda r: (isinstance(r, Drawing), -uses[r], r in pages)):
            self.procsets |= resource.procsets
            if isinstance(resource, OutlineFace):
                room -= self._place_font(resource, codes.get(resource, set()), uses[resource], room)
            elif uses[resource] > 1 and resource not in self.kept:
                room -= _take(resource, self.kept, room)

    def _place_font(self, face: OutlineFace, codes: set[int], uses: int, room: float) -> int:
        program = face.program(codes)
        self.procsets.update(program.procsets)
        self.resident.update(program.resident)
        keep = uses > 1 and program.memory <= room
        if keep:
            self.kept[face] = None
        if keep or uses == 1 or not face.wants_codes:
            self.programs[face] = program
        return program.memory * keep

    def for_page(self, demand: Demand) -> dict[Resource, None]:
        """All that is in memory while this page is drawn, besides what the job keeps."""
        held = {resource: None for resource in demand.held if resource not in self.kept}
        room = self._memory * _PAGE_SHARE
        for drawing, times in sorted(demand.drawn.items(), key=lambda item: -item[1]):
            if times > 1 and drawing not in self.kept and drawing not in held:
                room -= _take(drawing, held, room, self.kept)
        return held


def _take(resource: Resource, into: dict[Resource, None], room: float, have: Container[Resource] = ()) -> int:
    """Keep a resource, with the drawings that it would otherwise stream, if they fit. Gives their size."""
    group = _callers_first(resource) if isinstance(resource, Drawing) else [resource]
    new = [part for part in group if part not in into and part not in have]
    size = sum(part.memory for part in new)
    if size > room:
        return 0
    into.update(dict.fromkeys(new))
    return size
