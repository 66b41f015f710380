"""Put a side's pages and borders on its frame, band by band."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from spooler.base.geometry import Box, Matrix, scaling, translation
from spooler.layout.sides import Side
from spooler.pdf.content import Layer
from spooler.pdf.page import Page
from spooler.pwg import runs
from spooler.raster import halftone
from spooler.raster.frame import Frame
from spooler.raster.halftone import SPARE, Bits
from spooler.raster.painter import SMOOTH_BELOW, Painter, Sheet, samples
from spooler.raster.pictures import Picture
from spooler.render.rendering import Rendering

_BAND_PIXELS = 1_300_000  # a band and the arrays made from it stay in the processor's cache
_BANDS_OF_BITS = 14  # are stamped and encoded together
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
    rows = _BAND_PIXELS // (frame.width * samples(frame))
    return range(0, frame.height, max(1, min(frame.height, rows)))


def takes_stamps(frame: Frame) -> bool:
    """Tell whether the resolution is fine enough for stamps, which are sharp and lie on whole pixels."""
    return min(frame.coding.resolution) >= SMOOTH_BELOW


def encoded(renderings: Sequence[Rendering], sheet: Sheet, tops: range, which_pass: int) -> Iterator[bytes]:
    """Draw and encode the bands that start at `tops`. There is a rendering for each ink map that it needs."""
    if not tops:
        return
    frame, coding = sheet.frame, sheet.frame.coding
    painter = Painter(renderings, sheet, tops)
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


def _in_bits(painter: Painter, sheet: Sheet, tops: range) -> bytes:
    frame = sheet.frame
    bits = sheet.parts.solid.as_bits(tops[0], min(frame.height, tops[-1] + tops.step), frame.width)
    for top in tops if painter.is_needed(tops[0], tops[-1]) or len(sheet.parts.tinted.glyphs) else ():
        _screen_band(painter, sheet, top, bits[top - tops[0] :][: tops.step])
    return frame.coding.encode_screened(bits, frame.width)


def _screen_band(painter: Painter, sheet: Sheet, top: int, bits: Bits) -> None:
    """Add all but solid text to the bits of a band."""
    frame, tinted, end = sheet.frame, sheet.parts.tinted, top + len(bits)
    resolution = frame.coding.resolution
    if picture := _picture_apart(painter, sheet, top, end):
        _screen_picture(painter, picture, top, bits, resolution)
    elif painter.is_needed(top):
        halftone.screen(painter.band(top)[:, :, 0], bits, top, 0, resolution)
        return
    if box := tinted.box(top - SPARE, end + SPARE):
        left, right = max(0, box[0] - SPARE), min(frame.width, box[2] + SPARE)
        first, last = max(top, box[1] - SPARE), min(end, box[3] + SPARE)
        part = np.full((last - first + 2 * SPARE, right - left, 1), 255, np.uint8)
        tinted.on_pixels(part, first - SPARE, left)
        halftone.screen(part[:, :, 0], bits[first - top :], first, left, resolution)


def _picture_apart(painter: Painter, sheet: Sheet, top: int, end: int) -> Picture | None:
    """Give a band's picture if it can be screened by itself: it is doubled, and nothing lies on it."""
    picture = painter.picture(top)
    if not picture or not picture.is_doubled or sheet.side.borders:
        return None
    left, _, right, _ = picture.window
    is_covered = sheet.parts.tinted.reaches(left - SPARE, top - SPARE, right + SPARE, end + SPARE)
    return None if is_covered else picture


def _screen_picture(
    painter: Painter, picture: Picture, top: int, bits: Bits, resolution: tuple[int, int]
) -> None:
    if not len(rows := picture.rows(top, top + len(bits))):
        return
    # The picture's first and last lines may lie half outside the band.
    pixels, start = painter.own_pixels(picture, top, rows)[:, :, 0], picture.edges[1] + 2 * int(rows[0])
    doubled = np.zeros((2 * len(pixels), bits.shape[1]), np.uint8)
    halftone.screen_doubled(pixels, doubled, start, picture.window[0], resolution)
    first = max(top, picture.window[1])
    bits[first - top :][: len(rows)] |= doubled[first - start :][: len(rows)]
