"""Follow a TIFF file's chain of directories, one for each page, to see whether the file is all there.

Pillow takes a chain that leads past the file's end for one that ends there. The daemon uses this module
too, so it loads no library.
"""

import struct
from collections.abc import Callable
from typing import NamedTuple

Read = Callable[[int, int], bytes]  # takes a count of bytes and their offset, as os.pread does

_INTEGERS = {3: "H", 4: "I", 16: "Q"}  # by field type
_DATA_TAGS = ((273, 279), (324, 325))  # the offsets and the lengths of strips, and of tiles
_MOST_ENTRIES = 4096


class Directories(NamedTuple):
    """What the chain holds."""

    whole: list[bool]  # for each directory, whether all of its picture's data lies inside the file
    ends: bool  # whether the chain ends as it should; if not, an unknown number of pages is lost


def read_directories(read: Read, size: int, most: int) -> Directories:
    """Read up to `most` directories of a TIFF or BigTIFF file of `size` bytes."""
    order = "<" if read(2, 0) == b"II" else ">"
    count_code, offset_code, width = ("Q", "Q", 8) if b"+" in read(2, 2) else ("H", "I", 4)
    entry = struct.Struct(f"{order}HH{offset_code}{width}s")
    unread = 4 * size  # directories that share long lists must not cost more than the file's length

    def numbers(code: str, count: int, at: int) -> tuple[int, ...]:
        nonlocal unread
        length = count * struct.calcsize(code)
        unread -= length
        if at + length > size or unread < 0:
            raise EOFError
        return struct.unpack(f"{order}{count}{code}", read(length, at))

    def values(kind: int, count: int, field: bytes) -> tuple[int, ...]:
        code = _INTEGERS.get(kind, "B")
        if count * struct.calcsize(code) <= width:
            return struct.unpack_from(f"{order}{count}{code}", field)
        return numbers(code, count, *struct.unpack(order + offset_code, field))

    whole: list[bool] = []
    seen = {0}
    try:
        (at,) = numbers(offset_code, 1, width)
        while at not in seen and len(whole) < most:
            seen.add(at)
            (count,) = numbers(count_code, 1, at)
            if not 0 < count <= _MOST_ENTRIES:
                raise EOFError
            at += struct.calcsize(count_code)
            table = bytes(numbers("B", count * entry.size, at))
            tags = {tag: rest for tag, *rest in entry.iter_unpack(table)}
            spans = [
                zip(values(*tags[offsets]), values(*tags[lengths]), strict=False)
                for offsets, lengths in _DATA_TAGS
                if offsets in tags and lengths in tags
            ]
            whole.append(all(start + length <= size for each in spans for start, length in each))
            (at,) = numbers(offset_code, 1, at + len(table))
    except (EOFError, struct.error):
        return Directories(whole, False)
    return Directories(whole, bool(whole) and (at == 0 or len(whole) == most))
