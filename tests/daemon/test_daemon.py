"""The daemon as systemd runs it: notification, the watchdog, socket activation and signals."""

import signal
import socket
from contextlib import closing

import pytest

from spooler.ipp.codes import Operation, Status
from tests.support.daemon import Daemon, letter
from tests.support.network import Ipp, exchange, spooler
from tests.support.waiting import free_port, until


def accepts(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def reload(daemon):
    """The line that the daemon logs about it."""
    start = len(daemon.log())
    daemon.process.send_signal(signal.SIGHUP)
    return daemon.until(
        lambda: [line for line in daemon.log()[start:].splitlines() if "configuration" in line]
    )[0]


def test_systemd_hears_of_each_change_and_of_life(tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{tmp_path.name}-{free_port()}")
        systemd.settimeout(60)

        def news():
            return next(
                told for told in iter(lambda: systemd.recv(4096).decode(), None) if told != "WATCHDOG=1"
            )

        env = {"NOTIFY_SOCKET": "@" + systemd.getsockname()[1:].decode(), "WATCHDOG_USEC": "1500000"}
        daemon = Daemon(tmp_path, env=env)
        daemon.start(wait=False)
        try:
            assert news() == f"READY=1\nSTATUS=listening on {daemon.url}"
            Ipp(daemon.port).ok(Operation.VALIDATE_JOB)
            assert [systemd.recv(99) for _ in range(2)] == [b"WATCHDOG=1"] * 2
            daemon.config.write_text("queues: [")
            daemon.process.send_signal(signal.SIGHUP)
            assert news().startswith("RELOADING=1\nMONOTONIC_USEC=")
            assert news().startswith("READY=1\nSTATUS=keeping the old configuration")
            with closing(
                socket.create_connection(("127.0.0.1", daemon.port))
            ):  # an idle client delays nothing
                daemon.process.terminate()
                assert news() == "STOPPING=1"
                assert daemon.process.wait(20) == 0
        finally:
            daemon.kill()
    assert "Traceback" not in daemon.log()


def test_the_connection_that_activates_the_daemon_is_served(tmp_path):
    web, lpd, raw = free_port(), free_port(), free_port()
    wrapper = [
        "systemd-socket-activate",
        "-E",
        "CUPS_SERVER",
        *(f"--listen=127.0.0.1:{port}" for port in (raw, web, lpd)),
    ]
    daemon = Daemon(
        tmp_path, wrapper=wrapper, listen=web, lpd=lpd, queues={"office": {"printer": "file:out", "raw": raw}}
    )
    daemon.start(wait=False)
    try:
        until(lambda: daemon.log().count("Listening on") == 3)
        assert not (tmp_path / "var").exists()
        Ipp(web).print(letter())
        assert "reloaded" in reload(daemon)
        exchange(raw, letter())
        assert exchange(lpd, b"\x03office\n").startswith(b"office is ")
        daemon.outputs(2)
    finally:
        assert daemon.stop() == 0


def test_a_reload_moves_the_ports_or_changes_nothing(tmp_path):
    queues, moved, lpd = {"new": {"printer": "file:out"}}, free_port(), free_port()
    with Daemon(tmp_path) as daemon, socket.create_server(("127.0.0.1", 0)) as taken:
        for bad, cause in (
            ({"lpd": taken.getsockname()[1]}, "cannot listen"),
            ({"state_dir": "other"}, "state_dir"),
        ):
            daemon.configure(listen=[moved, f"127.0.0.2:{daemon.port}"], queues=queues, **bad)
            assert cause in reload(daemon)
            Ipp(daemon.port).ok(Operation.VALIDATE_JOB)
            assert not accepts(moved)
        daemon.configure(listen=moved, lpd=lpd, queues=queues)
        assert "reloaded" in reload(daemon)
        assert (accepts(daemon.port), accepts(lpd)) == (False, True)
        Ipp(moved, "new").print(letter())
        daemon.outputs(1)
        daemon.configure(listen=moved, queues={"new": {"printer": f"ipp://localhost:{moved}/ipp/print/new"}})
        reload(daemon)
        until(lambda: Ipp(moved, "new").ask(Operation.VALIDATE_JOB).code == Status.NOT_POSSIBLE)


@pytest.mark.parametrize("key", ["listen", "lpd"])
def test_a_port_in_use_stops_the_start_with_the_cause(tmp_path, key):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        daemon = Daemon(tmp_path, **{key: taken.getsockname()[1]})
        done = spooler("serve", env=daemon.env, text=True)
    assert done.returncode == 3
    assert "Address already in use" in done.stderr
    assert "Traceback" not in done.stderr
