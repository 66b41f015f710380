"""Amend a content stream where PDFium would misread it.

Most amendments follow the operator that they correct, and set the same state again in a way that PDFium reads
rightly. A stream that needs none is not scanned.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from spooler.base import jit
from spooler.pdf import objects, tokens
from spooler.pdf.colors import CMYK, DEVICE, GRAY, RGB, ColorSpace
from spooler.pdf.content import Content
from spooler.pdf.faults import Untranslatable
from spooler.pdf.tokens import Name, Tokenizer
from spooler.render.colors import DEFAULT_SPACES, Colors
from spooler.render.scanning import Found, scan

_DEVICE_SPACES = {b"g": GRAY, b"rg": RGB, b"k": CMYK}
_COLOR_OPERATORS = frozenset(b"g rg k cs sc scn G RG K CS SC SCN".split())
_PAINTS = frozenset(b"f F f* S s B B* b b* n".split())
_PATH_OPERATORS = frozenset([tokens.PATH, *b"m l c v y h re".split()])
_SETS_CMYK = jit.Pattern(rb"[kK](?<=[\d.\s\0].)(?![^\s\0/\[(<%])")
# A space is selected and no colour follows, so its initial colour counts. PDFium would keep the last one.
_LEAVES_INITIAL = jit.Pattern(rb"/[^\s/()<>\[\]]++\s++(?:cs|CS)(?!\w)(?![-+.\d\s]*+(?:/\S++\s++)?(?:sc|SC))")
_FILLS_AND_STROKES = jit.Pattern(rb"[bB](?<=[\s\0].)\*?(?![^\s\0/\[(<%])")
_OUTLINES_TEXT = jit.Pattern(rb"Tr(?<![013457]\sTr)")
_INTERPOLATES = jit.Pattern(rb"/I(?:nterpolate)?\s+true")
# PDFium knows the ink None only in a Separation space.
_NO_INK = b"[/Separation/None/DeviceGray<</FunctionType 2/Domain[0 1]/N 1>>]"
_IRREGULAR = re.compile(rb"[^!-~]|[#()<>\[\]{}/%]")


def spelled(name: bytes) -> bytes:
    """Write a name with as few escapes as it needs, since PDFium cuts a word at 255 bytes."""
    return b"/" + _IRREGULAR.sub(lambda byte: b"#%02x" % ord(byte[0]), name)


def fills_and_strokes(data: bytes) -> bool:
    """Tell whether a stream may fill and stroke a path with one operator."""
    return _FILLS_AND_STROKES.may_occur(data)


def fills_and_strokes_text(data: bytes) -> bool:
    """Tell whether a stream may select a text rendering mode that both fills and strokes."""
    return _OUTLINES_TEXT.may_occur(data)


class Amender:
    """Amends one content stream.

    `define` takes a category of resource and its text, and gives a name for it. `font` writes a font, and
    `image` writes an inline image as an XObject if it needs a change.
    """

    def __init__(
        self,
        content: Content,
        colors: Colors,
        define: Callable[[str, bytes], bytes],
        font: Callable[[Any], bytes],
        image: Callable[[Any, bytes], bytes | None],
    ) -> None:
        self._content, self._scope, self._colors = content, content.scope, colors
        self._define, self._font, self._image = define, font, image
        self._defaults = {word: colors.spaces.default(s, content.scope) for word, s in _DEVICE_SPACES.items()}
        self._spaces: dict[bool, ColorSpace | None] = {False: None, True: None}  # by whether it strokes
        self._saved: list[dict[bool, ColorSpace | None]] = []

    def amended(self, names: set[bytes], *, split: bool) -> bytes | None:
        """Give the new stream, or None if nothing changes. `names` are those that occur in it.

        With `split`, a path that is filled and stroked at once is painted by two operators.
        """
        data, wanted = self._content.data, frozenset[bytes]()
        if self._misreads_colors(names):
            wanted |= _COLOR_OPERATORS | ({b"q", b"Q"} if b"cs" in data or b"CS" in data else set())
        if any(objects.entry(self._scope.find("ExtGState", name), "Font") is not None for name in names):
            wanted |= {b"gs"}
        if split and fills_and_strokes(data):
            wanted |= _PAINTS
        if not (wanted or (b"BI" in data and _INTERPOLATES.may_occur(data))):
            return None
        pieces: list[bytes] = []
        done = painted = 0
        for found in scan(self._content, wanted, self._colors.spaces):
            if found.operator in _PAINTS or found.image:
                text, painted = self._in_place_of(found, data[painted : found.start]), found.end
                kept = found.start
            else:
                text, kept = self._after(found), found.end
            if text:
                pieces += data[done:kept], text
                done = found.end
        return b" ".join([*pieces, data[done:]]) if pieces else None

    def _misreads_colors(self, names: set[bytes]) -> bool:
        colors, scope = self._colors, self._scope
        if colors.inks.takes_gray or self._defaults != _DEVICE_SPACES:
            return True
        if _LEAVES_INITIAL.may_occur(self._content.data):
            return True
        if colors.inks.takes(4) and (
            names & {b"DeviceCMYK", b"CMYK"} or _SETS_CMYK.may_occur(self._content.data)
        ):
            return True
        for name in names.difference(DEFAULT_SPACES.values()) if scope.tables("ColorSpace") else ():
            with suppress(Untranslatable):
                if (source := scope.find("ColorSpace", name)) is not None and colors.misread(source, scope):
                    return True
        return False

    def _in_place_of(self, found: Found, before: bytes) -> bytes | None:
        """Replace an inline image, or an operator that paints the path which `before` ends with."""
        if found.image:
            written = self._image(*found.image)
            return written and self._define("XObject", written) + b" Do"
        if found.operator[:1] not in b"bB":
            return None
        reader = Tokenizer(before)
        path = b" ".join(before[reader.start : reader.at] for word, _ in reader if word in _PATH_OPERATORS)
        return b"f%s %s %s" % (found.operator[1:], path, b"s" if found.operator[:1] == b"b" else b"S")

    def _after(self, found: Found) -> bytes | None:
        if found.operator == b"q":
            self._saved.append(dict(self._spaces))
        elif found.operator == b"Q":
            self._spaces = self._saved.pop() if self._saved else self._spaces
        elif operands := found.operands(self._content.data):
            if found.operator == b"gs":
                return self._font_of(operands[-1])
            with suppress(Untranslatable):
                return self._color(found.operator, operands)
        return None

    def _font_of(self, name: Any) -> bytes | None:
        """Select the font that a graphics state dictionary sets, which PDFium takes to be Helvetica."""
        parameters = self._scope.find("ExtGState", name) if isinstance(name, Name) else None
        if len(font := objects.items(objects.entry(parameters, "Font"))) != 2:
            return None
        return b"%s %.6f Tf" % (self._define("Font", self._font(font[0])), objects.number(font[1]))

    def _color(self, operator: bytes, operands: list[Any]) -> bytes | None:
        """Set the colour again, in RGB."""
        strokes, operator = operator.isupper(), operator.lower()
        name = operands[-1] if isinstance(operands[-1], Name) else None
        values = tuple(value for value in operands if isinstance(value, float))
        if operator == b"cs" and name is not None:
            self._spaces[strokes] = None
            self._spaces[strokes] = space = self._colors.spaces.named(name, self._scope)
            values, name = space.initial, None
        elif operator in self._defaults:
            self._spaces[strokes] = self._defaults[operator]
        current = self._spaces[strokes]
        if operator.startswith(b"sc") and (current is None or current.convert is None):
            current = DEVICE.get(len(values), current)
        if current is not None and current.invisible and name is None:
            return self._define("ColorSpace", _NO_INK) + (b" CS 1 SC" if strokes else b" cs 1 sc")
        if current is None or current.invisible or not 0 < current.components <= len(values):
            return None
        rgb = self._colors.solid(current.color(values[-current.components :]))
        if name is None or operator != b"scn":
            return rgb + (b" RG" if strokes else b" rg")
        text = b"%s CS %s %s SCN" if strokes else b"%s cs %s %s scn"
        return text % (self._define("ColorSpace", b"[/Pattern/DeviceRGB]"), rgb, spelled(name))
