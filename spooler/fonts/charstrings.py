"""Write Type 1 charstrings (Adobe Type 1 Font Format, chapters 6 to 8)."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

from spooler.fonts.face import FontError, Outline

HSTEM, VSTEM, VMOVETO, RLINETO, HLINETO, VLINETO = b"\1", b"\3", b"\4", b"\5", b"\6", b"\7"
RRCURVETO, CLOSEPATH, CALLSUBR, RETURN, HSBW, ENDCHAR = b"\x08", b"\x09", b"\x0a", b"\x0b", b"\x0d", b"\x0e"
RMOVETO, HMOVETO, VHCURVETO, HVCURVETO, SBW, DIV = (
    b"\x15",
    b"\x16",
    b"\x1e",
    b"\x1f",
    b"\x0c\x07",
    b"\x0c\x0c",
)
LARGEST = 32_000  # beyond this an operand must be divided at once
# Three for flex and an empty one are fixed by the format (8.1 and 8.3). The fifth replaces the hints.
STANDARD_SUBROUTINES = (
    b"\x8e\x8b\x0c\x10\x0c\x11\x0c\x11\x0c\x21",
    b"\x8b\x8c\x0c\x10",
    b"\x8b\x8d\x0c\x10",
    b"",
    b"\x8c\x8e\x0c\x10\x0c\x11\x0a",
)


class _Numbers(dict[float, bytes]):
    """It encodes a number as a charstring operand when that is looked up, and keeps the result."""

    def __missing__(self, value: float) -> bytes:
        if not -LARGEST <= value <= LARGEST:
            raise FontError("a coordinate is out of range")
        if value == int(value):
            encoded = _integer(int(value))
        else:
            for by in (10, 100, 1000):
                if abs(value * by - (times := round(value * by))) < 0.002:
                    break
            encoded = _integer(times) + _integer(by) + DIV
        if len(self) < 20_000:
            self[value] = encoded
        return encoded


def _integer(value: int) -> bytes:
    if abs(value) <= 107:
        return bytes([value + 139])
    if abs(value) <= 1131:
        return (abs(value) - 108 + (0xF700 if value > 0 else 0xFB00)).to_bytes(2)
    return b"\xff" + value.to_bytes(4, signed=True)


NUMBER = _Numbers()


class Shape(NamedTuple):
    """A glyph's commands between the side bearing and `endchar`."""

    parts: tuple[bytes, ...]  # commands, and between them the sets of stems that replace the hints
    bearing: float = 0


# The hints that hold for a whole font, by their keys in its Private dictionary.
Zones = Mapping[str, Sequence[float]]


class Hinted(Protocol):
    """A font program whose glyphs can become charstrings with their hints."""

    def shape(self, glyph: int) -> Shape:
        """Convert a glyph in the face's own units. Raises FontError if only FreeType can draw it."""

    def zones(self, glyphs: Sequence[int]) -> Zones: ...


def move(dx: float, dy: float) -> bytes:
    if not dy:
        return NUMBER[dx] + HMOVETO
    return NUMBER[dx] + NUMBER[dy] + RMOVETO if dx else NUMBER[dy] + VMOVETO


def line(dx: float, dy: float) -> bytes:
    if not dy:
        return NUMBER[dx] + HLINETO
    return NUMBER[dx] + NUMBER[dy] + RLINETO if dx else NUMBER[dy] + VLINETO


def curve(a: float, b: float, c: float, d: float, e: float, f: float) -> bytes:
    n = NUMBER
    if not (a or f):
        return b"".join((n[b], n[c], n[d], n[e], VHCURVETO))
    if not (b or e):
        return b"".join((n[a], n[c], n[d], n[f], HVCURVETO))
    return b"".join((n[a], n[b], n[c], n[d], n[e], n[f], RRCURVETO))


def traced(outline: Outline) -> Shape:
    """Write an outline as commands, with each point rounded to a whole unit."""
    numbers = iter(outline.coordinates.tolist())
    points = list(zip(numbers, numbers, outline.tags, strict=True))
    commands: list[bytes] = []
    first = x = y = 0
    for last in outline.ends:
        if last > first:
            x, y = _trace(_closed(points[first : last + 1]), x, y, commands)
        first = last + 1
    return Shape((b"".join(commands),))


def _closed(contour: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
    """Make a contour start and end on the curve. A straight line back to its start is left to closepath."""
    if not contour[0][2] & 1:
        at = next((at for at, point in enumerate(contour) if point[2] & 1), None)
        if at is None:
            (x, y, _), (u, v, _) = contour[0], contour[-1]
            contour = [((x + u) // 2, (y + v) // 2, 1), *contour]
        else:
            contour = contour[at:] + contour[:at]
    if not contour[-1][2] & 1:
        contour.append(contour[0])
    return contour


def _trace(contour: list[tuple[int, int, int]], x: int, y: int, commands: list[bytes]) -> tuple[int, int]:
    """Add the commands of one contour, starting from the current point, and give the new current point.

    Most of a TrueType font's time goes here, so `line` and `curve` are written out.
    """
    n = NUMBER
    px, py, _ = contour[0]  # the current point before it is rounded
    commands.append(move((px + 32 >> 6) - x, (py + 32 >> 6) - y))
    x = x1 = px + 32 >> 6
    y = y1 = py + 32 >> 6
    for (cx, cy, tag), (nx, ny, following) in pairwise(contour):
        if tag & 1:
            if following & 1:
                px, py = nx, ny
                dx, dy = (nx + 32 >> 6) - x, (ny + 32 >> 6) - y
                if dx:
                    commands += (n[dx], n[dy], RLINETO) if dy else (n[dx], HLINETO)
                elif dy:
                    commands += n[dy], VLINETO
                x, y = x + dx, y + dy
            continue
        if not tag & 2:
            if not following & 1:  # between two conic controls lies a point that is only implied
                nx, ny = cx + nx >> 1, cy + ny >> 1
            cx, cy = cx + cx + 96, cy + cy + 96
            x1, y1 = (px + cx) // 192, (py + cy) // 192
            x2, y2 = (nx + cx) // 192, (ny + cy) // 192
        elif following & 1:
            x2, y2 = cx + 32 >> 6, cy + 32 >> 6
        else:
            x1, y1 = cx + 32 >> 6, cy + 32 >> 6
            continue
        px, py = nx, ny
        x3, y3 = nx + 32 >> 6, ny + 32 >> 6
        if x1 == x and y3 == y2:
            commands += n[y1 - y], n[x2 - x1], n[y2 - y1], n[x3 - x2], VHCURVETO
        elif y1 == y and x3 == x2:
            commands += n[x1 - x], n[x2 - x1], n[y2 - y1], n[y3 - y2], HVCURVETO
        else:
            commands += n[x1 - x], n[y1 - y], n[x2 - x1], n[y2 - y1], n[x3 - x2], n[y3 - y2], RRCURVETO
        x, y = x3, y3
    commands.append(CLOSEPATH)
    return x, y
