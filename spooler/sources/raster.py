"""Turn PWG or Apple raster from a client into a PDF of pictures."""

from collections.abc import Iterator
from itertools import count, islice
from typing import BinaryIO

from spooler.base.geometry import Matrix, scaling
from spooler.errors import DamagedDocumentError, EmptyDocumentError, UnsupportedFormatError
from spooler.model.settings import Limits
from spooler.pdf.writer import numbers
from spooler.pwg import headers
from spooler.pwg.headers import Header
from spooler.sources.pages import PageWriter
from spooler.sources.spill import Spill

# cupsColorSpace, to the number of colours and the value of a byte of bare paper.
_SPACES = {0: (1, 255), 18: (1, 255), 3: (1, 0), 1: (3, 255), 19: (3, 255), 20: (3, 255), 6: (4, 0)}
_DEVICE_SPACES = {1: b"/DeviceGray", 3: b"/DeviceRGB", 4: b"/DeviceCMYK"}
_INVERTED = bytes(range(255, -1, -1))
_STRIP_BYTES = 4_000_000
_LONGEST_LINE = 4_000_000  # bytes
_CLEAR_TO_END = 128


class _Reader:
    """Reads the headers and the run-length coded lines of a raster file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._data, self._at = file, b"", 0

    def _fill(self, wanted: int) -> None:
        if len(self._data) - self._at < wanted:
            self._data, self._at = self._data[self._at :] + self._file.read(wanted + (1 << 20)), 0

    def take(self, size: int) -> bytes:
        self._fill(size)
        taken = self._data[self._at : self._at + size]
        self._at += len(taken)
        return taken

    def line(self, length: int, size: int, paper: int) -> tuple[bytes, int]:
        """Return a line of `length` bytes, in pixels of `size` bytes, and how often it repeats."""
        self._fill(2 * length + 128 * size + 2)
        data, at = self._data, self._at + 1
        if at > len(data):
            raise EOFError
        times = data[at - 1] + 1
        line = bytearray()
        while len(line) < length:
            if at >= len(data):
                raise EOFError
            code = data[at]
            at += 1
            if code < _CLEAR_TO_END:
                line += data[at : at + size] * (code + 1)
                at += size
            elif code > _CLEAR_TO_END:
                end = at + (257 - code) * size
                line += data[at:end]
                at = end
            else:
                line += bytes([paper]) * (length - len(line))
        if at > len(data):
            raise EOFError
        self._at = at
        return bytes(line[:length]), times


def write(file: BinaryIO, spill: Spill, limits: Limits) -> None:
    reader, writer = _Reader(file), PageWriter(spill, limits)
    apple = reader.take(4) != headers.SYNC
    promised = int.from_bytes(reader.take(8)[4:]) if apple else 0
    size, unpack = (
        (headers.APPLE_PAGE.size, headers.unpack_apple) if apple else (headers.PAGE.size, headers.unpack)
    )
    for number in count(1):
        if not (data := reader.take(size)):
            break
        try:
            if len(data) < size:
                raise EOFError
            _page(reader, _checked(unpack(data), number, limits), writer)
        except EOFError:
            raise DamagedDocumentError(f"the raster is cut short in page {number}") from None
    if number == 1:
        if promised:
            raise DamagedDocumentError("the raster is cut short before its first page")
        raise EmptyDocumentError("the raster has no pages")
    writer.close()


def _checked(header: Header, number: int, limits: Limits) -> Header:
    space, bits = header["cupsColorSpace"], header["cupsBitsPerColor"]
    width, height = header["cupsWidth"], header["cupsHeight"]
    if space not in _SPACES or bits not in ((1, 8, 16) if _SPACES[space][0] == 1 else (8, 16)):
        raise UnsupportedFormatError(
            f"page {number} of the raster is not grey, black, RGB or CMYK at 1, 8 or 16 bits"
        )
    depth = bits * _SPACES[space][0]
    sound = (
        min(width, height, *header["HWResolution"]) > 0
        and header["cupsColorOrder"] == 0
        and header["cupsBitsPerPixel"] == depth
        and header["cupsBytesPerLine"] == (width * depth + 7) // 8 <= _LONGEST_LINE
    )
    if not sound:
        raise DamagedDocumentError(f"the header of page {number} of the raster contradicts itself")
    limits.enforce("image_pixels", width * height, f"a raster page of {width:,} by {height:,} pixels")
    longest = max(width / header["HWResolution"][0], height / header["HWResolution"][1]) * 72
    limits.enforce("page_size", longest, f"the size of page {number}")
    return header


def _lines(reader: _Reader, header: Header) -> Iterator[bytes | None]:
    """Yield a page's lines at one or eight bits, with black turned into grey. None is a blank line."""
    length, size = header["cupsBytesPerLine"], (header["cupsBitsPerPixel"] + 7) // 8
    colors, paper = _SPACES[header["cupsColorSpace"]]
    bare, left = bytes([paper]) * length, header["cupsHeight"]
    while left > 0:
        line, times = reader.line(length, size, paper)
        kept = line[::2] if header["cupsBitsPerColor"] == 16 else line
        kept = kept.translate(_INVERTED) if (colors, paper) == (1, 0) else kept
        yield from [None if line == bare else kept] * min(times, left)
        left -= times


def _page(reader: _Reader, header: Header, writer: PageWriter) -> None:
    """The page is cut into strips, so that no later stage holds it whole. Blank strips are left out."""
    width, height = header["cupsWidth"], header["cupsHeight"]
    colors, bits = _SPACES[header["cupsColorSpace"]][0], min(8, header["cupsBitsPerColor"])
    bare = (b"\0" if colors == 4 else b"\xff") * ((width * colors * bits + 7) // 8)
    rows = max(1, _STRIP_BYTES // len(bare))
    # A back side that the client turned for the printer is turned upright again.
    flip_x, flip_y = (
        header[name] == headers.REVERSED for name in (headers.CROSS_FEED_TRANSFORM, headers.FEED_TRANSFORM)
    )
    x, y = (72 / dpi for dpi in header["HWResolution"])
    place = Matrix(1 - 2 * flip_x, 0, 0, 1 - 2 * flip_y, width * flip_x, height * flip_y) @ scaling(x, y)
    content, images = [b"%.9f 0 0 %.9f %.6f %.6f cm" % (place.a, place.d, place.e, place.f)], []
    lines = _lines(reader, header)
    strip: list[bytes | None] = []
    for start in range(0, height, rows):
        # Strips overlap by a line, so that no gap opens between them at any scale.
        strip = strip[-1:] + list(islice(lines, rows))
        if any(strip):
            image = _image(b"".join(line or bare for line in strip), width, len(strip), colors, bits, writer)
            images.append(b"/S%d %s" % (start, image))
            # Renderers round a picture's edges outwards, so these stay just inside their pixels.
            bottom = height - min(height, start + rows)
            box = numbers(width - 0.1, 0, 0, len(strip) - 0.1, 0.05, bottom + 0.05)
            content.append(b"q %s cm/S%d Do Q" % (box, start))
    writer.page((width * x, height * y), b"\n".join(content), b"/XObject<<%s>>" % b"".join(images))


def _image(data: bytes, width: int, height: int, colors: int, bits: int, writer: PageWriter) -> bytes:
    # Phones send even black text as RGB.
    if colors == 3 and (gray := data[::3]) == data[1::3] == data[2::3]:
        data, colors = gray, 1
    entries = b"/Subtype/Image/Width %d/Height %d/BitsPerComponent %d" % (width, height, bits)
    return writer.deflated(data, entries + b"/ColorSpace" + _DEVICE_SPACES[colors], level=2)
