"""List the operators of a checked part of a content stream in arrays, so that Python need not loop over them.

A row of the table is one operator with its operands. A path is part of the row that paints it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from spooler.pdf import check

Array = np.typing.NDArray[Any]

FILLS, STROKES = b"f F f* B B* b b*", b"S s B B* b b*"
OBJECTS = b"f F f* S s B B* b b* Do BT"  # a text object counts as one
_PATH_OPERANDS = {b"m": 2, b"l": 2, b"c": 6, b"v": 4, b"y": 4, b"re": 4, b"h": 0, b"W": 0, b"W*": 0}
_PATH = b" ".join(_PATH_OPERANDS)
# Each of these replaces what the same operator has set before. TD sets the leading.
_SETTINGS = b"w J j M d g G rg RG k K cs CS sc SC Tf Tc Tw Tz TL TD Ts Tr gs"
_OTHERS = b"q Q cm n sh ET Td Tm T* Tj TJ ' \" i ri BMC BDC EMC MP DP BX EX"
# The first two bytes tell all operators apart, but for `sc` and `scn`. An operand is of kind 0.
_WORDS = [b"", b"clip", *b" ".join([OBJECTS, _PATH, _SETTINGS, _OTHERS]).split()]
_KINDS = np.zeros(1 << 16, np.uint8)
for _kind, _word in enumerate(_WORDS[2:], 2):
    _KINDS[[int.from_bytes((_word + after)[:2], "little") for after in (b" ", b"/")]] = _kind
_LENGTHS = np.array([len(word) for word in _WORDS])
_OPERAND_COUNTS = np.array([_PATH_OPERANDS.get(word, 0) for word in _WORDS])

_PLAIN = rb"[^()\\]++|\\."
_STRING_OR_COMMENT = re.compile(
    rb"(\((?>%s|\((?>%s)*+\))*+\)|%%[^\r\n]*+)|\(.*" % (_PLAIN, _PLAIN), re.DOTALL
)
_HEX_STRING = re.compile(rb"(<[0-9A-Fa-f\s]++>)")
_SPACED = bytes.maketrans(b"\n\r\t\f\0[](<>", b" " * 10)
_SPACE, _SLASH, _MINUS, _POINT, _ZERO = b" /-.0"


def blanked(data: bytes) -> bytes:
    """Make a skeleton in which all keeps its place: spaces stand for comments and for the text of strings.

    It ends early at a string that is not closed, or that has parentheses inside parentheses inside it.
    """
    if b"(" not in data and b"%" not in data:
        return data
    pieces = _STRING_OR_COMMENT.split(data)
    if len(pieces) > 1 and pieces[-2] is None:
        del pieces[-2:]
    blanks = {piece: piece[:1].strip(b"%").ljust(len(piece)) for piece in set(pieces[1::2])}
    pieces[1::2] = map(blanks.__getitem__, pieces[1::2])
    return b"".join(pieces)


@cache
def _lookup(words: bytes) -> Array:
    return np.array([word in words.split() for word in _WORDS])


@cache
def _named(operator: bytes) -> re.Pattern[bytes]:
    return re.compile(rb"/(%s++) ++%s(?![^ /])" % (check.NAME_BYTE, operator))


@dataclass(frozen=True, eq=False)
class _Tokens:
    """The tokens of the text that a table was made of."""

    text: bytes  # with nothing but spaces between the tokens
    offset: int  # of the text in its stream
    starts: Array
    kinds: Array

    def numbers(self, tokens: Array) -> Array:
        """Read these tokens, which are numbers, one digit of each at a time."""
        text, at = np.frombuffer(self.text, np.uint8), self.starts.take(tokens).astype(np.intp)
        first = text.take(at)
        at += first < _POINT  # a sign
        values, decimals = np.zeros(at.shape), np.zeros(at.shape, np.uint8)
        in_fraction = np.zeros(at.shape, bool)
        while np.count_nonzero(is_inside := (byte := text.take(at)) != _SPACE):
            is_digit = byte >= _ZERO
            values *= is_digit * np.uint8(9) + np.uint8(1)
            values += (byte - np.uint8(_ZERO)) * is_digit
            decimals += is_digit & in_fraction
            in_fraction |= byte == _POINT
            at += is_inside
        divisors = np.outer((1, -1), 10.0 ** np.arange(32)).ravel()
        result: Array = values / divisors.take(decimals + (first == _MINUS) * np.uint8(32))
        return result


@dataclass(frozen=True, eq=False)
class OperatorTable:
    """The rows of some operators that follow each other. The kind `clip` stands for a path with `W n`."""

    _tokens: _Tokens
    _kinds: Array
    _first_tokens: Array  # of each row, and of the row after the last
    edges: Array  # where in the stream each row starts, and where the last one ends

    @classmethod
    def of(cls, skeleton: bytes, offset: int) -> Self:
        """List the operators of a `blanked` text that has passed the check, and starts at `offset`."""
        if b"<" in skeleton:
            pieces = _HEX_STRING.split(skeleton)
            pieces[1::2] = map(bytes, map(len, pieces[1::2]))
            skeleton = b"".join(pieces)
        text = b" %s   " % skeleton.translate(_SPACED)
        each = np.frombuffer(text, np.uint8)
        is_space = each == _SPACE
        starts = np.flatnonzero((is_space[:-1] > is_space[1:]) | (each[1:] == _SLASH)) + 1
        pairs = np.ndarray(len(text) - 1, "<u2", text, strides=(1,))
        token_kinds = _KINDS.take(pairs[starts])
        last = np.flatnonzero((~_lookup(_PATH) & (np.arange(len(_WORDS)) > 0)).take(token_kinds))
        kinds = token_kinds[last]
        ends = starts[last] + _LENGTHS[kinds]
        ends += (each[ends] | 32) == ord("n")  # of scn and SCN
        kinds[_lookup(b"W W*")[token_kinds[last - 1]]] = _WORDS.index(b"clip")
        tokens = _Tokens(text, offset - 1, starts.astype(np.int32), token_kinds)
        return cls(tokens, kinds, np.append(0, last + 1), np.append(1, ends) + tokens.offset)

    def __len__(self) -> int:
        return len(self._kinds)

    def rows(self, first: int, stop: int) -> "OperatorTable":
        within = slice(first, stop + 1)
        return OperatorTable(
            self._tokens, self._kinds[first:stop], self._first_tokens[within], self.edges[within]
        )

    def are(self, operators: bytes) -> Array:
        """Tell for each row whether it has one of these operators, which are separated by spaces."""
        return _lookup(operators).take(self._kinds)

    def has(self, operators: bytes) -> bool:
        return bool((_lookup(operators) & self._present).any())

    @cached_property
    def _present(self) -> Array:
        return np.bincount(self._kinds, minlength=len(_WORDS)) > 0

    def where(self, operators: bytes) -> Array:
        return np.flatnonzero(self.are(operators))

    def operands(self, rows: Array, count: int) -> Array:
        """Read the last `count` operands of these rows, which must be numbers."""
        return self._tokens.numbers(self._first_tokens[rows + 1, None] + np.arange(-1 - count, -1))

    def ends_with_name(self, rows: Array) -> Array:
        starts = self._tokens.starts[self._first_tokens[rows + 1] - 2]
        result: Array = np.frombuffer(self._tokens.text, np.uint8)[starts] == _SLASH
        return result

    def names(self, operator: bytes) -> tuple[list[bytes], Array]:
        """List the names that `gs` or `Do` is used with, as spelt, and give the index of each use's."""
        start, end = (self.edges[[0, -1]] - self._tokens.offset).tolist()
        used = _named(operator).findall(self._tokens.text, start, end) if self.has(operator) else []
        numbers = {name: number for number, name in enumerate(dict.fromkeys(used))}
        return list(numbers), np.fromiter(map(numbers.__getitem__, used), np.intp, len(used))

    def path_bounds(self) -> tuple[Array, Array]:
        """Give the rows that have a path, and the left, bottom, right and top of each path's points."""
        first = self._first_tokens[0]
        kinds = self._tokens.kinds[first : self._first_tokens[-1]]
        operators = np.flatnonzero(kinds)
        kinds = kinds[operators]
        counts = _OPERAND_COUNTS.take(kinds)
        passed = np.cumsum(counts)
        tokens = np.repeat(operators + first - passed, counts) + np.arange(passed[-1])
        xs, ys = self._tokens.numbers(tokens[::2]), self._tokens.numbers(tokens[1::2])
        sizes = passed[kinds == _WORDS.index(b"re")] // 2 - 1
        xs[sizes] += xs[sizes - 1]
        ys[sizes] += ys[sizes - 1]
        points = np.append(0, passed[~_lookup(_PATH).take(kinds)] // 2)
        rows = np.flatnonzero(np.diff(points))
        edges = [pick.reduceat(each, points[rows]) for pick in (np.minimum, np.maximum) for each in (xs, ys)]
        return rows, np.array(edges)

    @cached_property
    def brackets(self) -> tuple[Array, Array]:
        """Give the rows of each q that is closed, and of the Q that closes it."""
        rows = self.where(b"q Q")
        opens = self.are(b"q")[rows]
        levels = np.cumsum(np.where(opens, 1, -1)) - opens
        order = np.argsort(levels, kind="stable")
        rows, opens, levels = rows[order], opens[order], levels[order]
        pairs = np.flatnonzero((opens[:-1] > opens[1:]) & (levels[:-1] == levels[1:]))
        return rows[pairs], rows[pairs + 1]

    def spans(self, firsts: Array, lasts: Array) -> Array:
        """Tell for each row whether it lies in one of these ranges, which include their last rows."""
        size = len(self) + 1
        return (
            np.cumsum(np.bincount(firsts, minlength=size) - np.bincount(lasts + 1, minlength=size))[:-1] > 0
        )

    def in_force(self, setters: Array) -> Array:
        """Find for each row the last of the rows `setters` that no Q has undone.

        The result holds indices into `setters`, and -1 where there is none. Every q must be closed.
        """
        links = np.full(len(self) + 1, -1)
        if not len(setters):
            return links[:-1]
        opening, closing = self.brackets
        links[setters], links[closing] = setters, closing
        links[:-1] = np.maximum.accumulate(links[:-1])
        latest = links.copy()
        links[closing] = links[opening]
        # Each round doubles the number of closed levels that a Q's link leads past.
        while ((further := links[links[closing]]) != links[closing]).any():
            links[closing] = further
        ranks = np.full(len(self) + 1, -1)
        ranks[setters] = np.arange(len(setters))
        result: Array = ranks[links[latest[:-1]]]
        return result

    def accumulated(
        self, setters: Array, values: Array, combine: Callable[[Array, Array], Array]
    ) -> tuple[Array, Array]:
        """Combine the value of each setter with all that are in force before it, as `cm` and clips do.

        `values` ends with the neutral one. Gives the combined values, and the index of each row's.
        """
        current = self.in_force(setters)
        parents = np.append(np.append(-1, current)[setters], -1)
        while (parents >= 0).any():
            values, parents = combine(values, values[parents]), parents[parents]
        return values, current

    @cached_property
    def matrices(self) -> tuple[Array, Array]:
        """Give the matrices that `cm` leads to, as 3 by 3 arrays, and the index of the one at each row."""
        rows = self.where(b"cm")
        own = np.tile(np.eye(3), (len(rows) + 1, 1, 1))
        own[:-1, :, :2] = self.operands(rows, 6).reshape(-1, 3, 2)
        with np.errstate(all="ignore"):
            return self.accumulated(rows, own, np.matmul)

    def needed_for(self, objects: Array | list[int], *, moves: bool = False) -> Array:
        """Tell which rows it takes to draw just the objects in these rows, and to leave the right state.

        Without `moves`, only the last of a series of `cm` is named, whose result is in `matrices`.
        """
        needed = np.zeros(len(self), bool)
        needed[objects] = True
        if self.has(b"BT"):
            begins, ends = self.where(b"BT"), self.where(b"ET")
            needed |= self.spans(begins[needed[begins]], ends[needed[begins]])
        opening, closing = self.brackets
        count = np.cumsum(needed)
        is_idle = count[opening] == count[closing]
        matters = ~self.spans(opening[is_idle], closing[is_idle])
        needed |= matters & self.are(b"q Q clip cm" if moves else b"q Q clip")
        # Between two needed rows, the last use of each operator and of each graphics state is enough.
        settings = np.flatnonzero(matters & ~needed & self.are(_SETTINGS + b" cm"))[::-1]
        keys = np.cumsum(needed) << 32 | self._kinds
        if self.has(b"gs"):
            keys[self.where(b"gs")] |= self.names(b"gs")[1] << 8
        needed[settings[np.unique(keys[settings], return_index=True)[1]]] = True
        return needed


def runs(flags: Array) -> list[tuple[int, int]]:
    """List where each run of true values starts and stops."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))
