"""Remember what has been painted where."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from spooler.base.geometry import Box
from spooler.graphics.display_list import Mark
from spooler.graphics.extents import Extents
from spooler.graphics.paints import flat_color
from spooler.pdf.colors import Color
from spooler.pdf.faults import Untranslatable
from spooler.postscript.flatten.blending import PAPER


class Painted(NamedTuple):
    """Something that is on the page already, with the box around it."""

    mark: Mark | None  # None for what is rendered
    box: Box
    # What a form is made of, to be found out only if something is painted over it.
    parts: "Callable[[], Backdrop] | None" = None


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
        self._boxes = np.empty((0, 4))  # with the far edges negated, so that one comparison tests all four
        self._known = 0  # how many of the boxes are filled in
        self._looks: dict[int, tuple[Color | None, Box]] = {}
        self.add = self._painted.append

    def __len__(self) -> int:
        return len(self._painted)

    def beneath(self, box: Box, hidden: Sequence[range] = ()) -> tuple[Color, list[Beneath]]:
        """Find the colour that lies under all of the box, and what was painted there since, bottom first.

        Marks in `hidden` do not count. Raises Untranslatable if any of it is not of one flat colour.
        """
        found: list[Beneath] = []
        base = self._gather(box, hidden, found)
        return base or PAPER, found[::-1]

    def is_empty(self, box: Box) -> bool:
        """Tell whether nothing at all has been painted in the box, not even white."""
        painted = (self._painted[index] for index in self._overlapping(box, ()))
        return all(each.parts is not None and each.parts().is_empty(box) for each in painted)

    def is_bare(self, box: Box) -> bool:
        try:
            return self.beneath(box) == (PAPER, [])
        except Untranslatable:
            return False

    def _overlapping(self, box: Box, hidden: Sequence[range]) -> list[int]:
        if len(self) > len(self._boxes):
            self._boxes = np.asfortranarray(np.resize(self._boxes, (2 * len(self), 4)))
        if self._known < len(self):
            boxes = (painted.box for painted in self._painted[self._known :])
            self._boxes[self._known : len(self)] = [(a, b, -c, -d) for a, b, c, d in boxes]
            self._known = len(self)
        hits: Any = (self._boxes[: len(self)] < (box.right, box.top, -box.left, -box.bottom)).all(axis=1)
        for stretch in hidden:
            hits[stretch.start : stretch.stop] = False
        return list(hits.nonzero()[0].tolist())

    def _gather(self, box: Box, hidden: Sequence[range], found: list[Beneath]) -> Color | None:
        for index in reversed(self._overlapping(box, hidden)):
            mark, own, parts = self._painted[index]
            if parts is not None:
                if (base := parts()._gather(box, (), found)) is not None:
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
        return None
