"""Write a PDF out of new objects and copies of documents' objects.

qpdf's own copying reads every page of the source first, which in a long book takes longer than rendering.
"""

import copy
import io
import re
from typing import Any

import pikepdf

from spooler.pdf import objects, streams
from spooler.pdf.writer import Writer

# qpdf puts one space between tokens, and escapes every parenthesis inside a string.
_STRING = rb"\((?>[^\\)]++|\\.)*+\)"
_REFERENCE = re.compile(rb"%s|(?<![^ ])(\d++) (\d++) R(?![^ ])" % _STRING, re.DOTALL)

Source = tuple[pikepdf.Pdf, tuple[int, int]]  # a document, and an object's number and generation


class Copy(Writer):
    """A PDF writer that works in memory, and can also copy objects out of open documents."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self._references: dict[tuple[int, tuple[int, int]], bytes] = {}
        self._direct: dict[int, dict[bytes, bytes]] = {}  # substitutes for direct objects, by their text
        self._waiting: list[tuple[Source, bytes]] = []

    def substitute(self, value: pikepdf.Object, pdf: pikepdf.Pdf, text: bytes) -> bytes:
        """Have `text` stand for a dictionary that has not been copied yet. Return the reference."""
        if not value.is_indirect:
            return self._direct.setdefault(id(pdf), {}).setdefault(value.unparse(), self.add(text))
        return self._references.setdefault((id(pdf), value.objgen), self.add(text))

    def of(self, value: Any, pdf: pikepdf.Pdf) -> bytes:
        """Return the text of a document's value. What it refers to is copied too, except for pages."""
        return self._renumbered(_text(value, resolved=False), pdf)

    def _renumbered(self, text: bytes, pdf: pikepdf.Pdf) -> bytes:
        substitutes = self._direct.get(id(pdf), {})
        if text in substitutes:
            return substitutes[text]
        for direct, reference in substitutes.items():
            if direct in text:
                return reference.join(self._renumbered(part, pdf) for part in text.split(direct))

        def renumber(match: re.Match[bytes]) -> bytes:
            if match[1] is None:
                return match[0]
            objgen = int(match[1]), int(match[2])
            if (id(pdf), objgen) not in self._references:
                self._references[id(pdf), objgen] = reference = self.reserve()
                self._waiting.append(((pdf, objgen), reference))
            return self._references[id(pdf), objgen]

        return _REFERENCE.sub(renumber, text) if b" R" in text else text

    def finished(self, catalog: bytes) -> bytes:
        """Copy every object that was referred to, and return the whole file."""
        while self._waiting:
            (pdf, objgen), reference = self._waiting.pop()
            value, data = pdf.get_object(objgen), None
            if isinstance(value, pikepdf.Stream):
                text, data = _dictionary_of(value), streams.raw(value)
            elif objects.name(objects.entry(value, "Type")) in ("Page", "Pages"):
                text = b"null"
            else:
                text = _text(value, resolved=True)
            self.add(self._renumbered(text, pdf), data, reference)
        self.finish(catalog)
        return self._file.getvalue()


def _dictionary_of(stream: pikepdf.Stream) -> bytes:
    """Describe the decrypted data. The length is left out, and so is a Crypt filter, which trips PDFium."""
    entries = copy.copy(stream.stream_dict)
    if "/Length" in entries:
        del entries["/Length"]
    filters = objects.one_or_many(objects.entry(entries, "Filter"))
    if filters and objects.name(filters[0]) == "Crypt":
        entries.Filter = pikepdf.Array(filters[1:])
        entries.DecodeParms = pikepdf.Array(objects.one_or_many(objects.entry(entries, "DecodeParms"))[1:])
    return entries.unparse()


def _text(value: Any, *, resolved: bool) -> bytes:
    """Write a value as PDF text. pikepdf gives numbers, booleans and null as Python's own types."""
    if isinstance(value, pikepdf.Object):
        return value.unparse(resolved)
    return pikepdf.Array([value]).unparse()[1:-1].strip()
