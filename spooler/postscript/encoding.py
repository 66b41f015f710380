"""Compress data with what the printer can undo, and make it fit for a 7-bit channel."""

import io

from _rl_accel import asciiBase85Encode
from zlib_ng import zlib_ng as zlib

from spooler.base.syntax import binary_string
from spooler.postscript import libtiff

_LINE = 250
_BLOCK = 80_000  # bytes, which fill whole lines and stay in the processor's cache
_TIFF_ROW = 1 << 28
STRING = 16_384  # far below the limit of 65,535, so that a fragmented memory still has room


def ascii85(data: bytes) -> bytes:
    """Encode data in lines, none of which starts with a percent sign, and add the end mark."""
    if len(data) <= _LINE // 5 * 4 and not (digits := _digits(data)).startswith(b"%"):
        return digits + b"~>"
    lines: list[bytes] = []
    for start in range(0, len(data), _BLOCK):
        digits = _digits(data[start : start + _BLOCK])
        folded = [digits[at : at + _LINE] for at in range(0, len(digits), _LINE)]
        firsts, at = digits[::_LINE], -1
        while (at := firsts.find(b"%", at + 1)) >= 0:
            folded[at] = b" " + folded[at]
        lines.append(b"\n".join(folded))
    return b"\n".join(lines) + b"~>"


def _digits(data: bytes) -> bytes:
    """Convert to base 85 in C, with five digits for every word, so that a block fills whole lines."""
    text: str = asciiBase85Encode(data)
    return text.encode()[: -len(b"~>")].replace(b"z", b"!!!!!")


def _tiff_strip(mode: str, size: tuple[int, int], data: bytes, compression: str) -> bytes:
    from PIL import Image, TiffImagePlugin  # most jobs never need Pillow, which is slow to load

    file = io.BytesIO()
    picture = Image.frombytes(mode, size, data)
    picture.save(file, TiffImagePlugin.TiffImageFile.format, compression=compression, strip_size=1 << 31)
    tiff = file.getvalue()
    # The one strip lies between the header and the directory, which the header points to.
    return tiff[8 : int.from_bytes(tiff[4:8], "little" if tiff.startswith(b"II") else "big")]


def lzw(data: bytes) -> bytes:
    """Compress with LZW. libtiff's is PostScript's, so a TIFF picture of one row holds the stream."""
    return libtiff.lzw(data) or _tiff_strip("L", (len(data), 1), data, "tiff_lzw")


def group4(rows: bytes, width: int, height: int) -> bytes:
    """Compress one-bit rows as CCITT Group 4, with the ones as black."""
    return libtiff.group4(rows, width, height) or _tiff_strip("1", (width, height), rows, "group4")


def effort(size: int) -> int:
    """Choose zlib's level. Large data is pictures, on which the higher levels gain little."""
    return 6 if size < 1_000_000 else 3


def compress(data: bytes, level: int) -> tuple[bytes, bytes]:
    """Return the data at its smallest, and the PostScript filter that restores it."""
    if len(data) > 120:
        if level >= 3:
            packed, undo = zlib.compress(data, effort(len(data))), b"/FlateDecode filter"
        else:
            packed, undo = lzw(data) if len(data) <= _TIFF_ROW else data, b"/LZWDecode filter"
        if len(packed) + len(undo) < len(data):
            return packed, undo
    return data, b""


def binary_strings(data: bytes) -> bytes:
    """Write data of any length as an array of strings."""
    size = max(STRING, min(65_535, len(data) // 300))
    return b"[%s]" % b"".join(binary_string(data[at : at + size]) for at in range(0, len(data), size))
