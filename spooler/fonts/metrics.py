"""The widths of the base 14 fonts."""

from collections.abc import Mapping
from functools import cache

from spooler.fonts.encodings import encoding
from spooler.fonts.tables import sections


@cache
def standard_widths(base14_name: str) -> Mapping[str, int]:
    """Advance widths by glyph name, in thousandths of the font size."""
    table = sections("widths.txt")
    if base14_name.startswith("Courier"):
        return dict.fromkeys(table["names"], 600)
    pictorial = base14_name in ("Symbol", "ZapfDingbats")
    names = [name for name in encoding(base14_name) if name] if pictorial else table["names"]
    upright = base14_name.replace("-Oblique", "").replace("Oblique", "")
    return dict(zip(names, map(int, table[upright]), strict=True))
