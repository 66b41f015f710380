"""Take the strings and comments out of a content stream, so that its operators can be searched directly.

A page of text is mostly strings of a few letters, so Python never steps over them one by one.
"""

import re
from functools import cached_property

from spooler.base import jit

STRING = b"("  # stands for a whole literal string
_LONGEST = 60_000  # bytes; a printer's strings hold 65,535
_ESCAPES = ((b"\\\\", b"\\134"), (b"\\(", b"\\050"), (b"\\)", b"\\051"))
_ESCAPE = jit.Pattern(rb"\\[\\()]")
_STRING = jit.Pattern(rb"\((*COMMIT)[^()]*+\)")  # the search ends at one that is nested or not closed
_LONG_STRING = jit.Pattern(rb"\([^)]{%d}" % (_LONGEST + 1))
_PLAIN_STRETCH = re.compile(rb"(?>[^(%]++|\([^()]*+\))*+")
_COMMENT = re.compile(rb"%[^\r\n]*+")
_PARENTHESIS = re.compile(rb"[()]")


class Skeleton:
    """A content stream, divided into its operators and its literal strings."""

    def __init__(self, data: bytes, *, verbatim: bool) -> None:
        self.data = data  # the stream without comments, and without parentheses or `\\` inside its strings
        # This is `data` with STRING for each literal string, and `)` where no more could be read.
        self.operators = _operators(data)
        self.verbatim = verbatim  # whether the original differs from `data` only in the spelling of escapes

    @cached_property
    def strings(self) -> list[bytes]:
        """The text between the parentheses of each literal string."""
        return self.data.replace(b")", b"(").split(b"(")[1::2]

    def offsets(self, places: list[int]) -> list[int]:
        """Translate rising offsets in `operators` to offsets in `data`."""
        found, shift, last, passed = [], 0, 0, 0
        for place in places:
            count = self.operators.count(STRING, last, place)
            shift += count + sum(map(len, self.strings[passed : passed + count]))
            last, passed = place, passed + count
            found.append(place + shift)
        return found


def skeleton_of(data: bytes) -> Skeleton:
    """Divide a stream. Backslashes are taken to lie in strings, and the content check refuses others."""
    if b"\\" in data and _ESCAPE.may_occur(data):
        for escape, octal in _ESCAPES:
            data = data.replace(escape, octal)
    if data.rfind(b"(") <= data.rfind(b")"):
        skeleton = Skeleton(data, verbatim=True)
        if b"%" not in skeleton.operators and b")" not in skeleton.operators:
            return skeleton
    return Skeleton(_simplified(data), verbatim=False)


def _operators(data: bytes) -> bytes:
    if b"(" not in data:
        return data
    if len(data) > _LONGEST and (long := _LONG_STRING.span(data)):
        return b")".join(_STRING.replaced(part, STRING) for part in (data[: long[0]], data[long[0] :]))
    return _STRING.replaced(data, STRING)


def _simplified(data: bytes) -> bytes:
    """Remove comments and escape nested parentheses. An unmatched one ends the result with `)`."""
    pieces: list[bytes] = []
    at = 0
    while plain := _PLAIN_STRETCH.match(data, at):
        stretch, at = plain[0], plain.end()
        if stretch.count(b")") != stretch.count(b"("):
            return b"".join([*pieces, _up_to_stray(stretch), b")"])
        pieces.append(stretch)
        if at == len(data):
            break
        if comment := _COMMENT.match(data, at):
            at = comment.end()
        elif end := _closing(data, at):
            pieces.append(b"(%s)" % data[at + 1 : end].replace(b"(", b"\\050").replace(b")", b"\\051"))
            at = end + 1
        else:
            return b"".join([*pieces, b")"])
    return b"".join(pieces)


def _closing(data: bytes, opening: int) -> int | None:
    depth = 0
    for match in _PARENTHESIS.finditer(data, opening):
        depth += 1 if match[0] == b"(" else -1
        if not depth:
            return match.start()
    return None


def _up_to_stray(stretch: bytes) -> bytes:
    marks = enumerate(_PARENTHESIS.finditer(stretch))
    return stretch[: next(mark.start() for count, mark in marks if count % 2 == 0 and mark[0] == b")")]
