"""Split any content stream into operators and operands, forgiving what viewers forgive."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from spooler.pdf import check
from spooler.pdf.streams import from_hex


class Name(bytes):
    """A name without its slash, as against a string."""


class Operation(NamedTuple):
    operator: bytes
    operands: list[Any]
    end: int  # the offset just past it


PATH = b"path"  # stands for a run of well-formed path operators; the one operand is their text
_OPERATOR_LIST = b"""
    b B b* B* BDC BI BMC BT BX c cm CS cs d d0 d1 Do DP EMC ET EX f F f* G g gs h i ID j J K k l m M MP n q Q
    re RG rg ri s S SC sc SCN scn sh T* Tc Td TD Tf Tj TJ TL Tm Tr Ts Tw Tz v w W W* y ' "
"""
_OPERATORS = frozenset(_OPERATOR_LIST.split())
_REGULAR = rb"[^ \n\r\t\f\0()<>\[\]{}/%]"
_TOKEN = re.compile(
    rb"[ \n\r\t\f\0]*+(?:"
    rb"([-+]?+(?:\d++\.?+\d*+|\.\d++))(?![-.\d]|[eE][-+]?\d)"
    rb"|([-+.\d]++(?:[eE][-+]?\d++)?)"
    rb"|(" + _REGULAR + rb"++)"
    rb"|/(" + _REGULAR + rb"*+)"
    rb"|\(([^()\\\r]*+)\)"
    rb"|(<<|>>|[\[\](])"
    rb"|<([^>]*+)>?"
    rb"|%[^\r\n]*+|.|\Z)",
    re.DOTALL,
)
_NUMBER, _ODD_NUMBER, _WORD, _NAME, _STRING, _BRACKET, _HEX = range(1, 8)
_path = re.compile(check.SPACE + b"*+" + check.PATH).match
_BEFORE_PATH_RUN = frozenset([b"m", b"re"])
_AFTER_ARRAY = frozenset([b"TJ", b"Tj", b"BT", b"ET", b"BDC", b"EMC", b"ID", b"Q", b"d"])
_CONSTANTS = {b"true": True, b"false": False, b"null": None}
_ESCAPE = re.compile(rb"\\([0-7]{1,3}|\r\n|.)|\r\n?", re.DOTALL)
_ESCAPES = {None: b"\n", b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"f": b"\f"}
_ESCAPES |= dict.fromkeys([b"\n", b"\r", b"\r\n"], b"")
_PARENTHESIS = re.compile(rb"\\.|[()]", re.DOTALL)
_LARGEST = 1e9


def plain_name(spelling: bytes) -> bytes:
    if b"#" not in spelling:
        return spelling
    return re.sub(rb"#([0-9A-Fa-f]{2})", lambda match: bytes([int(match[1], 16)]), spelling)


def _escaped(match: re.Match[bytes]) -> bytes:
    code = match[1]
    if code in _ESCAPES:
        return _ESCAPES[code]
    return bytes([int(code, 8) & 255]) if code[0] in b"01234567" else code


def unescape(body: bytes) -> bytes:
    """The bytes that the inside of a literal string stands for."""
    return _ESCAPE.sub(_escaped, body)


def _literal(data: bytes, start: int) -> tuple[bytes, int]:
    depth = 1
    for match in _PARENTHESIS.finditer(data, start):
        depth += (match[0] == b"(") - (match[0] == b")")
        if not depth:
            return unescape(data[start : match.start()]), match.end()
    return unescape(data[start:]), len(data)


def _odd_number(word: bytes) -> float:
    """A doubled sign counts once, and a later sign or a second point ends the number.

    PDF has no exponents. A negative one is honoured, since it comes from printing a value close to zero.
    """
    match = re.match(rb"([-+]*)(\d*\.?\d*)([eE]-\d{1,3}$)?", word)
    if match is None or not match[2].strip(b"."):
        return 0.0
    value = min(_LARGEST, float(match[2] + (match[3] or b"")))
    return -value if b"-" in match[1] else value


def _leading_operator(word: bytes) -> bytes | None:
    """The operator that a word starts with, where only a missing space makes the word unknown."""
    for size in (3, 2, 1):
        head, rest = word[:size], word[size:]
        if head in _OPERATORS and (rest in _OPERATORS or re.fullmatch(rb"[-+.\d]+", rest)):
            return head
    return None


class Tokenizer:
    """Iterates over operations. Whoever reads an inline image's data moves `at` past it."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def __iter__(self) -> Iterator[Operation]:
        data, size, token = self.data, len(self.data), _TOKEN.match
        operands: list[Any] = []
        outer: list[list[Any]] = []
        at = start = 0
        while at < size and (match := token(data, at)):
            at, kind = match.end(), match.lastindex
            if kind == _NUMBER:
                value = float(match[kind])
                operands.append(value if -_LARGEST < value < _LARGEST else _odd_number(match[kind]))
            elif kind == _WORD:
                word = match[kind]
                if word in _CONSTANTS:
                    operands.append(_CONSTANTS[word])
                    continue
                if word not in _OPERATORS and (head := _leading_operator(word)):
                    word, at = head, match.start(kind) + len(head)
                if outer:
                    if word not in _AFTER_ARRAY:
                        continue  # junk inside an array
                    operands = [*outer[0], operands]  # an array that was never closed
                    outer = []
                if word in _BEFORE_PATH_RUN and (run := _path(data, start)) and run.end() >= at:
                    word, operands, at = PATH, [run[0].strip()], run.end()
                self.at = at
                yield Operation(word, operands, at)
                operands, at, start = [], self.at, self.at
            elif kind == _STRING:
                operands.append(match[kind])
            elif kind == _NAME:
                operands.append(Name(plain_name(match[kind])))
            elif kind == _HEX:
                operands.append(from_hex(match[kind]))
            elif kind == _ODD_NUMBER:
                operands.append(_odd_number(match[kind]))
            elif kind == _BRACKET:
                bracket = match[kind]
                if bracket == b"(":
                    string, at = _literal(data, at)
                    operands.append(string)
                elif bracket in (b"[", b"<<"):
                    outer.append(operands)
                    operands = []
                elif outer:
                    inner, operands = operands, outer.pop()
                    operands.append(inner if bracket == b"]" else pairs(inner))


def pairs(values: list[Any]) -> dict[bytes, Any]:
    return {k: v for k, v in zip(values[::2], values[1::2], strict=False) if isinstance(k, Name)}


def last_numbers(operands: list[Any], count: int) -> list[float]:
    """An operator's numbers, without any surplus before them. If some are missing there are none."""
    values = operands[-count:]
    return values if len(values) == count and all(isinstance(value, float) for value in values) else []
