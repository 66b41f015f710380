"""What a printer can do, as the converter needs to know it."""

from dataclasses import dataclass
from typing import Literal

Format = Literal["ps", "pwg", "urf", "cups-raster"]

BASE_14 = frozenset(
    {"Symbol", "ZapfDingbats", "Times-Roman", "Times-Bold", "Times-Italic", "Times-BoldItalic"}
    | {
        family + style
        for family in ("Courier", "Helvetica")
        for style in ("", "-Bold", "-Oblique", "-BoldOblique")
    }
)


@dataclass(frozen=True)
class Profile:
    """The defaults describe a printer of which nothing is known."""

    format: Format = "ps"
    level: int = 2
    type42: bool = False
    memory: int = 2_000_000  # bytes of PostScript VM that a job may use
    fonts: frozenset[str] = BASE_14
    resolution: int = 600
    color: bool = True
