"""Choose the text of a side that can be stamped on top of the rest without changing the picture."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import dropwhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spooler.base.geometry import Box, Matrix
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Form, ImageObject
from spooler.pdf.check import irregularity
from spooler.pdf.colors import Color
from spooler.pdf.content import Content, Layer
from spooler.pdf.faults import internal_faults
from spooler.pdf.page import Page
from spooler.pdf.skeleton import skeleton_of
from spooler.raster.frame import Frame
from spooler.raster.pictures import Picture, own_size, picture_of
from spooler.raster.text.glyph_cache import GlyphCache
from spooler.raster.text.placement import BLUR, PlacedText
from spooler.raster.text.reader import TEXT_OPERATORS, Reader, Run, Shape, UnusualContent
from spooler.raster.text.stamps import Numbers, SideParts
from spooler.render.resident import ResidentFonts

_RENDERED, _TINTED, _SOLID, _UNSEEN = range(4)  # the stages, in the order that they go on the sheet
# Reading so many bytes of content takes Python as long as filling one glyph takes PDFium.
_BYTES_FOR_A_GLYPH = 60
_FEWEST_GLYPHS = 50
_LONGEST = 1_000_000  # bytes
_AT_ONCE = 1_000_000  # pairs of boxes that are compared
_HEX_STRING = re.compile(rb"<[0-9A-Fa-f]++")
_INVISIBLE = re.compile(rb"3\s+Tr")


class _Marks(NamedTuple):
    """What a side paints, in order. Each field has an item for each mark."""

    layers: Numbers
    operations: Numbers  # its index in the layer
    boxes: NDArray[np.float64]
    colors: Numbers  # the same number for the same flat and opaque colour, or -1
    stages: Numbers


class TextSelector:
    """Splits the sides of one job, and keeps the glyphs that it has drawn."""

    def __init__(self, resources: ResourceCache, resident: ResidentFonts) -> None:
        self._resources, self._resident = resources, resident
        self._cache = GlyphCache(resident)

    def split(self, page: Page, frame: Frame) -> tuple[SideParts, Sequence[Layer]]:
        """Divide a side into the text that is stamped, and a page with the rest for PDFium.

        The second result lists the layers for which PDFium needs fonts. What glyphs the other layers lack is
        reported here.
        """
        if self._cache.is_full():
            self._cache = GlyphCache(self._resident)
        with internal_faults(self._resources.report, "the text of a page was left to the renderer"):
            return self._split(page, frame)
        return SideParts(page), page.layers

    def _split(self, page: Page, frame: Frame) -> tuple[SideParts, Sequence[Layer]]:
        readers, shapes = self._read_layers(page.layers, frame)
        if not any(readers):
            return SideParts(page), page.layers
        runs = [(at, run) for at, reader in enumerate(readers) if reader for run in reader.runs]
        palette: dict[Color | None, int] = {None: -1}
        both: list[tuple[int, Run | Shape]] = [*runs, *shapes]
        marks = _Marks(
            np.array([at for at, _ in both], np.int64),
            np.array([mark.operation for _, mark in both], np.int64),
            np.array([(0, 0, 0, 0)] * len(runs) + [shape.box.grown(BLUR) for _, shape in shapes], float),
            np.array([palette.setdefault(mark.color, len(palette) - 1) for _, mark in both], np.int64),
            np.full(len(both), _RENDERED),
        )
        order, parts, text = np.lexsort((marks.operations, marks.layers)), SideParts(None), None
        if runs:
            text = PlacedText([run for _, run in runs], self._cache)
            parts = _stamped(text, marks, order, list(palette)[1:], frame)
        # White on bare paper, such as a page's background, need not be drawn.
        rendered = order[marks.stages[order] == _RENDERED].tolist()
        rendered = list(
            dropwhile(lambda at: at >= len(runs) and _is_paper(both[at][1].color, frame), rendered)
        )
        drawn = [shapes[at - len(runs)] for at in rendered if at >= len(runs)]
        with_text = {runs[at][0] for at in rendered if at < len(runs)}
        is_exact = not with_text  # else PDFium's glyphs may leave their boxes
        with_text |= {at for at, shape in drawn if isinstance(shape.graphic, Form)}
        with_text |= {at for at, reader in enumerate(readers) if not reader or reader.has_soft_mask}
        layers = list(page.layers)
        for at, reader in enumerate(readers):
            (own,) = (marks.layers[: len(runs)] == at).nonzero()
            if reader and rendered:
                stamped = marks.operations[
                    own[(marks.stages[own] == _TINTED) | (marks.stages[own] == _SOLID)]
                ]
                layers[at] = _rest(layers[at], reader, stamped.tolist() if at in with_text else None)
            if text and len(own) and at not in with_text:
                for face, codes in text.codes(own[0], own[-1] + 1).items():
                    if doubtful := face.doubtful(codes):
                        face.report(doubtful, layers[at].page)
        if rendered:
            parts = parts._replace(page=replace(page, load=lambda: layers))
        if is_exact:
            parts = self._with_reach(parts, [shape for _, shape in drawn], frame)
        return parts, [page.layers[at] for at in sorted(with_text)]

    def _read_layers(
        self, layers: Sequence[Layer], frame: Frame
    ) -> tuple[list[Reader | None], list[tuple[int, Shape]]]:
        """Read what layers can be read, and list all shapes with their layers. Another layer is one shape."""
        readers: list[Reader | None] = []
        shapes: list[tuple[int, Shape]] = []
        is_blank = cache(self._paints_nothing)
        for at, layer in enumerate(layers):
            content, matrix = layer.content, layer.content.matrix @ layer.matrix @ frame.matrix
            window = layer.clip.under(frame.matrix) & Box(0, 0, frame.width, frame.height)
            # An annotation has a box, and may be a group with effects of its own.
            reader = self._read(content, matrix, window) if content.bbox is None else None
            readers.append(reader)
            if reader is None:
                shapes.append((at, Shape(0, window & content.bbox.under(matrix) if content.bbox else window)))
                continue
            for shape in reader.shapes:
                if isinstance(shape.graphic, Form) and is_blank(shape.graphic):
                    reader.operations[shape.operation] = b"", b""
                else:
                    shapes.append((at, shape))
        return readers, shapes

    def _read(self, content: Content, matrix: Matrix, window: Box) -> Reader | None:
        """Read content if that pays, and it is so regular that PDFium reads it as we do."""
        if content.is_knockout or content.tail or len(content.data) > _LONGEST:
            return None
        skeleton = skeleton_of(content.data)
        operators = skeleton.operators
        glyphs = len(skeleton.data) - len(operators) + sum(map(len, _HEX_STRING.findall(operators))) // 4
        glyphs += _FEWEST_GLYPHS * (b"Do" in operators)  # since a picture may be a scan
        if glyphs >= max(_FEWEST_GLYPHS, len(content.data) // _BYTES_FOR_A_GLYPH):
            with suppress(UnusualContent):
                if b"\0" not in operators and not irregularity(skeleton):
                    return Reader(skeleton.data, content.scope, matrix, window, self._resources)
        return None

    def _paints_nothing(self, form: Form) -> bool:
        """Tell whether a form has only invisible text, as recognition adds to a scan."""
        content = self._resources.content(form)
        reader = self._read(content, Matrix(), Box(0, 0, 1, 1)) if _INVISIBLE.search(content.data) else None
        return reader is not None and not reader.shapes and all(run.reach is None for run in reader.runs)

    def _with_reach(self, parts: SideParts, shapes: list[Shape], frame: Frame) -> SideParts:
        """Note which lines PDFium paints, and which pictures can be drawn at their own resolution."""
        reach, size_of = set(), cache(own_size)
        pictures: list[Picture] = []
        for _, box, _, image, place in shapes:
            size = size_of(image) if place and isinstance(image, ImageObject) else None
            if (
                size
                and place
                and isinstance(image, ImageObject)
                and (picture := picture_of(image, size, *place, self._resources.spaces, gray=frame.gray))
            ):
                pictures.append(picture)
            elif box.bottom <= box.top + 2 * BLUR:
                reach.add((box.bottom - BLUR, box.top + BLUR))
        return parts._replace(reach=list(reach), pictures=pictures)


def _is_paper(color: Color | None, frame: Frame) -> bool:
    return color is not None and not frame.colors.pixel(color).strip(b"\xff")


def _stamped(
    text: PlacedText, marks: _Marks, order: Numbers, palette: list[Color | None], frame: Frame
) -> SideParts:
    """Fill in the boxes and stages of the runs, which come first among the marks, and collect the stamps."""
    count = len(text.boxes)
    colors, stages = marks.colors[:count], marks.stages[:count]
    used, numbers = np.unique(colors, return_inverse=True)
    pixels = [frame.colors.pixel(palette[at] if at >= 0 else (0,)) for at in used.tolist()]
    is_solid = np.array([pixel == b"\0" and frame.coding.is_bilevel for pixel in pixels])[numbers]
    marks.boxes[:count] = text.boxes
    stages[text.is_stampable] = np.where(is_solid, _SOLID, _TINTED)[text.is_stampable]
    stages[~text.is_visible] = _UNSEEN
    seen = order[marks.stages[order] != _UNSEEN]
    marks.stages[seen] = _in_order(marks.stages[seen], marks.colors[seen], marks.boxes[seen])
    return SideParts(
        None, text.text(stages == _TINTED, numbers, pixels), text.text(stages == _SOLID, numbers, pixels)
    )


def _in_order(stages: Numbers, colors: Numbers, boxes: NDArray[np.float64]) -> Numbers:
    """Lower the stages of marks, so that what lies under another colour is not drawn after it."""
    left, top, right, bottom = boxes.T

    def covers(upper: Numbers, lower: Numbers) -> NDArray[np.bool_]:
        """Tell for each of the upper marks, in a column, whether it lies on each of the lower ones."""
        across = (left[lower] < right[upper]) & (right[lower] > left[upper])
        return np.asarray(
            across & (top[lower] < bottom[upper]) & (bottom[lower] > top[upper]) & (lower < upper)
        )

    (stamped,) = (stages != _RENDERED).nonzero()
    covering: list[int] = []
    for color in set(colors.tolist()):
        if len(lower := stamped[colors[stamped] != color]):
            (upper,) = (colors == color).nonzero()
            for part in np.array_split(upper, len(upper) * len(lower) // _AT_ONCE + 1):
                covering += part[covers(part[:, None], lower).any(axis=1)].tolist()
    for at in sorted(covering, reverse=True):
        lower = stamped[(colors[stamped] != colors[at]) & (stages[stamped] > stages[at])]
        stages[lower[covers(np.array([at]), lower)]] = stages[at]
    return stages


def _rest(layer: Layer, reader: Reader, stamped: list[int] | None) -> Layer:
    """Make the stamped operations invisible, so that other text keeps its place. None takes all text out."""
    if stamped is None:
        pieces = [b"%s%s" % each for each in reader.operations if each[1] not in TEXT_OPERATORS]
    else:
        pieces = [b"%s%s" % each for each in reader.operations]
        for at in stamped:
            pieces[at] = b"3 Tr %s 0 Tr" % pieces[at]
    return replace(layer, content=replace(layer.content, parts=(b" ".join(pieces),)))
