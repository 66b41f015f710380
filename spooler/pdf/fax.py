"""Check CCITT fax data with libtiff, since PDFium and printers decode damaged data without a word."""

import ctypes
import importlib.util
import os
import struct
from ctypes import CFUNCTYPE, c_char_p, c_int, c_ssize_t, c_uint32, c_void_p
from functools import cache

from spooler.pdf.streams import Filter

_Handler = CFUNCTYPE(c_int, c_void_p, ctypes.py_object, c_char_p, c_char_p, c_void_p)
_MOST_BYTES = 100_000_000  # of rows


def _note_complaint(tiff: int, complaints: list[bytes], module: bytes, message: bytes, values: int) -> int:
    complaints.append(message)
    return 1  # so that libtiff does not print it


_note = _Handler(_note_complaint)


@cache
def _libtiff() -> ctypes.CDLL | None:
    """Load libtiff through Pillow's extension. Before version 4.5 it has no handlers for a single file."""
    try:
        spec = importlib.util.find_spec("PIL._imaging")
        library = ctypes.CDLL(spec.origin if spec else None)
        library.TIFFOpenOptionsAlloc.restype = library.TIFFFdOpenExt.restype = c_void_p
        for setter in (
            library.TIFFOpenOptionsSetErrorHandlerExtR,
            library.TIFFOpenOptionsSetWarningHandlerExtR,
        ):
            setter.argtypes = [c_void_p, _Handler, ctypes.py_object]
        library.TIFFFdOpenExt.argtypes = [c_int, c_char_p, c_char_p, c_void_p]
        library.TIFFReadEncodedStrip.argtypes = [c_void_p, c_uint32, c_void_p, c_ssize_t]
        library.TIFFReadEncodedStrip.restype = c_ssize_t
        library.TIFFOpenOptionsFree.argtypes = library.TIFFCleanup.argtypes = [c_void_p]
    except (AttributeError, OSError):
        return None
    return library


def decodes(data: bytes, link: Filter, rows: int) -> bool | None:
    """Tell whether the data decodes to that many whole rows. None means that libtiff cannot tell."""
    kind, columns, aligned = (
        link.integer("K", 0),
        link.integer("Columns", 1728),
        link.flag("EncodedByteAlign"),
    )
    has_line_ends = data[:1] == b"\0" and data[1:2] < b"\x20"
    if kind < 0:
        compression = None if aligned else 4
    else:
        compression = 3 if has_line_ends else 2 if aligned and not kind else None
    size, library = (columns + 7) // 8 * rows, _libtiff()
    if not (library and compression and columns > 0 and 0 < size <= _MOST_BYTES):
        return None
    tags = {256: columns, 257: rows, 258: 1, 259: compression, 262: 0, 273: 8, 278: rows, 279: len(data)}
    tags |= {292: int(kind > 0)} if compression == 3 else {}
    directory = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    complaints: list[bytes] = []
    with open(os.memfd_create("fax"), "w+b") as file:
        file.write(b"II*\0" + struct.pack("<I", 8 + len(data)) + data)
        file.write(struct.pack("<H", len(tags)) + directory + bytes(4))
        file.seek(0)
        options = library.TIFFOpenOptionsAlloc()
        library.TIFFOpenOptionsSetErrorHandlerExtR(options, _note, complaints)
        library.TIFFOpenOptionsSetWarningHandlerExtR(options, _note, complaints)
        tiff = library.TIFFFdOpenExt(file.fileno(), b"fax", b"rm", options)
        library.TIFFOpenOptionsFree(options)
        if not tiff:
            return None
        complaints.clear()
        read = library.TIFFReadEncodedStrip(tiff, 0, ctypes.create_string_buffer(size), size)
        library.TIFFCleanup(tiff)
    return read == size and not complaints
