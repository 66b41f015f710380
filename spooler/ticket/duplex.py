"""Work out what the choices of a PPD's duplex feature mean, where their names alone do not tell."""

import re
from collections.abc import Mapping

from spooler.model.profile import Choice, Feature, Sides
from spooler.ticket.choices import device_parameters
from spooler.ticket.options.names import DUPLEX_CHOICES
from spooler.ticket.options.values import truth

LONG: Sides = "two-sided-long-edge"
SHORT: Sides = "two-sided-short-edge"

_ONE_SIDED = ("single", "1sided", "onesided")
_TWO_SIDED = ("double", "2sided", "twosided", "duplex")
# Konica Minolta's duplex is only on or off, and the edge is a feature of its own.
_BINDING_FEATURES = ("Binding", "KMBinding", "JCLBinding")


def sides_of(choice: Choice) -> Sides | None:
    name = choice.keyword.lower()
    if name in DUPLEX_CHOICES:
        return DUPLEX_CHOICES[name]
    said = device_parameters(choice.code)
    if name in _ONE_SIDED or said.get("Duplex") is False:
        return "one-sided"
    if name in _TWO_SIDED or said.get("Duplex") is True:
        return SHORT if said.get("Tumble") is True else LONG
    return None


def choice_for(feature: Feature, sides: Sides) -> str | None:
    """Return the duplex choice for `sides`, or else one that at least prints on both sides."""
    by_name = sorted(feature.choices.values(), key=lambda each: each.keyword.lower() not in DUPLEX_CHOICES)
    wanted = (sides,) if sides == "one-sided" else (sides, LONG, SHORT)
    return next((each.keyword for want in wanted for each in by_name if sides_of(each) == want), None)


def names_no_edge(feature: Feature) -> bool:
    """Whether the feature only turns duplex on and off."""
    return all(sides_of(choice) != SHORT for choice in feature.choices.values()) and any(
        truth(name) or name.lower() in _TWO_SIDED for name in feature.choices
    )


def binding_feature(features: Mapping[str, Feature]) -> Feature | None:
    return next(filter(None, map(features.get, _BINDING_FEATURES)), None)


def edge_of(binding: str) -> Sides | None:
    """Translate a binding edge into IPP's `sides`.

    The top of an upright page is a short edge, and the top of a wide page is a long one.
    """
    if found := re.search(r"(short)|long", binding, re.I):
        return SHORT if found[1] else LONG
    if found := re.search(r"(top|bottom)|left|right", binding, re.I):
        return SHORT if bool(found[1]) != ("land" in binding.lower()) else LONG
    return None
