"""Open a PDF so that its pages come with the annotations that print."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from spooler.base.geometry import Matrix
from spooler.model.report import Report
from spooler.model.settings import Limits
from spooler.pdf.content import Content, Scope
from spooler.pdf.document import Document, open_document


def open_printable(
    source: Path | bytes, password: str = "", *, limits: Limits, report: Report, needed: int | None = None
) -> Document:
    """Open a PDF as `open_document` does, and give its pages their annotations."""
    document = open_document(source, password, limits, report, needed=needed)
    document.annotate = _annotations
    return document


def _annotations(page: Any, number: int, scope: Scope, upright: Matrix) -> Iterable[tuple[Content, Matrix]]:
    from spooler.annotations import printed_annotations  # most documents have none, and need not load it

    return printed_annotations(page, number, scope, upright)
