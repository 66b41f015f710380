"""Open a PDF as it comes, repairing and decrypting it."""

import io
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Self

import pikepdf

from spooler.errors import (
    DamagedDocumentError,
    EmptyDocumentError,
    FileAccessError,
    PasswordError,
    UnsupportedFormatError,
)
from spooler.model.report import Report
from spooler.model.settings import Limits
from spooler.pdf import objects, tree
from spooler.pdf.content import Origin
from spooler.pdf.integrity import Integrity, Source, opened
from spooler.pdf.page import Annotate, Page, read_page
from spooler.pdf.pdfium import alone

_DEFAULT_LIMITS = Limits()
_FEW_SPARED = 50  # pages; leaving out no more than these saves nothing
_HEADER_WITHIN = 1 << 20
_UNOPENABLE = (pikepdf.PdfError, RuntimeError, ValueError, IndexError)
_ENCRYPTED = re.compile(rb"/Encrypt\s*(?:<<|\d+\s+\d+\s+R)")
# The /Filter of an encryption dictionary names its security handler. Any other names a stream's filter.
_FOREIGN_HANDLER = re.compile(rb"/Filter\s*/(?!Standard|Crypt|\w+Decode)[\w.]{4,}")


class Document:
    """An open PDF and its pages. A page that the file has lost keeps its number, and is blank."""

    def __init__(self, origin: Origin, integrity: Integrity, needed: int | None = None) -> None:
        self.annotate: Annotate | None = None  # without it, pages come without their annotations
        self.origin, self.integrity = origin, integrity
        self.has_page_tree = True  # without one, the number of pages and their order are a guess
        self.is_rewritten = False  # by PDFium, whose copy does not show what the file had lost
        is_long = needed and needed + _FEW_SPARED < tree.stated_length(origin.pdf) <= origin.limits.pages
        self.tree = tree.PageTree(origin.pdf, integrity, origin.limits, needed if is_long else None)
        self._measured: dict[int, Page] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.origin.pdf.close()

    def __len__(self) -> int:
        return len(self.tree.pages)

    @property
    def title(self) -> str | None:
        return objects.text(objects.entry(self.origin.pdf.trailer.get("/Info"), "Title")) or None

    @property
    def pages_found(self) -> int:
        return sum(page is not None for page in self.tree.pages)

    def page(self, index: int) -> Page:
        """Make a new object each time, since a page holds on to its contents once they are read."""
        if index not in self._measured:
            if (source := self.tree.pages[index]) is None:
                # It takes its neighbour's size, so that it asks for no other paper.
                near = self._measured.get(index - 1) or self._first_found()
                self._measured[index] = Page(index + 1, near.width, near.height, list)
            else:
                self._measured[index] = read_page(
                    source, self.tree.attributes(index), index + 1, self.origin, self.annotate
                )
        return self._measured[index].unread()

    def _first_found(self) -> Page:
        return self.page(next(index for index, page in enumerate(self.tree.pages) if page is not None))


def open_document(
    source: Source,
    password: str = "",
    limits: Limits = _DEFAULT_LIMITS,
    report: Report | None = None,
    *,
    needed: int | None = None,
) -> Document:
    """Open a PDF. If only the first `needed` pages can print, a long one may seem to end with them."""
    report = Report() if report is None else report
    try:
        document = _Opener(source, password, limits, report, needed).open()
    except OSError as error:
        raise FileAccessError(f"cannot read the document: {error.strerror}") from error
    except pikepdf.PasswordError:
        cause = "the password is wrong" if password else "it needs a password"
        raise PasswordError(f"the document is encrypted and {cause}") from None
    if objects.entry(document.origin.pdf.Root, "NeedsRendering") is True:
        report.warn("This is a dynamic XFA form. Only its stand-in pages are printed.")
    return document


class _Opener:
    """It opens a file as it is, and else by whichever repair finds the most pages."""

    def __init__(
        self, source: Source, password: str, limits: Limits, report: Report, needed: int | None
    ) -> None:
        self._source, self._password, self._needed = source, password, needed
        self._limits, self._report = limits, report

    def open(self) -> Document:
        best, most = None, 0
        ways: list[Callable[[], Document]] = [self._as_it_is, self._rebuilt, self._by_qpdf, self._by_pdfium]
        for way in ways:
            try:
                document = way()
            except _UNOPENABLE:
                continue
            if best is None:
                best = document
            elif (document.pages_found, document.has_page_tree) > (best.pages_found, best.has_page_tree):
                # The later repairs drop lost pages from the tree, and the earlier count stands.
                best = document
                best.has_page_tree &= document.pages_found >= most
            most = max(most, len(document))
            if best.has_page_tree and 0 < best.pages_found == len(best):
                break
        if best is not None and best.pages_found:
            return best
        if best is not None and best.has_page_tree and not len(best):
            raise EmptyDocumentError("the document has no pages")
        raise self._refusal()

    def _document(self, pdf: pikepdf.Pdf, *, repaired: bool) -> Document:
        integrity = Integrity(self._source, pdf, self._limits, repaired=repaired)
        return Document(Origin(pdf, self._limits, self._report), integrity, self._needed)

    def _as_it_is(self) -> Document:
        pdf = _by_qpdf(self._source, self._password)
        if has_warned := bool(pdf.get_warnings()):
            # This fails if qpdf has had to repair the table, and so may have dropped pages.
            _by_qpdf(self._source, self._password, recover=False).close()
        document = self._document(pdf, repaired=has_warned)
        if document.integrity.has_broken_table:
            raise ValueError("its cross-reference stream is garbled")
        return document

    def _rebuilt(self) -> Document:
        from spooler.pdf.repair import rebuilt  # few documents need it

        with opened(self._source) as file:
            pdf, has_tree = rebuilt(file.read(), partial(_by_qpdf, password=self._password), self._limits)
        document = self._document(pdf, repaired=True)
        document.has_page_tree = has_tree
        return document

    def _by_qpdf(self) -> Document:
        pdf = _by_qpdf(self._source, self._password)
        stated = tree.stated_length(pdf)
        found = len(pdf.pages)  # which repairs the tree
        document = self._document(pdf, repaired=True)
        document.has_page_tree = found >= stated
        return document

    def _by_pdfium(self) -> Document:
        document = self._document(_by_pdfium(self._source, self._password), repaired=True)
        document.is_rewritten = True
        return document

    def _refusal(self) -> Exception:
        with opened(self._source) as file:
            data = file.read(_HEADER_WITHIN)
            if not data:
                return EmptyDocumentError("the file is empty")
            if b"%PDF-" not in data:
                return UnsupportedFormatError("the file is not a PDF")
            file.seek(max(len(data), file.seek(0, io.SEEK_END) - _HEADER_WITHIN))
            data += file.read()
        if _ENCRYPTED.search(data) and _FOREIGN_HANDLER.search(data):
            return PasswordError("the document is locked by a certificate or a rights-management system")
        return DamagedDocumentError("the PDF is damaged beyond repair: none of its pages can be found")


def _by_qpdf(source: Source, password: str, *, recover: bool = True) -> pikepdf.Pdf:
    """Try the password as UTF-8, and as Latin-1, which is close to older encryption's PDFDocEncoding."""
    *first, last = dict.fromkeys([password.encode("utf-8", "replace"), password.encode("latin-1", "replace")])

    def attempt(spelling: bytes) -> pikepdf.Pdf:
        file = io.BytesIO(source) if isinstance(source, bytes) else source
        return pikepdf.open(file, password=spelling, inherit_page_attributes=False, attempt_recovery=recover)

    for spelling in first:
        with suppress(pikepdf.PasswordError):
            return attempt(spelling)
    return attempt(last)


def _by_pdfium(source: Source, password: str) -> pikepdf.Pdf:
    """Open the copy that PDFium writes, since it reads some files that qpdf gives up on."""
    import pypdfium2

    copy = io.BytesIO()
    with alone(), pypdfium2.PdfDocument(source, password=password or None) as pdf:
        pdf.save(copy, flags=pypdfium2.raw.FPDF_REMOVE_SECURITY)
    return _by_qpdf(copy.getvalue(), "")  # the copy is not encrypted
