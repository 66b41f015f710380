"""Run type 4 functions on the host, so that their code never reaches a printer."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spooler.pdf.faults import DamagedObject, Untranslatable

Column = NDArray[Any]  # one stack item, for every input at once

_DEEPEST_STACK = 200
_LONGEST = 100_000


def _whole(values: Column) -> Column:
    return values if values.dtype == bool else values.astype(np.int64)


def _shift(values: Column, by: Column) -> Column:
    values, by = _whole(values), _whole(by)
    return np.where(by > 0, values << np.abs(by), values >> np.abs(by))


_UNARY: dict[bytes, Callable[[Column], Column]] = {
    b"abs": np.abs,
    b"ceiling": np.ceil,
    b"cos": lambda a: np.cos(np.radians(a)),
    b"cvi": np.trunc,
    b"cvr": lambda a: a.astype(float),
    b"floor": np.floor,
    b"ln": np.log,
    b"log": np.log10,
    b"neg": np.negative,
    b"not": lambda a: ~_whole(a),
    b"round": lambda a: np.floor(a + 0.5),
    b"sin": lambda a: np.sin(np.radians(a)),
    b"sqrt": np.sqrt,
    b"truncate": np.trunc,
}
_BINARY: dict[bytes, Callable[[Column, Column], Column]] = {
    b"add": np.add,
    b"and": lambda a, b: _whole(a) & _whole(b),
    b"atan": lambda a, b: np.degrees(np.arctan2(a, b)) % 360,
    b"bitshift": _shift,
    b"div": np.divide,
    b"eq": np.equal,
    b"exp": np.float_power,
    b"ge": np.greater_equal,
    b"gt": np.greater,
    b"idiv": lambda a, b: np.trunc(a / b),
    b"le": np.less_equal,
    b"lt": np.less,
    b"mod": np.fmod,
    b"mul": np.multiply,
    b"ne": np.not_equal,
    b"or": lambda a, b: _whole(a) | _whole(b),
    b"sub": np.subtract,
    b"xor": lambda a, b: _whole(a) ^ _whole(b),
}
# How many operands steer an operator, and so must be the same for all inputs that run it together.
_STEERED = {b"copy": 1, b"index": 1, b"roll": 2, b"unless": 1, b"dup": 0, b"exch": 0, b"pop": 0, b"jump": 0}


def _compile(source: bytes) -> list[tuple[bytes, Any]]:
    """A flat program, in which `if` and `ifelse` have become forward jumps."""
    code: list[tuple[bytes, Any]] = []
    open_blocks: list[int] = []
    words = re.findall(rb"[{}]|[^\s{}\0]+", re.sub(rb"%[^\r\n]*", b"", source))[1:_LONGEST]
    for previous, word, following in zip([b"", *words], words, [*words[1:], b""], strict=False):
        if word == b"{":
            if previous != b"}":
                open_blocks.append(len(code))
                code.append((b"unless", None))
        elif word == b"}":
            if not open_blocks:
                return code
            start = open_blocks.pop()
            if following == b"{":
                open_blocks.append(len(code))
                code.append((b"jump", None))
            code[start] = (code[start][0], len(code))
        elif word in (b"true", b"false"):
            code.append((b"push", word == b"true"))
        elif word in _UNARY or word in _BINARY or (word in _STEERED and word not in (b"unless", b"jump")):
            code.append((word, None))
        elif word not in (b"if", b"ifelse"):
            code.append((b"push", float(word)))
    raise ValueError("unbalanced braces")


class Calculator:
    """It runs a type 4 function on many inputs at once, and splits them where they branch apart."""

    def __init__(self, source: bytes, outputs: int) -> None:
        try:
            self._code = _compile(source)
        except ValueError as error:
            raise DamagedObject("a malformed calculator function") from error
        self._outputs = outputs

    def evaluate(self, inputs: NDArray[np.float64]) -> NDArray[np.float64]:
        result = np.zeros((len(inputs), self._outputs))
        waiting = [(0, np.arange(len(inputs)), list(inputs.T))]
        while waiting:
            at, rows, stack = waiting.pop()
            try:
                at, same = self._run(at, len(rows), stack)
            except TypeError as error:
                raise Untranslatable("a calculator function that mixes up its types") from error
            if same is None:
                result[rows] = np.stack(stack[-self._outputs :], axis=1)
            else:
                waiting += [(at, rows[part], [item[part] for item in stack]) for part in (same, ~same)]
        return result

    def _run(self, at: int, size: int, stack: list[Column]) -> tuple[int, Column | None]:
        """Run to the end, or to where the inputs differ in how they steer; then say which are alike."""
        while at < len(self._code):
            word, argument = self._code[at]
            if word == b"push":
                stack.append(np.full(size, argument))
            elif word in _UNARY:
                stack.append(_UNARY[word](stack.pop()))
            elif word in _BINARY:
                second = stack.pop()
                stack.append(_BINARY[word](stack.pop(), second))
            else:
                for item in stack[len(stack) - _STEERED[word] :]:
                    if not (same := _whole(item) == _whole(item)[0]).all():
                        return at, same
                steering = [int(_whole(stack.pop())[0]) for _ in range(_STEERED[word])]
                if word == b"jump" or (word == b"unless" and not steering[0]):
                    at = argument
                    continue
                _rearrange(stack, word, steering)
            if len(stack) > _DEEPEST_STACK:
                raise Untranslatable("a calculator function that overflows its stack")
            at += 1
        return at, None


def _rearrange(stack: list[Column], word: bytes, steering: list[int]) -> None:
    match word, steering:
        case b"dup", _:
            stack.append(stack[-1])
        case b"exch", _:
            stack[-2:] = stack[-1], stack[-2]
        case b"pop", _:
            stack.pop()
        case b"index", [depth]:
            stack.append(stack[-1 - depth])
        case b"copy", [count] if count > 0:
            stack += stack[-count:]
        case b"roll", [by, count] if count > 0 and by % count:
            stack[-count:] = stack[-(by % count) :] + stack[-count : -(by % count)]
