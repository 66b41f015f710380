"""One daemon for all the tests of a file."""

import socket

import pytest

from tests.support.cupsd import color_ppd
from tests.support.daemon import Daemon
from tests.support.web import Caller


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """`office` and `laser` print into folders. The printer of `off` is a port that refuses connections."""
    folder = tmp_path_factory.mktemp("daemon")
    (folder / "laser.ppd").write_bytes(color_ppd())
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        queues = {
            "office": {"printer": "file:out", "location": "<i>Hall</i>", "postscript": True},
            "laser": {
                "printer": "file:laser",
                "ppd": "laser.ppd",
                "options": "sides=two-sided-long-edge media=a4",
            },
            "off": {"printer": f"socket://127.0.0.1:{closed.getsockname()[1]}"},
        }
        with Daemon(folder, queues=queues, limits={"file_bytes": "3 MB"}) as running:
            yield running
    assert "Traceback" not in running.log()


@pytest.fixture
def api(daemon):
    return Caller(daemon)
