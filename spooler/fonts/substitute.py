"""Choose what stands in for a font that is not embedded, and fit each of its glyphs to the document."""

import math
import re
import unicodedata
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from spooler.base.geometry import IDENTITY, Matrix
from spooler.fonts import host
from spooler.fonts.choice import Choice, choose, host_twin
from spooler.fonts.context import FontContext
from spooler.fonts.descriptor import Descriptor, Flag
from spooler.fonts.encodings import resident_glyphs, to_unicode
from spooler.fonts.glyph import Glyph
from spooler.fonts.metrics import standard_widths
from spooler.fonts.names import parse_name
from spooler.model.profile import BASE_14
from spooler.model.report import Substitution

_TOLERANCE = 0.015  # a width this near to the document's needs no fitting
_NARROWEST = 0.25
_SMALL_CAPITAL = 0.76
# The capital height, x-height and slant of the base 14's Latin families.
_PROPORTIONS = {"Times": (662, 450, 15.5), "Helvetica": (718, 523, 12), "Courier": (562, 426, 12)}
_SLANT = 12
_BOLDER = 28  # the stroke that takes a face one step up in weight
_GENERIC = {"Times": "serif", "Helvetica": "sans\\-serif", "Courier": "monospace"}
_VARIANT = re.compile(r"(?:small|oldstyle|superior|inferior)$")


class _Found(NamedTuple):
    """A substitute's glyph before it is fitted, with what is known of its look."""

    glyph: Glyph
    width: float | None  # its own, where that is known
    bold: bool
    slant: float


class Substitute:
    """It supplies the glyphs for one font that is absent or damaged, and notes them in the report."""

    def __init__(
        self, descriptor: Descriptor, context: FontContext, reason: str, lang: str = "", mono: bool = False
    ) -> None:
        self._descriptor, self._context, self._reason, self._lang = descriptor, context, reason, lang
        self.choice: Choice = choose(descriptor, context, mono)

    def glyph(
        self, text: str | None, name: str | None, width: float | None, code: int | None = None
    ) -> Glyph | None:
        """Find a character's glyph and fit it to the width, if one is given. None means no font has it.

        `code` is given where the font's own encoding decides, as in a font of symbols.
        """
        for character, scale in self._forms(text, name):
            if found := self._first_choice(character, name, code):
                self._note(self.choice.name, self._reason)
                return self._fitted(found, character, width, scale, self.choice)
        for character, scale in self._forms(text, name):
            if character and (other := self._fallback(character)):
                found, choice = other
                if not character.isspace():
                    self._note(
                        choice.name, f"{self._reason}, and {self.choice.name} lacks some characters", choice
                    )
                return self._fitted(found, character, width, scale, choice)
        return self._if_resident(name, width)

    def _if_resident(self, name: str | None, width: float | None) -> Glyph | None:
        """As a last resort, use a glyph that only newer printers have in the base 14, such as the euro."""
        font = self.choice.resident
        if not (name and font and font in BASE_14 and name in standard_widths(font)):
            return None
        self._note(font, self._reason)
        self._context.report.warn(f"The glyph {name} prints only if the printer's {font} has it.")
        return Glyph((standard_widths(font)[name] if width is None else width, 0), name, resident=font)

    def by_index(self, index: int, width: float | None) -> Glyph | None:
        """Take a glyph by its index, if the substitute is the very font that the document names."""
        typeface = self.choice.typeface
        if not (typeface and self.choice.same and index and typeface.readable(index)):
            return None
        self._note(self.choice.name, self._reason)
        return Glyph((typeface.face.width(index) if width is None else width, 0), None, typeface, index)

    def _note(self, substitute: str, reason: str, choice: Choice | None = None) -> None:
        font = self._descriptor.name.plain
        if font not in BASE_14 or substitute != font or self._descriptor.file is not None:
            self._context.note(Substitution(font, substitute, (choice or self.choice).source, reason))

    def _forms(self, text: str | None, name: str | None) -> Iterator[tuple[str | None, float]]:
        """List the characters that may print for this one, best first, each with its relative size."""
        if text and self.choice.source == "descriptor" and text.islower() and len(text.upper()) == 1:
            if self._descriptor.has(Flag.ALL_CAP):
                yield text.upper(), 1
            elif self._descriptor.has(Flag.SMALL_CAP):
                yield text.upper(), _SMALL_CAPITAL
        yield text, 1
        if name and (variant := _VARIANT.search(name)):  # of the expert set
            yield to_unicode(name[: variant.start()]), _SMALL_CAPITAL if variant[0] == "small" else 1
        if text and len(plain := unicodedata.normalize("NFKC", text)) == 1 and plain != text:
            yield plain, 1

    def _first_choice(self, text: str | None, name: str | None, code: int | None) -> _Found | None:
        choice = self.choice
        if not choice.typeface:
            return _resident(choice, text)
        face = choice.typeface.face
        index = 0
        if code is not None and (choice.same or choice.source == "map"):
            index = face.mapped((3, 0), 0xF000 + code) or face.mapped((3, 0), code)
            index = index or face.builtin.get(code, 0)
            if not (index or text):
                index = face.mapped((1, 0), code) or face.of_character(chr(code))
        index = index or face.of_character(text) or face.of_name(name)
        return _hosted(choice, index, name)

    def _fallback(self, character: str) -> tuple[_Found, Choice] | None:
        if len(character) != 1 or unicodedata.category(character) in ("Cc", "Co", "Cs"):
            return None
        for choice in self._others(character):
            found = (
                _hosted(choice, choice.typeface.face.of_character(character), None)
                if choice.typeface
                else _resident(choice, character)
            )
            if found:
                return found, choice
        return None

    def _others(self, character: str) -> Iterator[Choice]:
        """List the fonts that may have a character which the first choice lacks."""
        first = self.choice
        if first.resident and (twin := self._twin):
            yield twin
        if first.resident in ("Symbol", "ZapfDingbats") or not character.isalnum():
            yield from self._pictorial()
        for font in host.fallbacks(
            _GENERIC[first.family], bold=self._bold, italic=self._italic, lang=self._lang
        ):
            if font.covers(character) and (typeface := self._context.host_typeface(font)):
                yield Choice.hosted(font, typeface, "host")
        yield Choice.of_family(first.family, self._bold, self._italic, "printer")
        yield from self._pictorial()

    def _pictorial(self) -> Iterator[Choice]:
        return (Choice(name, "printer", resident=name) for name in ("Symbol", "ZapfDingbats"))

    @cached_property
    def _twin(self) -> Choice | None:
        return host_twin(parse_name(self.choice.name), self._context)

    @cached_property
    def _bold(self) -> bool:
        return (
            self._descriptor.weight >= 600
            if self.choice.source == "descriptor"
            else self._descriptor.name.bold
        )

    @cached_property
    def _italic(self) -> bool:
        return self._descriptor.italic if self.choice.source == "descriptor" else self._descriptor.name.italic

    def _fitted(
        self, found: _Found, text: str | None, width: float | None, scale: float, choice: Choice
    ) -> Glyph:
        described = self.choice.source == "descriptor"
        height = scale * (self._height(text) if described and choice is self.choice and scale == 1 else 1)
        across, shift = scale, 0.0
        if width is None:
            width = (found.width or 500) * scale
        elif found.width and width > 0 and not choice.same:
            widest = 1.5 if choice is self.choice and (described or choice.source == "map") else 1
            across = max(_NARROWEST, min(width / found.width, widest))
            if abs(across - 1) <= _TOLERANCE:
                across = 1
            if described or choice is not self.choice:
                shift = (width - found.width * across) / 2 if width / found.width > widest + _TOLERANCE else 0
        stroke, skew = 0, 0.0
        if choice.resident not in ("Symbol", "ZapfDingbats") and choice.source != "map":
            heavier = (self._bold and not found.bold) or (described and self._descriptor.weight >= 800)
            stroke = _BOLDER * heavier
            angle = self._descriptor.angle if described else None
            if angle is None and self._italic and not found.slant:
                angle = _SLANT
            if angle is not None:
                skew = math.tan(math.radians(angle)) * height - math.tan(math.radians(found.slant)) * across
        matrix = Matrix(across, 0, skew, height, shift, 0)
        if text and text.isspace():
            matrix, stroke = IDENTITY, 0
        _, name, typeface, number, resident, _, _ = found.glyph
        return Glyph((width, 0), name, typeface, number, resident, matrix, stroke)

    def _height(self, text: str | None) -> float:
        """Find the scale that gives a letter the height which the descriptor states, if that is credible."""
        capital, small, _ = _PROPORTIONS[self.choice.family]
        stated = self._descriptor.number("XHeight")
        if text and text.islower() and 330 <= stated <= 620:
            return max(0.75, min(1.3, stated / small))
        stated = self._descriptor.number("CapHeight")
        return max(0.75, min(1.3, stated / capital)) if 500 <= stated <= 820 else 1


def _resident(choice: Choice, text: str | None) -> _Found | None:
    font = choice.resident or ""
    name = resident_glyphs(font if font in ("Symbol", "ZapfDingbats") else "").get(text or "")
    if name is None:
        return None
    width = standard_widths(font).get(name) if font in BASE_14 else None
    slant = _PROPORTIONS[choice.family][2] * choice.italic
    return _Found(Glyph((0, 0), name, resident=font), width, choice.bold, slant)


def _hosted(choice: Choice, index: int, name: str | None) -> _Found | None:
    if not (choice.typeface and index and choice.typeface.readable(index)):
        return None
    glyph = Glyph((0, 0), name, choice.typeface, index)
    return _Found(glyph, choice.typeface.face.width(index), choice.bold, _SLANT * choice.italic)
