"""Split any content stream into operators and operands, forgiving what viewers forgive."""

import re
from binascii import unhexlify
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

from spooler.pdf import check
from spooler.pdf.streams import from_hex


class Name(bytes):
    """A name without its slash. The class tells it from a string, which is plain bytes."""


_Matcher = Callable[[bytes, int], re.Match[bytes] | None]
Operation = tuple[bytes, list[Any]]  # an operator and its operands


class Kerned(list[Any]):
    """An array that starts and ends with a string, and has one number between each two."""


PATH = b"path"  # stands for a run of well-formed path operators; the one operand is their text
STEPS = b"steps"  # stands for a run of `dx 0 Td <..> Tj`; the operands are the moves and the strings
_OPERATOR_LIST = b"""
    b B b* B* BDC BI BMC BT BX c cm CS cs d d0 d1 Do DP EMC ET EX f F f* G g gs h i ID j J K k l m M MP n q Q
    re RG rg ri s S SC sc SCN scn sh T* Tc Td TD Tf Tj TJ TL Tm Tr Ts Tw Tz v w W W* y ' "
"""
_OPERATORS = frozenset(_OPERATOR_LIST.split())
_REGULAR = rb"[^ \n\r\t\f\0()<>\[\]{}/%]"
_TOKEN = (
    rb"[ \n\r\t\f\0]*+(?:"
    rb"([-+]?+(?:\d++\.?+\d*+|\.\d++))(?![-.\d]|[eE][-+]?\d)"
    rb"|([-+.\d]++(?:[eE][-+]?\d++)?)"
    rb"|(" + _REGULAR + rb"++)"
    rb"|/(" + _REGULAR + rb"*+)"
    rb"|\(([^()\\\r]*+)\)"
    rb"|(<<|>>|[\[\](])"
    rb"|<([^>]*+)>?"
    rb"|%[^\r\n]*+|.|\Z)"
)
_NUMBER, _ODD_NUMBER, _WORD, _NAME, _STRING, _BRACKET, _HEX = range(1, 8)
# The usual operations, each read at one stroke.
_USUAL = rb"""
    [ \n\r\t\f\0]*+ (?: (PATH) | (?:
        ((?> GAP [0-9]{1,2}+ (?: \.[0-9]*+ | ) [ ]0[ ]Td[ ] HEX Tj (?!REGULAR) ){2,200}+) |
        (?: /(\w++) [ \n\r\t]++ | ) ((?> NUMBER [ \n\r\t]++ ){0,6}+) ([A-Za-z]{1,3}+ \*?+)
        | \[ GAP (LITERAL (?> NUMBER GAP LITERAL ){0,199}+) \] GAP TJ
        | \[ GAP (HEX (?> NUMBER GAP HEX ){0,199}+) \] GAP TJ
        | \( ([^()\\\r]*+) \) GAP Tj
        | < ((?> [0-9A-Fa-f]{2} )*+) > GAP Tj
    ) (?!REGULAR) )
"""
_USUAL_WORDS = {
    b"LITERAL": rb"\([^()\\\r]*+(?>\\[^()][^()\\\r]*+)*+\)GAP",
    b"HEX": rb"<(?>[0-9A-Fa-f]{2})*+>GAP",
    b"NUMBER": rb"-?+(?:\d{1,8}+(?:\.\d*+|)|\.\d++)",
    b"GAP": rb"[ \n\r\t]*+",
    b"REGULAR": _REGULAR,
    b"PATH": check.PATH,
}
_PATH, _STEPS, _OPERATOR, _LITERAL_ARRAY, _HEX_ARRAY, _LITERAL = 1, 2, 5, 6, 7, 8
_AFTER_ARRAY = frozenset([b"TJ", b"Tj", b"BT", b"ET", b"BDC", b"EMC", b"ID", b"Q", b"d"])
_CONSTANTS = {b"true": True, b"false": False, b"null": None}
_ESCAPE = re.compile(rb"\\([0-7]{1,3}|\r\n|.)|\r\n?", re.DOTALL)
_ESCAPES = {None: b"\n", b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"f": b"\f"}
_ESCAPES |= dict.fromkeys([b"\n", b"\r", b"\r\n"], b"")
_UNLIKE_PYTHON = re.compile(rb"\\(?![0-3nrtbf\n])|\r")
_PARENTHESIS = re.compile(rb"\\.|[()]", re.DOTALL)
_ANY_NAME = re.compile(rb"/([^\0\s()<>\[\]{}/%]*)")
_LARGEST = 1e9
_FLOAT = frozenset([float])


def plain_name(spelling: bytes) -> bytes:
    if b"#" not in spelling:
        return spelling
    return re.sub(rb"#([0-9A-Fa-f]{2})", lambda match: bytes([int(match[1], 16)]), spelling)


def names_in(data: bytes) -> set[bytes]:
    """Find every name in a stream without reading it. Some may only look like names, inside a string."""
    return set(map(plain_name, set(_ANY_NAME.findall(data))))


def _escaped(match: re.Match[bytes]) -> bytes:
    code = match[1]
    if code in _ESCAPES:
        return _ESCAPES[code]
    return bytes([int(code, 8) & 255]) if code[0] in b"01234567" else code


def unescape(body: bytes) -> bytes:
    """Give the bytes that the inside of a literal string stands for."""
    if _UNLIKE_PYTHON.search(body):
        return _ESCAPE.sub(_escaped, body)
    return body.decode("unicode_escape").encode("latin-1")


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
    """Find the operator that a word starts with, if only a missing space makes the word unknown."""
    for size in (3, 2, 1):
        head, rest = word[:size], word[size:]
        if head in _OPERATORS and (rest in _OPERATORS or re.fullmatch(rb"[-+.\d]+", rest)):
            return head
    return None


@cache
def _matchers() -> tuple[_Matcher, _Matcher]:
    """Compile the tokenizer's two patterns on first use, since most documents need neither."""
    usual = _USUAL
    for word, pattern in _USUAL_WORDS.items():
        usual = usual.replace(word, pattern)
    return re.compile(usual, re.DOTALL | re.VERBOSE).match, re.compile(_TOKEN, re.DOTALL).match


def _kerned(text: bytes, brackets: bytes) -> Kerned:
    items = Kerned(text.replace(brackets[1:], brackets[:1]).split(brackets[:1])[1:-1])
    items[1::2] = map(float, items[1::2])
    if brackets == b"<>":
        items[::2] = map(unhexlify, items[::2])
    elif b"\\" in text:
        items[::2] = [unescape(body) if b"\\" in body else body for body in items[::2]]
    return items


class Tokenizer:
    """It iterates over a stream's operations. Whoever reads an inline image moves `at` past its data."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.start = self.at = 0  # of the latest operation, and just past it
        self.stop = len(data)  # no operation is begun from here on

    def __iter__(self) -> Iterator[Operation]:
        data, usual = self.data, _matchers()[0]
        while self.at < self.stop:
            self.start = self.at
            match = usual(data, self.at)
            kind = match and match.lastindex
            if not (match and kind) or (kind == _OPERATOR and match[kind] not in _OPERATORS):
                if operation := self._token_by_token():
                    yield operation
                continue
            self.at, text = match.end(), match[kind]
            if kind == _OPERATOR:
                name, numbers = match.group(3, 4)
                operands: list[Any] = list(map(float, numbers.split())) if numbers else []
                yield text, [Name(name), *operands] if name else operands
            elif kind == _PATH:
                yield PATH, [text.strip()]
            elif kind == _STEPS:
                words = text.replace(b"<", b" x").replace(b">", b" ").split()
                yield STEPS, [list(map(float, words[::5])), [unhexlify(word[1:]) for word in words[3::5]]]
            elif kind <= _HEX_ARRAY:
                yield b"TJ", [_kerned(text, b"()" if kind == _LITERAL_ARRAY else b"<>")]
            else:
                yield b"Tj", [text if kind == _LITERAL else unhexlify(text)]

    def _token_by_token(self) -> Operation | None:
        data, size, token, at = self.data, len(self.data), _matchers()[1], self.at
        operands: list[Any] = []
        outer: list[list[Any]] = []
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
                self.at = at
                return word, operands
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
        self.at = size
        return None


def pairs(values: list[Any]) -> dict[bytes, Any]:
    return {k: v for k, v in zip(values[::2], values[1::2], strict=False) if isinstance(k, Name)}


def last_numbers(operands: list[Any], count: int) -> list[float]:
    """Take an operator's last `count` numbers. If some are missing, the result is empty."""
    values = operands[-count:]
    return values if len(values) == count and _FLOAT.issuperset(map(type, values)) else []
