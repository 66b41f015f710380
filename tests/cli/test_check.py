"""`spooler check` finds what is wrong, says how to mend it, and changes nothing."""

import json
import socket
import subprocess
import sys
from types import SimpleNamespace

import pytest

from tests.support.cupsd import Cupsd, Listener, vendor_ppd
from tests.support.daemon import Daemon, write_config
from tests.support.web import Caller, locked, spooler


@pytest.fixture
def closed_port():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield closed.getsockname()[1]


@pytest.fixture
def check(tmp_path, closed_port):
    """Gives the exit code, and each finding but the good ones as one line."""

    def run(env=None, **keys):
        config = write_config(tmp_path, **{"listen": f"127.0.0.1:{closed_port}", **keys})
        settings = {"SPOOLER_CONFIG": str(config), "CUPS_SERVER": str(tmp_path / "no.sock")}
        return checked(SimpleNamespace(env=settings, folder=tmp_path), **env or {})

    return run


def checked(daemon, **env):
    result = spooler(daemon, "check", "--json", **env)
    findings = [one for one in json.loads(result.stdout)["findings"] if one["level"] != "ok"]
    # Where the test's own folder lies is no concern of the test.
    wanted = (one for one in findings if "state_dir" not in one["advice"])
    return result.exit_code, ["{level} {subject}: {message} > {advice}".format(**one) for one in wanted]


def assert_found(lines, *expected):
    assert len(lines) == len(expected), lines
    for line, words in zip(lines, expected, strict=True):
        assert all(part in line for part in words.split("…")), line


def test_a_sound_configuration_passes_and_nothing_is_made(check, tmp_path):
    code, lines = check()
    assert_found(lines, "warning daemon: no daemon answers…spooler serve")
    assert (code, [path.name for path in tmp_path.iterdir()]) == (0, ["spooler.yaml"])


def test_a_bad_configuration_is_shown_with_its_line(check):
    code, lines = check(state_dri="x")
    assert_found(lines, "error configuration…spooler.yaml, line 12…did you mean state_dir?")
    assert code == 3


def test_folders_printers_options_overlays_and_fonts(check, tmp_path, closed_port):
    files = {
        "file": b"",
        "broken.ttf": b"no font",
        "head.pdf": locked(),
        "a.ppd": vendor_ppd(),
        "bad.ppd": b"no",
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    with (
        Listener() as printer,
        Listener(lambda link: link.sendall(b"hello\r\n") or Listener.read(link)) as other,
    ):
        described = {"printer": f"socket://127.0.0.1:{printer.port}", "ppd": "a.ppd", "drop_folder": "drop"}
        code, lines = check(
            listen=f"127.0.0.1:{other.port}",
            queues={
                "a": {"printer": "file:file/out", "drop_folder": "file"},
                "b": {"printer": f"socket://127.0.0.1:{closed_port}"},
                "c": described | {"options": "finishings=staple", "subfolders": {"big": "media=A0"}},
                "d": {"printer": "file:out", "ppd": "bad.ppd"},
                "e": {"printer": f"ipp://127.0.0.1:{closed_port}/ipp/print"},
            },
            overlays={"head": "head.pdf"},
            fonts={
                "One": "broken.ttf",
                "Two": "No Such Family",
                "Three": "Courier-Bold",
                "Four": "DejaVu Sans",
            },
        )
    assert_found(
        lines,
        "error a: drop folder…is not a folder",
        "error overlay head…password",
        "error a: printer…is not a folder",
        "error b: printer…connection refused…printer is on",
        "warning c: options:…no staple",
        "error c: options of big/…media cannot be 'A0'",
        "error d: printer…bad.ppd",
        "error e: printer…cannot be reached",
        "error fonts: One",
        "error fonts: Two",
        "error daemon: another program",
    )
    assert (code, printer.jobs) == (1, [])


def test_missing_fonts_name_their_packages(check, tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig/>")
    code, lines = check({"FONTCONFIG_FILE": str(tmp_path / "fonts.conf")})
    assert_found(lines, "warning fonts…Calibri…Japanese…apt install…fonts-crosextra-carlito", "daemon")
    assert code == 0


def test_cups_and_a_running_daemon(tmp_path):
    """In processes of their own, since libcups reads CUPS_SERVER once."""
    names = ("good", "stopped", "closed")
    queues = {name: {"printer": f"cups:{name}"} for name in (*names, "typo")}
    with Listener() as printer, Cupsd() as cups:
        for name in names:
            cups.add_printer(name, printer.uri, ppd=vendor_ppd())
        cups.run("cupsdisable", "stopped")
        cups.run("cupsreject", "closed")
        with Daemon(tmp_path, cups, queues=queues) as daemon:
            Caller(daemon).post("/api/queues/good/pause")
            said = check_apart(daemon)
            daemon.until(lambda: "lpstat -e" in Caller(daemon).get("/api/queues/typo").json["advice"])
            cups.stop()
            daemon.configure(queues={"good": queues["good"]})
            later = check_apart(daemon)
    assert "ok       good: printer: cups:good takes PostScript" in said
    for mend in (
        "cupsenable stopped",
        "cupsaccept closed",
        "queues: closed, good, stopped",
        "spooler resume good",
    ):
        assert mend in said
    assert "Check CUPS_SERVER" in later and "other queues than this configuration" in later


def check_apart(daemon):
    command = [sys.executable, "-m", "spooler", "check"]
    result = subprocess.run(command, env=daemon.env, capture_output=True, text=True)
    assert result.returncode == 1, result.stderr
    return result.stdout
