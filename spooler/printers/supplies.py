"""Read a printer's toner, ink and paper from its IPP attributes.

Printers use CUPS's `marker-*` attributes, or PWG 5100.13's `printer-supply` and `printer-input-tray`, whose
values spell out rows of the Printer MIB (RFC 3805) as `key=value;key=value`.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from spooler.base.files import one_line

Attributes = Mapping[str, list[Any]]

MARKER_ATTRIBUTES = [
    f"marker-{name}" for name in ("names", "types", "colors", "levels", "low-levels", "high-levels")
]
SUPPLY_ATTRIBUTES = [
    *MARKER_ATTRIBUTES,
    "printer-supply",
    "printer-supply-description",
    "printer-input-tray",
    "media-ready",
]
UNKNOWN, SOME = -2, -3  # the levels by which the MIB says "unknown" and "not empty"
MOST = 32  # of each kind, however many a printer lists
_USUAL_LOW, _USUAL_HIGH = 10, 90  # percent, where the printer names no threshold
_COLORANTS = {
    "black": ("#000000",),
    "cyan": ("#00FFFF",),
    "magenta": ("#FF00FF",),
    "yellow": ("#FFFF00",),
    "multi-color": ("#00FFFF", "#FF00FF", "#FFFF00"),
}


@dataclass(frozen=True)
class Marker:
    """A cartridge, a drum, a waste container or another part that printing uses up or fills."""

    name: str
    type: str  # a keyword of marker-types, such as toner or ink-cartridge
    colors: tuple[str, ...]  # each as #RRGGBB
    level: int  # the percentage that is left, or for a waste container that is filled; or UNKNOWN or SOME
    low: int
    high: int

    @property
    def fills(self) -> bool:
        """Whether this is a container whose level rises."""
        return self.type.startswith("waste")

    @property
    def needs_attention(self) -> bool:
        """Whether it is nearly used up, or nearly full."""
        return self.level >= self.high if self.fills else 0 <= self.level <= self.low


@dataclass(frozen=True)
class Tray:
    """One source of paper."""

    name: str
    type: str  # as in the MIB, such as sheetFeedManual
    level: int  # the sheets that are left, or UNKNOWN or SOME
    capacity: int  # in sheets, or UNKNOWN


@dataclass(frozen=True)
class Supplies:
    """What a printer has said of its toner and paper. Whatever it does not report is empty."""

    markers: tuple[Marker, ...] = ()
    trays: tuple[Tray, ...] = ()
    media: tuple[str, ...] = ()  # the PWG names of the sizes that are loaded


def supplies_of(attributes: Attributes) -> Supplies:
    markers = _markers(attributes) if attributes.get("marker-names") else _mib_supplies(attributes)
    media = dict.fromkeys(filter(None, map(_text, attributes.get("media-ready", ()))))
    return Supplies(
        tuple(islice(markers, MOST)), tuple(islice(_trays(attributes), MOST)), tuple(media)[:MOST]
    )


def _markers(attributes: Attributes) -> Iterator[Marker]:
    count = len(attributes["marker-names"])
    # The lists go together by position, so one of another length cannot be matched with the names.
    lists = (attributes.get(name, []) for name in MARKER_ATTRIBUTES)
    rows = zip(*(values if len(values) == count else [None] * count for values in lists), strict=True)
    for number, (name, kind, colors, level, low, high) in enumerate(rows, 1):
        marker_type = _keyword(kind)
        yield Marker(
            _text(name) or f"Supply {number}",
            marker_type,
            tuple(re.findall(r"#[0-9A-F]{6}", _text(colors).upper())),
            _level(level, 100),
            low if _level(low, 99) >= 0 else _USUAL_LOW,
            high if _level(high, 100) > 0 else _USUAL_HIGH if marker_type.startswith("waste") else 100,
        )


def _mib_supplies(attributes: Attributes) -> Iterator[Marker]:
    descriptions = dict(enumerate(attributes.get("printer-supply-description", ())))
    for index, row in enumerate(map(_row, attributes.get("printer-supply", ()))):
        kind, colorant = _keyword(row.get("type")), row.get("colorantname", "").lower()
        fills = kind.startswith("waste")
        level, capacity = _level(_integer(row.get("level"))), _integer(row.get("maxcapacity"))
        capacity = 100 if capacity <= 0 and row.get("unit") == "percent" else capacity
        if 0 <= level <= capacity and capacity:
            level = -(-100 * level // capacity)
            level = 100 - level if fills else level  # the MIB counts a container's free space
        elif level >= 0:
            level = SOME if level else 100 * fills
        plain_name = f"{colorant if colorant in _COLORANTS else ''} {kind.replace('-', ' ')}".strip()
        name = _text(descriptions.get(index)) or plain_name.capitalize()
        yield Marker(
            name, kind, _COLORANTS.get(colorant, ()), level, _USUAL_LOW, _USUAL_HIGH if fills else 100
        )


def _trays(attributes: Attributes) -> Iterator[Tray]:
    rows = [row for row in map(_row, attributes.get("printer-input-tray", ())) if row]
    names = [row.get("name", "") for row in rows]
    for number, (name, row) in enumerate(zip(names, rows, strict=True), 1):
        kind = row.get("type", "other")
        # The automatic choice is listed as a tray too, under the name `auto` or that of the tray it picks.
        if kind == "other" and len(rows) > 1 and (name.lower() == "auto" or (name and names.count(name) > 1)):
            continue
        capacity = _integer(row.get("maxcapacity"))
        level = _level(_integer(row.get("level")))
        yield Tray(name or f"Tray {number}", kind, level, capacity if capacity > 0 else UNKNOWN)


def _row(value: object) -> dict[str, str]:
    """Split a row of the MIB into its columns. Some Epson printers put `NAME[0] =` in front of it."""
    pairs = re.findall(r"(\w+)=([^;]*)", _text(value, 1023))
    return {key.lower(): text.strip() for key, text in pairs}


def _text(value: object, longest: int = 100) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return one_line(text, longest) if isinstance(text, str) else ""


def _keyword(value: object) -> str:
    """Spell a supply's type as IPP does. Many printers give the MIB's `inkCartridge` for `ink-cartridge`."""
    return "-".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+", _text(value))).lower() or "unknown"


def _integer(text: str | None) -> int:
    return int(text) if text and re.fullmatch(r"-?[0-9]{1,9}", text) else UNKNOWN


def _level(value: object, most: int = 10**9) -> int:
    return value if type(value) is int and (0 <= value <= most or value == SOME) else UNKNOWN
