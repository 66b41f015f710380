"""Tell a file's format from its first bytes."""

import re
from itertools import islice

from spooler.sources.charsets import looks_like_text
from spooler.sources.pjl import unwrapped_head

HEAD = 65_536  # how many bytes `detect` can use

PDF = "application/pdf"
JPEG = "image/jpeg"
PNG = "image/png"
PWG = "image/pwg-raster"
URF = "image/urf"
TEXT = "text/plain"
POSTSCRIPT = "application/postscript"
PCL = "application/vnd.hp-PCL"
PCL_XL = "application/vnd.hp-PCLXL"
HTML = "text/html"
SVG = "image/svg+xml"

PRINTABLE = frozenset({PDF, JPEG, PNG, PWG, URF, TEXT})

# The type, what a person calls it, and how it starts. The first match counts, and later
# patterns are not even compiled.
_KINDS = (
    (PDF, "a PDF", rb"%PDF-"),
    (JPEG, "a JPEG picture", rb"\xff\xd8\xff"),
    (PNG, "a PNG picture", rb"\x89PNG\r\n\x1a\n"),
    (PWG, "PWG raster", rb"RaS2(PwgRaster\0|\Z)"),
    (URF, "Apple raster", rb"UNIRAST\0"),
    ("application/vnd.cups-raster", "CUPS raster", rb"(RaS[t23]|[t23]SaR).{0,63}\0"),
    (POSTSCRIPT, "PostScript", rb"(\xef\xbb\xbf)?[\x04\s]*%!|\xc5\xd0\xd3\xc6"),
    (PCL_XL, "PCL XL", rb"[()'] HP-PCL XL;"),
    (PCL, "PCL", rb"\0*\x1b(E|[%&*()][-0-9a-z])"),
    ("application/vnd.epson.escp", "ESC/P printer data", rb"\0*\x1b[@\x01]"),
    ("application/vnd.zebra-zpl", "ZPL label data", rb"\s*(\^XA\s*[\^~]|(\x10?CT)?~+[A-Z]{2}.{0,200}\^XA)"),
    ("application/oxps", "an XPS document", rb"PK\x03\x04.*(FixedDoc|\.fpage|\.fdseq)"),
    ("application/vnd.oasis.opendocument", "an OpenDocument file", rb"PK\x03\x04.{26}mimetype.*opendocument"),
    (
        "application/vnd.openxmlformats-officedocument",
        "a Word, Excel or PowerPoint file",
        rb"PK\x03\x04.*(\[Content_Types\]\.xml|_rels/\.rels)",
    ),
    ("application/zip", "a ZIP archive", rb"PK(\x03\x04|\x05\x06|\x07\x08)"),
    ("application/x-ole-storage", "a Microsoft Office file", rb"\xd0\xcf\x11\xe0"),
    ("application/rtf", "an RTF document", rb"\{\\rtf"),
    ("application/gzip", "a gzip archive", rb"\x1f\x8b"),
    ("application/x-tar", "a tar archive", rb".{257}ustar(\0|  \0)"),
    ("application/x-7z-compressed", "a 7-Zip archive", rb"7z\xbc\xaf"),
    ("application/vnd.rar", "a RAR archive", rb"Rar!\x1a\x07"),
    ("application/x-executable", "a program", rb"\x7fELF|MZ.{0,60}\0\0"),
    ("image/tiff", "a TIFF picture", rb"II[*+]\0|MM\0[*+]"),
    ("image/gif", "a GIF picture", rb"GIF8[79]a"),
    ("image/bmp", "a BMP picture", rb"BM.{4}\0\0\0\0"),
    ("image/webp", "a WebP picture", rb"RIFF.{4}WEBP"),
    ("image/heif", "a HEIF or AVIF picture", rb"\0\0\0.ftyp(hei|mif|avi)"),
    (SVG, "an SVG drawing", rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<svg[\s>]"),
    (
        HTML,
        "a web page",
        rb"(?i:(\xef\xbb\xbf)?\s*(<(\?|!--)[^>]*>\s*)*<(!doctype\s+html|html|head|body)[\s>])",
    ),
)
_NAMES = {kind: name for kind, name, _ in _KINDS} | {TEXT: "plain text"}
# Prose may mention the header, but only a PDF follows it with an object.
_PDF_HEADER = re.compile(rb"%PDF-\d\.\d")
_FIRST_OBJECT = re.compile(rb".{0,1024}?\d\s++\d++\s++obj", re.DOTALL)
_MOST_MENTIONS = 16
_PDF_BODY = re.compile(rb"\d \d+ obj\s*<<.{0,4096}?(>>\s*stream\r?\n|endobj\s+\d+ \d+ obj)", re.DOTALL)
_PJL_LANGUAGES = {"PCL": PCL, "PCLXL": PCL_XL, "POSTSCRIPT": POSTSCRIPT}
_EXTENSIONS = {"pdf": PDF, "jpg": JPEG, "jpeg": JPEG, "png": PNG, "pwg": PWG, "urf": URF}


def detect(head: bytes) -> str | None:
    """The MIME type, of the document inside if there is a PJL wrapper. None is for empty or unknown data."""
    head, language = unwrapped_head(head[:HEAD])
    kind = next((kind for kind, _, start in _KINDS if re.match(start, head, re.DOTALL)), None)
    # Web servers and mail programs put their own words before a PDF.
    if kind in (None, HTML) and holds_pdf(head):
        return PDF
    if kind is not None:
        return kind
    if language == "PDF" or _PDF_BODY.search(head, 0, 8192):
        return PDF if head else None
    if language is not None and language != "TEXT":
        return _PJL_LANGUAGES.get(language)
    return TEXT if looks_like_text(head) else None


def holds_pdf(head: bytes) -> bool:
    headers = islice(_PDF_HEADER.finditer(head), _MOST_MENTIONS)
    return any(_FIRST_OBJECT.match(head, header.end()) for header in headers)


def is_source_text(kind: str | None, head: bytes) -> bool:
    """Whether the file is markup that a person may want listed. Printer languages never are."""
    return kind in (HTML, SVG) and looks_like_text(head)


def claimed_format(file_name: str) -> str | None:
    """The type that a file's name promises, where breaking the promise means that the file is bad."""
    _, dot, extension = file_name.strip().rpartition(".")
    return _EXTENSIONS.get(extension.lower()) if dot else None


def describe(kind: str | None) -> str:
    """The words that follow "the file is"."""
    return _NAMES.get(kind or "", "binary data of an unknown kind")
