"""Find the damage in a PDF's file structure that qpdf reads past without a warning.

qpdf ignores the checksum of an object stream, takes a zeroed sector for white space, and falls back on the
previous revision if the last one is cut off.
"""

import io
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import pikepdf

from spooler.model.settings import Limits
from spooler.pdf import objects, streams

Source = Path | bytes

OBJECT_HEADER = re.compile(rb"(?<![0-9])([0-9]{1,9})[ \t\r\n]++([0-9]{1,5})[ \t\r\n]++obj(?![a-z])")
ZEROS = bytes(128)  # no producer writes as many outside binary data

_BLOCK = 1 << 20
_OVERLAP = 1024  # bytes; enough to look back from a stream's /Type to its header
_TAIL = 1 << 16
_NULL_ENTRY = re.compile(rb"/([A-Za-z0-9]++)\s++null")
_STRUCTURE = re.compile(rb"/(?:ObjStm|XRef)(?![A-Za-z])")
_END = re.compile(b"%%EOF")
_NOT_ZERO = re.compile(rb"[^\0]|\Z")
_TABLE = re.compile(rb"(?<![a-z])xref\s|/XRef(?![A-Za-z])")


def opened(source: Source) -> BinaryIO:
    return io.BytesIO(source) if isinstance(source, bytes) else source.open("rb")


def _blocks(source: Source) -> Iterator[tuple[int, bytes]]:
    """Read the file in blocks that overlap, and give each with its offset."""
    with opened(source) as file:
        size = file.seek(0, io.SEEK_END)
        for start in range(0, max(size - _OVERLAP, 1), _BLOCK):
            file.seek(start)
            yield start, file.read(min(_BLOCK + _OVERLAP, size - start))


def _offsets(pdf: pikepdf.Pdf) -> dict[int, int]:
    """Give the offset of each object that is not in an object stream, by its number."""
    return {number: at.offset or 0 for (number, _), at in pdf.get_xref_table().items() if at.type == 1}


class Integrity:
    """What is known about damage to one file. `pdf` was opened from it, or from a repaired copy."""

    def __init__(self, source: Source, pdf: pikepdf.Pdf, limits: Limits, *, repaired: bool = False) -> None:
        self._source, self._pdf, self._limits = source, pdf, limits
        self._troubled = repaired
        self._object_streams: list[pikepdf.Stream] = []
        self.has_broken_table = False  # whether a cross-reference stream fails its checksum
        self.suspects: set[int] = (
            set()
        )  # the numbers of objects that may read otherwise than they were written
        # In a file with several revisions, the offsets that its tables state. qpdf may replace them.
        self._stated = _offsets(pdf) if "/Prev" in pdf.trailer else {}
        zeros, structure, head, tail = self._scan()
        broken = self._broken_streams(structure)
        if broken or zeros:
            table = pdf.get_xref_table()
            self.suspects |= {
                number for (number, _), at in table.items() if at.type == 2 and at.obj_stream_number in broken
            }
            places = sorted((at.offset or 0, number) for (number, _), at in table.items() if at.type == 1)
            self.suspects.update(self._zeroed(zeros, places))
        self.is_cut_short, self.has_lost_revision = self._ending(head, tail)

    @property
    def is_troubled(self) -> bool:
        """Tell whether anything so far points to damage. qpdf warns only when it comes to read an object."""
        if self._pdf.get_warnings():
            self._troubled = True
            self.suspects.update(self._outdated())
        return self._troubled or self.is_cut_short or bool(self.suspects)

    def _outdated(self) -> list[int]:
        """List the objects for which qpdf, repairing its table, has fallen back on an earlier revision."""
        if not self._stated or (offsets := _offsets(self._pdf)) == self._stated:
            return []
        stated, self._stated = self._stated, {}  # qpdf repairs its table only once
        ends = sorted(
            {
                start + match.start()
                for start, block in _blocks(self._source)
                for match in _END.finditer(block)
            }
        )
        return [
            number
            for number, offset in offsets.items()
            if bisect_left(ends, offset) < bisect_left(ends, stated.get(number, 0))
        ]

    def is_suspect(self, value: Any) -> bool:
        return bool(self.suspects) and isinstance(value, pikepdf.Object) and value.objgen[0] in self.suspects

    def lost_keys(self, container: Any) -> set[str]:
        """Find the keys, without their slashes, that refer to an object which the file does not hold."""
        source = container.stream_dict if isinstance(container, pikepdf.Stream) else container
        nulls = {key.decode("latin-1") for key, value in objects.entries(source) if value is None}
        return nulls and nulls - self._keys_written_as_null

    @cached_property
    def _keys_written_as_null(self) -> set[str]:
        """qpdf gives a lost object and a written `null` alike, so only the file's text tells them apart."""
        found = {key for _, block in _blocks(self._source) for key in _NULL_ENTRY.findall(block)}
        for stream in self._object_streams:
            found.update(_NULL_ENTRY.findall(streams.decoded(stream, self._limits)))
        return {key.decode() for key in found}

    def _scan(self) -> tuple[list[tuple[int, int]], set[int], bytes, bytes]:
        """Find the runs of zeros, the numbers of the object and xref streams, and the file's two ends."""
        zeros, structure, head, tail = [], set(), b"", b""
        for start, block in _blocks(self._source):
            head, tail = head or block[:1024], (tail[:-_OVERLAP] + block[-_TAIL:])[-_TAIL:]
            at = 0
            while (at := block.find(ZEROS, at)) >= 0 and (end := _NOT_ZERO.search(block, at)):
                zeros.append((start + at, start + end.start()))
                # Binary data may hold a great many runs. Only its last can reach beyond it.
                close = block.find(b"endobj", end.start())
                last = block.rfind(ZEROS, end.start(), len(block) if close < 0 else close)
                at = end.start() if last < 0 else len(block[:last].rstrip(b"\0"))
            for match in _STRUCTURE.finditer(block):
                word = block.rfind(b"obj", max(0, match.start() - _OVERLAP), match.start())
                if word >= 0 and (header := OBJECT_HEADER.search(block, max(0, word - 20), word + 4)):
                    structure.add(int(header[1]))
        return zeros, structure, head, tail

    def _broken_streams(self, numbers: set[int]) -> set[int]:
        broken = set()
        for number in numbers:
            stream = self._pdf.get_object(number, 0)
            kind = objects.name(objects.entry(stream, "Type"))
            if not isinstance(stream, pikepdf.Stream) or kind not in ("ObjStm", "XRef"):
                continue
            self._object_streams += [stream] * (kind == "ObjStm")
            if streams.decoded_size(streams.encoded(stream), self._limits) is None:
                broken.add(number)
                self.has_broken_table |= kind == "XRef"
        return broken

    def _zeroed(self, zeros: list[tuple[int, int]], places: list[tuple[int, int]]) -> Iterator[int]:
        """Give the objects that have zeros where their text should be. `places` are offsets and numbers."""
        with opened(self._source) as file:
            shift = max(0, file.read(1024).find(b"%PDF-"))  # offsets count from the header
            offsets = [offset + shift for offset, _ in places]
            for start, end in zeros:
                first, last = bisect_left(offsets, start), bisect_right(offsets, end - 1)
                yield from (number for _, number in places[first:last])
                if first:
                    file.seek(offsets[first - 1])
                    text = file.read(min(start - offsets[first - 1], _BLOCK))
                    if (
                        b"endobj" not in text
                        and b"stream" not in text
                        and text.count(b"(") <= text.count(b")")
                    ):
                        yield places[first - 1][1]

    def _ending(self, head: bytes, tail: bytes) -> tuple[bool, bool]:
        """Tell whether the file is cut short, and whether the cut is in an update to an earlier revision."""
        _, mark, rest = tail.rpartition(b"%%EOF")
        if mark and not OBJECT_HEADER.search(rest):
            return False, False
        marks, has_objects, has_table = set(), False, False
        for start, block in _blocks(self._source):
            after = block.rfind(b"%%EOF")
            if after >= 0:
                marks |= {start + match.start() for match in _END.finditer(block)}
                has_objects = has_table = False
            last = None
            for last in OBJECT_HEADER.finditer(block, max(0, after)):  # noqa: B007
                has_objects, has_table = True, False
            has_table |= bool(_TABLE.search(block, last.end() if last else max(0, after)))
        # The table follows the last object, so nothing but the table is lost once it has begun.
        is_cut = has_objects and not has_table
        return is_cut, is_cut and len(marks) > (b"/Linearized" in head)
