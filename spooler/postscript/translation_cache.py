"""Translate each of a job's fonts, forms, images, shadings and patterns once, when it is first used."""

from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakKeyDictionary

from spooler.base import syntax
from spooler.base.geometry import IDENTITY
from spooler.graphics.display_list import Stretch, TextState
from spooler.graphics.faces import Face, OutlineFace
from spooler.graphics.interpreter import interpret_stretch
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.type3 import Type3Face, Type3Glyph
from spooler.graphics.xobjects import Form, Graphic, ImageObject, Pattern, Shading
from spooler.pdf.content import Content
from spooler.pdf.faults import Untranslatable
from spooler.postscript import direct, patterns, writer
from spooler.postscript.assembly import entrance
from spooler.postscript.context import JobContext
from spooler.postscript.fonts.bitmaps import bitmap_drawing
from spooler.postscript.fonts.resources import FontResource, OutlineFont, Type3Font
from spooler.postscript.fonts.subsets import Subsetter
from spooler.postscript.patterns import PatternResource
from spooler.postscript.resources import Drawing

_WORTH_NUMPY = 50_000  # bytes to interpret in a job, from which looking for stretches repays loading numpy


class TranslationCache:
    """The cache serves one job, and implements `Translations` for the direct and the rewritten route."""

    def __init__(self, job: JobContext, resources: ResourceCache) -> None:
        self.job, self.resources = job, resources
        self._fonts: dict[Face, FontResource] = {}
        self._subsetter = Subsetter(job)
        resources.on_release(self._release)
        self._drawings: WeakKeyDictionary[Graphic, Drawing] = WeakKeyDictionary()  # inline images come and go
        self._with_text: dict[tuple[Form, TextState], Drawing] = {}
        self._patterns: dict[Pattern, PatternResource] = {}
        self._open: list[object] = []  # what is being translated, outermost first
        self._indirect_bytes = 0

    def content(self, content: Content, text: TextState | None = None, *, hopeful: bool = True) -> Drawing:
        """Translate by the direct route if that can be done, and else from the display list.

        Unless it is `hopeful`, a drawing that has an obstacle may be left incomplete.
        """
        drawing = Drawing(self.job.key())
        drawing.takes_color = drawing.takes_state = True
        try:
            direct.pass_on(content, drawing, self, hopeful=hopeful)
        except direct.Indirect as reason:
            drawing.start_again(str(reason))
            self._indirect_bytes += len(content.data)
            listed = self.resources.display_list(content, text, stretches=self._indirect_bytes > _WORTH_NUMPY)
            writer.write(listed.marks, drawing, self)
            drawing.takes_font |= listed.takes_font
        return drawing

    @contextmanager
    def _inside(self, source: object) -> Iterator[None]:
        self._open.append(source)
        try:
            self.job.settings.limits.enforce("nesting", len(self._open), "the nesting of forms and patterns")
            yield
        finally:
            self._open.pop()

    def font(self, face: Face) -> FontResource:
        if face not in self._fonts:
            if isinstance(face, Type3Face):
                self._fonts[face] = Type3Font(self.job.key(), face, self._glyph)
            else:
                assert isinstance(face, OutlineFace)
                self._fonts[face] = OutlineFont(self.job.key(), face, self._subsetter)
        return self._fonts[face]

    def _release(self, face: Face) -> None:
        if isinstance(font := self._fonts.pop(face, None), OutlineFont):
            font.release()

    def _glyph(self, glyph: Type3Glyph) -> Drawing:
        assert glyph.content
        if glyph.bitmap:
            return bitmap_drawing(glyph.bitmap, self.job)
        with self._inside(glyph.content):
            return self.content(glyph.content)

    def drawing(self, graphic: Graphic, text: TextState | None = None) -> Drawing:
        if isinstance(graphic, Drawing):
            return graphic
        if (drawing := self._drawings.get(graphic)) is None:
            if graphic in self._open:
                self.job.report.warn("A form that contains itself was drawn once.")
                return Drawing(self.job.key())
            drawing = self._drawings[graphic] = self._translated(graphic)
        if not (drawing.takes_font and text and text.face and isinstance(graphic, Form)):
            return drawing
        if (graphic, text) not in self._with_text:
            self._with_text[graphic, text] = Drawing(self.job.key())  # for a form that contains itself
            self._with_text[graphic, text] = self._form(graphic, text)
        return self._with_text[graphic, text]

    def _translated(self, graphic: Graphic) -> Drawing:
        # Images and shadings may need numpy, which takes long to load.
        if isinstance(graphic, ImageObject):
            from spooler.postscript.images.pictures import picture

            return picture(graphic, self.job)
        if isinstance(graphic, Shading):
            from spooler.postscript.shadings import shading

            return shading(graphic.source, graphic.scope, self.job, graphic.background)
        if isinstance(graphic, Stretch):
            return self._stretch(graphic)
        assert isinstance(graphic, Form)
        return self._form(graphic, None)

    def _stretch(self, stretch: Stretch) -> Drawing:
        """Translate a stretch like a form. Its very bytes are checked, whatever was checked to find it."""
        drawing = Drawing(self.job.key())
        leading = b"%s TL " % syntax.number(stretch.leading) if stretch.table.has(b"BT") else b""
        content = Content(stretch.scope, (leading + stretch.operators,), is_page=stretch.knows_spaces)
        try:
            direct.pass_on(content, drawing, self, stretch)
        except direct.Indirect as reason:
            drawing.start_again(str(reason))
            writer.write(interpret_stretch(stretch, self.resources, None).marks, drawing, self)
        return _framed(drawing, entrance(IDENTITY, None))

    def _form(self, form: Form, text: TextState | None) -> Drawing:
        content = self.resources.content(form)
        with self._inside(form):
            drawing = self.content(content, text)
        return _framed(drawing, entrance(content.matrix, content.bbox))

    def pattern(self, pattern: Pattern) -> PatternResource:
        """Translate a pattern. One that the printer cannot be given paints nothing and has an obstacle."""
        if pattern in self._open:
            return patterns.unusable("a pattern that contains itself", self.job)
        if pattern not in self._patterns:
            try:
                with self._inside(pattern):
                    if pattern.shading:
                        made = patterns.shading_pattern(
                            pattern.source, self.drawing(pattern.shading), self.job
                        )
                    else:
                        made = patterns.tiling_pattern(pattern.source, self.content(pattern.cell()), self.job)
            except Untranslatable as error:
                made = patterns.unusable(str(error), self.job)
            self._patterns[pattern] = made
        return self._patterns[pattern]


def _framed(drawing: Drawing, enter: bytes) -> Drawing:
    drawing.items = [enter, *drawing.items, b"Leave"]
    drawing.levels += 1
    return drawing
