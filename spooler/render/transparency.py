"""Restate the transparency that PDFium would draw wrongly, in an excerpt that is about to be rendered."""

import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pikepdf

from spooler.pdf import objects
from spooler.pdf.content import Origin
from spooler.render import knockout

_MAY_NEED_IT = re.compile(rb"/(?:K true|Luminosity|Alpha)\b")


def restated(excerpt: bytes, origins: Iterable[Origin]) -> bytes:
    """Return the excerpt with its knockout groups rewritten and its soft masks given resources.

    PDFium looks the names of a soft mask that has no resources up in the page's. In an excerpt those belong
    to a form, so the mask would be empty. What cannot be restated is reported to the documents' `origins`.
    """
    if not _MAY_NEED_IT.search(excerpt):
        return excerpt
    with pikepdf.open(io.BytesIO(excerpt)) as pdf:
        changed, groups = False, []
        for form, resources, is_mask in _forms(pdf):
            if is_mask and objects.entry(form, "Resources") is None:
                form.Resources, changed = resources, True
            if objects.entry(objects.entry(form, "Group"), "K") is True and "/BBox" in form:
                groups.append((form, resources))
        for form, resources in reversed(groups):
            try:
                changed |= knockout.rewrite(pdf, form, resources)
            except (knockout.TooManyObjects, pikepdf.PdfError):
                for origin in origins:
                    origin.report.warn("Parts of a knockout group may show through each other.")
        if not changed:
            return excerpt
        file = io.BytesIO()
        pdf.save(file, compress_streams=False, stream_decode_level=pikepdf.StreamDecodeLevel.none)
        return file.getvalue()


def _forms(pdf: pikepdf.Pdf) -> Iterator[tuple[pikepdf.Object, Any, bool]]:
    """Yield each form and tile once, with the resources that it uses and whether it is a soft mask."""
    waiting = [page.obj.Resources for page in pdf.pages]
    seen = set()
    for resources in waiting:
        for category in ("XObject", "Pattern", "ExtGState"):
            is_mask = category == "ExtGState"
            for _, value in objects.entries(objects.entry(resources, category)):
                form = objects.entry(objects.entry(value, "SMask"), "G") if is_mask else value
                if isinstance(form, pikepdf.Stream) and (form.objgen, is_mask) not in seen:
                    seen.add((form.objgen, is_mask))
                    if (own := objects.dictionary(objects.entry(form, "Resources"))) is not None:
                        waiting.append(own)
                    yield form, resources if own is None else own, is_mask
