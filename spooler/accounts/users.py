"""The file of users, with Argon2 hashes of their passwords. `spooler users` changes it."""

import re
import unicodedata
import uuid
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from spooler.accounts.account import Account
from spooler.accounts.records import RecordFile
from spooler.accounts.tokens import PREFIX
from spooler.config.sign_in import folded
from spooler.errors import NotFoundError, OptionError

if TYPE_CHECKING:
    from argon2 import PasswordHasher

SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 1000


class User(Struct, frozen=True):
    """One entry of the file."""

    hash: str
    groups: frozenset[str]
    identity: str


@cache
def _hasher() -> "PasswordHasher":
    """Use Argon2id in 19 MiB, so that a class can sign in at once on a small machine."""
    from argon2 import PasswordHasher  # a daemon without sign-in need not load it

    return PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)


def _encoded(password: str) -> bytes:
    """Compose accents, which one keyboard sends apart and another joined (RFC 7617, 2.1)."""
    return unicodedata.normalize("NFC", password).encode(errors="replace")


def hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or not password.isprintable():
        raise OptionError(f"a password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} printable characters")
    if password.startswith(PREFIX):
        raise OptionError(f"a password cannot start with {PREFIX}, which marks a token")
    return _hasher().hash(_encoded(password))


@cache
def _decoy() -> str:
    return _hasher().hash(uuid.uuid4().hex)


def _user_name(text: str) -> str:
    if not re.fullmatch(r"\w[\w.@'-]{0,62}", name := folded(text)) or name == "anonymous":
        raise OptionError("a user's name has up to 63 letters, digits and . _ - @ ', and is not anonymous")
    return name


def _group_names(given: Iterable[str]) -> frozenset[str]:
    names = frozenset(folded(name) for text in given for name in text.split(",") if name.strip())
    if not all(re.fullmatch(r"\w[\w .'-]{0,62}", name) for name in names):
        raise OptionError("a group's name has up to 63 letters, digits, spaces and . _ - '")
    return names


class Users:
    """Reads and changes the file of users. Hashing blocks, so the daemon calls `verify` on a thread."""

    def __init__(self, state_dir: Path) -> None:
        self._file = RecordFile(state_dir, "users.json", User)

    def find(self, name: str) -> Account | None:
        user = self._file.read().get(name)
        return Account(name, user.groups, user.identity, user.hash) if user else None

    def all(self) -> list[Account]:
        return [account for name in sorted(self._file.read()) if (account := self.find(name))]

    def verify(self, name: str, password: str) -> Account | None:
        """Return the account if the password is right. An unknown name takes as long as a known one."""
        from argon2.exceptions import InvalidHashError, VerificationError

        account = self.find(name)
        try:
            _hasher().verify(account.password_version if account else _decoy(), _encoded(password))
        except (VerificationError, InvalidHashError):
            return None
        return account

    def add(self, name: str, password: str, groups: Iterable[str] = ()) -> str:
        """Add a user, and return the name as it is kept."""
        name, user = _user_name(name), User(hashed(password), _group_names(groups), uuid.uuid4().hex)
        with self._file.changing() as users:
            if users.setdefault(name, user) is not user:
                raise OptionError(f"there is already a user {name}")
        return name

    def set_password(self, name: str, password: str) -> str:
        return self._change(name, hash=hashed(password))

    def set_groups(self, name: str, groups: Iterable[str]) -> str:
        return self._change(name, groups=_group_names(groups))

    def remove(self, name: str) -> str:
        with self._file.changing() as users:
            del users[name := self.known(name)]
        return name

    def known(self, name: str) -> str:
        """Return a user's name as it is kept, or raise NotFoundError."""
        if folded(name) not in self._file.read():
            raise NotFoundError(f"there is no user {name!r} in the file of users")
        return folded(name)

    def _change(self, name: str, **changes: object) -> str:
        with self._file.changing() as users:
            name = self.known(name)
            users[name] = replace(users[name], **changes)
        return name
