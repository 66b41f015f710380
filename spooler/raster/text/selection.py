"""Choose the text of a side that can be stamped on top of the rest without changing the picture."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spooler.base.geometry import Box
from spooler.graphics.display_list import OPAQUE, PAGE_STATE, Path, Run
from spooler.graphics.extents import NOWHERE, Extents
from spooler.graphics.faces import OutlineFace
from spooler.graphics.paints import flat_color
from spooler.graphics.placement import placed
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Graphic, ImageObject
from spooler.pdf.check import irregularity
from spooler.pdf.colors import Color
from spooler.pdf.content import Content, Layer
from spooler.pdf.faults import internal_faults
from spooler.pdf.page import Page
from spooler.pdf.skeleton import skeleton_of
from spooler.pdf.tokens import plain_name
from spooler.pdf.usage import Usage
from spooler.raster.frame import Frame
from spooler.raster.text.glyph_cache import GlyphCache
from spooler.raster.text.placement import GlyphPlacer
from spooler.raster.text.stamps import SideParts
from spooler.render.resident import ResidentFonts

_RENDERED, _TINTED, _SOLID = range(3)  # the stages, in the order that they go on the sheet
_BLUR = 2  # pixels by which PDFium may paint beyond a shape
# Reading so many bytes of content takes Python as long as filling one glyph takes PDFium.
_BYTES_FOR_A_GLYPH = 12
_FEWEST_GLYPHS = 50
_LONGEST = 1_000_000  # bytes


class _Item(NamedTuple):
    """One thing that a side paints, with what decides whether text may be stamped over it."""

    box: Box | None  # None for a run that the placer has
    color: Color | None = None  # if it is flat and opaque
    stage: int = _RENDERED
    layer: int = 0
    span: tuple[int, int] = (0, 0)  # of its operation in the layer's content
    is_exact: bool = False  # whether PDFium is sure to keep within the box


class TextSelector:
    """Splits the sides of one job, and keeps the glyphs that it has drawn."""

    def __init__(self, resources: ResourceCache, resident: ResidentFonts) -> None:
        self._resources, self._resident = resources, resident
        self._cache = GlyphCache(resident)

    def split(self, page: Page, frame: Frame) -> SideParts:
        """Divide a side into the text that is stamped, and a page with the rest for PDFium."""
        if self._cache.is_full():
            self._cache = GlyphCache(self._resident)
        placer = GlyphPlacer(self._cache)
        items: list[_Item] = []
        with internal_faults(self._resources.report, "the text of a page was left to the renderer"):
            items = [item for layer in enumerate(page.layers) for item in self._items(*layer, frame, placer)]
        is_run = np.array([item.box is None for item in items], bool)
        if not is_run.any():
            return SideParts(page)
        boxes = np.array([item.box or NOWHERE for item in items], float)
        boxes[is_run] = placer.place()
        stages = _in_order(items, boxes)
        tinted, solid = (placer.text(stages[is_run] == stage) for stage in (_TINTED, _SOLID))
        if _RENDERED not in stages:
            return SideParts(None, tinted, solid)
        stamped = [items[at] for at in (stages != _RENDERED).nonzero()[0].tolist()]
        layers = [
            _without(layer, [item.span for item in stamped if item.layer == index])
            for index, layer in enumerate(page.layers)
        ]
        rest = SideParts(replace(page, load=lambda: layers), tinted, solid)
        rendered = (stages == _RENDERED).nonzero()[0].tolist()
        if all(items[at].is_exact for at in rendered):
            return rest._replace(reach=np.unique(boxes[rendered, 1::2], axis=0).tolist())
        return rest

    def _is_mostly_text(self, content: Content) -> bool:
        """Tell whether stamping pays, and the content is so regular that PDFium reads it as we do."""
        if len(content.data) > _LONGEST or b"BT" not in content.data:
            return False
        if irregularity(skeleton := skeleton_of(content.data)):
            return False
        used, glyphs = Usage(skeleton), 0
        for category, name in used.names:
            if category == "Pattern":
                return False
            if category == "Font":
                face = self._resources.face(content.scope.find(category, plain_name(name)), content.scope)
                if not isinstance(face, OutlineFace):
                    return False
                glyphs += used.bytes_shown(name) // face.code_bytes
        return glyphs >= max(_FEWEST_GLYPHS, len(content.data) // _BYTES_FOR_A_GLYPH)

    def _items(self, index: int, layer: Layer, frame: Frame, placer: GlyphPlacer) -> Iterator[_Item]:
        """Measure the layer's marks in pixels, and hand the text that can be stamped to `placer`."""
        content, window = layer.content, layer.clip.under(frame.matrix) & Box(0, 0, frame.width, frame.height)
        matrix = content.matrix @ layer.matrix @ frame.matrix
        if content.bbox is not None:  # an annotation, which may be a group with effects of its own
            yield _Item((window & content.bbox.under(matrix)).grown(_BLUR))
            return
        if content.is_knockout or not self._is_mostly_text(content):
            yield _Item(window.grown(_BLUR))
            return
        extents = Extents(window)
        marks = list(placed(content, PAGE_STATE._replace(matrix=matrix), self._resources))
        ends = [None, *(mark.end for mark in marks), None]
        for mark, before, after in zip(marks, ends, ends[2:], strict=False):
            shape, state = mark.shape, mark.state
            is_plain = state.effects == OPAQUE and not isinstance(shape, Graphic)
            color = flat_color(mark) if is_plain else None
            # An operation that makes several marks can only be left out whole.
            if color and isinstance(shape, Run) and not state.text.mode and mark.end not in (before, after):
                (clip, is_box), pixel = extents.clip(state.clip), frame.colors.pixel(color)
                if is_box and placer.add(shape, state, pixel, clip):
                    stage = _SOLID if pixel == b"\0" and frame.coding.is_bilevel else _TINTED
                    yield _Item(None, color, stage, index, (mark.start, mark.end))
                    continue
            yield _Item(extents.of(mark).grown(_BLUR), color, is_exact=isinstance(shape, Path | ImageObject))


def _in_order(items: Sequence[_Item], boxes: NDArray[np.float64]) -> NDArray[np.int64]:
    """Give each item's stage. What lies under another colour is drawn in the same stage or an earlier one."""
    stages = np.array([item.stage for item in items])
    numbers: dict[Color | None, int] = {}
    colors = np.array([numbers.setdefault(item.color, len(numbers)) for item in items])
    (left, top, right, bottom), highest = boxes.T, stages.max()
    for at in range(len(items) - 1, int((stages != _RENDERED).argmax()), -1):
        if (stage := stages[at]) < highest:
            under = (left < right[at]) & (right > left[at]) & (top < bottom[at]) & (bottom > top[at])
            stages[:at][(under & (stages > stage) & (colors != colors[at]))[:at]] = stage
    return stages


def _without(layer: Layer, operations: list[tuple[int, int]]) -> Layer:
    """Make the text of these operations invisible, so that what follows it stays in its place."""
    if not operations:
        return layer
    data, done = layer.content.data, 0
    pieces: list[bytes] = []
    for start, end in operations:
        pieces += data[done:start], b"\n3 Tr ", data[start:end], b" 0 Tr "
        done = end
    return replace(layer, content=replace(layer.content, parts=(b"".join([*pieces, data[done:]]),)))
