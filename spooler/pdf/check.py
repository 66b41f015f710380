"""Prove that a content stream means the same to a PostScript interpreter as to a PDF viewer.

The grammar accepts only tokens that the two languages scan alike, only known operators with the right
operands, and only in an order that the procsets run without a test of their own: a path starts with a
point, and text is shown between BT and ET. Nothing in it backtracks, so the check takes linear time.

It reads the stream's skeleton, in which `(` is a whole string and there are no comments.
"""

import re

from spooler.pdf.skeleton import Skeleton


def repeat(pattern: bytes, times: bytes = b"*") -> bytes:
    """Repeat a pattern without backtracking. Before Python 3.11.5, `*+` needs the atomic group inside."""
    return b"(?>%s)%s+" % (pattern, times)


def _either(*patterns: bytes) -> bytes:
    return b"(?:%s)" % b"|".join(patterns)


SPACE = b"[ \n\r\t\f\0]"  # not a raw string, since its hundred copies compile faster without escapes
_GAP = SPACE + b"*+"
_END = rb"(?![^ \n\r\t\f\0/\[(<%])" + _GAP  # of an operator
# Six digits keep coordinates in range. There are no exponents, and no radix numbers like 8#17.
_NUMBER = rb"[-+]?+(?:[0-9]{1,6}+(?:\.[0-9]{0,20}+|)|\.[0-9]{1,20}+)" + SPACE + b"++"
# Nine still fit an integer. The procsets pull in a path's points that are out of range.
_COORDINATE = _NUMBER.replace(b"{1,6}", b"{1,9}")
_ITEM_NUMBER = rb"[-+]?+(?:[0-9]{1,6}+(?:\.[0-9]{0,20}+|)|\.[0-9]{1,20}+)(?![^ \n\r\t\f\0(<\]/>\[])"
# Never empty, so that there is no //name, and 7-bit, since 128 to 159 start PostScript's binary tokens.
# A backslash would have misled the skeleton.
NAME_BYTE = rb"[!\"#$&'*-.0-;=?-Z^-z|~]"
_NAME = b"/" + NAME_BYTE + rb"{1,100}+(?![^ \n\r\t\f\0/\[\]()<>])" + _GAP
_STRING = _either(rb"\(", rb"<[0-9A-Fa-f \n\r\t]{0,60000}+>")  # of less than 65,535 bytes
# An array is built on the operand stack, which need hold no more than 500 items.
_USUAL_ARRAY = rb"\[\(?+(?>-?+[0-9]{1,6}+\(){0,200}+\]"
_TEXT_ARRAY = _either(
    _USUAL_ARRAY, rb"\[%s\]" % repeat(b"%s|%s|%s++" % (_STRING, _ITEM_NUMBER, SPACE), b"{0,400}")
)
_VALUE = _either(_ITEM_NUMBER, _NAME, _STRING, rb"(?:true|false|null)(?=[ \n\r/>\]])") + _GAP
_PROPERTIES = b"<<%s%s>>%s" % (
    _GAP,
    repeat(rb"%s(?:%s|\[%s%s\]%s)" % (_NAME, _VALUE, _GAP, repeat(_VALUE, b"{0,50}"), _GAP), b"{0,50}"),
    _GAP,
)


def _by_operand_count(*operators: bytes, number: bytes = _NUMBER) -> bytes:
    """The first of `operators` take one number, the next take two, and so on. Each number is read once."""
    pattern = b""
    for choices in reversed(operators):
        pattern = number + _either(*filter(None, [choices, pattern]))
    return pattern


_COLOR = rb"scn?|SCN?|%s(?:scn|SCN)" % _NAME
_ANYWHERE = _either(
    _NAME
    + _either(_NUMBER + b"Tf", b"gs|cs|CS|scn|SCN|ri|BMC|MP", _either(_NAME, _PROPERTIES) + b"(?:BDC|DP)"),
    b"EMC|BX|EX",
    rb"\[%s%s\]%s%sd" % (_GAP, repeat(_ITEM_NUMBER + _GAP, b"{0,10}"), _GAP, _NUMBER),
)
_ONE_NUMBER = rb"[gGwJjMi]|T[cwzLrs]|" + _COLOR
_THREE_NUMBERS, _FOUR_NUMBERS = b"rg|RG|" + _COLOR, b"k|K|" + _COLOR
# A move and a kerned string are most of a book. Reading the pair in one step saves it 2 to 4% of its time.
_USUAL_LINE = rb"(?:/[0-9A-Za-z]{1,100}+ %(n)s Tf |)%(n)s %(n)s Td ?+%(array)sTJ" % {
    b"n": rb"-?+[0-9]{1,6}+(?:\.[0-9]{0,20}+|)",
    b"array": _USUAL_ARRAY,
}
_TEXT_OBJECT = b"BT%s%sET" % (
    _END,
    repeat(
        _either(
            _USUAL_LINE,
            _TEXT_ARRAY + _GAP + b"TJ",
            _by_operand_count(
                _ONE_NUMBER, b'T[dD]|%s%s"' % (_STRING, _GAP), _THREE_NUMBERS, _FOUR_NUMBERS, b"", b"Tm"
            ),
            _STRING + _GAP + b"(?:Tj|')",
            rb"T\*",
            _ANYWHERE,
        )
        + _END
    ),
)
PATH = b"%s%s(?:m|%s%sre)%s%s" % (
    *(_COORDINATE, _COORDINATE, _COORDINATE, _COORDINATE, _END),
    repeat(
        _either(_by_operand_count(b"", b"[lm]", b"", b"[vy]|re", b"", b"c", number=_COORDINATE), b"h") + _END
    ),
)
_PAINT = rb"(?:[fBb]\*?|[FSsn])"
# A glance at the next operator spares reading the numbers of a matrix or a colour twice.
_BEFORE_PATH = rb"(?=[-+.0-9 \n\r\t\f\0]++(?:m|re))"
_STREAM = _GAP + repeat(
    _either(
        _TEXT_OBJECT,
        b"[qQ]",
        rb"%s%s(?:W\*?%sn|%s)" % (_BEFORE_PATH, PATH, _END, _PAINT),
        _by_operand_count(_ONE_NUMBER, b"", _THREE_NUMBERS, _FOUR_NUMBERS, b"", b"cm"),
        _NAME + b"(?:Do|sh)",
        _ANYWHERE,
        _PAINT,
    )
    + _END
)
_accepted = re.compile(_STREAM, re.DOTALL).match


def irregularity(skeleton: Skeleton) -> str | None:
    """Say why the stream cannot go to the printer as it is, or give None if it can."""
    match = _accepted(operators := skeleton.operators)
    at = match.end() if match else 0
    if at == len(operators):
        return None
    if operators.startswith(b"BI", at):
        return "an inline image"
    kind = "text object" if operators.startswith(b"BT", at) else "operator"
    return f"an irregular {kind} at byte {skeleton.offsets([at])[0]}"
