"""Make the pictures that the flattener puts in the place of an image: blended, reduced or smoothed."""

from contextlib import suppress

import numpy as np
from PIL import Image as Pillow
from PIL import ImageChops

from spooler.pdf import pixels
from spooler.pdf.colors import Color
from spooler.pdf.faults import Untranslatable
from spooler.postscript.context import JobContext
from spooler.postscript.images import masks, packing
from spooler.postscript.images.conversion import pack_colors
from spooler.postscript.images.masks import MOST_BLENDED, resized
from spooler.postscript.images.pictures import Picture
from spooler.postscript.images.samples import add_samples
from spooler.postscript.images.smoothing import interpolated
from spooler.postscript.resources import Drawing


def blended(
    original: Picture,
    backdrop: Color,
    alpha: float,
    multiply: bool,
    factors: tuple[int, int],
    job: JobContext,
) -> Drawing:
    """Make the opaque picture that this one gives over a backdrop of one grey or RGB colour.

    It is then smoothed by `factors`, across and upright.
    """
    image, key = original.image, (backdrop, alpha, multiply, factors)
    if image is None or (original.obstacle and not original.is_blendable):
        raise Untranslatable(original.obstacle)
    if key in original.variants:
        return original.variants[key]
    colors, opacity = pixels.device_colors(image, pixels.samples(image)), pixels.opacity(image)
    opacity = np.full((1, 1), 255, np.uint8) if opacity is None else opacity
    size = max(image.width, opacity.shape[1]), max(image.height, len(opacity))
    if size[0] * size[1] > MOST_BLENDED or (colors.shape[2] == 4 and backdrop != (1,)):
        raise Untranslatable(original.obstacle or "a translucent image")
    colors, opacity = resized(colors, size), resized(opacity[..., None], size)
    if image.matte:
        matte = np.array(image.space.color(image.matte[: image.space.components]), np.float32) * 255
        colors = (matte + (colors - matte) * (255 / np.maximum(opacity, 1, dtype=np.float32))).clip(0, 255)
        colors = colors.astype(np.uint8)
    top = packing.as_picture(colors)
    if len(backdrop) == 3:
        top = top.convert("RGB")
    level = (0,) * 4 if top.mode == "CMYK" else tuple(round(v * 255) for v in (backdrop * 3)[: len(top.mode)])
    beneath = Pillow.new(top.mode, size, level)
    if multiply and top.mode != "CMYK":
        top = ImageChops.multiply(top, beneath)
    cover = packing.as_picture(opacity).point([round(value * alpha) for value in range(256)])
    result = original.variants[key] = Picture(job.key())
    colors = packing.as_pixels(Pillow.composite(top, beneath, cover))
    if size == (image.width, image.height):  # a finer mask has made it finer already
        colors = interpolated(colors, factors)
    add_samples(result, pack_colors(colors, image, job), job)
    return result


def reduced(original: Picture, factor: int, job: JobContext) -> Drawing:
    """Average each square of `factor` pixels into one, if that makes the picture's data smaller."""

    if (image := original.image) is None:
        return original
    if factor not in original.variants:
        result = Picture(job.key(), image)
        try:
            smaller = packing.reduced(pixels.device_colors(image, pixels.samples(image)), factor)
            masks.add_masked(result, image, job, smaller)
        except Untranslatable:
            result = original
        original.variants[factor] = min(original, result, key=lambda drawing: drawing.memory)
    return original.variants[factor]


def smoothed(original: Picture, factors: tuple[int, int], job: JobContext) -> Drawing:
    """Interpolate so many pixels for each, across and upright. What may be a barcode keeps its edges."""
    if (image := original.image) is None or not original.items:
        return original
    if factors not in original.variants:
        result = original
        with suppress(Untranslatable):
            colors = pixels.device_colors(image, pixels.samples(image))
            if (larger := interpolated(colors, factors)) is not colors:
                masks.add_masked(smooth := Picture(job.key(), image), image, job, larger)
                result = smooth
        original.variants[factors] = result
    return original.variants[factors]
