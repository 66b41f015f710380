"""Write a picture's data as a PDF image: as it is stored where PDF has the same coding, and else decoded."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from PIL import Image, JpegImagePlugin

from spooler.errors import LimitError
from spooler.model.settings import Limits
from spooler.pdf import streams
from spooler.pdf.image_checks import fax_is_whole, jpeg_is_whole
from spooler.pdf.writer import Writer

# Pillow's readers raise any of these on bad data.
BROKEN = (OSError, SyntaxError, ValueError, EOFError, LookupError, TypeError, OverflowError, struct.error)

_DEVICE_SPACES = {1: b"/DeviceGray", 3: b"/DeviceRGB", 4: b"/DeviceCMYK"}
_PROFILE_SPACES = {1: b"GRAY", 3: b"RGB ", 4: b"CMYK"}
_PNG_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}  # by colour type
# The first column and row of each pass of an interlaced PNG, and the steps between its pixels.
_ADAM7 = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2))
_MOST_FLATE = 1032  # the bytes that one byte of Flate data can stand for
_BAND_PIXELS = 1 << 20
_USUAL_EXPANSION = 200  # bytes of memory for each byte of the file, which scans and photographs stay under
_MOST_EXPANSION = 20_000  # over all pages, which only pages that share their data exceed


class Written(NamedTuple):
    """An image object that has been written."""

    reference: bytes | None  # None if nothing of the picture could be read
    whole: bool = True


class ImageWriter:
    """Writes the images of one file, and keeps a small file from taking much memory or time."""

    def __init__(
        self, writer: Writer, limits: Limits, file_size: int, *, keep_alpha: bool, salvage: bool
    ) -> None:
        """Without `salvage` the job will be refused if it has damage, so no damaged picture is written."""
        self.salvage = salvage
        self._writer, self._limits, self._file_size = writer, limits, file_size
        self._keep_alpha = keep_alpha
        self._decoded_bytes = 0

    def check_size(self, size: tuple[int, int]) -> None:
        """Refuse a picture that has too many pixels."""
        self._limits.enforce("image_pixels", size[0] * size[1], _described(size))

    def _check_memory(self, size: tuple[int, int], bytes_per_pixel: float) -> None:
        needed = int(size[0] * size[1] * bytes_per_pixel)
        self._decoded_bytes += needed
        what = f"the memory that {_described(size)} takes, from a file of {self._file_size:,} bytes,"
        if needed > _USUAL_EXPANSION * self._file_size:
            self._limits.enforce("stream_bytes", 3 * needed, what)  # later stages hold copies
        if self._decoded_bytes > _MOST_EXPANSION * self._file_size:
            self._limits.enforce("stream_bytes", self._decoded_bytes, what)

    def jpeg(self, picture: Image.Image, data: bytes) -> Written:
        """Keep a JPEG's bytes."""
        if len(data) * 8 < picture.width * picture.height // 64:  # each block of pixels takes a bit at least
            return Written(None, False)
        colors = len(picture.getbands())
        entries = _entries(picture.size, 8, self._space(picture, colors))
        if picture.mode == "CMYK" and "adobe" in picture.info:
            entries += b"/Decode[1 0 1 0 1 0 1 0]"
        if picture.info.get("progressive"):  # the decoder then holds every coefficient
            self._check_memory(picture.size, 2 * colors)
        whole = _is_whole_jpeg(data)
        return Written(self._writer.stream(data, entries + b"/Filter/DCTDecode"), whole)

    def png(self, picture: Image.Image, data: bytes) -> Written:
        """Keep a PNG's data if it can be. It is a Flate stream with predictors, just as PDF has them."""
        depth, color_type, _, _, interlaced = data[24:29]
        colors, stored = _PNG_CHANNELS[color_type], b"".join(png_chunks(data, b"IDAT"))
        passes = _ADAM7 if interlaced else ((0, 0, 1, 1),)
        sizes = [
            (len(range(x, picture.width, dx)), len(range(y, picture.height, dy))) for x, y, dx, dy in passes
        ]
        expected = sum(rows * (1 + (columns * colors * depth + 7) // 8) for columns, rows in sizes if columns)
        whole = self._inflates_to(stored, expected, 0 if interlaced else expected // picture.height)
        if not whole and len(stored) * _MOST_FLATE < expected // 100:  # not a hundredth of it is there
            return Written(None, False)
        if not whole or picture.has_transparency_data or depth > 8 or interlaced:
            return self.decoded(picture, whole=whole)
        space = self._space(picture, 3 if picture.mode == "P" else colors)
        if picture.mode == "P":
            space = _indexed(space, next(png_chunks(data, b"PLTE"), b""), depth)
        return Written(self._predicted(stored, picture.size, depth, colors, space))

    def _inflates_to(self, data: bytes, expected: int, row: int) -> bool:
        """Check a PNG's data in pieces. Each `row` of that many bytes must start with a known predictor."""
        size = 0
        try:
            for piece in streams.inflated_pieces(data, 1 << 20, self._limits):
                if row and max(piece[-size % row : max(0, expected - size) : row], default=0) > 4:
                    return False
                size += len(piece)
        except ValueError:
            return False
        return size >= expected

    def is_whole_fax(self, data: bytes, size: tuple[int, int], parameters: dict[str, int]) -> bool:
        """Check CCITT data, which decoders pass over damage in without a word."""
        self._check_memory(size, 1 / 8)
        link = streams.Filter("CCITTFaxDecode", {**parameters, "Columns": size[0]})
        return fax_is_whole(data, link, size[1])

    def fax(
        self, data: bytes, size: tuple[int, int], parameters: dict[str, int], *, inverted: bool
    ) -> Written:
        """Keep CCITT data. `parameters` are those of PDF's CCITTFaxDecode filter, but for the size."""
        entries = _entries(size, 1, b"/DeviceGray") + b"/Decode[1 0]" * inverted
        given = b"".join(
            b"/%s %s" % (key.encode(), str(value).lower().encode()) for key, value in parameters.items()
        )
        entries += b"/Filter/CCITTFaxDecode/DecodeParms<</Columns %d/Rows %d%s>>" % (*size, given)
        return Written(self._writer.stream(data, entries))

    def load(self, picture: Image.Image) -> bool:
        """Decode a picture as far as it goes, and tell whether that was to its end."""
        narrow = picture.mode in ("1", "L", "P")
        self._check_memory(picture.size, 16 if picture.format == "WEBP" else 1 if narrow else 4)
        try:
            picture.load()
        except Image.DecompressionBombError:
            raise LimitError(f"{_described(picture.size)} is too large to decode in this format") from None
        except BROKEN:
            picture.tile = []  # type: ignore[attr-defined]  # so that Pillow keeps the rows it has
            return False
        return True

    def decoded(self, picture: Image.Image, *, whole: bool = True) -> Written:
        """Decode any picture, and write its pixels."""
        if (whole or self.salvage) and self.load(picture) and whole:
            return Written(self._pixels(picture, whole=True))
        if not self.salvage:
            return Written(None, False)
        try:
            is_blank = picture.getbbox(alpha_only=False) is None
        except BROKEN:
            is_blank = True
        return Written(None if is_blank else self._pixels(picture, whole=False), False)

    def _pixels(self, picture: Image.Image, *, whole: bool) -> bytes:
        """Write the rows band by band, so that the picture is in memory only once."""
        colors, alphas, step = _Rows(), _Rows(), max(1, _BAND_PIXELS // picture.width)
        for start in range(0, picture.height, step):
            stored = picture.crop((0, start, picture.width, min(picture.height, start + step)))
            band, alpha = _plain(stored)
            if not whole:
                band = _whitened(band, stored)
            # Real transparency costs a PostScript job dear, and only an underlay can show through.
            if alpha and self._keep_alpha:
                alphas.add(alpha)
            elif alpha:
                band.paste("white", mask=alpha.point(lambda value: 255 - value))
            colors.add(band)
        size, count, mask = picture.size, len(band.getbands()), b""
        if alpha and self._keep_alpha:
            mask = b"/SMask " + self._predicted(alphas.finished(), size, 8, 1, b"/DeviceGray")
        space = self._space(picture, 3 if band.mode == "P" else count)
        if band.mode == "P":
            space = _indexed(space, bytes(band.getpalette() or ()), 8)
        return self._predicted(colors.finished(), size, 1 if band.mode == "1" else 8, count, space + mask)

    def _predicted(self, data: bytes, size: tuple[int, int], depth: int, colors: int, space: bytes) -> bytes:
        predictor = b"/Predictor 15/Colors %d/BitsPerComponent %d/Columns %d" % (colors, depth, size[0])
        entries = _entries(size, depth, space) + b"/Filter/FlateDecode/DecodeParms<<%s>>" % predictor
        return self._writer.stream(data, entries)

    def _space(self, picture: Image.Image, colors: int) -> bytes:
        """Phones take pictures in a wider space than sRGB, which would print dull without their profile."""
        profile = picture.info.get("icc_profile")
        if not isinstance(profile, bytes) or profile[16:20] != _PROFILE_SPACES[colors]:
            return _DEVICE_SPACES[colors]
        return b"[/ICCBased %s]" % self._writer.deflated(profile, b"/N %d" % colors)


class _Rows:
    """Compresses an image's rows as they come, each as its difference from the row above."""

    def __init__(self) -> None:
        self._compressor, self._data = zlib.compressobj(3), bytearray()

    def add(self, band: Image.Image) -> None:
        import numpy as np  # slow to load, and most pictures are never decoded

        rows = np.frombuffer(band.tobytes(), np.uint8).reshape(band.height, -1)
        tagged = np.insert(rows, 0, 0, axis=1)  # PNG's method 0 is "none"
        if band.mode not in ("1", "P"):
            tagged[1:, 0] = 2  # and 2 is "up"
            tagged[1:, 1:] -= rows[:-1]
        self._data += self._compressor.compress(tagged.tobytes())

    def finished(self) -> bytes:
        return bytes(self._data) + self._compressor.flush()


def _plain(band: Image.Image) -> tuple[Image.Image, Image.Image | None]:
    """Return the colours in a mode that PDF has, and the opacity if there is any."""
    if band.mode.startswith("I;16"):
        import numpy as np  # slow to load, and most pictures are never decoded

        values = np.asarray(band)  # Pillow would clip 16-bit grey in place of scaling it
        gray = np.where(values == band.info.get("transparency", -1), 255, values >> 8)
        return Image.fromarray(gray.astype(np.uint8)), None
    if band.has_transparency_data:
        band = band.convert("LA" if band.mode in ("1", "L", "LA") else "RGBA")
        return band.convert(band.mode[:-1]), band.getchannel("A")
    return (band if band.mode in ("1", "L", "P", "RGB", "CMYK") else band.convert("RGB")), None


def _whitened(band: Image.Image, stored: Image.Image) -> Image.Image:
    """Make white the rows that the decoder did not reach. They are zeros, which would print black."""
    band = band.convert("RGB") if band.mode in ("P", "CMYK") else band
    data = stored.tobytes()
    length = len(data) // stored.height
    for row in range(stored.height):
        if data.count(0, row * length, (row + 1) * length) == length:
            band.paste("white", (0, row, band.width, row + 1))
    return band


def _is_whole_jpeg(data: bytes) -> bool:
    """Check a JPEG as those in PDFs are checked, and then decode it at an eighth of its size."""
    if not jpeg_is_whole(data):
        return False
    try:
        picture = JpegImagePlugin.JpegImageFile(io.BytesIO(data + b"\xff\xd9"))  # the end mark may be missing
        picture.draft(None, (1, 1))
        picture.load()
    except BROKEN:
        return False
    return True


def png_chunks(png: bytes, kind: bytes) -> Iterator[bytes]:
    """Yield the contents of a PNG's chunks of one kind."""
    at = 8
    while at < len(png) and png[at + 4 : at + 8] != b"IEND":
        length = int.from_bytes(png[at : at + 4])
        if png[at + 4 : at + 8] == kind:
            yield png[at + 8 : at + 8 + length]
        at += 12 + length


def _described(size: tuple[int, int]) -> str:
    return f"a picture of {size[0]:,} by {size[1]:,} pixels"


def _indexed(base: bytes, palette: bytes, depth: int) -> bytes:
    table = palette.ljust(3 << depth, b"\0")[: 3 << depth]
    return b"[/Indexed%s %d<%s>]" % (base, (1 << depth) - 1, table.hex().encode())


def _entries(size: tuple[int, int], depth: int, space: bytes) -> bytes:
    return b"/Subtype/Image/Width %d/Height %d/BitsPerComponent %d/ColorSpace%s" % (*size, depth, space)
