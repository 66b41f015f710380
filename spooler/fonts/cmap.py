"""CMaps: how strings divide into codes, and the CID or the text that each code stands for."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from operator import or_
from typing import Any

import pikepdf

from spooler.fonts.ranges import Ranges
from spooler.model.settings import Limits
from spooler.pdf import objects
from spooler.pdf.streams import decoded, from_hex

_COMMENT = re.compile(rb"%[^\r\n]*")
_SECTION = re.compile(rb"begin(codespacerange|cidchar|cidrange|bfchar|bfrange)")
_TOKEN = re.compile(rb"<[^<>]*>|\d{1,9}|[\[\]]|/[^\s/<\[\]]*")
_PARENT = re.compile(rb"/([\w-]+)\s+usecmap")
_MODE = re.compile(rb"/WMode\s+(\d)")
_DEEPEST, _OPENING = 8, ord("<")
_TWO_BYTES = (b"\0\0", b"\xff\xff")
# Predefined CMaps that list only where they differ from another.
_PARENTS = {"UniJIS-UCS2-HW": "UniJIS-UCS2", "ETenms-B5": "ETen-B5"}
_UNICODE_CODESPACES = {
    "UCS2": "0000-ffff",
    "UTF16": "0000-d7ff d800dc00-dbffdfff e000-ffff",
    "UTF32": "00000000-0010ffff",
}
_COLLECTIONS = {
    "Japan1": re.compile(r"JIS|RKSJ|^(?:78|Add|Ext|EUC|NWP|[HV]$)"),
    "GB1": re.compile(r"GB"),
    "CNS1": re.compile(r"CNS|B5"),
    "Korea1": re.compile(r"KS"),
}
LANGUAGES = {"Japan1": "ja", "GB1": "zh-cn", "CNS1": "zh-tw", "Korea1": "ko"}


def _key(code: bytes) -> int:
    """Turn a code into a number, such that codes of different lengths stay different."""
    return int.from_bytes(b"\1" + code)


@dataclass
class CMap:
    """It divides strings into codes, and maps each code to a CID or, as a /ToUnicode CMap, to text."""

    name: str = ""
    vertical: bool = False
    known: bool = True  # False for a predefined CMap of which there is no data
    codespace: list[tuple[bytes, bytes]] = field(default_factory=list)
    parent: "CMap | None" = None
    tree: Mapping[int, Any] = field(default_factory=dict)  # a predefined CMap's CIDs, byte by byte
    ranges: Ranges = field(default_factory=Ranges)

    @property
    def lengths(self) -> set[int]:
        return {len(low) for low, _ in self.codespace}

    @property
    def collection(self) -> str | None:
        """The character collection that a predefined CMap belongs to."""
        if self.tree:
            return next((name for name, words in _COLLECTIONS.items() if words.search(self.name)), None)
        return self.parent.collection if self.parent else None

    @cached_property
    def _pattern(self) -> re.Pattern[bytes]:
        def span(low: bytes, high: bytes) -> bytes:
            return b"".join(
                b"[\\x%02x-\\x%02x]" % (min(pair), max(pair)) for pair in zip(low, high, strict=True)
            )

        spaces = sorted(self.codespace, key=lambda space: len(space[0]))
        whole = [span(low, high) for low, high in spaces]
        # An invalid code is as long as those that begin with the same byte (ISO 32000-2, 9.7.6.3).
        partial = [span(low[:1], high[:1]) + b".{0,%d}" % (len(low) - 1) for low, high in spaces]
        # Some files map single bytes that their codespace leaves out.
        strays = [
            b"\\x%02x" % byte for byte in range(256) if self.ranges.get(_key(bytes([byte]))) is not None
        ]
        return re.compile(b"|".join([*whole, *strays, *partial, b".{1,%d}" % min(self.lengths)]), re.DOTALL)

    def split(self, string: bytes) -> list[bytes]:
        return self._pattern.findall(string)

    def number(self, code: bytes) -> int | None:
        if (found := self.ranges.get(_key(code))) is not None:
            return found
        node: Any = self.tree
        for byte in code:
            node = node.get(byte) if isinstance(node, dict) else None
        if isinstance(node, int):
            return node
        return self.parent.number(code) if self.parent else None

    def text(self, code: bytes) -> str | None:
        """Look up a code's text. Many /ToUnicode CMaps give codes the wrong length, so others are tried."""
        for spelling in (code, code.lstrip(b"\0") or b"\0", b"\0" + code):
            if (number := self.number(spelling)) is not None:
                data = number.to_bytes(max(2, (number.bit_length() + 15) // 16 * 2))
                return data.decode("utf-16-be", "ignore").strip("\0\ufeff\ufffd\uffff") or None
        return None


def read_cmap(source: Any, limits: Limits, depth: int = 0) -> CMap:
    """Read a CMap from a name or a stream. Anything else is taken for Identity-H."""
    if not isinstance(source, pikepdf.Stream):
        return predefined(objects.name(source) or "Identity-H")
    data = _COMMENT.sub(b"", decoded(source, limits))
    cmap, mode = CMap(), _MODE.search(data)
    if (used := objects.entry(source, "UseCMap")) is not None and depth < _DEEPEST:
        cmap.parent = read_cmap(used, limits, depth + 1)
    elif b"usecmap" in data and (named := _PARENT.search(data)):
        cmap.parent = predefined(named[1].decode())
    cmap.vertical = bool(objects.integer(objects.entry(source, "WMode"), int(mode[1]) if mode else 0))
    lengths: set[int] = set()
    for kind, body in _sections(data):
        entries = list(_entries(kind, _TOKEN.findall(body)))
        if kind == b"codespacerange":
            cmap.codespace += [(low.to_bytes(size), high.to_bytes(size)) for size, low, high, _ in entries]
        elif entries:
            sizes, lows, highs, firsts = zip(*entries, strict=True)
            marks = [1 << 8 * size for size in sizes]  # as `_key` sets them
            cmap.ranges.extend(list(map(or_, marks, lows)), list(map(or_, marks, highs)), firsts)
            lengths.update(sizes)
    if not (lengths or cmap.parent):
        cmap.parent = predefined("Identity-H")
    cmap.codespace = cmap.codespace[:100] + (cmap.parent.codespace if cmap.parent else [])
    if lengths and not lengths & cmap.lengths:
        cmap.codespace = [(bytes(length), b"\xff" * length) for length in lengths]
    return cmap


def _sections(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """Yield the kind and the body of each section. The last may lack its end."""
    at = 0
    while start := _SECTION.search(data, at):
        at = data.find(b"end" + start[1], start.end()) % (len(data) + 1)
        yield start[1], data[start.end() : at]


def _entries(kind: bytes, tokens: list[bytes]) -> Iterator[tuple[int, int, int, int]]:
    """Yield the bytes in each range's codes, its first and last code, and the number of the first."""
    rest, is_range, has_target = iter(tokens), not kind.endswith(b"char"), kind != b"codespacerange"
    for token in rest:
        if token[0] != _OPENING or not 0 < (size := len(code := from_hex(token[1:-1]))) <= 4:
            continue
        low = high = int.from_bytes(code)
        if is_range:
            high = int.from_bytes(from_hex(next(rest, b"").strip(b"<>"))[-size:])
        target = next(rest, b"?") if has_target else b"0"
        if target[0] == _OPENING:
            yield size, low, high, int.from_bytes(from_hex(target[1:-1])[:64])
        elif target.isdigit():
            yield size, low, high, int(target)
        elif target == b"[":
            for number, item in enumerate(iter(lambda: next(rest, b"]"), b"]"), low):
                single = number % 256**size
                yield size, single, single, int.from_bytes(from_hex(item.strip(b"<>"))[:64])


@lru_cache(maxsize=16)
def predefined(name: str) -> CMap:
    cmap = CMap(name, vertical=name == "V" or name.endswith("-V"))
    if not name.startswith("Identity") and re.fullmatch(r"[\w-]{1,40}", name, re.ASCII):
        from pdfminer.cmapdb import CMapDB

        try:
            cmap.tree = getattr(CMapDB.get_cmap(name), "code2cid", {})
        except (CMapDB.CMapNotFound, AttributeError):
            cmap.known = False
    if not cmap.tree:
        cmap.codespace = [_TWO_BYTES]
        cmap.ranges.add(_key(_TWO_BYTES[0]), _key(_TWO_BYTES[1]), 0)
        return cmap
    if parent := _PARENTS.get(name[:-2]):
        cmap.parent = predefined(parent + name[-2:])
    elif cmap.vertical:
        cmap.parent = predefined(name[:-1] + "H")
    if "UTF16" in name:
        cmap.ranges.add(_key(b"\0\xa0"), _key(b"\0\xa0"), 1)  # the data has only one of the two spaces
    fixed = next((spans for form, spans in _UNICODE_CODESPACES.items() if form in name), "")
    spans = (span.split("-") for span in fixed.split())
    cmap.codespace = [(bytes.fromhex(low), bytes.fromhex(high)) for low, high in spans]
    cmap.codespace = cmap.codespace or (cmap.parent.codespace if cmap.parent else _codespace(cmap.tree))
    return cmap


def _codespace(tree: Mapping[int, Any]) -> list[tuple[bytes, bytes]]:
    """Derive the codespace ranges of a tree of codes: one for each first byte and length."""
    found = []
    for first, node in tree.items():
        seconds: dict[int, list[int]] = {}
        for second, rest in node.items() if isinstance(node, Mapping) else ():
            length = 2
            while isinstance(rest, Mapping):
                length, rest = length + 1, next(iter(rest.values()))
            seconds.setdefault(length, []).append(second)
        found += [
            (bytes([first, min(each)]).ljust(length, b"\0"), bytes([first, max(each)]).ljust(length, b"\xff"))
            for length, each in seconds.items()
        ] or [(bytes([first]), bytes([first]))]
    return found


@lru_cache(maxsize=8)
def collection_text(collection: str, vertical: bool) -> Mapping[int, str]:
    """Give the character for each CID of one of Adobe's collections."""
    from pdfminer.cmapdb import CMapDB

    found = dict(CMapDB.get_unicode_map(f"Adobe-{collection}", vertical).cid2unichr)
    # The half-width forms of ASCII have no code points of their own.
    half_width = {"Japan1": 231, "GB1": 814, "CNS1": 13648, "Korea1": 8094}[collection]
    ascii_ = {half_width + at: chr(32 + at) for at in range(95)}
    if collection == "GB1":
        ascii_ = {half_width + at: chr(33 + at) for at in range(94)} | {7716: " "}
    return ascii_ | found
