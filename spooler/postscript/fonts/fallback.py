"""Describe how a font's text prints in a resident font, for a printer that refuses the font itself."""

import struct
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from spooler.base import syntax

_EXTRA = {"\ufb01": 1, "\ufb02": 2, "\u2212": 3}  # beyond Windows-1252, as the procset Text has them
_ENTRY = struct.Struct(">HBH")
_MOST_ENTRIES = 2_000  # the printer searches them one by one


def fallback(resident: str, codes: Iterable[int], characters: bytes, widths: Iterable[float]) -> bytes:
    """Write the array that the procset Text takes, from each code's character and width in thousandths.

    A character that the base 14 lack is left blank. It is listed only if its width is not the usual one.
    """
    entries = list(zip(codes, characters, map(round, widths), strict=True))
    blanks = [width for _, character, width in entries if not character]
    usual = Counter(blanks).most_common(1)[0][0] if blanks else 0
    listed = [
        _ENTRY.pack(code, character, width + 32_768 if -32_768 <= width < 32_768 else 65_535 * (width > 0))
        for code, character, width in entries
        if character or width != usual
    ]
    table = syntax.binary_string(b"".join(listed[:_MOST_ENTRIES]))
    return b"[/%s %d%s]" % (resident.encode(), usual, table)


@lru_cache(maxsize=2048)
def character_of(text: str | None) -> int:
    """Give the code of some text in the procset's FallbackEncoding, or 0."""
    if not text or len(text) > 1 or text < " ":
        return 0
    return _EXTRA.get(text) or (text.encode("cp1252", "ignore") or b"\0")[0]
