"""Put operators back in order where producers often stray from it, so that the stream can pass the check.

Viewers read each of these streams as they read its mended form. The result is checked like any other stream.
"""

from contextlib import suppress
from functools import cache

from spooler.base import jit
from spooler.pdf.check import NAME_BYTE, PATH, SPACE

_WORDS = {
    b"PATH": PATH,
    b"SETTING": rb"(?:NUMBER[gGwJjM]|(?:NUMBER){3}(?:rg|RG)|(?:NUMBER){4}[kK]|\[[ .0-9]*+\]_*+NUMBERd)_++",
    b"FONT": b"/%s++_++NUMBERTf_++" % NAME_BYTE,
    b"NUMBER": rb"[-+.0-9]++_++",
    b"_": SPACE,
}
# Each pattern starts where a token does, and is followed by what takes its place.
_MENDS = (
    # A colour or a line's style is set between a path and the operator that paints it.
    (rb"(PATH)(*SKIP)((?>SETTING)++)", b"$2$1"),
    # One path is both painted and made the clip.
    (rb"(PATH)(*SKIP)(W\*?+)_++([fBb]\*?+|[FSs])(?=_)", b"$1$3 $1$2 n"),
    # The matrix is changed in a text object, before any text is placed.
    (rb"BT_++((?>SETTING|FONT)*+(?:NUMBER){6}cm_)", b"$1BT "),
)


@cache
def _patterns() -> list[tuple[jit.Pattern, bytes]]:
    """Compile the patterns on first use, since most documents need none."""
    compiled = []
    for pattern, replacement in _MENDS:
        for word, meaning in _WORDS.items():
            pattern = pattern.replace(word, meaning)
        outside_strings = rb"\([^)]*+(*SKIP)(*FAIL)|(?<![^\s)\]>])" + pattern
        compiled.append((jit.Pattern(outside_strings), replacement))
    return compiled


def mended(data: bytes) -> bytes:
    """Mend the data of a skeleton, which has no comments, and no parentheses inside its strings."""
    with suppress(jit.GaveUp):
        for pattern, replacement in _patterns():
            data = pattern.replaced(data, replacement)
    return data
