"""Let `systemctl reload` ask for a reload and learn how it went, which a signal cannot tell it.

The daemon listens on a Unix socket in the unit's runtime folder, which only its own user may enter. To
connect is to ask. The answer is JSON: null, or the error for which the configuration was rejected.
"""

import asyncio
import json
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing, suppress

from spooler.errors import ConfigurationError, DaemonUnavailableError, SpoolerError

NAME = "spooler-reload"


def _path() -> str:
    return os.path.join(os.environ.get("RUNTIME_DIRECTORY", "/run/spooler").split(":")[0], NAME)


@asynccontextmanager
async def answering(reload: Callable[[], Awaitable[SpoolerError | None]]) -> AsyncIterator[None]:
    """Serve requests to reload while the block runs, if systemd has given the daemon a runtime folder."""

    async def answer(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(ConnectionError):
            error = await reload()
            writer.write(json.dumps(error and {"message": str(error), "advice": error.advice}).encode())
            await writer.drain()

    if "RUNTIME_DIRECTORY" not in os.environ or not os.access(os.path.dirname(_path()), os.W_OK):
        yield
        return
    with closing(await asyncio.start_unix_server(answer, _path())):
        os.chmod(_path(), 0o600)
        yield


def request_reload() -> None:
    """Have the daemon reload, and wait for it. Raise ConfigurationError if it keeps the old configuration."""
    error: SpoolerError
    try:
        with socket.socket(socket.AF_UNIX) as link:
            link.connect(_path())
            with link.makefile("rb") as answer:
                rejected = json.load(answer)
    except (OSError, ValueError):
        error = DaemonUnavailableError("the daemon did not answer the request to reload")
        error.advice = "Run `systemctl restart spooler`, as is needed after an upgrade."
        raise error from None
    if rejected:
        error = ConfigurationError(f"keeping the old configuration: {rejected['message']}")
        error.advice = rejected["advice"]
        raise error
