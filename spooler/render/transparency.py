"""Restate the transparency that PDFium would draw wrongly, in an excerpt that is about to be rendered."""

import io
from collections.abc import Iterable, Iterator

import pikepdf

from spooler.pdf import objects
from spooler.pdf.content import Origin
from spooler.render import knockout


def restated(excerpt: bytes, origins: Iterable[Origin]) -> bytes:
    """Return the excerpt with its knockout groups rewritten.

    What cannot be restated is reported to the documents' `origins`.
    """
    if b"/K true" not in excerpt:
        return excerpt
    with pikepdf.open(io.BytesIO(excerpt)) as pdf:
        changed = False
        groups = [
            form
            for form in _forms(pdf)
            if objects.entry(objects.entry(form, "Group"), "K") is True and "/BBox" in form
        ]
        for form in reversed(groups):
            try:
                changed |= knockout.rewrite(pdf, form, form.Resources)
            except (knockout.TooManyObjects, pikepdf.PdfError):
                for origin in origins:
                    origin.report.warn("Parts of a knockout group may show through each other.")
        if not changed:
            return excerpt
        file = io.BytesIO()
        pdf.save(file, compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none)
        return file.getvalue()


def _forms(pdf: pikepdf.Pdf) -> Iterator[pikepdf.Object]:
    """Yield each form and tile once. In an excerpt they all have resources of their own."""
    waiting = [page.obj.Resources for page in pdf.pages]
    seen = set()
    for resources in waiting:
        for category in ("XObject", "Pattern", "ExtGState"):
            is_mask = category == "ExtGState"
            for _, value in objects.entries(objects.entry(resources, category)):
                form = objects.entry(objects.entry(value, "SMask"), "G") if is_mask else value
                own = objects.dictionary(objects.entry(form, "Resources"))
                if isinstance(form, pikepdf.Stream) and own is not None and form.objgen not in seen:
                    seen.add(form.objgen)
                    waiting.append(own)
                    yield form
