"""Blend flat colours (ISO 32000-2, 11.3)."""

from collections.abc import Callable
from functools import lru_cache

from spooler.pdf.colors import Color

PAPER: Color = (1.0,)
# The modes for which white paper is as good as no backdrop at all, as additive components.
MODES: dict[str, Callable[[float, float], float]] = {
    "Normal": lambda beneath, top: top,
    "Multiply": lambda beneath, top: beneath * top,
    "Darken": min,
}


def is_process(color: Color) -> bool:
    """Tell whether a colour is CMYK with any ink but black, and so has no sure equal in RGB."""
    return len(color) == 4 and any(color[:3])


def as_rgb(color: Color, convert: Callable[[Color], Color]) -> Color:
    """Convert a colour to RGB. Process colours are left to `convert`."""
    if is_process(color):
        return convert(color)
    return color if len(color) == 3 else (1 - color[3],) * 3 if len(color) == 4 else color * 3


@lru_cache(maxsize=256)
def blend(beneath: Color, top: Color, alpha: float, mode: str, convert: Callable[[Color], Color]) -> Color:
    """Blend two colours: in CMYK if both can be had in it, so that black stays black ink, else in RGB."""
    kinds = {len(beneath), len(top)}
    if 4 in kinds and 3 not in kinds:
        beneath, top = ((1, 1, 1, *c) if len(c) == 1 else tuple(1 - v for v in c) for c in (beneath, top))
    elif kinds != {1}:
        beneath, top = as_rgb(beneath, convert), as_rgb(top, convert)
    mixed = [b + alpha * (MODES[mode](b, t) - b) for b, t in zip(beneath, top, strict=True)]
    return tuple(round(1 - value if len(mixed) == 4 else value, 4) for value in mixed)
