"""The direct route: pass a checked content stream on as it is, after the names that it uses."""

import re
from collections import defaultdict
from typing import TYPE_CHECKING

from spooler.pdf import check
from spooler.pdf.colors import CMYK, GRAY, RGB, ColorSpace
from spooler.pdf.content import Content
from spooler.pdf.faults import Untranslatable
from spooler.pdf.skeleton import Skeleton, skeleton_of
from spooler.pdf.tokens import plain_name
from spooler.pdf.usage import Usage
from spooler.postscript import inks, paths
from spooler.postscript.assembly import Assembly
from spooler.postscript.faces import Face
from spooler.postscript.resources import Drawing

if TYPE_CHECKING:
    from spooler.postscript.catalog import Catalog

_TABLES = {
    "Font": b"Fonts",
    "XObject": b"XObjects",
    "Shading": b"Shadings",
    "ExtGState": b"States",
    "Pattern": b"Patterns",
}
_TEXT_OPERATOR = re.compile(rb"BT|T[cwzLrs]")
_DEEPEST = 16  # levels of q in one stream, which leaves some for the forms and images inside it
_CLIP = re.compile(rb"W\*?[\s\0]*+n")
_TEXT_CLIP = re.compile(rb"Tr(?<![\s\0][0-3][\s\0]Tr)[\s\0/\[(<]")  # any mode but a plain 0 to 3


class Indirect(Exception):
    """The stream cannot go as it is. The message is the reason, for the report."""


def pass_on(content: Content, drawing: Drawing, catalog: "Catalog") -> None:
    """Fill `drawing`, or raise Indirect."""
    skeleton = skeleton_of(content.data)
    if reason := check.objection(skeleton):
        raise Indirect(reason)
    try:
        _Passage(content, skeleton, drawing, catalog).run()
    except Untranslatable as error:
        raise Indirect(str(error)) from error


class _Passage:
    def __init__(self, content: Content, skeleton: Skeleton, drawing: Drawing, catalog: "Catalog") -> None:
        self._content, self._scope, self._skeleton = content, content.scope, skeleton
        self._drawing, self._catalog, self._used = drawing, catalog, Usage(skeleton)
        self._tables: dict[str, dict[bytes, bytes]] = defaultdict(dict)
        self._called: dict[tuple[str, bytes], Drawing] = {}
        self._converted: dict[bytes, ColorSpace] = {}

    def run(self) -> None:
        self._drawing.levels = self._used.nesting(_DEEPEST + 1)
        if self._drawing.levels > _DEEPEST:
            raise Indirect("deeply nested graphics states")
        if _has_intricate_clip(self._skeleton.bones) or self._clips_to_much_text():
            raise Indirect("an intricate clip")
        defaults = (self._catalog.shop.spaces.default(space, self._scope) for space in (GRAY, RGB, CMYK))
        if self._scope.tables("ColorSpace") and any(space.convert for space in defaults):
            raise Indirect("a default colour space")
        if self._used.shown(None):
            raise Indirect("text without a font of its own")
        # The cheap causes for rewriting come first, before any picture is translated.
        for category, name in sorted(self._used.names, key=lambda key: key[0] == "XObject"):
            self._resolve(category, name)
        if "Font" in self._tables or _TEXT_OPERATOR.search(self._skeleton.bones):
            self._drawing.procsets.add("Text")
        self._assemble()

    def _clips_to_much_text(self) -> bool:
        if not _TEXT_CLIP.search(self._skeleton.bones):
            return False
        shown = sum(self._used.bytes_shown(name) for category, name in self._used.names if category == "Font")
        return shown * paths.GLYPH_POINTS > paths.MOST_CLIP_POINTS

    def _resolve(self, category: str, spelling: bytes) -> None:
        catalog, scope, name = self._catalog, self._scope, plain_name(spelling)
        if category == "ColorSpace":
            space = catalog.shop.spaces.named(name, scope)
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
            self._tables[category][spelling] = self._face(catalog.face(source, scope), spelling)
        elif category == "ExtGState":
            self._tables[category][spelling] = self._parameters(source)
        elif category == "Pattern":
            pattern = catalog.pattern(source, scope)
            self._drawing.need(pattern)
            self._tables[category][spelling] = b"{%s}" % pattern.key
        else:
            part = catalog.shading(source, scope) if category == "Shading" else catalog.xobject(source, scope)
            if part.takes_font:
                raise Indirect("a form that takes its font from the page")
            self._called[category, spelling] = part

    def _face(self, face: Face, spelling: bytes) -> bytes:
        if face.recode is not None:
            raise Indirect("text to encode anew")
        self._drawing.need(face)
        if face.wants_codes or face.code_bytes == 2:
            strings = self._used.shown(spelling)
            if face.code_bytes == 2 and any(len(string) % 2 for string in strings):
                raise Indirect("half a character code")
            face.record(strings, self._drawing)
        return face.key

    def _parameters(self, source: object) -> bytes:
        parameters = self._catalog.parameters(source, self._scope)
        if parameters.font is not None:
            raise Indirect("a font in a graphics state")
        self._drawing.obstacle = self._drawing.obstacle or parameters.obstacle
        if "TR" in parameters.style:
            self._drawing.procsets.add("Transfer")
        return b"{%s}" % b"\n".join(parameters.style.values())

    def _assemble(self) -> None:
        shop, data = self._catalog.shop, self._skeleton.data
        assembly = Assembly(self._drawing, shop)
        changes: list[tuple[int, int, bytes | Drawing]] = []
        if self._converted:
            changes += inks.conversions(self._skeleton, self._converted, spots=shop.profile.color)
            self._drawing.rewritten = inks.CONVERTED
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
            if deflated and shop.profile.level >= 3 and len(deflated) < len(data):
                self._drawing.items.append(shop.piece(b"/FlateDecode filter Play", deflated))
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


def _has_intricate_clip(skeleton: bytes) -> bool:
    start = 0
    for clip in _CLIP.finditer(skeleton) if b"W" in skeleton else ():
        if clip.start() - start > paths.MOST_CLIP_POINTS:
            before = skeleton[start : clip.start()]
            if paths.points(before[len(before.rstrip(paths.PATH_BYTES)) :]) > paths.MOST_CLIP_POINTS:
                return True
        start = clip.end()
    return False


def _table(name: bytes, table: dict[bytes, bytes]) -> list[bytes]:
    """Filled line by line, since the operand stack is small."""
    lines = [b""]
    for entry in map(b"/%s %s".__mod__, table.items()):
        if len(lines[-1]) + len(entry) > 200:
            lines.append(b"")
        lines[-1] += entry
    return [b"/%s<<%s>>def" % (name, lines[0]), *(b"%s<<%s>>Merge pop" % (name, line) for line in lines[1:])]
