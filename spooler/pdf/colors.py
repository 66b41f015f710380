"""Read colour spaces as conversions to grey, RGB or CMYK, the only ones that a printer is given."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pikepdf

from spooler.pdf import objects, streams
from spooler.pdf.content import Scope
from spooler.pdf.faults import DamagedObject, Untranslatable

if TYPE_CHECKING:
    from spooler.pdf.functions import Function, Values

Color = tuple[float, ...]  # one, three or four components between 0 and 1


@dataclass(frozen=True, eq=False)
class ColorSpace:
    """A colour space of the document, with its conversion to the device's grey, RGB or CMYK."""

    ranges: tuple[tuple[float, float], ...]
    device: int  # how many components the converted colour has
    convert: "Function | None" = None  # None where the components go to the printer as they are
    initial: Color = ()
    indexed: bool = False
    inks: tuple[bytes, ...] = ()  # of a Separation or DeviceN space
    pattern: bool = False  # then the rest describes the space beneath
    _known: dict[Color, Color] = field(default_factory=dict, init=False, repr=False)

    @property
    def components(self) -> int:
        return len(self.ranges)

    @property
    def invisible(self) -> bool:
        return bool(self.inks) and all(ink == b"None" for ink in self.inks)

    def colors(self, values: "Values") -> "Values":
        return (values if self.convert is None else self.convert(values)).clip(0, 1)

    def color(self, values: Color) -> Color:
        if self.convert is None:
            return tuple(min(1.0, max(0.0, value)) for value in values)
        if values not in self._known:
            import numpy as np

            low, high = np.array(self.ranges).T
            self._known[values] = tuple(self.colors(np.clip([values], low, high))[0].round(5).tolist())
        return self._known[values]


def _unit(count: int) -> tuple[tuple[float, float], ...]:
    return ((0.0, 1.0),) * count


GRAY = ColorSpace(_unit(1), 1, initial=(0,))
RGB = ColorSpace(_unit(3), 3, initial=(0, 0, 0))
CMYK = ColorSpace(_unit(4), 4, initial=(0, 0, 0, 1))
PATTERN = ColorSpace((), 0, pattern=True)
# By the number of components. PostScript and the procsets spell these as PDF does.
DEVICE = {1: GRAY, 3: RGB, 4: CMYK}
DEVICE_NAMES = {1: b"/DeviceGray", 3: b"/DeviceRGB", 4: b"/DeviceCMYK"}
FILL_OPERATORS = {1: b"g", 3: b"rg", 4: b"k"}
_NAMED = {
    **dict.fromkeys(["DeviceGray", "G", "CalGray"], GRAY),
    **dict.fromkeys(["DeviceRGB", "RGB", "CalRGB"], RGB),
    **dict.fromkeys(["DeviceCMYK", "CMYK", "CalCMYK"], CMYK),
    "Pattern": PATTERN,
}
_DEFAULT_NAMES = {GRAY: b"DefaultGray", RGB: b"DefaultRGB", CMYK: b"DefaultCMYK"}
_DEEPEST = 8


class ColorSpaces:
    """It reads each of a job's colour spaces once."""

    def __init__(self) -> None:
        self._read: dict[Any, ColorSpace] = {}
        self._families: dict[str | None, Callable[[list[Any], Scope, int], ColorSpace]] = {
            "CalGray": self._calibrated,
            "CalRGB": self._calibrated,
            "DeviceN": self._inks,
            "I": self._indexed,
            "ICCBased": self._profiled,
            "Indexed": self._indexed,
            "Lab": self._lab,
            "Pattern": self._pattern,
            "Separation": self._inks,
        }

    def named(self, name: bytes, scope: Scope, depth: int = 0) -> ColorSpace:
        """Find the space that the operator `cs` selects by this name."""
        if (space := _NAMED.get(name.decode("latin-1"))) is not None:
            return self.default(space, scope)
        return self.read(scope.find("ColorSpace", name), scope, depth + 1)

    def default(self, space: ColorSpace, scope: Scope) -> ColorSpace:
        """Find the default colour space that replaces a device space in this scope (8.6.5.6)."""
        given = scope.find("ColorSpace", _DEFAULT_NAMES[space]) if space in _DEFAULT_NAMES else None
        if not objects.items(given):
            return space
        try:
            found = self.read(given, Scope(scope.origin))
        except Untranslatable:
            return space
        return found if found.components == space.components and not found.indexed else space

    def read(self, value: Any, scope: Scope, depth: int = 0) -> ColorSpace:
        if isinstance(value, pikepdf.Name) and depth <= _DEEPEST:
            return self.named(bytes(value)[1:], scope, depth)
        parts = objects.one_or_many(value)
        family = objects.name(parts[0]) if parts else None
        if family is None or depth > _DEEPEST:
            raise DamagedObject("a missing or malformed colour space")
        if len(parts) == 1 or family not in self._families:
            return self.named(family.encode("latin-1"), scope, depth)
        key = (scope.origin, objects.identity(value))
        if key not in self._read:
            self._read[key] = self._families[family]([*parts, None, None], scope, depth + 1)
        return self._read[key]

    def _pattern(self, parts: list[Any], scope: Scope, depth: int) -> ColorSpace:
        base = self.read(parts[1], scope, depth)
        return ColorSpace(base.ranges, base.device, base.convert, pattern=True)

    def _calibrated(self, parts: list[Any], scope: Scope, depth: int) -> ColorSpace:
        from spooler.pdf import cie

        like = GRAY if objects.name(parts[0]) == "CalGray" else RGB
        return _like(like, cie.calibrated(parts[1], like.components))

    def _lab(self, parts: list[Any], scope: Scope, depth: int) -> ColorSpace:
        from spooler.pdf import cie

        a, b, c, d = (objects.numbers(objects.entry(parts[1], "Range")) + [-100, 100] * 2)[:4]
        return ColorSpace(((0, 100), (a, b), (c, d)), 3, cie.lab, (0, 0, 0))

    def _profiled(self, parts: list[Any], scope: Scope, depth: int) -> ColorSpace:
        """CMYK keeps its numbers, whatever its profile: converting would spread black over four inks."""
        like = DEVICE.get(objects.integer(objects.entry(parts[1], "N")))
        if like is None:
            return self.read(objects.entry(parts[1], "Alternate"), scope, depth)
        profile = b"" if like is CMYK else streams.decoded(parts[1], scope.origin.limits)
        if profile[16:20] == b"Lab " and like is RGB:
            return self._lab([None, None], scope, depth)
        if not profile or b"sRGB" in profile or "sRGB".encode("utf-16-be") in profile:
            return like
        from spooler.pdf import cie

        if (profile, like) not in self._read:  # each picture often brings its own copy
            self._read[profile, like] = _like(like, cie.profiled(profile, like.components))
        return self._read[profile, like]

    def _indexed(self, parts: list[Any], scope: Scope, depth: int) -> ColorSpace:
        import numpy as np

        base, last = self.read(parts[1], scope, depth), min(255, max(0, objects.integer(parts[2])))
        if base.pattern:
            raise Untranslatable("a palette of patterns")
        size = (last + 1) * base.components
        is_string = objects.text(parts[3]) is not None
        data = bytes(parts[3]) if is_string else streams.decoded(parts[3], scope.origin.limits)
        shares = np.frombuffer(data[:size].ljust(size, b"\0"), np.uint8).reshape(last + 1, -1) / 255
        low, high = np.array(base.ranges).T
        table = base.colors(low + shares * (high - low))

        def convert(values: "Values") -> "Values":
            return table.take((values[:, 0] + 0.5).clip(0, last).astype(int), axis=0)

        return ColorSpace(((0, last),), base.device, convert, (0,), indexed=True)

    def _inks(self, parts: list[Any], scope: Scope, depth: int) -> ColorSpace:
        from spooler.pdf.functions import read_function

        inks = tuple((objects.name(ink) or "").encode("latin-1") for ink in objects.one_or_many(parts[1]))
        ranges, full = _unit(len(inks)), (1.0,) * len(inks)
        if inks == (b"All",) or set(inks) == {b"None"}:
            return ColorSpace(ranges, 1, lambda tints: 1 - tints[:, :1], full, inks=inks)
        base, tint = self.read(parts[2], scope, depth), read_function(parts[3], scope.origin.limits)
        if not inks or base.pattern:
            raise DamagedObject("a malformed colour space")

        def convert(tints: "Values") -> "Values":
            values = tint(tints)
            if values.shape[1] < base.components:
                raise Untranslatable("a tint transform with too few results")
            return base.colors(values[:, : base.components])

        return ColorSpace(ranges, base.device, convert, full, inks=inks)


def _like(space: ColorSpace, convert: "Function | None") -> ColorSpace:
    return space if convert is None else ColorSpace(space.ranges, space.device, convert, space.initial)
