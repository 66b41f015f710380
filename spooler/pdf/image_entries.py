"""Read the dictionary of each image XObject once, for the checks and the back ends alike.

A map or a sliced picture may have thousands of images whose dictionaries differ only in the length of their
data. These share one `ImageEntries`, so whatever is worked out from it is worked out once.
"""

import re
from functools import cached_property
from typing import Any

import pikepdf

from spooler.pdf import objects, streams

_COMPONENTS = {"DeviceRGB": 3, "CalRGB": 3, "Lab": 3, "DeviceCMYK": 4}
_OWN_ENTRY = re.compile(rb"/(?:Length \d++(?: \d++ R|)|Name /\S++) ")


def is_image(source: Any) -> bool:
    subtype = objects.name(objects.entry(source, "Subtype"))
    return subtype == "Image" or (subtype is None and objects.entry(source, "Width") is not None)


class ImageEntries:
    """What the dictionary of an image says, be it an XObject or inline."""

    def __init__(self, dictionary: Any) -> None:
        self.values = objects.snapshot(dictionary)
        self.width, self.height, self.bits = (
            objects.integer(self.values.get(key)) for key in ("Width", "Height", "BitsPerComponent")
        )
        self.filters = streams.filters_of(self.values)
        self.is_stencil = self.values.get("ImageMask") is True
        self.masks = [
            mask for mask in map(self.values.get, ("SMask", "Mask")) if isinstance(mask, pikepdf.Stream)
        ]

    @cached_property
    def pixel_bits(self) -> int:
        """The bits of one pixel. An unknown colour space counts as one component."""
        if self.is_stencil:
            return 1
        space = [*objects.one_or_many(self.values.get("ColorSpace")), None, None]
        family = objects.name(space[0])
        if family == "ICCBased":
            return self.bits * objects.integer(objects.entry(space[1], "N"), 1)
        if family == "DeviceN":
            return self.bits * len(objects.items(space[1]))
        return self.bits * _COMPONENTS.get(family or "", 1)


class ImageIndex:
    """It knows the image XObjects of one document."""

    def __init__(self) -> None:
        self._by_object: dict[tuple[int, int], ImageEntries | None] = {}
        self._by_spelling: dict[tuple[int, bytes], ImageEntries] = {}

    def entries(self, source: Any) -> ImageEntries | None:
        """Give the entries of an image XObject, or None for any other object."""
        if not isinstance(source, pikepdf.Stream):
            return None
        if (key := source.objgen) not in self._by_object:
            self._by_object[key] = self._read(source.stream_dict)
        return self._by_object[key]

    def of(self, source: Any) -> ImageEntries:
        """Give the entries of whatever is used as an image, such as an inline one or an unmarked mask."""
        found = self._read(source) if isinstance(source, pikepdf.Dictionary) else self.entries(source)
        return found or ImageEntries(source)

    def _read(self, dictionary: pikepdf.Object) -> ImageEntries | None:
        # An entry that refers to a lost object is counted, but not spelled.
        spelling = len(dictionary), _OWN_ENTRY.sub(b"", dictionary.unparse())
        if (found := self._by_spelling.get(spelling)) is None and is_image(dictionary):
            found = ImageEntries(dictionary)
            if all(value is not None for value in found.values.values()):
                self._by_spelling[spelling] = found
        return found
