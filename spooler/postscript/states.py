"""Translate graphics state parameter dictionaries."""

from dataclasses import dataclass, field
from typing import Any

from spooler import syntax
from spooler.pdf import objects
from spooler.pdf.content import Scope
from spooler.pdf.faults import Untranslatable
from spooler.postscript import encoding

_LONGEST_DASH = 10  # some printers take no more than 11 lengths
_BLEND_MODES = {
    *("Normal", "Multiply", "Screen", "Overlay", "Darken", "Lighten", "ColorDodge", "ColorBurn"),
    *("HardLight", "SoftLight", "Difference", "Exclusion", "Hue", "Saturation", "Color", "Luminosity"),
}
NUMBER_OPERATORS = {"LW": b"w", "LC": b"J", "LJ": b"j", "ML": b"M"}
_FLAG_OPERATORS = {"OP": b"StrokeOverprint", "op": b"FillOverprint"}


@dataclass
class Parameters:
    style: dict[str, bytes] = field(default_factory=dict)
    effects: dict[str, Any] = field(default_factory=dict)  # fields of Effects; a soft mask as its dictionary
    line_width: float | None = None
    font: tuple[Any, float] | None = None

    @property
    def obstacle(self) -> str | None:
        alpha = min(self.effects.get(key, 1) for key in ("fill_alpha", "stroke_alpha"))
        return obstacle_in(self.effects.get("soft_mask"), self.effects.get("blend", "Normal"), alpha)


def obstacle_in(soft_mask: object, blend: str, alpha: float) -> str | None:
    if soft_mask is not None:
        return "a soft mask"
    return "a blend mode" if blend != "Normal" else "translucent paint" if alpha < 1 else None


def dash(lengths: list[float], phase: float) -> bytes:
    return b"%s%s d" % (syntax.array(lengths[:_LONGEST_DASH]), syntax.number(phase))


def read_parameters(source: Any, scope: Scope) -> Parameters:
    given = {key.decode("latin-1"): value for key, value in objects.entries(source)}
    if "OP" in given:
        given.setdefault("op", given["OP"])
    result = Parameters()
    for key, operator in NUMBER_OPERATORS.items():
        if objects.is_number(given.get(key)):
            result.style[key] = b"%s %s" % (syntax.number(objects.number(given[key])), operator)
    if "LW" in result.style:
        result.line_width = objects.number(given["LW"])
    for key, operator in _FLAG_OPERATORS.items():
        if isinstance(given.get(key), bool):
            result.style[key] = b"%s %s" % (b"true" if given[key] else b"false", operator)
    if "OPM" in given:
        result.style["OPM"] = b"%s OverprintMode" % (b"true" if objects.integer(given["OPM"]) else b"false")
    if len(pair := objects.items(given.get("D"))) == 2:
        result.style["D"] = dash(objects.numbers(pair[0]), objects.number(pair[1]))
    if len(pair := objects.items(given.get("Font"))) == 2:
        result.font = pair[0], objects.number(pair[1])
    if (transfer := given.get("TR2", given.get("TR"))) is not None:
        result.style["TR"] = _transfer(transfer, scope)
    result.effects = _effects(given)
    return result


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


NO_TRANSFER = b"null Transfer"


def _transfer(source: Any, scope: Scope) -> bytes:
    functions = objects.one_or_many(source)
    if all(objects.name(function) is not None for function in functions):
        return NO_TRANSFER
    import numpy as np

    from spooler.pdf.functions import read_function

    levels = np.linspace(0, 1, 256)[:, None]
    try:
        curves = [read_function(function, scope.origin.limits)(levels)[:, 0] for function in functions[:4]]
    except Untranslatable:
        return NO_TRANSFER
    tables = [(curve.clip(0, 1) * 255 + 0.5).astype(np.uint8).tobytes() for curve in (curves * 4)[:4]]
    if set(tables) == {bytes(range(256))}:
        return NO_TRANSFER
    return b"[%s]Transfer" % b"".join(b"\n<~\n" + encoding.ascii85(table) for table in tables)
