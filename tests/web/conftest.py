"""One daemon for all the tests of a file."""

import socket

import pytest

from tests.support import ppds
from tests.support.cupsd import color_ppd
from tests.support.daemon import Daemon
from tests.support.web import Caller
from tests.web.test_form import FEATURES


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """The printer of `off` is a port that refuses connections. The other queues print into folders."""
    folder = tmp_path_factory.mktemp("daemon")
    (folder / "laser.ppd").write_bytes(color_ppd())
    (folder / "secure.ppd").write_bytes(ppds.ppd(*FEATURES))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        queues = {
            "office": {"printer": "file:out", "location": "<i>Hall</i>", "postscript": True},
            "laser": {
                "printer": "file:laser",
                "ppd": "laser.ppd",
                "options": "sides=two-sided-long-edge media=a4",
            },
            "secure": {"printer": "file:secure", "ppd": "secure.ppd"},
            "off": {"printer": f"socket://127.0.0.1:{closed.getsockname()[1]}"},
        }
        with Daemon(folder, queues=queues, limits={"file_bytes": "3 MB"}) as running:
            yield running
    assert "Traceback" not in running.log()


@pytest.fixture
def api(daemon):
    return Caller(daemon)
