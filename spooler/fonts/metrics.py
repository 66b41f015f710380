"""The widths of glyphs: those of the base 14 fonts, and those that a document states."""

import re
from collections.abc import Mapping
from functools import cache
from itertools import count
from typing import Any

import pikepdf

from spooler.fonts.encodings import encoding
from spooler.fonts.tables import sections
from spooler.pdf import objects

_LONGEST = 32_000  # thousandths of the size; a charstring holds no more
_MOST_CIDS = 65_536
_PLAIN_METRICS = re.compile(rb"\[[-+.\d ]*+(?>\[[-+.\d ]*+\][-+.\d ]*+)*+\]")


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
    """The entries of /W or /W2. They may list a whole font, so a number is read only when it is asked for."""

    def __init__(self, array: Any, size: int) -> None:
        """`size` is how many numbers each CID has."""
        self._found: dict[int, tuple[Any, ...]] = {}
        items, at, budget = _items(array), 0, 8 * _MOST_CIDS
        while at + 1 < len(items) and budget > 0:
            first, second = _cid(items[at]), items[at + 1]
            if isinstance(second, list):
                self._found.update(zip(count(first), zip(*[iter(second)] * size, strict=False)))
                at, budget = at + 2, budget - len(second)
                continue
            values = tuple([0 if isinstance(each, list) else each for each in items[at + 2 : at + 2 + size]])
            cids = range(max(first, 0), min(_cid(second) + 1, _MOST_CIDS))
            if len(values) == size:
                self._found.update(dict.fromkeys(cids, values))
            at, budget = at + 2 + size, budget - len(cids)

    def get(self, cid: int) -> list[float] | None:
        found = self._found.get(cid)
        return [max(-_LONGEST, min(_LONGEST, float(each))) for each in found] if found else None


def _items(array: Any) -> list[Any]:
    """List an array of numbers and of arrays of numbers. Where it can, it gives the numbers as their text."""
    text = array.unparse(True) if isinstance(array, pikepdf.Array) else b""
    if not _PLAIN_METRICS.fullmatch(text):
        return [
            objects.numbers(item) if isinstance(item, pikepdf.Array) else objects.number(item)
            for item in objects.items(array)
        ]
    items: list[Any] = []
    for stretch in text[1:-1].split(b"]"):
        numbers, bracket, inside = stretch.partition(b"[")
        items += numbers.split()
        if bracket:
            items.append(inside.split())
    return items


def _cid(item: Any) -> int:
    return 0 if isinstance(item, list) else int(max(-1e9, min(1e9, float(item))))
