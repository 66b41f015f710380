"""Open a PDF as it comes, repairing and decrypting it."""

import io
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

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
from spooler.pdf.page import Annotate, Page, read_page
from spooler.pdf.pdfium import alone

_DEFAULT_LIMITS = Limits()
_FEW_SPARED = 50  # pages; leaving out no more than these saves nothing
_HEADER_WITHIN = 1 << 20


class Document:
    def __init__(self, origin: Origin, pages: list[Any] | None = None) -> None:
        self.annotate: Annotate | None = None  # without it, pages come without their annotations
        self._origin = origin
        self._pages = pages or [page.obj for page in origin.pdf.pages]
        self._inheritance = tree.Inheritance()
        self._measured: dict[int, Page] = {}
        if objects.entry(origin.pdf.Root, "NeedsRendering") is True:
            origin.report.warn("This is a dynamic XFA form. Only its stand-in pages are printed.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._origin.pdf.close()

    def __len__(self) -> int:
        return len(self._pages)

    @property
    def title(self) -> str | None:
        return objects.text(objects.entry(self._origin.pdf.trailer.get("/Info"), "Title")) or None

    def page(self, index: int) -> Page:
        """A new object each time, since a page holds on to its contents once they are read."""
        if index not in self._measured:
            source = self._pages[index]
            self._measured[index] = read_page(
                source, self._inheritance.attributes(source), index + 1, self._origin, self.annotate
            )
        page = self._measured[index]
        return Page(page.number, page.width, page.height, page.load)


def open_document(
    source: Path | bytes,
    password: str = "",
    limits: Limits = _DEFAULT_LIMITS,
    report: Report | None = None,
    *,
    needed: int | None = None,
) -> Document:
    """If only the first `needed` pages are, the document may seem to end with them."""
    report = Report() if report is None else report
    try:
        document = _start_of(source, password, limits, report, needed) or _open(
            source, password, limits, report
        )
    except OSError as error:
        raise FileAccessError(f"cannot read the document: {error.strerror}") from error
    if not len(document):
        raise EmptyDocumentError("the document has no pages")
    limits.enforce("pages", len(document), f"the document's length of {len(document):,} pages")
    return document


def _start_of(
    source: Path | bytes, password: str, limits: Limits, report: Report, needed: int | None
) -> Document | None:
    """Only of a long document that is sound so far."""
    if needed is None or needed + _FEW_SPARED >= limits.pages:
        return None
    with (
        suppress(pikepdf.PdfError, pikepdf.PasswordError, RuntimeError, ValueError, IndexError),
        ExitStack() as files,
    ):
        pdf = files.enter_context(_by_qpdf(source, password, lazily=True))
        is_long = needed + _FEW_SPARED < tree.stated_length(pdf) <= limits.pages
        if is_long and (pages := tree.first_pages(pdf, needed)) and not pdf.get_warnings():
            files.pop_all()
            return Document(Origin(pdf, limits, report), pages)
    return None


def _open(source: Path | bytes, password: str, limits: Limits, report: Report) -> Document:
    try:
        pdf = _by_qpdf(source, password)
        document = Document(Origin(pdf, limits, report))
        if any("reconstruct" in warning for warning in pdf.get_warnings()):
            report.warn("The file is damaged and was repaired. Check that nothing is missing.")
        if len(document):
            return document
    except pikepdf.PasswordError:
        cause = "the password is wrong" if password else "it needs a password"
        raise PasswordError(f"the document is encrypted and {cause}") from None
    except (pikepdf.PdfError, RuntimeError, ValueError, IndexError) as error:
        document, failure = None, error
    if (repaired := _by_pdfium(source, password)) is not None:
        report.warn("The file is damaged and was repaired. Check that nothing is missing.")
        return Document(Origin(repaired, limits, report))
    if document is not None:
        return document
    raise _refusal(source, failure)


def _by_qpdf(source: Path | bytes, password: str, *, lazily: bool = False) -> pikepdf.Pdf:
    """Older encryption takes the password in PDFDocEncoding, which is Latin-1 for most letters."""
    *first, last = dict.fromkeys([password.encode("utf-8", "replace"), password.encode("latin-1", "replace")])

    def attempt(spelling: bytes) -> pikepdf.Pdf:
        file = io.BytesIO(source) if isinstance(source, bytes) else source
        return pikepdf.open(file, password=spelling, inherit_page_attributes=not lazily)

    for spelling in first:
        try:
            return attempt(spelling)
        except pikepdf.PasswordError:
            continue
    return attempt(last)


def _by_pdfium(source: Path | bytes, password: str) -> pikepdf.Pdf | None:
    """PDFium repairs some files that qpdf gives up on."""
    import pypdfium2

    copy = io.BytesIO()
    try:
        with alone(), pypdfium2.PdfDocument(source, password=password or None) as pdf:
            pdf.save(copy, flags=pypdfium2.raw.FPDF_REMOVE_SECURITY)
        repaired = _by_qpdf(copy.getvalue(), "")  # the copy is not encrypted
        return repaired if len(repaired.pages) else None
    except (pikepdf.PdfError, pikepdf.PasswordError, RuntimeError, ValueError):
        return None


def _refusal(source: Path | bytes, failure: Exception) -> Exception:
    with io.BytesIO(source) if isinstance(source, bytes) else source.open("rb") as file:
        head = file.read(_HEADER_WITHIN)
    if not head:
        return EmptyDocumentError("the file is empty")
    if b"%PDF-" not in head:
        return UnsupportedFormatError("the file is not a PDF")
    if "encryption" in str(failure):
        return PasswordError("the document is locked by a certificate or a rights-management system")
    return DamagedDocumentError(f"the PDF is damaged beyond repair: {str(failure).rpartition(': ')[2]}")
