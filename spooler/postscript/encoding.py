"""Compress data with what the printer can undo, and make it fit for a 7-bit channel."""

import io
import sys
from functools import cache

from zlib_ng import zlib_ng as zlib

from spooler.base.syntax import binary_string
from spooler.postscript.lzw import directly

_LINE = 250
_BLOCK = 80_000  # bytes, which fill whole lines and stay in the processor's cache
_NUMPY_PAYS = 500  # bytes
_NUMPY_FROM = 2_000_000  # bytes; as many are encoded without numpy in the time that it takes to load
_RECIPROCAL = 0xC0C0C0C1  # 2 ** 38 / 85, rounded up, which divides any word exactly
_TIFF_ROW = 1 << 28
STRING = 16_384  # far below the limit of 65,535, so that a fragmented memory still has room

_encoded_slowly = 0


def ascii85(data: bytes) -> bytes:
    """Folded lines, none of which starts with a percent sign, and the end mark."""
    lines: list[bytes] = []
    for start in range(0, len(data), _BLOCK):
        digits = _digits(data[start : start + _BLOCK], len(data) - start)
        folded = [digits[at : at + _LINE] for at in range(0, len(digits), _LINE)]
        firsts, at = digits[::_LINE], -1
        while (at := firsts.find(b"%", at + 1)) >= 0:
            folded[at] = b" " + folded[at]
        lines.append(b"\n".join(folded))
    return b"\n".join(lines) + b"~>"


def _digits(data: bytes, to_come: int) -> bytes:
    global _encoded_slowly
    padding = -len(data) % 4
    if len(data) < _NUMPY_PAYS or ("numpy" not in sys.modules and _encoded_slowly + to_come < _NUMPY_FROM):
        _encoded_slowly += len(data)
        digits = _by_long_integers(data + bytes(padding))
    else:
        digits = _by_numpy(data + bytes(padding))
    return digits[: len(digits) - padding]


def _by_long_integers(data: bytes) -> bytes:
    """Each word has a thread of eight bytes in one integer. That is four times as fast as `base64`."""
    thread = bytearray(2 * len(data))
    for at in range(4):
        thread[4 + at :: 8] = data[at::4]
    ones = _ones() >> 16 * (_BLOCK - len(data))
    words = quotient = int.from_bytes(thread)
    mask = ones * ((1 << 26) - 1)
    for place in range(4):
        quotient = quotient * _RECIPROCAL >> 38 & mask
        words += quotient * (256 - 85 << 8 * place)  # which moves it from a weight of 85 to one of 256
    return (words + ones * 0x21_21_21_21_21).to_bytes(len(thread)).translate(None, b"\0")


@cache
def _ones() -> int:
    return int.from_bytes((1).to_bytes(8) * (_BLOCK // 4))


def _by_numpy(data: bytes) -> bytes:
    import numpy as np

    words = np.frombuffer(data, ">u4").astype(np.uint32)
    digits = np.empty((len(words), 5), np.uint8)
    for place in range(4, 0, -1):
        rest = words // 85
        digits[:, place] = words - rest * 85
        words = rest
    digits[:, 0] = words
    digits += 33
    return digits.tobytes()


def _tiff_strip(mode: str, size: tuple[int, int], data: bytes, compression: str) -> bytes:
    from PIL import Image, TiffImagePlugin

    file = io.BytesIO()
    picture = Image.frombytes(mode, size, data)
    picture.save(file, TiffImagePlugin.TiffImageFile.format, compression=compression, strip_size=1 << 31)
    tiff = file.getvalue()
    # The one strip lies between the header and the directory, which the header points to.
    return tiff[8 : int.from_bytes(tiff[4:8], "little" if tiff.startswith(b"II") else "big")]


def lzw(data: bytes) -> bytes:
    """libtiff's LZW is PostScript's, so a picture of one row holds the stream."""
    return directly(data) or _tiff_strip("L", (len(data), 1), data, "tiff_lzw")


def group4(rows: bytes, width: int, height: int) -> bytes:
    """CCITT data in which the ones of `rows` are black."""
    return _tiff_strip("1", (width, height), rows, "group4")


def effort(size: int) -> int:
    """zlib's level. Large data is pictures, on which the higher levels gain little."""
    return 6 if size < 1_000_000 else 3


def compress(data: bytes, level: int) -> tuple[bytes, bytes]:
    """The data at its smallest, and the PostScript that turns a file of it into a file of the original."""
    if len(data) > 120:
        if level >= 3:
            packed, undo = zlib.compress(data, effort(len(data))), b"/FlateDecode filter"
        else:
            packed, undo = lzw(data) if len(data) <= _TIFF_ROW else data, b"/LZWDecode filter"
        if len(packed) + len(undo) < len(data):
            return packed, undo
    return data, b""


def binary_strings(data: bytes) -> bytes:
    """An array of strings that hold data of any length between them."""
    size = max(STRING, min(65_535, len(data) // 300))
    return b"[%s]" % b"".join(binary_string(data[at : at + size]) for at in range(0, len(data), size))
