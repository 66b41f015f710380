"""Draw images that leave some of their pixels out."""

import struct
from collections.abc import Iterator

import numpy as np
from PIL import Image as Pillow

from spooler.base import syntax
from spooler.base.geometry import Box
from spooler.pdf import pixels
from spooler.pdf.colors import FILL_OPERATORS
from spooler.pdf.faults import Untranslatable
from spooler.pdf.image import Image
from spooler.pdf.pixels import Pixels
from spooler.postscript import clips, encoding
from spooler.postscript.context import JobContext
from spooler.postscript.images import packing
from spooler.postscript.images.conversion import NeedsBlending, pack_colors, samples_of
from spooler.postscript.images.samples import Samples, add_samples, band_matrix, pack_rows
from spooler.postscript.resources import Drawing, Piece

_CLEAR, _SOLID = 3, 252  # opacities that no print could tell from none and from full
_RECTANGLES_IN_CLIP = clips.MOST_POINTS // 5
_MOST_RECTANGLES = 60_000
_MOST_STENCILS = 4
MOST_BLENDED = 40_000_000  # pixels


def add_masked(drawing: Drawing, image: Image, job: JobContext, colors: Pixels | None = None) -> None:
    """Draw an image through its mask. `colors` replace the image's own.

    Raises Untranslatable if the mask is not all or nothing.
    """

    def whole() -> Samples:
        return samples_of(image, job) if colors is None else pack_colors(colors, image, job)

    alpha = pixels.opacity(image)
    if alpha is None or alpha.min() >= _SOLID:
        add_samples(drawing, whole(), job)
        return
    shown = alpha > _CLEAR
    if (shown & (alpha < _SOLID)).any():
        raise NeedsBlending("an image with soft edges", _visible(shown))
    if not shown.any():
        return
    if job.profile.level >= 3 and _add_with_stencil(drawing, shown, job):
        add_samples(drawing, whole(), job)
        drawing.items.append(b"Q")
        return
    if colors is None:
        colors = pixels.device_colors(image, pixels.samples(image))
    if _add_as_stencils(drawing, colors, shown, job):
        return
    bands = list(_bands(shown))
    drawing.procsets.add("Cutout")
    for top, bottom, rectangles in bands:
        first, last = top * len(colors) // len(shown), -(-bottom * len(colors) // len(shown))
        if len(bands) == 1:
            first, last = 0, len(colors)
        drawing.items += [b"q", job.content(_clip(rectangles, shown.shape[1], len(shown)))]
        drawing.items.append(band_matrix(first, last, len(colors)))
        add_samples(drawing, whole() if len(bands) == 1 else pack_colors(colors[first:last], image, job), job)
        drawing.items.append(b"Q")


def _visible(shown: np.typing.NDArray[np.bool_]) -> Box | None:
    """Find the part of the unit square in which pixels show, if that is much less than all of it."""
    (left, right), (bottom, top) = (
        (np.flatnonzero(line)[[0, -1]] + [-1, 2]) / line.size
        for line in (shown.any(axis=0), shown[::-1].any(axis=1))
    )
    box = Box(float(left), float(bottom), float(right), float(top))
    return box if box.area < 0.5 else None


def _stencil(shown: np.typing.NDArray[np.bool_], level: int) -> Samples:
    height, width = shown.shape
    return Samples(
        width, height, 1, (1, 0), *pack_rows(np.packbits(shown, axis=1).tobytes(), width, height, 1, level)
    )


def _add_with_stencil(drawing: Drawing, shown: np.typing.NDArray[np.bool_], job: JobContext) -> bool:
    """Set a Level 3 image mask, which waits in memory for its image. Return False if it is too large."""
    mask = _stencil(shown, 3)
    if len(mask.data) > job.profile.memory / 4:
        return False
    code = b"{%sReader %s %sImageDictionary}SetMask" % (
        encoding.binary_strings(mask.data),
        mask.undo,
        mask.operands,
    )
    drawing.procsets.add("Masked")
    drawing.items += [b"q", Piece(b"Play", job.spool.put(code), is_plain_content=True)]
    return True


def _add_as_stencils(
    drawing: Drawing, colors: Pixels, shown: np.typing.NDArray[np.bool_], job: JobContext
) -> bool:
    """Draw an image of very few colours as one stencil for each. Return False if it has more."""
    colors = colors if job.profile.color else packing.to_gray(colors)
    found = packing.as_picture(colors).getcolors(_MOST_STENCILS)
    if found is None:
        return False
    if len(found) > 1:
        size = max(colors.shape[1], shown.shape[1]), max(len(colors), len(shown))
        if size[0] * size[1] > MOST_BLENDED:
            return False
        colors, shown = resized(colors, size), resized(shown.view(np.uint8)[..., None], size)[..., 0] > 0
    drawing.items.append(b"q")
    keys = packing.keys_of(colors)
    for color in (np.array(color, np.uint8).ravel() for _, color in found):
        if (part := shown if len(found) == 1 else shown & (keys == packing.keys_of(color[None]))).any():
            drawing.items.append(b"%s %s" % (syntax.numbers(color / 255), FILL_OPERATORS[len(color)]))
            add_samples(drawing, _stencil(part, job.profile.level), job, stencil=True)
    drawing.items.append(b"Q")
    return True


def _bands(shown: np.typing.NDArray[np.bool_]) -> Iterator[tuple[int, int, list[list[int]]]]:
    """Divide the rows into bands, each with rectangles that cover what it shows and fit in one clip."""
    if max(shown.shape) > 32_000:
        raise Untranslatable("an image with a very large mask")
    rectangles: list[list[int]] = []
    growing: dict[tuple[int, int], list[int]] = {}
    top = total = 0
    padded = np.zeros((len(shown), shown.shape[1] + 2), bool)
    padded[:, 1:-1] = shown
    for y, changes in enumerate(padded[:, 1:] != padded[:, :-1]):
        edges = changes.nonzero()[0].tolist()
        runs = list(zip(edges[::2], edges[1::2], strict=True))
        if rectangles and len(rectangles) + sum(run not in growing for run in runs) > _RECTANGLES_IN_CLIP:
            yield top, y, rectangles
            rectangles, growing, top = [], {}, y
        above, growing = growing, {}
        for left, right in runs:
            if (rectangle := above.get((left, right))) is None:
                rectangles.append(rectangle := [left, y, right - left, 0])
                total += 1
            rectangle[3] += 1
            growing[left, right] = rectangle
        if total > _MOST_RECTANGLES:
            raise NeedsBlending("an image with an intricate mask")
        if len(rectangles) > _RECTANGLES_IN_CLIP:  # all of them lie in this one row
            for at in range(0, len(rectangles), _RECTANGLES_IN_CLIP):
                yield y, y + 1, rectangles[at : at + _RECTANGLES_IN_CLIP]
            rectangles, growing, top = [], {}, y + 1
    if rectangles:
        yield top, len(shown), rectangles


def _clip(rectangles: list[list[int]], width: int, height: int) -> bytes:
    values = [value for rectangle in rectangles for value in rectangle]
    # An encoded number string of 16-bit integers, which takes no room on the operand stack.
    numbers = struct.pack(f">BBH{len(values)}h", 149, 32, len(values), *values)
    to_pixels = syntax.array((1 / width, 0, 0, -1 / height, 0, 1))
    return syntax.binary_string(numbers) + to_pixels + b"Cutout"


def resized(values: Pixels, size: tuple[int, int]) -> Pixels:
    if values.shape[1::-1] == size:
        return values
    return packing.as_pixels(packing.as_picture(values).resize(size, Pillow.Resampling.NEAREST))
