"""Write line and device parameters in the operators of the procsets."""

from collections.abc import Callable
from typing import Any

from spooler.base import syntax
from spooler.graphics.display_list import INHERITED, Style
from spooler.postscript import encoding

_LONGEST_DASH = 10  # some printers take no more than 11 lengths


def _transfer(tables: tuple[bytes, ...]) -> bytes:
    return b"[%s]" % b"".join(b"\n<~\n" + encoding.ascii85(table) for table in tables) if tables else b"null"


# For each field of Style: how its operands are written, and its operator.
_OPERATIONS: tuple[tuple[Callable[[Any], bytes], bytes], ...] = (
    (syntax.number, b"w"),
    (syntax.number, b"J"),
    (syntax.number, b"j"),
    (syntax.number, b"M"),
    (lambda dash: syntax.array(dash[0][:_LONGEST_DASH]) + syntax.number(dash[1]), b"d"),
    (syntax.boolean, b"StrokeOverprint"),
    (syntax.boolean, b"FillOverprint"),
    (syntax.boolean, b"OverprintMode"),
    (_transfer, b"Transfer"),
)


def setting(style: Style, held: Style = INHERITED) -> bytes:
    """Write the code that sets a style on a printer that has `held` already."""
    changes = zip(style, held, _OPERATIONS, strict=True)
    return b"\n".join(
        [
            b"%s %s" % (write(new), operator)
            for new, old, (write, operator) in changes
            if new not in (None, old)
        ]
    )
