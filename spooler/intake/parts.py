"""Tell apart the documents and copies that a sender wrote back to back into one stream.

CUPS's socket and lpd backends make copies by repeating the data. Read as one PDF, it would print once.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from spooler.config.model import DaemonLimits
from spooler.intake.drop.wholeness import LINEARIZED
from spooler.sources import detect

WINDOW = 1 << 20
REACH = 16_384  # the most bytes that may stand between two PDFs
MOST_COPIES = 9999
UEL = b"\x1b%-12345X"
# An attached PDF is no match: `stream` comes before it, and `endstream` after it.
_BETWEEN = re.compile(rb"%%EOF((?>[\s\0\x04]|\x1bE|\x1b%-12345X|@PJL[^\n\x1b]*)*+)%PDF-\d")
_SIGNED = detect.PRINTABLE - {detect.TEXT} | {detect.POSTSCRIPT}


@dataclass(frozen=True)
class Part:
    """A range of bytes in an open file that holds one document, and the number of copies to print."""

    descriptor: int
    start: int
    end: int
    copies: int = 1
    broken: str = ""  # why the connection ended, if its sender did not close it

    def read(self, offset: int, count: int) -> bytes:
        at = self.start + max(offset, 0)
        return os.pread(self.descriptor, max(min(count, self.end - at), 0), at)

    @property
    def size(self) -> int:
        return self.end - self.start


def parts_of(whole: Part, limits: DaemonLimits) -> list[Part]:
    """Split a stream into its documents. Text stays whole, since lines that repeat are no sign of copies."""
    kind = detect.detect(whole.read(0, detect.HEAD))
    if kind not in _SIGNED:
        return [whole]
    once = _one_copy(whole)
    if kind != detect.PDF or not (starts := list(islice(_later_pdfs(once), limits.documents))):
        return [once]
    limits.enforce("documents", (len(starts) + 1) * once.copies, "the number of documents")
    spans = zip([once.start, *starts], [*starts, once.end], strict=True)
    return [Part(once.descriptor, start, end) for start, end in spans] * once.copies


def _one_copy(whole: Part) -> Part:
    for copies in range(min(MOST_COPIES, whole.size // 16), 1, -1):
        length, rest = divmod(whole.size, copies)
        if not rest and whole.read(length, 16) == whole.read(0, 16):
            # The data has this period if it equals itself shifted by it.
            shifted = replace(whole, start=whole.start + length)
            steps = range(0, shifted.size, WINDOW)
            if all(
                whole.read(at, min(WINDOW, shifted.size - at)) == shifted.read(at, WINDOW) for at in steps
            ):
                return replace(whole, end=whole.start + length, copies=whole.copies * copies)
    return whole


def _later_pdfs(part: Part) -> Iterator[int]:
    for offset in range(0, part.size, WINDOW):
        for found in _BETWEEN.finditer(part.read(offset, WINDOW + REACH)):
            if found.start() < WINDOW:
                wrapper = found[1].rfind(UEL)
                yield part.start + offset + (found.end(1) if wrapper < 0 else found.start(1) + wrapper)


def is_cut_short(part: Part) -> bool:
    """Whether a PDF lacks its end. The converter would repair it, and print some of its pages."""
    head = part.read(0, detect.HEAD)
    if detect.detect(head) != detect.PDF:
        return False
    _, ending, after = part.read(part.size - REACH, REACH).rpartition(b"%%EOF")
    stated = LINEARIZED.search(head, 0, REACH)
    return (
        not ending or b" obj" in after or b"%PDF" in after or bool(stated and int(stated[1]) > part.size + 8)
    )
