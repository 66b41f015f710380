"""Write large dictionaries and arrays without filling the printer's operand stack."""

from collections.abc import Sequence

_AT_ONCE = 100  # pairs; Level 2 promises only 500 places


def _filled(pairs: Sequence[bytes]) -> bytes:
    return b"".join(
        b"[%s]FontFill " % b" ".join(pairs[at : at + _AT_ONCE]) for at in range(0, len(pairs), _AT_ONCE)
    )


def dictionary(pairs: Sequence[bytes]) -> bytes:
    """Write a dictionary of key and value pairs. No key is looked up, so a glyph may be called `def`."""
    return b" %d dict %s" % (len(pairs) + 1, _filled(pairs))


def array(items: Sequence[bytes]) -> bytes:
    if len(items) <= _AT_ONCE:
        return b"[%s]" % b"".join(items)
    return b" %d array %s" % (len(items), _filled([b"%d%s" % pair for pair in enumerate(items)]))
