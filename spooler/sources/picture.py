"""A JPEG or PNG picture as a PDF of one page."""

import io
import math
import struct
import warnings
from collections.abc import Iterator

from PIL import Image, JpegImagePlugin, PngImagePlugin

from spooler.base.geometry import Box, Matrix, scaling
from spooler.errors import DamagedDocumentError
from spooler.model.media import distance, portrait
from spooler.model.settings import Limits
from spooler.pdf.writer import numbers
from spooler.sources.margins import turned, within_margins
from spooler.sources.pages import PageWriter
from spooler.sources.spill import Spill
from spooler.ticket.options import JobOptions

# EXIF's Orientation, to the map of the unit square that sets the picture upright.
_ORIENTATIONS = {
    2: Matrix(-1, 0, 0, 1, 1, 0),
    3: Matrix(-1, 0, 0, -1, 1, 1),
    4: Matrix(1, 0, 0, -1, 0, 1),
    5: Matrix(0, -1, -1, 0, 1, 1),
    6: Matrix(0, -1, 1, 0, 0, 1),
    7: Matrix(0, 1, 1, 0, 0, 0),
    8: Matrix(0, 1, -1, 0, 1, 0),
}
_ORIENTATION_TAG = 0x112
_DEVICE_SPACES = {1: b"/DeviceGray", 3: b"/DeviceRGB", 4: b"/DeviceCMYK"}
_PROFILE_SPACES = {1: b"GRAY", 3: b"RGB ", 4: b"CMYK"}
_USUAL_DPI = 96
_BROKEN = (OSError, SyntaxError, ValueError, EOFError, IndexError, TypeError, struct.error)


def write(
    data: bytes, spill: Spill, options: JobOptions, paper: tuple[float, float], printable: Box, limits: Limits
) -> None:
    writer = PageWriter(spill, limits)
    is_png = data.startswith(b"\x89PNG")
    try:
        with warnings.catch_warnings(action="ignore"):
            # Image.open would apply Pillow's own limit on pixels in place of ours.
            picture = (PngImagePlugin.PngImageFile if is_png else JpegImagePlugin.JpegImageFile)(
                io.BytesIO(data)
            )
            width, height = picture.size
            limits.enforce("image_pixels", width * height, f"a picture of {width:,} by {height:,} pixels")
            size = _own_size(picture)
            image = _png(picture, data, writer, options) if is_png else _jpeg(picture, data, writer)
            upright = _upright(picture)
    except _BROKEN as error:
        kind = "PNG" if is_png else "JPEG"
        raise DamagedDocumentError(f"the {kind} picture is damaged or cut short: {error}") from error
    size = _page_size(size if upright.a else size[::-1], paper, printable, options)
    content = b"%s cm/P Do" % numbers(*upright @ scaling(*size))
    writer.page(size, content, b"/XObject<</P %s>>" % image)
    writer.close()


def _upright(picture: Image.Image) -> Matrix:
    try:
        return _ORIENTATIONS.get(picture.getexif().get(_ORIENTATION_TAG, 1), Matrix())
    except _BROKEN:
        return Matrix()


def _own_size(picture: Image.Image) -> tuple[float, float]:
    x, y = (float(dpi) for dpi in picture.info.get("dpi", (0, 0)))
    if not (10 <= x <= 10_000 and 10 <= y <= 10_000):
        x = y = _USUAL_DPI
    # PNG counts pixels in a metre, which makes 203 dpi 202.997.
    x, y = (round(dpi) if math.isclose(dpi, round(dpi), abs_tol=0.02) else dpi for dpi in (x, y))
    return picture.width * 72 / x, picture.height * 72 / y


def _page_size(
    own: tuple[float, float], paper: tuple[float, float], printable: Box, options: JobOptions
) -> tuple[float, float]:
    """As large as fits, unless the job asks for its own size or it is a scan or label of this paper."""
    mode = options.print_scaling
    if mode == "none" or distance(portrait(own), portrait(paper)) <= 5:
        return own
    area = within_margins(Box(0, 0, *paper), printable, options)
    turns = (0, 90) if options.orientation_requested is None else (options.orientation_requested,)
    rooms = (turned(paper, area, turn)[1] for turn in turns)
    scale = max(min(room.width / own[0], room.height / own[1]) for room in rooms) * (1 - 1e-6)
    scale = min(1, scale) if mode == "auto-fit" else scale
    return max(0.01, own[0] * scale), max(0.01, own[1] * scale)


def _jpeg(picture: Image.Image, data: bytes, writer: PageWriter) -> bytes:
    """The bytes are kept. Decoding them at an eighth of their size shows that they are all there."""
    entries = _entries(picture, 8, _space(picture, len(picture.getbands()), writer))
    if picture.mode == "CMYK" and "adobe" in picture.info:
        entries += b"/Decode[1 0 1 0 1 0 1 0]"
    picture.draft(None, (1, 1))
    picture.load()
    return writer.stream(data, entries + b"/Filter/DCTDecode")


def _png(picture: Image.Image, data: bytes, writer: PageWriter, options: JobOptions) -> bytes:
    picture.load()
    depth, _, _, _, interlaced = data[24:29]
    if not picture.has_transparency_data and depth <= 8 and not interlaced:
        return _predicted(picture, data, writer)
    if picture.mode.startswith("I"):
        picture = _eight_bit(picture)
    if picture.has_transparency_data:
        picture = picture.convert("LA" if picture.mode in ("1", "L", "LA") else "RGBA")
        alpha, colors = picture.getchannel("A"), picture.convert(picture.mode[:-1])
        # Real transparency costs a PostScript job dear, and only an underlay can show through.
        if options.underlay:
            mask = _predicted(alpha, _saved(alpha), writer, b"/DeviceGray")
            return _predicted(colors, _saved(colors), writer, more=b"/SMask " + mask)
        colors.paste("white", mask=alpha.point(lambda value: 255 - value))
        picture = colors
    return _predicted(picture, _saved(picture), writer)


def _eight_bit(picture: Image.Image) -> Image.Image:
    """Pillow would clip 16-bit grey in place of scaling it."""
    import numpy as np

    values = np.asarray(picture)
    gray = np.where(values == picture.info.get("transparency", -1), 255, values >> 8)
    return Image.fromarray(gray.astype(np.uint8))


def _saved(picture: Image.Image) -> bytes:
    file = io.BytesIO()
    picture.save(file, "PNG", compress_level=3)
    return file.getvalue()


def _predicted(
    picture: Image.Image, png: bytes, writer: PageWriter, space: bytes = b"", more: bytes = b""
) -> bytes:
    """A PNG's compressed data is a Flate stream with predictors, just as PDF has them."""
    depth, colors = png[24], 3 if picture.mode == "RGB" else 1
    if picture.mode == "P":
        palette = next(_chunks(png, b"PLTE"), b"").ljust(3 << depth, b"\0")[: 3 << depth]
        space = b"[/Indexed%s %d<%s>]" % (
            _space(picture, 3, writer),
            (1 << depth) - 1,
            palette.hex().encode(),
        )
    entries = _entries(picture, depth, space or _space(picture, colors, writer)) + more
    predictor = b"/Predictor 15/Colors %d/BitsPerComponent %d/Columns %d" % (colors, depth, picture.width)
    data = b"".join(_chunks(png, b"IDAT"))
    return writer.stream(data, entries + b"/Filter/FlateDecode/DecodeParms<<%s>>" % predictor)


def _chunks(png: bytes, kind: bytes) -> Iterator[bytes]:
    at = 8
    while at < len(png) and png[at + 4 : at + 8] != b"IEND":
        length = int.from_bytes(png[at : at + 4])
        if png[at + 4 : at + 8] == kind:
            yield png[at + 8 : at + 8 + length]
        at += 12 + length


def _entries(picture: Image.Image, depth: int, space: bytes) -> bytes:
    return b"/Subtype/Image/Width %d/Height %d/BitsPerComponent %d/ColorSpace%s" % (
        *picture.size,
        depth,
        space,
    )


def _space(picture: Image.Image, colors: int, writer: PageWriter) -> bytes:
    """Phones take pictures in a wider space than sRGB, which would print dull without their profile."""
    profile = picture.info.get("icc_profile") or b""
    if profile[16:20] != _PROFILE_SPACES[colors]:
        return _DEVICE_SPACES[colors]
    return b"[/ICCBased %s]" % writer.deflated(profile, b"/N %d" % colors)
