"""The unit's ExecReload learns whether the daemon took the configuration."""

import asyncio

import pytest

from spooler.daemon.reload_socket import answering, request_reload
from spooler.errors import ConfigurationError, DaemonUnavailableError


async def test_the_outcome_of_a_reload_reaches_whoever_asked(tmp_path, monkeypatch):
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))
    outcomes = [None, ConfigurationError("cannot listen on [::1]:1: Address already in use")]

    async def reload():
        return outcomes.pop(0)

    async with answering(reload):
        await asyncio.to_thread(request_reload)
        with pytest.raises(ConfigurationError, match="old configuration: cannot listen") as raised:
            await asyncio.to_thread(request_reload)
    assert "has the port" in raised.value.advice
    with pytest.raises(DaemonUnavailableError):
        request_reload()
