"""Find a font's substitute: in the map, in the printer, on the host, or else from its descriptor."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from spooler.fonts import host
from spooler.fonts.context import FontContext
from spooler.fonts.descriptor import Descriptor, Flag, standard_family
from spooler.fonts.names import FontName, parse_name, squeezed, standard_face
from spooler.fonts.pictorial import is_pictorial
from spooler.model.profile import BASE_14

if TYPE_CHECKING:
    from spooler.fonts.typeface import Typeface

Source = Literal["map", "printer", "host", "descriptor"]

# Families that have the same widths. Each row is tried from the left, where the look is closest too.
_TWINS = [
    row.split()
    for row in (
        "arial helvetica nimbussans liberationsans arimo texgyreheros freesans",
        "timesnewroman times nimbusroman liberationserif tinos texgyretermes freeserif",
        "couriernew courier nimbusmono liberationmono cousine texgyrecursor freemono",
        "arialnarrow helveticanarrow nimbussansnarrow liberationsansnarrow",
        "calibri carlito",
        "cambria caladea",
        "georgia gelasio",
        "palatino palatinolinotype bookantiqua p052 texgyrepagella",
        "newcenturyschlbk centuryschoolbook centuryschl c059 texgyreschola",
        "bookman bookmanlight itcbookman bookmanoldstyle urwbookman texgyrebonum",
        "avantgarde itcavantgardegothic centurygothic urwgothic texgyreadventor",
        "zapfchancery itczapfchancery z003 texgyrechorus",
    )
]
_SCRIPT = "ZapfChancery-MediumItalic"


@dataclass(frozen=True)
class Choice:
    """A font in the printer or a typeface from the host."""

    name: str
    source: Source
    resident: str | None = None
    typeface: "Typeface | None" = None
    bold: bool = False
    italic: bool = False
    same: bool = False  # the very font that the document names, whose glyphs need no fitting
    family: str = "Helvetica"  # the family of the base 14 that looks most like it

    @classmethod
    def in_printer(cls, font: str, source: Source, same: bool = False) -> "Choice":
        name = parse_name(font)
        return cls(font, source, font, None, name.bold, name.italic, same)

    @classmethod
    def of_family(cls, family: str, bold: bool, italic: bool, source: Source) -> "Choice":
        return replace(cls.in_printer(standard_face(family, bold, italic), source), family=family)

    @classmethod
    def hosted(
        cls, font: host.HostFont, typeface: "Typeface", source: Source, same: bool = False
    ) -> "Choice":
        return cls(font.name, source, None, typeface, font.bold, font.italic, same)


def choose(descriptor: Descriptor, context: FontContext, mono: bool) -> Choice:
    """Choose the substitute. `mono` tells that the document gives every glyph the same width."""
    name, family = descriptor.name, standard_family(descriptor, mono)
    choice = (
        _mapped(name, context)
        or _in_printer(name, context)
        or _on_host(name, context)
        or _twin_in_printer(name, context)
    )
    if choice:
        return replace(choice, family=family)
    script = descriptor.has(Flag.SCRIPT) and family != "Courier"
    if script and _SCRIPT in context.profile.fonts:
        return replace(Choice.in_printer(_SCRIPT, "descriptor"), family="Times")
    family = "Times" if script else family
    return Choice.of_family(family, descriptor.weight >= 600, descriptor.italic or script, "descriptor")


def _mapped(name: FontName, context: FontContext) -> Choice | None:
    """Look in the configured map for the font's name, and then for its family, keeping the style."""
    entries = {squeezed(key): value for key, value in context.settings.fonts.items()}
    styles = {parse_name(key).style: value for key, value in context.settings.fonts.items()}
    exact = entries.get(squeezed(name.plain)) or styles.get(name.style)
    target = exact or styles.get((name.family, False, False))
    if not target:
        return None
    wanted = (
        parse_name(target) if exact else parse_name(target)._replace(weight=name.weight, italic=name.italic)
    )
    if exact and target in context.profile.fonts | BASE_14:
        return Choice.in_printer(target, "map")
    if "/" in target or Path(target).suffix.lower() in (".ttf", ".otf", ".ttc", ".pfb", ".pfa", ".t1"):
        font: host.HostFont | None = host.HostFont(Path(target), 0, Path(target).name)
    elif resident := _resident_of_style(wanted, context):
        return Choice.in_printer(resident, "map")
    else:
        font = host.named(target) if exact else host.of_family(wanted)
    if font and (typeface := context.host_typeface(font)):
        return Choice.hosted(font, typeface, "map")
    context.report.warn(
        f"The configuration maps the font {name.plain} to {target}, which cannot be found or read."
    )
    return None


def _resident_of_style(name: FontName, context: FontContext) -> str | None:
    fonts = sorted(context.profile.fonts | BASE_14)
    return next((font for font in fonts if parse_name(font).style == name.style), None)


def _in_printer(name: FontName, context: FontContext) -> Choice | None:
    if name.standard in ("Symbol", "ZapfDingbats"):
        return Choice.in_printer(name.standard, "printer", same=True)
    if is_pictorial(name):
        return None  # a printer's own Wingdings has glyph names that no PPD tells
    font = (
        name.plain
        if name.plain in BASE_14 or name.plain in context.profile.fonts
        else _resident_of_style(name, context)
    )
    return Choice.in_printer(font, "printer", same=True) if font else None


def _on_host(name: FontName, context: FontContext) -> Choice | None:
    font = host.named(name.plain)
    if font and (typeface := context.host_typeface(font)):
        return Choice.hosted(
            font, typeface, "host", same=(font.bold, font.italic) == (name.bold, name.italic)
        )
    return host_twin(name, context)


def _twins(name: FontName) -> list[FontName]:
    row = next((row for row in _TWINS if name.family in row), [])
    return [name._replace(family=family) for family in row]


def host_twin(name: FontName, context: FontContext) -> Choice | None:
    for twin in _twins(name):
        if (font := host.of_family(twin)) and (typeface := context.host_typeface(font)):
            return Choice.hosted(font, typeface, "host")
    return None


def _twin_in_printer(name: FontName, context: FontContext) -> Choice | None:
    font = name.standard or next(
        filter(None, (_resident_of_style(twin, context) for twin in _twins(name))), None
    )
    return Choice.in_printer(font, "printer") if font else None
