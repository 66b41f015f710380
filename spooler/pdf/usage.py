"""Find what a content stream uses, once it has passed the content check."""

import re
from collections import defaultdict
from functools import cached_property, lru_cache
from typing import NamedTuple

from spooler.base import jit
from spooler.pdf.check import NAME_BYTE, SPACE
from spooler.pdf.skeleton import STRING, Skeleton
from spooler.pdf.streams import from_hex
from spooler.pdf.tokens import unescape


def _pattern(text: bytes) -> re.Pattern[bytes]:
    return re.compile(text.replace(b"_", SPACE + b"*+").replace(b"LETTER", NAME_BYTE))


_LIKE_OPERATOR = rb"LETTER*?(?:[qQ]|Tf)"  # the start of a name, up to the letters of an operator
# A name with the operator that uses it, or else one that could be taken for an operator.
_USE = _pattern(
    rb"/(?:LETTER++_(?:[-+.\d]++_Tf|Do|sh|gs|cs|CS|scn|SCN)|OC_/LETTER++_BDC|%s)" % _LIKE_OPERATOR
)
_NAME_AND_OPERATOR = _pattern(rb"(?:/OC_(?=/))?/(LETTER++)[^A-Za-z]*+(\w++)")
_CALL = _pattern(rb"/(LETTER++)_(Do|sh)")
_NAME = _pattern(rb"/LETTER++")
_NAME_LIKE_OPERATOR = _pattern(b"/" + _LIKE_OPERATOR)
_TEXT_BEFORE_FONT = jit.Pattern(rb"BT(?>[^(<T]++|T(?!f))*+[(<]")
# The strings in a list of properties are not shown.
_FONT_OR_PROPERTIES = rb"/LETTER++_[-+.\d]++_Tf|<<(?=[^(<>]*+[(<])(?>[^<>]++|<[^>]*+>)*+>>"
_FONT_CHANGE = _pattern(b"(%s)" % _FONT_OR_PROPERTIES)
_STATE_CHANGE = _pattern(rb"(%s|/LETTER*?[qQ]LETTER*+|q[^qQ/(<]*+Q|q|Q)" % _FONT_OR_PROPERTIES)
# A long run of paths, in which nothing bears on text.
_ONLY_PATHS = jit.Pattern(rb"(?<=[lh]\s[Sf]|c\sS|re\s[Sf])\s[^(<>/qQ]{500,}+")
_LONG = 100_000  # bytes
_HEX = re.compile(rb"<([^<>/]*+)>")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"qQ"))
# The category of resources in which each operator looks its name up.
CATEGORIES = {
    b"Tf": "Font",
    b"Do": "XObject",
    b"sh": "Shading",
    b"gs": "ExtGState",
    b"cs": "ColorSpace",
    b"CS": "ColorSpace",
    b"scn": "Pattern",
    b"SCN": "Pattern",
    b"BDC": "Properties",
}


class Call(NamedTuple):
    """A `Do` or `sh`, with its operand."""

    category: str
    name: bytes
    start: int  # in the skeleton's data
    end: int


@lru_cache(maxsize=1024)
def _named(use: bytes) -> tuple[str, bytes] | None:
    found = _NAME_AND_OPERATOR.match(use)
    return (CATEGORIES[found[2]], found[1]) if found else None


@lru_cache(maxsize=1024)
def _is_like_operator(use: bytes) -> bool:
    return bool(_NAME_LIKE_OPERATOR.search(use))


class Usage:
    """The resources, calls and strings of one checked stream, found without interpreting it.

    Names are spelled as in the stream, and the font None is the one that the caller has set. Python steps at
    most from one change of font to the next, and not at all where no font needs its codes.
    """

    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton = skeleton
        operators = skeleton.operators
        found = dict.fromkeys(_USE.findall(operators))
        self._uses = {use: named for use in found if (named := _named(use))}
        self.names = dict.fromkeys(self._uses.values())
        self._unnamed = _NAME.sub(b"/", operators) if any(map(_is_like_operator, found)) else operators
        self._sets_fonts = not _TEXT_BEFORE_FONT.may_occur(self._unnamed)  # in every text object

    def calls(self) -> list[Call]:
        if not any(category in ("XObject", "Shading") for category, _ in self.names):
            return []
        found = list(_CALL.finditer(self._skeleton.operators))
        starts = self._skeleton.offsets([call.start() for call in found])
        return [
            Call(CATEGORIES[call[2]], call[1], start, start + len(call[0]))
            for call, start in zip(found, starts, strict=True)
        ]

    def nesting(self, enough: int) -> int:
        """Count how deeply q lies inside q, up to `enough`. An unclosed q counts as the outermost."""
        if b"q" not in self._unnamed:
            return 0
        brackets, depth = self._unnamed.translate(None, _NOT_BRACKETS), 0
        while b"qQ" in brackets and depth < enough:
            brackets, depth = brackets.replace(b"qQ", b""), depth + 1
        return depth + brackets.count(b"q")

    def shown(self, font: bytes | None) -> set[bytes]:
        """Collect the distinct strings that are shown in this font."""
        if font is None and self._sets_fonts:
            return set()
        stretches, literals = self._text.get(font, ((), ()))
        strings = {unescape(body) if b"\\" in body or b"\r" in body else body for body in set(literals)}
        if b"<" in self._skeleton.operators:
            strings.update(map(from_hex, set(_HEX.findall(b"".join(stretches)))))
        return strings - {b""}

    def bytes_shown(self, font: bytes) -> int:
        """Estimate how many bytes of text are shown in this font."""
        stretches, literals = self._text.get(font, ((), ()))
        digits = _HEX.findall(b"".join(stretches)) if b"<" in self._skeleton.operators else []
        return sum(map(len, literals)) + sum(map(len, digits)) // 2

    @cached_property
    def _text(self) -> dict[bytes | None, tuple[list[bytes], list[bytes]]]:
        """Gather for each font the stretches of operators where it is set, and their literal strings."""
        text: dict[bytes | None, tuple[list[bytes], list[bytes]]] = defaultdict(lambda: ([], []))
        fonts = {use: text[name] for use, (category, name) in self._uses.items() if category == "Font"}
        operators = self._skeleton.operators
        if len(operators) > _LONG:
            operators = _ONLY_PATHS.replaced(operators, b" ")
        parts = (_FONT_CHANGE if self._sets_fonts else _STATE_CHANGE).split(operators)
        strings, passed, font, saved = self._skeleton.strings, 0, text[None], []
        for change, stretch in zip([b"", *parts[1::2]], parts[::2], strict=True):
            if change in fonts:
                font = fonts[change]
            elif change == b"q":
                saved.append(font)
            elif change == b"Q":
                font = saved.pop() if saved else font
            else:
                passed += change.count(STRING)
            font[0].append(stretch)
            if count := stretch.count(STRING):
                font[1].extend(strings[passed : passed + count])
                passed += count
        return text
