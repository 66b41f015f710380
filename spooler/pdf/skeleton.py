"""Take the strings and comments out of a content stream, so that its operators can be searched directly.

A page of text is mostly strings of a few letters. Methods of `bytes` cut them out several times as fast as
a regular expression steps over them.
"""

import re
import sys

STRING = b"("  # stands for a whole literal string
_LONGEST = 60_000  # bytes; a printer's strings hold 65,535
_WORTH_MASKING = range(3000, _LONGEST)  # bytes of content, if numpy is loaded anyway
_ESCAPES = ((b"\\\\", b"\\134"), (b"\\(", b"\\050"), (b"\\)", b"\\051"))
_ESCAPE = re.compile(rb"\\[\\()]")
_NOT_PARENTHESES = bytes(set(range(256)) - set(b"()"))
_PLAIN_STRETCH = re.compile(rb"(?>[^(%]++|\([^()]*+\))*+")
_COMMENT = re.compile(rb"%[^\r\n]*+")
_PARENTHESIS = re.compile(rb"[()]")


class Skeleton:
    def __init__(self, data: bytes, operators: bytes, strings: list[bytes] | None, *, verbatim: bool) -> None:
        self.data = data  # the stream without comments, and without parentheses or `\\` inside its strings
        self.operators = (
            operators  # `data` with STRING for each literal string, and `)` where no more could be read
        )
        self.verbatim = verbatim  # whether the original differs from `data` only in the spelling of escapes
        self._strings = strings

    @property
    def strings(self) -> list[bytes]:
        """What lies between the parentheses of each."""
        if self._strings is None:
            self._strings = _pieces(self.data)[1::2]
        return self._strings

    def offsets(self, places: list[int]) -> list[int]:
        """Where these rising places in `operators` are in `data`."""
        found, shift, last, passed = [], 0, 0, 0
        for place in places:
            count = self.operators.count(STRING, last, place)
            shift += count + sum(map(len, self.strings[passed : passed + count]))
            last, passed = place, passed + count
            found.append(place + shift)
        return found


def skeleton_of(data: bytes) -> Skeleton:
    """Backslashes are taken to lie in strings. The content check refuses any that are left outside."""
    if b"\\" in data and _ESCAPE.search(data):
        for escape, octal in _ESCAPES:
            data = data.replace(escape, octal)
    skeleton = (_masked if len(data) in _WORTH_MASKING and "numpy" in sys.modules else _cut)(data)
    if skeleton and b"%" not in skeleton.operators:
        return skeleton
    return _split(_simplified(data), verbatim=False)


def _cut(data: bytes) -> Skeleton | None:
    """None unless opening and closing parentheses alternate."""
    parentheses = data.translate(None, _NOT_PARENTHESES)
    return _split(data, verbatim=True) if parentheses == b"()" * (len(parentheses) // 2) else None


def _masked(data: bytes) -> Skeleton | None:
    """The same as `_cut`, in half the time if the strings are never needed."""
    import numpy as np

    codes = np.frombuffer(data, np.uint8)
    opens = codes == ord("(")
    marks = opens | (codes == ord(")"))
    inside = np.logical_xor.accumulate(marks)  # after each byte
    if inside[-1] or ((marks & inside) != opens).any():
        return None
    return Skeleton(data, codes[inside == marks].tobytes(), None, verbatim=True)


def _pieces(data: bytes) -> list[bytes]:
    return data.replace(b")", b"(").split(b"(")


def _split(data: bytes, *, verbatim: bool) -> Skeleton:
    pieces = _pieces(data)
    between, strings = pieces[::2], pieces[1::2]
    if len(between) == len(strings):
        between[-1] += b")"
    if len(data) > _LONGEST and max(map(len, strings), default=0) > _LONGEST:
        between[next(at for at, string in enumerate(strings) if len(string) > _LONGEST)] += b")"
    return Skeleton(data, STRING.join(between), strings, verbatim=verbatim)


def _simplified(data: bytes) -> bytes:
    """Without comments and nested parentheses. It ends with `(` at the first that has no partner."""
    pieces: list[bytes] = []
    at = 0
    while plain := _PLAIN_STRETCH.match(data, at):
        stretch, at = plain[0], plain.end()
        if stretch.count(b")") != stretch.count(b"("):
            return b"".join([*pieces, _up_to_stray(stretch), b"("])
        pieces.append(stretch)
        if at == len(data):
            break
        if comment := _COMMENT.match(data, at):
            at = comment.end()
        elif end := _closing(data, at):
            pieces.append(b"(%s)" % data[at + 1 : end].replace(b"(", b"\\050").replace(b")", b"\\051"))
            at = end + 1
        else:
            return b"".join([*pieces, b"("])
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
