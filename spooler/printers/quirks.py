"""List the printers that do less than their descriptions say. The configuration can override every row."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from spooler.model.profile import Profile


class Quirk(NamedTuple):
    """A limit on the profile of the printers whose model matches, with the reason for it."""

    model: str  # a pattern for make and model, in any case
    at_most: Mapping[str, Any]  # fields of Profile
    reason: str


QUIRKS = (
    Quirk(
        r"^Brother",
        {"level": 2},
        "Some fail on Level 3 jobs, which is why cups-filters gives them all Level 2.",
    ),
    Quirk(
        r"^(HP|Hewlett.Packard).*LaserJet",
        {"level": 2},
        "Some fail on Level 3 jobs, which is why cups-filters gives them all Level 2.",
    ),
)


def with_quirks(profile: Profile) -> Profile:
    for quirk in QUIRKS:
        if re.search(quirk.model, profile.model, re.IGNORECASE):
            lowered = {key: min(getattr(profile, key), most) for key, most in quirk.at_most.items()}
            profile = replace(profile, **lowered)
    return profile
