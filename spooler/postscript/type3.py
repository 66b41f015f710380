"""Translate Type 3 fonts, glyph by glyph as they are first shown."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from spooler import syntax
from spooler.fonts.encodings import glyph_names, to_unicode
from spooler.geometry import Box, Matrix
from spooler.pdf import objects, streams
from spooler.pdf.content import Content, Scope
from spooler.pdf.tokens import Tokenizer
from spooler.postscript.faces import Face
from spooler.postscript.resources import Drawing, Resource, closure

_USUAL_MATRIX = Matrix(0.001, 0, 0, 0.001, 0, 0)
_ANY_GLYPH = Box(-1, -1, 2, 2)
_INVISIBLE = re.compile(rb"\s*\Z")


class Glyph(NamedTuple):
    drawing: Drawing | None
    colored: bool = False
    box: Box | None = None  # in glyph space


@dataclass(eq=False)
class Type3Face(Face):
    source: Any
    scope: Scope
    translate: Callable[[Content], Drawing]
    _glyphs: dict[int, Glyph] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.outlined = False
        self.procsets |= {"Text", "Type3"}
        given = objects.numbers(objects.entry(self.source, "FontMatrix"))
        self._matrix = Matrix(*given) if len(given) == 6 and Matrix(*given).determinant else _USUAL_MATRIX
        first = objects.integer(objects.entry(self.source, "FirstChar"))
        self._widths = dict(enumerate(objects.numbers(objects.entry(self.source, "Widths")), first))
        self._names = glyph_names(self.source)
        self._procedures = dict(objects.entries(objects.entry(self.source, "CharProcs")))

    def advance(self, shown: bytes) -> float:
        return sum(self._widths.get(code, 0) for code in shown) * self._matrix.a

    def reach(self, shown: bytes) -> Box:
        whole = objects.box(objects.entry(self.source, "FontBBox"))
        unknown = _ANY_GLYPH if whole is None or whole.empty else whole.under(self._matrix) | _ANY_GLYPH
        result = Box(0, 0, 0, 0)
        for glyph in self.glyphs(shown):
            result |= unknown if glyph.box is None else glyph.box.under(self._matrix)
        return result

    def record(self, strings: Collection[bytes], user: Resource) -> None:
        user.traits.add("stencil")
        for glyph in self.glyphs(b"".join(strings)):
            if glyph.drawing is not None and glyph.drawing not in user.needs:
                user.need(glyph.drawing, levels=2)

    def glyphs(self, shown: bytes) -> list[Glyph]:
        for code in sorted(set(shown) - self._glyphs.keys()):
            self._glyphs[code] = Glyph(None)  # what a glyph that shows itself will find
            self._glyphs[code] = self._translated(code)
        return [self._glyphs[code] for code in sorted(set(shown))]

    def _translated(self, code: int) -> Glyph:
        name = self._names[code] or ""
        procedure = self._procedures.get(name.encode("latin-1", "replace"))
        data = streams.decoded(procedure, self.scope.origin.limits)
        colored, box = True, None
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
            return Glyph(None)
        drawing = self.translate(Content(self.scope, (data,)))
        return Glyph(drawing, colored, None if box is None or box.empty else box)

    @property
    def memory(self) -> int:
        return 1000 + 120 * len(self._glyphs)

    def definition(self) -> bytes:
        entries = b"\n".join(b"%d{%s}def" % (code, self._code(code)) for code in sorted(self._glyphs))
        glyphs = b"%s %d dict dup begin\n%s\nend" % (syntax.array(self._matrix), len(self._glyphs), entries)
        parts = list(closure(glyph.drawing for glyph in self._glyphs.values() if glyph.drawing))
        if any(isinstance(part, Face) for part in parts):  # what it draws then depends on other fonts
            identity = b"null"
        else:
            identity = syntax.unique_id(b"".join([glyphs, *(part.definition() for part in parts)]))
        characters = [
            (code, to_unicode(self._names[code] or ""), 1000 * self.advance(bytes([code])))
            for code in sorted(self._glyphs)
        ]
        return self._loader(b"/%s %s %s Type3Font" % (self.key, glyphs, identity), "Helvetica", characters)

    def _code(self, code: int) -> bytes:
        drawing, colored, box = self._glyphs[code]
        # Text advances along its baseline, even where the font's matrix is slanted or turned.
        width = self._widths.get(code, 0) * self._matrix.a
        step = syntax.numbers(self._matrix._replace(e=0, f=0).inverse().point(width, 0))
        if box is None or drawing is None:
            metrics = b"%s setcharwidth" % step
        else:
            metrics = b"%s %s setcachedevice" % (step, syntax.numbers(box))
        if drawing is None:
            return metrics
        return b"%s{%s}%s" % (metrics, drawing.key, b"ColorGlyph" if colored else b"ShapeGlyph")
