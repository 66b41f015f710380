"""Turn a password, a token or a session's cookie into an account."""

import asyncio
import hmac
import itertools
import logging
import secrets
import time
from collections.abc import Callable
from typing import TYPE_CHECKING
from weakref import WeakValueDictionary

from spooler.accounts.account import Account
from spooler.accounts.guesses import FOR_NAME_AT_HOST, Guesses
from spooler.accounts.sessions import Sessions
from spooler.accounts.tokens import Token, Tokens
from spooler.accounts.users import Users
from spooler.base.threads import SerialThread
from spooler.config.model import Config
from spooler.config.sign_in import Ldap, folded
from spooler.errors import DaemonUnavailableError, NotAllowedError

if TYPE_CHECKING:
    from spooler.accounts.directory import Directory

log = logging.getLogger("spooler.access")

# IPP clients send the password with every request, so an answer is reused for this many seconds.
FRESH = 60.0
THREADS = 4
DIRECTORY_TIME = 30
BY_PASSWORD = "password"  # the identity of whoever gives the configuration's `password`, and has no account


class Authentication:
    """The daemon's view of all accounts. The file of users prevails over the directory for a name."""

    def __init__(self, config: Callable[[], Config]) -> None:
        self._config = config
        self.users, self.tokens = Users(config().state_dir), Tokens(config().state_dir)
        self.sessions = Sessions()
        self._guesses, self._key = Guesses(), secrets.token_bytes(32)
        self._turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()
        self._threads: dict[tuple[str, int], SerialThread] = {}
        self._calls = itertools.count()
        self._ldap: Ldap | None = None
        # The directory's accounts by name, and verified accounts by a keyed hash of name and password.
        self._recent: dict[str | bytes, tuple[float, Account]] = {}

    async def find(self, name: str) -> Account | None:
        """Look an account up, without a password."""
        if account := self.users.find(name := folded(name)):
            return account
        if not (directory := self._directory()):
            return None
        return self._recalled(name) or self._keep(name, await self._ask(lambda: directory.find(name)))

    async def by_password(self, host: str, given_name: str, password: str) -> Account:
        name = folded(given_name)
        # One attempt at a time for a machine, or a burst would be tried before its misses are counted.
        async with self._turns.setdefault(host, asyncio.Lock()):
            self._guesses.require_turn(host, name)
            if account := self._administrator(host, given_name, password):
                return account
            if account := await self._verified(name, password):
                return account
            self._guesses.miss(host, name)
        # The name is left out, since people type their password there by mistake.
        log.warning("host=%s event=wrong-password", host)
        raise NotAllowedError("the name or the password is wrong")

    async def by_token(self, secret: str) -> tuple[Account, Token]:
        token = self.tokens.find(secret)
        account = await self.find(token.user) if token else None
        if not token or not account or account.identity != token.identity:
            raise NotAllowedError("the token is unknown, revoked or expired, or its account is gone")
        return account, token

    async def by_session(self, cookie: str) -> Account | None:
        """Return a session's account as it is now. The session ends with the account or its password."""
        if not (then := self.sessions.find(cookie)):
            return None
        now = self._password_holder(then.name) if then.identity == BY_PASSWORD else await self.find(then.name)
        if now and (now.identity, now.password_version) == (then.identity, then.password_version):
            return now
        self.sessions.end(cookie)
        return None

    def _administrator(self, host: str, name: str, password: str) -> Account | None:
        """Try the configuration's password. It goes with any name, so all of a machine's misses count."""
        wanted = self._config().password
        if not wanted or self._guesses.from_host(host) >= FOR_NAME_AT_HOST:
            return None
        right = hmac.compare_digest(password.encode(errors="replace"), wanted.encode())
        return self._password_holder(name) if right else None

    def _password_holder(self, name: str) -> Account:
        return Account(name, frozenset(), BY_PASSWORD, self._hash(self._config().password).hex())

    async def _verified(self, name: str, password: str) -> Account | None:
        key, local, directory = self._hash(name, password), self.users.find(name), self._directory()
        if (known := self._recalled(key)) and known == await self.find(known.name):
            return known
        if local or not directory:
            return self._keep(key, await self._thread("hashing").run(self.users.verify, name, password))
        account = await self._ask(lambda: directory.verify(name, password))
        return account and self._keep(key, self._keep(account.name, account))

    def _directory(self) -> "Directory | None":
        sign_in = self._config().sign_in
        if (wanted := sign_in.ldap if sign_in else None) is not self._ldap:
            self._ldap, self._recent = wanted, {}  # so a reload makes the directory's changes count at once
        if not wanted:
            return None
        from spooler.accounts.directory import Directory  # python-ldap is optional

        return Directory(wanted)

    async def _ask(self, question: Callable[[], Account | None]) -> Account | None:
        try:
            async with asyncio.timeout(DIRECTORY_TIME):
                account = await self._thread("directory").run(question)
        except (TimeoutError, DaemonUnavailableError) as error:
            log.error("%s", str(error) or "the directory does not answer")
            failure = DaemonUnavailableError("the directory of users cannot be asked now")
            failure.advice = "Try again later. The daemon's log tells the administrator why."
            raise failure from None
        # Under another spelling, the directory may lead to a name that belongs to the file of users.
        return None if account and self.users.find(account.name) else account

    def _thread(self, purpose: str) -> SerialThread:
        """Pick one of a few threads. A directory that hangs must not delay the users of the file."""
        key = purpose, next(self._calls) % THREADS
        if key not in self._threads:
            self._threads[key] = SerialThread(purpose)
        return self._threads[key]

    def _hash(self, *secret: str | None) -> bytes:
        return hmac.digest(self._key, ascii(secret).encode(), "sha256")

    def _recalled(self, key: str | bytes) -> Account | None:
        since, account = self._recent.get(key, (0.0, None))
        return account if time.monotonic() - since < FRESH else None

    def _keep(self, key: str | bytes, account: Account | None) -> Account | None:
        self._recent = {old: kept for old, kept in self._recent.items() if self._recalled(old)}
        if account:
            self._recent[key] = time.monotonic(), account
        return account
