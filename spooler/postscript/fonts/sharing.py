"""Find the fonts that have glyphs in common, as a mail merge's subsets do, so that those are sent once.

Glyphs are compared by all that the printer is given of them, and never by a font's name.
"""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from spooler.base import syntax
from spooler.postscript.fonts.programs import FontProgram, downloaded, memory_of
from spooler.postscript.fonts.resources import FontResource, OutlineFont
from spooler.postscript.fonts.subsets import Subset

if TYPE_CHECKING:
    from spooler.postscript.fonts.downloads import Format, SentGlyph


class GlyphSet(FontResource):
    """The glyphs of several fonts. If the printer keeps them, each of those fonts is only an encoding."""

    def __init__(self, key: bytes, format: "Format", glyphs: Mapping["SentGlyph", None]) -> None:
        super().__init__(key)
        self._base, self._names = downloaded(format, glyphs)
        self._reference = self._base._replace(
            code=b"%s FontShared" % key, memory=0, identity=syntax.unique_id(self._base.code)
        )
        self._instructions = sum(len(part) for part in format if isinstance(part, bytes))

    @property
    def memory(self) -> int:
        return self._base.memory

    def definition(self) -> bytes:
        """Write the glyphs as a file for the procedure Load."""
        return b"/%s[null]LoadFace\n%s" % (self.key, self._base.code)

    def program(self, member: Subset) -> FontProgram:
        return member.program_from(self._reference, self._names)

    def memory_of(self, member: Subset) -> int:
        return memory_of(self._reference, member.glyphs, member.writing.code_bytes)

    def saves_memory(self, member: Subset) -> bool:
        """Tell whether a font takes less as an encoding. Each Type 42 font indexes all of the set anew."""
        if self._base.font_type != 42:
            return True
        glyphs = set(member.glyphs.values())
        least = self._instructions + sum([glyph.size for glyph in glyphs])
        alone = self._base._replace(memory=least, glyphs=len(glyphs))
        return self.memory_of(member) <= memory_of(alone, member.glyphs, member.writing.code_bytes)


def glyph_sets(subsets: Mapping[OutlineFont, Subset]) -> dict[OutlineFont, GlyphSet]:
    """Give the set of each font that shares glyphs with another."""
    alike: dict[Format, dict[OutlineFont, Subset]] = {}
    for font, subset in subsets.items():
        if subset.format:
            alike.setdefault(subset.format, {})[font] = subset
    sets: dict[OutlineFont, GlyphSet] = {}
    for format, fonts in alike.items():
        for group in _groups(format, fonts) if len(fonts) > 1 else ():
            shared = GlyphSet(b"G" + group.fonts[0].key, format, group.glyphs)
            sets |= {font: shared for font in group.fonts if shared.saves_memory(fonts[font])}
    return sets


class _Group:
    """Some fonts, and all their glyphs."""

    def __init__(self) -> None:
        self.fonts: list[OutlineFont] = []
        self.glyphs: dict[SentGlyph, None] = {}


def _groups(format: "Format", subsets: Mapping[OutlineFont, Subset]) -> Iterator[_Group]:
    """Add each font to the largest group that has one of its glyphs with ink, or else to a new group."""
    from spooler.postscript.fonts.downloads import fits

    groups: list[_Group] = []
    homes: dict[SentGlyph, _Group] = {}
    for font, subset in subsets.items():
        glyphs = subset.glyphs.values()
        found = filter(None, dict.fromkeys(map(homes.get, glyphs)))
        if not (group := max(found, key=lambda each: len(each.fonts), default=None)):
            groups.append(group := _Group())
        new = dict.fromkeys([glyph for glyph in glyphs if glyph not in group.glyphs])
        group.fonts.append(font)
        group.glyphs |= new
        homes |= {glyph: group for glyph in new if glyph.size}
    return (group for group in groups if len(group.fonts) > 1 and fits(format, group.glyphs))
