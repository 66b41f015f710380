"""Write pages as a PDF of their own, in which a viewer shows just what prints."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from spooler.base.geometry import Box
from spooler.pdf import objects, streams
from spooler.pdf.content import Content, Layer, Origin
from spooler.pdf.copying import Copy
from spooler.pdf.page import Page
from spooler.pdf.tokens import names_in
from spooler.render.fonts import EmbeddedFont
from spooler.render.limits import WorkLimits

_CATEGORIES = ("ColorSpace", "ExtGState", "Font", "Pattern", "Properties", "Shading", "XObject")
_DEFAULT_SPACES = {b"DefaultGray", b"DefaultRGB", b"DefaultCMYK"}
# No more than these are escaped in a name, since PDFium cuts a word at 255 bytes.
_IRREGULAR = re.compile(rb"[^!-~]|[#()<>\[\]{}/%]")
_EVERYWHERE = Box(-20_000, -20_000, 20_000, 20_000)
_TAIL = b"SpoolerTail"


def excerpt(pages: Sequence[Page], fonts: Iterable[EmbeddedFont] = ()) -> bytes:
    """Each page has its page space as MediaBox, and its annotations as part of its contents.

    `fonts` take the place of the document's own.
    """
    return _Excerpt().written(pages, fonts)


class _Excerpt:
    def __init__(self) -> None:
        self._copy = Copy()
        self._origins: set[Origin] = set()
        self._limits = WorkLimits()
        self._forms: dict[Content, bytes] = {}
        self._groups: dict[bytes, bool] = {}  # of optional content, and whether each prints

    def written(self, pages: Sequence[Page], fonts: Iterable[EmbeddedFont]) -> bytes:
        for font in fonts:
            self._copy.substitute(font.source, font.pdf, self._font(font))
        tree = self._copy.reserve()
        kids = b" ".join([self._page(page, tree) for page in pages])
        self._copy.add(b"<</Type/Pages/Count %d/Kids[%s]>>" % (len(pages), kids), reference=tree)
        hidden = b" ".join(group for group, prints in self._groups.items() if not prints)
        optional = b"/OCProperties<</OCGs[%s]/D<</OFF[%s]>>>>" % (b" ".join(self._groups), hidden)
        return self._copy.finished(b"<</Type/Catalog/Pages %s%s>>" % (tree, optional * bool(self._groups)))

    def _font(self, font: EmbeddedFont) -> bytes:
        glyphs, program = font.glyphs, self._copy.add(b"<<>>", font.program)
        descriptor = b"<</FontName/Spooler/Flags 4/FontBBox[-1000 -1000 2000 2000]/FontFile %s>>" % program
        common = b"/Type/Font/BaseFont/Spooler/FontDescriptor %s" % descriptor
        if font.is_simple:
            names = b" ".join(
                b"/g%d" % glyphs[code][0] if code in glyphs else b"/.notdef" for code in range(256)
            )
            widths = b" ".join(b"%.3f" % glyphs[code][1] if code in glyphs else b"0" for code in range(256))
            return (
                b"<<%s/Subtype/Type1/Encoding<</Differences[0%s]>>/FirstChar 0/LastChar 255/Widths[%s]>>"
                % (common, names, widths)
            )
        numbers = bytearray(2 + 2 * max(glyphs, default=0))
        for cid, (number, _) in glyphs.items():
            numbers[2 * cid : 2 * cid + 2] = number.to_bytes(2)
        # A vertical glyph has been moved to its vertical origin already.
        key, entry = (b"W2", b"%d[%.3f 0 0]") if font.vertical else (b"W", b"%d[%.3f]")
        widths = b"".join(entry % (cid, advance) for cid, (_, advance) in glyphs.items())
        mapping = self._copy.add(b"<<>>", bytes(numbers))
        descendant = b"<<%s/Subtype/CIDFontType2/CIDToGIDMap %s/%s[%s]>>" % (common, mapping, key, widths)
        encoding = b"/Identity-V" if font.vertical else b"/Identity-H"
        if font.encoding is not None:
            encoding = self._copy.of(font.encoding, font.pdf)
        return b"<</Type/Font/Subtype/Type0/BaseFont/Spooler/Encoding %s/DescendantFonts[%s]>>" % (
            encoding,
            descendant,
        )

    def _page(self, page: Page, tree: bytes) -> bytes:
        forms, calls, group = [], [], b""
        for index, layer in enumerate(page.layers):
            content = layer.content
            self._limits.enforce(content)
            forms.append(b"/L%d %s" % (index, self._form(content, _window(layer))))
            clip = (layer.clip.left, layer.clip.bottom, layer.clip.width, layer.clip.height)
            calls.append(b"q %s re W n %s cm /L%d Do Q" % (_numbers(clip), _numbers(layer.matrix), index))
            if content.bbox is None and objects.dictionary(content.group) is not None:
                group = b"/Group " + self._copy.of(content.group, content.scope.origin.pdf)
        contents = self._copy.add(b"<<>>", b"\n".join(calls))
        return self._copy.add(
            b"<</Type/Page/Parent %s/MediaBox[%s]/Resources<</XObject<<%s>>>>/Contents %s%s>>"
            % (tree, _numbers(page.box), b"".join(forms), contents, group)
        )

    def _form(self, content: Content, window: Box = _EVERYWHERE) -> bytes:
        if content in self._forms:
            return self._forms[content]
        origin = content.scope.origin
        self._meet(origin)
        tables, data = self._resources(content), content.data
        box = content.bbox or window  # without one, PDFium leaves shadings out
        entries = b"/Subtype/Form/Matrix[%s]/BBox[%s]" % (_numbers(content.matrix), _numbers(box))
        if content.tail is not None:
            tables["XObject"].append(b"/%s %s" % (_TAIL, self._form(content.tail)))
            data += b"\n/%s Do" % _TAIL
        elif content.deflated is not None:
            data, entries = content.deflated, entries + b"/Filter/FlateDecode"
        if content.bbox is not None and content.group is not None:
            entries += b"/Group " + self._copy.of(content.group, origin.pdf)
        resources = b"".join(b"/%s<<%s>>" % (key.encode(), b"".join(table)) for key, table in tables.items())
        self._forms[content] = self._copy.add(b"<<%s/Resources<<%s>>>>" % (entries, resources), data)
        return self._forms[content]

    def _meet(self, origin: Origin) -> None:
        """Make each group's print state its only state."""
        if origin not in self._origins:
            self._origins.add(origin)
            for group in origin.optional.groups:
                if group.is_indirect:
                    plain = self._copy.substitute(group, origin.pdf, b"<</Type/OCG/Name()>>")
                    self._groups[plain] = origin.optional.prints(group)

    def _resources(self, content: Content) -> dict[str, list[bytes]]:
        """Only what the content names: one dictionary often serves a whole document."""
        scope = content.scope
        waiting = names_in(content.data) | _DEFAULT_SPACES
        seen = set(waiting)
        tables: dict[str, list[bytes]] = {category: [] for category in _CATEGORIES}
        while waiting:
            name = waiting.pop()
            for category, table in tables.items():
                if (value := scope.find(category, name)) is not None:
                    spelling = _IRREGULAR.sub(lambda byte: b"#%02x" % ord(byte[0]), name)
                    table.append(b"/%s %s" % (spelling, self._copy.of(value, scope.origin.pdf)))
                    waiting |= (more := _borrowed_names(value) - seen)
                    seen |= more
        return tables


def _numbers(values: Iterable[float]) -> bytes:
    return b" ".join(b"%.12f" % value for value in values)


def _window(layer: Layer) -> Box:
    matrix = layer.content.matrix @ layer.matrix
    return _EVERYWHERE | layer.clip.under(matrix.inverse()) if matrix.determinant else _EVERYWHERE


def _borrowed_names(resource: Any) -> set[bytes]:
    """The names that a resource may look up in its caller's dictionary, having none of its own."""
    space = objects.name(objects.entry(resource, "ColorSpace"))
    names = set() if space is None else {space.encode("latin-1")}
    if objects.entry(resource, "Resources") is None:
        is_form = objects.name(objects.entry(resource, "Subtype")) == "Form"
        glyphs = [glyph for _, glyph in objects.entries(objects.entry(resource, "CharProcs"))]
        for stream in [resource] if is_form else glyphs:
            names |= names_in(streams.decoded(stream))
    return names
