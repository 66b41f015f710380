"""Encode a band of pixels in the colours, depth and order that a page header names."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spooler.errors import ConfigurationError
from spooler.pwg import runs
from spooler.raster import halftone
from spooler.raster.halftone import OWN, Bits, Plane

CHUNKED, BANDED, PLANAR = range(3)  # cupsColorOrder

# cupsColorSpace, to its colours in order. W, R, G and B are light, the others ink; "-" is left empty.
# "w" is the light that black ink leaves, and "A" is opacity.
_SPACES = {
    **dict.fromkeys((0, 18), "W"),
    **dict.fromkeys((1, 19, 20), "RGB"),
    **dict.fromkeys((3, 12, 13, 14), "K"),
    2: "RGBA",
    4: "CMY",
    5: "YMC",
    6: "CMYK",
    7: "YMCK",
    8: "KCMY",
    9: "KCMY--",
    17: "RGBw",
}
_GRAYS = np.arange(256, dtype=np.uint32) * np.uint32(0x01010101)
_LIGHT = "WRGBwA"
_CHANNELS = {"R": 0, "G": 1, "B": 2, "C": 0, "M": 1, "Y": 2}


@dataclass(frozen=True)
class Coding:
    """How a page's pixels are laid out in bytes: the header's colour space, depth and colour order."""

    space: int
    bits: int
    order: int
    resolution: tuple[int, int]

    def __post_init__(self) -> None:
        if self.space not in _SPACES or self.bits not in (1, 2, 4, 8, 16) or self.order not in range(3):
            raise ConfigurationError(
                f"the printer's driver asks for raster that cannot be made: cupsColorSpace {self.space}, "
                f"cupsBitsPerColor {self.bits}, cupsColorOrder {self.order}"
            )

    @property
    def colors(self) -> str:
        """A letter for each colour, in order. The light inks of KCMYcm exist at one bit only."""
        return _SPACES[self.space] if self.bits == 1 else _SPACES[self.space].rstrip("-")

    @property
    def passes(self) -> int:
        """How often the page's lines are sent."""
        return len(self.colors) if self.order == PLANAR else 1

    @property
    def bits_per_pixel(self) -> int:
        """The size of a pixel. Below eight bits a colour, it is padded in front to a power of two."""
        depth = self.bits * (len(self.colors) if self.order == CHUNKED else 1)
        return depth if self.bits >= 8 else 1 << (depth - 1).bit_length()

    @property
    def is_bilevel(self) -> bool:
        return self.bits == len(self.colors) == 1

    @property
    def is_as_rendered(self) -> bool:
        """Whether a band's pixels can be sent without being rearranged."""
        return self.bits == 8 and self.order == CHUNKED and self.colors in ("W", "RGB")

    def bytes_per_line(self, width: int) -> int:
        return (width * self.bits_per_pixel + 7) // 8 * (len(self.colors) if self.order == BANDED else 1)

    def encode(self, band: Plane, top: int, which_pass: int) -> bytes:
        """Encode a band, which is lines by pixels by one or four bytes, with spare lines above and below."""
        size = (self.bits_per_pixel + 7) // 8
        if self.is_as_rendered:
            rendered = band[OWN].view(f"u{band.shape[2]}")[:, :, 0]
            return runs.encode(rendered, size, None if band.shape[2] >= size else _GRAYS)
        planes = _planes(band, self.colors)
        wanted = [which_pass] if self.order == PLANAR else range(len(planes))
        values = [self._quantized(planes[at], self.colors[at], top) for at in wanted]
        if self.order == CHUNKED and len(values) > 1:
            return runs.encode(self._interleaved(values), size)
        lines = [_packed(plane, self.bits) for plane in values]
        return runs.encode(lines[0] if len(lines) == 1 else np.hstack(lines), size)

    def encode_screened(self, bits: Bits, width: int) -> bytes:
        return runs.encode_bits(~bits if self.colors in _LIGHT else bits, self.bytes_per_line(width))

    def _quantized(self, plane: Plane, color: str, top: int) -> NDArray[Any]:
        if self.bits == 1:
            height, width = plane[OWN].shape
            ink = np.zeros((height, -(-width // 8)), np.uint8)
            halftone.screen(plane, ink, top, 0, self.resolution)
            return np.unpackbits(~ink if color in _LIGHT else ink, axis=1, count=width)
        if self.bits < 8:
            levels = halftone.ink_levels(plane[OWN], top, self.resolution, self.bits)
            return 2**self.bits - 1 - levels if color in _LIGHT else levels
        values = np.ascontiguousarray(plane[OWN]) if color in _LIGHT else ~plane[OWN]
        return values if self.bits == 8 else values * np.uint16(257)

    def _interleaved(self, values: list[NDArray[Any]]) -> NDArray[Any]:
        if self.bits >= 8:
            filled = np.stack(values + values[:1] * (4 - len(values)), axis=2)
            return filled.view(f"u{4 * filled.itemsize}")[:, :, 0]
        pixels = np.zeros(values[0].shape, np.uint16 if self.bits_per_pixel > 8 else np.uint8)
        for plane in values:
            pixels = pixels << self.bits | plane
        if self.bits_per_pixel > 8:
            return pixels.astype(">u2").view(np.uint16)
        return _packed(pixels, self.bits_per_pixel)


def _planes(band: Plane, colors: str) -> list[Plane]:
    """Give a plane for each colour, with 255 for paper. A band in colour holds CMYK if there is black ink."""
    if len(colors) == 1:
        return [band[:, :, 0]]
    paper = np.full(band.shape[:2], 255, np.uint8)
    channels = [np.ascontiguousarray(band[:, :, at % band.shape[2]]) for at in range(3)]
    others = dict.fromkeys("-A", paper)
    if "K" in colors:
        others["K"] = np.ascontiguousarray(band[:, :, -1])
        channels = channels if band.shape[2] > 1 else [paper] * 3
    elif "w" in colors:
        # Drivers take the fourth value as pure black or none, and part the greys themselves.
        others["w"] = ((channels[0] | channels[1] | channels[2]) > 0) * np.uint8(255)
    return [channels[_CHANNELS[color]] if color in _CHANNELS else others[color] for color in colors]


def _packed(values: NDArray[Any], bits: int) -> NDArray[Any]:
    """Pack each line's values into bytes, the first in the high bits."""
    if bits >= 8:
        return values
    if bits == 1:
        return np.packbits(values, axis=1)
    count = 8 // bits
    padded = np.pad(values, ((0, 0), (0, -values.shape[1] % count)))
    result = padded[:, ::count]
    for at in range(1, count):
        result = result << bits | padded[:, at::count]
    return result
