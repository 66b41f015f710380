"""Notice rectangles that are drawn side by side, whose weight the procset Rules corrects."""

from spooler.base import jit

# The three sides after a move, with the first of them either across or upright.
_SIDES = jit.Pattern(
    rb"m\s++([-.\d]++)\s++([-.\d]++)\s++l\s++"
    rb"(?:\1\s++([-.\d]++)\s++l\s++[-.\d]++\s++\3|([-.\d]++)\s++\2\s++l\s++\4\s++[-.\d]++)\s++l\s++"
    rb"(?:[-.\d]++\s++[-.\d]++\s++l\s++)?(?:h\s++)?[fF]"
)


def has_filled_rectangle(operators: bytes) -> bool:
    """Tell whether a path of lines may be a filled rectangle. Other jobs are spared the procset's work."""
    return b"l" in operators and _SIDES.may_occur(operators)
