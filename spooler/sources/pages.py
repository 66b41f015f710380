"""Collect the pages that are made from text or pictures into a PDF."""

from spooler.model.settings import Limits
from spooler.pdf.writer import Output, Writer, numbers


class PageWriter(Writer):
    """A PDF writer that also keeps the page tree, and holds the document to the limit on pages."""

    def __init__(self, output: Output, limits: Limits) -> None:
        super().__init__(output)
        self._limits = limits
        self._pages: list[bytes] = []
        self._tree = self.reserve()

    def page(self, size: tuple[float, float], content: bytes, resources: bytes) -> None:
        """Add a page. `resources` holds the entries of its resource dictionary."""
        self._limits.enforce("pages", len(self._pages) + 1, "the document's length")
        entries = (self._tree, numbers(*size), self.deflated(content), resources)
        self._pages.append(
            self.add(b"<</Type/Page/Parent %s/MediaBox[0 0 %s]/Contents %s/Resources<<%s>>>>" % entries)
        )

    def close(self) -> None:
        """Write the page tree and end the file."""
        tree = b"<</Type/Pages/Count %d/Kids[%s]>>" % (len(self._pages), b" ".join(self._pages))
        self.finish(b"<</Type/Catalog/Pages %s>>" % self.add(tree, reference=self._tree))
