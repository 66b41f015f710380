"""Write Type 1 charstrings (Adobe Type 1 Font Format, chapters 6 to 8)."""

from collections.abc import Mapping, Sequence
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
            by = next((by for by in (10, 100) if abs(value * by - round(value * by)) < 0.002), 1000)
            encoded = _integer(round(value * by)) + _integer(by) + DIV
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
    points = list(zip(outline.coordinates[::2], outline.coordinates[1::2], outline.tags, strict=True))
    commands: list[bytes] = []
    first = x = y = 0
    for last in outline.ends:
        contour, first = points[first : last + 1], last + 1
        if len(contour) > 1:
            x, y = _trace(_closed(contour), x, y, commands)
    return Shape((b"".join(commands),))


def _closed(contour: list[tuple[int, int, int]]) -> list[tuple[int, int, int]]:
    """Reorder a contour so that it starts and ends at one point on the curve."""
    if not contour[0][2] & 1:
        at = next((at for at, point in enumerate(contour) if point[2] & 1), None)
        if at is None:
            (x, y, _), (u, v, _) = contour[0], contour[-1]
            contour = [((x + u) // 2, (y + v) // 2, 1), *contour]
        else:
            contour = contour[at:] + contour[:at]
    return [*contour, contour[0]]


def _trace(contour: list[tuple[int, int, int]], x: int, y: int, commands: list[bytes]) -> tuple[int, int]:
    """Add the commands of one contour, starting from the current point, and give the new current point."""
    px, py, _ = contour[0]
    n = NUMBER
    commands.append(move((px + 32 >> 6) - x, (py + 32 >> 6) - y))
    x, y, at, end = px + 32 >> 6, py + 32 >> 6, 1, len(contour)
    while at < end:
        cx, cy, tag = contour[at]
        at += 1
        if tag & 1:
            px, py, x3, y3 = cx, cy, cx + 32 >> 6, cy + 32 >> 6
            if at < end and (x3 != x or y3 != y):  # closepath draws the last line
                commands.append(line(x3 - x, y3 - y))
                x, y = x3, y3
            continue
        nx, ny, following = contour[at]
        if tag & 2:
            x1, y1, x2, y2 = cx + 32 >> 6, cy + 32 >> 6, nx + 32 >> 6, ny + 32 >> 6
            nx, ny, _ = contour[min(at + 1, end - 1)]
            at += 2
        else:
            if following & 1:
                at += 1
            else:  # between two conic controls lies a point that is only implied
                nx, ny = cx + nx >> 1, cy + ny >> 1
            cx, cy = 2 * cx + 96, 2 * cy + 96
            x1, y1, x2, y2 = (px + cx) // 192, (py + cy) // 192, (nx + cx) // 192, (ny + cy) // 192
        px, py, x3, y3 = nx, ny, nx + 32 >> 6, ny + 32 >> 6
        if x1 == x and y3 == y2:  # as `curve` does, in line since most of a TrueType font's time goes here
            commands += n[y1 - y], n[x2 - x1], n[y2 - y1], n[x3 - x2], VHCURVETO
        elif y1 == y and x3 == x2:
            commands += n[x1 - x], n[x2 - x1], n[y2 - y1], n[y3 - y2], HVCURVETO
        else:
            commands += n[x1 - x], n[y1 - y], n[x2 - x1], n[y2 - y1], n[x3 - x2], n[y3 - y2], RRCURVETO
        x, y = x3, y3
    commands.append(CLOSEPATH)
    return x, y
