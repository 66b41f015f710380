"""Decode an image's samples, and turn them into device colours and opacity."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spooler.pdf import jpeg, streams
from spooler.pdf.faults import DAMAGED_IMAGE, DamagedObject, Untranslatable
from spooler.pdf.image import Image, default_decode
from spooler.pdf.streams import Encoded, Filter

Pixels = NDArray[np.uint8]  # rows, columns, components

_BATCH = 1 << 18


def packed(image: Image) -> bytes:
    """Decode all rows of samples. What the data lacks is filled in as bare paper."""
    stored = image.load().peeled(image.limits)
    codec = stored.filters[0].name if stored.filters else None
    if codec == "DCTDecode":
        return _from_jpeg(image, stored)
    if codec in ("CCITTFaxDecode", "JBIG2Decode"):
        return _from_fax(image, stored)
    if codec is not None:
        raise Untranslatable(f"an image with the unknown filter {codec!r}")
    size = image.row_bytes * image.height
    image.limits.enforce("stream_bytes", size, "the decoded size of an image")
    if len(stored.data) < size - image.row_bytes:
        image.origin.report.warn(DAMAGED_IMAGE)
    return stored.data[:size].ljust(size, _blank(image))


def _blank(image: Image) -> bytes:
    darker_when_higher = image.space.device == 4 or bool(image.space.inks)
    return b"\0" if darker_when_higher != (image.decode[0] > image.decode[1]) else b"\xff"


def _from_jpeg(image: Image, stored: Encoded) -> bytes:
    from PIL import ImageFile, JpegImagePlugin

    data = stored.data[max(0, stored.data.find(b"\xff\xd8")) :]
    frame = jpeg.read_frame(data)
    if not 0 < frame.height <= 65_500:  # the height is given after the first scan, or not at all
        data = data[: frame.size_at] + min(image.height, 65_500).to_bytes(2) + data[frame.size_at + 2 :]
    if (
        frame.transform is None
        and frame.components == 3
        and not stored.filters[0].integer("ColorTransform", 1)
    ):
        colors = "RGB"
    else:
        colors = ""
    try:
        picture = JpegImagePlugin.JpegImageFile(io.BytesIO(data + b"\xff\xd9"))
        image.limits.enforce("image_pixels", picture.width * picture.height, "a JPEG image")
        # Pillow would take CMYK to be inverted. In PDF that is for /Decode to say.
        picture.tile = [ImageFile._Tile("jpeg", (0, 0, *picture.size), 0, (picture.mode, colors))]
        picture.load()
    except (OSError, SyntaxError, ValueError) as error:
        raise DamagedObject("a damaged JPEG image") from error
    wanted = (0, 0, image.width, image.height)
    return (picture if picture.size == wanted[2:] else picture.crop(wanted)).tobytes()


def _from_fax(image: Image, stored: Encoded) -> bytes:
    from spooler.pdf.codecs import by_pdfium

    link = stored.filters[0]
    gray = by_pdfium(stored.data, link.name, (image.width, image.height), _fax_parameters(link, image))
    return np.packbits(gray[..., 0] > 127, axis=1).tobytes()


def _fax_parameters(link: Filter, image: Image) -> dict[str, Any]:
    if link.name == "JBIG2Decode":
        shared = streams.decoded(link.parameters.get("JBIG2Globals"), image.limits)
        return {"/JBIG2Globals": shared} if shared else {}
    flags = {f"/{key}": link.flag(key) for key in ("BlackIs1", "EncodedByteAlign", "EndOfLine")}
    return flags | {"/K": link.integer("K", 0), "/Columns": link.integer("Columns", 1728)}


def samples(image: Image) -> Pixels:
    """Decode an image so that each sample has a byte of its own. Of 16 bits, the upper eight are kept."""
    rows = np.frombuffer(packed(image), np.uint8).reshape(image.height, -1)
    count = image.width * image.space.components
    if image.bits == 16:
        rows = rows[:, ::2]
    elif image.bits == 1:
        rows = np.unpackbits(rows, axis=1, count=count)
    elif image.bits < 8:
        shifts = np.arange(8 - image.bits, -1, -image.bits, dtype=np.uint8)
        rows = (rows[..., None] >> shifts & np.uint8(2**image.bits - 1)).reshape(image.height, -1)[:, :count]
    return rows.reshape(image.height, image.width, -1)


def _converted(image: Image, values: Any) -> Pixels:
    low, high = np.reshape(image.decode, (-1, 2)).T
    colors = image.space.colors(low + values * ((high - low) / (2 ** min(8, image.bits) - 1)))
    return (colors * 255 + 0.5).astype(np.uint8)


def palette(image: Image) -> Pixels:
    """List the device colour of each value that the samples of a one-component image can have."""
    return _converted(image, np.arange(2 ** min(8, image.bits))[:, None])


def device_colors(image: Image, values: Pixels) -> Pixels:
    space = image.space
    if space.convert is None and image.bits >= 8 and image.decode == default_decode(space, 8):
        return values
    if space.components == 1:
        return _looked_up(palette(image), values)
    flat = values.reshape(-1, space.components)
    batches = [_converted_by_runs(image, flat[at : at + _BATCH]) for at in range(0, len(flat), _BATCH)]
    return np.vstack(batches).reshape(*values.shape[:2], -1)


def _looked_up(table: Pixels, values: Pixels) -> Pixels:
    """Give each sample its row of the table. `take` widens samples to 64 bits, so it gets few at a time."""
    colors, flat = np.empty((values.size, table.shape[1]), np.uint8), values.reshape(-1)
    for at in range(0, len(flat), _BATCH):
        table.take(flat[at : at + _BATCH], axis=0, out=colors[at : at + _BATCH], mode="clip")
    return colors.reshape(*values.shape[:2], -1)


def _converted_by_runs(image: Image, values: Pixels) -> Pixels:
    """Convert each run of equal pixels once."""
    starts = np.zeros(len(values), bool)
    starts[0] = True
    for component in values.T:
        starts[1:] |= component[1:] != component[:-1]
    return np.asarray(_converted(image, values[starts]).take(starts.cumsum() - 1, axis=0))


def opacity(image: Image) -> Pixels | None:
    """Decode the opacity of each pixel, at the mask's own size. An image without a mask gives None."""
    if image.color_key:
        low, high = np.reshape(image.color_key, (-1, 2)).T >> (8 if image.bits == 16 else 0)
        values = samples(image)
        return np.asarray(((values < low) | (values > high)).any(axis=2) * np.uint8(255))
    if image.mask is None:
        return None
    levels = device_colors(image.mask, samples(image.mask))[..., 0]
    return 255 - levels if image.mask.stencil else levels
