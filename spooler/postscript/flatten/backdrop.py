"""Remember what has been painted where."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from spooler.base.geometry import Box
from spooler.graphics.display_list import Mark, Stretch
from spooler.graphics.extents import Extents
from spooler.graphics.paints import flat_color
from spooler.graphics.placement import marks_inside
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.survey import Survey
from spooler.graphics.xobjects import Form
from spooler.pdf.colors import Color
from spooler.pdf.content import Content
from spooler.pdf.faults import Untranslatable
from spooler.pdf.operator_table import FILLS
from spooler.postscript.flatten.blending import PAPER

MOST_REPEATS = 4_000  # marks painted again on one page, beyond which a picture is the smaller
_OBJECTS_PER_LOOK = 30  # which cost as much to interpret as it does to pick any out of a stretch


class Painted(NamedTuple):
    """Something that is on the page already, with the box around it."""

    mark: Mark | None  # None for what is rendered
    box: Box
    parts: "FormParts | StretchParts | None" = None


class Beneath(NamedTuple):
    """A mark of one flat colour that lies under a translucent one."""

    mark: Mark
    box: Box
    color: Color


class Backdrop:
    """The backdrop lists what has been painted, and tells what lies under a box.

    Most marks are never painted over by anything translucent, so they are examined only on demand.
    """

    def __init__(self, extents: Extents) -> None:
        self._extents = extents
        self._painted: list[Painted] = []
        self._boxes = np.empty((4, 0))  # a row for each edge
        self._known = 0  # how many of the boxes are filled in
        self._looks: dict[int, tuple[Color | None, Box]] = {}
        self._has_stretches = False

    def add(self, painted: Painted) -> None:
        self._painted.append(painted)
        self._has_stretches |= isinstance(painted.parts, StretchParts)

    def __len__(self) -> int:
        return len(self._painted)

    def beneath(self, box: Box, hidden: Sequence[range], most: int) -> tuple[Color, list[Beneath]]:
        """Find the colour that lies under all of the box, and what was painted there since, bottom first.

        Marks in `hidden` do not count. Raises Untranslatable if any of it is not of one flat colour, or
        if there are more than `most` marks.
        """
        found: list[Beneath] = []
        base = self._gather(box, hidden, found, most)
        return base or PAPER, found[::-1]

    def is_empty(self, box: Box) -> bool:
        """Tell whether nothing at all has been painted in the box, not even white."""
        painted = (self._painted[index] for index in self._overlapping(box, ()))
        return all(each.parts is not None and each.parts.near(box).is_empty(box) for each in painted)

    def is_bare(self, box: Box) -> bool:
        try:
            return self.beneath(box, (), 0) == (PAPER, [])
        except Untranslatable:
            return False

    def _overlapping(self, box: Box, hidden: Sequence[range]) -> list[int]:
        count = len(self._painted)
        if count > self._boxes.shape[1]:
            self._boxes = np.hstack([self._boxes, np.empty((4, count))])
        if self._known < count:
            edges = chain.from_iterable([painted.box for painted in self._painted[self._known :]])
            self._boxes[:, self._known : count] = np.fromiter(edges, float).reshape(-1, 4).T
            self._known = count
        left, bottom, right, top = self._boxes[:, :count]
        hits: Any = (left < box.right) & (bottom < box.top) & (right > box.left) & (top > box.bottom)
        for each in hidden:
            hits[each.start : each.stop] = False
        return list(hits.nonzero()[0].tolist())

    def _least_beneath(self, box: Box, indices: Sequence[int]) -> int:
        """Count the objects of stretches in the box, down to the first thing that may cover all of it."""
        count = 0
        for _, own, parts in (self._painted[index] for index in reversed(indices)):
            more, may_cover = parts.count(box) if isinstance(parts, StretchParts) else (0, own.covers(box))
            count += more
            if may_cover:
                break
        return count

    def _gather(self, box: Box, hidden: Sequence[range], found: list[Beneath], most: int) -> Color | None:
        indices = self._overlapping(box, hidden)
        if self._has_stretches and self._least_beneath(box, indices) > MOST_REPEATS:
            raise Untranslatable
        for index in reversed(indices):
            mark, own, parts = self._painted[index]
            if parts is not None:
                if (base := parts.near(box)._gather(box, (), found, most)) is not None:
                    return base
                continue
            if mark is not None and index not in self._looks:
                self._looks[index] = flat_color(mark), self._extents.covered_by(mark)
            color, covers = self._looks.get(index, (None, own))
            if mark is None or color is None:
                raise Untranslatable
            if covers.covers(box):
                return color
            found.append(Beneath(mark, own, color))
            if len(found) > most:
                raise Untranslatable
        return None


class FormParts:
    """What an opaque form is made of, which is found out only if something is painted over it."""

    def __init__(self, call: Mark, content: Content, extents: Extents, resources: ResourceCache) -> None:
        self._call, self._content, self._extents, self._resources = call, content, extents, resources

    def near(self, box: Box) -> Backdrop:
        return self._all

    @cached_property
    def _all(self) -> Backdrop:
        marks = marks_inside(self._call, self._content, self._resources, reset=False, stretches=True)
        return _listed(marks, self._extents, self._resources)


class StretchParts:
    """What an opaque stretch is made of. Only the objects that something is painted over are interpreted."""

    def __init__(self, survey: Survey, extents: Extents, resources: ResourceCache) -> None:
        self.survey, self._extents, self._resources = survey, extents, resources
        self._spent = 0  # in objects
        self._known, self._backdrop = np.zeros(len(survey), bool), Backdrop(extents)

    def count(self, box: Box) -> tuple[int, bool]:
        """Count the paths and calls in the box, above any that may cover it, and tell whether one may."""
        survey = self.survey
        if self._spent >= len(survey):
            return 0, True
        covers = np.flatnonzero(survey.around(box) & survey.are(FILLS + b" Do"))
        inside = survey.overlapping(box) & ~survey.are(b"BT")
        return int(inside[covers.max(initial=0) :].sum()), bool(len(covers))

    def near(self, box: Box) -> Backdrop:
        """List at least the objects in the box. When that has cost as much as listing all, all are listed."""
        survey = self.survey
        if self._spent < len(survey) and ((chosen := survey.overlapping(box)) > self._known).any():
            self._spent += _OBJECTS_PER_LOOK + int(chosen.sum())
            self._known = chosen | (self._spent >= len(survey))
            self._backdrop = _listed(survey.marks(self._known), self._extents, self._resources)
        return self._backdrop


def _listed(marks: Iterable[Mark], extents: Extents, resources: ResourceCache) -> Backdrop:
    backdrop = Backdrop(extents)
    for mark in marks:
        parts: FormParts | StretchParts | None = None
        if isinstance(shape := mark.shape, Form):
            parts = FormParts(mark, resources.content(shape), extents, resources)
        elif isinstance(shape, Stretch):
            parts = StretchParts(Survey(mark, extents, resources), extents, resources)
        if not (box := extents.of(mark)).empty:
            backdrop.add(Painted(mark, box, parts))
    return backdrop
