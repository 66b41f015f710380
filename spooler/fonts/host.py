"""The fonts installed on this machine, as fontconfig knows them."""

import os
import re
import subprocess
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from pathlib import Path

from spooler.fonts.names import FontName, parse_name, squeezed

_FIELDS = ("file", "index", "postscriptname", "family", "weight", "slant", "width", "fontformat", "color")
_LINE = "\t".join(f"%{{{name}}}" for name in _FIELDS)
_FORMATS = ("TrueType", "CFF", "Type 1")  # in the order of preference
_REGULAR, _DEMIBOLD, _BOLD = 80, 180, 200  # on fontconfig's scale


@dataclass(frozen=True)
class HostFont:
    """One installed font: its file, its names, its style and the characters that it covers."""

    path: Path
    index: int
    name: str = ""
    families: tuple[str, ...] = ()
    weight: float = _REGULAR
    italic: bool = False
    width: float = 100
    format: str = "TrueType"
    charset: str = field(default="", repr=False, compare=False)

    @property
    def bold(self) -> bool:
        return self.weight >= _DEMIBOLD

    @cached_property
    def _edges(self) -> list[int]:
        """The code points at which coverage starts and stops, in turn."""
        spans = (span.split("-") for span in self.charset.split())
        return [edge for span in spans for edge in (int(span[0], 16), int(span[-1], 16) + 1)]

    def covers(self, character: str) -> bool:
        return bisect_right(self._edges, ord(character)) % 2 == 1


def named(name: str) -> HostFont | None:
    """Find the font that has this PostScript name, or else this family in the style that the name gives."""
    exact = [font for font in _installed() if font.name == name]
    wanted = parse_name(name)
    return min(exact, key=lambda font: _FORMATS.index(font.format)) if exact else of_family(wanted)


def of_family(wanted: FontName) -> HostFont | None:
    """Find the member of a family that is nearest in style."""

    def distance(font: HostFont) -> tuple[float, ...]:
        weight = abs(font.weight - (_BOLD if wanted.bold else _REGULAR))
        return abs(font.width - 100), font.italic != wanted.italic, weight, _FORMATS.index(font.format)

    return min((font for font in _installed() if wanted.family in font.families), key=distance, default=None)


def fallbacks(
    family: str, *, bold: bool = False, italic: bool = False, lang: str = ""
) -> tuple[HostFont, ...]:
    """List fonts from the most to the least like a family. Each covers something that earlier ones lack."""
    pattern = family + ":bold" * bold + ":italic" * italic + f":lang={lang}" * bool(lang)
    return _ask(_configuration(), "fc-match", "--sort", f"--format={_LINE}\t%{{charset}}\n", pattern)


def covering(text: str, *, monospace: bool = False) -> HostFont | None:
    """Find the font that has the most of these characters, or None if no font has any."""
    wanted = {character for character in text if character.isprintable()} or {" "}
    best, most = None, 0
    for font in fallbacks("monospace" if monospace else "sans\\-serif"):
        if (count := sum(map(font.covers, wanted))) > most:
            best, most = font, count
        if most == len(wanted):
            break
    return best


def _installed() -> tuple[HostFont, ...]:
    return _ask(_configuration(), "fc-list", f"--format={_LINE}\t\n")


def _configuration() -> tuple[str | None, ...]:
    return tuple(map(os.environ.get, ("FONTCONFIG_FILE", "FONTCONFIG_PATH", "PATH")))


@lru_cache(maxsize=64)
def _ask(configuration: tuple[str | None, ...], *command: str) -> tuple[HostFont, ...]:
    """Run a fontconfig command and read its list of fonts. The answer is kept for each configuration."""
    try:
        listing = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired):
        return ()
    rows = (line.split("\t") for line in os.fsdecode(listing).split("\n"))
    return tuple(font for row in rows if len(row) == len(_FIELDS) + 1 and (font := _font(*row)))


def _font(*row: str) -> HostFont | None:
    file, index, name, families, weight, slant, width, kind, color, charset = row
    # A variable font's own line has ranges for numbers. Its named instances have lines of their own.
    if kind not in _FORMATS or color == "True" or not re.fullmatch(r"[\d.]+", index + weight + slant + width):
        return None
    keys = [key for family in families.split(",") for key in (squeezed(family), parse_name(family).family)]
    return HostFont(
        Path(file),
        int(index),
        name or families.split(",")[0],
        (*keys, parse_name(name).family),
        float(weight or _REGULAR),
        float(slant or 0) > 0,
        float(width or 100),
        kind,
        charset,
    )
