"""Read how a mesh shading's data is laid out (ISO 32000-2, 8.7.4.5.5 to 8.7.4.5.8)."""

from dataclasses import dataclass
from typing import Any

from spooler.pdf import objects
from spooler.pdf.faults import Untranslatable

_FREE_FORM, _LATTICE, _COONS = 4, 5, 6


@dataclass(frozen=True)
class Mesh:
    """The type of a mesh shading, and the widths of the fields in its data."""

    kind: int
    coordinate_bits: int
    component_bits: int
    flag_bits: int
    row: int  # vertices, in a lattice
    components: int
    decode: tuple[float, ...]

    @property
    def layout(self) -> bytes:
        """Write the entries that describe this layout in a PostScript shading dictionary."""
        last = (
            b"/VerticesPerRow %d" % self.row if self.kind == _LATTICE else b"/BitsPerFlag %d" % self.flag_bits
        )
        return b"/BitsPerCoordinate %d/BitsPerComponent %d%s" % (
            self.coordinate_bits,
            self.component_bits,
            last,
        )

    def _size(self, points: int, colors: int) -> int:
        bits = points * 2 * self.coordinate_bits + colors * self.components * self.component_bits
        return (self.flag_bits + bits + 7) // 8

    def whole(self, data: bytes) -> bytes:
        """Cut the data after its last whole triangle or patch, since a printer stops at half of one."""
        if self.kind == _LATTICE:
            row = self._size(1, 1) * self.row
            return data[: len(data) // row * row] if len(data) >= 2 * row else b""
        if self.kind == _FREE_FORM:
            sizes: tuple[int, ...] = (3 * self._size(1, 1), self._size(1, 1), self._size(1, 1), len(data) + 1)
        else:
            points = 12 if self.kind == _COONS else 16
            sizes = (self._size(points, 4), *[self._size(points - 4, 2)] * 3)
        at = 0
        while at < len(data):
            flag = data[at] >> (8 - self.flag_bits) & 3
            if at + sizes[flag] > len(data) or (flag and not at):
                break
            at += sizes[flag]
        return data[:at]


def read_mesh(source: Any, kind: int, components: int) -> Mesh:
    coordinate, component, flag, row = (
        objects.integer(objects.entry(source, key))
        for key in ("BitsPerCoordinate", "BitsPerComponent", "BitsPerFlag", "VerticesPerRow")
    )
    decode = tuple(objects.numbers(objects.entry(source, "Decode")))[: 4 + 2 * components]
    if not (
        coordinate in (1, 2, 4, 8, 12, 16, 24, 32)
        and component in (1, 2, 4, 8, 12, 16)
        and (row >= 2 if kind == _LATTICE else flag in (2, 4, 8))
        and len(decode) == 4 + 2 * components
    ):
        raise Untranslatable("a malformed mesh shading")
    return Mesh(kind, coordinate, component, 0 if kind == _LATTICE else flag, row, components, decode)
