"""Evaluate PDF functions on the host, for many inputs at once (ISO 32000-2, 7.10)."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spooler.model.settings import Limits
from spooler.pdf import objects, streams
from spooler.pdf.calculator import Calculator
from spooler.pdf.faults import DamagedObject, Untranslatable

Values = NDArray[np.float64]  # one row for each input, one column for each component
Function = Callable[[Values], Values]

_MOST_PARTS = 20_000


def read_function(value: Any, limits: Limits) -> Function:
    """Read one function, or an array of functions that give one component each."""
    reader = _Reader(limits)
    parts = [reader.read(item, 0) for item in objects.one_or_many(value)]
    if not parts:
        raise Untranslatable("a missing function")

    def evaluate(inputs: Values) -> Values:
        try:
            with np.errstate(all="ignore"):
                outputs = np.concatenate([part(inputs) for part in parts], axis=1)
                return outputs if np.isfinite(outputs).all() else np.nan_to_num(outputs)
        except (IndexError, ValueError) as error:
            raise Untranslatable("a function whose parts do not fit each other") from error

    return evaluate


def unpack_bits(data: bytes, bits: int, count: int) -> NDArray[np.uint64]:
    """Read the first `count` big-endian numbers of `bits` each. Those past the data's end are zero."""
    size = (count * bits + 7) // 8
    data = data[:size].ljust(size, b"\0")
    if bits in (8, 16, 32):
        return np.frombuffer(data, f">u{bits // 8}").astype(np.uint64)
    digits = np.unpackbits(np.frombuffer(data, np.uint8), count=count * bits).reshape(count, bits)
    return digits @ (np.uint64(1) << np.arange(bits - 1, -1, -1, dtype=np.uint64))


def _pairs(function: Any, key: str) -> Values:
    values = objects.numbers(objects.entry(function, key))
    return np.array(values[: len(values) // 2 * 2], float).reshape(-1, 2)


def _within(values: Values, ranges: Values) -> Values:
    """Clip each column to its range. On a few rows, `np.clip` takes several times as long."""
    return np.asarray(np.minimum(np.maximum(values, ranges[:, 0]), ranges[:, 1]))


def _mapped(values: Values, source: Values, target: Values) -> Values:
    span = source[..., 1] - source[..., 0]
    share = (values - source[..., 0]) / np.where(span == 0, 1, span)
    return np.asarray(target[..., 0] + share * (target[..., 1] - target[..., 0]))


class _Reader:
    """It turns a function's dictionary, and those nested in it, into a Python function."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._budget: Iterator[int] = iter(range(_MOST_PARTS))

    def read(self, function: Any, depth: int) -> Function:
        if objects.name(function) == "Identity":
            return lambda inputs: inputs
        if depth > self._limits.nesting or next(self._budget, None) is None:
            raise Untranslatable("a function that contains itself")
        kinds = {0: self._sampled, 2: self._exponential, 3: self._stitched, 4: self._calculated}
        kind = kinds.get(objects.integer(objects.entry(function, "FunctionType"), -1))
        if kind is None:
            raise Untranslatable("a function of an unknown type")
        domain, limits = _pairs(function, "Domain"), np.sort(_pairs(function, "Range"))
        domain = domain if len(domain) else np.array([[0.0, 1.0]])
        core = kind(function, domain, depth)

        def clipped(inputs: Values) -> Values:
            outputs = core(_within(inputs[:, : len(domain)], domain))
            return _within(outputs, limits) if len(limits) == outputs.shape[1] else outputs

        return clipped

    def _sampled(self, function: Any, domain: Values, depth: int) -> Function:
        sizes = [objects.integer(size) for size in objects.one_or_many(objects.entry(function, "Size"))]
        bits = objects.integer(objects.entry(function, "BitsPerSample"))
        encode, decode = _pairs(function, "Encode"), _pairs(function, "Decode")
        decode = decode if len(decode) else _pairs(function, "Range")
        count = math.prod(sizes) * len(decode)
        if not (
            len(domain) == len(sizes) <= 12 and min(sizes) > 0 and 0 < bits <= 32 and 0 < count < 1 << 26
        ):
            raise DamagedObject("a malformed sampled function")
        last = np.array(sizes) - 1
        encode = encode if len(encode) == len(sizes) else np.stack([0.0 * last, last], axis=1)
        samples = unpack_bits(streams.decoded(function, self._limits), bits, count).reshape(-1, len(decode))
        table = decode[:, 0] + samples / (2**bits - 1) * (decode[:, 1] - decode[:, 0])
        strides = np.cumprod([1, *sizes[:-1]])

        def evaluate(inputs: Values) -> Values:
            place = np.clip(_mapped(inputs, domain, encode), 0, last)
            below = place.astype(int)
            share = place - below
            # For each input's axis: the part of a row's number and the weight, at the nearest two samples.
            axes = [
                ((low * stride, 1 - weight), (np.minimum(low + 1, end) * stride, weight))
                for low, weight, stride, end in zip(below.T, share.T, strides, last, strict=True)
            ]
            result = np.zeros((len(inputs), len(decode)))
            for corner in itertools.product(*axes):
                rows, weights = zip(*corner, strict=True)
                result += np.asarray(math.prod(weights))[:, None] * table.take(sum(rows), axis=0)
            return result

        return evaluate

    def _exponential(self, function: Any, domain: Values, depth: int) -> Function:
        start = np.array(objects.numbers(objects.entry(function, "C0")) or [0.0])
        end = np.array(objects.numbers(objects.entry(function, "C1")) or [1.0])
        power = objects.number(objects.entry(function, "N"), 1)
        return lambda inputs: start + inputs[:, :1] ** power * (end - start)

    def _stitched(self, function: Any, domain: Values, depth: int) -> Function:
        parts = [self.read(part, depth + 1) for part in objects.items(objects.entry(function, "Functions"))]
        bounds = objects.numbers(objects.entry(function, "Bounds"))[: len(parts) - 1]
        edges, encode = np.array([domain[0, 0], *bounds, domain[0, 1]]), _pairs(function, "Encode")

        def evaluate(inputs: Values) -> Values:
            chosen = np.searchsorted(bounds, inputs[:, 0], side="right")
            order = np.argsort(chosen, kind="stable")
            outputs = [
                parts[index](_mapped(inputs[chosen == index, :1], edges[index : index + 2], encode[index]))
                for index in np.unique(chosen)
            ]
            return np.vstack(outputs)[np.argsort(order)]

        return evaluate

    def _calculated(self, function: Any, domain: Values, depth: int) -> Function:
        return Calculator(streams.decoded(function, self._limits), len(_pairs(function, "Range"))).evaluate
