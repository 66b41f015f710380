"""Choose the text of a side that can be stamped on top of the rest without changing the picture."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile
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
from spooler.graphics.xobjects import Form, Graphic, ImageObject
from spooler.pdf.check import irregularity
from spooler.pdf.colors import Color
from spooler.pdf.content import Content, Layer
from spooler.pdf.faults import internal_faults
from spooler.pdf.page import Page
from spooler.pdf.skeleton import skeleton_of
from spooler.pdf.tokens import plain_name
from spooler.pdf.usage import Usage
from spooler.raster.frame import Frame
from spooler.raster.pictures import Picture, own_size, picture_of
from spooler.raster.text.glyph_cache import GlyphCache
from spooler.raster.text.placement import GlyphPlacer
from spooler.raster.text.stamps import SideParts
from spooler.render.resident import ResidentFonts

_RENDERED, _TINTED, _SOLID = range(3)  # the stages, in the order that they go on the sheet
_HAIR = 0.12  # pixels, which the box of a clip has to spare
_BLUR = 2  # pixels by which PDFium may paint beyond a shape
# Reading so many bytes of content takes Python as long as filling one glyph takes PDFium.
_BYTES_FOR_A_GLYPH = 25
_PIXELS_FOR_A_GLYPH = 4000  # of a picture; PDFium takes as long to enlarge so many
_FEWEST_GLYPHS = 50
_LONGEST = 1_000_000  # bytes
_MODE = re.compile(rb"([0-9]++)(?:\.[0-9]*+|)[\s\0]++Tr")
_INVISIBLE = re.compile(rb"3\s+Tr")


class _Item(NamedTuple):
    """One thing that a side paints, with what decides whether text may be stamped over it."""

    box: Box | None  # None for a run that the placer has
    color: Color | None = None  # if it is flat and opaque
    stage: int = _RENDERED
    layer: int = 0
    span: tuple[int, int] = (0, 0)  # of its operation in the layer's content
    is_exact: bool = False  # whether PDFium is sure to keep within the box
    picture: Picture | None = None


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
        if not any(item.box is None or item.picture for item in items):
            return SideParts(page)
        is_run = np.array([item.box is None for item in items])
        boxes = np.array([item.box or NOWHERE for item in items], float)
        parts, stages = SideParts(None), np.full(len(items), _RENDERED)
        if is_run.any():
            boxes[is_run] = placer.place()
            stages = _in_order(items, boxes)
            tinted, solid = (placer.text(stages[is_run] == stage) for stage in (_TINTED, _SOLID))
            parts = SideParts(None, tinted, solid)
        # White on bare paper, such as a page's background, need not be drawn.
        rendered = (stages == _RENDERED).nonzero()[0].tolist()
        rendered = list(dropwhile(lambda at: _is_paper(items[at], frame), rendered))
        if not rendered:
            return parts
        stamped = [items[at] for at in (stages != _RENDERED).nonzero()[0].tolist()]
        is_exact = all(items[at].is_exact for at in rendered)
        layers = [
            _without(layer, [item.span for item in stamped if item.layer == index], keeps_place=not is_exact)
            for index, layer in enumerate(page.layers)
        ]
        parts = parts._replace(page=replace(page, load=lambda: layers))
        if not is_exact:
            return parts
        return parts._replace(
            reach=list(
                {
                    (top, bottom)
                    for top, bottom in boxes[[at for at in rendered if not items[at].picture], 1::2].tolist()
                }
            ),
            pictures=[picture for at in rendered if (picture := items[at].picture)],
            has_text=False,
        )

    def _is_worth_reading(self, content: Content) -> bool:
        """Tell whether text and pictures repay interpreting the content, and PDFium reads it as we do."""
        if len(content.data) > _LONGEST or not (b"BT" in content.data or b"Do" in content.data):
            return False
        if irregularity(skeleton := skeleton_of(content.data)) or _clips_to_text(skeleton.operators):
            return False
        used, scope, glyphs = Usage(skeleton), content.scope, 0
        for category, name in used.names:
            if category == "Pattern":
                return False
            if category == "Font":
                face = self._resources.face(scope.find(category, plain_name(name)), scope)
                if not isinstance(face, OutlineFace):
                    return False
                glyphs += used.bytes_shown(name) // face.code_bytes
            elif category == "XObject":
                found = self._resources.xobject(scope.find(category, plain_name(name)), scope)
                if isinstance(found, ImageObject) and (size := own_size(found)):
                    glyphs += size[0] * size[1] // _PIXELS_FOR_A_GLYPH
        return glyphs >= max(_FEWEST_GLYPHS, len(content.data) // _BYTES_FOR_A_GLYPH)

    def _items(self, index: int, layer: Layer, frame: Frame, placer: GlyphPlacer) -> Iterator[_Item]:
        """Measure the layer's marks in pixels, and hand the text that can be stamped to `placer`."""
        content, window = layer.content, layer.clip.under(frame.matrix) & Box(0, 0, frame.width, frame.height)
        matrix = content.matrix @ layer.matrix @ frame.matrix
        if content.bbox is not None:  # an annotation, which may be a group with effects of its own
            yield _Item((window & content.bbox.under(matrix)).grown(_BLUR))
            return
        if content.is_knockout or not self._is_worth_reading(content):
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
            picture = None
            if isinstance(shape, ImageObject) and state.effects == OPAQUE:
                clip, is_box = extents.clip(state.clip)
                picture = (
                    picture_of(mark, clip.grown(-_HAIR), self._resources.spaces, gray=frame.gray)
                    if is_box
                    else None
                )
            elif isinstance(shape, Form) and self._paints_nothing(shape):
                continue
            is_exact = isinstance(shape, Path | ImageObject)
            yield _Item(extents.of(mark).grown(_BLUR), color, is_exact=is_exact, picture=picture)

    def _paints_nothing(self, form: Form) -> bool:
        """Tell whether a form has only invisible text, as recognition adds to a scan."""
        content = self._resources.content(form)
        if len(content.data) > _LONGEST or not _INVISIBLE.search(content.data):
            return False
        return (
            not irregularity(skeleton_of(content.data))
            and not self._resources.display_list(content, None).marks
        )


def _clips_to_text(operators: bytes) -> bool:
    return b"Tr" in operators and any(float(mode) >= 4 for mode in _MODE.findall(operators))


def _is_paper(item: _Item, frame: Frame) -> bool:
    return item.is_exact and item.color is not None and not frame.colors.pixel(item.color).strip(b"\xff")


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


def _without(layer: Layer, operations: list[tuple[int, int]], *, keeps_place: bool) -> Layer:
    """Take the text of these operations out, or only make it invisible if other text must keep its place."""
    if not operations:
        return layer
    data, done = layer.content.data, 0
    pieces: list[bytes] = []
    for start, end in operations:
        pieces += data[done:start], b"\n3 Tr %s 0 Tr " % data[start:end] if keeps_place else b"\n"
        done = end
    return replace(layer, content=replace(layer.content, parts=(b"".join([*pieces, data[done:]]),)))
