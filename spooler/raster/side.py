"""Put a side's pages and borders on its frame, band by band."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from spooler.geometry import Box, Matrix, scaling, translation
from spooler.layout.sides import Border, Side
from spooler.pdf.content import Layer
from spooler.pdf.page import Page
from spooler.raster.frame import Frame
from spooler.raster.halftone import SPARE, Plane
from spooler.raster.render import Canvas, Rendering
from spooler.raster.stamps import Plates
from spooler.raster.survey import has_flat_shapes

_BAND_PIXELS = 1_300_000  # a band and the arrays made from it stay in the processor's cache
_BANDS_OF_BITS = 4  # are stamped and encoded together
_SMOOTH_BELOW = 400  # dpi. Finer printers would screen grey edges, and that frays them.
_COARSE = 305  # dpi
_SKEW = 3e-5  # too slight to see, but PDFium no longer takes a bar for a rectangle to round up
_INSET = 0.02  # pixels


def composed(side: Side, frame: Frame, page: Callable[[int], Page]) -> Page:
    """The whole side as one page."""

    def load() -> list[Layer]:
        layers = []
        for placement in side.placements:
            each = page(placement.page)
            matrix = _on_grid(each.box, placement.matrix @ frame.matrix) @ frame.matrix.inverse()
            clip = placement.clip or side.media.box
            layers += [
                Layer(layer.content, layer.matrix @ matrix, box)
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
    rows = _BAND_PIXELS // (frame.width * _samples(frame))
    return range(0, frame.height, max(1, min(frame.height, rows)))


def _samples(frame: Frame) -> int:
    """How many times finer than the printer to render, each way.

    PDFium widens rectangles and pictures to whole pixels, which spoils a barcode at a label printer's
    resolution.
    """
    return 3 if frame.coding.bits == 1 and frame.gray and max(frame.coding.resolution) <= _COARSE else 1


def takes_stamps(frame: Frame) -> bool:
    """Stamps are sharp, and lie on the printer's own pixels."""
    return min(frame.coding.resolution) >= _SMOOTH_BELOW


class Sheet(NamedTuple):
    """A side that is ready to be drawn."""

    side: Side
    frame: Frame
    plates: Plates
    place: int  # of the plates' page in the rendering, if they have one


def encoded(rendering: Rendering | None, sheet: Sheet, tops: range, which_pass: int) -> Iterator[bytes]:
    """The bands that start at `tops`."""
    frame, coding = sheet.frame, sheet.frame.coding
    bands = _bands(rendering if sheet.plates.page else None, sheet, tops)
    if not coding.is_bilevel:
        yield from (coding.encode(band, top, which_pass) for top, band in bands)
        return
    for first in tops[::_BANDS_OF_BITS]:
        end = min(frame.height, tops[-1] + tops.step, first + _BANDS_OF_BITS * tops.step)
        lines = sheet.plates.solid.as_words(first, end, frame.width)
        for top, band in islice(bands, _BANDS_OF_BITS):
            if band.size:
                coding.screen(band, top, lines[top - first :][: tops.step])
        yield coding.encode_screened(lines, frame.width)


def _bands(rendering: Rendering | None, sheet: Sheet, tops: range) -> Iterator[tuple[int, Plane]]:
    """Each with its spare lines. One that is known to be blank at one bit has no columns."""
    if not tops:
        return
    side, frame, plates, index = sheet
    channels, rows, samples = 1 if frame.gray else 4, tops.step, _samples(frame)
    size = rows * frame.width * channels * samples**2
    at_once = min(len(tops), rendering.bands_at_once(index, size)) if rendering else 1
    canvas = Canvas(frame.width * samples, (at_once * rows + 2 * SPARE) * samples, channels)
    smooth = frame.coding.bits >= 8 and min(frame.coding.resolution) < _SMOOTH_BELOW
    # A rule without thickness shows only because rectangles are rounded up.
    skew = _SKEW if samples > 1 and rendering and not has_flat_shapes(rendering.page(index)) else 0
    finer = Matrix(samples, skew, skew, samples)
    for number, top in enumerate(tops):
        start = number % at_once * rows
        if frame.coding.is_bilevel and not (
            rendering or side.borders or len(plates.toned.between(top - SPARE, top + rows + SPARE))
        ):
            yield top, np.empty((rows, 0, 1), np.uint8)
            continue
        if start == 0:
            matrix = frame.matrix @ translation(0, SPARE - top)
            if rendering:
                rendering.paint(index, canvas, matrix @ finer, smooth=smooth)
            else:
                canvas.clear()
            pixels = _averaged(canvas, samples)
            plates.toned.on_pixels(pixels, top - SPARE)
            for border in side.borders:
                _stroke(pixels, border, matrix)
        yield top, pixels[start : start + min(rows, frame.height - top) + 2 * SPARE]


def _averaged(canvas: Canvas, samples: int) -> Plane:
    if samples == 1:
        return np.frombuffer(canvas.pixels, np.uint8).reshape(canvas.height, canvas.width, canvas.channels)
    from PIL import Image

    fine = Image.frombuffer("L", (canvas.width, canvas.height), canvas.pixels, "raw", "L", 0, 1)
    return np.array(fine.reduce(samples))[:, :, None]


def _stroke(pixels: Plane, border: Border, matrix: Matrix) -> None:
    """All four lines get the same thickness, of at least one pixel."""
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
        pixels[y0:y1, x0:x1, :3] = 0
