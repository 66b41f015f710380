"""Translate an image of the document."""

from dataclasses import dataclass, field
from typing import Any

from spooler.pdf.content import Scope
from spooler.pdf.faults import Untranslatable
from spooler.pdf.images import Image, read_image
from spooler.postscript.images.passing import as_stored
from spooler.postscript.images.samples import Samples, add_samples, pack_rows
from spooler.postscript.resources import Drawing
from spooler.postscript.workshop import Workshop

SOFT_EDGES = "an image with soft edges"
_VERY_LARGE = 20_000_000  # bytes of samples
_WORTH_REDUCING = 200_000  # bytes


@dataclass(eq=False)
class Picture(Drawing):
    """`image` is None if it cannot even be described."""

    image: Image | None = field(default=None, repr=False)
    variants: dict[object, Drawing] = field(default_factory=dict, repr=False)


def picture(source: Any, data: bytes | None, scope: Scope, shop: Workshop) -> Picture:
    result = Picture(shop.key())
    try:
        image = read_image(source, scope, shop.spaces, data)
        result.image = image
        if image.stencil:
            result.takes_color = True
            result.traits.add("stencil")
            add_samples(result, one_bit(image, shop.profile.level), shop, stencil=True)
        elif image.mask is not None or image.color_key:
            from spooler.postscript.images.masks import add_masked

            add_masked(result, image, shop)
        elif not image.space.invisible:
            _add_opaque(result, image, shop)
    except Untranslatable as error:
        result.items, result.obstacle = [], str(error)
        if "damaged" in result.obstacle or "malformed" in result.obstacle:
            shop.report.warn(f"The document has {error}. As much of it as could be read is printed.")
        return result
    if image.bits > 1 and result.memory > _WORTH_REDUCING and shop.settings.image_resolution != 0:
        result.traits.add("fine")
    return result


def _add_opaque(drawing: Drawing, image: Image, shop: Workshop) -> None:
    if image.bits >= 8 and image.row_bytes * image.height > _VERY_LARGE:
        from spooler.postscript.images.strips import add_in_strips

        if add_in_strips(drawing, image, shop):
            return
    add_samples(drawing, samples_of(image, shop), shop)


def one_bit(image: Image, level: int) -> Samples:
    """A stencil's samples. Only a JPEG can make a stencil of more than one bit."""
    inverted = image.decode[0] > image.decode[1]
    if image.bits == 1:
        data, undo = _rows(image, level)
    else:
        import numpy as np

        from spooler.pdf import pixels

        rows = np.packbits(pixels.samples(image)[..., 0] > 127, axis=1).tobytes()
        data, undo = pack_rows(rows, image.width, image.height, 1, level)
    return Samples(image.width, image.height, 1, (1, 0) if inverted else (0, 1), data, undo)


def _rows(image: Image, level: int) -> tuple[bytes, bytes]:
    if stored := as_stored(image, level):
        return stored
    plain = image.load().peeled(image.limits)
    rows = plain.data[: image.row_bytes * image.height]
    if plain.filters or len(rows) < image.row_bytes * image.height:
        from spooler.pdf import pixels

        rows = pixels.packed(image)
    return pack_rows(rows, image.width, image.height, image.bits, level)


def samples_of(image: Image, shop: Workshop) -> Samples:
    """The image without its mask."""
    space, level, color = image.space, shop.profile.level, shop.profile.color
    size = image.width, image.height, image.bits
    is_device = space.convert is None and (color or space.device == 1)
    exact = space.indexed or image.bits < 8  # too few values to be a photograph
    if is_device and (
        stored := _rows(image, level) if exact and space.device == 1 else as_stored(image, level)
    ):
        return Samples(*size, image.decode, *stored)
    from spooler.pdf import pixels
    from spooler.postscript.images import packing

    # Whatever the colour space of one component, a palette converts it and leaves the data as it is.
    by_palette = space.components == 1 and not is_device and image.bits <= 8
    if by_palette and (stored := _rows(image, level) if exact else as_stored(image, level)):
        table = pixels.palette(image)
        return Samples(*size, (), *stored, (table if color else packing.to_gray(table)).tobytes())
    return pack_colors(pixels.device_colors(image, pixels.samples(image)), image, shop)


def pack_colors(colors: Any, origin: Image, shop: Workshop) -> Samples:
    from spooler.postscript.images import packing

    stored = origin.load()
    lossy = stored.lossy or any(link.name == "DCTDecode" for link in stored.filters)
    return packing.pack(
        colors if shop.profile.color else packing.to_gray(colors), shop.profile.level, lossy=lossy
    )


def reduced(original: Picture, factor: int, shop: Workshop) -> Drawing:
    """The picture with each square of `factor` pixels averaged into one, if that makes it smaller."""
    from spooler.pdf import pixels
    from spooler.postscript.images import masks, packing

    if (image := original.image) is None:
        return original
    if factor not in original.variants:
        result = Picture(shop.key(), image)
        try:
            smaller = packing.reduced(pixels.device_colors(image, pixels.samples(image)), factor)
            masks.add_masked(result, image, shop, smaller)
        except Untranslatable:
            result = original
        original.variants[factor] = min(original, result, key=lambda drawing: drawing.memory)
    return original.variants[factor]
