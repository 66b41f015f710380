"""Give a PDF whose cross-reference table is unusable a new one, from the objects that it still holds.

qpdf's own repair drops lost pages from the page tree, so that nobody can say afterwards which they were.
It also does not look into object streams.
"""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import pikepdf

from spooler.model.settings import Limits
from spooler.pdf import objects, streams
from spooler.pdf.integrity import OBJECT_HEADER

_Entry = tuple[int, int, int]  # the three fields of an entry in a cross-reference stream (7.5.8.3)

_WORD = re.compile(rb"obj(?![a-z])|stream[\r\n]")
_REFERENCE = rb"\s*+(\d{1,9}\s+\d{1,5}\s+R)"
_LENGTH = re.compile(rb"/Length\s+(\d{1,12})\s*[/>]")
_STREAM_END = re.compile(rb"\s*endstream")
_TRAILER_ENTRIES = {
    b"/Info": _REFERENCE,
    b"/Encrypt": rb"\s*+(\d{1,9}\s+\d{1,5}\s+R|<<.{0,2000}?>>)",
    b"/ID": rb"\s*+(\[(?:\s*+(?:<[0-9A-Fa-f\s]*+>|\((?:\\.|[^\\)]){0,200}+\))){2}\s*+\])",
}
_LARGEST_NUMBER = 8_388_607  # of an object (ISO 32000-1, annex C)


def rebuilt(
    data: bytes, open_pdf: Callable[[bytes], pikepdf.Pdf], limits: Limits
) -> tuple[pikepdf.Pdf, bool]:
    """Open the file with a new table, and tell whether its page tree was found.

    Where it was not, a new tree holds the pages in the order of the file.
    """
    data = data[max(0, data.find(b"%PDF-", 0, 1 << 20)) :]
    found = list(_objects(data))
    trailer = b"".join(
        b"%s %s" % (key, values[-1])
        for key, pattern in _TRAILER_ENTRIES.items()
        if (values := re.findall(key + pattern, data, re.DOTALL))
    )
    table = {number: (1, offset, generation) for number, generation, offset, _ in found}
    if any(holds_objects for *_, holds_objects in found):
        # The streams may be encrypted, so qpdf must read them. A later object replaces an earlier one.
        with open_pdf(_with_table(data, table, trailer)) as pdf:
            latest, table = table, {}
            for number, generation, offset, holds_objects in found:
                table[number] = 1, offset, generation
                if holds_objects and latest[number][1] == offset:
                    members = _members(pdf.get_object(number, generation), limits)
                    table |= {member: (2, number, index) for index, member in enumerate(members)}
    pdf = open_pdf(_with_table(data, table, trailer))
    stated = [int(root.split()[0]) for root in re.findall(b"/Root" + _REFERENCE, data)]

    def read(number: int) -> Any:
        kind, _, generation = table.get(number, (0, 0, 0))
        return pdf.get_object(number, generation if kind == 1 else 0) if kind else None

    for number in (*reversed(stated), *reversed(table)):
        if objects.entry(objects.entry(catalog := read(number), "Pages"), "Kids") is not None:
            for key, value in catalog.items():
                if value is not None:
                    pdf.Root[key] = value
            return pdf, True
    dictionaries = [each for each in map(read, table) if objects.dictionary(each) is not None]
    for node in reversed(dictionaries):
        if _kind(node) == "Pages" and "/Parent" not in node.as_dict():
            pdf.Root.Pages = node
            return pdf, True
    pages = [node for node in dictionaries if _kind(node) == "Page"]
    pdf.Root.Pages.Kids, pdf.Root.Pages.Count = pages, len(pages)
    return pdf, False


def _kind(node: Any) -> str | None:
    return objects.name(objects.entry(node, "Type"))


def _objects(data: bytes) -> Iterator[tuple[int, int, int, bool]]:
    """Give each object's number, generation and offset, and whether it is an object stream."""
    at = start = 0
    while word := _WORD.search(data, at):
        at = word.end()
        if word[0] != b"obj":
            # An embedded PDF has objects of its own, so a stream's data is skipped where its length is right.
            length = _LENGTH.search(data, start, min(at, start + 4096))
            ends = (at + int(length[1]) + extra for extra in (0, 1)) if length else ()
            at = next((match.end() for end in ends if (match := _STREAM_END.match(data, end))), at)
            start = at
        elif header := OBJECT_HEADER.search(data, max(start, at - 24), at + 1):
            start, text = at, data[at : at + 400].partition(b"stream")[0].partition(b"endobj")[0]
            if 0 < int(header[1]) < _LARGEST_NUMBER and int(header[2]) < 65_535:
                yield int(header[1]), int(header[2]), header.start(), b"/ObjStm" in text


def _members(stream: Any, limits: Limits) -> list[int]:
    """List the numbers of the objects in an object stream."""
    head = streams.decoded(stream, limits)[: objects.integer(objects.entry(stream, "First"))]
    numbers: list[int] = []
    with suppress(ValueError):
        for word in head.split()[::2]:
            if not 0 < int(word) < _LARGEST_NUMBER:
                break
            numbers.append(int(word))
    return numbers


def _with_table(data: bytes, table: dict[int, _Entry], trailer: bytes) -> bytes:
    """Append an empty catalog and a cross-reference stream."""
    file, table = io.BytesIO(), dict(table)
    file.write(data + b"\nendstream\nendobj\n")
    # References to lost objects must not find the new ones.
    root = max([0, *table, *(int(number) for number in re.findall(rb"/Size\s+(\d{1,6})\b", data))]) + 100_000
    for number, text in enumerate([b"/Type/Catalog/Pages %d 0 R" % (root + 1), b"/Type/Pages/Kids[]"], root):
        table[number] = 1, file.tell(), 0
        file.write(b"%d 0 obj\n<<%s>>\nendobj\n" % (number, text))
    # qpdf ignores an object whose number is more than a third of the file's length.
    file.write(b"%" * max(0, 3 * (root + 4) - file.tell()) + b"\n")
    start, numbers = file.tell(), sorted(table)
    rows = b"".join(
        kind.to_bytes(1) + place.to_bytes(6) + index.to_bytes(4)
        for kind, place, index in map(table.__getitem__, numbers)
    )
    index = b" ".join(b"%d 1" % number for number in numbers)
    file.write(
        b"%d 0 obj\n<</Type/XRef/Size %d/Root %d 0 R%s/W[1 6 4]/Index[%s]/Length %d>>\nstream\n"
        % (root + 2, root + 2, root, trailer, index, len(rows))
    )
    file.write(rows + b"\nendstream\nendobj\nstartxref\n%d\n%%%%EOF\n" % start)
    return file.getvalue()
