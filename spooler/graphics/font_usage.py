"""Find which codes of which fonts a page shows, for a renderer that must be given just those glyphs."""

from collections.abc import Sequence

from spooler.base import jit
from spooler.fonts.font import Font
from spooler.graphics.display_list import Clip, Run, SoftMask, TextState
from spooler.graphics.faces import Face, OutlineFace
from spooler.graphics.placement import marks_with_fonts
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.type3 import Type3Face
from spooler.graphics.xobjects import Form, Graphic, Pattern
from spooler.pdf import objects
from spooler.pdf.check import irregularity
from spooler.pdf.content import Content, Origin
from spooler.pdf.faults import internal_faults
from spooler.pdf.page import Page
from spooler.pdf.skeleton import skeleton_of
from spooler.pdf.tokens import names_in, plain_name
from spooler.pdf.usage import Usage

_MAY_SHOW_TEXT = jit.Pattern(rb"T[jJf]|BT")

Codes = dict[tuple[Font, Origin], set[int]]  # by each font and the document that it belongs to


class FontUsage:
    """Collects the codes that one job's pages show, and reads each form, pattern and glyph once."""

    def __init__(self, resources: ResourceCache) -> None:
        self._resources = resources
        self._found: dict[object, _Shown] = {}
        resources.on_release(self._forget)

    def _forget(self, _: Face) -> None:
        """Drop what is known of forms and patterns, since that holds their fonts."""
        self._found.clear()

    def of(self, pages: Sequence[Page]) -> Codes:
        """Collect the codes, and put the fonts' substitutes and missing glyphs into the report.

        After a fault of ours the result is empty, and so the renderer keeps the document's own fonts.
        """
        shown = _Shown()
        with internal_faults(self._resources.report, "the fonts of a page were left to the renderer"):
            for layer in (layer for page in pages for layer in page.layers):
                shown.add(found := self._content(layer.content, 0))
                for face, codes in found.doubtful.items():
                    face.report(codes, layer.page)
            return shown.codes
        return {}

    def _content(self, content: Content, depth: int) -> "_Shown":
        content.scope.origin.limits.enforce("nesting", depth, "the nesting of forms and patterns")
        shown = _Shown()
        if not self._resources.is_interpreted(content):
            called = self._called(content, depth)
            for part in called:
                shown.add(part)
            if not any(part.takes_font for part in called) and self._add_checked(content, shown, depth):
                # Only the interpreter knows whether a doubtful glyph is visible.
                return self._interpreted(content, None, depth) if shown.doubtful else shown
        return self._interpreted(content, None, depth)

    def _called(self, content: Content, depth: int) -> list["_Shown"]:
        """Look into every form, pattern and soft mask whose name occurs in the content."""
        scope, resources = content.scope, self._resources
        if not any(map(scope.tables, ("XObject", "Pattern", "ExtGState"))):
            return []
        found: list[Graphic | Pattern | None] = []
        for name in names_in(content.data):
            found.append(resources.xobject(scope.find("XObject", name), scope))
            if (source := scope.find("Pattern", name)) is not None:
                found.append(resources.pattern(source, scope))
            mask = objects.entry(scope.find("ExtGState", name), "SMask")
            found.append(resources.xobject(objects.entry(mask, "G"), scope))
        return [self._part(part, None, depth) for part in found if isinstance(part, Form | Pattern)]

    def _add_checked(self, content: Content, shown: "_Shown", depth: int) -> bool:
        """Read the content's own text without interpreting it. False means that this cannot be done."""
        scope = content.scope
        if not _MAY_SHOW_TEXT.may_occur(content.data):
            return True
        if irregularity(skeleton := skeleton_of(content.data)) or (used := Usage(skeleton)).shown(None):
            return False
        for category, spelling in used.names:
            if category not in ("Font", "Properties", "ExtGState"):
                continue
            source = scope.find(category, plain_name(spelling))
            if category == "Font":
                face, strings = self._resources.face(source, scope), used.shown(spelling)
                if face.recode or any(len(string) % face.code_bytes for string in strings):
                    return False
                self._add_text(face, b"".join(strings), shown, depth)
            elif (category == "Properties" and not scope.origin.optional.prints(source)) or (
                category == "ExtGState" and objects.entry(source, "Font") is not None
            ):
                return False
        return True

    def _interpreted(self, content: Content, text: TextState | None, depth: int) -> "_Shown":
        listed = marks_with_fonts(content, text, self._resources)
        shown = _Shown(takes_font=listed.takes_font)
        strings: dict[Face, set[bytes]] = {}
        parts: dict[tuple[Form | Pattern, TextState | None], None] = {}
        clips: set[Clip] = set()
        masks: dict[int, SoftMask] = {}
        waiting = list(listed.marks)
        while waiting:
            shape, state, *_ = waiting.pop()
            if isinstance(shape, Run) and state.text.face:
                strings.setdefault(state.text.face, set()).add(shape.shown)
            elif isinstance(shape, Form):
                takes_font = self._part(shape, None, depth).takes_font
                shown.takes_font |= takes_font and state.text.face is None
                parts[shape, state.text if takes_font and state.text.face else None] = None
            for paint in (state.fill, state.stroke):
                if paint and paint.pattern:
                    parts[paint.pattern, None] = None
            if state.effects.soft_mask:
                masks[id(state.effects.soft_mask.source)] = state.effects.soft_mask
            if state.clip and state.clip not in clips:
                clips.add(state.clip)
                waiting += state.clip.shapes  # whose own states lead on to the clip's parent
        for mask in masks.values():
            if isinstance(
                group := self._resources.xobject(objects.entry(mask.source, "G"), mask.scope), Form
            ):
                parts[group, None] = None
        for part, inherited in parts:
            shown.add(self._part(part, inherited, depth))
        for face, each in strings.items():
            self._add_text(face, b"".join(each), shown, depth)
        return shown

    def _part(self, part: Form | Pattern | Content, text: TextState | None, depth: int) -> "_Shown":
        if (part, text) not in self._found:
            self._found[part, text] = _Shown()  # which is what a form that contains itself will find
            if not (isinstance(part, Pattern) and part.shading):
                content = self._content_of(part)
                found = (
                    self._interpreted(content, text, depth + 1) if text else self._content(content, depth + 1)
                )
                self._found[part, text] = found
        return self._found[part, text]

    def _content_of(self, part: Form | Pattern | Content) -> Content:
        if isinstance(part, Form):
            return self._resources.content(part)
        return part.cell() if isinstance(part, Pattern) else part

    def _add_text(self, face: Face, text: bytes, shown: "_Shown", depth: int) -> None:
        if doubtful := face.doubtful(face.codes_in(text)):
            shown.doubtful.setdefault(face, set()).update(doubtful)
        if isinstance(face, OutlineFace):
            shown.codes.setdefault((face.font, face.origin), set()).update(face.codes_in(text))
        elif isinstance(face, Type3Face):
            for glyph in map(face.glyph, set(text)):
                if glyph.content and not glyph.bitmap:
                    shown.add(self._part(glyph.content, None, depth))


class _Shown:
    """The codes that some content shows, with all that it calls."""

    def __init__(self, *, takes_font: bool = False) -> None:
        self.codes: Codes = {}
        self.doubtful: dict[Face, set[int]] = {}  # those for which a page gets a warning
        self.takes_font = takes_font

    def add(self, other: "_Shown") -> None:
        for font, codes in other.codes.items():
            self.codes.setdefault(font, set()).update(codes)
        for face, codes in other.doubtful.items():
            self.doubtful.setdefault(face, set()).update(codes)
