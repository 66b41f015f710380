"""Write a PDF from front to back, so that a long one is never whole in memory."""

import zlib
from typing import Protocol


class Output(Protocol):
    """Where a PDF's bytes go."""

    def write(self, data: bytes, /) -> object: ...


def numbers(*values: float) -> bytes:
    """Write numbers without exponents, which PDF does not have."""
    return b" ".join((b"%.5f" % value).rstrip(b"0").rstrip(b".") for value in values)


def string(data: bytes) -> bytes:
    """Write bytes as a literal string."""
    escaped = data.replace(b"\\", b"\\\\").replace(b"(", b"\\(").replace(b")", b"\\)")
    return b"(%s)" % escaped.replace(b"\r", b"\\r")


class Writer:
    """Writes objects that are given as PDF text. Each method returns a reference, such as `12 0 R`."""

    def __init__(self, output: Output) -> None:
        self._output, self._size = output, 0
        self._offsets: dict[bytes, int] = {}
        self._write(b"%PDF-1.7\n%\xe2\xe3\xcf\xd3\n")

    def _write(self, *pieces: bytes) -> None:
        for piece in pieces:
            self._output.write(piece)
            self._size += len(piece)

    def reserve(self) -> bytes:
        """Return a reference to an object that is still to be added."""
        reference = b"%d 0 R" % (len(self._offsets) + 1)
        self._offsets[reference] = 0
        return reference

    def add(self, text: bytes, data: bytes | None = None, reference: bytes | None = None) -> bytes:
        """Write an object. With `data` it is a stream, and `text` is its dictionary without the length."""
        reference = reference or self.reserve()
        self._offsets[reference] = self._size
        if data is None:
            self._write(b"%sobj\n%s\nendobj\n" % (reference[:-1], text))
        else:
            opening = b"%sobj\n%s/Length %d>>\nstream\n" % (reference[:-1], text[:-2], len(data))
            self._write(opening, data, b"\nendstream\nendobj\n")
        return reference

    def stream(self, data: bytes, entries: bytes = b"") -> bytes:
        """Write a stream whose data is already encoded as `entries` say."""
        return self.add(b"<<%s>>" % entries, data)

    def deflated(self, data: bytes, entries: bytes = b"", level: int = 6) -> bytes:
        """Write a stream, and compress its data."""
        return self.stream(zlib.compress(data, level), entries + b"/Filter/FlateDecode")

    def finish(self, catalog: bytes) -> None:
        """End the file with its catalog and its cross-reference table."""
        root = self.add(catalog)
        start, count = self._size, len(self._offsets) + 1
        self._write(
            b"xref\n0 %d\n0000000000 65535 f \n" % count,
            b"".join(b"%010d 00000 n \n" % offset for offset in self._offsets.values()),
            b"trailer\n<</Size %d/Root %s>>\nstartxref\n%d\n%%%%EOF\n" % (count, root, start),
        )
