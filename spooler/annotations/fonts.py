"""Choose the fonts for generated text, and turn a line of characters into the glyphs that show it.

The font that the document names is used wherever it surely has the glyph. Other characters are shaped in a
font of the host, which is embedded once for each page.
"""

import unicodedata
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import pikepdf
from pikepdf import Name

from spooler.fonts import host
from spooler.fonts.bidi import visual_runs
from spooler.fonts.encodings import glyph_names, to_unicode
from spooler.fonts.metrics import standard_widths
from spooler.fonts.names import parse_name, standard_face
from spooler.model.report import Substitution
from spooler.pdf import objects
from spooler.pdf.content import Origin

if TYPE_CHECKING:
    from spooler.fonts.shaping import ShapedFont

_JOINERS = "\u200c\u200d"
_VIRAMA = 9  # the combining class of the sign that joins Indic consonants
_PICTORIAL = ("Symbol", "ZapfDingbats")
# Acrobat's names for the standard fonts, which forms often use without defining them.
_ABBREVIATIONS = {
    b"Cour": "Courier",
    b"CoBo": "Courier-Bold",
    b"HeBo": "Helvetica-Bold",
    b"HeOb": "Helvetica-Oblique",
    b"TiRo": "Times-Roman",
    b"TiBo": "Times-Bold",
    b"TiIt": "Times-Italic",
    b"Symb": "Symbol",
    b"ZaDb": "ZapfDingbats",
}


class Run(NamedTuple):
    """A run holds glyphs of one font. `code` shows them at a font size of 1, and `width` is in ems."""

    font: Any
    code: bytes
    width: float


@dataclass(frozen=True)
class SimpleFont:
    """A simple font has one byte for each glyph. This gives each character's code and width in ems."""

    source: Any
    codes: dict[str, int]
    widths: dict[str, float]

    @classmethod
    def of(cls, source: Any) -> "SimpleFont":
        names = glyph_names(source)
        standard = parse_name(objects.name(objects.entry(source, "BaseFont")) or "").standard
        first = objects.integer(objects.entry(source, "FirstChar"))
        widths = dict(enumerate(objects.numbers(objects.entry(source, "Widths")), first))
        if not widths:
            by_name = standard_widths(standard or "Helvetica")
            widths = {code: by_name.get(name or "", 0) for code, name in enumerate(names)}
        usable = [(code, name) for code, name in enumerate(names) if name and widths.get(code)]
        # A value in a font of symbols is usually written as the codes themselves.
        codes = {chr(code): code for code, _ in usable if standard in _PICTORIAL}
        codes |= {letter: code for code, name in reversed(usable) if (letter := to_unicode(name))}
        return cls(source, codes, {letter: widths[code] / 1000 for letter, code in codes.items()})

    def run(self, text: str) -> Run:
        """Return the glyphs of characters that this font has, in the order given."""
        codes = bytes(map(self.codes.__getitem__, text))
        return Run(self.source, b"<%s> Tj\n" % codes.hex().encode(), sum(map(self.widths.__getitem__, text)))


def _type1(base: str, **entries: Any) -> pikepdf.Dictionary:
    return pikepdf.Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name("/" + base), **entries)


def _standard_dictionary(base: str) -> pikepdf.Dictionary:
    return _type1(base) if base in _PICTORIAL else _type1(base, Encoding=Name.WinAnsiEncoding)


@cache
def _standard_metrics(base: str) -> tuple[dict[str, int], dict[str, float]]:
    font = SimpleFont.of(_standard_dictionary(base))
    return font.codes, font.widths


def clusters(text: str) -> list[str]:
    """Split text where a line or a comb may divide it: marks and Indic conjuncts stay with their letter."""
    found: list[str] = []
    for character in text:
        attached = character in _JOINERS or unicodedata.category(character).startswith("M")
        if found and (attached or (character.isalpha() and unicodedata.combining(found[-1][-1]) == _VIRAMA)):
            found[-1] += character
        else:
            found.append(character)
    return found


_Candidates = list[tuple[SimpleFont, set[str]]]  # each font with the Western characters that it lacks
_simple_fonts: WeakKeyDictionary[Origin, dict[Hashable, SimpleFont]] = WeakKeyDictionary()


class PageFonts:
    """The fonts of all the text that is generated for one page. Call `embed` when the last of it is set."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self._simple = _simple_fonts.setdefault(origin, {})
        self._shaped: dict[host.HostFont, tuple[ShapedFont, Any] | None] = {}
        # These two are keyed by `id`, so they also hold the objects, to keep them alive.
        self._names: dict[int, tuple[str, Any]] = {}
        self._choices: dict[Hashable, tuple[str, _Candidates, Sequence[Any]]] = {}

    def name_of(self, font: Any) -> str:
        """Return the name that a font's dictionary has in the resources of this page's text."""
        if id(font) not in self._names:
            self._names[id(font)] = f"/F{len(self._names)}", font
        return self._names[id(font)][0]

    def for_text(self, text: str, name: bytes, resources: Sequence[Any]) -> "TextFonts":
        """Return the fonts for a text whose default appearance names the font `name` of `resources`."""
        key = name, *map(id, resources)
        if key not in self._choices:
            self._choices[key] = *self._candidates(name, resources), resources
        base, candidates, _ = self._choices[key]
        return next(TextFonts(self, font, base) for font, lacking in candidates if lacking.isdisjoint(text))

    def _candidates(self, name: bytes, resources: Sequence[Any]) -> tuple[str, _Candidates]:
        """Return the named font's base name and the fonts to try. The last lacks no Western character."""
        found = (objects.lookup(objects.entry(table, "Font"), name) for table in resources)
        source = next((font for font in found if font is not None), None)
        base = objects.name(objects.entry(source, "BaseFont")) or _ABBREVIATIONS.get(name, "Helvetica")
        style, western = parse_name(base), self.standard("Helvetica")
        fonts = [
            self.standard(style.standard or standard_face("Helvetica", style.bold, style.italic)),
            western,
        ]
        # The widths of a subset often list glyphs that its program lacks.
        if objects.name(objects.entry(source, "Subtype")) in ("Type1", "TrueType") and "+" not in base:
            if (key := objects.identity(source)) not in self._simple:
                self._simple[key] = SimpleFont.of(source)
            fonts.insert(0, self._simple[key])
        return base, [(font, western.codes.keys() - font.codes.keys()) for font in fonts]

    def standard(self, base: str) -> SimpleFont:
        """Return one of the base 14."""
        if base not in self._simple:
            self._simple[base] = SimpleFont(_standard_dictionary(base), *_standard_metrics(base))
        return self._simple[base]

    def shaped(self, font: host.HostFont) -> "tuple[ShapedFont, Any] | None":
        """Return a host font's shaper and the dictionary that `embed` will fill, or None if it is unfit."""
        from spooler.fonts.shaping import ShapedFont  # Western text need not load HarfBuzz

        if font not in self._shaped:
            shaper = None if font.format == "Type 1" else ShapedFont(font)
            self._shaped[font] = None
            if shaper and shaper.usable:
                self._shaped[font] = shaper, self.origin.pdf.make_indirect(pikepdf.Dictionary())
        return self._shaped[font]

    def embed(self) -> None:
        """Complete the dictionary of each host font, now that all of its glyphs are known."""
        for shaper, dictionary in filter(None, self._shaped.values()):
            for key, value in shaper.as_object(self.origin.pdf).items():
                dictionary[key] = value


class TextFonts:
    """The font that one text is set in, with the host's fonts behind it for the characters that it lacks."""

    def __init__(self, page: PageFonts, first: SimpleFont, name: str) -> None:
        self._page, self._first, self._name = page, first, name
        self.lacking: dict[str, Run] = {}  # the characters so far that no font of the host has

    def line(self, text: str, right_to_left: bool) -> list[Run]:
        """Return a line's glyphs from left to right. `right_to_left` is the direction of its paragraph."""
        if text.isascii() and not right_to_left:
            return [self._first.run(text)]
        return [run for part in visual_runs(text, right_to_left) for run in self.directed(*part)]

    def directed(self, text: str, backwards: bool) -> list[Run]:
        """Return the glyphs, from left to right, of text that has one direction."""
        text = "".join(c for c in text if c in _JOINERS or unicodedata.category(c) != "Cf")
        pieces = []
        for script, group in groupby(clusters(text), lambda cluster: self._script(cluster, backwards)):
            if script is None:
                pieces.append(self._first.run("".join(group)[:: -1 if backwards else 1]))
            else:
                pieces += self._from_host(list(group), backwards)
        return pieces[::-1] if backwards else pieces

    def _script(self, cluster: str, backwards: bool) -> str | None:
        """Return the script that a cluster is shaped in, or None if the first font can show it."""
        mirrored_or_joined = backwards and (
            unicodedata.mirrored(cluster[0]) or unicodedata.bidirectional(cluster[0]) == "AL"
        )
        if cluster in self._first.codes and not mirrored_or_joined:
            return None
        return unicodedata.name(cluster[0], "").partition(" ")[0]

    def _from_host(self, group: list[str], backwards: bool) -> Iterator[Run]:
        """Yield runs in reading order: one if a font has all of the clusters, and else one for each."""
        if run := self._shaped("".join(group), backwards):
            yield run
            return
        for cluster in group:
            if run := self._shaped(cluster, backwards):
                yield run
            else:
                yield from map(self._unshaped, filter(_has_glyph, cluster))

    def _shaped(self, text: str, backwards: bool) -> Run | None:
        style, needed = parse_name(self._name), set(filter(_has_glyph, text))
        family = (style.standard or "Helvetica").partition("-")[0]
        for font in host.fallbacks(family, bold=style.bold, italic=style.italic):
            if all(map(font.covers, needed)) and (found := self._page.shaped(font)):
                note = Substitution(style.plain, font.name, "host", "it lacks characters of an annotation")
                if note not in (notes := self._page.origin.report.substitutions):
                    notes.append(note)
                return _shaped_run(*found, text, backwards)
        return None

    def _unshaped(self, character: str) -> Run:
        """Ask for a character by name, so that the printer's fonts are tried and a lack is reported."""
        if character in self._first.codes:
            return self._first.run(character)
        if character in self.lacking:
            return self.lacking[character]
        name = Name(f"/uni{ord(character):04X}" if ord(character) < 0x10000 else f"/u{ord(character):X}")
        width = 1000 if unicodedata.east_asian_width(character) in "WF" else 600
        font = _type1("Helvetica", Encoding={"/Differences": [33, name]}, FirstChar=33, Widths=[width])
        return self.lacking.setdefault(character, Run(font, b"<21> Tj\n", width / 1000))


def _has_glyph(character: str) -> bool:
    """Tell whether a character needs a glyph. Joiners and variation selectors only guide the shaper."""
    return character not in _JOINERS and not unicodedata.name(character, "").startswith("VARIATION SELECTOR")


def _shaped_run(shaper: "ShapedFont", dictionary: Any, text: str, backwards: bool) -> Run:
    glyphs, code = shaper.shape(text, backwards), b""
    for rise, level in groupby(glyphs, lambda glyph: glyph.y):
        moves = (
            b"%.1f<%04x>%.1f " % (-glyph.x, glyph.code, glyph.x + shaper.widths[glyph.code] - glyph.advance)
            for glyph in level
        )
        shown = b"[%s] TJ\n" % b"".join(moves)
        code += b"%.3f Ts %s0 Ts\n" % (rise / 1000, shown) if rise else shown
    return Run(dictionary, code, sum(glyph.advance for glyph in glyphs) / 1000)
