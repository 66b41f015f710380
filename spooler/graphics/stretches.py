"""Find the stretches of a content stream that need no interpreting.

A stretch passes the content check, closes every q that it opens, and has nothing that changes how the
operators after it must be read. What is likely to need the flattener is kept out of it.
"""

import re

import numpy as np

from spooler.graphics.resources import Resources
from spooler.pdf import check
from spooler.pdf.content import Scope
from spooler.pdf.operator_table import OBJECTS, Array, OperatorTable, blanked, runs
from spooler.pdf.tokens import plain_name

SHORTEST = 3_000  # bytes; interpreting fewer costs less than passing them on
_WINDOWS = range(8_000, 256_001)  # bytes that are looked through at once
_FEW_CALLS = 16
_INLINE_IMAGE = re.compile(rb"BI(?<![^\s\0]BI)[\s\0/]")
_STRAY_TEXT = re.compile(rb"[^A-Za-z'\"]*+(?:T[jJdD*]|['\"])")
_OPTIONAL = re.compile(rb"/OC%s*+/(%s++)%s++BDC" % (check.SPACE, check.NAME_BYTE, check.SPACE))


class StretchFinder:
    """It looks ahead of the interpreter, through one window of the stream at a time."""

    def __init__(self, data: bytes, scope: Scope, resources: Resources) -> None:
        self._data, self._scope, self._resources = data, scope, resources
        self._window = _WINDOWS[-1]

    def after(self, start: int) -> tuple[list[OperatorTable], int]:
        """List the next stretches, and say from where to look again. No object may be open at `start`."""
        data, end = self._data, start + self._window
        if image := _INLINE_IMAGE.search(data, start, end):
            end = image.start()
        elif end < len(data):  # a word that is cut in two may look like another
            end = max(data.rfind(space, start, end) for space in b" \n\r")
        if min(end, len(data)) - start < SHORTEST:
            return [], image.end() if image else start + SHORTEST
        skeleton = blanked(data[start:end])
        size = check.accepted(skeleton, 0)
        wanted = 2 * self._window if 2 * size > self._window else self._window // 2
        self._window = min(max(wanted, _WINDOWS[0]), _WINDOWS[-1])
        # Text outside a text object goes on from the last one, which must then be interpreted.
        if size < SHORTEST or _STRAY_TEXT.match(skeleton, size):
            return [], start + max(size + 1, SHORTEST // 4)
        table = OperatorTable.of(skeleton[:size], start)
        edges = table.edges
        found = [
            table.rows(first, stop)
            for first, stop in runs(~self._interpreted(table, skeleton))
            if edges[stop] - edges[first] >= SHORTEST
        ]
        return [each for each in found if each.has(OBJECTS)], max(int(edges[-1]), start + 1)

    def _interpreted(self, table: OperatorTable, skeleton: bytes) -> Array:
        """Tell which rows are left to the interpreter."""
        left = table.are(b'sh "')
        colors = table.where(b"sc SC")
        left[colors[table.ends_with_name(colors)]] = True  # a pattern lies in the space of the whole stream
        if table.has(b"Tr"):
            modes = table.where(b"Tr")
            left[modes[~np.isin(table.operands(modes, 1)[:, 0], range(4))]] = True
        if table.has(b"Do"):
            names = table.names(b"Do")[1]
            left[table.where(b"Do")] = np.bincount(names)[names] < _FEW_CALLS
        if table.has(b"gs"):
            left[table.where(b"gs")] = self._interpreted_states(table)
        if table.has(b"BDC") and not all(map(self._prints, set(_OPTIONAL.findall(skeleton)))):
            left |= table.are(b"BDC EMC")
        count = np.cumsum(left)
        if table.has(b"BT"):
            begins, ends = table.where(b"BT"), table.where(b"ET")
            is_broken = count[begins] != count[ends]
            left |= table.spans(begins[is_broken], ends[is_broken])
        left |= table.are(b"q Q")
        opening, closing = table.brackets
        left[opening] = left[closing] = count[opening] != count[closing]
        return left

    def _prints(self, name: bytes) -> bool:
        return self._scope.origin.optional.prints(self._scope.find("Properties", plain_name(name)))

    def _interpreted_states(self, table: OperatorTable) -> Array:
        """Tell which uses of `gs` end a stretch. Those around transparency do, if they are few."""
        names, uses = table.names(b"gs")
        sources = (self._scope.find("ExtGState", plain_name(name)) for name in names)
        states = [None if each is None else self._resources.parameters(each, self._scope) for each in sources]
        is_odd = [
            not each or each.font is not None or each.effects.get("soft_mask") is not None for each in states
        ]
        switches = np.array([bool(each and each.transparency) for each in states])[uses]
        switches[1:] |= switches[:-1].copy()
        are_few = switches.sum() * SHORTEST <= 2 * (table.edges[-1] - table.edges[0])
        result: Array = np.array(is_odd)[uses] | (switches & are_few)
        return result
