"""Pick out the options that hold a password or a PIN, which are kept apart from their job."""

import re
from collections.abc import Mapping

from spooler.model.profile import Profile

# For a printer that has not yet been asked, and for PPDs that take a PIN digit by digit.
SECRET_NAME = re.compile(
    r"(?i:passw|passcode|secret|(user|access|security|account)-?(code|key)|digit|pin\d*$|\bpin)|Pin(?![a-z])|PIN"
)
NOT_KEPT = ("job-hold-until", "job-name", "requesting-user-name")  # the job has fields for these


def _is_secret(name: str, profile: Profile) -> bool:
    if name.lower().endswith("pinprnt"):  # HP's switch for a lock, without which a retry would print openly
        return False
    features = profile.ppd.features.values() if profile.ppd else ()
    return bool(SECRET_NAME.search(name)) or any(
        parameter.kind in ("password", "passcode")
        for feature in features
        if feature.custom and feature.keyword.lower() == name.lower()
        for parameter in feature.custom.parameters
    )


def secret(options: Mapping[str, str], profile: Profile) -> dict[str, str]:
    return {name: value for name, value in options.items() if _is_secret(name, profile)}


def public(options: Mapping[str, str], profile: Profile) -> dict[str, str]:
    """Return the options without the secret ones, as the store keeps them and people see them."""
    return {
        name.encode(errors="replace").decode(): value.encode(errors="replace").decode()
        for name, value in options.items()
        if name not in NOT_KEPT and not _is_secret(name, profile)
    }
