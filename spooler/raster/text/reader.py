"""Read from checked content where its text lies, and what else it paints.

The interpreter reads any stream, and gives each mark its whole state. That takes as long as it would take
PDFium to fill the letters. Stamping needs far less: a box and a colour for each shape, and of content that
has passed the check, whose operands are sure to be right. What is unusual in it is left to PDFium.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypedDict

from spooler.base.geometry import IDENTITY, Box, Matrix
from spooler.graphics import paths
from spooler.graphics.display_list import OPAQUE, Effects
from spooler.graphics.faces import OutlineFace
from spooler.graphics.resource_cache import ResourceCache
from spooler.graphics.xobjects import Form, Graphic
from spooler.pdf import objects
from spooler.pdf.colors import CMYK, GRAY, RGB, Color, ColorSpace
from spooler.pdf.content import Scope
from spooler.pdf.faults import Untranslatable
from spooler.pdf.streams import from_hex
from spooler.pdf.tokens import plain_name, unescape

# Operands and their operator. A path counts among the operands of the operator that paints it.
_OPERATION = re.compile(
    rb"""((?>[^A-Za-z'"/(<]++|\([^)]*+\)|/[^\s/\[\]()<>]*+|<<|<[^>]*+>"""
    rb"""|(?:re|[mlcvyh]|W\*?+|true|false|null)(?![A-Za-z]))*+)([A-Za-z]++\*?+|['"])"""
)
_STRING = re.compile(rb"(\([^)]*+\)|<[^>]*+>)")
_OPTIONAL = re.compile(rb"\s*/OC\s*(/\S+)")
_DEVICE_SPACES = {b"g": GRAY, b"rg": RGB, b"k": CMYK}
_SPACING = {b"Tc": "char_space", b"Tw": "word_space", b"TL": "leading", b"Ts": "rise"}
_UNIT = Box(0, 0, 1, 1)
_HAIR = 0.1  # pixels, so that the box of a shape without thickness is not empty
_LARGEST = 1e12  # in a matrix, so that no product overflows
_INVISIBLE = 3  # the text rendering mode

TEXT_OPERATORS = frozenset(b"Tf Tj TJ ' \"".split())  # which need a font

Operation = tuple[bytes, bytes]


class UnusualContent(Exception):
    """The content has something that only PDFium is to draw, such as a pattern or a Type 3 font."""


class Run(NamedTuple):
    """Text that one operator shows."""

    operation: int  # its index
    face: OutlineFace
    strings: list[bytes]
    kerning: list[bytes]  # the numbers before each string, as they are written
    matrix: Matrix  # from the start of its line to pixels
    continues: bool  # whether it starts where the last run ends, and not at the start of the line
    size: float
    char_space: float
    word_space: float
    scale: float
    rise: float
    clip: Box
    color: Color | None  # if it can be stamped: filled in one opaque colour, and clipped by a box
    reach: float | None  # of its stroke beyond its outlines, in pixels. None if it is invisible.


class Shape(NamedTuple):
    """Anything but text that is painted."""

    operation: int
    box: Box  # in pixels, and within its clip
    color: Color | None = None  # if it is flat and opaque
    graphic: Graphic | None = None  # an image or a form
    place: tuple[Matrix, Box] | None = None  # the matrix and the clip, if it is opaque and the clip is a box


class _State(TypedDict):
    """The graphics state. It is a dictionary because that is copied and changed fastest."""

    matrix: Matrix
    clip: Box
    is_box: bool  # whether the clip is that very box
    effects: Effects
    has_transfer: bool
    is_plain: bool  # whether neither of those two changes a colour
    fill: tuple[ColorSpace | None, Color | None]
    stroke: tuple[ColorSpace | None, Color | None]
    line_width: float
    miter_limit: float
    face: OutlineFace | None
    size: float
    char_space: float
    word_space: float
    scale: float
    leading: float
    rise: float
    mode: int


class Reader:
    """It reads one page's content into `runs` and `shapes`, or raises UnusualContent.

    `data` is that of a skeleton that has passed the check. `matrix` leads to pixels, of which `window` show.
    """

    def __init__(
        self, data: bytes, scope: Scope, matrix: Matrix, window: Box, resources: ResourceCache
    ) -> None:
        self.operations: list[Operation] = _OPERATION.findall(data.rstrip())
        self.runs: list[Run] = []
        self.shapes: list[Shape] = []
        self.has_soft_mask = False
        self._scope, self._resources = scope, resources
        self._known: dict[tuple[Any, ...], Any] = {}
        gray = resources.spaces.default(GRAY, scope)
        self._state = _State(
            matrix=matrix,
            clip=window,
            is_box=True,
            effects=OPAQUE,
            has_transfer=False,
            is_plain=True,
            fill=(gray, (0.0,)),
            stroke=(gray, (0.0,)),
            line_width=1,
            miter_limit=10,
            face=None,
            size=1,
            char_space=0,
            word_space=0,
            scale=1,
            leading=0,
            rise=0,
            mode=0,
        )
        self._saved: list[_State] = []
        self._hidden = [False]  # for each open marked-content sequence
        self._line, self._continues = IDENTITY, False
        self._at = 0  # the index of the operation that is being read
        self._read()

    def _read(self) -> None:
        groups: dict[bytes, Callable[[bytes, bytes], None]] = {
            b"q Q": self._save_or_restore,
            b"cm": self._concatenate,
            b"w M Tc Tw TL Ts Tz Tr": self._set_number,
            b"gs": self._set_parameters,
            b"g rg k cs sc scn": partial(self._set_color, "fill"),
            b"G RG K CS SC SCN": partial(self._set_color, "stroke"),
            b"f F f* S s B B* b b* n": self._paint,
            b"Do sh": self._call,
            b"BMC BDC EMC": self._mark_content,
            b"Tf": self._set_font,
            b"BT Tm Td TD T*": self._move,
            b"Tj TJ ' \"": self._show,
        }
        handlers = {word: handler for words, handler in groups.items() for word in words.split()}
        for at, (operands, operator) in enumerate(self.operations):
            if handler := handlers.get(operator):
                self._at = at
                handler(operator, operands)

    def _find(self, category: str, name: bytes) -> Any:
        if (source := self._scope.find(category, plain_name(name.strip()[1:]))) is None:
            raise UnusualContent
        return source

    def _save_or_restore(self, operator: bytes, operands: bytes) -> None:
        if operator == b"q":
            self._saved.append(self._state.copy())
        elif self._saved:
            self._state = self._saved.pop()

    def _concatenate(self, operator: bytes, operands: bytes) -> None:
        self._state["matrix"] = matrix = Matrix(*map(float, operands.split())) @ self._state["matrix"]
        if max(map(abs, matrix)) > _LARGEST:
            raise UnusualContent

    def _set_number(self, operator: bytes, operands: bytes) -> None:
        state, value = self._state, float(operands)
        if operator in _SPACING:
            state[_SPACING[operator]] = value  # type: ignore[literal-required]
        elif operator == b"Tz":
            state["scale"] = value / 100
        elif operator != b"Tr":
            state["line_width" if operator == b"w" else "miter_limit"] = value
        elif value in range(4):
            state["mode"] = int(value)
        else:  # text that clips
            raise UnusualContent

    def _set_parameters(self, operator: bytes, operands: bytes) -> None:
        if (key := (operator, operands.strip())) not in self._known:
            self._known[key] = self._resources.parameters(self._find("ExtGState", operands), self._scope)
        state, (style, effects, font) = self._state, self._known[key]
        if font is not None:
            raise UnusualContent
        if style.line_width is not None:
            state["line_width"] = style.line_width
        if style.miter_limit is not None:
            state["miter_limit"] = style.miter_limit
        if style.transfer is not None:
            state["has_transfer"] = bool(style.transfer)
        if effects:
            state["effects"] = state["effects"]._replace(**effects)
            self.has_soft_mask |= state["effects"].soft_mask is not None
        state["is_plain"] = state["effects"] == OPAQUE and not state["has_transfer"]

    def _set_color(self, role: Any, operator: bytes, operands: bytes) -> None:
        state: Any = self._state
        if (key := (operator, operands, state[role][0])) not in self._known:
            try:
                self._known[key] = self._color(operator.lower(), operands, state[role][0])
            except Untranslatable:
                self._known[key] = None, None
        state[role] = self._known[key]

    def _color(
        self, operator: bytes, operands: bytes, space: ColorSpace | None
    ) -> tuple[ColorSpace | None, Color | None]:
        """Give the space that a colour operator leaves, and its device colour if that is beyond doubt."""
        spaces = self._resources.spaces
        if operator == b"cs":
            space = spaces.named(plain_name(operands.strip()[1:]), self._scope)
            values = space.initial
        elif b"/" in operands:
            raise UnusualContent
        else:
            values = tuple(map(float, operands.split()))
            space = (
                spaces.default(_DEVICE_SPACES[operator], self._scope) if operator in _DEVICE_SPACES else space
            )
        if space is None or space.pattern or len(values) != space.components:
            return space, None
        return space, self._resources.solid(space, values).color or None

    def _stroke_reach(self, *, has_corners: bool) -> float:
        """Tell how far a stroke may go beyond its path, in user space."""
        state = self._state
        return abs(state["line_width"]) / 2 * max(1.42, state["miter_limit"] * has_corners)

    def _paint(self, operator: bytes, operands: bytes) -> None:
        state, (outline, clips, _) = self._state, operands.partition(b"W")
        if not outline.strip():
            return
        box, matrix = paths.bounds(outline), state["matrix"]
        if clips:
            state["clip"] &= box.under(matrix)
            state["is_box"] &= matrix.keeps_axes and paths.is_rectangle(outline)
        if operator == b"n" or self._hidden[-1]:
            return
        color = state["fill"][1]
        if operator[0] not in b"fF":
            is_line = outline.count(b"l") == 1 and operator == b"S" and outline.rstrip().endswith(b"l")
            is_simple = (is_line and len(outline.split()) == 6) or paths.is_rectangle(outline)
            box = box.grown(self._stroke_reach(has_corners=not is_simple))
            color = state["stroke"][1] if operator in b"Ss" or color == state["stroke"][1] else None
        box = box.under(matrix).grown(_HAIR) & state["clip"]
        self.shapes.append(Shape(self._at, box, color if state["is_plain"] else None))

    def _call(self, operator: bytes, operands: bytes) -> None:
        state, graphic = self._state, None
        if self._hidden[-1]:
            return
        box = state["clip"]
        if operator == b"Do":
            if (key := (operator, operands.strip())) not in self._known:
                self._known[key] = self._xobject(self._find("XObject", operands))
            graphic, own = self._known[key]
            if graphic is None:
                return
            box = own.under(state["matrix"]).grown(_HAIR) & box if own else box
        place = (state["matrix"], state["clip"]) if state["is_plain"] and state["is_box"] else None
        self.shapes.append(Shape(self._at, box, None, graphic, place))

    def _xobject(self, source: Any) -> tuple[Graphic | None, Box | None]:
        """Read an image or a form, and the box that it keeps to."""
        if not isinstance(graphic := self._resources.xobject(source, self._scope), Form):
            return graphic, _UNIT
        box = objects.box(objects.entry(source, "BBox"))
        return graphic, box and box.under(objects.matrix(objects.entry(source, "Matrix")))

    def _mark_content(self, operator: bytes, operands: bytes) -> None:
        if operator != b"EMC":
            is_hidden = self._hidden[-1]
            if found := _OPTIONAL.match(operands):
                is_hidden |= not self._scope.origin.optional.prints(self._find("Properties", found[1]))
            self._hidden.append(is_hidden)
        elif len(self._hidden) > 1:
            self._hidden.pop()

    def _set_font(self, operator: bytes, operands: bytes) -> None:
        name, size = operands.split()
        if (face := self._known.get((operator, name))) is None:
            face = self._known[operator, name] = self._resources.face(self._find("Font", name), self._scope)
            if not isinstance(face, OutlineFace) or face.vertical:
                raise UnusualContent
        self._state["face"], self._state["size"] = face, float(size)

    def _move(self, operator: bytes, operands: bytes) -> None:
        self._continues = False
        if operator == b"BT":
            self._line = IDENTITY
        elif operator == b"Tm":
            self._line = Matrix(*map(float, operands.split()))
        elif operator == b"T*":
            self._line = self._line.moved(0, -self._state["leading"])
        else:
            x, y = map(float, operands.split())
            self._line = self._line.moved(x, y)
            if operator == b"TD":
                self._state["leading"] = -y

    def _show(self, operator: bytes, operands: bytes) -> None:
        state = self._state
        if (face := state["face"]) is None:
            raise UnusualContent
        kerning, strings = _strings(operands, face)
        if operator in b"'\"":
            self._move(b"T*", b"")
            if operator == b'"':
                state["word_space"], state["char_space"] = map(float, kerning[0].split())
                kerning[0] = b""
        mode, color = state["mode"], state["fill"][1]
        reach: float | None = 0
        if mode == _INVISIBLE or self._hidden[-1]:
            color = reach = None
        elif mode:
            color, reach = None, self._stroke_reach(has_corners=True) * max(state["matrix"].stretch)
        self.runs.append(
            Run(
                self._at,
                face,
                strings,
                kerning,
                self._line @ state["matrix"],
                self._continues,
                state["size"],
                state["char_space"],
                state["word_space"],
                state["scale"],
                state["rise"],
                state["clip"],
                color if state["is_plain"] and state["is_box"] else None,
                reach,
            )
        )
        self._continues = True


def _strings(operands: bytes, face: OutlineFace) -> tuple[list[bytes], list[bytes]]:
    """Divide operands into what stands before each string, and strings of whole codes. The last is empty."""
    if b"<" in operands:
        parts = _STRING.split(operands)
        strings = [from_hex(each[1:-1]) if each[:1] == b"<" else unescape(each[1:-1]) for each in parts[1::2]]
    else:
        parts = operands.replace(b")", b"(").split(b"(")
        strings = parts[1::2]
        if b"\\" in operands or b"\r" in operands:
            strings = [unescape(each) if b"\\" in each or b"\r" in each else each for each in strings]
    if face.recode:
        strings = list(map(face.recode, strings))
    if face.code_bytes > 1:
        strings = [each[:-1] if len(each) % 2 else each for each in strings]
    strings.append(b"")
    return parts[::2], strings
