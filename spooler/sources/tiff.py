"""Read the pages of a TIFF file, as scanners and fax servers write them."""

import io
from collections.abc import Iterator

from PIL import Image
from PIL import TiffImagePlugin as tags

from spooler.base.geometry import Matrix
from spooler.errors import UnsupportedFormatError
from spooler.sources.frames import ORIENTATION_TAG, ORIENTATIONS, Frame, own_size
from spooler.sources.images import BROKEN, ImageWriter, Written

_SUBFILE_TYPE, _T4_OPTIONS, _T6_OPTIONS = 254, 292, 293
_THUMBNAIL_OR_MASK = 0b101  # in the subfile type
_TWO_DIMENSIONAL, _UNCOMPRESSED = 1, 2  # in the options of T.4 and T.6
_HUFFMAN, _GROUP_3, _GROUP_4 = 2, 3, 4  # compressions
_NO_UNIT, _CENTIMETRE = 1, 3
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_LOST = Frame(Written(None, whole=False))


def frames(data: bytes, whole: list[bool], images: ImageWriter) -> Iterator[Frame]:
    """Yield each page. `whole` says for each of the file's directories whether its data is all there."""
    picture = tags.TiffImageFile(io.BytesIO(data))
    for index, present in enumerate(whole):
        try:
            picture.info.pop("icc_profile", None)  # Pillow would leave the last page's in place
            picture.seek(index)
            if len(whole) > 1 and picture.tag_v2.get(_SUBFILE_TYPE, 0) & _THUMBNAIL_OR_MASK:
                continue
            yield _frame(picture, data, present, images)
        except BROKEN:
            yield _LOST


def _frame(picture: tags.TiffImageFile, data: bytes, present: bool, images: ImageWriter) -> Frame:
    found = picture.tag_v2
    if picture.mode in ("F", "I") or (
        tags.SUBIFD in found and found.get(_SUBFILE_TYPE, 0) & _THUMBNAIL_OR_MASK
    ):
        raise UnsupportedFormatError("the TIFF file holds measurements or a camera's raw data, not a picture")
    pixels = found[tags.IMAGEWIDTH], found[tags.IMAGELENGTH]
    images.check_size(pixels)
    unit, across = found.get(tags.RESOLUTION_UNIT), found.get(tags.X_RESOLUTION, 0)
    density = [float(each) for each in (across, found.get(tags.Y_RESOLUTION, across))]
    dpi = None if unit == _NO_UNIT else [each * (2.54 if unit == _CENTIMETRE else 1) for each in density]
    size = own_size(pixels, dpi, density)
    upright = ORIENTATIONS.get(found.get(ORIENTATION_TAG, 1), Matrix())
    turned = size if upright.a else size[::-1]  # Pillow sets the pixels upright as it decodes them
    if not present or (parameters := _fax_parameters(found)) is None:
        return Frame(images.decoded(picture, whole=present), turned)
    strips = _strips(found, data)
    rows = min(found.get(tags.ROWSPERSTRIP) or pixels[1], pixels[1])
    heights = [min(rows, pixels[1] - top) for top in range(0, pixels[1], rows)]
    whole = len(strips) >= len(heights) and all(
        images.is_whole_fax(strip, (pixels[0], height), parameters)
        for strip, height in zip(strips, heights, strict=False)
    )
    if whole and len(heights) == 1:
        inverted = found.get(tags.PHOTOMETRIC_INTERPRETATION) == 1
        return Frame(images.fax(strips[0], pixels, parameters, inverted=inverted), size, upright)
    if not (whole or images.salvage):
        return _LOST
    image = _as_one_strip(picture, images)
    return Frame(image._replace(whole=whole and image.whole), turned)


def _fax_parameters(found: tags.ImageFileDirectory_v2) -> dict[str, int] | None:
    """Return the parameters with which PDF's CCITTFaxDecode reads the page's strips, if it can."""
    compression = found.get(tags.COMPRESSION, 1)
    options = found.get(_T6_OPTIONS if compression == _GROUP_4 else _T4_OPTIONS, 0)
    if options & _UNCOMPRESSED or tags.STRIPOFFSETS not in found or tags.STRIPBYTECOUNTS not in found:
        return None
    codings: dict[int, dict[str, int]] = {
        _HUFFMAN: {"K": 0, "EncodedByteAlign": True},
        _GROUP_3: {"K": options & _TWO_DIMENSIONAL, "EndOfLine": True},
        _GROUP_4: {"K": -1},
    }
    return codings.get(compression)


def _strips(found: tags.ImageFileDirectory_v2, data: bytes) -> list[bytes]:
    """Return the page's strips, with the first bit of each byte as its highest."""
    spans = list(zip(found[tags.STRIPOFFSETS], found[tags.STRIPBYTECOUNTS], strict=True))
    if sum(length for _, length in spans) > 2 * len(data):
        raise ValueError("the strips overlap")
    order = _REVERSED_BITS if found.get(tags.FILLORDER) == 2 else None
    return [data[start : start + length].translate(order) for start, length in spans]


def _as_one_strip(picture: Image.Image, images: ImageWriter) -> Written:
    """Code a page again as Group 4, which loses nothing. Strips as images of their own would show seams."""
    if not images.load(picture):
        return images.decoded(picture, whole=False)
    file = io.BytesIO()
    # Pillow writes its zeros, which are black, as CCITT's white runs.
    negative = picture.point(lambda value: 255 * (not value))
    negative.save(file, "TIFF", compression="group4", strip_size=picture.width * picture.height)
    found = tags.TiffImageFile(io.BytesIO(file.getvalue())).tag_v2
    (start,), (length,) = found[tags.STRIPOFFSETS], found[tags.STRIPBYTECOUNTS]
    return images.fax(file.getvalue()[start : start + length], picture.size, {"K": -1}, inverted=False)
