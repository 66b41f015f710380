"""The widths of glyphs: those of the base 14 fonts, and those that a document states."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from spooler.fonts.encodings import encoding
from spooler.fonts.tables import sections
from spooler.pdf import objects

_LONGEST = 32_000  # thousandths of the size; a charstring holds no more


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
