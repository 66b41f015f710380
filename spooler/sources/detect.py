"""Tell a file's format from its first bytes."""

import re
from collections.abc import Collection
from itertools import islice

from spooler.model import languages
from spooler.sources.charsets import looks_like_text, marked
from spooler.sources.pjl import unwrapped_head

HEAD = 65_536  # how many bytes `detect` can use

PDF = "application/pdf"
JPEG = "image/jpeg"
PNG = "image/png"
TIFF = "image/tiff"
GIF = "image/gif"
BMP = "image/bmp"
WEBP = "image/webp"
PWG = "image/pwg-raster"
URF = "image/urf"
TEXT = "text/plain"
POSTSCRIPT, PCL, PCL_XL = languages.POSTSCRIPT, languages.PCL, languages.PCL_XL
ZPL, EPL, ESC_P, ESC_POS = languages.ZPL, languages.EPL, languages.ESC_P, languages.ESC_POS
MAIL = "message/rfc822"
HTML = "text/html"
SVG = "image/svg+xml"

PICTURES = frozenset({JPEG, PNG, TIFF, GIF, BMP, WEBP})
PRINTABLE = PICTURES | {PDF, PWG, URF, TEXT}

_BOM = rb"(\xef\xbb\xbf)?"
# Some ~ commands, or a stray line end, may come before the first label's ^XA.
_ZPL = _BOM + (
    rb"[\0\s]*+(\$\{\s*)?((?i:\^XA)\s*[\^~]|(\x10?CT)?~+[A-Z]{2}.{0,200}\^XA|~D[GYU][A-Z]?:?[\w.]+,|"
    rb"\^[A-Z]{2}[^\n]{0,200}\s*\^XA)"
)
# Short commands set the label up. Then one places text, a bar code, a line, a box or a picture.
_EPL = _BOM + (
    rb"[\0\s]*+(?>(;[^\r\n]*|\^@|[A-Za-z]{1,3}[-+,.\dA-Z]*(\"[^\r\n]*)?) *[\r\n]\s*){0,60}?"
    rb"(A\d+,\d+,[0-7],\w+,\d+,\d+,[NRBW],|B\d+,\d+,[0-3],\w+,\d+,\d+,\d+,[BN],|b\d+,\d+,[ADMPQ],|"
    rb"GW\d+,\d+,\d+,\d+|GG\d+,\d+,\"|(L[OEW]|X)(\d+,){3,4}\d+\s.*\nP\d|FR\"[^\"]+\"\s+(\?|P\d))"
)
# ESC/P and ESC/POS both start with ESC @. Only ESC/POS has the GS commands, such as GS V to cut the paper.
_CUT = rb"\x1dV[\0\x01\x30\x31AB]"
_ESC_P = rb"\0*(\x1b\x01|(\x1b@)+(\x1b[(ix]|\x1b[CMPlQ][^\0\x01]))"
_ESC_POS = (
    rb"\0*(\x1b@(.{0,256}?(\x1d[!BHLWhkvw(]|\x1b[ap][\0-\x02\x30-\x32]|\x1bd[\x01-\x10])|.*%s)|"
    rb"\x1b[Eap][\0-\x02]|\x1b[!t=].[^\0]{0,256}[\x1b\x1d]|\x1d(v0|\(k|\(L|[!LW].[\0\x1b\x1d]))" % _CUT
)
# A message that is plain text throughout is left to print as text.
_HEADERS = rb"(?>[!-9;-~]+:[^\n]*\n(?>[ \t][^\n]*\n)*+)"
_MAIL = _BOM + (
    rb"(?i:\s*+(From [^\n]*\n)?(?=%s*?(from|to|subject|received|mime-version):)%s*?"
    rb"(content-type:\s*(multipart/|message/|application/|image/|text/html)|"
    rb"content-transfer-encoding:\s*(base64|quoted-printable)))" % (_HEADERS, _HEADERS)
)
_SHORTCUT = _BOM + (
    rb"\s*+(?>\[[^\]\n]*\]\s*(?>\w+=[^\n]*\s*)*+){0,4}?\[InternetShortcut\]|L\0\0\0\x01\x14\x02\0|"
    rb"<\?xml.{0,300}<plist[^>]*>\s*<dict>\s*<key>URL</key>"
)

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
    (ESC_P, "ESC/P printer data", _ESC_P),
    (ESC_POS, "ESC/POS receipt data", _ESC_POS),
    (PCL, "PCL", rb"[\0\s]*+\x1b(E|[%&*()][-0-9a-z])"),
    (ESC_P, "ESC/P printer data", rb"\0*\x1b@"),
    (ZPL, "ZPL label data", _ZPL),
    (EPL, "EPL label data", _EPL),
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
    (TIFF, "a TIFF picture", rb"II[*+]\0|MM\0[*+]"),
    (GIF, "a GIF picture", rb"GIF8[79]a"),
    (BMP, "a BMP picture", rb"BM.{4}(\0\0\0\0|.{8}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0)"),
    (WEBP, "a WebP picture", rb"RIFF.{4}WEBP"),
    ("image/heif", "a HEIF or AVIF picture", rb"\0\0\0.ftyp(hei|mif|avi)"),
    (MAIL, "an e-mail message", _MAIL),
    ("application/x-mswinurl", "a shortcut to a file or web address", _SHORTCUT),
    (
        "application/x-zone-identifier",
        "Windows's note of a download's origin",
        _BOM + rb"\s*\[ZoneTransfer\]",
    ),
    (ESC_POS, "ESC/POS receipt data", rb"(?!\xff\xfe|\xfe\xff)[^\0-\x08\x1d]*+%s.{0,16}\Z" % _CUT),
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
_PJL_LANGUAGES = {"PCL": PCL, "PCLXL": PCL_XL, "POSTSCRIPT": POSTSCRIPT, "ZPL": ZPL, "EPL": EPL}
_EXTENSIONS = {"pdf": PDF, "jpg": JPEG, "jpeg": JPEG, "png": PNG, "pwg": PWG, "urf": URF} | {
    "tif": TIFF,
    "tiff": TIFF,
    "gif": GIF,
    "bmp": BMP,
    "webp": WEBP,
}


def detect(head: bytes) -> str | None:
    """Return the MIME type, or None for empty or unknown data. A PJL wrapper is looked through."""
    head, language = unwrapped_head(head[:HEAD])
    if (encoding := marked(head)) in ("utf-16", "utf-32") and looks_like_text(head):
        head = head.decode(encoding, "ignore").encode() or head  # Windows may save any text like this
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


def detect_for_queue(head: bytes, passed: Collection[str], claimed: str | None) -> str | None:
    """Like `detect`, but settle doubtful data in favour of the printer languages that a queue passes on."""
    kind = detect(head)
    if kind == ESC_P and ESC_P not in passed and ESC_POS in passed and not re.match(_ESC_P, head, re.DOTALL):
        return ESC_POS  # it has only ESC @, with which both start
    if kind in (None, TEXT) and head:
        # A lone command, or a receipt that is all text, has nothing to be known by but its sender's word.
        return next((each for each in passed if each.lower() == claimed and each != POSTSCRIPT), kind)
    return kind


def holds_pdf(head: bytes) -> bool:
    """Tell whether a PDF starts somewhere in these bytes."""
    headers = islice(_PDF_HEADER.finditer(head), _MOST_MENTIONS)
    return any(_FIRST_OBJECT.match(head, header.end()) for header in headers)


def is_source_text(kind: str | None, head: bytes) -> bool:
    """Tell whether the file is markup that a person may want listed. Printer languages never are."""
    return kind in (HTML, SVG) and looks_like_text(head)


def claimed_format(file_name: str) -> str | None:
    """Return the type that a file's name promises, where a broken promise means a bad file."""
    _, dot, extension = file_name.strip().rpartition(".")
    return _EXTENSIONS.get(extension.lower()) if dot else None


def describe(kind: str | None) -> str:
    """Name a type in words that can follow "the file is"."""
    return _NAMES.get(kind or "", "binary data of an unknown kind")
