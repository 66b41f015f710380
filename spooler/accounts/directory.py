"""Find users and their groups in an LDAP directory or Active Directory, and check their passwords there."""

import ssl
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import ldap
from ldap.filter import escape_filter_chars as escaped

from spooler.accounts.account import Account
from spooler.base.files import one_line
from spooler.config.sign_in import Ldap, folded
from spooler.errors import DaemonUnavailableError

PATIENCE = 5  # seconds for each connection and each answer
DEEPEST_NESTING = 10
ACCOUNT_DISABLED = 2  # a bit of userAccountControl
FILETIME_OF_1970 = 116_444_736_000_000_000  # Active Directory counts steps of 100 ns from 1601
IDENTITIES = ("objectGUID", "entryUUID", "nsUniqueId")
PASSWORD_VERSIONS = ("pwdLastSet", "pwdChangedTime", "shadowLastChange")
LOCKS = ("userAccountControl", "accountExpires", "nsAccountLock", "pwdAccountLockedTime")
PRIMARY_GROUP = ("gidNumber", "objectSid", "primaryGroupID")

Attributes = Mapping[str, list[bytes]]  # by their names in lower case


class Directory:
    """A blocking client, which makes a connection for each question."""

    def __init__(self, config: Ldap) -> None:
        self.config = config
        self._active_directory = config.kind == "active-directory"
        self._attribute = config.user_attribute or ("sAMAccountName" if self._active_directory else "uid")

    def find(self, name: str) -> Account | None:
        with self._connected() as connection:
            found = self._user(connection, name)
            return self._account(connection, *found) if found else None

    def verify(self, name: str, password: str) -> Account | None:
        """Return the account if the directory lets its user bind with this password."""
        if not password or "\0" in password:  # a bind without a password is anonymous, and succeeds
            return None
        with self._connected() as connection:
            if not (found := self._user(connection, name)):
                return None
            account = self._account(connection, *found)  # which the user may have no right to read
            try:
                connection.simple_bind_s(found[0], password.encode(errors="replace"))
            except (
                ldap.INVALID_CREDENTIALS,
                ldap.INAPPROPRIATE_AUTH,
                ldap.CONSTRAINT_VIOLATION,
                ldap.UNWILLING_TO_PERFORM,
            ):
                return None
            return account

    def check(self) -> None:
        """Raise DaemonUnavailableError unless the directory can be searched."""
        with self._connected() as connection:
            for base in (self.config.base, self.config.group_base or self.config.base):
                connection.search_s(base, ldap.SCOPE_BASE, attrlist=["1.1"])
            self._user(connection, "anonymous")

    @contextmanager
    def _connected(self) -> Iterator[Any]:
        """Give a connection to the first server that answers, bound as the account that searches."""
        for url in self.config.url:
            try:
                connection = self._bound(url)
                break
            except ldap.LDAPError as error:
                failure = _unavailable(url, error)
        else:
            raise failure
        try:
            yield connection
        except ldap.LDAPError as error:
            raise _unavailable(url, error) from None
        finally:
            with suppress(ldap.LDAPError):
                connection.unbind_s()

    def _bound(self, url: str) -> Any:
        connection = ldap.initialize(url)
        connection.timeout = PATIENCE
        authorities = self.config.ca_certificate or ssl.get_default_verify_paths().cafile
        options = {
            ldap.OPT_REFERRALS: 0,  # following one would send the password to another server
            ldap.OPT_NETWORK_TIMEOUT: PATIENCE,
            ldap.OPT_TIMEOUT: PATIENCE,
            ldap.OPT_X_TLS_REQUIRE_CERT: ldap.OPT_X_TLS_DEMAND,
            **({ldap.OPT_X_TLS_CACERTFILE: str(authorities)} if authorities else {}),
            ldap.OPT_X_TLS_NEWCTX: 0,  # puts the options before it into effect
        }
        try:
            for option, value in options.items():
                connection.set_option(option, value)
        except ValueError:
            raise ldap.LOCAL_ERROR({"desc": f"{authorities} holds no usable certificate"}) from None
        if url.startswith("ldap:"):
            connection.start_tls_s()
        connection.simple_bind_s(self.config.bind_dn, self.config.bind_password)
        return connection

    def _user(self, connection: Any, name: str) -> tuple[str, Attributes] | None:
        if not name or name != one_line(name):
            return None
        if self._active_directory:  # where people also write DOMAIN\name and name@domain
            short = escaped(name.rpartition("\\")[2])
            wanted = f"(|({self._attribute}={short})(userPrincipalName={escaped(name)}))"
            wanted += "(objectClass=user)(!(objectClass=computer))"
        else:
            wanted = f"({self._attribute}={escaped(name)})"
        attributes = [self._attribute, *IDENTITIES, *PASSWORD_VERSIONS, *LOCKS, *PRIMARY_GROUP]
        found = _search(connection, self.config.base, f"(&{wanted}{self.config.user_filter})", attributes)
        usable = len(found) == 1 and self._attribute.lower() in found[0][1] and not _is_locked(found[0][1])
        return found[0] if usable else None

    def _account(self, connection: Any, dn: str, attributes: Attributes) -> Account:
        # However the name was typed, the directory's own spelling owns the jobs and bears the quota.
        names = _texts(attributes, self._attribute)
        return Account(
            min(map(folded, names)),
            self._groups(connection, dn, attributes),
            "ldap:" + (_first(attributes, *IDENTITIES).hex() or dn.lower()),
            _first(attributes, *PASSWORD_VERSIONS).hex(),
        )

    def _groups(self, connection: Any, dn: str, user: Attributes) -> frozenset[str]:
        """Name the groups that hold a user, directly or through other groups."""
        terms = [_holding(dn), *(f"(memberUid={escaped(name)})" for name in _texts(user, self._attribute))]
        terms += [f"(&(objectClass=posixGroup)(gidNumber={escaped(n)}))" for n in _texts(user, "gidNumber")]
        # Active Directory does not list the members of a primary group, such as Domain Users.
        if (sid := _first(user, "objectSid")) and (number := _number(user, "primaryGroupID")):
            group_sid = sid[:-4] + number.to_bytes(4, "little")
            terms.append("(objectSid={})".format("".join(f"\\{byte:02x}" for byte in group_sid)))
        groups: dict[str, Attributes] = {}
        base = self.config.group_base or self.config.base
        for _ in range(DEEPEST_NESTING):
            found = dict(_search(connection, base, f"(|{''.join(terms)})", ["cn"]))
            if not (terms := [_holding(group) for group in found if group not in groups]):
                break
            groups |= found
        return frozenset(folded(name) for group in groups.values() for name in _texts(group, "cn"))


def _holding(dn: str) -> str:
    return f"(member={escaped(dn)})(uniqueMember={escaped(dn)})"


def _search(connection: Any, base: str, wanted: str, attributes: list[str]) -> list[tuple[str, Attributes]]:
    found = connection.search_s(base, ldap.SCOPE_SUBTREE, wanted, attributes)
    # A result without a DN is a referral.
    return [(dn, {name.lower(): values for name, values in entry.items()}) for dn, entry in found if dn]


def _texts(attributes: Attributes, name: str) -> list[str]:
    return [value.decode(errors="replace") for value in attributes.get(name.lower(), ())]


def _first(attributes: Attributes, *names: str) -> bytes:
    return next((value for name in names for value in attributes.get(name.lower(), ())), b"")


def _number(attributes: Attributes, name: str) -> int:
    return int(value) if (value := _first(attributes, name)).isdigit() else 0


def _is_locked(user: Attributes) -> bool:
    """Tell whether the account is shut. A bind would fail too, but sessions and tokens make none."""
    return bool(
        _number(user, "userAccountControl") & ACCOUNT_DISABLED
        or 0 < _number(user, "accountExpires") < FILETIME_OF_1970 + time.time() * 10**7
        or _first(user, "nsAccountLock").lower() == b"true"
        or _first(user, "pwdAccountLockedTime") == b"000001010000Z"  # locked for good, by an administrator
    )


def _unavailable(url: str, error: Exception) -> DaemonUnavailableError:
    details = error.args[0] if error.args and isinstance(error.args[0], dict) else {}
    cause = "; ".join(str(details[key]) for key in ("desc", "info") if details.get(key)) or "no answer"
    failure = DaemonUnavailableError(f"the directory at {url} cannot be asked: {one_line(cause)}")
    failure.advice = "Check that it runs, and check url, ca_certificate, bind_dn and base in sign_in.ldap."
    return failure
