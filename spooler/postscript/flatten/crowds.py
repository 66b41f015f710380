"""Judge from a count that translucent objects will end as a patch, and find the boxes to render."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import or_

import numpy as np

from spooler.base.geometry import Box
from spooler.graphics.display_list import Mark, Stretch
from spooler.graphics.extents import Extents
from spooler.graphics.survey import Survey
from spooler.pdf.operator_table import Array
from spooler.postscript.translations import Translations

_FEWEST = 1_000  # objects; blending fewer soon shows by itself whether it gets too intricate
MOST_BLENDED = 10_000  # objects, beyond which a picture is much the faster even if they lie apart
_MOST_TEXTS = 5_000  # text objects, which must then be the markers of a chart. They take all of their clip.
_SAMPLE = 100
_GAP = 18  # points between two clusters, where a label may stand
_MOST_CUTS = 4


def members(surveys: Sequence[Survey], translations: Translations, most_overlaps: int) -> list[Array] | None:
    """Tell which objects of these stretches form a crowd. None means that they are worth blending."""
    translucent = [
        ((each.alphas < 1) | each.calls(lambda graphic: translations.drawing(graphic).obstacle is not None))
        & (each.alphas > 0)
        for each in surveys
    ]
    texts = [chosen & each.are(b"BT") for each, chosen in zip(surveys, translucent, strict=True)]
    if sum(map(np.count_nonzero, texts)) > _MOST_TEXTS:
        return translucent
    shapes = list(map(np.greater, translucent, texts))
    return shapes if _is_crowd(list(zip(surveys, shapes, strict=True)), most_overlaps) else None


def _is_crowd(stretches: Sequence[tuple[Survey, Array]], most_overlaps: int) -> bool:
    """Tell whether these objects of stretches are too many to blend, or overlap too often."""
    if sum(chosen.sum() for _, chosen in stretches) < _FEWEST:
        return False
    boxes = _shown(np.hstack([survey.boxes[:, chosen] for survey, chosen in stretches if chosen.any()]))
    left, bottom, right, top = boxes
    if not _FEWEST <= len(left) <= MOST_BLENDED:
        return len(left) > MOST_BLENDED
    sample = boxes[:, :: len(left) // _SAMPLE, None]
    hits = (left < sample[2]) & (right > sample[0]) & (bottom < sample[3]) & (top > sample[1])
    return bool((hits.sum() / len(hits) - 1) * len(left) / 2 > most_overlaps)


def around(marks: Iterable[Mark], surveys: Mapping[Stretch, Survey], extents: Extents) -> Box:
    """Find the box around marks, of which the stretches are measured by their surveys."""
    boxes = [box for survey in surveys.values() for box in _divided(_shown(survey.boxes), 0)]
    boxes.append(extents.around(mark for mark in marks if not isinstance(mark.shape, Stretch)))
    return reduce(or_, [box for box in boxes if not box.empty] or boxes)


def clusters(boxes: Array) -> list[Box]:
    """Put boxes around these, with the wide gaps between them left out."""
    return list(_divided(_shown(boxes), _MOST_CUTS))


def _shown(boxes: Array) -> Array:
    return boxes[:, ~np.isnan(boxes[0])]


def _divided(boxes: Array, cuts: int) -> Iterator[Box]:
    """Divide the boxes at every gap that runs right through them, upright and across by turns."""
    if not boxes.size:
        return
    if not cuts or boxes.shape[1] == 1:
        yield Box(*boxes[:2].min(axis=1).tolist(), *boxes[2:].max(axis=1).tolist())
        return
    axis = cuts % 2
    boxes = boxes[:, np.argsort(boxes[axis])]
    gaps = boxes[axis, 1:] - np.maximum.accumulate(boxes[axis + 2])[:-1]
    for part in np.split(boxes, np.flatnonzero(gaps > _GAP) + 1, axis=1):
        yield from _divided(part, cuts - 1)
