"""Write the PostScript font that prints a set of glyphs. Its code holds nothing unchecked."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from spooler.base import syntax
from spooler.base.geometry import IDENTITY, Box
from spooler.fonts.glyph import Glyph
from spooler.fonts.metrics import standard_widths
from spooler.model.profile import BASE_14, Profile
from spooler.postscript.fonts import literals

if TYPE_CHECKING:
    from spooler.postscript.fonts.downloads import Format, SentGlyph

G = TypeVar("G", Glyph, "SentGlyph")

_PLAIN_NAME = re.compile(r"[A-Za-z][\w.]{0,40}", re.ASCII)
# Bytes for a font's dictionaries, for an encoding and for a name with its entries, about as in Ghostscript.
_FONT_MEMORY, _ENCODING_MEMORY, _GLYPH_MEMORY = 6_000, 6_000, 100
_TRUETYPE_INDEX = 30  # bytes for each glyph, which every descendant of a Type 42 font takes again


class FontProgram(NamedTuple):
    """The PostScript of one font, with what it asks of the printer."""

    code: bytes  # PostScript, with binary strings, that leaves one defined font on the operand stack
    memory: int  # estimated bytes of the printer's memory
    procsets: tuple[str, ...] = ("Font",)
    resident: tuple[str, ...] = ()  # the printer's fonts that it calls on
    enciphered: bool = False  # whether most of the code is charstrings, which look like noise


class Base(NamedTuple):
    """A font that lacks only its name and encoding."""

    code: bytes  # leaves the dictionary on the stack
    memory: int
    glyphs: int  # how many it holds
    resident: tuple[str, ...] = ()
    font_type: int | None = None  # of a font that is downloaded as it is
    identity: bytes = b""  # where `code` only refers to the glyphs, something that is unique to them


def write_font(key: str, glyphs: Mapping[int, Glyph], code_bytes: int, profile: Profile) -> FontProgram:
    """Write a font from any glyphs, be they the printer's own or those of typefaces."""
    base, names = _base(_font_name(key), list(dict.fromkeys(glyphs.values())), profile)
    return encoded(key, base, {code: names[glyph] for code, glyph in sorted(glyphs.items())}, code_bytes)


def encoded(key: str, base: Base, names: Mapping[int, bytes], code_bytes: int) -> FontProgram:
    """Make a font of a base, given the glyph's name for each code in ascending order."""
    name = syntax.name(_font_name(key))
    if code_bytes == 1:
        ending = b"%s%s FontDefine" % (name, _encoding(names))
    else:
        rows: dict[int, dict[int, bytes]] = defaultdict(dict)
        for code, glyph in names.items():
            rows[code >> 8][code & 255] = glyph
        descendants = literals.array([b"[%d%s]" % (high, _encoding(row)) for high, row in rows.items()])
        ending = b"%s%sFontCompose" % (name, descendants)
    program = base.code + ending
    whole = b"/FontIdentity%sdef %s" % (syntax.unique_id(base.identity + program), program)
    is_enciphered = base.font_type == 1 and not base.identity
    return FontProgram(whole, memory_of(base, names, code_bytes), ("Font",), base.resident, is_enciphered)


def memory_of(base: Base, codes: Collection[int], code_bytes: int) -> int:
    """Estimate the bytes that a font of this base takes in the printer."""
    encodings = 1 if code_bytes == 1 else len({code >> 8 for code in codes}) + 2
    each = _ENCODING_MEMORY + _TRUETYPE_INDEX * base.glyphs * (base.font_type == 42)
    return base.memory + _FONT_MEMORY + each * encodings


def _font_name(key: str) -> bytes:
    return b"Spooler-" + key.encode()


def _encoding(names: Mapping[int, bytes]) -> bytes:
    """Write an encoding in the form of /Differences: a code, and the names from there on."""
    return b"[%s]" % b"".join(
        [name if code - 1 in names else b" %d%s" % (code, name) for code, name in names.items()]
    )


def is_downloaded(glyphs: Iterable[Glyph]) -> bool:
    """Tell whether these glyphs can go as a Type 1 or Type 42 font, with no help from another font."""
    return not any(glyph.resident or glyph.stroke for glyph in glyphs)


def has_type42(profile: Profile) -> bool:
    return profile.type42 or profile.level >= 3


def downloaded(format: "Format", glyphs: Iterable["SentGlyph"]) -> tuple[Base, dict["SentGlyph", bytes]]:
    """Write a base that holds these glyphs, and give their names in it."""
    from spooler.postscript.fonts.downloads import download

    names = _names(dict.fromkeys(glyphs))
    code, font_type = download(format, names)
    return Base(code, len(code) + _GLYPH_MEMORY * len(names), len(names), font_type=font_type), names


def _base(name: bytes, glyphs: list[Glyph], profile: Profile) -> tuple[Base, dict[Glyph, bytes]]:
    if not is_downloaded(glyphs):
        return _resident(glyphs) or _fitted(name, glyphs, profile)
    from spooler.postscript.fonts.downloads import extracted

    format, sent = extracted(glyphs, type42=has_type42(profile))
    base, names = downloaded(format, sent)
    return base, dict(zip(glyphs, map(names.__getitem__, sent), strict=True))


def _names(glyphs: Iterable[G]) -> dict[G, bytes]:
    """Give each glyph a unique name. A plain one is kept, since text is extracted by names."""
    names, taken = {}, set()
    for number, glyph in enumerate(glyphs):
        name = (glyph.name and _plain_name(glyph.name)) or b"/_%d" % number
        while name in taken:
            name += b".%d" % number
        taken.add(name)
        names[glyph] = name
    return names


@lru_cache(maxsize=1024)
def _plain_name(name: str) -> bytes | None:
    return b"/" + name.encode() if _PLAIN_NAME.fullmatch(name) else None


def _resident(glyphs: list[Glyph]) -> tuple[Base, dict[Glyph, bytes]] | None:
    """Write a copy of one of the printer's fonts, if other widths are all that the glyphs need."""
    font = next((glyph.resident for glyph in glyphs if glyph.resident), None)
    widths: dict[str, float] = {}
    names = {}
    for glyph in glyphs:
        name, (width, drop) = glyph.name or ".notdef", glyph.advance
        if not (glyph.resident or glyph.typeface):
            name = "space" if widths.get("space") == width else ".notdef"
        changed = glyph.typeface or glyph.stroke or drop or glyph.matrix != IDENTITY
        if changed or glyph.resident not in (font, None) or widths.setdefault(name, width) != width:
            return None
        names[glyph] = syntax.name(name.encode())
    if font is None:
        return None
    known = standard_widths(font) if font in BASE_14 else {}
    metrics = [
        b"%s %s" % (syntax.name(name.encode()), syntax.number(width))
        for name, width in widths.items()
        if known.get(name) != width
    ]
    code = b"%s %sFontResident" % (_printer_font(font), literals.dictionary(metrics))
    return Base(code, _GLYPH_MEMORY * len(names), len(names), (font,)), names


def _printer_font(name: str) -> bytes:
    return syntax.name(name.encode("latin-1", "replace"))


def _fitted(name: bytes, glyphs: list[Glyph], profile: Profile) -> tuple[Base, dict[Glyph, bytes]]:
    """Write a Type 3 font whose glyphs each show a glyph of another font under a matrix."""
    residents = sorted({glyph.resident for glyph in glyphs if glyph.resident})
    fonts = [_printer_font(font) + b" findfont" for font in residents]
    sent = {
        glyph: Glyph((glyph.typeface.face.width(glyph.number), 0), glyph.name, glyph.typeface, glyph.number)
        for glyph in glyphs
        if glyph.typeface
    }
    inner, hosted = (
        _base(name, list(dict.fromkeys(sent.values())), profile) if sent else (Base(b"", 0, 0), {})
    )
    if sent:
        fonts.append(b"%s%s[]FontDefine" % (inner.code, syntax.name(name + b"-host")))
    names, entries = _names(glyphs), []
    for glyph in glyphs:
        entry = syntax.numbers(glyph.advance)
        if glyph.resident or glyph.typeface:
            place = residents.index(glyph.resident) if glyph.resident else len(residents)
            shown = hosted[sent[glyph]] if glyph.typeface else syntax.name((glyph.name or "").encode())
            matrix = syntax.array(round(value, 4) for value in glyph.matrix)
            entry += b" %s %d%s%s" % (syntax.number(glyph.stroke), place, shown, matrix)
        entries.append(b"%s[%s]" % (names[glyph], entry))
    # The box of the glyph cache must hold the glyph, and nothing is known here of a resident one's extent.
    reach = Box(-500, -500, max(1300, *(glyph.advance[0] + 500 for glyph in glyphs)), 1300)
    if any(glyph.advance[1] for glyph in glyphs):
        reach = Box(-1200, -1500, 1200, 600)
    code = b"[%s]%s%sFontFitted" % (b" ".join(fonts), syntax.array(reach), literals.dictionary(entries))
    memory = inner.memory + (120 + _GLYPH_MEMORY) * len(glyphs) + _FONT_MEMORY * bool(sent)
    return Base(code, memory, len(glyphs), tuple(residents)), names
