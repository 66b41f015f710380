"""Remember what has been painted where."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from spooler.geometry import Box
from spooler.pdf.colors import Color
from spooler.postscript.flatten.blending import PAPER
from spooler.postscript.marks import Mark


@dataclass(eq=False)
class Painted:
    mark: Mark
    box: Box
    color: Color | None  # None unless it is one flat colour
    covers: Box  # a part that it leaves nothing else showing in
    # What a form is made of, to be found out only if something is painted over it.
    parts: "Callable[[], Backdrop] | None" = None


class Backdrop:
    def __init__(self) -> None:
        self._painted: list[Painted] = []
        self._boxes = np.empty((4, 64))

    def __len__(self) -> int:
        return len(self._painted)

    def add(self, painted: Painted) -> None:
        if len(self) == self._boxes.shape[1]:
            self._boxes = np.hstack([self._boxes, self._boxes])
        self._boxes[:, len(self)] = painted.box
        self._painted.append(painted)

    def beneath(self, box: Box, hidden: Sequence[range] = ()) -> tuple[Color, list[Painted]]:
        """The colour that lies under all of the box, and what was painted there since, bottom first.

        Marks in `hidden` do not count. The list ends early, downwards, at a mark that is not flat.
        """
        found: list[Painted] = []
        base = self._gather(box, hidden, found)
        return base or PAPER, found[::-1]

    def _gather(self, box: Box, hidden: Sequence[range], found: list[Painted]) -> Color | None:
        left, bottom, right, top = self._boxes[:, : len(self)]
        hits = (left < box.right) & (right > box.left) & (bottom < box.top) & (top > box.bottom)
        for stretch in hidden:
            hits[stretch.start : stretch.stop] = False
        for index in np.flatnonzero(hits)[::-1]:
            painted = self._painted[int(index)]
            if painted.parts is not None:
                if (base := painted.parts()._gather(box, (), found)) is not None:
                    return base
            elif painted.color is not None and painted.covers.covers(box):
                return painted.color
            else:
                found.append(painted)
                if painted.color is None:
                    return PAPER
        return None
