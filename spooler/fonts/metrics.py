"""The widths of glyphs: those of the base 14 fonts, and those that a document states."""

import re
from collections.abc import Mapping
from functools import cache
from operator import add
from typing import Any

import pikepdf

from spooler.fonts.encodings import encoding
from spooler.fonts.ranges import Ranges
from spooler.fonts.tables import sections
from spooler.pdf import objects

_LONGEST = 32_000  # thousandths of the size; a charstring holds no more
_MOST_CIDS = 65_536
_PLAIN = b"0123456789+-.[] "
# An entry of /W or of /W2: its first CID, and either an array or its last CID and the numbers for all.
_ENTRIES = {
    size: re.compile(
        rb" ([-+]?\d{1,9})(?:\.\d*)? (?:\[([^\[\]]*+)\]|([-+]?\d++)\S*+((?: [^ \[\]]++){%d}))" % size
    )
    for size in (1, 3)
}


@cache
def standard_widths(base14_name: str) -> Mapping[str, int]:
    """Give the advance widths by glyph name, in thousandths of the font size."""
    table = sections("widths.txt")
    if base14_name.startswith("Courier"):
        return dict.fromkeys(table["names"], 600)
    pictorial = base14_name in ("Symbol", "ZapfDingbats")
    names = [name for name in encoding(base14_name) if name] if pictorial else table["names"]
    upright = base14_name.replace("-Oblique", "").replace("Oblique", "")
    return dict(zip(names, map(int, table[upright]), strict=True))


def length(value: Any, default: float = 0) -> float:
    return max(-_LONGEST, min(_LONGEST, objects.number(value, default)))


def lengths(array: Any) -> list[float]:
    values = objects.numbers(array)
    return values if max(map(abs, values), default=0) <= _LONGEST else list(map(length, values))


class CidMetrics:
    """The entries of /W or /W2. They may list a whole font, so numbers are read only when asked for."""

    def __init__(self, array: Any, size: int) -> None:
        """`size` is how many numbers each CID has."""
        self._size, self._entries = size, _ENTRIES[size].findall(_spelled(array))
        self._words: dict[int, list[bytes]] = {}
        self._places = Ranges()  # from a CID to its entry's index times _MOST_CIDS, plus the CID itself
        lows = [int(entry[0]) for entry in self._entries]
        highs = [
            int(last[:10]) if last else low + listed.count(b" ", 1) // size - 1
            for low, (_, listed, last, _) in zip(lows, self._entries, strict=True)
        ]
        self._places.extend(lows, highs, map(add, lows, range(0, len(lows) * _MOST_CIDS, _MOST_CIDS)))

    def get(self, cid: int) -> list[float] | None:
        if cid >= _MOST_CIDS or (place := self._places.get(cid)) is None:
            return None
        first, listed, last, common = self._entries[at := place // _MOST_CIDS]
        if at not in self._words:
            self._words[at] = (listed or common).split()
        start = 0 if last else (cid - int(first)) * self._size
        return [
            max(-_LONGEST, min(_LONGEST, float(word))) for word in self._words[at][start : start + self._size]
        ]


def _spelled(array: Any) -> bytes:
    """Spell an array of numbers and of arrays of numbers, with a space after each item and each `[`."""
    text: bytes = array.unparse(True) if isinstance(array, pikepdf.Array) else b""
    if not text.translate(None, _PLAIN):
        return text
    return b"[ %s]" % b"".join(
        b"[ %s] " % b"".join(b"%f " % each for each in objects.numbers(item))
        if isinstance(item, pikepdf.Array)
        else b"%f " % objects.number(item)
        for item in objects.items(array)
    )
