"""Take apart and put together the container of TrueType and OpenType fonts."""

import struct
import sys
from array import array
from collections.abc import Mapping

SIGNATURES = (b"\0\1\0\0", b"true", b"OTTO", b"ttcf")


def read_tables(data: bytes) -> dict[bytes, bytes]:
    """Read as much of each table as the data holds. Of a collection, only the first font is read."""
    start = int.from_bytes(data[12:16]) if data.startswith(b"ttcf") else 0
    count = min(int.from_bytes(data[start + 4 : start + 6]), (len(data) - start - 12) // 16, 64)
    tables: dict[bytes, bytes] = {}
    for at in range(count):
        tag, _, offset, length = struct.unpack_from(">4sIII", data, start + 12 + 16 * at)
        if not tables.get(tag):
            tables[tag] = data[offset : offset + length]
    return tables


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def directory(tables: Mapping[bytes, bytes]) -> bytes:
    """Write the table directory for tables that follow it in this order, each one padded."""
    power = len(tables).bit_length() - 1
    signature = b"OTTO" if b"CFF " in tables else b"\0\1\0\0"
    header = struct.pack(
        ">4s4H", signature, len(tables), 16 << power, power, 16 * len(tables) - (16 << power)
    )
    records, offset = [], 12 + 16 * len(tables)
    for tag, table in tables.items():
        words = array("I", padded(table))
        if sys.byteorder == "little":
            words.byteswap()
        records.append(struct.pack(">4sIII", tag, sum(words) & 0xFFFFFFFF, offset, len(table)))
        offset += 4 * len(words)
    return header + b"".join(sorted(records))


def write_tables(tables: Mapping[bytes, bytes]) -> bytes:
    return directory(tables) + b"".join(map(padded, tables.values()))


def horizontal_header(count: int) -> bytes:
    """Write an hhea table for `count` full metrics."""
    return struct.pack(">I3hH3h3h10xH", 0x10000, 0, 0, 0, 0x7FFF, 0, 0, 0, 1, 0, 0, count)
