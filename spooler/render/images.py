"""Restate the images that PDFium would get wrong: for their colours, or because they ask to be smoothed."""

from typing import Any, NamedTuple

import numpy as np

from spooler.pdf import objects, pixels, streams
from spooler.pdf.colors import CMYK
from spooler.pdf.content import Scope
from spooler.pdf.image import Image
from spooler.pdf.image_dictionaries import read_image
from spooler.render.colors import Colors

_SMOOTH_SIDE = 384  # pixels, up to which a side is enlarged
_MOST_ENLARGEMENT = 64
_MOST_SMOOTHED = 20_000_000  # pixels in one excerpt
_WORTH_A_PROFILE = 250_000  # pixels
_INVERTED = (1, 0) * 4
_JPX_IN_CMYK = b"colr\1\0\0\0\0\0\x0c"  # the box that names the enumerated colour space 12


class Change(NamedTuple):
    """How an object of the document differs in the excerpt."""

    entries: dict[bytes, bytes | None]  # as PDF text; None removes an entry
    data: bytes | None = None  # a stream's new data, without filters


# A stencil of one pixel, which is not painted.
_BLANK = Change(
    dict.fromkeys([b"ColorSpace", b"Decode", b"Mask", b"SMask"])
    | {b"ImageMask": b"true", b"Width": b"1", b"Height": b"1", b"BitsPerComponent": b"1"},
    b"\xff",
)


class Images:
    """Works out the changes to the images of one excerpt."""

    def __init__(self, colors: Colors) -> None:
        self._colors = colors
        self._smoothed = 0

    def change(self, source: Any, scope: Scope, inline: bytes | None = None) -> Change | None:
        """Give the change to an image XObject, or to an inline image with its data. None if it needs none."""
        if objects.entry(source, "ImageMask") is True:
            return None
        colors, given = self._colors, objects.entry(source, "ColorSpace")
        codecs = [link.name for link in streams.filters_of(source)]

        def read() -> Image:
            return read_image(source, scope, colors.spaces, inline)

        if colors.is_invisible(named := colors.look_up(given, scope)):
            return _BLANK
        if objects.entry(source, "Interpolate") is True and self._is_coarse(source):
            smooth = self._smooth(read())
            if smooth is not None:
                return smooth
        if given is None:
            is_cmyk = "JPXDecode" in codecs and _JPX_IN_CMYK in streams.raw(source)[:1000]
            return self._decoded(read()) if is_cmyk and colors.inks.takes(4) else None
        space = colors.replacement(given, scope, named)
        is_lab = named.family == "Lab" and "JPXDecode" not in codecs
        if is_lab and (decode := _lab_decode(read())):
            return Change({b"Decode": decode, b"ColorSpace": space} if space else {b"Decode": decode})
        if space is None:
            return None
        if "JPXDecode" in codecs and colors.spaces.read(given, scope).components == 4:
            return self._decoded(read())  # PDFium would take the fourth ink for opacity
        if "DCTDecode" in codecs and read().space is not colors.spaces.read(given, scope):
            return None  # the data has other components than its dictionary says
        if colors.inks.takes(4) and colors.spaces.read(given, scope) is CMYK:
            return self._profiled(read()) or Change({b"ColorSpace": space})
        return Change({b"ColorSpace": space})

    def _profiled(self, image: Image) -> Change | None:
        """Give a large CMYK image a profile. It takes the place of /Decode too, which slows PDFium down."""
        if image.pixels < _WORTH_A_PROFILE or image.decode not in (_INVERTED, _INVERTED[::-1]):
            return None
        space = self._colors.profiled_cmyk(inverted=image.decode == _INVERTED)
        return Change({b"ColorSpace": space, b"Decode": None})

    def _decoded(self, image: Image) -> Change | None:
        if (space := self._colors.table(image.space)) is None:
            return None
        return Change(_layout(image.width, image.height, space), pixels.packed(image))

    def _is_coarse(self, source: Any) -> bool:
        sides = [objects.integer(objects.entry(source, key)) for key in ("Width", "Height")]
        return max(sides) <= _SMOOTH_SIDE // 2 and self._smoothed < _MOST_SMOOTHED

    def _smooth(self, image: Image) -> Change | None:
        """Enlarge an image by interpolation. One of two colours stays sharp, since it may be a barcode."""
        from PIL import Image as Pillow

        if image.color_key or image.matte or max(image.width, image.height) > _SMOOTH_SIDE:
            return None
        values = pixels.device_colors(image, pixels.samples(image))
        flat = values.reshape(image.pixels, -1)
        others = flat[(flat != flat[0]).any(axis=1)]
        if (others == others[:1]).all():
            return None
        space, samples = self._colors.samples(flat / 255)
        planes = np.frombuffer(samples, np.uint8).reshape(image.height, image.width, -1).transpose(2, 0, 1)
        width, height = (n * min(_MOST_ENLARGEMENT, _SMOOTH_SIDE // n) for n in (image.width, image.height))
        self._smoothed += width * height
        enlarged = [Pillow.fromarray(p).resize((width, height), Pillow.Resampling.BILINEAR) for p in planes]
        return Change(
            _layout(width, height, space) | {b"Decode": None},
            np.dstack([*map(np.asarray, enlarged)]).tobytes(),
        )


def _lab_decode(image: Image) -> bytes | None:
    """Write a /Decode that is a hair off the default, or PDFium would take a and b to span 256."""
    if len(image.decode) != 6 or all(127 <= abs(end) <= 128 for end in image.decode[2:]):
        return None
    first, *others = image.decode
    return b"[%s]" % b" ".join(b"%.4f" % end for end in (first + 0.001, *others))


def _layout(width: int, height: int, space: bytes) -> dict[bytes, bytes | None]:
    return {
        b"Width": b"%d" % width,
        b"Height": b"%d" % height,
        b"BitsPerComponent": b"8",
        b"ColorSpace": space,
    }
