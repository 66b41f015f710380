"""The keys that say where accounts come from, and which of them may print on a queue."""

import re
import unicodedata
from collections.abc import Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal

from spooler.config.values import Duration, ReadBy


def folded(name: str) -> str:
    """Return the form in which the names of users and groups are kept and compared."""
    return unicodedata.normalize("NFC", name.strip().lower())


def _name(text: str) -> str:
    # `deny_users: ann, bob` is one name to YAML, and would deny nobody.
    if not text or "," in text or text.startswith("@"):
        raise ValueError("write a plain name, or a list of them such as [staff, pupils]")
    return folded(text)


def _url(text: str) -> str:
    if not re.fullmatch(r"(?i)ldaps?://([a-z0-9._-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?/?", text):
        raise ValueError("write ldaps://HOST, or ldap://HOST for StartTLS, with :PORT if need be")
    return text.lower().rstrip("/")


def _attribute(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9-]*", text):
        raise ValueError("write the name of an attribute, such as uid")
    return text


Name = Annotated[str, ReadBy(_name)]


@dataclass(frozen=True)
class Ldap:
    """An LDAP directory or Active Directory. Every connection to it uses TLS."""

    url: tuple[Annotated[str, ReadBy(_url)], ...]  # tried in this order
    base: str
    kind: Literal["ldap", "active-directory"] = "ldap"
    bind_dn: str = ""  # the account that searches; without it the search is anonymous
    bind_password: str = field(default="", repr=False)
    ca_certificate: Path | None = None
    user_attribute: Annotated[str, ReadBy(_attribute)] = ""
    user_filter: str = ""
    group_base: str = ""

    def __post_init__(self) -> None:
        if not self.url:
            raise ValueError("name at least one server in url")
        if bool(self.bind_dn) != bool(self.bind_password):
            raise ValueError("bind_dn and bind_password go together; put the password in single quotes")
        if self.user_filter and not re.fullmatch(r"\(.+\)", self.user_filter):
            raise ValueError("write user_filter in parentheses, such as (objectClass=person)")


@dataclass(frozen=True)
class SignIn:
    """Turns sign-in on. Accounts come from `spooler users`, and then from the directory if there is one."""

    administrators: frozenset[Name] = frozenset()  # groups
    ldap: Ldap | None = None
    session: Duration = 8 * 3600


@dataclass(frozen=True)
class QueueSignIn:
    """Makes a queue require sign-in. If neither `allow_` key is given, everybody not denied may print."""

    allow_users: frozenset[Name] | None = None
    allow_groups: frozenset[Name] | None = None
    deny_users: frozenset[Name] = frozenset()
    deny_groups: frozenset[Name] = frozenset()

    def admits(self, user: str, groups: Set[str]) -> bool:
        if user in self.deny_users or groups & self.deny_groups:
            return False
        if self.allow_users is None and self.allow_groups is None:
            return True
        return user in (self.allow_users or ()) or not groups.isdisjoint(self.allow_groups or ())
