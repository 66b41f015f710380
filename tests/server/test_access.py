"""The access rules and the limits on clients, on loopback."""

import os
import socket
import ssl
import subprocess
import time
from pathlib import Path

import pytest

from spooler.config.loading import load_config
from spooler.errors import ConfigurationError
from spooler.ipp.codes import Operation
from spooler.server.tls import certificate_file, server_context
from tests.support.daemon import Daemon, letter, write_config
from tests.support.namespace import run_in_namespace
from tests.support.network import Ipp, exchange
from tests.support.waiting import until

PASSWORD = "pä55:word"


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    keys = {
        "password": PASSWORD,
        "tls": True,
        "hostnames": ["print.example"],
        "limits": {"connections": 8, "idle_time": 2},
    }
    with Daemon(tmp_path_factory.mktemp("daemon"), **keys) as daemon:
        yield daemon
    assert "Traceback" not in daemon.log()


def status(ipp, operation, headers=None, **more):
    return ipp.post(ipp.encode(operation, **more), headers).status


def test_the_password_guards_administration_and_other_peoples_jobs(daemon):
    alice, bob, chief = (
        Ipp(daemon.port, user=user, password=word)
        for user, word in (("alice", None), ("bob", None), ("bob", PASSWORD))
    )
    number = alice.print(letter(), {"job_hold_until": "indefinite"}, job_name="Salaries")
    for operation in (
        Operation.CANCEL_JOB,
        Operation.HOLD_JOB,
        Operation.RELEASE_JOB,
        Operation.SEND_DOCUMENT,
        Operation.CLOSE_JOB,
        Operation.PAUSE_PRINTER,
        Operation.RESUME_PRINTER,
    ):
        assert status(bob, operation, job_id=number) == 401
    assert [client.job(number).value("job-name") for client in (alice, bob, chief)] == [
        "Salaries",
        None,
        "Salaries",
    ]
    assert "alice" not in repr(bob.jobs())
    chief.ok(Operation.CANCEL_JOB, job_id=number)


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({"Host": "print.example:631"}, 200),
        ({"Host": "[::1]:631"}, 200),
        ({"Host": "foreign.example"}, 403),
        ({"Host": "localhost:x"}, 400),
        ({"Host": "foreign.example@localhost"}, 400),
        ({"Host": "localhost:1", "Origin": "http://localhost:1"}, 200),
        ({"Host": "localhost:1", "Origin": "http://localhost:2"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Authorization": "Basic é"}, 400),
    ],
)
def test_foreign_hosts_and_sites_are_refused(daemon, headers, expected):
    assert status(Ipp(daemon.port), Operation.VALIDATE_JOB, headers) == expected


def test_guessing_is_cut_short_and_no_password_is_logged(daemon):
    guesser = Ipp(daemon.port, password="hunter2", source="127.0.0.9")
    right = Ipp(daemon.port, password=PASSWORD, source="127.0.0.9")
    assert status(right, Operation.VALIDATE_JOB) == 200
    assert {status(guesser, Operation.VALIDATE_JOB) for _ in range(10)} == {401}
    assert b"wait a minute" in right.post(right.encode(Operation.VALIDATE_JOB)).body
    chief = Ipp(daemon.port, password=PASSWORD)
    chief.ended(number := chief.print(letter(), document_password=b"hunter2"))
    with socket.create_connection(("127.0.0.1", daemon.port), 30) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\nAuthorization : Basic hunter2\r\n\r\n")
        assert b" 400 " in connection.recv(99)
    assert "hunter2" not in daemon.log() + repr(chief.job(number))
    assert PASSWORD not in daemon.log()


def test_tls_shares_the_port_and_its_certificate_is_good_for_the_daemons_names(daemon):
    certificate = certificate_file(load_config(daemon.config))
    secure = Ipp(daemon.port, tls=ssl.create_default_context(cafile=certificate))
    assert secure.printer()["uri-security-supported"] == ["tls"]
    assert certificate.with_name("key.pem").stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(("scheme", "flags"), [("ipps", []), ("ipp", ["-E"])], ids=["ipps", "upgrade"])
def test_cups_clients_can_encrypt(daemon, tmp_path, scheme, flags):
    command = [
        "ipptool",
        *flags,
        "-tv",
        f"{scheme}://127.0.0.1:{daemon.port}/ipp/print/office",
        "get-printer-attributes.test",
    ]
    done = subprocess.run(
        command,
        capture_output=True,
        text=True,
        env=os.environ | {"HOME": str(tmp_path), "CUPS_SERVERROOT": str(tmp_path)},
    )
    assert "uri-security-supported (keyword) = tls" in done.stdout, done.stdout + done.stderr


def test_a_generated_certificate_is_kept_until_the_names_change(tmp_path):
    def generated(**keys):
        config = load_config(write_config(tmp_path, state_dir=".", tls=True, **keys))
        server_context(config)
        return certificate_file(config).read_bytes()

    assert generated() == generated() != generated(hostnames="print.example")


def test_a_given_certificate_is_used_or_refused_with_the_cause(tmp_path):
    for name in "ab":
        files = ["-keyout", f"{name}.key", "-out", f"{name}.crt"]
        command = [
            "openssl",
            "req",
            "-x509",
            "-newkey",
            "ed25519",
            "-nodes",
            "-subj",
            "/CN=localhost",
            *files,
        ]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with pytest.raises(ConfigurationError, match="belong together"):
        server_context(load_config(write_config(tmp_path, tls={"certificate": "a.crt", "key": "b.key"})))
    with Daemon(tmp_path, tls={"certificate": "a.crt", "key": "a.key"}) as daemon:
        assert ssl.get_server_certificate(("127.0.0.1", daemon.port)) == (tmp_path / "a.crt").read_text()


def test_idle_clients_are_dropped_and_one_too_many_is_told(daemon):
    time.sleep(0.2)  # for the connections of earlier tests to end
    idle = [socket.create_connection(("127.0.0.1", daemon.port), 30) for _ in range(8)]
    upload = (
        b"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/ipp\r\nContent-Length: 99\r\n\r\n"
    )
    for connection, sent in zip(idle, (b"POST / HT", upload, b"\x16\x03"), strict=False):
        connection.sendall(sent)
    refused = exchange(daemon.port, b"GET / HTTP/1.0\r\n\r\n")
    assert refused.startswith(b"HTTP/1.1 503")
    assert b"limit connections (8)" in refused
    for connection in idle:
        with connection:
            assert connection.recv(99) == b""
    until(lambda: status(Ipp(daemon.port), Operation.VALIDATE_JOB) == 200)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"listen": "0.0.0.0:8631"}, "listen: other machines can reach"),
        ({"listen": "[::]:8631"}, "listen: other machines can reach"),
        ({"lpd": "*:515"}, "lpd: other machines can reach"),
        (
            {"queues": {"a": {"printer": "file:out", "raw": "print.example:9100"}}},
            "raw: other machines can reach",
        ),
        ({"lpd": 8631}, "already that of listen"),
        ({"hostnames": "http://print.example"}, "no host name"),
    ],
)
def test_an_unsafe_or_clashing_configuration_is_refused(tmp_path, keys, cause):
    with pytest.raises(ConfigurationError, match=cause):
        load_config(write_config(tmp_path, **keys))


def test_between_machines():
    """What needs addresses beyond loopback, or multicast, runs in a network namespace of its own."""
    done = run_in_namespace(Path(__file__).with_name("in_namespace.py"))
    assert done.returncode == 0, done.stdout + done.stderr
