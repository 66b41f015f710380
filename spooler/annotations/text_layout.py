"""Lay out the text of a form field or of a free text annotation: on one line, in a comb or in paragraphs."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import pikepdf

from spooler.annotations.drawing import operation
from spooler.annotations.fonts import PageFonts, Run, clusters
from spooler.base.geometry import Box
from spooler.fonts.bidi import starts_right_to_left, visual_order
from spooler.pdf import tokens

_ASCENT, _DESCENT, _LEADING = 0.8, 0.2, 1.15  # in ems
_BELOW_MIDDLE = 0.36  # ems from the middle of a one-line field down to its baseline, as in Acrobat and PDFium
_SMALLEST, _USUAL = 4, 12  # points, for a size that is left to the viewer
_COLOR_COUNTS = {b"g": 1, b"rg": 3, b"k": 4}
_SHARE_BEFORE = {1: 0.5, 2: 1}  # how much of the spare room stands to the left, by the alignment /Q
_LINE_BREAK = re.compile("\r\n?|[\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class DefaultAppearance(NamedTuple):
    """What a /DA string sets: the font's resource name, its size (0 means to fit) and the colour's code."""

    font: bytes = b""
    size: float = 0
    color: bytes = b"0 g\n"

    @classmethod
    def of(cls, value: Any) -> "DefaultAppearance":
        return _parsed(bytes(value)) if isinstance(value, pikepdf.String) else cls()


@lru_cache(maxsize=64)
def _parsed(code: bytes) -> DefaultAppearance:
    found = DefaultAppearance()
    for operator, operands in tokens.Tokenizer(code):
        if operator == b"Tf" and len(operands) == 2 and isinstance(operands[0], tokens.Name):
            found = found._replace(font=operands[0], size=abs((tokens.last_numbers(operands, 1) or [0])[0]))
        elif operator in _COLOR_COUNTS and (values := tokens.last_numbers(operands, _COLOR_COUNTS[operator])):
            found = found._replace(color=operation(operator, *values))
    return found


class TextLayout:
    """One text in its default appearance. Each way of laying it out returns content stream code.

    That code names the fonts in `resources`, which is complete only afterwards.
    """

    def __init__(self, text: str, style: DefaultAppearance, tables: Sequence[Any], fonts: PageFonts) -> None:
        text = unicodedata.normalize("NFC", text)
        if not text.isprintable():
            text = _CONTROL.sub("", _LINE_BREAK.sub("\n", text).replace("\t", " "))
        self._text, self._style = text, style
        self._name_of = fonts.name_of
        self.fonts = fonts.for_text(self._text + " ", style.font, tables)
        self._used: dict[str, Any] = {}  # each font's dictionary, by its name
        self._widths: dict[str, float] = {}

    @property
    def resources(self) -> dict[str, Any]:
        return {"/Font": self._used}

    def line(self, box: Box, alignment: int) -> bytes:
        """Set the text as one line, in the middle of the box's height."""
        text = self._text.replace("\n", " ")
        runs = self.fonts.line(text, starts_right_to_left(text))
        size = self._style.size or max(_SMALLEST, min(box.height / _LEADING, box.width / (_width(runs) or 1)))
        size = min(size, max(_SMALLEST, box.height / _ASCENT))  # smaller letters are better than cut ones
        return self._placed(runs, size, box, _middle_baseline(box, size), alignment)

    def comb(self, box: Box, cells: int, alignment: int) -> bytes:
        """Divide the box into equal cells, and centre one character in each."""
        step, text = box.width / cells, self._text.replace("\n", " ")
        size = self._style.size or min(box.height / _LEADING, step / 0.6)
        shown = [cluster for cluster in clusters(text) if unicodedata.category(cluster[0]) != "Cf"][:cells]
        first = int((cells - len(shown)) * _SHARE_BEFORE.get(alignment, 0))
        baseline, code = _middle_baseline(box, size), b""
        for at, (cluster, backwards) in enumerate(visual_order(shown, starts_right_to_left(text)), first):
            cell = box._replace(left=box.left + at * step, right=box.left + (at + 1) * step)
            code += self._placed(self.fonts.directed(cluster, backwards), size, cell, baseline, 1)
        return code

    def lines(self, box: Box, alignment: int, *, wrap: bool = True) -> bytes:
        """Set the text from the top of the box down. A size that is left open shrinks until all lines fit."""
        size, shrinks = self._size_in(box), wrap and not self._style.size
        lines = list(self._wrapped(box.width / size if wrap else None))
        while shrinks and size > _SMALLEST and len(lines) * size * _LEADING > box.height:
            size -= 1
            lines = list(self._wrapped(box.width / size))
        code = []
        for row, (line, right_to_left) in enumerate(lines):
            baseline = box.top - size * (_ASCENT + 0.1 + row * _LEADING)
            if baseline <= box.bottom - size:
                break
            code.append(self._placed(self.fonts.line(line, right_to_left), size, box, baseline, alignment))
        return b"".join(code)

    def row(self, box: Box, index: int) -> Box:
        """Return the strip of the box in which `lines` sets line `index` when it does not wrap."""
        height = self._size_in(box) * _LEADING
        return Box(box.left, box.top - (index + 1) * height, box.right, box.top - index * height)

    def _size_in(self, box: Box) -> float:
        return min(self._style.size or _USUAL, max(_SMALLEST, box.height / (_ASCENT + _DESCENT)))

    def _placed(self, runs: list[Run], size: float, box: Box, baseline: float, alignment: int) -> bytes:
        if not (width := _width(runs)):
            return b""
        x = box.left + (box.width - width * size) * _SHARE_BEFORE.get(alignment, 0)
        code = b"BT\n" + self._style.color + operation(b"Tm", size, 0, 0, size, x, baseline)
        for run in runs:
            self._used[name := self._name_of(run.font)] = run.font
            code += b"%s 1 Tf %s" % (name.encode(), run.code)
        return code + b"ET\n"

    def _measured(self, text: str) -> float:
        if text not in self._widths:
            self._widths[text] = _width(self.fonts.line(text, False))
        return self._widths[text]

    def _wrapped(self, room: float | None) -> Iterator[tuple[str, bool]]:
        """Yield lines of at most `room` ems, each with whether its paragraph reads from right to left."""
        for paragraph in self._text.split("\n"):
            right_to_left = starts_right_to_left(paragraph)
            for line in [paragraph] if room is None else self._broken(paragraph, room):
                yield line.rstrip(), right_to_left

    def _broken(self, paragraph: str, room: float) -> Iterator[str]:
        """Break a paragraph after spaces, and inside a word only if that is longer than a line."""
        line, used = "", 0.0
        for word in re.findall(r"[^ ]+ *| +", paragraph):
            for part in clusters(word) if self._measured(word.rstrip()) > room else [word]:
                if line and used + self._measured(part.rstrip()) > room:
                    yield line
                    line, used = "", 0.0
                line, used = line + part, used + self._measured(part)
        yield line


def _width(runs: list[Run]) -> float:
    return sum([run.width for run in runs])


def _middle_baseline(box: Box, size: float) -> float:
    """Return the baseline of a single line. In a low box it rises a little, to keep the descenders."""
    middle = (box.bottom + box.top) / 2
    centred = middle - size * (_ASCENT - _DESCENT) / 2
    return max(middle - size * _BELOW_MIDDLE, min(centred, box.bottom + size * _DESCENT))
