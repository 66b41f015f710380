"""Load the procsets, without their comments."""

import re
from collections.abc import Iterable
from functools import cache

from spooler.base.shipped import shipped_folder
from spooler.errors import FileAccessError

_OPENING = b"userdict /Spooler known not { userdict /Spooler 400 dict put } if Spooler begin\n"
_LONGEST_LINE = 200
_COMMENT = re.compile(rb"%(?<!\S%).*")  # a percent sign inside a word starts none


def in_order(names: Iterable[str]) -> list[tuple[str, bytes]]:
    """Return each procset's name and code. PDF comes first, since the others build on it."""
    return [(name, _code(name)) for name in ["PDF", *sorted(set(names) - {"PDF"})]]


def source_of(name: str) -> bytes:
    path = shipped_folder("procsets") / f"{name}.ps"
    try:
        return path.read_bytes()
    except OSError as error:
        raise FileAccessError(f"cannot read {path}: {error.strerror}") from error


@cache
def _code(name: str) -> bytes:
    lines = [b""]
    for line in _COMMENT.sub(b"", source_of(name)).splitlines():
        if line := line.strip():
            if len(lines[-1]) + len(line) >= _LONGEST_LINE:
                lines.append(b"")
            lines[-1] += line + b" "
    return _OPENING + b"".join(line.rstrip() + b"\n" for line in lines) + b"end\n"
