"""Count the sides that a finished job prints, copies included, as CUPS's own filters count them."""

import ctypes
import mmap
import re
import struct
from pathlib import Path

from spooler.pwg import headers

_COMMENT = re.compile(rb"\n%%(?:(Page): |Requirements:[^\n]*numcopies\((\d{1,9})\)|(EOF))")
_READ = 0  # CUPS_RASTER_READ
_PLANAR = 2  # CUPS_ORDER_PLANAR
_BLOCK = 1 << 20


def postscript_pages(path: Path) -> int:
    """Count pages by the DSC comments. A job may hold several documents, each with its own copy count."""
    total, copies = 0, 1
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as data:
        for page, number, _ in _COMMENT.findall(data):
            if page:
                total += copies
            else:
                copies = int(number or 1)
    return total


def raster_pages(path: Path) -> int:
    """Count the pages of CUPS, PWG or Apple raster. libcups decodes each page to find where it ends."""
    library = ctypes.CDLL("libcups.so.2")
    library.cupsRasterOpen.restype = ctypes.c_void_p
    header, pixels = ctypes.create_string_buffer(headers.PAGE.size), ctypes.create_string_buffer(_BLOCK)
    native = struct.Struct("=" + headers.PAGE.format[1:])
    total = 0
    with path.open("rb") as file:
        raster = ctypes.c_void_p(library.cupsRasterOpen(file.fileno(), _READ))
        while raster and library.cupsRasterReadHeader2(raster, header):
            page = headers.unpack(headers.PAGE.pack(*native.unpack(header.raw)))
            total += max(page["NumCopies"], 1)
            planes = page["cupsNumColors"] if page["cupsColorOrder"] == _PLANAR else 1
            left = page["cupsBytesPerLine"] * page["cupsHeight"] * planes
            while left and (read := library.cupsRasterReadPixels(raster, pixels, min(left, _BLOCK))):
                left -= read
        library.cupsRasterClose(raster)
    return total
