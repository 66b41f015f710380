"""Find one copy in a PDF in which pdftopdf has repeated the pages for a printer that cannot."""

from pathlib import Path

import pikepdf

_DRAWN = ("/Contents", "/Resources", "/MediaBox")


def one_copy(path: Path, copies: int) -> tuple[tuple[int, int], ...] | None:
    """Return the page ranges of the first copy, or None if the pages are not that many identical copies."""
    try:
        with pikepdf.open(path) as pdf:
            pages = [
                [part.unparse() if (part := page.obj.get(key)) is not None else b"" for key in _DRAWN]
                for page in pdf.pages
            ]
    except (pikepdf.PdfError, pikepdf.PasswordError):
        return None
    if pages and pages == pages[: len(pages) // copies] * copies:
        return ((1, len(pages) // copies),)
    if pages and pages == [page for page in pages[::copies] for _ in range(copies)]:
        return tuple((number, number) for number in range(1, len(pages) + 1, copies))
    return None
