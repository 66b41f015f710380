"""Turn rendered grey or RGB into the printer's own colours: its inks, and through its ICC profile."""

import io
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Literal

import numpy as np

from spooler.errors import ConfigurationError
from spooler.model.icc import icc_space
from spooler.pdf.colors import Color
from spooler.raster.halftone import Plane
from spooler.render.inks import FOR_GRAY, FOR_RGB, SEPARATIONS, InkMap, solid_rgb

Model = Literal["GRAY", "RGB", "CMYK"]

# print-rendering-intent, to littleCMS's intent and whether it compensates for the black point.
_INTENTS = {
    "auto": (0, True),
    "perceptual": (0, True),
    "relative": (1, False),
    "relative-bpc": (1, True),
    "saturation": (2, True),
    "absolute": (3, False),
}
_RGB_BITS = np.frombuffer(b"\xff\xff\xff\0", np.uint32)[0]


class DeviceColors:
    """Describes the pixels that a frame's bands hold, and makes them from what PDFium renders.

    A pixel is one byte of grey, or four bytes: RGB and padding, or CMYK. In every byte, 255 is bare paper.
    """

    def __init__(self, model: Model, icc: bytes = b"", intent: str = "auto") -> None:
        self.model = model
        space = icc_space(icc) if icc else None
        self._space = space if space == model or (space, model) == ("RGB", "CMYK") else None
        self._transform: Any = _transform(icc, self._space, intent) if self._space else None
        self.is_managed = self._space is not None
        # A colour profile has nothing to say about a job in grey, nor a grey one about a job in colour.
        self.is_profile_unfit = (space, model) == ("CMYK", "RGB")
        # One excerpt is rendered for each of these. Only pages with CMYK need more than the first.
        self.ink_maps: Sequence[InkMap] = [FOR_GRAY if model == "GRAY" else FOR_RGB]
        if model == "CMYK":
            self.ink_maps = [inks._replace(takes_gray=self._space == "CMYK") for inks in SEPARATIONS]
        self.black = self.pixel((0,))

    @lru_cache(maxsize=256)  # noqa: B019 (`device_colors` keeps the few instances anyway)
    def pixel(self, color: Color) -> bytes:
        """Give the bytes of the pixel that a grey, RGB or CMYK colour comes out as."""
        color = color[:1] if len(color) == 3 and len(set(color)) == 1 else color
        renderings = []
        for inks in self.ink_maps:
            red, green, blue = (int(value * 255 + 0.5) for value in solid_rgb(color, inks))
            gray = (30 * red + 59 * green + 11 * blue) // 100  # as PDFium weighs them
            values = [gray] if self.model == "GRAY" else [red, green, blue, 255]
            renderings.append(np.array([[values]], np.uint8))
        pixel = self.converted(renderings).tobytes()
        return bytes(4) if self.model == "RGB" and not any(pixel[:3]) else pixel  # zero is stamped fastest

    def converted(self, renderings: Sequence[Plane]) -> Plane:
        """Combine the renderings of a band, one for each of `ink_maps` or only the first."""
        first = renderings[0]
        band = self._managed(first) if self._transform else first
        if self.model == "CMYK" and self._space != "CMYK":
            band = _separated(band)
        if len(renderings) == 1:
            return band
        inks = np.subtract(first, renderings[1], dtype=np.int16)
        black = np.subtract(first, renderings[2], dtype=np.int16)
        inks[:, :, 3] = np.maximum(np.maximum(black[:, :, 0], black[:, :, 1]), black[:, :, 2])
        return np.asarray((band - inks).clip(0, 255), np.uint8)

    def _managed(self, band: Plane) -> Plane:
        """Convert through the profile. Paper stays bare, and black stays black unless it is made of inks."""
        from PIL import Image

        height, width, channels = band.shape
        pixels = band.view(np.uint32)[:, :, 0] & _RGB_BITS if channels == 4 else band[:, :, 0]
        marked = pixels != (_RGB_BITS if channels == 4 else 255)
        if self._space != "CMYK":
            marked &= pixels != 0
        result = np.full_like(band, 255) if self._space == "CMYK" else band.copy()
        if len(values := pixels[marked]):
            mode, raw = ("RGB", "RGBX") if channels == 4 else ("L", "L")
            line = self._transform(Image.frombytes(mode, (len(values), 1), values.tobytes(), "raw", raw))
            data = line.tobytes("raw", "CMYK;I" if self._space == "CMYK" else raw)
            result.view(pixels.dtype).reshape(height, width)[marked] = np.frombuffer(data, pixels.dtype)
        return result


device_colors = lru_cache(maxsize=4)(DeviceColors)


def _transform(icc: bytes, space: str, intent: str) -> Any:
    from PIL import Image, ImageCms

    number, compensates = _INTENTS[intent]
    try:
        transform = ImageCms.buildTransform(
            ImageCms.createProfile("sRGB"),
            ImageCms.ImageCmsProfile(io.BytesIO(icc)),
            "RGB",
            "L" if space == "GRAY" else space,
            ImageCms.Intent(number),
            ImageCms.Flags.BLACKPOINTCOMPENSATION if compensates else ImageCms.Flags.NONE,
        )
    except (OSError, ImageCms.PyCMSError) as error:
        raise ConfigurationError(f"the printer's ICC profile cannot be used for output: {error}") from error
    if space != "GRAY":
        return transform.apply
    levels = transform.apply(Image.frombytes("L", (256, 1), bytes(range(256))).convert("RGB")).tobytes()
    return lambda line: line.point(list(levels))


def _separated(band: Plane) -> Plane:
    """Convert RGB to inks, so that black ink alone makes every grey."""
    black = np.maximum(np.maximum(band[:, :, 0], band[:, :, 1]), band[:, :, 2])
    inks = (band.view(np.uint32)[:, :, 0] & _RGB_BITS) + ~black * (_RGB_BITS // 255)
    result: Plane = inks[:, :, None].view(np.uint8)
    result[:, :, 3] = black
    return result
