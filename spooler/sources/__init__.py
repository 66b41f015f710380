"""Turn whatever can be printed into a PDF.

The daemon imports this package, so each reader is imported only when a file needs it.
"""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from spooler.base.geometry import Box
from spooler.errors import EmptyDocumentError, FileAccessError, UnsupportedFormatError
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.sources import detect, pjl
from spooler.sources.spill import Spill

if TYPE_CHECKING:
    from spooler.ticket.options import JobOptions

_PDF_HEADER_WITHIN = 1 << 20


def as_pdf(
    source: Path,
    options: "JobOptions",
    paper: tuple[float, float],
    printable: Box,
    settings: Settings,
    report: Report,
) -> Path | bytes:
    """Return the document as a PDF. Text and pictures are laid out for `paper` and its `printable` area.

    The bytes decide the format. A file that is not what `document-format` promises is never taken for text.
    """
    claim, _, parameters = (part.strip() for part in (options.document_format or "").partition(";"))
    try:
        with source.open("rb") as file:
            kind = _kind(file, claim)
            start, end = pjl.extent(file)
            if kind == detect.PDF and not start:
                return source
            if start and pjl.holds_another(file, start, end):
                raise UnsupportedFormatError("the file holds several documents in PJL. Send each as a job")
            spill = Spill()
            document = pjl.Window(file, start, end).buffered()
            if kind == detect.PDF:
                shutil.copyfileobj(document, spill)
            elif kind == detect.TEXT:
                from spooler.sources import charsets, text

                settings.limits.enforce("stream_bytes", end - start, "the length of the text")
                letters = charsets.decode(document.read(), charsets.named_in(parameters), report)
                text.write(letters, spill, options, paper, printable, settings.limits, report)
            elif kind in detect.PICTURES:
                from spooler.sources import picture

                settings.limits.enforce("stream_bytes", end - start, "the size of the picture's file")
                picture.write(
                    document.read(), kind, spill, options, paper, printable, settings.limits, report
                )
            else:
                from spooler.sources import raster

                raster.write(document, spill, settings.limits)
            return spill.result()
    except OSError as error:
        raise FileAccessError(f"cannot read the document: {error.strerror or error}") from error


def _kind(file: BinaryIO, claim: str) -> str:
    """Return the file's type if it can be printed, and else refuse it by name."""
    head = file.read(detect.HEAD)
    if not pjl.unwrapped_head(head)[0]:
        raise EmptyDocumentError(
            "the job holds PJL commands and no document" if head else "the file is empty"
        )
    kind = detect.detect(head)
    unsure = kind is None or (kind in (detect.TEXT, detect.HTML) and claim == detect.PDF)
    if unsure and detect.holds_pdf(head + file.read(_PDF_HEADER_WITHIN)):
        return detect.PDF
    # Whoever says that a web page is plain text wants to see its source.
    if claim == detect.TEXT and detect.is_source_text(kind, head):
        return detect.TEXT
    if claim in detect.PRINTABLE - {detect.TEXT} and (kind == detect.TEXT or kind not in detect.PRINTABLE):
        raise UnsupportedFormatError(
            f"the file is not {detect.describe(claim)}: it is {detect.describe(kind)}"
        )
    if kind is None or kind not in detect.PRINTABLE:
        raise UnsupportedFormatError(
            f"the file is not a PDF but {detect.describe(kind)}, which cannot be printed. "
            "PDF, plain text, JPEG, PNG, TIFF, WebP, GIF, BMP, PWG raster and Apple raster can"
        )
    return kind
