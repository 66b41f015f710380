"""Find what a content stream uses, once it has passed the content check."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from spooler.pdf.check import NAME_BYTE, SPACE, repeat
from spooler.pdf.streams import from_hex
from spooler.pdf.tokens import unescape

_STRING_BODY = rb"[^()\\]*+" + repeat(rb"(?:\\.|\((?:[^()\\]|\\.)*+\))[^()\\]*+")
_GAP = SPACE + b"*+"
# Outside strings, names and comments, the letters q and Q are always those operators.
_EVENT = re.compile(
    rb"[/qQ%%<](?:(?<=/)(?:%s|%s|%s*+ *+(?:<<[^(<>]*+>>)?)|(?<=q)([^(<qQ/%%]*+Q)|(?<=[qQ%%])|(?<=<)<)"
    % (
        rb"(%s++)%s(?:[-+.\d]++%s(?=Tf))?(Tf|Do|sh|gs|cs|CS|scn|SCN)" % (NAME_BYTE, _GAP, _GAP),
        rb"OC%s/(%s++)%sBDC" % (_GAP, NAME_BYTE, _GAP),
        NAME_BYTE,
    )
)
_TO_END = {
    ord("%"): re.compile(rb"[^\r\n]*+"),
    ord("<"): re.compile(rb"%s>>" % repeat(rb"[^(<>]++|\(%s\)|<[^>]*+>" % _STRING_BODY), re.DOTALL),
}
_STRINGS = re.compile(rb"\((%s)\)|<([^>]*+)>" % _STRING_BODY, re.DOTALL)
_LITERALS = re.compile(rb"\((%s)\)" % _STRING_BODY, re.DOTALL)
_CATEGORIES = {
    b"Tf": "Font",
    b"Do": "XObject",
    b"sh": "Shading",
    b"gs": "ExtGState",
    b"cs": "ColorSpace",
    b"CS": "ColorSpace",
    b"scn": "Pattern",
    b"SCN": "Pattern",
}


class Call(NamedTuple):
    """A `Do` or `sh`, with its operand."""

    category: str
    name: bytes
    start: int
    end: int


@dataclass
class Usage:
    """Names are spelled as in the stream. Text under the font None is in a font that the caller set."""

    names: dict[tuple[str, bytes], None] = field(default_factory=dict)
    calls: list[Call] = field(default_factory=list)
    text: dict[bytes | None, list[bytes]] = field(default_factory=lambda: defaultdict(list))
    depth: int = 0  # of q inside q


def scan(data: bytes) -> Usage:
    """Python steps only from one name, `q` or `Q` to the next, not over the operators between."""
    usage = Usage()
    font: bytes | None = None
    saved: list[bytes | None] = []
    # With escapes out of the way, a place is in a string if more parentheses open before it than close.
    plain = (
        data.replace(b"\\\\", b"..").replace(b"\\(", b"..").replace(b"\\)", b"..") if b"\\" in data else data
    )
    count, stretch, counted, open_ = plain.count, 0, 0, 0
    for match in _EVENT.finditer(data):
        start = match.start()
        if start < counted:
            continue
        open_ += count(b"(", counted, start) - count(b")", counted, start)
        counted = start
        if open_:
            continue
        if start - stretch > 3:
            usage.text[font].append(data[stretch:start])
        stretch = match.end()
        name, operator, condition, closed = match.groups()
        if operator:
            category = _CATEGORIES[operator]
            usage.names[category, name] = None
            if operator == b"Tf":
                font = name
            elif operator in (b"Do", b"sh"):
                usage.calls.append(Call(category, name, start, stretch))
        elif condition:
            usage.names["Properties", condition] = None
        elif closed:  # a q with its Q, and no name or text between them
            continue
        elif (first := data[start]) == ord("q"):
            saved.append(font)
            usage.depth = max(usage.depth, len(saved))
        elif first == ord("Q"):
            font = saved.pop() if saved else font
        elif first in _TO_END and (rest := _TO_END[first].match(data, stretch)):
            stretch = counted = rest.end()
    usage.text[font].append(data[stretch:])
    return usage


def shown(stretches: list[bytes]) -> set[bytes]:
    """The different strings in these stretches of a stream."""
    text = b"\n".join(stretches)
    if b"<" not in text:
        literals, hexes = set(_LITERALS.findall(text)), set()
    else:
        found = set(_STRINGS.findall(text))
        literals, hexes = {literal for literal, _ in found}, {digits for _, digits in found if digits}
    strings = {unescape(body) if b"\\" in body or b"\r" in body else body for body in literals}
    return (strings | set(map(from_hex, hexes))) - {b""}
