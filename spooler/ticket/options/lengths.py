"""Read the option values that hold lengths with units, and the grid of a poster."""

import re

from spooler.base.geometry import Box
from spooler.model.media import POINTS
from spooler.ticket.options.values import BadValueError, plain

_UNITS = POINTS | {"inch": 72, '"': 72}
_LENGTH = re.compile(r'\+?([0-9]{1,7}(?:[.,][0-9]{0,12})?|[.,][0-9]{1,12})\s*([a-z"]*)')
_LONGEST = 14400  # points, the largest page of PDF
_MOST_TILES = 10  # each way


def _measure(text: str) -> tuple[float, str] | None:
    """Split a length into its number and its unit, which is empty if it has none."""
    found = _LENGTH.fullmatch(text.strip())
    return (float(found[1].replace(",", ".")), found[2]) if found and found[2] in ("", *_UNITS) else None


def length(text: str) -> float:
    """Read a length as points, which is also the unit of a bare number."""
    found = _measure(plain(text))
    if found is None or (points := found[0] * _UNITS[found[1] or "pt"]) > _LONGEST:
        raise BadValueError("a length in mm, cm, in or pt, such as 10mm")
    return points


def crop(text: str) -> Box | str | None:
    """Read `content`, or a box as x,y,width,height. The box keeps y as typed: down from the page's top."""
    text = plain(text)
    if text in ("", "none", "false", "no", "off"):
        return None
    if text in ("content", "true", "yes", "on"):
        return "content"
    # A comma may be a decimal sign, where semicolons or units show that it parts nothing.
    readings = text.split(";"), text.split(","), re.split(r'(?<=[a-z"])\s*,', text), text.split()
    for parts in readings:
        found = [each for part in parts if (each := _measure(part.strip().rstrip(",")))]
        if len(found) == len(parts) == 4:
            # A unit at the end alone holds for all four, as in Custom.4x6in.
            usual = found[-1][1] or "pt"
            x, y, width, height = (number * _UNITS[unit or usual] for number, unit in found)
            is_clear = all(unit or not number for number, unit in found) or not any(
                unit for _, unit in found[:-1]
            )
            if is_clear and min(width, height) >= 1 and max(x + width, y + height) <= _LONGEST:
                return Box(x, y, x + width, y + height)
    raise BadValueError("none, content, or x,y,width,height in mm, cm, in or pt, such as 0,0,6in,4in")


def poster(text: str) -> tuple[int, int] | None:
    """Read the columns and rows of a poster."""
    if plain(text) in ("", "none", "false", "no", "off"):
        return None
    found = re.fullmatch(r"([0-9]{1,2})\s*[x×*]\s*([0-9]{1,2})", plain(text))
    if not found or not all(1 <= int(count) <= _MOST_TILES for count in found.groups()):
        raise BadValueError(f"none, or columns and rows from 1 to {_MOST_TILES}, such as 2x2")
    return int(found[1]), int(found[2])
