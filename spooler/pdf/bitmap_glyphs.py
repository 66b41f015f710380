"""Recognise a Type 3 glyph that is one small bitmap, as those of TeX, scanners and printer drivers are.

Such a font has hundreds of glyphs, none of which needs the interpreter.
"""

import re
from typing import NamedTuple

from spooler.base.geometry import IDENTITY, Box, Matrix

_NUMBER = rb"(?:-?(?:\d{1,5}(?:\.\d{0,9})?|\.\d{1,9})\s+)"
_GLYPH = re.compile(rb"\s*%s{6}d1\s+([-.\d\sqcmlhreWn]*+)BI([/\w\s\[\]<>-]*?)ID(?!\r\n)\s" % _NUMBER)
_STEP = re.compile(
    rb"q\s+|(%s{6})cm\s+|(?:(%s{4})re\s+|(%s{2}m\s+(?:%s{2}l\s+){3})h\s+)W\s+n\s+" % (*[_NUMBER] * 4,)
)
_ENTRY = re.compile(
    rb"\s*/(?:(W|H|Width|Height)\s+([1-9]\d{0,2})|(IM|ImageMask)\s+true|(?:BPC|BitsPerComponent)\s+1"
    rb"|(?:D|Decode)\s*\[\s*(?:(1)\s+0|0\s+1)\s*\]"
    rb"|F\s*/CCF\s*/DP\s*<<\s*/K\s+-1\s*/Columns\s+(\d{1,3})\s*>>)(?![\w.])\s*"
)
_END = re.compile(rb"\s*EI(?:\s+Q)*\s*\Z")
_FAX_END = re.compile(rb"\sEI")
_LARGEST = 10_000  # bytes of rows


class Bitmap(NamedTuple):
    """The entries of a stencil's dictionary."""

    width: int
    height: int
    inverted: bool  # whether the ones are painted
    is_fax: bool  # whether the data is in CCITT Group 4


class BitmapGlyph(NamedTuple):
    """A glyph that starts with d1 and paints one stencil."""

    matrix: Matrix  # from the unit square to glyph space
    bitmap: Bitmap
    data: bytes


def bitmap_glyph(content: bytes) -> BitmapGlyph | None:
    """Read a glyph's content, or give None if it holds anything else or anything unusual."""
    if not ((head := _GLYPH.match(content)) and (bitmap := _bitmap(head[2]))):
        return None
    if bitmap.is_fax:
        found = _FAX_END.search(content, head.end())
        end = found.start() + 1 if found else head.end()
    else:
        end = head.end() + (bitmap.width + 7) // 8 * bitmap.height
    if not (end > head.end() and _END.match(content, end) and (matrix := _placement(head[1]))):
        return None
    return BitmapGlyph(matrix, bitmap, content[head.end() : end])


def _bitmap(text: bytes) -> Bitmap | None:
    sides: dict[int, int] = {}
    is_stencil, inverted, columns, at = False, None, None, 0
    while entry := _ENTRY.match(text, at):
        if entry[1] and sides.setdefault(entry[1][0], int(entry[2])) != int(entry[2]):
            return None
        is_stencil, inverted, columns = (
            is_stencil or bool(entry[3]),
            inverted or entry[4],
            columns or entry[5],
        )
        at = entry.end()
    if at < len(text) or len(sides) < 2 or not is_stencil or text.count(b"[") > 1:
        return None
    width, height = map(sides.__getitem__, b"WH")
    if (columns and int(columns) != width) or (width + 7) // 8 * height > _LARGEST:
        return None
    return Bitmap(width, height, bool(inverted), bool(columns))


def _placement(operators: bytes) -> Matrix | None:
    """Give the bitmap's matrix. A rectangle may be clipped to first, if it cuts nothing off."""
    matrix, clip, at = IDENTITY, None, 0
    while step := _STEP.match(operators, at):
        if step[1]:
            given = Matrix(*map(float, step[1].split()))
            matrix = given if matrix is IDENTITY else given @ matrix
        elif step.lastindex and (clip or matrix != IDENTITY or not (clip := _rectangle(step[2], step[3]))):
            return None
        at = step.end()
    if at < len(operators) or abs(matrix.determinant) < 1e-12:
        return None
    if clip and (covered := Box(0, 0, 1, 1).under(matrix)) & clip != covered:
        return None
    return matrix


def _rectangle(operands: bytes | None, path: bytes) -> Box | None:
    if operands:
        x, y, width, height = map(float, operands.split())
        return Box.around([(x, y), (x + width, y + height)])
    a, b, c, d, e, f, g, h = map(float, path.translate(None, b"ml").split())
    is_upright = (a, d, e, h) == (c, f, g, b) or (b, c, f, g) == (d, e, h, a)
    return Box.around([(a, b), (e, f)]) if is_upright else None
