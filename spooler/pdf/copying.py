"""Write a PDF out of new objects and copies of documents' objects.

qpdf's own copying reads every page of the source first, which in a long book takes longer than rendering.
"""

import copy
import io
import re
from typing import Any

import pikepdf

from spooler.pdf import objects, streams

# qpdf puts one space between tokens, and escapes every parenthesis inside a string.
_STRING = rb"\((?>[^\\)]++|\\.)*+\)"
_REFERENCE = re.compile(rb"%s|(?<![^ ])(\d++) (\d++) R(?![^ ])" % _STRING, re.DOTALL)

Source = tuple[pikepdf.Pdf, tuple[int, int]]  # a document, and an object's number and generation


class Copy:
    def __init__(self) -> None:
        self._file = io.BytesIO()
        self._file.write(b"%PDF-1.7\n")
        self._offsets = [0]
        self._references: dict[tuple[int, tuple[int, int]], bytes] = {}
        self._direct: dict[int, dict[bytes, bytes]] = {}  # substitutes for direct objects, by their text
        self._waiting: list[tuple[Source, bytes]] = []

    def reserve(self) -> bytes:
        """A reference to an object that is still to be added."""
        self._offsets.append(0)
        return b"%d 0 R" % (len(self._offsets) - 1)

    def add(self, text: bytes, data: bytes | None = None, reference: bytes | None = None) -> bytes:
        """With `data`, `text` is a stream's dictionary without the length. Gives the reference."""
        reference = reference or self.reserve()
        self._offsets[int(reference.split()[0])] = self._file.tell()
        if data is None:
            self._file.write(b"%sobj\n%s\nendobj\n" % (reference[:-1], text))
        else:
            self._file.write(b"%sobj\n%s/Length %d>>\nstream\n" % (reference[:-1], text[:-2], len(data)))
            self._file.writelines([data, b"\nendstream\nendobj\n"])
        return reference

    def substitute(self, value: pikepdf.Object, pdf: pikepdf.Pdf, text: bytes) -> bytes:
        """Have `text` stand for a dictionary that has not been copied yet. Gives the reference."""
        if not value.is_indirect:
            return self._direct.setdefault(id(pdf), {}).setdefault(value.unparse(), self.add(text))
        return self._references.setdefault((id(pdf), value.objgen), self.add(text))

    def of(self, value: Any, pdf: pikepdf.Pdf) -> bytes:
        """The text of a document's value. What it refers to is copied too, except for pages."""
        return self._renumbered(_text(value, resolved=False), pdf)

    def _renumbered(self, text: bytes, pdf: pikepdf.Pdf) -> bytes:
        for direct, reference in self._direct.get(id(pdf), {}).items():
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
        root, start, count = self.add(catalog), self._file.tell(), len(self._offsets)
        self._file.write(b"xref\n0 %d\n0000000000 65535 f \n" % count)
        self._file.writelines(b"%010d 00000 n \n" % offset for offset in self._offsets[1:])
        self._file.write(b"trailer\n<</Size %d/Root %s>>\nstartxref\n%d\n%%%%EOF\n" % (count, root, start))
        return self._file.getvalue()


def _dictionary_of(stream: pikepdf.Stream) -> bytes:
    """For the decrypted data: without its length, and without a Crypt filter, which PDFium trips over."""
    entries = copy.copy(stream.stream_dict)
    if "/Length" in entries:
        del entries["/Length"]
    filters = objects.one_or_many(objects.entry(entries, "Filter"))
    if filters and objects.name(filters[0]) == "Crypt":
        entries.Filter = pikepdf.Array(filters[1:])
        entries.DecodeParms = pikepdf.Array(objects.one_or_many(objects.entry(entries, "DecodeParms"))[1:])
    return entries.unparse()


def _text(value: Any, *, resolved: bool) -> bytes:
    """pikepdf gives numbers, booleans and null as Python's own."""
    if isinstance(value, pikepdf.Object):
        return value.unparse(resolved)
    return pikepdf.Array([value]).unparse()[1:-1].strip()
