"""Read and write raster with libcups, which is what drivers and many printers use."""

import ctypes
import struct
import tempfile
from dataclasses import dataclass
from functools import cache

import numpy as np
from PIL import Image

# Where cups/raster.h puts the fields that tests look at.
_NUMBERS = {
    "Collate": (264, "I"),
    "Duplex": (272, "I"),
    "HWResolution": (276, "2I"),
    "ImagingBoundingBox": (284, "4I"),
    "Margins": (312, "2I"),
    "MediaPosition": (324, "I"),
    "NumCopies": (340, "I"),
    "PageSize": (352, "2I"),
    "Tumble": (368, "I"),
    "cupsWidth": (372, "I"),
    "cupsHeight": (376, "I"),
    "cupsBitsPerColor": (384, "I"),
    "cupsBitsPerPixel": (388, "I"),
    "cupsBytesPerLine": (392, "I"),
    "cupsColorOrder": (396, "I"),
    "cupsColorSpace": (400, "I"),
    "cupsCompression": (404, "I"),
    "cupsNumColors": (420, "I"),
    "cupsInteger": (452, "16i"),
}
_STRINGS = {"MediaClass": 0, "MediaType": 128, "cupsPageSizeName": 1732}
_HEADER_SIZE = 1796
_MODES = {"read": 0, "pwg": 3, "urf": 4}


@dataclass
class RasterPage:
    header: dict
    lines: np.ndarray  # of bytes

    @property
    def picture(self):
        """For grey, black and RGB at one or eight bits."""
        size = self.header["cupsWidth"], self.header["cupsHeight"]
        mode = {1: "1", 8: "L", 24: "RGB"}[self.header["cupsBitsPerPixel"]]
        lines = ~self.lines if self.header["cupsColorSpace"] == 3 else self.lines
        return Image.frombytes(mode, size, lines.tobytes()).convert("RGB")


@cache
def _libcups():
    library = ctypes.CDLL("libcups.so.2")
    library.cupsRasterOpen.restype = ctypes.c_void_p
    return library


def read(data):
    cups, pages = _libcups(), []
    with tempfile.TemporaryFile() as file:
        file.write(data)
        file.seek(0)
        stream = ctypes.c_void_p(cups.cupsRasterOpen(file.fileno(), _MODES["read"]))
        assert stream.value, "libcups does not take this for raster"
        raw = ctypes.create_string_buffer(_HEADER_SIZE)
        while cups.cupsRasterReadHeader2(stream, raw):
            header = {name: raw[at : at + 64].rstrip(b"\0").decode() for name, at in _STRINGS.items()}
            for name, (at, code) in _NUMBERS.items():
                values = struct.unpack_from(code, raw, at)
                header[name] = values if len(values) > 1 else values[0]
            passes = header["cupsNumColors"] if header["cupsColorOrder"] == 2 else 1
            lines = np.empty((header["cupsHeight"] * passes, header["cupsBytesPerLine"]), np.uint8)
            assert cups.cupsRasterReadPixels(stream, ctypes.c_void_p(lines.ctypes.data), lines.size)
            pages.append(RasterPage(header, lines))
        cups.cupsRasterClose(stream)
    return pages


def write(pages, format="pwg", dpi=72, space=19, bits=8, **fields):
    """Each page is an array of lines, pixels and colours. At one bit, its values are 0 and 1."""
    cups = _libcups()
    with tempfile.TemporaryFile() as file:
        stream = ctypes.c_void_p(cups.cupsRasterOpen(file.fileno(), _MODES[format]))
        for page in pages:
            height, width, colors = page.shape
            data = (np.packbits(page[:, :, 0], axis=1) if bits == 1 else page).tobytes()
            header = {
                "HWResolution": (dpi, dpi),
                "cupsWidth": width,
                "cupsHeight": height,
                "cupsBitsPerColor": bits,
                "cupsBitsPerPixel": bits * colors,
                "cupsBytesPerLine": len(data) // height,
                "cupsColorSpace": space,
                "cupsNumColors": colors,
                "cupsInteger": (len(pages), *[0] * 15),
                **fields,
            }
            raw = ctypes.create_string_buffer(_HEADER_SIZE)
            for name, value in header.items():
                at, code = _NUMBERS[name]
                struct.pack_into(code, raw, at, *(value if isinstance(value, tuple) else (value,)))
            assert cups.cupsRasterWriteHeader2(stream, raw)
            assert cups.cupsRasterWritePixels(stream, data, len(data))
        cups.cupsRasterClose(stream)
        file.seek(0)
        return file.read()
