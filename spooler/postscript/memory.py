"""Decide what the printer keeps for the whole job, and what each page brings along."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple

from spooler.postscript.fonts.programs import FontProgram
from spooler.postscript.fonts.resources import OutlineFont
from spooler.postscript.fonts.sharing import glyph_sets
from spooler.postscript.fonts.subsets import Subset
from spooler.postscript.resources import Drawing, Resource, closure
from spooler.postscript.spool import Blob

_JOB_SHARE = 0.6  # of the printer's memory; the rest is for the page in hand
_PAGE_SHARE = 0.2  # for drawings that one page repeats
_OVERHEAD = 150_000  # bytes for the procsets and the buffers of filters


class Demand(NamedTuple):
    """The resources and glyphs that one page uses."""

    held: dict[Resource, None]  # must be in memory
    drawn: dict[Drawing, int]  # can be streamed; with how often it is drawn
    codes: dict[Resource, set[int]]


def demand_of(page: Drawing) -> Demand:
    order = _callers_first(page)
    held = dict.fromkeys(closure([need for drawing in order for need in drawing.needs]))
    demand = Demand(held, {page: 1}, {})
    for drawing in order:
        for part in drawing.called():
            demand.drawn[part] = demand.drawn.get(part, 0) + demand.drawn[drawing]
    demand.codes.update(_united(user.codes for user in (*order, *demand.held)))
    return demand


def _united(shown: Iterable[Mapping[Resource, set[int]]]) -> dict[Resource, set[int]]:
    """Unite the codes of each font. Where a font has only one set, that set is given and not a copy."""
    sets = defaultdict(list)
    for each in shown:
        for font, codes in each.items():
            sets[font].append(codes)
    return {font: each[0].union(*each[1:]) if each[1:] else each[0] for font, each in sets.items()}


def _callers_first(root: Drawing) -> list[Drawing]:
    return list(reversed(_visited(root, {})))


def _visited(drawing: Drawing, finished: dict[Drawing, None]) -> dict[Drawing, None]:
    for part in drawing.called():
        if part not in finished:
            _visited(part, finished)
    finished[drawing] = None
    return finished


class Plan:
    """A plan divides the printer's memory between the job and its pages.

    `pages` gives how often each page is printed. Those in `overfull` do not fit, whatever is kept.
    """

    def __init__(self, pages: Mapping[Drawing, int], memory: int) -> None:
        self._memory = memory
        self.usable = max(memory / 2, memory * 0.9 - _OVERHEAD)
        self.kept: dict[Resource, None] = {}
        self.demands = {page: demand_of(page) for page in pages}
        self.codes = _united(demand.codes for demand in self.demands.values())
        self.procsets: set[str] = set()
        self.resident: set[str] = set()
        self.overfull: list[Drawing] = []

        uses: dict[Resource, int] = defaultdict(int)
        for page, times in pages.items():
            demand = self.demands[page]
            for resource in demand.held | demand.drawn:
                uses[resource] += times
        self.procsets.update(*(resource.procsets for resource in uses))
        fonts = [font for font in uses if isinstance(font, OutlineFont)]
        self._subsets = {font: font.subset(self.codes.get(font, ())) for font in fonts}
        self._programs: dict[OutlineFont, tuple[FontProgram, Blob]] = {}  # with the glyphs of all pages
        self._sets = glyph_sets(self._subsets)
        for font in fonts:
            self.procsets.add("Font")
            if font in self._sets:
                uses[self._sets[font]] += uses[font]  # so a set is defined before its fonts
            else:
                self.resident.update(self._whole(font)[0].resident)

        # Keeping a resource saves its size on each further use, so the most used saves most for its room.
        shared = [resource for resource, times in uses.items() if times > 1]
        shared.sort(key=lambda r: (isinstance(r, Drawing), -uses[r], r in pages))
        room = min(memory * _JOB_SHARE, self.usable)
        self._free = self.usable - self._keep(shared, room)
        needs = {page: self._need(page) for page in pages if self._most_beside_kept(page) > self._free}
        self.overfull = [page for page, need in needs.items() if need > self.usable]
        if needs:
            self._free = self.usable - self._keep(shared, min(room, self.usable - max(needs.values())))

    def _keep(self, shared: list[Resource], room: float) -> int:
        """Choose what the job keeps, and give its size."""
        self.kept, size = {}, 0
        for resource in shared:
            if not isinstance(resource, OutlineFont):
                size += _take(resource, self.kept, room - size)
            elif size + self._memory_of(resource) <= room:
                self.kept[resource] = None
                size += self._memory_of(resource)
        return size

    def _whole(self, font: OutlineFont) -> tuple[FontProgram, Blob]:
        """Write a font that has its own glyphs, once. Its code waits in the spool."""
        if font not in self._programs:
            program = (subset := self._subsets[font]).program()
            self._programs[font] = program._replace(code=b""), subset.job.spool.put(program.code)
        return self._programs[font]

    def _memory_of(self, resource: Resource) -> int:
        """Give the most that a resource takes beside what is kept, without subsetting a font for a page."""
        if not isinstance(resource, OutlineFont):
            return resource.memory
        if self._sets.get(resource) in self.kept:
            return self._sets[resource].memory_of(self._subsets[resource])
        return self._whole(resource)[0].memory

    def _most_beside_kept(self, page: Drawing) -> int:
        """Give an upper bound for the bytes that the page must load."""
        return sum(self._memory_of(each) for each in self.demands[page].held if each not in self.kept)

    def _need(self, page: Drawing) -> int:
        """Count the bytes that the page must have in memory if the job keeps nothing."""
        demand = self.demands[page]
        return sum(
            self._alone(each, demand.codes).memory if isinstance(each, OutlineFont) else each.memory
            for each in demand.held
        )

    def program(self, font: OutlineFont, codes: Mapping[Resource, set[int]]) -> FontProgram:
        """Write the font with the glyphs that `codes` lists for it."""
        if self._sets.get(font) in self.kept:
            return self._sets[font].program(self._narrowed(font, codes))
        return self._alone(font, codes)

    def _alone(self, font: OutlineFont, codes: Mapping[Resource, set[int]]) -> FontProgram:
        if (subset := self._narrowed(font, codes)) is not self._subsets[font]:
            return subset.program()
        program, code = self._whole(font)
        return program._replace(code=code.read())

    def _narrowed(self, font: OutlineFont, codes: Mapping[Resource, set[int]]) -> Subset:
        subset = self._subsets[font]
        return subset.narrowed(codes.get(font, ())) if font.wants_codes else subset

    def for_page(self, page: Drawing) -> dict[Resource, None]:
        """List what is in memory while this page is drawn, besides what the job keeps."""
        demand = self.demands[page]
        held = {resource: None for resource in demand.held if resource not in self.kept}
        room = min(self._memory * _PAGE_SHARE, self._free - self._most_beside_kept(page))
        for drawing, times in sorted(demand.drawn.items(), key=lambda item: -item[1]):
            if times > 1 and drawing not in self.kept and drawing not in held:
                room -= _take(drawing, held, room, self.kept)
        return held


def _take(resource: Resource, into: dict[Resource, None], room: float, have: Container[Resource] = ()) -> int:
    """Keep a resource, with the drawings that it would otherwise stream, if they fit. Return their size."""
    group = _callers_first(resource) if isinstance(resource, Drawing) else [resource]
    new = [part for part in group if part not in into and part not in have]
    size = sum(part.memory for part in new)
    if size > room:
        return 0
    into.update(dict.fromkeys(new))
    return size
