"""Write pages as a PDF of their own, in which a viewer shows just what prints."""

import io
import re
from collections.abc import Sequence
from typing import Any

import pikepdf
from pikepdf import Array, Dictionary, Name

from spooler.geometry import Box
from spooler.pdf import objects
from spooler.pdf.content import Content, Layer, Origin
from spooler.pdf.page import Page
from spooler.pdf.survey import Survey
from spooler.pdf.tokens import plain_name

_CATEGORIES = ("ColorSpace", "ExtGState", "Font", "Pattern", "Properties", "Shading", "XObject")
_DEFAULT_SPACES = {b"DefaultGray", b"DefaultRGB", b"DefaultCMYK"}
_NAME = re.compile(rb"/([^\0\s()<>\[\]{}/%]*)")
_EVERYWHERE = Box(-20_000, -20_000, 20_000, 20_000)
_TAIL = b"SpoolerTail"


def excerpt(pages: Sequence[Page]) -> bytes:
    """Each page has its page space as MediaBox, and its annotations as part of its contents."""
    with pikepdf.new() as pdf:
        copier = _Copier(pdf)
        for page in pages:
            pdf.pages.append(pikepdf.Page(copier.page(page)))
        copier.fix_optional_content()
        _complete_crypt_filters(pdf)
        output = io.BytesIO()
        pdf.save(
            output,
            compress_streams=False,
            stream_decode_level=pikepdf.StreamDecodeLevel.none,
            fix_metadata_version=False,
        )
    return output.getvalue()


def _complete_crypt_filters(pdf: pikepdf.Pdf) -> None:
    """qpdf takes a Crypt filter off as it writes, and fails unless the filter has parameters to take off."""
    for stream in pdf.objects:
        if isinstance(stream, pikepdf.Stream) and Name.Crypt in (
            filters := objects.items(stream.get("/Filter"))
        ):
            given = objects.one_or_many(stream.get("/DecodeParms"))
            stream.DecodeParms = Array((given + [None] * len(filters))[: len(filters)])


class _Copier:
    def __init__(self, pdf: pikepdf.Pdf) -> None:
        self._pdf = pdf
        self._origins: set[Origin] = set()
        self._survey = Survey()
        self._forms: dict[Content, pikepdf.Stream] = {}

    def page(self, page: Page) -> pikepdf.Object:
        forms, calls = Dictionary(), []
        for index, layer in enumerate(page.layers):
            self._survey.enforce(layer.content)
            forms[f"/L{index}"] = self._form(layer.content, _window(layer))
            clip = (layer.clip.left, layer.clip.bottom, layer.clip.width, layer.clip.height)
            call = b"q %f %f %f %f re W n %.9f %.9f %.9f %.9f %f %f cm /L%d Do Q"
            calls.append(call % (*clip, *layer.matrix, index))
        result = Dictionary(
            Type=Name.Page,
            MediaBox=Array(page.box),
            Resources=Dictionary(XObject=forms),
            Contents=self._pdf.make_stream(b"\n".join(calls)),
        )
        for content in (layer.content for layer in page.layers):
            if content.bbox is None and objects.dictionary(content.group) is not None:
                result.Group = self._copy(content.group)
        return self._pdf.make_indirect(result)

    def _form(self, content: Content, window: Box = _EVERYWHERE) -> pikepdf.Stream:
        if content in self._forms:
            return self._forms[content]
        origin = content.scope.origin
        self._origins.add(origin)
        resources = self._resources(content)
        if content.tail is not None:
            resources.XObject["/" + _TAIL.decode()] = self._form(content.tail)
            form = self._pdf.make_stream(content.data + b"\n/%s Do" % _TAIL)
        elif content.deflated is not None:
            form = self._pdf.make_stream(content.deflated, Filter=Name.FlateDecode)
        else:
            form = self._pdf.make_stream(content.data)
        form.Subtype, form.Resources, form.Matrix = Name.Form, resources, Array(content.matrix)
        form.BBox = Array(content.bbox or window)  # without one, PDFium leaves shadings out
        if content.bbox is not None and content.group is not None:
            form.Group = self._copy(content.group)
        self._forms[content] = form
        return form

    def _resources(self, content: Content) -> Dictionary:
        """Only what the content names: one dictionary often serves a whole document."""
        scope = content.scope
        waiting = _names(content.data) | _DEFAULT_SPACES
        seen = set(waiting)
        found: dict[str, list[tuple[bytes, Any]]] = {category: [] for category in _CATEGORIES}
        while waiting:
            name = waiting.pop()
            for category, kept in found.items():
                if (value := scope.find(category, name)) is not None:
                    kept.append((name, value))
                    waiting |= (more := _borrowed_names(value) - seen)
                    seen |= more
        resources = Dictionary()
        for category, kept in found.items():
            resources["/" + category] = table = Dictionary()
            for name, value in kept:
                table[_name(name)] = self._copy(value)
        return resources

    def _copy(self, value: Any) -> Any:
        if not isinstance(value, Array | Dictionary | pikepdf.Stream):
            return pikepdf.Object.parse(value.unparse(True)) if isinstance(value, pikepdf.Object) else value
        if value.is_indirect:
            return self._pdf.copy_foreign(value)
        # Making it indirect would have qpdf read every object of the document, to find a free number.
        if isinstance(value, Array):
            return Array(list(map(self._copy, objects.items(value))))
        copy = Dictionary()
        for key, item in objects.entries(value):
            if (item := self._copy(item)) is not None:
                copy[_name(key)] = item
        return copy

    def fix_optional_content(self) -> None:
        """Make each group's print state its only state."""
        groups, hidden = Array(), Array()
        for origin in self._origins:
            for group in origin.optional.groups:
                copy = self._copy(group)
                if "/Usage" in copy:
                    del copy["/Usage"]
                groups.append(copy)
                if not origin.optional.prints(group):
                    hidden.append(copy)
        if len(groups):
            self._pdf.Root.OCProperties = Dictionary(OCGs=groups, D=Dictionary(OFF=hidden))


def _window(layer: Layer) -> Box:
    matrix = layer.content.matrix @ layer.matrix
    return _EVERYWHERE | layer.clip.under(matrix.inverse()) if matrix.determinant else _EVERYWHERE


def _name(key: bytes) -> Any:
    if key.isalnum():
        return "/" + key.decode()
    return pikepdf.Object.parse(b"/" + b"".join(b"#%02x" % byte for byte in key if byte))


def _names(data: bytes) -> set[bytes]:
    return set(map(plain_name, set(_NAME.findall(data))))


def _borrowed_names(resource: Any) -> set[bytes]:
    """The names that a resource may look up in its caller's dictionary, having none of its own."""
    space = objects.name(objects.entry(resource, "ColorSpace"))
    names = set() if space is None else {space.encode("latin-1")}
    if objects.entry(resource, "Resources") is None:
        is_form = objects.name(objects.entry(resource, "Subtype")) == "Form"
        glyphs = [glyph for _, glyph in objects.entries(objects.entry(resource, "CharProcs"))]
        for stream in [resource] if is_form else glyphs:
            names |= _names(objects.stream_data(stream))
    return names
