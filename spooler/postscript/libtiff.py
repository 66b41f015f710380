"""Compress with libtiff's LZW and CCITT Group 4, which are PostScript's.

Pillow brings libtiff, but takes as long to describe a picture to it as libtiff takes to compress a page of
text. So the library is called directly, wherever Pillow's copy can be found.
"""

import ctypes
import importlib.util
import os
import weakref
from collections.abc import Mapping
from ctypes import CFUNCTYPE, c_char_p, c_int, c_ssize_t, c_uint32, c_uint64, c_void_p
from functools import cache

_WIDTH, _LENGTH, _BITS, _COMPRESSION, _ROWS_PER_STRIP = 256, 257, 258, 259, 278  # the tags of TIFF 6.0
_GROUP_4, _LZW = 4, 5
# For LZW, the width only sets the size of libtiff's buffer.
_LZW_TAGS = {_WIDTH: 65_536, _LENGTH: 1_000, _ROWS_PER_STRIP: 1, _BITS: 8, _COMPRESSION: _LZW}
_HEADER = 8  # bytes
_Transfer = CFUNCTYPE(c_ssize_t, ctypes.py_object, c_void_p, c_ssize_t)


def _write(pieces: list[bytes], address: int, size: int) -> int:
    pieces.append(ctypes.string_at(address, size))
    return size


def _seek(pieces: list[bytes], offset: int, whence: int) -> int:
    return _HEADER if whence == os.SEEK_END else offset


# Read, write, seek, close and size, for a file that is a list of what was last written.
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


class _Strips:
    """A TIFF file that is open for writing, and gives each strip back as it is written."""

    def __init__(self, library: ctypes.CDLL, tags: Mapping[int, int]) -> None:
        self._library, self._count = library, 0
        self._pieces: list[bytes] = []
        self._tiff = library.TIFFClientOpen(b"strips", b"w", self._pieces, *_PROCEDURES, None, None)
        self.room = 0  # for more strips
        if self._tiff:
            # At exit, another thread may still be writing.
            weakref.finalize(self, _close, library, self._tiff, self._pieces).atexit = False
            if all(library.TIFFSetField(self._tiff, *tag) for tag in tags.items()):
                self.room = tags[_LENGTH] // tags[_ROWS_PER_STRIP]

    def compressed(self, data: bytes) -> bytes | None:
        room, self.room = self.room, 0  # a file that has failed is not used again
        self._pieces.clear()
        write = self._library.TIFFWriteEncodedStrip
        if not room or write(self._tiff, self._count, data, len(data)) != len(data):
            return None
        self.room, self._count = room - 1, self._count + 1
        strip = b"".join(self._pieces)
        self._pieces.clear()
        return strip


def _close(library: ctypes.CDLL, tiff: int, pieces: list[bytes]) -> None:
    """Free a file. It is given its `pieces` to keep them alive, since libtiff holds no reference."""
    library.TIFFSetMode(tiff, os.O_RDONLY)  # so that no directory is written
    library.TIFFCleanup(tiff)


_idle: list[_Strips] = []  # opening a file takes as long as compressing a short page


def lzw(data: bytes) -> bytes | None:
    """Compress data as a strip, which may have any length. None means that libtiff cannot do it."""
    if not (library := _libtiff()):
        return None
    try:
        file = _idle.pop()
    except IndexError:
        file = _Strips(library, _LZW_TAGS)
    strip = file.compressed(data)
    if file.room:
        _idle.append(file)
    return strip


def group4(rows: bytes, width: int, height: int) -> bytes | None:
    """Compress one-bit rows. None means that libtiff cannot do it."""
    tags = {_WIDTH: width, _LENGTH: height, _ROWS_PER_STRIP: height, _BITS: 1, _COMPRESSION: _GROUP_4}
    return _Strips(library, tags).compressed(rows) if (library := _libtiff()) else None
