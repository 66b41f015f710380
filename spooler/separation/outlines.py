"""Read a page's marks without translating what it calls."""

from typing import Any

from spooler.pdf import objects
from spooler.pdf.check import objection
from spooler.pdf.content import Content, Scope
from spooler.pdf.skeleton import skeleton_of
from spooler.pdf.tokens import plain_name
from spooler.pdf.usage import Usage
from spooler.postscript.catalog import Catalog, Form
from spooler.postscript.faces import OutlineFace
from spooler.postscript.images.pictures import Picture
from spooler.postscript.marks import TextState
from spooler.postscript.resources import Drawing

# Reading so many bytes of content takes Python as long as filling one glyph takes PDFium.
_BYTES_FOR_A_GLYPH = 12
_FEWEST_GLYPHS = 50
_LONGEST = 1_000_000  # bytes


class Outlines(Catalog):
    """Its forms, pictures and shadings are empty, and serve only to tell where they lie."""

    def xobject(self, source: Any, scope: Scope, text: TextState | None = None) -> Drawing:
        subtype = objects.name(objects.entry(source, "Subtype"))
        return Form(b"", source, scope) if subtype == "Form" else Picture(b"")

    def shading(self, source: Any, scope: Scope, *, background: bool = False) -> Drawing:
        return Drawing(b"")

    def is_prose(self, content: Content) -> bool:
        """Whether it is mostly text in embedded fonts, and so regular that PDFium reads it as we do."""
        if len(content.data) > _LONGEST or b"BT" not in content.data:
            return False
        if objection(skeleton := skeleton_of(content.data)):
            return False
        used, glyphs = Usage(skeleton), 0
        for category, name in used.names:
            if category == "Pattern":
                return False
            if category == "Font":
                source = content.scope.find(category, plain_name(name))
                if objects.name(objects.entry(source, "Subtype")) == "Type3":
                    return False
                face = self.face(source, content.scope)
                if isinstance(face, OutlineFace) and face.font.embedded:
                    glyphs += used.bytes_shown(name) // face.code_bytes
        return glyphs >= max(_FEWEST_GLYPHS, len(content.data) // _BYTES_FOR_A_GLYPH)
