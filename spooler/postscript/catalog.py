"""Translate each of a job's PDF objects once, when it is first used."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeVar, cast

import pikepdf

from spooler.fonts.library import FontLibrary
from spooler.pdf import objects
from spooler.pdf.content import Content, Scope
from spooler.pdf.faults import Untranslatable
from spooler.pdf.tokens import Tokenizer
from spooler.postscript import direct, inks, patterns, states
from spooler.postscript.assembly import entrance
from spooler.postscript.faces import Face, OutlineFace
from spooler.postscript.marks import State, TextState
from spooler.postscript.resources import Drawing
from spooler.postscript.workshop import Workshop

T = TypeVar("T")


@dataclass(eq=False)
class Form(Drawing):
    source: Any = field(repr=False)
    caller: Scope = field(repr=False)

    def content(self) -> Content:
        """Read anew, since a job's forms are too many to keep decoded."""
        return Content.of_form(self.source, self.caller)


class Catalog:
    def __init__(self, shop: Workshop) -> None:
        self.shop = shop
        self.solid = lru_cache(maxsize=256)(inks.solid)
        self._fonts = FontLibrary(shop.profile, shop.settings, shop.report)
        self._made: dict[Hashable, Any] = {}
        self._open: list[Hashable] = []
        self._nothing = Drawing(shop.key())

    def _once(self, kind: Hashable, source: Any, scope: Scope, make: Callable[[], T]) -> T:
        key = (kind, scope.origin, objects.identity(source))
        if key not in self._made and objects.entry(source, "Resources") is None and _has_content(source):
            key += (tuple(map(objects.identity, scope.chain)),)  # type: ignore[assignment]
        if key not in self._made:
            if key in self._open:
                raise _Recursion("an object that contains itself")
            self._open.append(key)
            try:
                scope.origin.limits.enforce("nesting", len(self._open), "the nesting of forms and patterns")
                self._made[key] = make()
            finally:
                self._open.pop()
        result: T = self._made[key]
        return result

    def content(
        self, content: Content, drawing: Drawing | None = None, text: TextState | None = None
    ) -> Drawing:
        """By the direct route if it can be, else rewritten. `text` is the state that the caller has set."""
        drawing = drawing or Drawing(self.shop.key())
        drawing.takes_color = drawing.takes_state = True
        try:
            direct.pass_on(content, drawing, self)
            drawing.work += len(content.data) // 16
        except direct.Indirect as reason:
            from spooler.postscript import interpreter, writer

            drawing.start_again(str(reason))
            state = State() if text is None else State(text=text)
            writer.write(interpreter.marks(content, state, self), drawing, self.shop)
            if text is None and self._unnamed_face(content.scope) in drawing.needs:
                drawing.takes_font = True
        content.scope.origin.limits.enforce("operators", drawing.work, "the work of drawing one page")
        return drawing

    def _unnamed_face(self, scope: Scope) -> Face | None:
        return self._made.get(("face", scope.origin, None))

    def face(self, source: Any, scope: Scope) -> Face:
        source = objects.dictionary(source)
        if (known := self._made.get(("face", scope.origin, objects.identity(source)))) is not None:
            return cast(Face, known)

        def make() -> Face:
            if objects.name(objects.entry(source, "Subtype")) != "Type3":
                return OutlineFace(self.shop.key(), self._fonts.load(source), scope.origin.is_short)
            from spooler.postscript.type3 import Type3Face

            return Type3Face(self.shop.key(), source, scope.inside(source), self._glyph)

        return self._once("face", source, scope, make)

    def _glyph(self, content: Content) -> Drawing:
        return self._once(("glyph", content), None, content.scope, lambda: self.content(content))

    def parameters(self, source: Any, scope: Scope) -> states.Parameters:
        return self._once("parameters", source, scope, lambda: states.read_parameters(source, scope))

    def xobject(self, source: Any, scope: Scope, text: TextState | None = None) -> Drawing:
        """Anything but a form or an image draws nothing: PostScript XObjects are dropped."""
        if not isinstance(source, pikepdf.Stream) or not scope.origin.optional.prints(
            objects.entry(source, "OC")
        ):
            return self._nothing
        subtype = objects.name(objects.entry(source, "Subtype"))
        if subtype == "Image" or (subtype is None and "/Width" in source):
            return self._drawing("image", source, scope, lambda: self._image(source, scope, None))
        if subtype == "PS":
            self.shop.report.warn("PostScript code in the document was left out.")
            return self._nothing
        return self._drawing(("form", text), source, scope, lambda: self._form(source, scope, text))

    def _drawing(self, kind: Hashable, source: Any, scope: Scope, make: Callable[[], Drawing]) -> Drawing:
        try:
            return self._once(kind, source, scope, make)
        except _Recursion:
            self.shop.report.warn("A form that contains itself was drawn once.")
            return self._nothing

    def _form(self, source: Any, scope: Scope, text: TextState | None) -> Drawing:
        content = Content.of_form(source, scope)
        if content.bbox is not None and content.bbox.empty:
            return self._nothing
        form = self.content(content, Form(self.shop.key(), source, scope), text)
        form.items = [entrance(content.matrix, content.bbox), *form.items, b"Leave"]
        form.levels += 1
        return form

    def _image(self, source: Any, scope: Scope, data: bytes | None) -> Drawing:
        from spooler.postscript.images.pictures import picture

        return picture(source, data, scope, self.shop)

    def inline_image(self, operands: list[Any], tokens: Tokenizer, scope: Scope) -> Drawing:
        from spooler.pdf.images import inline_image

        source, data = inline_image(operands, tokens, scope, self.shop.spaces)
        drawing = self._image(source, scope, data)
        drawing.inline = True
        return drawing

    def shading(self, source: Any, scope: Scope, *, background: bool = False) -> Drawing:
        from spooler.postscript.shadings import shading

        return self._once(
            ("shading", background), source, scope, lambda: shading(source, scope, self.shop, background)
        )

    def pattern(self, source: Any, scope: Scope) -> patterns.Pattern:
        def make() -> patterns.Pattern:
            if objects.integer(objects.entry(source, "PatternType")) == 2:
                shading = self.shading(objects.entry(source, "Shading"), scope, background=True)
                return patterns.shading_pattern(source, shading, self.shop)
            cell = self.content(Content(scope.inside(source), (source,)))
            return patterns.tiling_pattern(source, cell, self.shop)

        return self._once("pattern", source, scope, make)


class _Recursion(Untranslatable):
    pass


def _has_content(source: Any) -> bool:
    """Whether it may look names up in its caller's resources."""
    subtype = objects.name(objects.entry(source, "Subtype"))
    return subtype in ("Form", "Type3") or objects.entry(source, "PaintType") is not None
