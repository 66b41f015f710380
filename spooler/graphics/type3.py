"""Type 3 fonts, whose glyphs are content streams. Each glyph is read when it is first shown."""

import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from spooler.base.geometry import Box, Matrix
from spooler.fonts.context import report_missing
from spooler.fonts.encodings import glyph_names, is_blank, to_unicode
from spooler.graphics.faces import Face
from spooler.pdf import objects
from spooler.pdf.bitmap_glyphs import BitmapGlyph, bitmap_glyph
from spooler.pdf.content import Content, Scope
from spooler.pdf.tokens import Tokenizer

_USUAL_MATRIX = Matrix(0.001, 0, 0, 0.001, 0, 0)
_ANY_GLYPH = Box(-1, -1, 2, 2)
_INVISIBLE = re.compile(rb"\s*\Z")


class Type3Glyph(NamedTuple):
    """The drawing of one glyph, and what its d0 or d1 operator says."""

    content: Content | None  # what follows d0 or d1; None if the glyph is blank
    colored: bool = False  # whether it brings its own colours (d0)
    box: Box | None = None  # in glyph space
    bitmap: BitmapGlyph | None = None  # if that is all that the content paints


class Type3Face(Face):
    """A Type 3 font, with its matrix, widths and glyph procedures."""

    outlined = False

    def __init__(self, source: Any, scope: Scope) -> None:
        given = objects.numbers(objects.entry(source, "FontMatrix"))
        self.matrix = Matrix(*given) if len(given) == 6 and Matrix(*given).determinant else _USUAL_MATRIX
        self.names = glyph_names(source)
        first = objects.integer(objects.entry(source, "FirstChar"))
        self._widths = dict(enumerate(objects.numbers(objects.entry(source, "Widths")), first))
        self._procedures = dict(objects.entries(objects.entry(source, "CharProcs")))
        self._box, self._scope = objects.box(objects.entry(source, "FontBBox")), scope
        self._name = objects.name(objects.entry(source, "Name")) or "unnamed"
        self._glyphs: dict[int, Type3Glyph] = {}

    def advance(self, shown: bytes) -> float:
        for code in set(shown).difference(self._widths):
            self.glyph(code)  # whose own width then counts
        return sum(self._widths.get(code, 0) for code in shown) * self.matrix.a

    def reach(self, shown: bytes) -> Box:
        whole = self._box
        unknown = _ANY_GLYPH if whole is None or whole.empty else whole.under(self.matrix) | _ANY_GLYPH
        result = Box(0, 0, 0, 0)
        for glyph in map(self.glyph, set(shown)):
            result |= unknown if glyph.box is None else glyph.box.under(self.matrix)
        return result

    def doubtful(self, codes: Iterable[int]) -> set[int]:
        return {code for code in set(codes) if self._procedure(code) is None and self._is_visible(code)}

    def report(self, codes: Collection[int], page: int) -> None:
        names = [self.names[code] or f"code {code}" for code in sorted(codes)]
        characters = [to_unicode(name) or name for name in names]
        report_missing(self._scope.origin.report, self._name, characters, page)

    def _procedure(self, code: int) -> Any:
        return self._procedures.get((self.names[code] or "").encode("latin-1", "replace"))

    def _is_visible(self, code: int) -> bool:
        """Tell whether a code without a procedure stands for more than white space."""
        name = self.names[code]
        if text := to_unicode(name or ""):
            return not is_blank(text)
        return code != 32 and name != ".notdef" and bool(self._widths.get(code))

    def glyph(self, code: int) -> Type3Glyph:
        if code not in self._glyphs:
            self._glyphs[code] = self._read(code)
        return self._glyphs[code]

    def _read(self, code: int) -> Type3Glyph:
        data = Content(self._scope, (self._procedure(code),)).data
        colored, box, bitmap = True, None, bitmap_glyph(data)
        for operator, operands in (tokens := Tokenizer(data)):
            values = [value for value in operands if isinstance(value, float)]
            if operator in (b"d0", b"d1"):
                data, colored = data[tokens.at :], operator == b"d0"
                if not colored and len(values) == 6:
                    box = Box.around([(values[2], values[3]), (values[4], values[5])])
                if len(values) >= 2:
                    self._widths.setdefault(code, values[0])
            break
        if _INVISIBLE.match(data):
            return Type3Glyph(None)
        box = None if box is None or box.empty else box
        return Type3Glyph(Content(self._scope, (data,)), colored, box, bitmap)
