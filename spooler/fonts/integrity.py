"""Find the damage to a font's objects that cannot be seen in its glyphs."""

import zlib
from collections.abc import Mapping
from typing import Any

from spooler.model.settings import Limits
from spooler.pdf import streams

_ESSENTIAL = ("Encoding", "Widths", "W", "CIDToGIDMap", "FontDescriptor", "DescendantFonts")


def read_stream(stream: Any, limits: Limits) -> tuple[bytes, bool]:
    """Decode a stream, and tell whether it is intact. A header or checksum that is only absent is no loss."""
    stored = streams.encoded(stream).peeled(limits, keep=1)
    if stored.filters != streams.PLAIN_FLATE:
        plain = stored.peeled(limits)
        return (b"", False) if plain.filters else (plain.data, True)
    data, sound = streams.inflate(stored.data, limits)
    return data, sound or any(_ends_well(stored.data[start:], limits) for start in (2, 0))


def _ends_well(deflated: bytes, limits: Limits) -> bool:
    """Tell whether bare deflate data reaches its end, with no checksum after it that contradicts it."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS)
    try:
        data = inflater.decompress(deflated, limits.stream_bytes + 1)
    except zlib.error:
        return False
    rest = inflater.unused_data
    return inflater.eof and (len(rest) < 4 or int.from_bytes(rest[:4]) == zlib.adler32(data))


def has_lost_entry(entries: Mapping[str, Any]) -> bool:
    """Tell whether an entry that decides the font's glyphs or widths refers to an object that is gone."""
    return any(entries.get(key, key) is None for key in _ESSENTIAL)
