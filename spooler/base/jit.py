"""Run regular expressions over whole content streams with PCRE2, which compiles them to machine code.

That is up to ten times as fast as `re` for each byte, but slower for each match. So it serves the patterns
that read much and match once, and those that substitute.
"""

from contextlib import suppress

import pcre2

# PCRE2 gives a match up after ten million steps, or when its stack is full.
GaveUp: type[Exception] = pcre2.LibraryError


class Pattern:
    """A pattern for bytes, in which the dot matches any byte. `\\G` anchors it where the search starts."""

    def __init__(self, text: bytes) -> None:
        self._code = pcre2.compile(text, pcre2.ASCII | pcre2.DOTALL, jit=False)
        with suppress(pcre2.LibraryError):  # where memory may not be executed, the pattern is interpreted
            self._code.jit_compile()

    def span(self, data: bytes, start: int = 0, end: int | None = None) -> tuple[int, int] | None:
        """Give the start and the end of the first match between two offsets. This may raise GaveUp."""
        match = self._code.search(data, start, len(data) if end is None else end)
        return match.span() if match else None

    def may_occur(self, data: bytes) -> bool:
        """Tell whether the data holds a match, or is too intricate to be searched."""
        try:
            return self._code.search(data) is not None
        except GaveUp:
            return True

    def replaced(self, data: bytes, by: bytes) -> bytes:
        """Replace every match. In `by`, `$1` stands for the first group."""
        result: bytes = self._code.sub(by, data)
        return result
