"""The glyph names that a simple font's codes stand for, and the characters that names stand for."""

import unicodedata
from functools import cache, lru_cache
from typing import Any

from spooler.fonts.names import parse_name
from spooler.fonts.tables import sections
from spooler.pdf import objects

_BASES = ("StandardEncoding", "MacRomanEncoding", "WinAnsiEncoding", "MacExpertEncoding", "PDFDocEncoding")
_BLANK_CATEGORIES = ("Zs", "Zl", "Zp", "Cc", "Cf")
# The grapheme joiner, the blanks of Hangul and Braille, the mark for an object, and variation selectors.
_FILLERS = "\u034f\u115f\u1160\u3164\uffa0\u2800\ufffc" + "".join(map(chr, range(0xFE00, 0xFE10)))
_LIGATURES = {"ff": "ﬀ", "fi": "ﬁ", "fl": "ﬂ", "ffi": "ﬃ", "ffl": "ﬄ", "st": "ﬆ"}


@cache
def encoding(name: str) -> tuple[str | None, ...]:
    """Give the glyph names of a base encoding, or of Symbol or ZapfDingbats."""
    return (None,) * 32 + tuple(None if word == "-" else word for word in sections("encodings.txt")[name])


def base_encoding(font: Any) -> str | None:
    """Give the base encoding that a font dictionary names, if it names one."""
    given = objects.entry(font, "Encoding")
    name = objects.name(given) or objects.name(objects.entry(given, "BaseEncoding"))
    return name if name in _BASES else None


def differences(font: Any) -> dict[int, str]:
    found, code = {}, 0
    for item in objects.items(objects.entry(objects.entry(font, "Encoding"), "Differences")):
        if (name := objects.name(item)) is None:
            code = objects.integer(item, code)
            continue
        if 0 <= code < 256:
            found[code] = name
        code += 1
    return found


def glyph_names(font: Any, base: str | None = None) -> list[str | None]:
    """Name each of the 256 codes, as far as the dictionary tells without the font's program."""
    if base is None:
        standard = parse_name(objects.name(objects.entry(font, "BaseFont")) or "").standard
        base = standard if standard in ("Symbol", "ZapfDingbats") else base_encoding(font)
    names = list(encoding(base or "StandardEncoding"))
    for code, name in differences(font).items():
        names[code] = name
    return names


@cache
def _common() -> dict[str, str]:
    """Map the glyph names of Western text, which spares most jobs from loading the whole Adobe Glyph List."""
    found = {"minus": "−", "Lslash": "Ł", "lslash": "ł"}
    for base, codec in (("WinAnsiEncoding", "cp1252"), ("MacRomanEncoding", "mac_roman")):
        for name, character in zip(encoding(base), bytes(range(256)).decode(codec, "replace"), strict=True):
            if name:
                found.setdefault(name, character)
    return found | {"bullet": "•"}


@lru_cache(maxsize=4096)
def to_unicode(glyph_name: str) -> str | None:
    if common := _common().get(glyph_name):
        return common
    from fontTools.agl import toUnicode

    return ligated(toUnicode(glyph_name) or toUnicode(glyph_name, isZapfDingbats=True)) or None


@lru_cache(maxsize=4096)
def to_latin(glyph_name: str) -> str | None:
    """Give the character of a Western glyph name. Other names give None, without loading the glyph list."""
    stem = glyph_name.partition(".")[0]
    return _common().get(stem) or (to_unicode(stem) if stem.startswith("uni") or "_" in stem else None)


def is_blank(text: str) -> bool:
    """Tell whether text is only white space, controls and other characters that have no ink."""
    return all(unicodedata.category(each) in _BLANK_CATEGORIES or each in _FILLERS for each in text)


def ligated(text: str) -> str:
    """Replace several characters by their ligature or composed form, if there is one."""
    return text if len(text) < 2 else _LIGATURES.get(text) or unicodedata.normalize("NFC", text)


@cache
def resident_glyphs(font: str) -> dict[str, str]:
    """Name the glyph of each character that even the oldest printer has in a font (PLRM, appendix E)."""
    if font in ("Symbol", "ZapfDingbats"):
        names = {name for name in encoding(font) if name}
        greek = {"Δ": "Delta", "Ω": "Omega", "μ": "mu"} if font == "Symbol" else {}
        return {to_unicode(name) or name: name for name in names - {"Euro"}} | greek | {"\xa0": "space"}
    names = {name for name in (*encoding("StandardEncoding"), *encoding("WinAnsiEncoding"), "minus") if name}
    alike = {
        "\xa0": "space",
        "\xad": "hyphen",
        "‐": "hyphen",
        "‑": "hyphen",
        "μ": "mu",
        "∙": "periodcentered",
    }
    return {_common()[name]: name for name in names - {"Euro"}} | alike
