"""The commands that talk to a daemon."""

import json
import os
import pty
import re
import shlex
import socket
import subprocess
import sys
import threading
from contextlib import suppress

import click
import pytest

from spooler.cli import COMMANDS, main
from spooler.cli.connection import Connection, login_name
from spooler.config.loading import load_config
from spooler.errors import OptionError
from tests.support.cupsd import Listener
from tests.support.daemon import Daemon, letter, write_config
from tests.support.web import BLUE, GREEN, RED, Caller, colored, environment, locked, spooler


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    queues = {"office": {"printer": "file:out"}, "büro": {"printer": "file:other"}}
    keys = {"queues": queues, "tls": True, "limits": {"file_bytes": "1 MB"}}
    with Daemon(tmp_path_factory.mktemp("daemon"), **keys) as running:
        yield running
    assert "Traceback" not in running.log()


@pytest.fixture
def run(daemon, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, data in {"a.pdf": colored(RED, GREEN, BLUE), "locked.pdf": locked(), "empty.pdf": b""}.items():
        (tmp_path / name).write_bytes(data)
    return lambda *words, **more: spooler(daemon, *words, **{"SPOOLER_QUEUE": "office", **more})


def start(daemon, *words, **streams):
    env = {name: value for name, value in (os.environ | environment(daemon, TERM="xterm")).items() if value}
    return subprocess.Popen([sys.executable, "-m", "spooler", *words], env=env, **streams)


def jobs_of(result):
    return json.loads(result.stdout)["jobs"]


def test_print_waits_and_the_job_is_explained(run, daemon):
    result = run("print", "a.pdf", "-d", "büro", "-o", "copies=2 sides=two-sided-long-edge", "--wait")
    assert (result.exit_code, result.stderr) == (0, "")
    number = re.fullmatch(r"job (\d+) on büro: a.pdf\njob \1 printed: 4 sheets\n", result.stdout)[1]
    assert b"/Duplex true" in daemon.outputs(folder="other")[0].read_bytes()
    shown = run("jobs", f"#{number}").stdout
    assert re.search(rf"State +printed\nFrom +{login_name()} .*Pages 1-3 +direct", shown, re.DOTALL)
    assert len(json.loads(run("jobs", number, "--json").stdout)["report"]["pages"]) == 3


def test_standard_input_and_odd_names(run, tmp_path):
    odd = os.fsdecode(b"caf\xe9 [red]\x1b[2J.pdf")
    (tmp_path / odd).write_bytes(letter())
    jobs = jobs_of(run("print", "-", odd, "--wait", "--json", input=b"Some text\n"))
    assert [(job["name"], job["state"]) for job in jobs] == [
        ("standard input", "completed"),
        ("caf? [red] [2J.pdf", "completed"),
    ]
    assert "caf? [red] [2J.pdf" in run("jobs", "--all").stdout


def test_one_bad_file_does_not_stop_the_others(run, tmp_path):
    (tmp_path / "huge.txt").write_bytes(b"words\n" * 2_000_000)
    result = run("print", "empty.pdf", "locked.pdf", "huge.txt", "a.pdf", "--wait", "--json")
    answer = json.loads(result.stdout)
    assert [job["state"] for job in answer["jobs"]] == ["failed", "completed"]
    assert ([error["exit_code"] for error in answer["errors"]], result.exit_code) == ([5, 9, 8], 5)
    assert "empty.pdf: the file is empty" in result.stderr
    number = answer["jobs"][0]["id"]
    assert re.search(r"Cause +.*password\nNext step +Give", run("jobs", number).stdout)
    assert run("retry", number, "-o", "document-password=sésame").exit_code == 0


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("print a.pdf missing.pdf -d office", 4, "cannot read missing.pdf"),
        ("print a.pdf . -d office", 4, "directory"),
        ("print a.pdf -d office -o copies=many", 2, "copies cannot be"),
        ("print a.pdf -d ofice", 10, "choose from office"),
        ("print a.pdf -d a/b?c", 10, "no queue 'a/b?c'"),
        ("print a.pdf", 2, "several queues: office, büro"),
        ("jobs -d ofice", 10, "no queue"),
        ("cancel 99999", 10, "no job 99999"),
        ("pause ofice", 10, "no queue"),
        ("jobs --config missing.yaml", 3, "missing.yaml"),
    ],
)
def test_a_mistake_has_its_exit_code_and_prints_nothing(run, daemon, words, code, message):
    before = Caller(daemon).get("/api/jobs").json["total"]
    result = run(*words.split(), "--json", SPOOLER_QUEUE=None)
    answer = json.loads(result.stdout)
    assert (result.exit_code, (answer.get("error") or answer["errors"][0])["exit_code"]) == (code, code)
    assert message in result.stderr
    assert Caller(daemon).get("/api/jobs").json["total"] == before


def test_jobs_and_queues_are_steered(run, daemon):
    assert run("pause", "office").stdout == "queue office: paused\n"
    sent = run("print", "a.pdf", "a.pdf", "--json")
    assert "The queue is paused" in sent.stderr
    first, second = (job["id"] for job in jobs_of(sent))
    assert run("hold", first).stdout == f"job {first} on office: held\n"
    assert re.search(r"office +paused +1 +1 ", run("queues").stdout)
    assert re.search(rf"\n{first} +office +held .*\n{second} +office +waiting .*paused", run("jobs").stdout)
    assert run("move", first, "-d", "büro").stdout == f"job {first} on büro: held\n"
    cancelled = run("cancel", 99999, second)
    assert (cancelled.exit_code, cancelled.stdout) == (10, f"job {second} on office: cancelled\n")
    assert [
        run(*words).exit_code for words in (("release", second), ("release", first), ("resume", "office"))
    ] == [11, 0, 0]
    assert Caller(daemon).ended(first)["state"] == "completed"
    assert [job["id"] for job in jobs_of(run("jobs", "--state", "cancelled", "--json"))] == [second]
    assert re.search(r"number-up +1 +1, 2, 4", run("queues", "office").stdout)


def test_progress_shows_on_a_terminal_only_and_waiting_outlasts_a_restart(run, daemon):
    api, (ours, terminal), seen = Caller(daemon), pty.openpty(), bytearray()

    def read():
        with suppress(OSError):
            while block := os.read(ours, 4096):
                seen.extend(block)

    threading.Thread(target=read, daemon=True).start()
    words = ("print", "a.pdf", "-d", "office", "--hold", "--wait", "-o")
    piped = start(daemon, *words, "title=piped", stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    try:
        (first,) = daemon.until(lambda: api.get("/api/jobs?search=piped").json["jobs"])
        shown = start(daemon, *words, "title=shown", stdout=subprocess.DEVNULL, stderr=terminal)
        try:
            daemon.until(lambda: "━".encode() in seen)
            daemon.stop()
            daemon.start()
            api.post(f"/api/jobs/{first['id']}/release")
            api.post(f"/api/jobs/{first['id'] + 1}/cancel")
            assert (piped.wait(60), shown.wait(60)) == (0, 11)
        finally:
            shown.kill()
        assert (
            piped.stderr.read().decode() == f"spooler: job {first['id']} is held. Release it to print it.\n"
        )
    finally:
        piped.kill()
        os.close(terminal)
        os.close(ours)


@pytest.mark.parametrize("words", ["jobs", "queues", "print a.pdf", "cancel 1 2", "pause office"])
def test_without_a_daemon_a_command_says_how_to_start_one(run, words):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = run(*words.split(), SPOOLER_SERVER=f"127.0.0.1:{closed.getsockname()[1]}")
    assert (result.exit_code, result.stderr.count("no daemon answers at http://127.0.0.1:")) == (18, 1)
    assert "`spooler serve`" in result.stderr


@pytest.mark.parametrize("reply", [b"SSH-2.0\r\n", b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nhi"])
def test_another_program_on_the_port_is_named_as_such(run, reply):
    def answer(link):
        link.sendall(reply)
        Listener.read(link)

    with Listener(answer) as other:
        assert run("jobs", "--server", f"127.0.0.1:{other.port}").exit_code == 17


def test_tls_takes_a_trusted_certificate(run, daemon):
    secure = ("queues", "--server", f"https://127.0.0.1:{daemon.port}")
    assert "SSL_CERT_FILE" in run(*secure).stderr
    assert run(*secure, SSL_CERT_FILE=str(daemon.folder / "var/tls/certificate.pem")).exit_code == 0


def test_the_daemon_is_found_however_it_is_written(tmp_path):
    for written in ("print", " print:8631 ", "http://print/", "HTTP://Print:8631"):
        assert str(Connection.at(written)) == "http://print:8631"
    for written in ("ipp://print", "print:x", "http://a:b@print", "a b", "print/api", "a..b"):
        with pytest.raises(OptionError):
            Connection.at(written)
    wide = {"allow": "192.0.2.0/24", "tls": True}
    places = {
        "*:81": "http://127.0.0.1:81",
        "[::]:82": "http://[::1]:82",
        "192.0.2.1:83": "https://192.0.2.1:83",
    }
    for listen, url in places.items():
        assert str(Connection.of(load_config(write_config(tmp_path, listen=listen, **wide)))) == url


def test_the_shell_completes_commands_queues_jobs_and_options(run, daemon):
    def completed(line):
        words = {"COMP_WORDS": f"spooler {line}", "COMP_CWORD": str(len(line.split(" ")))}
        return [
            row.partition(",")[2] for row in run(_SPOOLER_COMPLETE="bash_complete", **words).stdout.split()
        ]

    held = Caller(daemon).submit(hold=True)
    assert completed("re") == ["release", "retry", "resume", "remove"]
    assert completed("print -d o") == completed("pause o") == ["office"]
    assert completed("release ") == [str(held)]
    assert completed("print -o sides=two") == ["sides=two-sided-long-edge", "sides=two-sided-short-edge"]
    run("cancel", held)


def test_each_command_has_examples_that_parse():
    context = click.Context(main)
    ours = [name for name in COMMANDS if not main.get_command(context, name).hidden]
    for name in ours:
        command = main.get_command(context, name)
        examples = re.findall(rf"(?m)spooler {name}\b([^<\n#]*)", command.epilog)
        assert examples, name
        for example in examples:
            command.make_context(name, shlex.split(example))


def test_help_loads_no_heavy_library():
    script = (
        "import sys, spooler.cli as cli; cli.main(['--help'], standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"aiohttp", "asyncio", "yaml", "rich", "pikepdf", "ssl", "numpy"} & set(loaded.split())
