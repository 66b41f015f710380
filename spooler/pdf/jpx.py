"""Read JPEG 2000 images, which say for themselves what size, depth and colours they have."""

import io
import struct
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Jpeg2KImagePlugin

from spooler.pdf import objects
from spooler.pdf.colors import DEVICE, GRAY, ColorSpace
from spooler.pdf.faults import Untranslatable
from spooler.pdf.images import Image, default_decode
from spooler.pdf.streams import Encoded
from spooler.settings import Limits

_CODESTREAM = b"\xff\x4f\xff\x51"


def read_jpx(load: Callable[[], Encoded], space: ColorSpace | None, source: Any, limits: Limits) -> Image:
    """An image of 8-bit samples. `space` is the dictionary's, which overrules the data's own."""
    wants_indices = space is not None and space.indexed
    samples, colors = _decoded(load().data, wants_indices, limits)
    height, width, channels = samples.shape
    if space is None or space.pattern or space.components not in (colors, channels):
        space = DEVICE[colors]

    def image(part: Any, space: ColorSpace) -> Image:
        def data() -> Encoded:
            return Encoded(part.tobytes(), lossy=True)

        return Image(width, height, 8, space, default_decode(space, 8), data, limits)

    result = image(samples[..., : space.components], space)
    opacity = objects.integer(objects.entry(source, "SMaskInData"))
    if opacity and channels > space.components:
        matte = (0.0,) * space.components if opacity == 2 else ()
        return replace(result, mask=image(samples[..., -1], GRAY), matte=matte)
    return result


def _decoded(data: bytes, wants_indices: bool, limits: Limits) -> tuple[Any, int]:
    """The samples, and how many of their channels are colour."""
    start = data.find(_CODESTREAM)
    try:
        depth = (data[start + 42] & 127) + 1
        # Indices are read from the bare codestream, so that no palette of the file's own is applied.
        picture: Any = Jpeg2KImagePlugin.Jpeg2KImageFile(io.BytesIO(data[start:] if wants_indices else data))
        limits.enforce("image_pixels", picture.width * picture.height, "a JPEG 2000 image")
        picture.load()
    except (OSError, SyntaxError, ValueError, IndexError, struct.error) as error:
        raise Untranslatable("a JPEG 2000 image of an unusual kind") from error
    if picture.mode in ("P", "PA"):
        picture = picture.convert("RGBA")
    elif b"pclr" in data[:start] and not wants_indices:
        raise Untranslatable("a JPEG 2000 image with an unusual palette")
    samples = np.asarray(picture).reshape(picture.height, picture.width, -1)
    if samples.dtype != np.uint8:
        samples = (samples >> 8).astype(np.uint8)
    elif depth < 8:  # the decoder has shifted them to the top of the byte
        samples = samples >> (8 - depth)
        samples = samples if wants_indices else (samples * (255 / (2**depth - 1)) + 0.5).astype(np.uint8)
    return samples, samples.shape[2] - picture.mode.endswith("A")
