"""Prove that a content stream means the same to a PostScript interpreter as to a PDF viewer.

The grammar accepts only tokens that the two languages scan alike, only known operators with the right
operands, and only in an order that the procsets run without a test of their own: a path starts with a
point, and text is shown between BT and ET. Nothing in it backtracks, so the check takes linear time.

It reads the stream's skeleton, in which `(` is a whole string and there are no comments.
"""

import re

from spooler.base import jit
from spooler.pdf.skeleton import Skeleton


def repeat(pattern: bytes, times: bytes = b"*") -> bytes:
    """Repeat a pattern without backtracking. Before Python 3.11.5, `*+` needs the atomic group inside."""
    return b"(?>%s)%s+" % (pattern, times)


def _either(*patterns: bytes) -> bytes:
    return b"(?:%s)" % b"|".join(patterns)


SPACE = b"[ \n\r\t\f\0]"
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
# PCRE2 copies a group for each time that it may repeat, so those that are counted are called by name.
_ITEM = _either(_STRING, _ITEM_NUMBER) + _GAP
_NAMED = {
    b"item": _ITEM,
    b"value": _either(_ITEM_NUMBER, _NAME, _STRING, rb"(?:true|false|null)(?=[ \n\r/>\]])") + _GAP,
    b"property": rb"%s(?:(?&value)|\[%s%s\]%s)" % (_NAME, _GAP, repeat(b"(?&value)", b"{0,50}"), _GAP),
}
_TEXT_ARRAY = rb"\[%s(?:(?=[^\]]{0,400}+\])%s|%s)\]" % (_GAP, repeat(_ITEM), repeat(b"(?&item)", b"{0,400}"))
_PROPERTIES = b"<<%s%s>>%s" % (_GAP, repeat(b"(?&property)", b"{0,50}"), _GAP)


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
_TEXT_OBJECT = b"BT%s%sET" % (
    _END,
    repeat(
        _either(
            _TEXT_ARRAY + _GAP + b"TJ",
            _by_operand_count(_ONE_NUMBER, b"T[dD]", _THREE_NUMBERS, _FOUR_NUMBERS, b"", b"Tm"),
            _STRING + _GAP + b"(?:Tj|')",
            rb"T\*",
            _NUMBER + _ITEM_NUMBER + _GAP + _STRING + _GAP + b'"',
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
_DEFINITIONS = b"(?(DEFINE)%s)" % b"".join(b"(?<%s>%s)" % each for each in _NAMED.items())
_GRAMMAR = jit.Pattern(rb"\G" + _STREAM + _DEFINITIONS)
INLINE_IMAGE = "an inline image"
_WINDOW = 1 << 20  # bytes, which PCRE2 reads within its limit on the steps of one match
_SPACE = re.compile(SPACE)


def accepted(operators: bytes, start: int = 0) -> int:
    """Find the end of the operations that pass the check, from an offset in a skeleton's operators."""
    size = _WINDOW
    while True:
        # A window ends with white space, so that it never makes one token look like another.
        space = _SPACE.search(operators, start + size)
        try:
            _, end = _GRAMMAR.span(operators, start, space.end() if space else None) or (start, start)
        except jit.GaveUp:
            return start
        if not space:
            return end
        start, size = end, _WINDOW if end > start else 4 * size


def irregularity(skeleton: Skeleton) -> str | None:
    """Say why the stream cannot go to the printer as it is, or give None if it can."""
    at = accepted(operators := skeleton.operators)
    if at == len(operators):
        return None
    if operators.startswith(b"BI", at):
        return INLINE_IMAGE
    kind = "text object" if operators.startswith(b"BT", at) else "operator"
    return f"an irregular {kind} at byte {skeleton.offsets([at])[0]}"
