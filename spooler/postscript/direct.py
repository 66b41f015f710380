"""The direct route: pass a checked content stream on as it is, after the names that it uses."""

import re
from collections import defaultdict

from spooler.base import jit
from spooler.graphics.display_list import Stretch
from spooler.graphics.faces import Face, may_lack_glyphs
from spooler.pdf import check
from spooler.pdf.colors import CMYK, GRAY, RGB, ColorSpace
from spooler.pdf.content import Content
from spooler.pdf.faults import Untranslatable
from spooler.pdf.mending import mended
from spooler.pdf.skeleton import Skeleton, skeleton_of
from spooler.pdf.tokens import plain_name
from spooler.pdf.usage import Usage
from spooler.postscript import clips, colors, rules, styles
from spooler.postscript.assembly import Assembly
from spooler.postscript.resources import Drawing
from spooler.postscript.translations import Translations

_TABLES = {
    "Font": b"Fonts",
    "XObject": b"XObjects",
    "Shading": b"Shadings",
    "ExtGState": b"States",
    "Pattern": b"Patterns",
}
_TEXT_OPERATOR = jit.Pattern(rb"BT|T[cwzLrs]")
_SET_COLOR = {operator[0]: re.compile(rb"%s(?<=[\d.]\s..)" % operator) for operator in (b"sc", b"SC")}
_DEVICE_SPACES = ((b"g", GRAY), (b"rg", RGB), (b"k", CMYK))
_DEEPEST = 16  # levels of q in one stream, which leaves some for the forms and images inside it


class Indirect(Exception):
    """The stream cannot go as it is. The message is the reason, for the report."""


def pass_on(
    content: Content,
    drawing: Drawing,
    translations: Translations,
    stretch: Stretch | None = None,
    *,
    hopeful: bool = True,
) -> None:
    """Fill `drawing` with the content as it is, or raise Indirect if it must be rewritten.

    If the content is that of a stretch, it starts with the font and the colour spaces of `stretch`.
    Unless it is `hopeful`, a drawing that has an obstacle is left empty, since the flattener will replace it.
    """
    skeleton = skeleton_of(content.data)
    if reason := check.irregularity(skeleton):
        if reason == check.INLINE_IMAGE or (data := mended(skeleton.data)) == skeleton.data:
            raise Indirect(reason)
        if check.irregularity(skeleton := Skeleton(data, verbatim=False)):
            raise Indirect(reason)
        drawing.rewritten = reason
    try:
        stream = _DirectStream(content, skeleton, drawing, translations)
        stream.resolve(stretch)
        if hopeful or not drawing.obstacle:
            stream.assemble()
    except Untranslatable as error:
        raise Indirect(str(error)) from error


class _DirectStream:
    """This resolves the names that one checked stream uses, and cuts it where large drawings are called."""

    def __init__(
        self, content: Content, skeleton: Skeleton, drawing: Drawing, translations: Translations
    ) -> None:
        self._content, self._scope, self._skeleton = content, content.scope, skeleton
        self._drawing, self._translations, self._used = drawing, translations, Usage(skeleton)
        self._resources = translations.resources
        self._tables: dict[str, dict[bytes, bytes]] = defaultdict(dict)
        self._called: dict[tuple[str, bytes], Drawing] = {}
        self._converted: dict[bytes, ColorSpace] = {}
        self._defaults: dict[bytes, ColorSpace] = {}
        self._first_spaces: dict[str, ColorSpace] = {}
        self._unsearched: dict[bytes | None, Face] = {}  # the subsets that are sent whole, whatever is shown

    def resolve(self, stretch: Stretch | None) -> None:
        self._drawing.levels = self._used.nesting(_DEEPEST + 1)
        if self._drawing.levels > _DEEPEST:
            raise Indirect("deeply nested graphics states")
        if clips.may_be_intricate(self._skeleton, self._used):
            raise Indirect(clips.INTRICATE)
        if self._scope.tables("ColorSpace"):
            defaults = ((word, self._resources.spaces.default(s, self._scope)) for word, s in _DEVICE_SPACES)
            self._defaults = {word: space for word, space in defaults if space.convert}
        if self._used.shown(None):
            if stretch is None or stretch.text.face is None:
                raise Indirect("text without a font of its own")
            self._font(stretch.text.face, None)
        if stretch is not None:
            self._first_spaces = {role: s for role, s in stretch.spaces.items() if s and s.convert}
        if self._content.is_page and self._sets_color_without_space():
            raise Indirect("a colour without a colour space")
        # The cheap causes for rewriting come first, before any picture is translated.
        for category, name in sorted(self._used.names, key=lambda key: key[0] == "XObject"):
            self._resolve(category, name)
        if self._unsearched and may_lack_glyphs(self._unsearched.values(), self._skeleton):
            for spelling, face in self._unsearched.items():
                self._translations.font(face).record(self._used.shown(spelling), self._drawing)

    def _sets_color_without_space(self) -> bool:
        """Tell whether `sc` is used with no `cs`. The procset would choose a space by the operands."""
        operators = self._skeleton.operators
        for first, pattern in _SET_COLOR.items():
            if first in operators and pattern.search(operators):
                return all(category != "ColorSpace" for category, _ in self._used.names)
        return False

    def _resolve(self, category: str, spelling: bytes) -> None:
        resources, scope, name = self._resources, self._scope, plain_name(spelling)
        if category == "ColorSpace":
            space = resources.spaces.named(name, scope)
            if space.convert is not None:
                self._converted[spelling] = space
            return
        source = scope.find(category, name)
        if category == "Properties":
            if not scope.origin.optional.prints(source):
                raise Indirect("optional content")
        elif source is None:
            raise Indirect("a missing resource")
        elif category == "Font":
            self._tables[category][spelling] = self._font(resources.face(source, scope), spelling)
        elif category == "ExtGState":
            self._tables[category][spelling] = self._parameters(source)
        elif category == "Pattern":
            pattern = self._translations.pattern(resources.pattern(source, scope))
            self._drawing.need(pattern)
            self._tables[category][spelling] = b"{%s}" % pattern.key
        else:
            graphic = (resources.shading if category == "Shading" else resources.xobject)(source, scope)
            part = self._translations.drawing(graphic) if graphic else Drawing(self._translations.job.key())
            if part.takes_font:
                raise Indirect("a form that takes its font from the page")
            self._called[category, spelling] = part
            self._drawing.include(part)

    def _font(self, face: Face, spelling: bytes | None) -> bytes:
        if face.recode is not None:
            raise Indirect("text to encode anew")
        self._drawing.need(font := self._translations.font(face))
        if font.wants_codes or face.code_bytes == 2:
            strings = self._used.shown(spelling)
            if face.code_bytes == 2 and any(len(string) % 2 for string in strings):
                raise Indirect("half a character code")
            font.record(strings, self._drawing)
        else:
            self._unsearched[spelling] = face
        return font.key

    def _parameters(self, source: object) -> bytes:
        parameters = self._resources.parameters(source, self._scope)
        if parameters.font is not None:
            raise Indirect("a font in a graphics state")
        self._drawing.obstacle = self._drawing.obstacle or parameters.transparency
        if parameters.style.transfer is not None:
            self._drawing.procsets.add("Transfer")
        return b"{%s}" % styles.setting(parameters.style)

    def assemble(self) -> None:
        if "Font" in self._tables or _TEXT_OPERATOR.may_occur(self._skeleton.operators):
            self._drawing.procsets.add("Text")
        if rules.has_filled_rectangle(self._skeleton.operators):
            self._drawing.procsets.add("Rules")
        job, data = self._translations.job, self._skeleton.data
        assembly = Assembly(self._drawing, job)
        changes: list[tuple[int, int, bytes | Drawing]] = []
        spaces = colors.Spaces(self._converted, self._defaults, self._first_spaces)
        if any(spaces):
            changes += colors.conversions(self._skeleton, spaces, self._resources, spots=job.profile.color)
            self._drawing.rewritten = self._drawing.rewritten or colors.CONVERTED
        for call in self._used.calls():
            part = self._called[call.category, call.name]
            self._drawing.rewritten = self._drawing.rewritten or part.rewritten
            if assembly.keeps(part):
                self._tables[call.category][call.name] = b"{%s}" % part.key
            else:
                changes.append((call.start, call.end, part))
        for category, table in self._tables.items():
            self._drawing.items += _table(_TABLES[category], table)
        if not changes and self._skeleton.verbatim:
            data, deflated = self._content.data, self._content.deflated
            if deflated and job.profile.level >= 3 and len(deflated) < len(data):
                self._drawing.items.append(job.piece(b"/FlateDecode filter Play", deflated))
                return
        done = 0
        for start, end, change in sorted(changes, key=lambda change: change[0]):
            assembly.code.append(data[done:start])
            if isinstance(change, Drawing):
                assembly.cut(change)
            else:
                assembly.code.append(change)
            done = end
        assembly.code.append(data[done:])
        assembly.flush()


def _table(name: bytes, table: dict[bytes, bytes]) -> list[bytes]:
    """Define a dictionary of resources line by line, since the operand stack is small."""
    lines = [b""]
    for entry in map(b"/%s %s".__mod__, table.items()):
        if len(lines[-1]) + len(entry) > 200:
            lines.append(b"")
        lines[-1] += entry
    return [b"/%s<<%s>>def" % (name, lines[0]), *(b"%s<<%s>>Merge pop" % (name, line) for line in lines[1:])]
