"""Adding and removing printers, with the commands and through the API."""

import base64
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from spooler.config.loading import load_config
from spooler.model.media import Margins, Media
from spooler.setup import test_page
from tests.setup.printers import acme, install_drivers, running
from tests.support import ghostscript, network, ppds, sheets
from tests.support.cupsd import Cupsd, Listener
from tests.support.daemon import Daemon
from tests.support.namespace import run_in_namespace
from tests.support.waiting import free_port
from tests.support.web import Caller, spooler


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daemon")
    (folder / "given.ppd").write_bytes(ppds.ppd())
    queues = {"office": {"printer": "file:out"}, "lost": {"printer": "file:found", "ppd": "lost.ppd"}}
    with Daemon(folder, env=install_drivers(folder / "cups"), queues=queues, password="key") as started:
        yield started
    assert "Traceback" not in started.log()


@pytest.fixture
def api(daemon):
    return Caller(daemon, {"Authorization": "Basic " + base64.b64encode(b"ann:key").decode()})


def test_discovery_and_the_probing_of_hosts():
    done = run_in_namespace(Path(__file__).with_name("in_namespace.py"))
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_queue_is_served_at_once_from_a_copy_of_its_ppd(daemon, api, tmp_path):
    before, ppd = daemon.config.read_bytes(), tmp_path / "mine.ppd"
    ppd.write_bytes(ppds.ppd(margin=30))
    defaults = "copies=3 number-up=4 job-sheets=standard page-ranges=2-3 landscape media=Letter"
    added = spooler(daemon, "add", "büro", f"file:{tmp_path}/out", "--ppd", ppd, "-o", defaults, "--json")
    assert json.loads(added.stdout)["served"], added.output
    ppd.unlink()
    assert "printed: 1 sheet" in spooler(daemon, "test-page", "-d", "büro", "--wait").output
    (sheet,) = ghostscript.printed(daemon.outputs(folder=tmp_path / "out")[0].read_bytes())
    assert ghostscript.ink_box(sheet) == pytest.approx((30, 30, 582, 762), abs=1.5)
    assert "already a queue" in spooler(daemon, "add", "BÜRO", "file:x").output
    assert spooler(daemon, "remove", "büro").exit_code == 0
    assert api.get("/api/queues/b%C3%BCro").status == 404
    assert daemon.config.read_bytes() == before and not os.listdir(daemon.folder / "var/added")


def test_a_queue_is_added_while_the_daemon_is_down_and_a_damaged_one_stops_no_other(tmp_path):
    daemon = Daemon(tmp_path)
    for name in ("kept", "damaged"):
        assert "not running" in spooler(daemon, "add", name, f"file:{tmp_path}/{name}").output
    (tmp_path / "var/added/damaged/queue.yaml").write_text("printer: [")
    assert list(load_config(daemon.config).queues) == ["office", "kept"]
    assert spooler(daemon, "remove", "damaged").exit_code == 0
    assert os.listdir(tmp_path / "var/added") == ["kept"]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["add", "../up", "file:x"], "the name cannot be used"),
        (["add", "new", "lpd://127.0.0.1/queue"], "add the printer to CUPS"),
        (["add", "new", "file:x", "--ppd", "spooler.yaml"], "not a PPD"),
        (["add", "new", "file:x", "--ppd", "given.ppd", "-o", "media=A0"], "Allowed"),
        (["add", "new", "file:x", "-o", "sidse=one-sided"], "no option sidse"),
        (["add", "new", "file:x", "--drop-folder", "x"], "jobs would never end"),
        (["add", "new", f"ipp://127.0.0.1:{free_port()}/ipp/print"], "cannot be reached"),
        (["remove", "office"], "never rewrites"),
        (["remove", ".."], "has been added"),
    ],
)
def test_a_mistake_changes_nothing(daemon, monkeypatch, arguments, said):
    monkeypatch.chdir(daemon.folder)
    result = spooler(daemon, *arguments)
    assert result.exit_code and said in result.output
    assert list(load_config(daemon.config).queues) == ["office", "lost"]


def test_a_remote_command_adds_through_the_api(daemon):
    remote = ("--server", daemon.url)
    with running(acme(formats=("application/vnd.hp-PCL",))) as printer:
        added = spooler(daemon, "add", "far", printer.uri, *remote, SPOOLER_PASSWORD="key")
    assert 'PPD "Acme Office 100"' in added.output
    assert load_config(daemon.config).queues["far"].location == "Hall <b>2</b>"
    assert spooler(daemon, "remove", "far", *remote, SPOOLER_PASSWORD="key").output == "removed far\n"


def test_a_cups_queue_is_listed_and_added(tmp_path):
    listing = "from spooler.setup.discovery import _cups_queues; print(*_cups_queues()[0].addresses)"
    with Cupsd() as cups, Listener() as printer:
        cups.add_printer("Laser", printer.uri, ppd=ppds.ppd())
        env = Daemon(tmp_path, cups).env
        assert subprocess.check_output([sys.executable, "-c", listing], env=env) == b"cups:Laser\n"
        assert b"Acme Office 100 at cups:Laser" in network.spooler("add", "a", "cups:Laser", env=env).stdout


@pytest.mark.parametrize(
    "size", [(288, 432), (82, 255), (162, 90), (72, 72), (420, 595), (842, 595), (842, 1191)]
)
def test_the_test_page_stays_within_the_margins_of_any_paper(size):
    facts = [("Queue", "(office) \\ 事務所"), *[("Printer", "a long name " * 30)] * 2]
    document = test_page.draw([], Media(*size, Margins(6, 6, 6, 6)), facts)
    (sheet,) = ghostscript.printed(sheets.job(document))
    assert ghostscript.ink_box(sheet) == pytest.approx((6, 6, size[0] - 6, size[1] - 6), abs=1.5)
    assert ghostscript.ink_box(sheet.crop((14, 14, size[0] - 14, size[1] - 14)))


def test_the_api_takes_no_path_and_no_program(daemon, api):
    ppd, folder = str(daemon.folder / "given.ppd"), str(daemon.folder / "elsewhere")
    with running(acme()) as printer:
        for fields in (
            *({"uri": f"{scheme}{folder}"} for scheme in ("file:", " FILE ://", "File:\t")),
            {"ppd": ppd},
            {"model": ppd},
            {"drop_folder": folder},
            {"profile": {"icc": ppd}},
            {"options": {"overlay": ppd}},
            {"options": {"cupsFilter": "true"}},
            {"name": "../elsewhere"},
        ):
            answer = api.post("/api/queues", {"name": "new", "uri": printer.uri} | fields)
            assert answer.status == 400, (fields, answer.text)
    assert list(load_config(daemon.config).queues) == ["office", "lost"]


def test_only_the_administrator_sets_up_printers(daemon):
    for method, path in (
        ("GET", "/add-printer"),
        ("POST", "/api/printers/probe"),
        ("POST", "/api/printers/reload"),
        ("POST", "/api/queues"),
        ("POST", "/api/queues/office/test-page"),
        ("DELETE", "/api/queues/office"),
    ):
        assert Caller(daemon).call(method, path).status == 401


def test_a_missing_ppd_stops_only_its_queue_until_it_is_back(daemon, api):
    waiting = api.submit(queue="lost")
    assert api.ended(api.submit())["state"] == "completed"
    queue = api.get("/api/queues/lost").json
    assert queue["state"] == "stopped" and "cannot read the PPD" in queue["message"]
    assert api.post("/api/queues/lost/test-page").status == 503
    (daemon.folder / "lost.ppd").hardlink_to(daemon.folder / "given.ppd")
    assert api.ended(waiting)["state"] == "completed"
    assert b"%%BeginFeature: *PageSize A4" in daemon.outputs(folder="found")[0].read_bytes()
