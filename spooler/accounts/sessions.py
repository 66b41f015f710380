"""The sessions of browsers that have signed in. They are kept in memory, so a restart ends them."""

import secrets
import time
from dataclasses import dataclass

from spooler.accounts.account import Account
from spooler.accounts.tokens import digest

MOST_SESSIONS = 20  # of one account; the oldest gives way


@dataclass(frozen=True)
class Session:
    """One sign-in, with the account as it was then."""

    account: Account
    ends: float


class Sessions:
    """The open sessions, by the hash of their cookie."""

    def __init__(self) -> None:
        self._open: dict[str, Session] = {}

    def start(self, account: Account, seconds: float) -> str:
        """Open a session, and return the value of its cookie."""
        cookie, now = secrets.token_urlsafe(32), time.time()
        self._open = {key: one for key, one in self._open.items() if one.ends > now}
        self._open[digest(cookie)] = Session(account, now + seconds)
        own = [key for key, one in self._open.items() if one.account.identity == account.identity]
        for key in own[:-MOST_SESSIONS]:
            del self._open[key]
        return cookie

    def find(self, cookie: str) -> Account | None:
        session = self._open.get(digest(cookie))
        return session.account if session and session.ends > time.time() else None

    def end(self, cookie: str) -> None:
        self._open.pop(digest(cookie), None)
