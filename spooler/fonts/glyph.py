"""Describe what one code of a font prints."""

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

from spooler.base.geometry import IDENTITY, Matrix

if TYPE_CHECKING:
    from spooler.fonts.typeface import Typeface


class Glyph(NamedTuple):
    """A glyph of a font program or of a printer's font, or else a blank. Lengths are in thousandths."""

    advance: tuple[float, float]
    name: str | None = None  # the glyph of a resident font; for others only a courtesy to text extraction
    typeface: "Typeface | None" = None
    number: int = 0  # its index in the typeface
    resident: str | None = None  # the name of a font in the printer
    matrix: Matrix = IDENTITY
    stroke: float = 0  # the width of a line around it, which makes it bolder


@lru_cache(maxsize=1024)
def blank(width: float) -> Glyph:
    """Give a glyph that only advances. A subset that lists its whole font's widths has hundreds of them."""
    return Glyph((width, 0))
