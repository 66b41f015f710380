"""An image as it is described, before its samples are decoded."""

from collections.abc import Callable
from dataclasses import dataclass, field

from spooler.model.settings import Limits
from spooler.pdf.colors import ColorSpace
from spooler.pdf.content import Origin
from spooler.pdf.streams import Encoded


@dataclass(frozen=True, eq=False)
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

    @property
    def limits(self) -> Limits:
        return self.origin.limits

    @property
    def row_bytes(self) -> int:
        return (self.width * self.space.components * self.bits + 7) // 8

    @property
    def pixels(self) -> int:
        return self.width * self.height


def default_decode(space: ColorSpace, bits: int) -> tuple[float, ...]:
    return (0, 2**bits - 1) if space.indexed else tuple(end for pair in space.ranges for end in pair)
