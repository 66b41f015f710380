"""Put device colours in the place of those that a printer cannot be given."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from spooler.base import syntax
from spooler.graphics.display_list import Paint
from spooler.graphics.resources import Resources
from spooler.pdf.check import NAME_BYTE, SPACE
from spooler.pdf.colors import FILL_OPERATORS, ColorSpace
from spooler.pdf.faults import Untranslatable
from spooler.pdf.skeleton import Skeleton

CONVERTED = "colours to convert"
# Names are matched too, so that no letter of one is taken for an operator.
_EVENT = re.compile(rb"/(%s++)%s*+(cs|CS|scn|SCN|gs|sh)?|[qQgGkK]|rg|RG|scn?|SCN?" % (NAME_BYTE, SPACE))
_NUMBER_BYTES = b"-+.0123456789 \n\r\t\f\0"


class Edit(NamedTuple):
    """An edit replaces a range of a content stream by other code."""

    start: int  # in the skeleton's data
    end: int
    code: bytes


class Spaces(NamedTuple):
    """The colour spaces of a stream whose colours must be converted."""

    named: Mapping[bytes, ColorSpace]  # by their names as spelt
    defaults: Mapping[bytes, ColorSpace]  # those that stand in for the spaces of `g`, `rg` and `k`
    first: Mapping[str, ColorSpace]  # those of the "fill" and the "stroke" colour where the stream starts


def setting(paint: Paint, role: str, *, spots: bool) -> bytes:
    """Write the code that makes a solid paint the "fill" or the "stroke" colour."""
    color = syntax.numbers(paint.color)
    if paint.spot is not None and spots:
        ink, tint = syntax.name(paint.spot[0]), syntax.number(paint.spot[1])
        return b"[/Separation %s/DeviceCMYK{pop %s}]%s %sSpot" % (
            ink,
            color,
            tint,
            role.capitalize().encode(),
        )
    operator = FILL_OPERATORS[len(paint.color)]
    return b"%s %s" % (color, operator if role == "fill" else operator.upper())


def conversions(skeleton: Skeleton, spaces: Spaces, resources: Resources, *, spots: bool) -> list[Edit]:
    """List the edits that give a checked stream device colours."""
    if any(space.pattern or space.invisible for each in spaces for space in each.values()):
        raise Untranslatable(CONVERTED)
    operators, last, solid = skeleton.operators, 0, resources.solid
    current: dict[str, ColorSpace | None] = {"fill": None, "stroke": None, **spaces.first}
    places: list[int] = []
    saved, codes = [], []
    for event in _EVENT.finditer(operators):
        operator = event[2] if event[1] else event[0]
        start, role = event.start(), "stroke" if operator and operator.isupper() else "fill"
        default = spaces.defaults.get(operator.lower()) if operator else None
        if default is not None:
            current[role] = default
        if operator == b"q":
            saved.append(dict(current))
        elif operator == b"Q":
            current = saved.pop() if saved else current
        elif operator and default is None and operator.lower() in (b"cs", b"g", b"rg", b"k"):
            space = current[role] = spaces.named.get(event[1])
            if space is not None:
                places += start, event.end()
                codes.append(setting(solid(space, space.initial), role, spots=spots))
        elif operator not in (None, b"gs", b"sh") and (space := current[role]) is not None:
            before = operators[last:start]
            values = tuple(
                map(float, before[len(before.rstrip(_NUMBER_BYTES)) :].replace(b"\0", b" ").split())
            )
            if event[1] or len(values) != space.components:
                raise Untranslatable(CONVERTED)
            places += last + len(before.rstrip(_NUMBER_BYTES)), event.end()
            codes.append(setting(solid(space, values), role, spots=spots))
        last = event.end()
    offsets = skeleton.offsets(places)
    return list(map(Edit, offsets[::2], offsets[1::2], codes))
