"""Put a side's pages and borders on its frame, band by band."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.layout.sides import Border, Side
from spooler.pdf.content import Layer
from spooler.pdf.page import Page
from spooler.pwg import runs
from spooler.raster.frame import Frame
from spooler.raster.halftone import SPARE, WORD, Plane
from spooler.raster.text.stamps import SideParts
from spooler.render.page_objects import has_flat_shapes
from spooler.render.rendering import Canvas, Rendering

_BAND_PIXELS = 1_300_000  # a band and the arrays made from it stay in the processor's cache
_BANDS_OF_BITS = 4  # are stamped and encoded together
_SMOOTH_BELOW = 400  # dpi. Finer printers would screen grey edges, and that frays them.
_COARSE = 305  # dpi
_SKEW = 3e-5  # too slight to see, but PDFium no longer takes a bar for a rectangle to round up
_INSET = 0.02  # pixels


def composed(side: Side, frame: Frame, page: Callable[[int], Page]) -> Page:
    """Combine the pages that are placed on a side into one page."""

    def load() -> list[Layer]:
        layers = []
        for placement in side.placements:
            each = page(placement.page)
            matrix = _on_grid(each.box, placement.matrix @ frame.matrix) @ frame.matrix.inverse()
            clip = placement.clip or side.media.box
            layers += [
                Layer(layer.content, layer.matrix @ matrix, box, layer.page)
                for layer in each.layers
                if not (box := layer.clip.under(matrix) & clip).empty
            ]
        return layers

    return Page(0, side.media.width, side.media.height, load)


def _on_grid(page: Box, to_pixels: Matrix) -> Matrix:
    """Start the page on a whole pixel, so that a label drawn for this resolution keeps every dot.

    PDFium rounds pictures and rectangles outwards, so the page shrinks by a hair: else a rounding
    error would widen them by a whole pixel.
    """
    box = page.under(to_pixels)
    shrink = scaling(*(max(0.5, 1 - 2 * _INSET / (length or 1)) for length in (box.width, box.height)))
    corner = translation(round(box.left) + _INSET, round(box.bottom) + _INSET)
    return to_pixels @ translation(-box.left, -box.bottom) @ shrink @ corner


def band_tops(frame: Frame) -> range:
    """Cut a frame into bands, and give the first line of each."""
    rows = _BAND_PIXELS // (frame.width * _samples(frame))
    return range(0, frame.height, max(1, min(frame.height, rows)))


def _samples(frame: Frame) -> int:
    """Choose how many times finer than the printer to render, each way.

    PDFium widens rectangles and pictures to whole pixels, which spoils a barcode at a label printer's
    resolution.
    """
    return 3 if frame.coding.bits == 1 and frame.gray and max(frame.coding.resolution) <= _COARSE else 1


def takes_stamps(frame: Frame) -> bool:
    """Tell whether the resolution is fine enough for stamps, which are sharp and lie on whole pixels."""
    return min(frame.coding.resolution) >= _SMOOTH_BELOW


class Sheet(NamedTuple):
    """A side that is ready to be drawn."""

    side: Side
    frame: Frame
    parts: SideParts
    place: int  # the index of its page in the excerpts, if PDFium draws any of it


def encoded(renderings: Sequence[Rendering], sheet: Sheet, tops: range, which_pass: int) -> Iterator[bytes]:
    """Draw and encode the bands that start at `tops`. There is a rendering for each ink map that it needs."""
    if not tops:
        return
    frame, coding = sheet.frame, sheet.frame.coding
    painter = _Painter(renderings, sheet, tops)
    if coding.is_bilevel:
        yield from (
            _in_bits(painter, sheet, tops[at:][:_BANDS_OF_BITS]) for at in range(0, len(tops), _BANDS_OF_BITS)
        )
        return
    # A band that is only stamped has few colours, so a byte can stand for a pixel of four.
    indexed = sheet.parts.tinted.indexed if coding.is_as_rendered and not frame.gray else None
    for top in tops:
        if indexed and not painter.is_needed(top):
            (text, palette), rows = indexed, min(tops.step, frame.height - top)
            band = np.full((rows, frame.width, 1), 255, np.uint8)
            text.on_pixels(band, top)
            yield runs.encode(band[:, :, 0], len(coding.colors), palette)
        else:
            yield coding.encode(painter.band(top), top, which_pass)


def _in_bits(painter: "_Painter", sheet: Sheet, tops: range) -> bytes:
    frame, coding, tinted = sheet.frame, sheet.frame.coding, sheet.parts.tinted
    lines = sheet.parts.solid.as_words(tops[0], min(frame.height, tops[-1] + tops.step), frame.width)
    for top in tops:
        end = min(frame.height, top + tops.step)
        if painter.is_needed(top):
            coding.screen(painter.band(top), top, 0, lines[top - tops[0] :])
        elif box := tinted.box(top - SPARE, end + SPARE):
            left, right = max(0, box[0] - SPARE) // WORD * WORD, min(frame.width, box[2] + SPARE)
            first, end = max(top, box[1] - SPARE), min(end, box[3] + SPARE)
            part = np.full((end - first + 2 * SPARE, right - left, 1), 255, np.uint8)
            tinted.on_pixels(part, first - SPARE, left)
            coding.screen(part, first, left, lines[first - tops[0] :])
    return coding.encode_screened(lines, frame.width)


class _Painter:
    """Draws a sheet's bands from the top down, all but its solid text."""

    def __init__(self, renderings: Sequence[Rendering], sheet: Sheet, tops: range) -> None:
        self._renderings, self._sheet, self._tops = renderings, sheet, tops
        self._samples, self._channels = _samples(sheet.frame), 1 if sheet.frame.gray else 4
        self._drawn: tuple[int, Plane] | None = None  # the first own line of the canvas, and its pixels

    def is_needed(self, top: int) -> bool:
        """Tell whether that band has more than text."""
        lines = top - SPARE, top + self._tops.step + SPARE
        return bool(self._sheet.side.borders) or self._sheet.parts.is_rendered(*lines)

    def band(self, top: int) -> Plane:
        """Give the band that starts at that line, with its spare lines above and below."""
        rows = min(self._tops.step, self._sheet.frame.height - top) + 2 * SPARE
        if self._drawn is None or top + rows > self._drawn[0] + len(self._drawn[1]):
            self._drawn = top, self._painted(top)
        return self._drawn[1][top - self._drawn[0] :][:rows]

    @cached_property
    def _canvases(self) -> list[Canvas]:
        width, rows, at_once = self._sheet.frame.width * self._samples, self._tops.step, 1
        if self._renderings:
            size = rows * self._samples * width * self._channels * len(self._renderings)
            at_once = min(len(self._tops), self._renderings[0].bands_at_once(self._sheet.place, size))
        height = (at_once * rows + 2 * SPARE) * self._samples
        return [Canvas(width, height, self._channels) for _ in range(max(1, len(self._renderings)))]

    @cached_property
    def _finer(self) -> Matrix:
        samples, rendering = self._samples, self._renderings[0]
        # A rule without thickness shows only because rectangles are rounded up.
        is_skewed = samples > 1 and not has_flat_shapes(rendering.page(self._sheet.place))
        return Matrix(samples, _SKEW if is_skewed else 0, _SKEW if is_skewed else 0, samples)

    def _painted(self, top: int) -> Plane:
        (side, frame, parts, index), canvases = self._sheet, self._canvases
        matrix = frame.matrix @ translation(0, SPARE - top)
        if self._renderings and parts.is_rendered(top - SPARE, top + canvases[0].height):
            smooth = frame.coding.bits >= 8 and min(frame.coding.resolution) < _SMOOTH_BELOW
            for rendering, canvas in zip(self._renderings, canvases, strict=True):
                rendering.paint(index, canvas, matrix @ self._finer, smooth=smooth)
            pixels = frame.colors.converted([_averaged(canvas, self._samples) for canvas in canvases])
        else:
            canvases[0].clear()
            pixels = _averaged(canvases[0], self._samples)
        parts.tinted.on_pixels(pixels, top - SPARE)
        for border in side.borders:
            _stroke(pixels, border, matrix, frame.colors.black)
        return pixels


def _averaged(canvas: Canvas, samples: int) -> Plane:
    if samples == 1:
        return np.frombuffer(canvas.pixels, np.uint8).reshape(canvas.height, canvas.width, canvas.channels)
    from PIL import Image

    fine = Image.frombuffer("L", (canvas.width, canvas.height), canvas.pixels, "raw", "L", 0, 1)
    return np.array(fine.reduce(samples))[:, :, None]


def _stroke(pixels: Plane, border: Border, matrix: Matrix, black: bytes) -> None:
    """Draw a border. All four lines get the same thickness, of at least one pixel."""
    box = border.box.grown(border.width / 2).under(matrix)
    left, top, right, bottom = (math.floor(edge + 0.499) for edge in box)
    across, down = (max(1, round(border.width * scale)) for scale in matrix.stretch)
    for edges in (
        (left, top, right, top + down),
        (left, bottom - down, right, bottom),
        (left, top, left + across, bottom),
        (right - across, top, right, bottom),
    ):
        x0, y0, x1, y1 = (max(0, edge) for edge in edges)
        pixels[y0:y1, x0:x1] = list(black)
