"""Pass on a printer's toner and paper levels, in the attributes of CUPS and of PWG 5100.13."""

import re
from collections.abc import Iterator

from spooler.ipp.codes import Tag
from spooler.ipp.message import Attribute, attribute
from spooler.printers.supplies import UNKNOWN, Marker, Supplies, Tray

# IPP Everywhere requires a supply, even of a printer that reports none.
_NO_SUPPLY = b"index=1;class=other;type=unknown;unit=percent;maxcapacity=-2;level=-2;"
_COLORANTS = {"#000000": "black", "#00FFFF": "cyan", "#FF00FF": "magenta", "#FFFF00": "yellow"}


def _row(**columns: object) -> bytes:
    """Spell a row of the Printer MIB (RFC 3805), which is in printable ASCII."""
    return "".join(
        f"{key}={re.sub('[^ -:<-~]', '?', str(value))};" for key, value in columns.items()
    ).encode()


def _supply(index: int, marker: Marker) -> bytes:
    """Describe a marker as the MIB does, where a waste container's level is the room that is left."""
    colorant = _COLORANTS.get(
        "".join(marker.colors).upper(), "multi-color" if marker.colors[1:] else "unknown"
    )
    return _row(
        index=index,
        **{"class": "receptacleThatIsFilled" if marker.fills else "supplyThatIsConsumed"},
        type=re.sub("-(.)", lambda found: found[1].upper(), marker.type),
        unit="percent",
        maxcapacity=100,
        level=100 - marker.level if marker.fills and marker.level >= 0 else marker.level,
        colorantname=colorant,
    )


def _tray(tray: Tray) -> bytes:
    return _row(
        type=tray.type or "other",
        mediafeed=UNKNOWN,
        mediaxfeed=UNKNOWN,
        maxcapacity=tray.capacity,
        level=tray.level,
        status=0,
        name=tray.name,
    )


def attributes(supplies: Supplies) -> Iterator[Attribute]:
    """Yield the printer attributes for whatever the printer has reported."""
    markers = supplies.markers
    rows = [_supply(index, marker) for index, marker in enumerate(markers, 1)]
    yield attribute("printer-supply", Tag.OCTET_STRING, *(rows or [_NO_SUPPLY]))
    yield attribute("printer-supply-description", Tag.TEXT, *([one.name for one in markers] or ["Not known"]))
    if markers:
        yield attribute("marker-names", Tag.NAME, *(one.name for one in markers))
        yield attribute("marker-types", Tag.KEYWORD, *(one.type for one in markers))
        yield attribute("marker-colors", Tag.NAME, *("".join(one.colors) or "none" for one in markers))
        yield attribute("marker-levels", Tag.INTEGER, *(one.level for one in markers))
        yield attribute("marker-low-levels", Tag.INTEGER, *(one.low for one in markers))
        yield attribute("marker-high-levels", Tag.INTEGER, *(one.high for one in markers))
    if supplies.trays:
        yield attribute("printer-input-tray", Tag.OCTET_STRING, *map(_tray, supplies.trays))
