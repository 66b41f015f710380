"""Talk to systemd as sd_notify(3) and sd_listen_fds(3) describe. Without it, nothing happens."""

import asyncio
import logging
import os
import socket
import time

from spooler.errors import ConfigurationError

log = logging.getLogger("spooler")

FIRST_DESCRIPTOR = 3


def passed_sockets() -> list[socket.socket]:
    owner, count = os.environ.pop("LISTEN_PID", ""), os.environ.pop("LISTEN_FDS", "")
    os.environ.pop("LISTEN_FDNAMES", None)
    if owner != str(os.getpid()) or not count.isdecimal():
        return []
    sockets = [socket.socket(fileno=FIRST_DESCRIPTOR + index) for index in range(int(count))]
    for passed in sockets:
        passed.set_inheritable(False)
        internet = passed.family in (socket.AF_INET, socket.AF_INET6)
        if not internet or not passed.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
            raise ConfigurationError("the socket unit must have only ListenStream= ports, and Accept=no")
    return sockets


class Notifier:
    """Tells systemd the daemon's state, and feeds its watchdog.

    It removes its variables from the environment, so that no worker can speak for the daemon.
    """

    def __init__(self) -> None:
        place = os.environ.pop("NOTIFY_SOCKET", "")
        self._place = "\0" + place[1:] if place.startswith("@") else place
        microseconds = os.environ.pop("WATCHDOG_USEC", "")
        ours = os.environ.pop("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._watchdog = int(microseconds) / 1e6 if ours and microseconds.isdecimal() else 0

    def ready(self, status: str) -> None:
        self._send("READY=1", f"STATUS={' '.join(status.split())}")

    def reloading(self) -> None:
        self._send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    async def keep_alive(self) -> None:
        """Feed the watchdog from the event loop, so that a loop which hangs gets the daemon restarted."""
        while self._watchdog:
            self._send("WATCHDOG=1")
            await asyncio.sleep(self._watchdog / 3)

    def _send(self, *lines: str) -> None:
        if not self._place:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.settimeout(1)
                sender.sendto("\n".join(lines).encode(errors="replace"), self._place)
        except OSError as error:
            log.warning("systemd cannot be notified: %s", error)
