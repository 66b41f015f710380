"""Group the boxes that must be rendered into few regions, and choose when each is put on the page."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from spooler.base.geometry import Box
from spooler.postscript.flatten.compositor import Step

_WASTE = 600  # square points that are as cheap to render as a region of its own
_MOST_REGIONS = 150
_MOST_MOMENTS = 12  # each is one more pass of the renderer over the page's contents


class Region(NamedTuple):
    """A box of the page that is rendered as one patch."""

    box: Box
    after: int  # the last step that the picture shows


def regions(steps: Sequence[Step]) -> list[Region]:
    found: list[Region] = []
    waste = _WASTE
    for index, step in enumerate(steps):
        if step.mark is None and not step.box.empty:
            _absorb(found, Region(step.box, index), waste)
            while len(found) > _MOST_REGIONS:
                waste, crowded, found = waste * 2, found, []
                for region in crowded:
                    _absorb(found, region, waste)
    return _at_few_moments(found, steps)


def _absorb(found: list[Region], new: Region, waste: float) -> None:
    """Add a region, merged with those near it. Overlaps do no harm: each is right for its moment."""
    while near := _near(found, new.box, waste):
        found.remove(near)
        new = Region(near.box | new.box, max(near.after, new.after))
    found.append(new)


def _near(found: list[Region], box: Box, waste: float) -> Region | None:
    """Find a region that can be joined with the box at the cost of no more than `waste`."""
    a, b, c, d = box
    allowed = (c - a) * (d - b) + waste
    for region in found:
        e, f, g, h = region.box
        joined = ((c if c > g else g) - (a if a < e else e)) * ((d if d > h else h) - (b if b < f else f))
        if joined <= (g - e) * (h - f) + allowed:
            return region
    return None


def _at_few_moments(found: list[Region], steps: Sequence[Step]) -> list[Region]:
    """Let regions share a rendering. Each can wait until something opaque is painted on it."""
    left, bottom, right, top = np.array([step.box for step in steps]).reshape(-1, 4).T
    painted = np.array([step.mark is not None for step in steps])

    def deadline(region: Region) -> int:
        box = region.box
        over = painted & (left < box.right) & (right > box.left) & (bottom < box.top) & (top > box.bottom)
        over[: region.after + 1] = False
        for index in over.nonzero()[0].tolist():
            if (parts := steps[index].parts) is None or not parts.near(box).is_empty(box):
                return int(index)
        return len(steps)

    groups: list[list[Region]] = []
    limit = -1
    for region in sorted(found, key=lambda region: region.after):
        if region.after >= limit:
            groups.append([])
            limit = len(steps)
        groups[-1].append(region)
        limit = min(limit, deadline(region))
    size = -(-len(groups) // _MOST_MOMENTS) or 1
    merged = ([r for group in groups[at : at + size] for r in group] for at in range(0, len(groups), size))
    return [Region(region.box, group[-1].after) for group in merged for region in group]
