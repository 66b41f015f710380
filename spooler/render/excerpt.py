"""Write pages as a PDF of their own, in which a viewer shows just what prints."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack

from spooler.base.geometry import Box
from spooler.pdf import objects
from spooler.pdf.colors import ColorSpaces
from spooler.pdf.content import Content, Layer, Origin
from spooler.pdf.copying import Copy
from spooler.pdf.page import Page
from spooler.render.fonts import EmbeddedFont
from spooler.render.inks import LEFT_TO_PDFIUM, InkMap
from spooler.render.limits import WorkLimits
from spooler.render.page_objects import has_vast_translucent_paths
from spooler.render.rendering import Rendering
from spooler.render.resources import ResourceWriter
from spooler.render.transparency import restated

_EVERYWHERE = Box(-20_000, -20_000, 20_000, 20_000)


def excerpt(pages: Sequence[Page], fonts: Sequence[EmbeddedFont] = ()) -> bytes:
    """Write pages for PDFium, with CMYK left to its own conversion. `fonts` replace the document's own.

    Each page has its page space as MediaBox, and its annotations as part of its contents.
    """
    return inked_excerpt(pages, fonts, LEFT_TO_PDFIUM, ColorSpaces())[0]


def inked_excerpt(
    pages: Sequence[Page], fonts: Sequence[EmbeddedFont], inks: InkMap, spaces: ColorSpaces
) -> tuple[bytes, list[bool]]:
    """Write an excerpt in which `inks` converts CMYK, and tell for each page whether it has any."""
    pdf, inked, rendering = _tried(pages, fonts, inks, spaces)
    if rendering is not None:
        rendering.__exit__()
    return pdf, inked


def opened_excerpt(pages: Sequence[Page], fonts: Sequence[EmbeddedFont]) -> Rendering:
    """Open what `excerpt` writes. A page that PDFium has had to read for that is not read again."""
    pdf, _, rendering = _tried(pages, fonts, LEFT_TO_PDFIUM, ColorSpaces())
    return rendering or Rendering(pdf)


def _tried(
    pages: Sequence[Page], fonts: Sequence[EmbeddedFont], inks: InkMap, spaces: ColorSpaces
) -> tuple[bytes, list[bool], Rendering | None]:
    """Write an excerpt that PDFium can draw in modest memory. If it was opened to see that, it stays open."""
    writer = _Excerpt(inks, spaces, split=False)
    pdf = writer.written(pages, fonts)
    if not (writer.resources.has_translucent_strokes and writer.resources.fills_and_strokes):
        return pdf, writer.inked, None
    with ExitStack() as stack:
        rendering = stack.enter_context(Rendering(pdf))
        is_vast = [has_vast_translucent_paths(rendering.page(at)) for at in reversed(range(len(pages)))]
        if not any(is_vast):
            stack.pop_all()
            return pdf, writer.inked, rendering
    return _Excerpt(inks, spaces, split=True).written(pages, fonts), writer.inked, None


class _Excerpt:
    """Writes one excerpt: its pages, its fonts and the state of its optional content."""

    def __init__(self, inks: InkMap, spaces: ColorSpaces, *, split: bool) -> None:
        self._copy = Copy()
        self.resources = ResourceWriter(self._copy, spaces, inks, split=split)
        self.inked: list[bool] = []  # whether each page has CMYK
        self._origins: set[Origin] = set()
        self._limits = WorkLimits()
        self._groups: dict[bytes, bool] = {}  # of optional content, and whether each prints

    def written(self, pages: Sequence[Page], fonts: Iterable[EmbeddedFont]) -> bytes:
        for font in fonts:
            self._copy.substitute(font.source, font.pdf, self._font(font))
        tree = self._copy.reserve()
        kids = b" ".join([self._page(page, tree) for page in pages])
        self._copy.add(b"<</Type/Pages/Count %d/Kids[%s]>>" % (len(pages), kids), reference=tree)
        hidden = b" ".join(group for group, prints in self._groups.items() if not prints)
        optional = b"/OCProperties<</OCGs[%s]/D<</OFF[%s]>>>>" % (b" ".join(self._groups), hidden)
        catalog = b"<</Type/Catalog/Pages %s%s>>" % (tree, optional * bool(self._groups))
        return restated(self._copy.finished(catalog), self._origins)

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
        if isinstance(font.encoding, bytes):
            encoding = self._copy.add(b"<</Type/CMap>>", font.encoding)
        elif font.encoding is not None:
            encoding = self._copy.of(font.encoding, font.pdf)
        return b"<</Type/Font/Subtype/Type0/BaseFont/Spooler/Encoding %s/DescendantFonts[%s]>>" % (
            encoding,
            descendant,
        )

    def _page(self, page: Page, tree: bytes) -> bytes:
        colors, forms, group = self.resources.colors, [], b""
        before = colors.inked
        calls = [b"%s rg %s RG" % ((colors.solid((0,)),) * 2)] if colors.inks.takes_gray else []
        for index, layer in enumerate(page.layers):
            content = layer.content
            self._limits.enforce(content)
            forms.append(b"/L%d %s" % (index, self._form(content, _window(layer))))
            clip = (layer.clip.left, layer.clip.bottom, layer.clip.width, layer.clip.height)
            calls.append(b"q %s re W n %s cm /L%d Do Q" % (_numbers(clip), _numbers(layer.matrix), index))
            if content.bbox is None and objects.dictionary(content.group) is not None:
                group = b"/Group " + self._copy.of(content.group, content.scope.origin.pdf)
        self.inked.append(colors.inked > before)
        contents = self._copy.add(b"<<>>", b"\n".join(calls))
        return self._copy.add(
            b"<</Type/Page/Parent %s/MediaBox[%s]/Resources<</XObject<<%s>>>>/Contents %s%s>>"
            % (tree, _numbers(page.box), b"".join(forms), contents, group)
        )

    def _form(self, content: Content, window: Box = _EVERYWHERE) -> bytes:
        def write() -> bytes:
            origin = content.scope.origin
            self._meet(origin)
            box = content.bbox or window  # without one, PDFium leaves shadings out
            entries = b"/Subtype/Form/Matrix[%s]/BBox[%s]" % (_numbers(content.matrix), _numbers(box))
            if content.bbox is not None and content.group is not None:
                entries += b"/Group " + self._copy.of(content.group, origin.pdf)
            tail = self._form(content.tail) if content.tail else None
            return self.resources.stream(content, entries, tail)

        return self.resources.once(content, write)

    def _meet(self, origin: Origin) -> None:
        """Make the print state of each optional content group its only state."""
        if origin not in self._origins:
            self._origins.add(origin)
            for group in origin.optional.groups:
                if group.is_indirect:
                    plain = self._copy.substitute(group, origin.pdf, b"<</Type/OCG/Name()>>")
                    self._groups[plain] = origin.optional.prints(group)


def _numbers(values: Iterable[float]) -> bytes:
    return b" ".join(b"%.12f" % value for value in values)


def _window(layer: Layer) -> Box:
    matrix = layer.content.matrix @ layer.matrix
    return _EVERYWHERE | layer.clip.under(matrix.inverse()) if matrix.determinant else _EVERYWHERE
