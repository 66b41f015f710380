"""Tell whether an image's data is whole, at less cost than decoding it.

Flate data has a checksum. JPEG and fax data have none, so they are searched for the signs that damage leaves,
and decoded only if they show one, or while the job has decoded little.
"""

import re
import struct

import pikepdf

from spooler.model.settings import Limits
from spooler.pdf import jpeg, streams
from spooler.pdf.faults import Untranslatable
from spooler.pdf.image_entries import ImageEntries
from spooler.pdf.streams import Filter

_FREE_BYTES = 100_000  # of JPEG and fax data in one job, which are decoded without any sign of damage
_MOST_PIXELS = 60_000_000  # that are decoded for a check
_GENERAL = ("ASCII85Decode", "ASCIIHexDecode", "FlateDecode", "LZWDecode", "RunLengthDecode")

_JPEG_MARKER = re.compile(rb"\xff[^\0\xd0-\xd7\xff]")  # any but a restart marker
_JPEG_END, _JPEG_SCAN = 0xD9, 0xDA
_JPEG_NOTES = frozenset([*range(0xE0, 0xF0), 0xFE])  # application data and comments
_JPEG_BETWEEN_SCANS = _JPEG_NOTES | {0xC4, 0xCC, 0xDA, 0xDB, 0xDC, 0xDD}
_HOLE = bytes(256)
# Two line ends close Group 4 data, and six close Group 3.
_FAX_END = re.compile(r"0{11}1[01]?0{11,}1[01]?0*$")
_FAX_ZEROS = bytes(4)


class ImageChecks:
    """It checks the images of one job."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._free = limits, _FREE_BYTES

    def is_whole(self, image: pikepdf.Stream, entries: ImageEntries) -> bool:
        """Check the image's own data, and not that of its masks."""
        stored = streams.Encoded(streams.raw(image), entries.filters)
        codec = stored.filters[-1] if stored.filters and stored.filters[-1].name not in _GENERAL else None
        width, height = entries.width, entries.height
        if not stored.data or (size := streams.decoded_size(stored, self._limits)) is None:
            return False
        if codec is None:
            bits = entries.pixel_bits
            # A last row that is short does not show.
            return min(width, height, bits) > 0 and size >= (width * bits + 7) // 8 * (height - 1)
        data = stored.peeled(self._limits).data
        if codec.name == "DCTDecode":
            return jpeg_is_whole(data, closely=self._is_free(data))
        if codec.name == "CCITTFaxDecode":
            rows = min(height, codec.integer("Rows", 0) or height)
            return fax_is_whole(data, codec, rows, closely=self._is_free(data))
        if codec.name == "JPXDecode":
            return b"\xff\x4f\xff\x51" in data and b"\xff\xd9" in data[-64:] and _has_no_hole(data)
        return codec.name == "JBIG2Decode" and _has_no_hole(data) and _has_whole_segments(data)

    def _is_free(self, data: bytes) -> bool:
        if is_free := len(data) <= self._free:
            self._free -= len(data)
        return is_free


def fax_is_whole(data: bytes, link: Filter, rows: int, *, closely: bool = True) -> bool:
    """Check CCITT data. Unless `closely` is set, it is decoded only if it shows a sign of damage."""
    body = data.rstrip(b"\0\r\n")
    # Group 3 may fill a line with zeros before its end.
    has_hole = (_FAX_ZEROS if link.integer("K", 0) < 0 else _HOLE) in body
    has_end = _FAX_END.search(f"{int.from_bytes(body[-8:]):064b}")
    if has_end and not has_hole and not closely:
        return True
    from spooler.pdf import fax  # libtiff takes long to load

    decodes = fax.decodes(data, link, rows)
    return not has_hole if decodes is None else decodes


def jpeg_is_whole(data: bytes, *, closely: bool = True) -> bool:
    """Check JPEG data. Unless `closely` is set, it is decoded only if it shows a sign of damage."""
    data = data[max(0, data.find(b"\xff\xd8")) :]
    try:
        frame = jpeg.read_frame(data)
    except Untranslatable:
        return False
    if (parts := _jpeg_parts(data)) is None:
        return False
    essentials, has_end = parts
    if has_end and not any(_HOLE in part for part in essentials) and not closely:
        return True
    if not 0 < frame.width * frame.height <= _MOST_PIXELS or frame.height > 65_500:
        return has_end
    whole = b"\xff\xd8" + b"".join(essentials)
    # Some producers pad the last scan.
    endings = dict.fromkeys([whole, whole.rstrip(b"\0"), whole.rstrip(b"\0") + b"\0", whole.rstrip(b"\r\n ")])
    return any(_jpeg_decodes(each + b"\xff\xd9") for each in endings)


def _jpeg_parts(data: bytes) -> tuple[list[bytes], bool] | None:
    """List the tables, headers and scans, and tell whether the end is there. Junk in a scan gives None."""
    parts: list[bytes] = []
    at, has_scan, is_sequential = 2, False, True
    while match := _JPEG_MARKER.search(data, at):
        start, marker = match.start(), match[0][1]
        if marker == _JPEG_END:
            return parts, True
        if has_scan and marker not in _JPEG_BETWEEN_SCANS:
            return None
        at = match.end() + int.from_bytes(data[start + 2 : start + 4])
        is_sequential &= marker not in (0xC2, 0xC3, 0xCA, 0xCB)
        if marker == _JPEG_SCAN:
            # libjpeg warns of a sequential scan's last three parameters, which mean nothing.
            parts.append(data[start : at - 3] + (b"\0\x3f\0" if is_sequential else data[at - 3 : at]))
            end = _JPEG_MARKER.search(data, at)
            parts.append(data[at : end.start() if end else None])
            has_scan, at = True, at + len(parts[-1])
        elif marker not in _JPEG_NOTES:
            parts.append(data[start:at])
    return parts, False


def _jpeg_decodes(data: bytes) -> bool:
    """qpdf turns libjpeg's warnings about corrupt data into errors, which Pillow and PDFium do not."""
    with pikepdf.new() as scratch:
        try:
            scratch.make_stream(data, Filter=pikepdf.Name.DCTDecode).get_stream_buffer(
                pikepdf.StreamDecodeLevel.all
            )
        except (pikepdf.PdfError, RuntimeError):
            return False
    return True


def _has_no_hole(data: bytes) -> bool:
    """Arithmetic coding gives no long run of zeros. A JPEG 2000 file's profile and padding may hold one."""
    return bytes(500) not in data[max(0, data.find(b"\xff\x4f\xff\x51")) :].rstrip(b"\0")


def _has_whole_segments(data: bytes) -> bool:
    """Follow the lengths in the headers of JBIG2 segments (T.88, 7.2) to the end of the data."""
    at = 0
    try:
        while len(data) - at >= 11:
            number, flags, referred = struct.unpack_from(">IBB", data, at)
            count, at = referred >> 5, at + 6
            if count == 7:
                count = struct.unpack_from(">I", data, at - 1)[0] & 0x1FFF_FFFF
                at += 3 + (count + 8) // 8
            at += count * (1 if number <= 256 else 2 if number <= 65_536 else 4) + (4 if flags & 64 else 1)
            (length,) = struct.unpack_from(">I", data, at)
            if length == 0xFFFF_FFFF:  # the length is not stated
                return True
            at += 4 + length
    except struct.error:
        return False
    return 0 < at <= len(data)
