"""Find out whether a page paints in colour, without interpreting its geometry.

Most pages of a book are cleared by one search for colour operators. Only the others are followed operator
by operator, and only up to their first text or picture in colour.
"""

import io
import re
from collections.abc import Hashable
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

from spooler.pdf import objects, streams
from spooler.pdf.colors import CMYK, GRAY, RGB, Color, ColorSpace, ColorSpaces
from spooler.pdf.content import Content, Scope
from spooler.pdf.page import Page
from spooler.pdf.skeleton import skeleton_of
from spooler.pdf.tokens import plain_name

TOLERANCE = 8  # of 255: components that differ by no more than this make a grey
_JPEG_TOLERANCE = 16  # compression and scanners leave more colour than that in grey
_SPECKS = 20_000  # a picture may have one coloured pixel in this many, and still be grey
_MOST_PIXELS = 40_000_000  # a larger picture is left to the renderer
_PIXELS_AT_ONCE = 1 << 18

# This is searched for in the reversed stream, where the operator comes before its many digits.
_REVERSED_COLOR = re.compile(rb"(gr|GR|k|K|cs|CS|ncs|NCS)[\s\0]*+((?>[-+.\d]++[\s\0]*+){3,4})")
# `rg` with text straight after it, as a link has. Only a stroke's colour, a font and a place may intervene.
_RGB_TEXT = re.compile(rb"rg(?>[-\d\s.\[]++|RG|BT|ET|T[dDmf]|cm|/\w++)*+(?:\([^\s)]|<[0-9A-Fa-f])")
_BLANK_TEXT = re.compile(rb"\((?<!\\\() *+\)\s*+Tj|\[\s*+\( *+\)\s*+\]\s*+TJ")
_RESOURCE_USE = re.compile(rb"/[^\s\0/()<>\[\]]*+[\s\0]++(?:Do|sh|cs|CS)")
_INLINE_IMAGE = re.compile(rb"BI\s*+(/.{0,2000}?)ID\s.*?(?:\sEI(?!\S)|\Z)", re.DOTALL)
_GRAY_INLINE = re.compile(rb"/(?:IM|ImageMask)\s+true|/(?:CS|ColorSpace)\s*/(?:G|DeviceGray)\b")
_HEX_STRING = re.compile(rb"<[^<>/]*+>")
_OPERATION = re.compile(rb"""((?>[^A-Za-z'"/]++|/[^\s\0/()<>\[\]]*+)*+)([A-Za-z'"]++)""")
_NAME = re.compile(rb"/([^\s\0/()<>\[\]]*+)")
_NUMBER = re.compile(rb"[-+]?(?:\d+\.?\d*|\.\d+)")
_DEVICE_OPERATORS = {b"g": GRAY, b"rg": RGB, b"k": CMYK}
_COLOR_OPERATORS = {
    name for each in (*_DEVICE_OPERATORS, b"cs", b"sc", b"scn") for name in (each, each.upper())
}
_TEXT_OPERATORS = {b"Tj", b"TJ", b"'", b'"'}
# For each operator that paints a path, and each text rendering mode, whether it fills and whether it strokes.
_FILL, _STROKE, _BOTH = (True, False), (False, True), (True, True)
_PATH_OPERATORS = {b"f": _FILL, b"F": _FILL, b"S": _STROKE, b"s": _STROKE, b"B": _BOTH, b"b": _BOTH}
_TEXT_MODES = (_FILL, _STROKE, _BOTH, (False, False))


class ColorUse(IntEnum):
    """How sure it is that something shows colour. The greatest value of a page's parts is the page's."""

    NONE = 0
    SHAPES = 1  # a path or a masked picture has colour, but that may be hidden or off the page
    UNKNOWN = 2  # only rendering can tell, as for a shading, a pattern or optional content
    CERTAIN = 3  # text or a picture is in colour


class _Paint(NamedTuple):
    """The colour for filling or for stroking."""

    space: ColorSpace = GRAY
    use: ColorUse = ColorUse.NONE


class _State(NamedTuple):
    """The part of the graphics state that decides whether a mark has colour."""

    fill: _Paint = _Paint()
    stroke: _Paint = _Paint()
    text_mode: int = 0

    def painting(self, fills: bool, strokes: bool) -> ColorUse:
        return max(self.fill.use if fills else ColorUse.NONE, self.stroke.use if strokes else ColorUse.NONE)


def _is_colored(color: Color) -> bool:
    if len(color) < 3:
        return False
    uncovered = 1 - color[3] if len(color) == 4 else 1  # black ink hides the others
    return (max(color[:3]) - min(color[:3])) * uncovered * 255 > TOLERANCE


def _numbers(operands: bytes) -> Color:
    return tuple(map(float, _NUMBER.findall(operands)))


def _last_name(operands: bytes) -> bytes:
    return plain_name((_NAME.findall(operands) or [b""])[-1])


@lru_cache(maxsize=256)
def _is_colored_rgb(*operands: bytes) -> bool:
    values = _numbers(b" ".join(operands))
    return len(values) == 3 and _is_colored(RGB.color(values))


def _has_plainly_colored_text(data: bytes) -> bool:
    """Find the usual kind of coloured text without following the stream. It may miss any other."""
    starts = (found.start() for found in _RGB_TEXT.finditer(data))
    return any(_is_colored_rgb(*data[max(0, at - 60) : at].split()[-3:]) for at in starts) and not any(
        word in data for word in (b" Tr", b"\nTr", b"/OC", b"\nID", b" ID")
    )


def _may_have_color(data: bytes) -> bool:
    """Tell whether a stream sets a colour or uses a resource that can. Its strings may raise false alarms."""
    if b"%" in data and b"BI" not in data:  # a comment may stand between an operator and its operands
        data = skeleton_of(data).operators
    if _RESOURCE_USE.search(data) or (b"BI" in data and _INLINE_IMAGE.search(data)):
        return True
    for operator, operands in set(_REVERSED_COLOR.findall(data[::-1])):
        values = _numbers(operands[::-1])[-3 if operator in (b"gr", b"GR") else -4 :]
        if _is_colored((RGB if len(values) < 4 else CMYK).color(values)):
            return True
    return False


class ColorFinder:
    """Examines the pages of one job. Each form, picture and font is examined once."""

    def __init__(self) -> None:
        self._spaces = ColorSpaces()
        self._known: dict[Hashable, ColorUse] = {}

    def of_page(self, page: Page) -> ColorUse:
        return max(
            (self._content(layer.content, _State(), 0) for layer in page.layers), default=ColorUse.NONE
        )

    def _content(self, content: Content, state: _State, depth: int) -> ColorUse:
        if depth > content.scope.origin.limits.nesting:
            return ColorUse.UNKNOWN
        if not state.text_mode and _has_plainly_colored_text(content.data):
            return ColorUse.CERTAIN
        found = self._fonts(content.scope)
        if content.tail:
            found = max(found, self._content(content.tail, state, depth + 1))
        if state.painting(*_BOTH) or state.fill.space is not GRAY or _may_have_color(content.data):
            found = max(found, self._followed(content, state, depth))
        return found

    def _followed(self, content: Content, state: _State, depth: int) -> ColorUse:
        """Follow the colours through a stream, and note each mark that is painted with one."""
        data, scope, found = content.data, content.scope, ColorUse.NONE
        if b"BI" in data:
            if not all(map(_GRAY_INLINE.search, _INLINE_IMAGE.findall(data))):
                return ColorUse.UNKNOWN
            data = _INLINE_IMAGE.sub(b" f ", data)  # a stencil is painted as a filled shape is
        operators = skeleton_of(_BLANK_TEXT.sub(b" f ", data)).operators  # a space may or may not have ink
        if b")" in operators:
            return ColorUse.UNKNOWN
        ceiling = ColorUse.UNKNOWN if b"/OC" in operators else ColorUse.CERTAIN
        saved: list[_State] = []
        for operands, operator in _OPERATION.findall(_HEX_STRING.sub(b"(", operators) + b" n"):
            if operator in _TEXT_OPERATORS:
                use = state.painting(*_TEXT_MODES[state.text_mode])
            elif operator in _PATH_OPERATORS:
                use = state.painting(*_PATH_OPERATORS[operator])
                use = ColorUse.SHAPES if use is ColorUse.CERTAIN else use
            elif operator == b"Do":
                use = self._xobject(scope.find("XObject", _last_name(operands)), scope, state, depth)
            elif operator == b"sh":
                use = ColorUse.UNKNOWN
            else:
                if operator == b"q":
                    saved.append(state)
                elif operator == b"Q" and saved:
                    state = saved.pop()
                elif operator == b"Tr":
                    state = state._replace(text_mode=int((0, *_numbers(operands))[-1]) % 4)
                elif operator in _COLOR_OPERATORS and operator.islower():
                    state = state._replace(fill=self._paint(operator, operands, state.fill, scope))
                elif operator in _COLOR_OPERATORS:
                    state = state._replace(
                        stroke=self._paint(operator.lower(), operands, state.stroke, scope)
                    )
                continue
            if use >= ceiling:
                return ceiling
            found = max(found, use)
        return found

    def _paint(self, operator: bytes, operands: bytes, before: _Paint, scope: Scope) -> _Paint:
        if operator == b"cs":
            space = self._spaces.named(_last_name(operands), scope)
            values = space.initial
        else:
            space = _DEVICE_OPERATORS.get(operator, before.space)
            values = _numbers(operands)[-space.components :]
        if space.pattern or len(values) != space.components:
            return _Paint(space, ColorUse.UNKNOWN)
        return _Paint(space, ColorUse.CERTAIN if _is_colored(space.color(values)) else ColorUse.NONE)

    def _xobject(self, source: Any, scope: Scope, state: _State, depth: int) -> ColorUse:
        if source is None or not scope.origin.optional.prints(objects.entry(source, "OC")):
            return ColorUse.NONE
        if objects.entry(source, "ImageMask") is True:
            return state.fill.use
        is_form = objects.name(objects.entry(source, "Subtype")) == "Form"
        key = scope.origin, objects.identity(source), is_form and state
        if key not in self._known:
            self._known[key] = ColorUse.UNKNOWN  # for a form that calls itself
            self._known[key] = (
                self._content(Content.of_form(source, scope), state, depth + 1)
                if is_form
                else self._image(source, scope)
            )
        return self._known[key]

    def _fonts(self, scope: Scope) -> ColorUse:
        """Look for a Type 3 font whose glyphs bring their own colours, as emoji do."""
        found = ColorUse.NONE
        for table in scope.tables("Font")[:1]:
            key = scope.origin, objects.identity(table), "fonts"
            if key not in self._known:
                self._known[key] = max(
                    (self._font(font, scope) for _, font in objects.entries(table)), default=found
                )
            found = self._known[key]
        return found

    def _font(self, font: Any, scope: Scope) -> ColorUse:
        key = scope.origin, objects.identity(font), "font"
        if key not in self._known:
            procedures = objects.entries(objects.entry(font, "CharProcs"))
            glyphs = (streams.decoded(stream, scope.origin.limits) for _, stream in procedures)
            colored = any(b"d1" not in glyph[:200] and _may_have_color(glyph) for glyph in glyphs)
            self._known[key] = ColorUse.UNKNOWN if colored else ColorUse.NONE
        return self._known[key]

    def _image(self, source: Any, scope: Scope) -> ColorUse:
        """Judge a picture by its pixels, since scans and screenshots often keep grey as RGB."""
        given = objects.entry(source, "ColorSpace")
        if given is not None and self._spaces.read(given, scope).device == 1:
            return ColorUse.NONE
        codec = next((link.name for link in reversed(streams.filters_of(source))), None)
        if codec == "JPXDecode":
            return ColorUse.UNKNOWN
        # These imports take long, and most books never get here.
        import numpy as np
        from PIL import JpegImagePlugin

        from spooler.pdf import pixels
        from spooler.pdf.image_dictionaries import read_image

        image = read_image(source, scope, self._spaces)
        if image.space.device == 1:
            return ColorUse.NONE
        if codec == "DCTDecode" and image.space.components == 3:
            try:
                picture = JpegImagePlugin.JpegImageFile(io.BytesIO(image.load().data))
                picture.draft("RGB", (200, 200))  # decodes at as little as an eighth of the size
                samples = np.asarray(picture)
            except (OSError, SyntaxError, ValueError):
                return ColorUse.UNKNOWN
        elif image.pixels > _MOST_PIXELS:
            return ColorUse.UNKNOWN
        else:
            samples = pixels.samples(image)
        height, width = samples.shape[:2]
        tolerance = _JPEG_TOLERANCE if codec == "DCTDecode" else TOLERANCE
        rows, count = max(1, _PIXELS_AT_ONCE // width), 0
        for top in range(0, height, rows):
            count += colored_pixels(pixels.device_colors(image, samples[top : top + rows]), tolerance)
            if count > height * width // _SPECKS:
                return ColorUse.SHAPES if image.color_key or image.mask else ColorUse.CERTAIN
        return ColorUse.NONE


def colored_pixels(rows: Any, tolerance: int = TOLERANCE) -> int:
    """Count the pixels that are not grey, in an array of rows of RGB or CMYK bytes."""
    first, second, third = (rows[..., channel] for channel in range(3))
    spread = first.clip(second, None).clip(third, None) - first.clip(None, second).clip(None, third)
    if rows.shape[-1] == 4:
        spread = spread * (1 - rows[..., 3] / 255)
    return int((spread > tolerance).sum())
