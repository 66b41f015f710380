"""Write the PostScript font that prints a set of glyphs. Its code holds nothing unchecked."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from spooler.base import syntax
from spooler.base.geometry import IDENTITY, Box
from spooler.fonts.glyph import Glyph
from spooler.fonts.metrics import standard_widths
from spooler.model.profile import BASE_14, Profile
from spooler.postscript.fonts import literals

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
    names: Mapping[Glyph, bytes]
    memory: int
    resident: tuple[str, ...] = ()
    font_type: int | None = None  # of a font that is downloaded as it is


def write_font(key: str, glyphs: Mapping[int, Glyph], code_bytes: int, profile: Profile) -> FontProgram:
    name = b"Spooler-" + key.encode()
    base = _base(name, list(dict.fromkeys(glyphs.values())), profile)
    rows: dict[int, dict[int, bytes]] = defaultdict(dict)
    for code, glyph in sorted(glyphs.items()):
        rows[code >> 8][code & 255] = base.names[glyph]
    if code_bytes == 1:
        ending = b"%s%s FontDefine" % (syntax.name(name), _encoding(rows[0]))
    else:
        descendants = literals.array([b"[%d%s]" % (high, _encoding(row)) for high, row in rows.items()])
        ending = b"%s%sFontCompose" % (syntax.name(name), descendants)
    encodings = 1 if code_bytes == 1 else len(rows) + 2
    memory = base.memory + _GLYPH_MEMORY * len(base.names) + _FONT_MEMORY + _ENCODING_MEMORY * encodings
    if base.font_type == 42:
        memory += _TRUETYPE_INDEX * len(base.names) * encodings
    program = base.code + ending
    whole = b"/FontIdentity%sdef %s" % (syntax.unique_id(program), program)
    return FontProgram(whole, memory, resident=base.resident, enciphered=base.font_type == 1)


def _encoding(names: Mapping[int, bytes]) -> bytes:
    """Write an encoding in the form of /Differences: a code, and the names from there on."""
    return b"[%s]" % b"".join(
        [name if code - 1 in names else b" %d%s" % (code, name) for code, name in names.items()]
    )


def _base(name: bytes, glyphs: list[Glyph], profile: Profile) -> Base:
    if any(glyph.resident or glyph.stroke for glyph in glyphs):
        return _resident(glyphs) or _fitted(name, glyphs, profile)
    from spooler.postscript.fonts.downloads import download

    names = _names(glyphs)
    code, font_type = download(names, type42=profile.type42 or profile.level >= 3)
    return Base(code, names, len(code), font_type=font_type)


def _names(glyphs: Iterable[Glyph]) -> dict[Glyph, bytes]:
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


def _resident(glyphs: list[Glyph]) -> Base | None:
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
    return Base(b"%s %sFontResident" % (_printer_font(font), literals.dictionary(metrics)), names, 0, (font,))


def _printer_font(name: str) -> bytes:
    return syntax.name(name.encode("latin-1", "replace"))


def _fitted(name: bytes, glyphs: list[Glyph], profile: Profile) -> Base:
    """Write a Type 3 font whose glyphs each show a glyph of another font under a matrix."""
    residents = sorted({glyph.resident for glyph in glyphs if glyph.resident})
    fonts = [_printer_font(font) + b" findfont" for font in residents]
    sent = {
        glyph: Glyph((glyph.typeface.face.width(glyph.number), 0), glyph.name, glyph.typeface, glyph.number)
        for glyph in glyphs
        if glyph.typeface
    }
    inner = _base(name, list(dict.fromkeys(sent.values())), profile) if sent else Base(b"", {}, 0)
    if sent:
        fonts.append(b"%s%s[]FontDefine" % (inner.code, syntax.name(name + b"-host")))
    names, entries = _names(glyphs), []
    for glyph in glyphs:
        entry = syntax.numbers(glyph.advance)
        if glyph.resident or glyph.typeface:
            place = residents.index(glyph.resident) if glyph.resident else len(residents)
            shown = inner.names[sent[glyph]] if glyph.typeface else syntax.name((glyph.name or "").encode())
            matrix = syntax.array(round(value, 4) for value in glyph.matrix)
            entry += b" %s %d%s%s" % (syntax.number(glyph.stroke), place, shown, matrix)
        entries.append(b"%s[%s]" % (names[glyph], entry))
    # The box of the glyph cache must hold the glyph, and nothing is known here of a resident one's extent.
    reach = Box(-500, -500, max(1300, *(glyph.advance[0] + 500 for glyph in glyphs)), 1300)
    if any(glyph.advance[1] for glyph in glyphs):
        reach = Box(-1200, -1500, 1200, 600)
    code = b"[%s]%s%sFontFitted" % (b" ".join(fonts), syntax.array(reach), literals.dictionary(entries))
    return Base(code, names, inner.memory + 120 * len(glyphs) + _FONT_MEMORY * bool(sent), tuple(residents))
