"""Compress with libtiff's LZW and CCITT Group 4, which are PostScript's.

Pillow brings libtiff, but takes as long to describe a picture to it as libtiff takes to compress a page of
text. So the library is called directly, wherever Pillow's copy can be found.
"""

import ctypes
import importlib.util
import os
from ctypes import CFUNCTYPE, c_char_p, c_int, c_ssize_t, c_uint32, c_uint64, c_void_p
from functools import cache

_WIDTH, _LENGTH, _BITS, _COMPRESSION = 256, 257, 258, 259  # the tags of TIFF 6.0
GROUP_4, LZW = 4, 5
_HEADER = 8  # bytes
_Transfer = CFUNCTYPE(c_ssize_t, ctypes.py_object, c_void_p, c_ssize_t)


def _write(pieces: list[bytes], address: int, size: int) -> int:
    pieces.append(ctypes.string_at(address, size))
    return size


def _seek(pieces: list[bytes], offset: int, whence: int) -> int:
    return sum(map(len, pieces)) if whence == os.SEEK_END else offset


# Read, write, seek, close and size, for a file that is a list of what was written.
_PROCEDURES = (
    _Transfer(lambda *_: 0),
    _Transfer(_write),
    CFUNCTYPE(c_uint64, ctypes.py_object, c_uint64, c_int)(_seek),
    CFUNCTYPE(c_int, c_void_p)(lambda _: 0),
    CFUNCTYPE(c_uint64, c_void_p)(lambda _: 0),
)


@cache
def _libtiff() -> ctypes.CDLL | None:
    """Load libtiff through Pillow's extension, whose handle also finds the libraries that it links to."""
    try:
        spec = importlib.util.find_spec("PIL._imaging")
        library = ctypes.CDLL(spec.origin if spec else None)
        library.TIFFClientOpen.argtypes = [c_char_p, c_char_p, ctypes.py_object, *[c_void_p] * 7]
        library.TIFFClientOpen.restype = c_void_p
        library.TIFFSetField.argtypes = [c_void_p, c_uint32]  # and the value
        library.TIFFWriteEncodedStrip.argtypes = [c_void_p, c_uint32, c_char_p, c_ssize_t]
        library.TIFFWriteEncodedStrip.restype = c_ssize_t
        library.TIFFSetMode.argtypes = [c_void_p, c_int]
        library.TIFFCleanup.argtypes = [c_void_p]
    except (AttributeError, OSError):
        return None
    return library


def compressed(data: bytes, width: int, height: int, bits: int, compression: int) -> bytes | None:
    """Compress rows as the one strip of a TIFF picture. Return None if libtiff is out of reach, or fails."""
    pieces: list[bytes] = []
    library = _libtiff()
    if not library or not (tiff := library.TIFFClientOpen(b"strip", b"w", pieces, *_PROCEDURES, None, None)):
        return None
    try:
        for tag, value in ((_WIDTH, width), (_LENGTH, height), (_BITS, bits), (_COMPRESSION, compression)):
            if not library.TIFFSetField(tiff, tag, value):
                return None
        written = library.TIFFWriteEncodedStrip(tiff, 0, data, len(data))
    finally:
        library.TIFFSetMode(tiff, os.O_RDONLY)  # so that no directory is written
        library.TIFFCleanup(tiff)
    return b"".join(pieces[1:]) if written == len(data) and len(pieces[0]) == _HEADER else None
