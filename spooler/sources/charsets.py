"""Tell text from binary data, and find its encoding."""

import codecs
import re

from spooler.errors import OptionError, UnsupportedFormatError
from spooler.model.report import Report
from spooler.sources.legacy_encodings import USUAL, guess

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
TERMINAL_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_CONTROL = re.compile(r"[\0-\x06\x0e-\x19\x1b-\x1f\x7f]")
_PADDING = "\0\x04\x1a"  # DOS and serial lines end a file with these
_SAMPLE = 65_536


def looks_like_text(head: bytes) -> bool:
    """Tell whether a file's first bytes are text in some encoding."""
    encoding = marked(head) or _unmarked(head) or "latin-1"
    return head in dict(_MARKS) or _readable(head.decode(encoding, "ignore"))


def named_in(parameters: str) -> str | None:
    """Return the charset among a MIME type's parameters."""
    found = re.search(r"""charset\s*=\s*["']?([^\s;"']+)""", parameters)
    return found[1] if found else None


def decode(data: bytes, charset: str | None, report: Report) -> str:
    """Decode a text file. A byte-order mark decides, then `charset`, then the bytes themselves."""
    encoding = marked(data) or _declared(charset) or _unmarked(data[:_SAMPLE])
    if encoding is None:
        encoding = "utf-8" if _is_mostly_utf_8(data) else _guessed(data, report)
    try:
        text = data.decode(encoding)
    except UnicodeError:
        text = _mended(data, encoding)
        report.warn(f"Some bytes of the text are not valid {encoding.upper()}. Check its accented letters.")
    if text and not _readable(text):
        raise UnsupportedFormatError("the file starts as text but holds binary data")
    return text.rstrip(_PADDING)


def _guessed(data: bytes, report: Report) -> str:
    encoding, sure = guess(data)
    if encoding == USUAL:
        report.warn("The text is not Unicode and was read as Windows-1252.")
    elif not sure:
        report.warn(
            f"The text is not Unicode, nor does it look like Windows-1252. "
            f"It was read as {encoding}, which is a guess."
        )
    return encoding


def _mended(data: bytes, encoding: str) -> str:
    """Stray bytes in UTF-8 mostly come from a program that wrote Windows-1252 into the same file."""
    if not encoding.startswith("utf-8"):
        return data.decode(encoding, "replace")
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode(encoding, "surrogateescape").translate(strays)


def _readable(text: str) -> bool:
    """Random bytes are control codes one time in ten. Text has a stray one at most."""
    text = TERMINAL_CODE.sub("", text.rstrip(_PADDING))
    return bool(text) and _CONTROL.subn("", text)[1] <= len(text) // 200 + (len(text) >= 20)


def marked(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark names."""
    return next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)


def _declared(charset: str | None) -> str | None:
    if charset is None:
        return None
    try:
        b"\0\0\0\0".decode(charset, "replace")
    except (LookupError, ValueError):
        raise OptionError(f"document-format names an unknown charset: {charset!r}") from None
    # Clients declare these two for any text at all, so the bytes know better.
    return None if codecs.lookup(charset).name in ("utf-8", "ascii") else charset


def _unmarked(head: bytes) -> str | None:
    """Recognise the encodings that show in control codes: Japanese mail's by its escapes, and UTF-16."""
    if head.isascii() and b"\x1b$B" in head and re.search(rb"\x1b\([BJ]", head):
        return "iso2022_jp_ext"
    return _unmarked_utf_16(head)


def _unmarked_utf_16(head: bytes) -> str | None:
    """Spaces and line ends put zeros in the high bytes, whatever the script."""
    if b"\0" not in head.rstrip(b"\0"):
        return None
    scores = {}
    for encoding in ("utf-16-le", "utf-16-be"):
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(head).rstrip(_PADDING)
        except UnicodeError:
            continue
        plain = len(text.encode("ascii", "ignore"))
        if plain * 50 > len(text) and "".join(text.split()).isprintable() | (plain * 2 > len(text)):
            scores[encoding] = plain
    return max(scores, key=scores.__getitem__, default=None)


def _is_mostly_utf_8(data: bytes) -> bool:
    """Windows-1252 is seldom valid UTF-8 by chance, so a few bad bytes among good ones are damage."""
    text = data.decode("utf-8", "replace")
    bad = text.count("\ufffd") - data.count("\ufffd".encode())
    good = len(text) - len(text.encode("ascii", "ignore")) - bad
    return good >= bad
