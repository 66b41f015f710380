"""Write values as PostScript tokens that stay data, whatever they hold."""

import hashlib
import math
from collections.abc import Iterable

_LARGEST = 1e9  # within a 32-bit integer, and far from overflow when two are multiplied
_SMALLEST = 1e-20
_PLAIN = frozenset(range(32, 127)) - frozenset(b"()\\%")
_ESCAPED = [bytes([code]) if code in _PLAIN else b"\\%03o" % code for code in range(256)]
_REGULAR = bytes(sorted(_PLAIN - frozenset(b" <>[]{}/")))
_PRIVATE_USE = 1_000_000  # the organisation number that anyone may use in an XUID
_LONGEST_NAME = 127


def number(value: float) -> bytes:
    """Write a number with seven significant digits, which is all that a printer keeps."""
    if _SMALLEST <= abs(value) <= _LARGEST:
        return b"%.7g" % value
    return b"%.7g" % math.copysign(_LARGEST, value) if abs(value) > _LARGEST else b"0"


def boolean(value: bool) -> bytes:
    return b"true" if value else b"false"


def numbers(values: Iterable[float]) -> bytes:
    return b" ".join(map(number, values))


def array(values: Iterable[float]) -> bytes:
    return b"[%s]" % numbers(values)


def string(data: bytes) -> bytes:
    """Write a 7-bit string, folded so that no line is long or starts with a percent sign."""
    lines = (b"".join(map(_ESCAPED.__getitem__, data[at : at + 40])) for at in range(0, len(data), 40))
    return b"(%s)" % b"\\\n".join(lines)


def name(text: bytes) -> bytes:
    """Write a literal name. One that the scanner would take apart is made from a string at run time."""
    text = text[:_LONGEST_NAME]
    return b"/" + text if text and not text.translate(None, _REGULAR) else string(text) + b"cvn"


def binary_string(data: bytes) -> bytes:
    """Write an 8-bit string, for use in code that is itself encoded before it is sent."""
    escaped = data.replace(b"\\", b"\\\\").replace(b"(", b"\\(").replace(b")", b"\\)")
    return b"(%s)" % escaped.replace(b"\r", b"\\r")


def unique_id(code: bytes) -> bytes:
    """Write an XUID that only a font made by the same code has. Its last number is free.

    Without one, each page's `restore` empties the printer's cache of glyphs.
    """
    digest = hashlib.blake2b(code, digest_size=12).digest()
    parts = (int.from_bytes(digest[at : at + 3]) for at in range(0, len(digest), 3))
    return b"[%d %s 0]" % (_PRIVATE_USE, b" ".join(b"%d" % part for part in parts))
