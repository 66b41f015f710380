"""Write a mail merge, in which each letter has its own subsets of two fonts.

Usage: python -m tests.bench.mail_merge LETTERS TARGET [KIND]
"""

import io
import random
import string
import sys
import zlib
from functools import cache
from pathlib import Path

import uharfbuzz as hb
from fontTools import t1Lib
from fontTools.agl import UV2AGL
from fontTools.ttLib import TTFont

KINDS = ("truetype", "cid-truetype", "cff", "type1")
_LIBERATION, _URW = (
    ("LiberationSerif-Regular", "LiberationSans-Bold"),
    ("NimbusRoman-Regular", "NimbusSans-Bold"),
)
_SENTENCE = "Dear customer, thank you for your order. Your invoice is enclosed and payable in 30 days."


def mail_merge(target, letters, kind="truetype", *, identical=False, own_codes=False):
    """Write a merge of one-page letters to `target`, and return that path.

    Each subset has its own tag and glyph numbers. With `identical`, all letters have copies of the same two
    subsets. With `own_codes`, a simple Type 1 or CFF font numbers its codes anew in each letter.
    """
    chance, file = random.Random(1), _File()
    catalog, tree, pages = file.add(b""), file.add(b""), []
    alphabet = string.ascii_letters + string.digits
    for _ in range(letters):
        fonts, content = [], []
        for number, name in enumerate(_LIBERATION if "truetype" in kind else _URW):
            address = "".join(chance.choices(alphabet, k=14))
            characters = "".join(sorted(set(_SENTENCE + (alphabet if identical else address))))
            tag = "".join(chance.choices(string.ascii_uppercase, k=6))
            font, codes = _font(file, kind, name, tag, characters, chance if own_codes else None)
            fonts.append(b"/F%d %d 0 R" % (number, font))
            lines = [b"<%s>'" % text.translate(codes).encode() for text in (address, *[_SENTENCE] * 12)]
            content.append(
                b"BT/F%d 11 Tf 14 TL 60 %d Td%s ET" % (number, 714 - 300 * number, b"".join(lines))
            )
        entries = b"/Parent %d 0 R/Contents %d 0 R" % (tree, file.stream(b"\n".join(content)))
        resources = b"/Resources<</Font<<%s>>>>" % b"".join(fonts)
        pages.append(file.add(b"<</Type/Page/MediaBox[0 0 612 792]%s%s>>" % (entries, resources)))
    kids = b" ".join(b"%d 0 R" % page for page in pages)
    file.objects[tree - 1] = b"<</Type/Pages/Count %d/Kids[%s]>>" % (letters, kids)
    file.objects[catalog - 1] = b"<</Type/Catalog/Pages %d 0 R>>" % tree
    file.save(target, catalog)
    return target


class _File:
    """The objects of a PDF file. They are spelled out here, since pikepdf takes long over so many."""

    def __init__(self):
        self.objects = []

    def add(self, body):
        self.objects.append(body)
        return len(self.objects)

    def stream(self, data, entries=b""):
        packed = zlib.compress(data, 1)
        head = b"<</Filter/FlateDecode/Length %d%s>>" % (len(packed), entries)
        return self.add(b"%s\nstream\n%s\nendstream" % (head, packed))

    def save(self, target, catalog):
        with open(target, "wb") as file:
            file.write(b"%PDF-1.7\n")
            table = [b"xref\n0 %d\n0000000000 65535 f \n" % (len(self.objects) + 1)]
            for number, body in enumerate(self.objects, 1):
                table.append(b"%010d 00000 n \n" % file.tell())
                file.write(b"%d 0 obj\n%s\nendobj\n" % (number, body))
            trailer = b"trailer\n<</Size %d/Root %d 0 R>>\n" % (len(table), catalog)
            file.write(b"%s%sstartxref\n%d\n%%%%EOF\n" % (b"".join(table), trailer, file.tell()))


def _font(file, kind, name, tag, characters, chance):
    """Add a font's objects. Give its number, and each character's code in hexadecimal."""
    base, widths = f"/{tag}+{name}".encode(), _widths(name)
    key, program, entries = _program(kind, name, characters)
    descriptor = file.add(
        b"<</Type/FontDescriptor/FontName%s/Flags 32/FontBBox[-200 -300 1100 1000]/ItalicAngle 0/Ascent 900"
        b"/Descent -200/CapHeight 700/StemV 80/%s %d 0 R>>" % (base, key, file.stream(program, entries))
    )
    common = b"/Type/Font/BaseFont%s/FontDescriptor %d 0 R" % (base, descriptor)
    if kind == "cid-truetype":
        subset = hb.Font(hb.Face(program))
        codes = {ord(each): subset.get_nominal_glyph(ord(each)) for each in characters}
        listed = b"".join(b"%d[%d]" % (code, widths[each]) for each, code in codes.items())
        system = b"/CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>/CIDToGIDMap/Identity"
        descendant = file.add(b"<<%s/Subtype/CIDFontType2%s/W[%s]>>" % (common, system, listed))
        pairs = b"\n".join(b"<%04x> <%04x>" % (code, each) for each, code in codes.items())
        unicode = file.stream(
            b"/CIDInit /ProcSet findresource begin 12 dict begin begincmap\n"
            b"1 begincodespacerange <0000> <ffff> endcodespacerange\n%d beginbfchar\n%s\nendbfchar\n"
            b"endcmap CMapName currentdict /CMap defineresource pop end end" % (len(codes), pairs)
        )
        font = b"<</Type/Font/Subtype/Type0/BaseFont%s/Encoding/Identity-H" % base
        font += b"/DescendantFonts[%d 0 R]/ToUnicode %d 0 R>>" % (descendant, unicode)
        return file.add(font), {each: f"{code:04x}" for each, code in codes.items()}
    order, encoding = range(32, 127), b"/WinAnsiEncoding"
    if chance and kind != "truetype":
        order = chance.sample(list(map(ord, characters)), len(characters))
        encoding = b"<</Differences[32%s]>>" % "".join("/" + UV2AGL[each] for each in order).encode()
    listed = b" ".join(b"%d" % widths[each] for each in order)
    subtype = b"TrueType" if kind == "truetype" else b"Type1"
    font = b"<<%s/Subtype/%s/Encoding%s" % (common, subtype, encoding)
    font += b"/FirstChar 32/LastChar %d/Widths[%s]>>" % (31 + len(order), listed)
    return file.add(font), {each: f"{code:02x}" for code, each in enumerate(order, 32)}


def _program(kind, name, characters):
    """Give the descriptor's key for a subset, the subset, and the entries of its stream."""
    if kind == "type1":
        parts = _type1_subset(name, characters)
        return b"FontFile", b"".join(parts), b"/Length1 %d/Length2 %d/Length3 %d" % tuple(map(len, parts))
    wanted = hb.SubsetInput()
    wanted.unicode_set.update(hb.Set(map(ord, characters)))
    wanted.layout_feature_tag_set.clear()
    wanted.drop_table_tag_set.update(hb.Set(map(int.from_bytes, (b"GPOS", b"GSUB", b"GDEF"))))
    subset = wanted.subset(_face(name))
    if kind == "cff":
        return b"FontFile3", subset.reference_table("CFF ").data, b"/Subtype/Type1C"
    return b"FontFile2", subset.blob.data, b"/Length1 %d" % len(subset.blob.data)


def _type1_subset(name, characters):
    private, charstrings = _type1_parts(name)
    clear = b"%%!PS-AdobeFont-1.0: %s\n10 dict begin /FontName /%s def\n" % (name.encode(), name.encode())
    clear += b"/FontType 1 def /PaintType 0 def /FontMatrix [0.001 0 0 0.001 0 0] def\n"
    clear += b"/FontBBox {-200 -300 1100 1000} def /Encoding StandardEncoding def\n"
    glyphs = [charstrings[each] for each in (".notdef", *(UV2AGL[ord(each)] for each in characters))]
    body = b"%s2 index /CharStrings %d dict dup begin\n%s" % (private, len(glyphs), b"".join(glyphs))
    body += b"end end readonly put put dup /FontName get exch definefont pop mark currentfile closefile\n"
    trailer = b"\n" + (b"0" * 64 + b"\n") * 8 + b"cleartomark\n"
    return clear + b"currentdict end\ncurrentfile eexec\n", _encrypted(body, 55665), trailer


@cache
def _type1_parts(name):
    """Give the start of a font's encrypted part, and the entry of each of its glyphs."""
    font = t1Lib.T1Font(_installed(f"{name}.t1"), kind="OTHER")
    private = font["Private"]

    def entry(charstring):
        data = _encrypted(b"salt" + charstring.bytecode, 4330)
        return b"%d RD %s" % (len(data), data)

    start = b"saltdup /Private 12 dict dup begin /RD {string currentfile exch readstring pop} def\n"
    start += b"/ND {def} def /NP {put} def /password 5839 def /MinFeature {16 16} def\n"
    for key in ("BlueValues", "StdHW", "StdVW"):
        start += f"/{key} [{' '.join(map(str, private[key]))}] def\n".encode()
    start += b"/Subrs %d array\n" % len(private["Subrs"])
    start += b"".join(b"dup %d %s NP\n" % (at, entry(each)) for at, each in enumerate(private["Subrs"]))
    glyphs = font["CharStrings"].items()
    return start + b"ND\n", {key: b"/%s %s ND\n" % (key.encode(), entry(each)) for key, each in glyphs}


def _encrypted(plain, key):
    cipher = bytearray()
    for byte in plain:
        cipher.append(byte := byte ^ key >> 8)
        key = ((key + byte) * 52845 + 22719) & 0xFFFF
    return bytes(cipher)


def _installed(file):
    return next(Path("/usr/share/fonts").rglob(file))


@cache
def _data(name):
    return _installed(name + (".ttf" if name in _LIBERATION else ".otf")).read_bytes()


@cache
def _face(name):
    return hb.subset_preprocess(hb.Face(_data(name)))


@cache
def _widths(name):
    font = TTFont(io.BytesIO(_data(name)))
    glyphs, units = font.getBestCmap(), font["head"].unitsPerEm
    return {code: font["hmtx"][glyphs[code]][0] * 1000 // units for code in range(32, 127)}


if __name__ == "__main__":
    mail_merge(sys.argv[2], int(sys.argv[1]), *sys.argv[3:])
