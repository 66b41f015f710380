"""A Type 3 glyph that is one bitmap prints as it would if it were interpreted."""

import random

import pytest

from spooler.graphics import type3
from spooler.pdf.bitmap_glyphs import bitmap_glyph
from spooler.postscript.encoding import group4
from tests.support import fonts, ghostscript, pdfs

ROWS = random.Random(1).randbytes(30) + b" EI Q \0\0\0\0"
LARGE = random.Random(2).randbytes(20) * 50
START, PLACE, STENCIL = b"90 0 0 -10 80 80 d1 ", b"q 70 0 0 80 5 -5 cm ", b"/IM true/W 13/H 20/BPC 1"
FAX = STENCIL + b"/D[1\n0]/F/CCF/DP<</K -1\n/Columns 13>>"


def glyph(before=PLACE, entries=STENCIL, data=ROWS, after=b" Q\n", start=START):
    return b"%s%sBI%s ID %s\nEI%s" % (start, before, entries, data, after)


BITMAPS = [
    glyph(),
    glyph(entries=b" /Width 16 /Height 20 /ImageMask true /Decode [1 0]"),
    glyph(b"1 0 0 1 3 0 cm\nq\n60.5 0 0 -70 0 70 cm\n", STENCIL + b"/D [0 1 ]"),
    glyph(b"0 70 -70 0 75 0 cm ", after=b""),
    glyph(b"q 5 -5 m 5 75 l 75 75 l 75 -5 l h W n " + PLACE, FAX, group4(ROWS, 13, 20), b" Q Q"),
    glyph(b"0 -9 80 90 re W n " + PLACE),
    glyph(entries=b"/IM true/W 80/H 100", data=LARGE),
]


@pytest.mark.parametrize("level", [2, 3])
def test_bitmaps_print_as_they_do_through_the_interpreter(monkeypatch, level):
    assert all(map(bitmap_glyph, BITMAPS))
    font = {
        "Subtype": "/Type3",
        "FontMatrix": [0.01, 0, 0, 0.01, 0, 0],
        "Encoding": {"Differences": [0, *(f"/g{code}" for code in range(len(BITMAPS)))]},
        "CharProcs": {f"g{code}": pdfs.stream(content) for code, content in enumerate(BITMAPS)},
    }
    pages = [fonts.line(font, bytes(range(len(BITMAPS))), "1 0 0 rg")]
    (printed,) = fonts.printout(pages, dpi=200, level=level).pages
    monkeypatch.setattr(type3, "bitmap_glyph", lambda content: None)
    (expected,) = fonts.printout(pages, dpi=200, level=level).pages
    assert ghostscript.ink(expected) > 20_000 and printed.tobytes() == expected.tobytes()


@pytest.mark.parametrize(
    "content",
    [
        glyph(start=b"90 0 d0 "),
        glyph(data=ROWS[:-9]),
        glyph(data=ROWS + b"more"),
        glyph(after=b" Q 0 0 9 9 re f"),
        glyph(b"0 0 9 9 re f " + PLACE),
        glyph(b"0 0 9 9 re W n " + PLACE),
        glyph(b"0 -9 m 0 90 l 90 90 l 99 -9 l h W n " + PLACE),
        glyph(b"2 0 0 2 0 0 cm 0 -9 80 90 re W n 70 0 0 80 5 -5 cm "),
        glyph(b"0 0 0 80 5 -5 cm "),
        glyph(entries=b"/W 13/H 20/BPC 1/CS/G"),
        glyph(entries=STENCIL + b"/F/RL"),
        glyph(entries=STENCIL + b"/Width 12"),
        glyph(entries=FAX.replace(b"13>>", b"99>>")),
        glyph().replace(b"ID ", b"ID\r\n"),
    ],
)
def test_anything_else_is_left_to_the_interpreter(content):
    assert bitmap_glyph(content) is None
