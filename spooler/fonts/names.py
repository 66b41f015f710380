"""Find family and style in a font's name, however its producer spells it."""

import re
from functools import lru_cache
from typing import NamedTuple

_TAG = re.compile(r"^(?:[A-Z]{6}\+)+")
_SUFFIX = re.compile(r"(?:-(?:Identity|Uni[\w-]+|[\w]*-?(?:RKSJ|EUC|UHC|B5))-[HV]|[-+]\d+)$")
_WEIGHTS = {
    **dict.fromkeys(("extrabold", "ultrabold", "heavy"), 800),
    **dict.fromkeys(("semibold", "demibold", "demi"), 600),
    **dict.fromkeys(("extralight", "light", "thin"), 300),
    "black": 900,
    "bold": 700,
}
# A word of its own or the last one, so that Academic is not demibold.
_WEIGHT_WORD = (
    "(?i:" + "|".join(re.sub("^(extra|ultra|semi|demi)(?=.)", r"\1[- ]?", word) for word in _WEIGHTS) + ")"
)
_WEIGHT = re.compile(
    rf"(?:(?<![A-Za-z])|(?=[A-Z])){_WEIGHT_WORD}|{_WEIGHT_WORD}(?=(?:italic|mt)*$)", re.ASCII
)
# Words that leave the family as it is. Arial Black and Calibri Light are families of their own.
# No word is made of others, or a long name could be read in countless ways.
_STYLE = re.compile(
    r"(?:(?:semi)?bold|demi|italic|oblique|regular|normal|(?<!new)roman|book|medium|mt|ps|std)+$"
)
_SHORT_STYLE = re.compile(r"[-,](Bd|Bold|B)?(Ital|Ita|It|I|Obl)?$")
# The families that share their widths with one of the base 14.
_STANDARD_FAMILIES = {
    **dict.fromkeys(("helvetica", "helv", "arial"), "Helvetica"),
    **dict.fromkeys(("times", "timesnewroman", "timesnew"), "Times"),
    **dict.fromkeys(("courier", "couriernew"), "Courier"),
    **dict.fromkeys(("zapfdingbats", "itczapfdingbats", "dingbats"), "ZapfDingbats"),
    "symbol": "Symbol",
}


class FontName(NamedTuple):
    """A font's name, taken apart into family, weight and slant."""

    plain: str  # without the tag of a subset
    family: str  # in small letters, without spaces or punctuation
    weight: int | None
    italic: bool

    @property
    def bold(self) -> bool:
        return (self.weight or 400) >= 600

    @property
    def style(self) -> tuple[str, bool, bool]:
        """What two spellings of one font have in common."""
        return self.family, self.bold, self.italic

    @property
    def standard(self) -> str | None:
        """The one of the base 14 that has this font's widths."""
        family = _STANDARD_FAMILIES.get(self.family)
        return family and standard_face(family, self.bold, self.italic)


def standard_face(family: str, bold: bool, italic: bool) -> str:
    if family in ("Symbol", "ZapfDingbats"):
        return family
    style = "Bold" * bold + ("Italic" if family == "Times" else "Oblique") * italic
    return f"{family}-{style or 'Roman'}" if style or family == "Times" else family


def squeezed(text: str) -> str:
    return re.sub(r"[\W_]+", "", text).lower()


def parse_name(name: str) -> FontName:
    return _parsed(_TAG.sub("", name) if "+" in name else name)


@lru_cache(maxsize=4096)
def _parsed(plain: str) -> FontName:
    spelled = _SUFFIX.sub("", plain[:200])
    if short := _SHORT_STYLE.search(spelled):
        spelled = spelled[: short.start()] + "Bold" * bool(short[1]) + "Italic" * bool(short[2])
    letters = squeezed(spelled)
    found = _WEIGHT.search(spelled, 1)
    weight = _WEIGHTS[squeezed(found[0])] if found else None
    family = _STYLE.sub("", letters) or letters
    return FontName(plain, family, weight, "italic" in letters or "oblique" in letters)
