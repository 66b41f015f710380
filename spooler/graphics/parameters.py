"""Read graphics state parameter dictionaries (ExtGState)."""

from typing import Any, NamedTuple

from spooler.graphics.display_list import Style
from spooler.pdf import objects
from spooler.pdf.content import Scope
from spooler.pdf.faults import Untranslatable

_BLEND_MODES = {
    *("Normal", "Multiply", "Screen", "Overlay", "Darken", "Lighten", "ColorDodge", "ColorBurn"),
    *("HardLight", "SoftLight", "Difference", "Exclusion", "Hue", "Saturation", "Color", "Luminosity"),
}


class Parameters(NamedTuple):
    """The parts of the graphics state that one ExtGState dictionary sets."""

    style: Style
    effects: dict[str, Any]  # fields of Effects; a soft mask as its dictionary
    font: tuple[Any, float] | None  # the font's dictionary and its size

    @property
    def transparency(self) -> str | None:
        alpha = min(self.effects.get(key, 1) for key in ("fill_alpha", "stroke_alpha"))
        return transparency(self.effects.get("soft_mask"), self.effects.get("blend", "Normal"), alpha)


def transparency(soft_mask: object, blend: str, alpha: float) -> str | None:
    """Name the kind of transparency that these give, for the report. None means that they give none."""
    if soft_mask is not None:
        return "a soft mask"
    return "a blend mode" if blend != "Normal" else "translucent paint" if alpha < 1 else None


def read_parameters(source: Any, scope: Scope) -> Parameters:
    given = {key.decode("latin-1"): value for key, value in objects.entries(source)}

    def number(key: str) -> float | None:
        return objects.number(given[key]) if objects.is_number(given.get(key)) else None

    def flag(value: Any) -> bool | None:
        return value if isinstance(value, bool) else None

    dash, font = objects.items(given.get("D")), objects.items(given.get("Font"))
    transfer = given.get("TR2", given.get("TR"))
    style = Style(
        line_width=number("LW"),
        line_cap=number("LC"),
        line_join=number("LJ"),
        miter_limit=number("ML"),
        dash=(tuple(objects.numbers(dash[0])), objects.number(dash[1])) if len(dash) == 2 else None,
        stroke_overprint=flag(given.get("OP")),
        fill_overprint=flag(given.get("op", given.get("OP"))),
        overprint_mode=bool(objects.integer(given["OPM"])) if "OPM" in given else None,
        transfer=None if transfer is None else _transfer(transfer, scope),
    )
    return Parameters(style, _effects(given), (font[0], objects.number(font[1])) if len(font) == 2 else None)


def _effects(given: dict[str, Any]) -> dict[str, Any]:
    effects: dict[str, Any] = {}
    for key, name in (("ca", "fill_alpha"), ("CA", "stroke_alpha")):
        if objects.is_number(given.get(key)):
            alpha = max(0.0, objects.number(given[key]))
            effects[name] = alpha if alpha < 254.5 / 255 else 1
    if "BM" in given:
        modes = map(objects.name, objects.one_or_many(given["BM"]))
        effects["blend"] = next((mode for mode in modes if mode in _BLEND_MODES), "Normal")
    if "SMask" in given:
        effects["soft_mask"] = given["SMask"] if objects.entry(given["SMask"], "G") is not None else None
    return effects


def _transfer(source: Any, scope: Scope) -> tuple[bytes, ...]:
    functions = objects.one_or_many(source)
    if all(objects.name(function) is not None for function in functions):
        return ()
    import numpy as np

    from spooler.pdf.functions import read_function

    levels = np.linspace(0, 1, 256)[:, None]
    try:
        curves = [read_function(function, scope.origin.limits)(levels)[:, 0] for function in functions[:4]]
    except Untranslatable:
        return ()
    tables = [(curve.clip(0, 1) * 255 + 0.5).astype(np.uint8).tobytes() for curve in (curves * 4)[:4]]
    return () if set(tables) == {bytes(range(256))} else tuple(tables)
