"""Build fonts whose glyphs are bar codes, so that a printed page tells which glyph was drawn, and where."""

import io
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from fontTools import cffLib
from fontTools.fontBuilder import FontBuilder
from fontTools.misc import eexec
from fontTools.misc.psCharStrings import T1CharString
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import newTable
from fontTools.ttLib.tables._c_m_a_p import CmapSubtable

from spooler import conversion
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.ticket.options import parse_options
from tests.support import ghostscript, pdfs

SIZE, LEFT, BASELINE, PAPER = 50, 20, 20, (500, 100)
WIDTH = 600


def bars(mark):
    """A post, with a square beside it for each bit of the mark. The glyph with index 0 has none."""
    bits = [(100, 100 * bit, 400, 100 * bit + 100) for bit in range(8) if mark >> bit & 1]
    return [(0, 0, 100, 900), *bits] if mark else []


def _drawn(pen, mark, scale=1):
    for left, bottom, right, top in (np.array(bars(mark)) * scale).round().astype(int).tolist():
        pen.moveTo((left, bottom))
        for corner in ((left, top), (right, top), (right, bottom)):
            pen.lineTo(corner)
        pen.closePath()
    return pen


def _saved(font):
    file = io.BytesIO()
    font.save(file)
    return file.getvalue()


def truetype(names, cmaps=None, *, units=2048, composites=None, post=True, empty=()):
    """The glyph called names[n] shows the mark n + 1. `cmaps` is {(platform, encoding): {code: name}}."""
    order, composites = [".notdef", *names], composites or {}
    builder = FontBuilder(units)
    builder.setupGlyphOrder(order)
    glyphs = {
        name: _drawn(TTGlyphPen(None), mark % 256, units / 1000).glyph() for mark, name in enumerate(order)
    }
    glyphs |= {name: TTGlyphPen(None).glyph() for name in empty}
    for name, components in composites.items():
        pen = TTGlyphPen(glyphs)
        for component in components:
            pen.addComponent(component, (1, 0, 0, 1, 0, 0))
        glyphs[name] = pen.glyph()
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(order, (round(WIDTH * units / 1000), 0)))
    builder.setupHorizontalHeader()
    builder.setupPost(keepGlyphNames=post)
    if cmaps:
        table = builder.font["cmap"] = newTable("cmap")
        table.tableVersion, table.tables = 0, []
        for (platform, encoding), codes in cmaps.items():
            part = CmapSubtable.newSubtable(4 if platform == 3 else 6)
            part.platformID, part.platEncID, part.language, part.cmap = platform, encoding, 0, codes
            table.tables.append(part)
    return _saved(builder.font)


def cff(
    names, *, encoding=None, charstrings=None, private=None, subroutines=(), wrapped=False, cid_keyed=False
):
    """Marked like `truetype`. `encoding` is {code: name}. A CID-keyed font's names are like cid00042."""
    order = [".notdef", *names]
    builder = FontBuilder(1000, isTTF=False)
    builder.setupGlyphOrder(order)
    drawn = {name: _drawn(T2CharStringPen(WIDTH, None), n).getCharString() for n, name in enumerate(order)}
    builder.setupCFF("Marks", {}, drawn | (charstrings or {}), private or {})
    top = builder.font["CFF "].cff.topDictIndex[0]
    builder.font.recalcBBoxes = False
    for subroutine in subroutines:
        top.GlobalSubrs.append(subroutine)
    if encoding:
        top.Encoding = [encoding.get(code, ".notdef") for code in range(256)]
    if cid_keyed:
        part = cffLib.FontDict()
        part.Private = top.Private
        del top.Private
        top.ROS, top.FDArray, top.FDSelect = (
            ("Adobe", "Identity", 0),
            cffLib.FDArrayIndex(),
            cffLib.FDSelect(),
        )
        top.FDArray.append(part)
        top.FDSelect.gidArray = [0] * len(order)
    if not wrapped:
        return builder.font["CFF "].compile(builder.font)
    builder.setupHorizontalMetrics(dict.fromkeys(order, (WIDTH, 0)))
    builder.setupHorizontalHeader()
    builder.setupCharacterMap({})
    builder.setupPost()
    return _saved(builder.font)


def charstring(text):
    """A Type 1 charstring from its words."""
    string = T1CharString(program=[word if word[0].isalpha() else int(word) for word in text.split()])
    string.compile()
    return string.bytecode


def marked_path(mark):
    words, x, y = [], 0, 0
    for left, bottom, right, top in bars(mark):
        words.append(f"{left - x} {bottom - y} rmoveto {right - left} hlineto {top - bottom} vlineto")
        words.append(f"{left - right} hlineto closepath")
        x, y = left, top
    return " ".join(words)


def type1_parts(names, *, encoding=None, charstrings=None, subroutines=(), clear="", private="", units=1000):
    """The clear text, the encrypted part and the trailer. `clear` and `private` are more PostScript."""

    def entry(text):
        data = eexec.encrypt(b"salt" + charstring(text), 4330)[0]
        return b"%d RD %s" % (len(data), data)

    glyphs = {name: f"0 {WIDTH} hsbw {marked_path(n)} endchar" for n, name in enumerate([".notdef", *names])}
    glyphs |= charstrings or {}
    codes = "".join(f"dup {code} /{name} put\n" for code, name in (encoding or {}).items())
    vector = (
        f"256 array 0 1 255 {{1 index exch /.notdef put}} for\n{codes}readonly"
        if codes
        else "StandardEncoding"
    )
    head = (
        f"%!PS-AdobeFont-1.0: Marks\n12 dict begin\n/FontName /Marks def /FontType 1 def /PaintType 0 def\n"
        f"/FontMatrix [{1 / units} 0 0 {1 / units} 0 0] def /FontBBox {{0 0 400 900}} def\n{clear}\n"
        f"/Encoding {vector} def\ncurrentdict end\ncurrentfile eexec\n"
    )
    body = b"".join(
        (
            b"saltdup /Private 12 dict dup begin /RD {string currentfile exch readstring pop} def\n",
            b"/ND {def} def /NP {put} def /password 5839 def /MinFeature {16 16} def\n",
            private.encode() + b"\n/Subrs %d array\n" % len(subroutines),
            *(b"dup %d %s NP\n" % (number, entry(text)) for number, text in enumerate(subroutines)),
            b"ND\n2 index /CharStrings %d dict dup begin\n" % len(glyphs),
            *(b"/%s %s ND\n" % (name.encode(), entry(text)) for name, text in glyphs.items()),
            b"end end readonly put put dup /FontName get exch definefont pop mark currentfile closefile\n",
        )
    )
    return head.encode(), eexec.encrypt(body, 55665)[0], b"\n" + (b"0" * 64 + b"\n") * 8 + b"cleartomark\n"


def type1(names, **details):
    return b"".join(type1_parts(names, **details))


def _descriptor(name, program, flags, entries):
    descriptor = {"Type": "/FontDescriptor", "FontName": f"/{name}", "Flags": flags, **(entries or {})}
    if program is None:
        return descriptor
    if program.startswith((b"OTTO", b"\1\0")):
        kind = "/OpenType" if program.startswith(b"OTTO") else "/Type1C"
        return descriptor | {"FontFile3": pdfs.stream(program, Subtype=kind)}
    return descriptor | {"FontFile2" if program.startswith(b"\0\1") else "FontFile": pdfs.stream(program)}


def simple(program, *, name="Marks", flags=32, descriptor=None, **entries):
    """A simple font's dictionary. Without a program it is not embedded."""
    return {
        "Type": "/Font",
        "Subtype": "/TrueType" if program and program.startswith(b"\0\1") else "/Type1",
        "BaseFont": f"/{name}",
        "FirstChar": 0,
        "LastChar": 255,
        "Widths": [WIDTH] * 256,
        "FontDescriptor": _descriptor(name, program, flags, descriptor),
        **entries,
    }


def composite(
    program, encoding="/Identity-H", *, name="Marks", ordering="Identity", to_unicode=None, **entries
):
    """A Type 0 font's dictionary. `entries` go to its descendant."""
    descendant = {
        "Type": "/Font",
        "Subtype": "/CIDFontType2" if not program or program.startswith(b"\0\1") else "/CIDFontType0",
        "BaseFont": f"/{name}",
        "CIDSystemInfo": {"Registry": "Adobe", "Ordering": ordering, "Supplement": 0},
        "FontDescriptor": _descriptor(name, program, 4, None),
        "DW": WIDTH,
        **entries,
    }
    font = {"Type": "/Font", "Subtype": "/Type0", "BaseFont": f"/{name}", "Encoding": encoding}
    return (
        font
        | {"DescendantFonts": [descendant]}
        | ({"ToUnicode": pdfs.stream(to_unicode)} if to_unicode else {})
    )


def line(font, shown, state="", *, size=SIZE, paper=PAPER, at=(LEFT, BASELINE)):
    """A page with one string on it."""
    content = f"BT /F1 {size} Tf {at[0]} {at[1]} Td {state} <{shown.hex()}> Tj ET"
    return pdfs.page(content, paper, {"Font": {"F1": font}})


def converted(pages, settings=None, **profile):
    """The job and the report. `profile` describes the printer."""
    report = Report()
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "document.pdf")
        source.write_bytes(pdfs.document(*pages))
        chunks = conversion.run(source, parse_options({}), Profile(**profile), settings or Settings(), report)
        return b"".join(chunks), report


def printout(pages, settings=None, dpi=72, **profile):
    """The job, its report and its pages, none of which may have become a picture."""
    job, report = converted(pages, settings, **profile)
    assert {page.route for page in report.pages} <= {"direct", "rewritten"}, report.pages
    pictures = ghostscript.printed(job, level=profile.get("level", 2), dpi=dpi)
    assert len(pictures) == len(pages)
    return SimpleNamespace(job=job, report=report, pages=pictures)


def placed_marks(picture, baseline=BASELINE):
    """Each mark on a line, after its distance in points from where lines start."""
    dark = np.asarray(picture.convert("L"))[::-1] < 128
    posts = np.flatnonzero(np.diff(dark[baseline + 43].astype(int)) == 1) + 1
    return [
        (int(x) - LEFT, sum(int(dark[baseline + 5 * bit + 2, x + 12]) << bit for bit in range(8)))
        for x in posts
    ]


def marks(picture):
    return [mark for _, mark in placed_marks(picture)]


def installed(ending):
    """The bytes of a font file that a Debian package installs."""
    return next(Path("/usr/share/fonts").rglob(ending)).read_bytes()
