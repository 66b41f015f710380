"""Find a few kinds of operator in a content stream, without stepping through the others in Python."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from spooler.pdf.colors import ColorSpaces
from spooler.pdf.content import Content
from spooler.pdf.image_dictionaries import inline_image
from spooler.pdf.tokens import Name, Tokenizer, plain_name

_NAME = rb"/[^\0\s()<>\[\]{}/%]*+"
_WORD_END = rb"(?![A-Za-z*])"
# All that is passed over. A string with parentheses inside is left to the tokenizer.
_OTHER = rb"[^(<%/A-Za-z]++|" + _NAME + rb"|\((?>[^()\\]++|\\.)*+\)|<[0-9A-Fa-f\s]*+>|<|%[^\r\n]*+"
_OPERAND = re.compile(_NAME + rb"|[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE]-\d+)?|%[^\r\n]*|[A-Za-z)\]>]")
_LONGEST_OPERANDS = 400  # bytes


class Found(NamedTuple):
    """An operator and its place in the stream. For `BI`, the place is that of the whole inline image."""

    operator: bytes
    start: int
    end: int
    since: int  # where the operator that was found before it ends
    image: tuple[Any, bytes] | None = None  # an inline image's dictionary and data

    def operands(self, data: bytes) -> list[Any]:
        """Read the numbers and names that precede the operator."""
        found: list[Any] = []
        for word in reversed(
            _OPERAND.findall(data, max(self.since, self.start - _LONGEST_OPERANDS), self.start)
        ):
            if word[0] == ord("/"):
                found.append(Name(plain_name(word[1:])))
            elif word[0] in b"+-.0123456789":
                found.append(float(word))
            elif word[0] != ord("%"):
                break
        return found[::-1]


@cache
def _pattern(wanted: frozenset[bytes]) -> re.Pattern[bytes]:
    words = b"(?:%s)%s" % (b"|".join(map(re.escape, sorted(wanted | {b"BI"}))), _WORD_END)
    return re.compile(rb"(?>%s|(?!%s)[A-Za-z]++)*+(\(|%s)" % (_OTHER, words, words), re.DOTALL)


def scan(content: Content, wanted: frozenset[bytes], spaces: ColorSpaces) -> Iterator[Found]:
    """Find the wanted operators, and every inline image."""
    data, match, at = content.data, _pattern(wanted).match, 0
    while found := match(data, at):
        operator, (start, end), image = found[1], found.span(1), None
        if operator in (b"(", b"BI"):
            tokens = Tokenizer(data)
            tokens.at = start if operator == b"(" else end
            following, operands = next(iter(tokens), (None, []))
            if operator == b"BI" and following == b"ID":
                image = inline_image(operands, tokens, content.scope, spaces)
            end = tokens.at
        if image or operator in wanted:
            yield Found(operator, start, end, at, image)
        at = end
