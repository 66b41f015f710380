"""Read from a JPEG's markers whether a printer's DCTDecode filter will take it."""

import re
import struct
from typing import NamedTuple

from spooler.pdf.faults import Untranslatable

_FRAMES = frozenset(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SEQUENTIAL = (0xC0, 0xC1)
_HUFFMAN_TABLES, _START_OF_SCAN, _JFIF, _ADOBE = 0xC4, 0xDA, 0xE0, 0xEE
_MARKER = re.compile(rb"\xff([\xc0-\xcf\xda-\xfe])")
_MOST_BLOCKS = 10  # in one minimum coded unit


class Frame(NamedTuple):
    """What a JPEG's headers say about its size, its components and its coding."""

    width: int
    height: int
    components: int
    plain: bool  # sequential, eight bits, one scan, with its tables and its end
    transform: int | None  # 1 or 2 if the components are coded as YCC, where the data says
    size_at: int  # the offset of the height


def read_frame(data: bytes) -> Frame:
    at, seen, transform, regular = 2, set(), None, data.startswith(b"\xff\xd8")
    header, size_at, kind = b"", 0, 0
    while match := _MARKER.search(data, at):
        regular &= not data[at : match.start()].strip(b"\xff")
        marker, length = match[1][0], int.from_bytes(data[match.end() : match.end() + 2])
        body, at = data[match.end() + 2 : match.end() + length], match.end() + length
        seen.add(marker)
        if marker in _FRAMES and not header:
            header, size_at, kind = body, match.end() + 3, marker
        elif marker == _ADOBE and body.startswith(b"Adobe") and len(body) >= 12:
            transform = body[11]
        elif marker == _START_OF_SCAN:
            regular &= body[:1] == header[5:6] and data.rfind(b"\xff\xd9", at) > 0
            break
    if len(header) < 9 or header[5] not in (1, 3, 4):
        raise Untranslatable("a JPEG image without a usable header")
    bits, height, width, components = struct.unpack_from(">BHHB", header)
    if transform is None and header[6::3] == b"RGB" and _JFIF not in seen:
        transform = 0
    blocks = sum((sampling >> 4) * (sampling & 15) for sampling in header[7::3])
    plain = regular and kind in _SEQUENTIAL and bits == 8 and height > 0 and blocks <= _MOST_BLOCKS
    return Frame(
        width, height, components, plain and {_HUFFMAN_TABLES, _START_OF_SCAN} <= seen, transform, size_at
    )
