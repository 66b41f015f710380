"""Read PDF objects without trusting them to have the type that the standard gives them."""

import hashlib
from collections.abc import Hashable, Iterator
from decimal import Decimal
from functools import lru_cache
from typing import Any

# pikepdf has a module-level __getattr__, which makes each `pikepdf.Name` slow.
from pikepdf import Array, Dictionary, Name, Object, PdfError, Stream, String

from spooler.base.geometry import IDENTITY, Box, Matrix

_LARGEST = 1e30
_CONTAINERS = (Dictionary, Stream)
_NUMBERS = frozenset([int, float, Decimal])


def entry(container: Any, key: str) -> Any:
    """Get the value under `key`, given without its slash, from a dictionary, a stream or a snapshot."""
    if type(container) is dict:
        return container.get(key)
    if container is None or not isinstance(container, _CONTAINERS):
        return None
    key = "/" + key
    return container.get(key) if key in container else None  # a `get` that misses is five times as slow


def snapshot(container: Any) -> dict[str, Any]:
    """Read all entries of a dictionary or stream at once, for code that will ask for many of them."""
    return {key[1:]: value for key, value in container.items()} if isinstance(container, _CONTAINERS) else {}


def inherited(container: Any, key: str) -> Any:
    """Get the value under `key` here or in the nearest /Parent that has one."""
    for _ in range(64):
        value = entry(container, key)
        if value is not None or container is None:
            return value
        container = entry(container, "Parent")
    return None


def is_number(value: Any) -> bool:
    return type(value) in _NUMBERS


def number(value: Any, default: float = 0) -> float:
    return max(-_LARGEST, min(_LARGEST, float(value))) if is_number(value) else default


def integer(value: Any, default: int = 0) -> int:
    return int(value) if is_number(value) else default


def items(value: Any) -> list[Any]:
    """List an array's items. Any other object has none."""
    return list(map(value.__getitem__, range(len(value)))) if isinstance(value, Array) else []


def one_or_many(value: Any) -> list[Any]:
    """List the items of an entry that may be an array or a single object."""
    return [] if value is None else items(value) if isinstance(value, Array) else [value]


def numbers(value: Any) -> list[float]:
    if value is None or not isinstance(value, Array):
        return []
    try:  # plain numbers are read ten times as fast from their text
        values = list(map(float, value.unparse(True)[1:-1].split()))
        if not values or -_LARGEST <= min(values) <= max(values) <= _LARGEST:
            return values
    except ValueError:
        pass
    return [number(item) for item in items(value)]


def name(value: Any) -> str | None:
    """Spell a name without its slash, with one character for each byte."""
    return bytes(value)[1:].decode("latin-1") if isinstance(value, Name) else None


def text(value: Any) -> str | None:
    """Decode a text string, in whichever encoding it is marked with."""
    if not isinstance(value, String):
        return None
    data = bytes(value)
    if data.isascii() and (plain := data.decode()).isprintable():  # the codec below is written in Python
        return plain
    for mark, codec in ((b"\xfe\xff", "utf-16"), (b"\xff\xfe", "utf-16"), (b"\xef\xbb\xbf", "utf-8-sig")):
        if data.startswith(mark):
            return data.decode(codec, "replace")
    return data.decode("pdfdoc_pikepdf", "replace")


def dictionary(value: Any) -> Dictionary | None:
    return value if isinstance(value, Dictionary) else None


def entries(value: Any) -> Iterator[tuple[bytes, Any]]:
    """Iterate over a dictionary's keys, as bytes without the slash, and their values."""
    if isinstance(value, Dictionary):
        for key, item in value.items():
            yield key[1:].encode("utf-8", "surrogateescape"), item


def lookup(container: Any, key: bytes) -> Any:
    """Get the value under a name from a content stream, which need not be UTF-8."""
    if key.isascii():  # such a name is nearly always there, so it is not looked for first
        return container.get("/" + key.decode()) if isinstance(container, _CONTAINERS) else None
    return next((value for found, value in entries(container) if found == key), None)


def identity(value: Any) -> Hashable:
    """Make a key that is equal for one object of a document, or for direct objects spelled alike."""
    if not isinstance(value, Object):
        return None
    objgen = value.objgen
    return objgen if objgen[0] else value.unparse()


def likeness(value: Any, depth: int = 2) -> Hashable:
    """Make a key that is also equal for copies, since producers repeat a function or a palette."""
    if depth and isinstance(value, Stream):
        try:
            data = hashlib.blake2b(value.read_raw_bytes()).digest()
        except (PdfError, RuntimeError):
            return identity(value)
        return data, *(
            (key, likeness(item, 0)) for key, item in entries(value.stream_dict) if key != b"Length"
        )
    if depth and isinstance(value, Array):
        return tuple(likeness(item, depth - 1) for item in items(value))
    if depth and isinstance(value, Dictionary):
        return value.unparse(True)
    return identity(value) if isinstance(value, Object) else repr(value)


def matrix(value: Any) -> Matrix:
    values = numbers(value)
    return Matrix(*values) if len(values) == 6 else IDENTITY


def box(value: Any) -> Box | None:
    """Read a rectangle, whichever two corners it is given by."""
    values = numbers(value)
    return _box(*values[:4]) if len(values) >= 4 else None


@lru_cache(maxsize=64)
def _box(x: float, y: float, u: float, v: float) -> Box:
    return Box(min(x, u), min(y, v), max(x, u), max(y, v))


def has_entries(value: Any) -> bool:
    return isinstance(value, Dictionary) and len(value) > 0
