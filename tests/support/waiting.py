"""Wait for what another process or task does."""

import asyncio
import socket
import time

PATIENCE = 60


def until(condition, timeout=PATIENCE, explain=lambda: ""):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout} s in vain\n{explain()}"
        time.sleep(0.02)
    return value


async def eventually(condition, timeout=PATIENCE):
    """The same without blocking the event loop."""
    async with asyncio.timeout(timeout):
        while not (value := condition()):
            await asyncio.sleep(0.01)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
