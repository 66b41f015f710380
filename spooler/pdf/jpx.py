"""Read JPEG 2000 images, which say for themselves what size, depth and colours they have."""

import contextlib
import io
import struct
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Jpeg2KImagePlugin

from spooler.model.settings import Limits
from spooler.pdf import objects
from spooler.pdf.colors import DEVICE, GRAY, ColorSpace
from spooler.pdf.content import Origin
from spooler.pdf.faults import DamagedObject
from spooler.pdf.image import Image, default_decode, enforce_image_limits
from spooler.pdf.streams import Encoded

_CODESTREAM = b"\xff\x4f\xff\x51"


def read_jpx(load: Callable[[], Encoded], space: ColorSpace | None, source: Any, origin: Origin) -> Image:
    """Decode an image to 8-bit samples. `space` is the dictionary's, which overrules the data's own."""
    wants_indices = space is not None and space.indexed
    samples, colors = _decoded(load().data, wants_indices, origin.limits)
    height, width, channels = samples.shape
    if space is None or space.pattern or space.components not in (colors, channels):
        space = DEVICE[colors]

    def image(part: Any, space: ColorSpace) -> Image:
        def data() -> Encoded:
            return Encoded(part.tobytes())

        return Image(width, height, 8, space, default_decode(space, 8), data, origin, lossy=True)

    result = image(samples[..., : space.components], space)
    opacity = objects.integer(objects.entry(source, "SMaskInData"))
    if opacity and channels > space.components:
        matte = (0.0,) * space.components if opacity == 2 else ()
        return replace(result, mask=image(samples[..., -1], GRAY), matte=matte)
    return result


def _decoded(data: bytes, wants_indices: bool, limits: Limits) -> tuple[Any, int]:
    """The samples, and how many of their channels are colour.

    Pillow gives the samples as they are, with opacity and CMYK. PDFium knows more kinds, but gives RGB.
    """
    start = data.find(_CODESTREAM)
    if start < 0 or len(data) < start + 43:
        raise DamagedObject("a damaged JPEG 2000 image")
    right, bottom, left, top = struct.unpack_from(">4I", data, start + 8)
    size, depth = (right - left, bottom - top), (data[start + 42] & 127) + 1
    enforce_image_limits(*size, 8 * int.from_bytes(data[start + 40 : start + 42]), data, limits)
    if depth <= 8 and (wants_indices or b"pclr" not in data[:start]):
        with contextlib.suppress(OSError, SyntaxError, ValueError, IndexError, struct.error):
            # Indices are read from the bare codestream, so that no palette of the file's own is applied.
            return _by_pillow(data[start:] if wants_indices else data, depth, wants_indices)
    from spooler.pdf.codecs import by_pdfium

    samples = by_pdfium(data, "JPXDecode", size, {})
    return samples, samples.shape[2]


def _by_pillow(data: bytes, depth: int, wants_indices: bool) -> tuple[Any, int]:
    picture = Jpeg2KImagePlugin.Jpeg2KImageFile(io.BytesIO(data))
    picture.load()
    samples = np.asarray(picture).reshape(picture.height, picture.width, -1)
    if depth < 8:  # the decoder has shifted them to the top of the byte
        samples = samples >> (8 - depth)
        samples = samples if wants_indices else (samples * (255 / (2**depth - 1)) + 0.5).astype(np.uint8)
    return samples, samples.shape[2] - picture.mode.endswith("A")
