"""Set the text of a field or a note, in the font that its default appearance names."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import pikepdf
from pikepdf import Name

from spooler.annotations.drawing import operation
from spooler.base.geometry import Box
from spooler.fonts.encodings import glyph_names, to_unicode
from spooler.fonts.metrics import standard_widths
from spooler.model.profile import BASE_14
from spooler.pdf import objects, tokens

_ASCENT, _DESCENT, _LEADING = 0.8, 0.2, 1.15  # in ems
_SMALLEST, _USUAL = 4, 12  # points, for a size that is left to the viewer
_COLOR_COUNTS = {b"g": 1, b"rg": 3, b"k": 4}


@dataclass(frozen=True)
class _Font:
    source: Any
    codes: dict[str, int]
    widths: dict[int, float]

    @classmethod
    def of(cls, source: Any) -> "_Font":
        names = glyph_names(source)
        first = objects.integer(objects.entry(source, "FirstChar"))
        widths = dict(enumerate(objects.numbers(objects.entry(source, "Widths")), first))
        if not widths:
            base = objects.name(objects.entry(source, "BaseFont"))
            standard = standard_widths(base if base in BASE_14 else "Helvetica")
            widths = {code: standard.get(name or "", 0) for code, name in enumerate(names)}
        letters = ((to_unicode(name), code) for code, name in reversed(list(enumerate(names))) if name)
        return cls(source, {letter: code for letter, code in letters if letter and widths.get(code)}, widths)


def _fonts_for(text: str, named: Any) -> list[_Font]:
    """The named font if it surely has all of the text. Else Helvetica, with the other letters by name."""
    wanted = set(text) - {"\n"}
    is_subset = "+" in (objects.name(objects.entry(named, "BaseFont")) or "")
    if objects.name(objects.entry(named, "Subtype")) in ("Type1", "TrueType") and not is_subset:
        font = _Font.of(named)
        if wanted <= font.codes.keys():
            return [font]
    common = {"/Type": Name.Font, "/Subtype": Name.Type1, "/BaseFont": Name.Helvetica}
    fonts = [_Font.of(pikepdf.Dictionary({**common, "/Encoding": Name.WinAnsiEncoding}))]
    others = sorted(wanted - fonts[0].codes.keys())
    for letters in (others[at : at + 200] for at in range(0, len(others), 200)):
        names = [Name(f"/uni{ord(c):04X}" if ord(c) < 0x10000 else f"/u{ord(c):X}") for c in letters]
        widths = [_likely_width(letter) for letter in letters]
        source = {"/Encoding": {"/Differences": [33, *names]}, "/FirstChar": 33, "/Widths": widths}
        codes = {letter: code for code, letter in enumerate(letters, 33)}
        fonts.append(_Font(pikepdf.Dictionary(common | source), codes, dict(enumerate(widths, 33))))
    return fonts


def _likely_width(letter: str) -> int:
    base = standard_widths("Helvetica").get(unicodedata.normalize("NFD", letter)[0])
    return base or (
        1000 if unicodedata.east_asian_width(letter) in "WF" else 700 if letter.isupper() else 556
    )


def _shown_order(line: str) -> str:
    """Right-to-left words are stored in reading order, and PDF shows from the left."""
    return re.sub("[\u0590-\u08ff]+(?:[ ,.-]+[\u0590-\u08ff]+)*", lambda match: match[0][::-1], line)


class TextLayout:
    def __init__(self, text: str, default_appearance: bytes, resources: list[Any]) -> None:
        text = re.sub("\r\n?|[\u2028\u2029]", "\n", unicodedata.normalize("NFC", text)).replace("\t", " ")
        self.text = "".join(c for c in text if c == "\n" or unicodedata.category(c) not in ("Cc", "Cf"))
        self.size, self.color, named = 0.0, b"0 g\n", None
        for operator, operands in tokens.Tokenizer(default_appearance):
            if operator == b"Tf" and len(operands) == 2 and isinstance(operands[0], tokens.Name):
                fonts = (objects.lookup(objects.entry(table, "Font"), operands[0]) for table in resources)
                named = next((font for font in fonts if font is not None), None)
                self.size = abs((tokens.last_numbers(operands, 1) or [0])[0])
            elif operator in _COLOR_COUNTS and (
                values := tokens.last_numbers(operands, _COLOR_COUNTS[operator])
            ):
                self.color = operation(operator, *values)
        self._fonts = _fonts_for(self.text, named)
        self.is_latin = len(self._fonts) == 1
        self._letters = {
            letter: (index, code, font.widths[code] / 1000)
            for index, font in enumerate(self._fonts)
            for letter, code in font.codes.items()
        }

    @property
    def resources(self) -> dict[str, Any]:
        return {"/Font": {f"/F{index}": font.source for index, font in enumerate(self._fonts)}}

    def _width(self, text: str) -> float:
        return sum(self._letters[letter][2] for letter in text if letter in self._letters)

    def _placed(self, line: str, size: float, box: Box, baseline: float, alignment: int) -> bytes:
        x = box.left + (box.width - self._width(line) * size) * {1: 0.5, 2: 1}.get(alignment, 0)
        runs: list[tuple[int, bytearray]] = []
        for index, code, _ in (self._letters[c] for c in _shown_order(line) if c in self._letters):
            if not runs or runs[-1][0] != index:
                runs.append((index, bytearray()))
            runs[-1][1].append(code)
        shown = b"".join(b"/F%d %.3f Tf <%s> Tj\n" % (i, size, codes.hex().encode()) for i, codes in runs)
        return b"BT\n" + self.color + operation(b"Td", x, baseline) + shown + b"ET\n"

    def line(self, box: Box, alignment: int) -> bytes:
        """One line, in the middle of the box's height."""
        text = self.text.replace("\n", " ")
        size = self.size or max(_SMALLEST, min(box.height / _LEADING, box.width / (self._width(text) or 1)))
        size = min(size, max(_SMALLEST, box.height / _ASCENT))  # smaller letters are better than cut ones
        return self._placed(text, size, box, _middle_baseline(box, size), alignment)

    def comb(self, box: Box, cells: int) -> bytes:
        step = box.width / cells
        size = self.size or min(box.height / _LEADING, step / 0.6)
        places = (
            box._replace(left=box.left + at * step, right=box.left + (at + 1) * step) for at in range(cells)
        )
        baseline = _middle_baseline(box, size)
        return b"".join(
            self._placed(c, size, cell, baseline, 1) for c, cell in zip(self.text, places, strict=False)
        )

    def lines(self, box: Box, alignment: int, *, wrap: bool = True) -> bytes:
        """From the top of the box down. A size that is left open shrinks until all lines fit."""
        size = min(self.size or _USUAL, max(_SMALLEST, box.height / (_ASCENT + _DESCENT)))
        lines = self._wrapped(box.width / size) if wrap else self.text.split("\n")
        while wrap and not self.size and size > _SMALLEST and len(lines) * size * _LEADING > box.height:
            size -= 1
            lines = self._wrapped(box.width / size)
        baselines = (box.top - size * (_ASCENT + 0.1 + row * _LEADING) for row in range(len(lines)))
        placed = zip(lines, baselines, strict=True)
        return b"".join(
            self._placed(line, size, box, y, alignment) for line, y in placed if y > box.bottom - size
        )

    def row(self, box: Box, index: int) -> Box:
        """The strip that line `index` of unwrapped lines takes."""
        height = (self.size or _USUAL) * _LEADING
        return Box(box.left, box.top - (index + 1) * height, box.right, box.top - index * height)

    def _wrapped(self, room: float) -> list[str]:
        lines = []
        for paragraph in self.text.split("\n"):
            line, used = "", 0.0
            for word in re.findall(r"[^ ]+ *| +", paragraph):
                for part in word if self._width(word.rstrip()) > room else [word]:
                    if line and used + self._width(part.rstrip()) > room:
                        lines.append(line.rstrip())
                        line, used = "", 0.0
                    line, used = line + part, used + self._width(part)
            lines.append(line.rstrip())
        return lines


def _middle_baseline(box: Box, size: float) -> float:
    return (box.bottom + box.top) / 2 - size * (_ASCENT - _DESCENT) / 2
