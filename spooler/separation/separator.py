"""Choose the text of a side that can be stamped on top of the rest without changing the picture."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spooler.geometry import Box
from spooler.pdf.colors import Color
from spooler.pdf.content import Layer
from spooler.pdf.faults import SURPRISES, Untranslatable
from spooler.pdf.page import Page
from spooler.postscript import interpreter
from spooler.postscript.flatten import groups
from spooler.postscript.flatten.extents import NOWHERE, Extents
from spooler.postscript.flatten.paints import flat_color, obstacle_of
from spooler.postscript.flatten.swatches import rendered_rgb
from spooler.postscript.images.pictures import Picture
from spooler.postscript.marks import OPAQUE, Path, Run
from spooler.postscript.resources import Drawing
from spooler.postscript.workshop import Workshop
from spooler.profile import Profile
from spooler.raster.frame import Frame
from spooler.raster.stamps import Plates
from spooler.report import Report
from spooler.separation.forme import Forme
from spooler.separation.outlines import Outlines
from spooler.separation.sorts import Sorts
from spooler.settings import Settings

_RENDERED, _TONED, _SOLID = range(3)  # the plates, in the order that they go on the sheet
_BLUR = 2  # pixels by which PDFium may paint beyond a shape


class _Item(NamedTuple):
    box: Box | None  # None for a run in the forme
    color: Color | None = None  # if it is flat and opaque
    plate: int = _RENDERED
    layer: int = 0
    span: tuple[int, int] = (0, 0)  # of its operation in the layer's content
    is_exact: bool = False  # whether PDFium is sure to keep within the box; for text it may take another font


class Separator:
    """Serves one job."""

    def __init__(self, profile: Profile, settings: Settings) -> None:
        # What is not embedded is left to PDFium, so the notes on fonts would not be true of the job.
        self._outlines = Outlines(Workshop(profile, settings, Report()))
        self._sorts = Sorts()

    def close(self) -> None:
        self._outlines.shop.spool.close()

    def plates(self, page: Page, frame: Frame) -> Plates:
        if self._sorts.is_full():
            self._sorts = Sorts()
        forme = Forme(self._sorts)
        try:
            items = [item for layer in enumerate(page.layers) for item in self._items(*layer, frame, forme)]
        except (Untranslatable, *SURPRISES):
            return Plates(page)
        is_run = np.array([item.box is None for item in items], bool)
        if not is_run.any():
            return Plates(page)
        boxes = np.array([item.box or NOWHERE for item in items], float)
        boxes[is_run] = forme.lock()
        plates = _in_order(items, boxes)
        toned, solid = (forme.lettering(plates[is_run] == plate) for plate in (_TONED, _SOLID))
        if _RENDERED not in plates:
            return Plates(None, toned, solid)
        stamped = [items[at] for at in (plates != _RENDERED).nonzero()[0].tolist()]
        layers = [
            _without(layer, [item.span for item in stamped if item.layer == index])
            for index, layer in enumerate(page.layers)
        ]
        rest = Plates(replace(page, load=lambda: layers), toned, solid)
        rendered = (plates == _RENDERED).nonzero()[0].tolist()
        if all(items[at].is_exact for at in rendered):
            return rest._replace(reach=np.unique(boxes[rendered, 1::2], axis=0).tolist())
        return rest

    def _items(self, index: int, layer: Layer, frame: Frame, forme: Forme) -> Iterator[_Item]:
        """The layer's marks, in pixels."""
        content, window = layer.content, layer.clip.under(frame.matrix) & Box(0, 0, frame.width, frame.height)
        matrix = content.matrix @ layer.matrix @ frame.matrix
        if content.bbox is not None:  # an annotation, which may be a group with effects of its own
            yield _Item((window & content.bbox.under(matrix)).grown(_BLUR))
            return
        if groups.flag(content, "K") or not self._outlines.is_prose(content):
            yield _Item(window.grown(_BLUR))
            return
        extents = Extents(window)
        marks = list(interpreter.marks(content, groups.PAGE_STATE._replace(matrix=matrix), self._outlines))
        ends = [None, *(mark.end for mark in marks), None]
        for mark, before, after in zip(marks, ends, ends[2:], strict=False):
            shape, state = mark.shape, mark.state
            is_plain = state.effects == OPAQUE and not (isinstance(shape, Drawing) or obstacle_of(mark))
            color = flat_color(mark) if is_plain else None
            # An operation that makes several marks can only be left out whole.
            if color and isinstance(shape, Run) and not state.text.mode and mark.end not in (before, after):
                (clip, is_box), pixel = extents.clip(state.clip), _pixel(color, frame.gray)
                if is_box and forme.add(shape, state, pixel, clip):
                    plate = _SOLID if pixel == b"\0" and frame.coding.is_bilevel else _TONED
                    yield _Item(None, color, plate, index, (mark.start, mark.end))
                    continue
            yield _Item(extents.of(mark).grown(_BLUR), color, is_exact=isinstance(shape, Path | Picture))


@lru_cache(maxsize=64)
def _pixel(color: Color, gray: bool) -> bytes:
    """As PDFium paints it."""
    rgb = rendered_rgb(color) if len(color) == 4 else (color * 3)[:3]
    red, green, blue = (int(value * 255 + 0.5) for value in rgb)
    return bytes([(30 * red + 59 * green + 11 * blue) // 100] if gray else [red, green, blue, 255])


def _in_order(items: Sequence[_Item], boxes: NDArray[np.float64]) -> NDArray[np.int64]:
    """Each item's plate. What lies under another colour goes on the same plate as that, or an earlier one."""
    plates = np.array([item.plate for item in items])
    numbers: dict[Color | None, int] = {}
    colors = np.array([numbers.setdefault(item.color, len(numbers)) for item in items])
    (left, top, right, bottom), highest = boxes.T, plates.max()
    for at in range(len(items) - 1, int((plates != _RENDERED).argmax()), -1):
        if (plate := plates[at]) < highest:
            under = (left < right[at]) & (right > left[at]) & (top < bottom[at]) & (bottom > top[at])
            plates[:at][(under & (plates > plate) & (colors != colors[at]))[:at]] = plate
    return plates


def _without(layer: Layer, operations: list[tuple[int, int]]) -> Layer:
    """That text is made invisible, so that what follows it stays in its place."""
    if not operations:
        return layer
    data, done = layer.content.data, 0
    pieces: list[bytes] = []
    for start, end in operations:
        pieces += data[done:start], b"\n3 Tr ", data[start:end], b" 0 Tr "
        done = end
    return replace(layer, content=replace(layer.content, parts=(b"".join([*pieces, data[done:]]),)))
