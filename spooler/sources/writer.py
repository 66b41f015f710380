"""Write a PDF from front to back, so that a long one is never whole in memory."""

import zlib

from spooler.model.settings import Limits
from spooler.sources.spill import Spill


def numbers(*values: float) -> bytes:
    """PDF has no exponents."""
    return b" ".join((b"%.5f" % value).rstrip(b"0").rstrip(b".") for value in values)


def string(data: bytes) -> bytes:
    escaped = data.replace(b"\\", b"\\\\").replace(b"(", b"\\(").replace(b")", b"\\)")
    return b"(%s)" % escaped.replace(b"\r", b"\\r")


class Writer:
    """Its methods give references, such as `12 0 R`."""

    def __init__(self, spill: Spill, limits: Limits) -> None:
        self._spill, self._limits = spill, limits
        self._offsets: dict[bytes, int] = {}
        self._pages: list[bytes] = []
        self._tree = self.reserve()
        spill.write(b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n")

    def reserve(self) -> bytes:
        reference = b"%d 0 R" % (len(self._offsets) + 1)
        self._offsets[reference] = 0
        return reference

    def add(self, body: bytes, reserved: bytes | None = None) -> bytes:
        reference = reserved or self.reserve()
        self._offsets[reference] = self._spill.size
        self._spill.write(b"%sobj\n%s\nendobj\n" % (reference[:-1], body))
        return reference

    def stream(self, data: bytes, entries: bytes = b"") -> bytes:
        return self.add(b"<<%s/Length %d>>\nstream\n%s\nendstream" % (entries, len(data), data))

    def deflated(self, data: bytes, entries: bytes = b"", level: int = 6) -> bytes:
        return self.stream(zlib.compress(data, level), entries + b"/Filter/FlateDecode")

    def page(self, size: tuple[float, float], content: bytes, resources: bytes) -> None:
        self._limits.enforce("pages", len(self._pages) + 1, "the document's length")
        entries = (self._tree, numbers(*size), self.deflated(content), resources)
        self._pages.append(
            self.add(b"<</Type/Page/Parent %s/MediaBox[0 0 %s]/Contents %s/Resources<<%s>>>>" % entries)
        )

    def close(self) -> None:
        self.add(
            b"<</Type/Pages/Count %d/Kids[%s]>>" % (len(self._pages), b" ".join(self._pages)), self._tree
        )
        root = self.add(b"<</Type/Catalog/Pages %s>>" % self._tree)
        start, count = self._spill.size, len(self._offsets) + 1
        table = b"".join(b"%010d 00000 n \n" % offset for offset in self._offsets.values())
        self._spill.write(b"xref\n0 %d\n0000000000 65535 f \n%s" % (count, table))
        self._spill.write(b"trailer\n<</Size %d/Root %s>>\nstartxref\n%d\n%%%%EOF\n" % (count, root, start))
