"""API tokens, with which programs act for an account. Only their hashes are kept."""

import hashlib
import secrets
import time
from pathlib import Path

from msgspec import Struct

from spooler.accounts.account import Account
from spooler.accounts.records import RecordFile
from spooler.base.files import one_line
from spooler.errors import LimitError, NotFoundError

PREFIX = "spooler_"
MOST_TOKENS = 100  # of one account


class Token(Struct, frozen=True):
    """What is known about a token, apart from its secret."""

    id: str
    name: str
    user: str
    identity: str
    created: float
    expires: float | None = None

    @property
    def expired(self) -> bool:
        return self.expires is not None and self.expires <= time.time()


def digest(secret: str) -> str:
    """Hash a random secret. Unlike a password it cannot be guessed, so a fast hash will do."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


class Tokens:
    """The tokens that are in force, by the hash of their secret."""

    def __init__(self, state_dir: Path) -> None:
        self._file = RecordFile(state_dir, "tokens.json", Token)

    def find(self, secret: str) -> Token | None:
        token = self._file.read().get(digest(secret))
        return token if token and not token.expired else None

    def of(self, user: str | None) -> list[Token]:
        """List the tokens of one user, or with None those of everybody."""
        return [one for one in self._file.read().values() if user in (None, one.user) and not one.expired]

    def create(self, account: Account, name: str, days: int | None) -> tuple[Token, str]:
        """Make a token, and return it with its secret, which cannot be learnt later."""
        secret, now = PREFIX + secrets.token_urlsafe(32), time.time()
        expires = now + days * 86400 if days else None
        token = Token(secrets.token_hex(6), one_line(name, 100), account.name, account.identity, now, expires)
        with self._file.changing() as tokens:
            if len(self.of(account.name)) >= MOST_TOKENS:
                raise LimitError(f"an account can have {MOST_TOKENS} tokens; revoke one first")
            for key in [key for key, old in tokens.items() if old.expired]:
                del tokens[key]
            tokens[digest(secret)] = token
        return token, secret

    def revoke(self, token_id: str, user: str | None) -> Token:
        """Delete a token of this user, or with None of anybody."""
        with self._file.changing() as tokens:
            for key, token in tokens.items():
                if token.id == token_id and user in (None, token.user):
                    return tokens.pop(key)
            raise NotFoundError("there is no such token; `spooler tokens list` shows their IDs")
