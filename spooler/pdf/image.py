"""An image as it is described, before its samples are decoded."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from spooler.model.settings import Limits
from spooler.pdf.colors import ColorSpace
from spooler.pdf.content import Origin
from spooler.pdf.streams import Encoded, raw

_LARGE = 64_000_000  # bytes of samples, from which an image is held to the limit image_expansion


@dataclass(eq=False, slots=True)
class Image:
    """An image's size, colour space and masks, with a function that loads its data."""

    width: int
    height: int
    bits: int
    space: ColorSpace
    decode: tuple[float, ...]
    load: Callable[[], Encoded] = field(repr=False)  # with at most one filter left to undo
    origin: Origin = field(repr=False)
    stencil: bool = False
    mask: "Image | None" = None  # a stencil, or the opacity of each pixel
    color_key: tuple[int, ...] = ()
    matte: tuple[float, ...] = ()
    lossy: bool = False  # whether its codec has lost detail

    @property
    def limits(self) -> Limits:
        return self.origin.limits

    @property
    def row_bytes(self) -> int:
        return (self.width * self.space.components * self.bits + 7) // 8

    @property
    def pixels(self) -> int:
        return self.width * self.height


def enforce_image_limits(width: int, height: int, pixel_bits: int, data: Any, limits: Limits) -> None:
    """Refuse an image that is too large, or far too large for the data that is stored for it.

    `data` is its stream, or else its bytes.
    """
    if width * height <= limits.image_pixels and width * height * pixel_bits // 8 <= _LARGE:
        return
    what = f"an image of {width:,} by {height:,} pixels"
    limits.enforce("image_pixels", width * height, what)
    if (size := width * height * pixel_bits // 8) > _LARGE and pixel_bits > 1:
        stored_size = len(data if isinstance(data, bytes) else raw(data))
        limits.enforce("image_expansion", size / max(1, stored_size), f"{what} in {stored_size:,} bytes")


def default_decode(space: ColorSpace, bits: int) -> tuple[float, ...]:
    return (0, 2**bits - 1) if space.indexed else sum(space.ranges, ())
