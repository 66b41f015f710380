"""Choose the text of a side that can be stamped on top of the rest without changing the picture."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

from spooler.base.geometry import Box, Matrix
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Form, ImageObject
from spooler.pdf.check import irregularity
from spooler.pdf.content import Content, Layer
from spooler.pdf.faults import internal_faults
from spooler.pdf.page import Page
from spooler.pdf.skeleton import skeleton_of
from spooler.raster.frame import Frame
from spooler.raster.pictures import Picture, own_size, picture_of
from spooler.raster.text.glyph_cache import GlyphCache
from spooler.raster.text.placement import BLUR
from spooler.raster.text.reader import TEXT_OPERATORS, Reader, Run, Shape, UnusualContent
from spooler.raster.text.stages import Stages
from spooler.raster.text.stamps import SideParts
from spooler.render.resident import ResidentFonts

# Reading so many bytes of content takes Python as long as filling one glyph takes PDFium.
_BYTES_FOR_A_GLYPH = 60
_FEWEST_GLYPHS = 50
_LONGEST = 1_000_000  # bytes
_HEX_STRING = re.compile(rb"<[0-9A-Fa-f]++")
_INVISIBLE = re.compile(rb"3\s+Tr")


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
        stages = Stages(runs, shapes, frame, self._cache)
        with_text = {at for at, reader in enumerate(readers) if not reader or reader.has_soft_mask}
        with_text |= {
            at for at, mark in stages.rendered if isinstance(mark, Run) or isinstance(mark.graphic, Form)
        }
        layers = list(page.layers)
        for at, reader in enumerate(readers):
            if at not in with_text:
                stages.report_glyphs(at, layers[at].page)
            if reader and stages.rendered:
                layers[at] = _rest(layers[at], reader, stages.stamped(at) if at in with_text else None)
        rest = replace(page, load=lambda: layers) if stages.rendered else None
        parts = SideParts(rest, stages.tinted, stages.solid)
        drawn = [mark for _, mark in stages.rendered if isinstance(mark, Shape)]
        if len(drawn) == len(stages.rendered):  # PDFium's glyphs may leave their boxes
            parts = self._with_reach(parts, drawn, frame)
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
        reach, size_of, spaces = set(), cache(own_size), self._resources.spaces
        pictures: list[Picture] = []
        for _, box, _, image, place in shapes:
            picture = None
            if place and isinstance(image, ImageObject) and (size := size_of(image)):
                picture = picture_of(image, size, *place, spaces, gray=frame.gray)
            if picture:
                pictures.append(picture)
            elif box.bottom <= box.top + 2 * BLUR:
                reach.add((box.bottom - BLUR, box.top + BLUR))
        return parts._replace(reach=list(reach), pictures=pictures)


def _rest(layer: Layer, reader: Reader, stamped: list[int] | None) -> Layer:
    """Make the stamped operations invisible, so that other text keeps its place. None takes all text out."""
    if stamped is None:
        pieces = [b"%s%s" % each for each in reader.operations if each[1] not in TEXT_OPERATORS]
    else:
        pieces = [b"%s%s" % each for each in reader.operations]
        for at in stamped:
            pieces[at] = b"3 Tr %s 0 Tr" % pieces[at]
    return replace(layer, content=replace(layer.content, parts=(b" ".join(pieces),)))
