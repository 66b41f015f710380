"""Who is asking and what they may do. Every way in applies these same rules."""

import hmac
import ipaddress
import logging
import socket
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

from spooler.base.files import one_line
from spooler.config.model import Config
from spooler.errors import NotAllowedError
from spooler.queue.admission import Submission
from spooler.queue.job import Job

log = logging.getLogger("spooler.access")

GUESSES = 10
GUESS_TIME = 60.0


@lru_cache(maxsize=1024)
def address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        found = ipaddress.ip_address(host.partition("%")[0])
    except ValueError:
        return None
    # A socket on [::] shows an IPv4 client as ::ffff:a.b.c.d.
    return found.ipv4_mapped or found if isinstance(found, ipaddress.IPv6Address) else found


def is_local(host: str) -> bool:
    found = address(host)
    return found is not None and found.is_loopback


def is_allowed(config: Config, host: str) -> bool:
    found = address(host)
    return found is not None and (found.is_loopback or any(found in network for network in config.allow))


def announced_name() -> str:
    """Return our host name for DNS-SD. It is not the machine's own, which Avahi would defend against us."""
    return f"{socket.gethostname().partition('.')[0][:55]}-spooler.local"


def is_own_name(config: Config, name: str) -> bool:
    """Tell whether a Host header names this daemon.

    Under any other name, a foreign site could point its own DNS at the daemon and so script it.
    """
    machine = socket.gethostname()
    short = machine.partition(".")[0]
    bound = (endpoint.host for endpoint in config.listen)
    known = ("localhost", machine, short, f"{short}.local", announced_name(), *bound, *config.hostnames)
    return address(name) is not None or name.lower().rstrip(".") in {one.lower().rstrip(".") for one in known}


@dataclass(frozen=True)
class Client:
    """The sender of a request, whose address and name decide which jobs it may see and control."""

    host: str  # its IP address
    user: str = ""  # the account's name if `signed_in`, and otherwise whatever the client claims
    administrator: bool = False
    signed_in: bool = False
    groups: frozenset[str] = frozenset()
    token: str = ""  # the ID of the API token that it gave
    in_session: bool = False  # whether a browser's session vouches for it

    @classmethod
    def at(cls, config: Config, host: str) -> "Client":
        """Return a client without credentials. Where none are configured, local clients administer."""
        unguarded = not (config.password or config.sign_in)
        return cls(str(address(host) or host), administrator=unguarded and is_local(host))

    def named(self, user: str) -> "Client":
        """Return the client under the name that it claims. No claim changes the name of an account."""
        return self if self.signed_in else replace(self, user=one_line(user))

    def owns(self, job: Job) -> bool:
        """Tell whether the job is this client's.

        A job that was sent signed in is its account's, from anywhere. For any other job the machine must
        match too, since anybody can claim a name.
        """
        if job.signed_in:
            return self.signed_in and job.user == self.user
        here = is_local(self.host) and (not job.host or is_local(job.host))
        return (here or job.host == self.host) and job.user == (self.user or "anonymous")

    def may_touch(self, job: Job) -> bool:
        """Whether the client may steer the job, and see its name, its owner and its content."""
        return self.administrator or self.owns(job)

    def require_owner(self, job: Job) -> None:
        if not self.may_touch(job):
            raise NotAllowedError(f"job {job.id} is somebody else's, so this takes the administrator")

    def require_administrator(self) -> None:
        if not self.administrator:
            raise NotAllowedError("this takes the administrator")

    def require_sign_in(self) -> None:
        if not self.signed_in:
            raise NotAllowedError("this takes signing in")

    def may_print(self, config: Config, queue: str) -> bool:
        """Tell whether a queue takes this client's jobs. Its rule binds the administrator too."""
        rule = config.queues[queue].sign_in if queue in config.queues else None
        return rule is None or (self.signed_in and rule.admits(self.user, self.groups))

    def require_queue(self, config: Config, queue: str) -> None:
        if self.may_print(config, queue):
            return
        if self.signed_in:
            raise NotAllowedError(f"the queue {queue} does not take jobs from {self.user}")
        raise NotAllowedError(f"the queue {queue} takes jobs only from users who have signed in")

    def require_destination(self, config: Config, job: Job, queue: str) -> None:
        """Check that the client may have an existing job print on a queue. The administrator always may."""
        if self.administrator:
            return
        self.require_queue(config, queue)
        # Such a job has no groups, so the queue's quota could not be applied to it.
        if queue != job.queue and not job.signed_in and not Client(job.host).may_print(config, queue):
            raise NotAllowedError(f"job {job.id} was sent without signing in; send it to {queue} again")

    def submission(self, queue: str, source: str, options: Mapping[str, object]) -> Submission:
        """Describe a new job as this client's."""
        return Submission(
            queue, self.user, "", source, self.host, options, signed_in=self.signed_in, groups=self.groups
        )


class Passwords:
    """Checks the administrator's password where sign-in is off, and slows a machine that keeps guessing."""

    def __init__(self) -> None:
        self._misses: dict[str, list[float]] = {}

    def sign_in(self, config: Config, client: Client, password: str) -> Client:
        if not config.password:
            return client
        now = time.monotonic()
        self._misses = {host: times for host, times in self._misses.items() if now - times[-1] < GUESS_TIME}
        if len(self._misses.get(client.host, ())) >= GUESSES:
            raise NotAllowedError("too many wrong passwords came from this machine; wait a minute")
        if not hmac.compare_digest(password.encode(errors="replace"), config.password.encode()):
            self._misses.setdefault(client.host, []).append(now)
            log.warning("host=%s event=wrong-password", client.host)
            raise NotAllowedError("the password is wrong")
        return replace(client, administrator=True)
