"""A person or program that can sign in, whichever source knows it."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Account:
    """What the file of users or the directory says about one user now."""

    name: str
    groups: frozenset[str]
    identity: str  # differs for a later account of the same name, which must not inherit tokens
    password_version: str = field(default="", repr=False)  # changes with the password, which ends sessions
