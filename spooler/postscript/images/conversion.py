"""Turn an image into the samples that the printer gets, with its data unchanged where possible."""

from typing import Any

from spooler.base.geometry import Box

# numpy and the modules that need it are imported where they are used: most images pass through without.
from spooler.pdf.faults import Untranslatable
from spooler.pdf.image import Image
from spooler.pdf.streams import PLAIN_FLATE
from spooler.postscript.context import JobContext
from spooler.postscript.images.passing import as_stored
from spooler.postscript.images.samples import Samples, pack_rows

_SMALL = 4096  # bytes of samples, in which a search for few colours costs more than it saves


class NeedsBlending(Untranslatable):
    """The printer cannot be given the image's mask, but the image can be blended with a flat backdrop."""

    def __init__(self, reason: str, visible: Box | None = None) -> None:
        super().__init__(reason)
        self.visible = visible


def one_bit(image: Image, level: int) -> Samples:
    """Convert a stencil to one-bit samples. Only a JPEG can make a stencil of more than one bit."""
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
    stored = image.load()
    if passed := as_stored(image, level, stored):
        return passed
    plain, size = stored.peeled(image.limits), image.row_bytes * image.height
    rows = plain.data[:size]
    if plain.filters or len(rows) < size:
        from spooler.pdf import pixels

        rows = pixels.packed(image)
    elif stored.filters == PLAIN_FLATE and len(stored.data) >= size <= _SMALL:
        return rows, b""  # LZW does not shrink what Flate could not
    return pack_rows(rows, image.width, image.height, image.bits, level)


def samples_of(image: Image, job: JobContext) -> Samples:
    """Convert the image without its mask."""
    space, level, color = image.space, job.profile.level, job.profile.color
    size = image.width, image.height, image.bits
    is_device = space.convert is None and (color or space.device == 1)
    exact = space.indexed or image.bits < 8  # too few values to be a photograph
    is_small = image.bits == 8 and image.row_bytes * image.height <= _SMALL
    keeps_rows = is_small or (exact and space.device == 1)
    if is_device and (stored := _rows(image, level) if keeps_rows else as_stored(image, level, image.load())):
        return Samples(*size, image.decode, *stored)
    from spooler.pdf import pixels
    from spooler.postscript.images import packing

    # Whatever the colour space of one component, a palette converts it and leaves the data as it is.
    by_palette = space.components == 1 and not is_device and image.bits <= 8
    if by_palette and (stored := _rows(image, level) if exact else as_stored(image, level, image.load())):
        table = pixels.palette(image)
        return Samples(*size, (), *stored, (table if color else packing.to_gray(table)).tobytes())
    return pack_colors(pixels.device_colors(image, pixels.samples(image)), image, job)


def pack_colors(colors: Any, origin: Image, job: JobContext) -> Samples:
    """Compress device colours that were made from the image `origin`."""
    from spooler.postscript.images import packing

    return packing.pack(
        colors if job.profile.color else packing.to_gray(colors), job.profile.level, lossy=origin.lossy
    )
