"""Slow down the guessing of passwords."""

import time
from collections import deque
from dataclasses import dataclass

from spooler.errors import NotAllowedError

WINDOW = 60.0
# The most wrong passwords in a window. One machine alone can lock out neither a user nor its neighbours.
FOR_NAME_AT_HOST, FOR_NAME, FOR_HOST = 10, 30, 60


@dataclass(frozen=True)
class _Miss:
    """One wrong password."""

    time: float
    host: str
    name: str


class Guesses:
    """Counts the wrong passwords of the last minute, by machine and by user's name."""

    def __init__(self) -> None:
        self._misses: deque[_Miss] = deque()

    def from_host(self, host: str) -> int:
        while self._misses and time.monotonic() - self._misses[0].time > WINDOW:
            self._misses.popleft()
        return sum(miss.host == host for miss in self._misses)

    def require_turn(self, host: str, name: str) -> None:
        """Refuse an attempt, right or wrong, that comes after too many wrong ones."""
        at_host = self.from_host(host)
        hosts = [miss.host for miss in self._misses if miss.name == name]
        if at_host >= FOR_HOST or len(hosts) >= FOR_NAME or hosts.count(host) >= FOR_NAME_AT_HOST:
            raise NotAllowedError("too many wrong passwords were tried; wait a minute")

    def miss(self, host: str, name: str) -> None:
        self._misses.append(_Miss(time.monotonic(), host, name))
