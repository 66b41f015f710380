"""Mend the kinds of damage that producers do to font programs, well enough for FreeType to read them."""

import re
import struct
from collections.abc import Iterator

from spooler.fonts import sfnt
from spooler.fonts.cipher import EEXEC_KEY, decrypt, encrypt
from spooler.pdf.streams import from_hex

_ENTRY = re.compile(rb"(?:dup\s+(\d{1,5})|/([^\s/()\[\]{}<>%]+))\s+(\d{1,5})\s+(?:RD|-\||[^\s\d/]\S?)\s")
_CODE = re.compile(rb"dup\s+(\d{1,3}|8#[0-7]{1,3})\s*/([^\s/()\[\]{}<>%]+)\s+put")
_MATRIX = re.compile(rb"/FontMatrix\s*\[((?:\s*[-+]?[\d.]++(?:[eE]-?\d++)?){6})\s*\]")
_MAGIC = b"\x5f\x0f\x3c\xf5"  # at offset 12 of the head table
_LEAST_LENGTHS = {b"head": 54, b"hhea": 36, b"hmtx": 4, b"maxp": 32}
_USEFUL = (b"CFF ", b"cmap", b"cvt ", b"fpgm", b"glyf", b"loca", b"name", b"post", b"prep")


def readings(data: bytes) -> Iterator[bytes]:
    """Yield the program as it is, then ever bolder repairs of it. Its kind is told by content alone."""
    if data.startswith(sfnt.SIGNATURES) or b"glyf" in data[:400]:
        yield from _sfnt_readings(data)
        return
    data = _unframed(data)
    if b"eexec" in data or b"/CharStrings" in data:
        yield b"%!PS-AdobeFont-1.0\n" + data
        yield _rebuilt_type1(data)
        return
    yield data
    if header := re.search(rb"\x01\x00\x04[\x01-\x04]", data[1:256]):
        yield data[1 + header.start() :]
    yield b"\1\0" + data[2:3] + b"\4" + data[4:]


def _sfnt_readings(data: bytes) -> Iterator[bytes]:
    tables = sfnt.read_tables(data)
    if tables.get(b"CFF "):
        yield b"OTTO" + data[4:] if not data.startswith(b"ttcf") else data
        yield tables[b"CFF "]
        return
    if tables.get(b"head", b"").find(_MAGIC) not in (12, -1):
        return  # bytes were lost or added before this table, so the directory points beside the others too
    is_complete = all(len(tables.get(tag, b"")) >= least for tag, least in _LEAST_LENGTHS.items())
    if is_complete and any(tables[b"hhea"][34:36]):
        yield data
    mended = _mended_truetype(tables)
    yield sfnt.write_tables(mended)
    yield sfnt.write_tables({tag: table for tag, table in mended.items() if tag not in (b"name", b"post")})


def _mended_truetype(tables: dict[bytes, bytes]) -> dict[bytes, bytes]:
    """Make the tables agree with each other, and derive those that are missing from the glyphs."""
    head = bytearray(tables.get(b"head", b"")[:54].ljust(54, b"\0"))
    glyphs, places = tables.get(b"glyf", b""), tables.get(b"loca", b"")
    if not 16 <= int.from_bytes(head[18:20]) <= 16384:
        head[18:20] = (2048).to_bytes(2)
    long = int.from_bytes(head[50:52])
    if long > 1 or b"head" not in tables:
        long = int.from_bytes(places[-2:]) * 2 + 4 < len(glyphs) or len(glyphs) > 0x1FFFE
    head[0:4], head[12:16], head[50:52] = b"\0\1\0\0", _MAGIC, int(long).to_bytes(2)
    size = 4 if long else 2
    count = min(int.from_bytes(tables.get(b"maxp", b"")[4:6]) or 0xFFFF, max(len(places) // size - 1, 0))
    limits = tables.get(b"maxp", b"")[6:32]
    if len(limits) < 26:
        limits = struct.pack(">13H", 4096, 256, 4096, 256, 2, 256, 512, 512, 64, 2048, 8192, 16, 8)
    full, metrics = int.from_bytes(tables.get(b"hhea", b"")[34:36]), tables.get(b"hmtx", b"")
    if not full or len(metrics) < 4:
        # A glyph is drawn where its own left edge says if that equals its side bearing.
        starts = (int.from_bytes(places[at * size : (at + 1) * size]) * (4 // size) for at in range(count))
        full, metrics = count, b"".join(b"\0\0" + glyphs[at + 2 : at + 4].ljust(2, b"\0") for at in starts)
    return {tag: tables[tag] for tag in _USEFUL if tables.get(tag)} | {
        b"glyf": glyphs or bytes(4),
        b"head": bytes(head),
        b"hhea": sfnt.horizontal_header(full),
        b"hmtx": metrics,
        b"maxp": b"\0\1\0\0" + count.to_bytes(2) + limits,
    }


def _unframed(data: bytes) -> bytes:
    """Remove the segment headers of a PFB file."""
    segments, at = [], 0
    while data[at : at + 2] in (b"\x80\x01", b"\x80\x02"):
        end = at + 6 + int.from_bytes(data[at + 2 : at + 6], "little")
        segments.append(data[at + 6 : end])
        at = end
    return b"".join(segments) + data[at:]


def _rebuilt_type1(data: bytes) -> bytes:
    """Build a font of nothing but the matrix, encoding and charstrings that can be found in this one."""
    clear, _, cipher = data.partition(b"eexec")
    cipher = cipher.lstrip(b" \t\r\n")
    if re.match(rb"[0-9A-Fa-f\s]{8}", cipher):
        cipher = from_hex(cipher)
    text = clear if b"/CharStrings" in clear else decrypt(cipher, EEXEC_KEY)
    subroutines: dict[int, bytes] = {}
    charstrings: dict[bytes, bytes] = {}
    at = 0
    while found := _ENTRY.search(text, at):
        at = found.end() + int(found[3])
        entry = b"%s RD %s" % (found[3], text[found.end() : at])
        if at > len(text):
            break
        if found[1]:
            subroutines.setdefault(int(found[1]), b"dup %s %s NP\n" % (found[1], entry))
        else:
            charstrings.setdefault(found[2], b"/%s %s ND\n" % (found[2], entry))
    matrix, random = _MATRIX.search(clear), re.search(rb"/lenIV\s+(-?\d)", text)
    codes = b"".join(b"dup %s /%s put\n" % pair for pair in _CODE.findall(clear))
    private = b"".join(
        (
            b"    dup /Private 8 dict dup begin /lenIV %s def\n" % (random[1] if random else b"4"),
            b"/Subrs %d array\n%s ND\n" % (max(subroutines, default=0) + 1, b"".join(subroutines.values())),
            b"2 index /CharStrings %d dict dup begin\n" % len(charstrings),
            *charstrings.values(),
            b"end end readonly put noaccess put closefile\n",
        )
    )
    return b"".join(
        (
            b"%!PS-AdobeFont-1.0\n/FontType 1 def /FontBBox {0 0 0 0} def\n",
            b"/FontMatrix [%s] def\n" % (matrix[1] if matrix else b"0.001 0 0 0.001 0 0"),
            b"/Encoding 256 array\n%sreadonly def\n" % codes
            if codes
            else b"/Encoding StandardEncoding def\n",
            b"currentfile eexec\n" + encrypt(private, EEXEC_KEY),
        )
    )
