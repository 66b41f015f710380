"""Keep and check the PINs that jobs are given as `job-password`. Only a salted hash of each is stored."""

import asyncio
import hashlib
import hmac
import logging
import math
import os
import re
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from spooler.errors import NotAllowedError, OptionError
from spooler.queue.database import Statement
from spooler.queue.job import Job
from spooler.queue.store import Store, put_misses, put_pin
from spooler.ticket.options.values import plain

log = logging.getLogger("spooler.access")

PIN, ENCRYPTION = "job-password", "job-password-encryption"
# The keywords of job-password-encryption (PWG 5100.11), with hashlib's names for them.
HASHES = {
    "md5": "md5",
    "sha": "sha1",
    **{f"sha2-{bits}": f"sha{bits}" for bits in (224, 256, 384, 512, "512_224", "512_256")},
    **{f"sha3-{bits}": f"sha3_{bits}" for bits in (224, 256, 384, 512)},
}
LONGEST = 255  # bytes
FREE_GUESSES = 5
FIRST_WAIT, LONGEST_WAIT = 10, 900  # seconds; each further wrong PIN doubles the wait

Value = TypeVar("Value")


class PinError(NotAllowedError):
    """The job's PIN is missing or wrong. No account or administrator's password can stand in for it."""

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.advice = "Give the job's PIN as job-password. If it is lost, cancel the job and send it again."


@dataclass(frozen=True)
class Pin:
    """A PIN as it was typed, or the digest of it that a client sent in its place."""

    value: bytes = field(repr=False)
    encryption: str = "none"

    def under(self, encryption: str) -> bytes:
        """Return what a client that uses this encryption sends for the PIN, if that can be known."""
        if self.encryption != "none" or encryption == "none":
            return self.value if self.encryption == encryption else b""
        return hashlib.new(HASHES[encryption], self.value).digest()


def _key(name: str) -> str:
    return plain(name).replace("_", "-")


def without_pin(options: Mapping[str, Value]) -> dict[str, Value]:
    return {name: value for name, value in options.items() if _key(name) not in (PIN, ENCRYPTION)}


def pin_in(options: Mapping[str, object]) -> Pin | None:
    """Return the PIN among a job's options.

    With an encryption, hexadecimal digits of the right length are the digest. Anything else is the PIN
    itself, since `lp -o` names the encryption and leaves the hashing to CUPS's last backend.
    """
    given = {_key(name): value for name, value in options.items() if value is not None}
    text, encryption = given.get(PIN, ""), plain(str(given.get(ENCRYPTION) or "none"))
    if type(text) not in (str, int) or len(value := str(text).encode(errors="replace")) > LONGEST:
        raise OptionError(f"job-password must be text of at most {LONGEST} bytes")
    if not value:
        return None
    if encryption == "none":
        return Pin(value)
    if encryption not in HASHES:
        raise OptionError(f"job-password-encryption must be one of none, {', '.join(HASHES)}")
    is_digest = re.fullmatch(rb"[0-9A-Fa-f]{%d}" % (2 * digest_size(encryption)), value)
    return Pin(bytes.fromhex(value.decode()), encryption) if is_digest else Pin(value)


def digest_size(encryption: str) -> int:
    """Return the length in bytes of a PIN under this encryption, or 0 if it is none that is known."""
    return hashlib.new(HASHES[encryption]).digest_size if encryption in HASHES else 0


async def _hashed(value: bytes, salt: bytes) -> bytes:
    return await asyncio.to_thread(hashlib.scrypt, value, salt=salt, n=2**12, r=8, p=1, dklen=32)


@dataclass(frozen=True)
class HashedPin:
    """What the store keeps of a PIN."""

    encryption: str
    salt: bytes = field(repr=False)
    digest: bytes = field(repr=False)

    @classmethod
    async def of(cls, pin: Pin) -> "HashedPin":
        salt = os.urandom(16)
        return cls(pin.encryption, salt, await _hashed(pin.value, salt))

    def stored_for(self, job: Job) -> Statement:
        return put_pin(job.id, self.encryption, self.salt, self.digest)


async def require_pin(store: Store, job: Job, pin: Pin | None) -> None:
    """Raise PinError unless the job has no PIN or this one.

    The caller holds the job's lock, so guesses that are sent together are still counted one by one.
    """
    if not job.has_pin:
        return
    if pin is None:
        raise PinError(f"job {job.id} has a PIN, which must be given as job-password")
    encryption, salt, digest, misses, missed = await store.pin(job.id)
    if misses >= FREE_GUESSES:
        wait = min(FIRST_WAIT * 2 ** min(misses - FREE_GUESSES, 20), LONGEST_WAIT)
        if 0 <= (passed := time.time() - missed) < wait:
            raise PinError(
                f"too many wrong PINs were given for job {job.id}; wait {math.ceil(wait - passed)} s"
            )
    # The guess is counted before it is judged, so that neither hanging up nor a full disk makes it free.
    await store.write(put_misses(job.id, misses + 1, time.time()))
    if not hmac.compare_digest(await _hashed(pin.under(encryption), salt), digest):
        log.warning("job=%d event=wrong-pin", job.id)
        raise PinError(f"the PIN for job {job.id} is wrong")
    await store.write(put_misses(job.id, 0, 0))
