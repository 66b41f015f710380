"""Other machines, and DNS-SD. test_access.py runs this file in an empty network namespace."""

import signal
import socket
import ssl
import subprocess

import pytest
from zeroconf import ServiceBrowser, ServiceStateChange, Zeroconf

from spooler.accounts.users import Users
from spooler.ipp.codes import Operation, Status
from tests.support.cupsd import SBIN
from tests.support.daemon import Daemon, letter
from tests.support.network import Ipp, exchange, spooler
from tests.support.waiting import until

SERVER, FRIEND, NEIGHBOUR, STRANGER = "192.0.2.1", "192.0.2.2", "192.0.2.3", "198.51.100.9"
OPEN = {"listen": "0.0.0.0:8631", "allow": "192.0.2.0/24", "lpd": "0.0.0.0:515"}
QUEUE = {"printer": "file:out", "raw": "0.0.0.0:9100"}


@pytest.fixture(scope="module", autouse=True)
def addresses():
    lines = [
        "link set lo up multicast on",
        *(f"addr add {one}/32 dev lo" for one in (SERVER, FRIEND, NEIGHBOUR, STRANGER)),
    ]
    with (
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe,
        pytest.raises(OSError, match="unreachable"),
    ):
        probe.connect(("127.0.0.1", 9))  # loopback is down only in a new namespace
    subprocess.run(["ip", "-batch", "-"], input="\n".join(lines), text=True, check=True, env={"PATH": SBIN})


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon"), **OPEN, queues={"office": QUEUE}) as daemon:
        yield daemon
    assert "Traceback" not in daemon.log()


def reload(daemon, **keys):
    reloads = daemon.log().count("reloaded")
    daemon.configure(**OPEN | {"queues": {"office": QUEUE}} | keys)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.until(lambda: daemon.log().count("reloaded") > reloads)


def client(source, **more):
    return Ipp(8631, host=SERVER, source=source, **more)


def test_a_network_that_is_not_allowed_gets_nowhere(daemon):
    stranger = client(STRANGER)
    assert stranger.post(stranger.encode(Operation.PRINT_JOB) + letter()).status == 403
    assert exchange(515, b"\x03office\n", SERVER, STRANGER).startswith(
        b"\x01198.51.100.9 is not in a network"
    )
    with pytest.raises(OSError):
        exchange(9100, letter(), SERVER, STRANGER)
    assert not Ipp(8631).jobs()


def test_another_machine_prints_and_steers_only_its_own_jobs(daemon):
    number = client(FRIEND).print(letter(), {"job_hold_until": "indefinite"}, job_name="Salaries")
    assert client(NEIGHBOUR).ask(Operation.CANCEL_JOB, job_id=number).code == Status.NOT_AUTHORIZED
    assert client(FRIEND).ask(Operation.PAUSE_PRINTER).code == Status.NOT_AUTHORIZED
    assert b"Salaries" in exchange(515, b"\x03office\n", SERVER, FRIEND)
    assert b"Salaries" not in exchange(515, b"\x03office\n", SERVER, NEIGHBOUR)
    assert b"dequeued" not in exchange(515, b"\x05office alice %d\n" % number, SERVER, NEIGHBOUR)
    client(FRIEND).ok(Operation.RELEASE_JOB, job_id=number)
    daemon.outputs(1)


def test_with_tls_other_machines_must_use_it(daemon):
    reload(daemon, tls=True, hostnames=SERVER, password="secret")
    plain = client(FRIEND)
    assert plain.post(plain.encode(Operation.VALIDATE_JOB)).status == 426
    assert plain.post(None, method="GET", path="/x?y").headers["Location"] == f"https://{SERVER}:8631/x?y"
    trusting = ssl.create_default_context(cafile=daemon.folder / "var/tls/certificate.pem")
    client(FRIEND, tls=trusting, password="secret").ok(Operation.RESUME_PRINTER)
    env = daemon.env | dict.fromkeys(("HOME", "CUPS_SERVERROOT", "CUPS_CACHEDIR"), str(daemon.folder))
    command = ["ipptool", "-tv", plain.uri, "get-printer-attributes.test"]
    assert "(keyword) = tls" in subprocess.run(command, capture_output=True, text=True, env=env).stdout
    env["DEVICE_URI"] = f"spooler://{SERVER}/office"
    assert spooler("cups-backend", 1, "alice", "title", 1, "", input=letter(), env=env).returncode == 0
    reload(daemon, tls={"required": False})
    plain.ok(Operation.VALIDATE_JOB)


def test_an_account_signs_in_over_tls_alone_and_owns_its_jobs_from_any_machine(daemon):
    Users(daemon.folder / "var").add("alice", "her password")
    queues = {"office": QUEUE | {"sign_in": True}}
    reload(daemon, tls=True, hostnames=SERVER, sign_in={"administrators": "it"}, queues=queues)
    plain = client(FRIEND)
    answer = plain.post(plain.encode(Operation.VALIDATE_JOB))
    assert answer.status == 426 and "WWW-Authenticate" not in answer.headers
    trusting = ssl.create_default_context(cafile=daemon.folder / "var/tls/certificate.pem")
    here, there = (client(one, tls=trusting, password="her password") for one in (FRIEND, NEIGHBOUR))
    number = here.print(letter(), {"job_hold_until": "indefinite"})
    for namesake in (client(FRIEND, tls=trusting), Ipp(8631)):
        assert namesake.post(namesake.encode(Operation.CANCEL_JOB, job_id=number)).status == 401
    there.ok(Operation.CANCEL_JOB, job_id=number)
    refused = spooler("jobs", "--server", SERVER, env=daemon.env | {"SPOOLER_TOKEN": "spooler_x"})
    assert b"unencrypted" in refused.stderr


def test_a_shared_queue_is_announced_and_withdrawn(daemon):
    kinds = [f"{subtype}_ipp._tcp.local." for subtype in ("", "_print._sub.", "_universal._sub.")]
    seen = set()

    def notice(zeroconf, service_type, name, state_change):
        (seen.discard if state_change is ServiceStateChange.Removed else seen.add)((service_type, name))

    shared = QUEUE | {
        "shared": True,
        "description": "Büro 2.1",
        "location": "Stairs",
        "profile": {"color": False},
    }
    reload(daemon, queues={"office": shared, "private": {"printer": "file:out"}})
    with Zeroconf([FRIEND]) as zeroconf:
        ServiceBrowser(zeroconf, kinds, handlers=[notice])
        until(lambda: {kind for kind, _ in {*seen}} == {*kinds}, explain=daemon.log, timeout=20)
        (name,) = {name for _, name in {*seen}}
        info = zeroconf.get_service_info(kinds[0], name)
        text = info.decoded_properties
        assert name.startswith("Büro 2 1 @ ")
        assert (info.port, text["rp"], text["note"], text["Color"]) == (
            8631,
            "ipp/print/office",
            "Stairs",
            "F",
        )
        assert SERVER in info.parsed_addresses()
        friend = client(FRIEND)
        assert friend.printer()["printer-uuid"] == [f"urn:uuid:{text['UUID']}"]
        assert (
            friend.post(friend.encode(Operation.VALIDATE_JOB), {"Host": f"{info.server}:8631"}).status == 200
        )
        reload(daemon)
        until(lambda: not seen, timeout=20, explain=lambda: seen)
