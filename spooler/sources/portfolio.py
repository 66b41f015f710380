"""Take the PDFs out of a portfolio, whose own page is only a cover (ISO 32000-2, 12.3.5)."""

import re
from collections.abc import Iterator
from typing import Any

import pikepdf

from spooler.errors import DamagedDocumentError, LimitError, UnsupportedFormatError
from spooler.model.report import Report
from spooler.pdf import objects, streams
from spooler.pdf.document import Document
from spooler.sources import detect

_MOST_MEMBERS = 500  # each stays open while the job is converted
_MOST_NAMED = 10


def is_portfolio(document: Document, report: Report) -> bool:
    """Tell a portfolio from a PDF that merely has attachments, such as an invoice with its XML."""
    catalog = document.origin.pdf.Root
    if not _has_collection(catalog):
        return False
    if not (has_files := any(_files(catalog))):
        report.warn("The file is a portfolio in which no files were found. Only its cover is printed.")
    return has_files


def members(document: Document, report: Report, damaged: str) -> Iterator[tuple[str, bytes]]:
    """Yield the name and the data of each PDF, in the portfolio's order. A warning names the other files.

    `damaged` is the job's option of that name.
    """
    catalog, limits = document.origin.pdf.Root, document.origin.limits
    if len(document) > 1:
        report.warn("The portfolio's own cover pages were not printed.")
    others, count, size = [], 0, 0
    for name, specification in _sorted(list(_files(catalog)), objects.entry(catalog, "Collection")):
        embedded = objects.entry(specification, "EF")
        stream = objects.entry(embedded, "F" if objects.entry(embedded, "UF") is None else "UF")
        data = streams.decoded(stream, limits)
        size += len(data)
        limits.enforce("stream_bytes", size, "the size of the portfolio's files")
        is_pdf = detect.detect(data[: detect.HEAD]) == detect.PDF
        if is_pdf:
            is_damaged = streams.decoded_size(streams.encoded(stream), limits) is None
        else:
            is_damaged = stream is None or detect.claimed_format(name) == detect.PDF
        if is_damaged:
            if damaged != "print":
                raise DamagedDocumentError(f"the portfolio's document {name} is lost or damaged")
            report.warn(f"The portfolio's document {name} is lost or damaged.")
        if is_pdf:
            if (count := count + 1) > _MOST_MEMBERS:
                raise LimitError(f"the portfolio holds more than {_MOST_MEMBERS} documents")
            yield name, data
        elif not is_damaged:
            others.append(name)
    listed = ", ".join(others[:_MOST_NAMED]) + ", …" * (len(others) > _MOST_NAMED)
    if not count:
        raise UnsupportedFormatError(f"the file is a portfolio that holds no PDF: {listed or 'all is lost'}")
    if others:
        report.warn(f"These files of the portfolio are not PDFs, and were not printed: {listed}")


def _has_collection(catalog: Any) -> bool:
    return objects.dictionary(objects.entry(catalog, "Collection")) is not None


def _files(catalog: Any) -> Iterator[tuple[str, Any]]:
    """Yield the name and the specification of each embedded file, in the order of the name tree."""
    waiting, seen = [objects.entry(objects.entry(catalog, "Names"), "EmbeddedFiles")], set()
    while waiting:
        node = waiting.pop()
        if isinstance(node, pikepdf.Object) and node.is_indirect:
            if node.objgen in seen:
                continue
            seen.add(node.objgen)
        if node is None and len(seen) + len(waiting):
            yield "Untitled", None  # a branch of the tree is lost
        pairs = objects.items(objects.entry(node, "Names"))
        for key, specification in zip(pairs[::2], pairs[1::2], strict=False):
            names = (objects.entry(specification, "UF"), objects.entry(specification, "F"), key)
            name = next(filter(None, map(objects.text, names)), "Untitled")
            name = re.sub(r"^<\d+>", "", name)  # a key starts with its folder's number
            yield "".join(each if each.isprintable() else " " for each in name[:255]), specification
        waiting += reversed(objects.items(objects.entry(node, "Kids")))


def _sorted(files: list[tuple[str, Any]], collection: Any) -> list[tuple[str, Any]]:
    """Order the files by the fields that the portfolio's viewer is told to sort by."""
    order = objects.entry(collection, "Sort")
    fields = [objects.name(each) or "" for each in objects.one_or_many(objects.entry(order, "S"))]
    ascending = objects.one_or_many(objects.entry(order, "A"))
    for at, field in reversed(list(enumerate(fields[:_MOST_NAMED]))):
        column = objects.entry(objects.entry(collection, "Schema"), field)
        kind = objects.name(objects.entry(column, "Subtype"))
        keyed = [(_sort_key(*file, field, kind), file) for file in files]
        keyed.sort(key=lambda pair: pair[0], reverse=at < len(ascending) and ascending[at] is False)
        files = [file for _, file in keyed]
    return files


def _sort_key(name: str, specification: Any, field: str, kind: str | None) -> tuple[float, str]:
    """Return a file's value in one column. `kind` says whether that is the file's own name, date or size."""
    if kind == "F":
        return 0, name.casefold()
    if kind == "Desc":
        value = objects.entry(specification, kind)
    elif kind in ("ModDate", "CreationDate", "Size"):
        stream = objects.entry(objects.entry(specification, "EF"), "F")
        value = objects.entry(objects.entry(stream, "Params"), kind)
    else:
        value = objects.entry(objects.entry(specification, "CI"), field)
        value = value if objects.dictionary(value) is None else objects.entry(value, "D")
    return objects.number(value), (objects.text(value) or "").casefold()
