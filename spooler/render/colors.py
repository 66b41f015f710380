"""Convert the colours that PDFium would get wrong, and write the colour spaces that replace theirs."""

from typing import Any, NamedTuple

import numpy as np

from spooler.pdf import objects
from spooler.pdf.colors import DEVICE, DEVICE_NAMES, Color, ColorSpace, ColorSpaces
from spooler.pdf.content import Scope
from spooler.pdf.copying import Copy
from spooler.pdf.functions import Values
from spooler.render.cmyk_profile import cmyk_profile
from spooler.render.inks import STEPS, InkMap, grid, solid_rgb

DEFAULT_SPACES = {1: b"DefaultGray", 3: b"DefaultRGB", 4: b"DefaultCMYK"}
# The samples of each component in a table, by the number of components.
_TABLE_STEPS = {1: 256, 2: 65, 3: 33, 4: STEPS, 5: 9, 6: 6, 7: 5, 8: 4}


class Named(NamedTuple):
    """A colour space as an image or a shading gives it, and the object that a name among those leads to."""

    source: Any
    scope: Scope
    found: Any
    parts: list[Any]  # the items of `found`
    family: str | None  # if the space has parameters


class Colors:
    """Gives PDFium a document's colours as the interpreter reads them, with CMYK converted by `inks`."""

    def __init__(self, copy: Copy, spaces: ColorSpaces, inks: InkMap) -> None:
        self.spaces, self.inks = spaces, inks
        self.inked = 0  # rises whenever a colour is met that counts as inks
        self._copy = copy
        self._written: dict[ColorSpace, bytes] = {}
        self._profiles: dict[bool, bytes] = {}

    def solid(self, color: Color) -> bytes:
        """Write the RGB operands for a device colour."""
        color = color[:1] if len(color) == 3 and len(set(color)) == 1 else color
        self.inked += self.inks.takes(len(color))
        return b"%.5f %.5f %.5f" % solid_rgb(color, self.inks)

    def misread(self, source: Any, scope: Scope) -> bool:
        """Tell whether PDFium must not be left to convert solid colours of this space."""
        parts = objects.items(source)
        is_profiled = len(parts) > 1 and objects.name(parts[0]) == "ICCBased"
        if is_profiled and objects.integer(objects.entry(parts[1], "N")) != 4:
            return False
        space = self.spaces.read(source, scope)
        return space.convert is not None or self.inks.takes(space.device)

    def look_up(self, source: Any, scope: Scope) -> Named:
        """Find what the space of an image or a shading stands for, without reading its parameters."""
        found = _looked_up(source, scope, self.spaces)
        parts = objects.items(found)
        return Named(source, scope, found, parts, objects.name(parts[0]) if parts else None)

    def is_invisible(self, named: Named) -> bool:
        """Tell whether all of a space's inks are named None, so that it paints nothing."""
        has_inks = named.family in ("Separation", "DeviceN")
        return has_inks and self.spaces.read(named.source, named.scope).invisible

    def replacement(self, source: Any, scope: Scope, named: Named | None = None) -> bytes | None:
        """Write the space that stands for that of an image or a shading. None means that it can stay.

        `named` is the result of `look_up`, if the caller has that.
        """
        named = named or self.look_up(source, scope)
        found, parts = named.found, named.parts
        base = objects.items(parts[1]) if len(parts) > 1 and named.family in ("Indexed", "I") else parts
        family = objects.name(base[0]) if base else None
        has_rgb_profile = family == "ICCBased" and objects.entry((*base, None)[1], "N") == 3
        if not has_rgb_profile:  # which PDFium reads well, and which is slow to read here
            space = self.spaces.read(source, scope)
            # PDFium ignores calibration, and does not interpolate between the samples of several inks.
            is_wrong = family in ("CalGray", "CalRGB", "DeviceN") and space.convert is not None
            is_wrong |= space.inks == (b"All",)
            if (is_wrong or self.inks.takes(space.device)) and not (space.invisible or space.pattern):
                return self.table(space)
        return None if found is source else self._copy.of(found, scope.origin.pdf)

    def table(self, space: ColorSpace) -> bytes | None:
        """Write a space with the same components that looks its colours up. None if there are too many."""
        if space.components not in _TABLE_STEPS:
            return None
        self.inked += self.inks.takes(space.device)
        if space not in self._written:
            self._written[space] = self._copy.add(self._table(space))
        return self._written[space]

    def profiled_cmyk(self, *, inverted: bool) -> bytes:
        """Write a space for large CMYK images. With `inverted`, a sample of zero is full ink."""
        self.inked += 1
        if inverted not in self._profiles:
            points = grid(4, STEPS)
            profile = cmyk_profile(self.inks.rgb(1 - points if inverted else points))
            self._profiles[inverted] = b"[/ICCBased %s]" % self._copy.stream(profile, b"/N 4")
        return self._profiles[inverted]

    def _table(self, space: ColorSpace) -> bytes:
        if space.indexed:
            device, samples = self.samples(space.colors(np.arange(256.0)[:, None]))
            return b"[/Indexed%s 255<%s>]" % (device, samples.hex().encode())
        count, steps = space.components, _TABLE_STEPS[space.components]
        device, function = self.function(space.colors(grid(count, steps)), (steps,) * count)
        names = b"".join(b"/C%d" % at for at in range(count))
        return b"[/DeviceN[%s]%s %s]" % (names, device, function)

    def samples(self, colors: Values) -> tuple[bytes, bytes]:
        """Convert rows of device colours to bytes, and name the device space that those are in."""
        self.inked += self.inks.takes(colors.shape[1])
        converted = self.inks.rgb(colors)
        return DEVICE_NAMES[converted.shape[1]], (converted * 255 + 0.5).astype(np.uint8).tobytes()

    def function(self, colors: Values, sizes: tuple[int, ...]) -> tuple[bytes, bytes]:
        """Write a function that samples these colours over the unit cube, and name their device space."""
        device, samples = self.samples(colors)
        entries = b"/FunctionType 0/BitsPerSample 8/Size[%s]/Domain[%s]/Range[%s]" % (
            b" ".join(b"%d" % size for size in sizes),
            b"0 1 " * len(sizes),
            b"0 1 " * (len(samples) // len(colors)),
        )
        return device, self._copy.stream(samples, entries)


def _looked_up(source: Any, scope: Scope, spaces: ColorSpaces) -> Any:
    """Follow a space's name to the resource that it stands for, which may be a default colour space."""
    if (name := objects.name(source)) is None:
        return source
    if (found := scope.find("ColorSpace", name.encode("latin-1"))) is not None:
        return found
    device = DEVICE.get((space := spaces.read(source, scope)).components, space)
    return source if space is device else scope.find("ColorSpace", DEFAULT_SPACES[space.components])
