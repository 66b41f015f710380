"""Make equal arrays of widths share their memory in qpdf.

qpdf keeps each object that it has read, at some 170 bytes for a number, so the widths of a mail merge's fonts
would be most of a job's memory. An array is only ever replaced by an equal one, so no reader sees a change.
"""

from typing import Any

import pikepdf

from spooler.pdf import objects

_MOST_ARRAYS = 5_000


class WidthArrays:
    """It remembers the arrays of one document by their text."""

    def __init__(self) -> None:
        self._known: dict[bytes, pikepdf.Array] = {}

    def share(self, font: Any) -> None:
        """Replace the widths in a font's dictionaries, or parts of them, by equal ones of earlier fonts."""
        if len(self._known) > _MOST_ARRAYS:
            self._known.clear()
        if (widths := objects.entry(font, "Widths")) is not None:
            self._share(font, "/Widths", widths)
        for descendant in objects.one_or_many(objects.entry(font, "DescendantFonts"))[:1]:
            if not self._share(descendant, "/W", widths := objects.entry(descendant, "W")):
                for at, item in enumerate(objects.items(widths)):
                    if type(item) is not int:
                        self._share(widths, at, item)

    def _share(self, container: Any, key: str | int, array: Any) -> bool:
        """Put an earlier array in the place of this one, and tell whether there was any."""
        if not isinstance(array, pikepdf.Array) or array.is_indirect:
            return False
        if (earlier := self._known.setdefault(array.unparse(), array)) is not array:
            container[key] = earlier
        return earlier is not array
