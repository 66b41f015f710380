"""Read what a font's dictionaries say of its look."""

import re
from enum import IntFlag
from functools import cached_property
from typing import Any

from spooler.fonts.names import FontName, parse_name
from spooler.pdf import objects

_BOLD_STEM, _BLACK_STEM = 120, 190
_CJK_CODECS = ("utf-8", "gbk", "shift_jis", "big5", "euc_kr")


class Flag(IntFlag):
    """The bits of a font descriptor's /Flags (ISO 32000-2, table 121)."""

    FIXED_PITCH = 1
    SERIF = 2
    SYMBOLIC = 4
    SCRIPT = 8
    NONSYMBOLIC = 32
    ITALIC = 64
    ALL_CAP = 1 << 16
    SMALL_CAP = 1 << 17
    FORCE_BOLD = 1 << 18


class Descriptor:
    """A font's name and descriptor, from which its weight, slant and embedded program are read."""

    def __init__(self, name: FontName, entries: Any) -> None:
        self.name = name
        self.entries = entries  # a snapshot of the /FontDescriptor, or None

    @classmethod
    def of(cls, font: Any) -> "Descriptor":
        given = objects.entry(font, "FontDescriptor")
        entries = None if given is None else objects.snapshot(given)
        name = _spelling(objects.entry(font, "BaseFont")) or _spelling(objects.entry(entries, "FontName"))
        return cls(parse_name(_readable(name or "unnamed")), entries)

    def number(self, key: str) -> float:
        return objects.number(objects.entry(self.entries, key))

    def has(self, flag: Flag) -> bool:
        return bool(self._flags & int(flag))

    @cached_property
    def _flags(self) -> int:
        return int(self.number("Flags"))

    @cached_property
    def file(self) -> Any:
        """The embedded program. Its key is no guide to its kind."""
        files = (objects.entry(self.entries, key) for key in ("FontFile", "FontFile2", "FontFile3"))
        return next((file for file in files if file is not None), None)

    @property
    def weight(self) -> float:
        """The weight, from 100 to 900. Producers often make up /StemV, so that is the last resort."""
        stem, stated = self.number("StemV"), self.number("FontWeight")
        by_stem = 900 if _BLACK_STEM <= stem < 400 else 700 if _BOLD_STEM <= stem < 400 else 400
        weight = max(self.name.weight or 0, stated if 100 <= stated <= 1000 else 0) or by_stem
        return max(weight, 700) if self.has(Flag.FORCE_BOLD) else weight

    @property
    def angle(self) -> float | None:
        """The slant to the right in degrees, if one is given."""
        angle = self.number("ItalicAngle")
        angle = angle - 360 if angle > 180 else angle
        return -angle if 1 <= abs(angle) <= 45 else None

    @property
    def italic(self) -> bool:
        return self.has(Flag.ITALIC) or self.name.italic or abs(self.angle or 0) >= 5


def _spelling(name: Any) -> str | None:
    return objects.name(name) or objects.text(name)


def _readable(name: str) -> str:
    """Decode a font's name, whose bytes are in the producer's own code page."""
    if not name.isascii():
        for codec in _CJK_CODECS:
            try:
                name = name.encode("latin-1").decode(codec)
                break
            except UnicodeError:
                continue
    if name.isprintable():
        return name[:127]
    return "".join(character if character.isprintable() else "?" for character in name[:127])


# A descriptor's flags are often wrong or missing. These words in a name are surer.
_FAMILY_WORDS = {
    "Courier": re.compile(r"mono(?!type)|courier|consol|typewriter|lettergothic"),
    "Helvetica": re.compile(r"sans|arial|helvet|verdana|tahoma|calibri|segoe|gothic|grotes|hei$|黑"),
    "Times": re.compile(r"serif|times|georgia|garamond|cambria|palatino|minion|mincho|song|simsun|ming|宋"),
}


def standard_family(descriptor: Descriptor, mono: bool = False) -> str:
    """Choose Courier, Helvetica or Times. `mono` tells that the document gives every glyph one width."""
    for family, words in _FAMILY_WORDS.items():
        if words.search(descriptor.name.family):
            return family
    if mono or descriptor.has(Flag.FIXED_PITCH):
        return "Courier"
    return "Times" if descriptor.has(Flag.SERIF) else "Helvetica"
