"""`spooler install` under a root of its own, and the units as systemd judges them."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from spooler.cli import main
from spooler.cli.checks.sandbox import check_paths
from spooler.config.loading import load_config
from spooler.install.steps import out_of_reach
from spooler.install.unit import Sandbox

SHIPPED = Path(__file__).parents[2] / "systemd"
CONFIGURATION = "etc/spooler/spooler.yaml"
EDITED = """
state_dir: /var/lib/spooler
listen: ["0.0.0.0:631", "[::]:631"]
lpd: 515
allow: 192.0.2.0/24
queues: {office: {printer: "socket://printer.example", drop_folder: /home/scans/100% "done"}}
"""


def install(root, *flags, code=0):
    result = CliRunner().invoke(main, ["install", "--root", str(root), *flags])
    assert result.exit_code == code, result.output
    return result.output


def tree(root):
    return {
        str(path.relative_to(root)): path.stat().st_mode & 0o777 for path in root.rglob("*") if path.is_file()
    }


def analyze(*arguments):
    done = subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_everything_comes_and_goes(tmp_path):
    planned = install(tmp_path, "--dry-run")
    assert not [*tmp_path.iterdir()]
    mask = os.umask(0o077)
    try:
        assert install(tmp_path) == planned.replace("would ", "")
    finally:
        os.umask(mask)
    files = tree(tmp_path)
    assert (files["usr/lib/cups/backend/spooler"], files["usr/lib/cups/filter/spooler"]) == (0o755, 0o755)
    assert (files[CONFIGURATION], files["usr/share/cups/mime/spooler.convs"]) == (0o640, 0o644)
    assert files["usr/lib/cups/filter/spooler-monitor"] == 0o755
    assert (tmp_path / "etc/spooler").stat().st_mode & 0o777 == 0o755
    assert load_config(tmp_path / CONFIGURATION).state_dir == Path("/var/lib/spooler")
    assert "write" not in install(tmp_path)
    install(tmp_path, "--uninstall", "--dry-run")
    assert tree(tmp_path) == files
    install(tmp_path, "--no-filter")
    assert files.keys() - tree(tmp_path).keys() == {
        "usr/lib/cups/filter/spooler",
        "usr/share/cups/mime/spooler.convs",
    }
    install(tmp_path, "--uninstall")
    assert tree(tmp_path) == {}


@pytest.mark.parametrize("released", [False, True])
def test_an_upgrade_leaves_a_declined_filter_out(tmp_path, released):
    program = tmp_path / "usr/lib/cups/filter/spooler"
    install(tmp_path, "--no-filter")
    # The released version left no note, and with a note it does not matter whether CUPS was there.
    (tmp_path / ("etc/spooler/no-filter" if released else "usr/lib/cups/backend/spooler")).unlink()
    assert "--filter" in install(tmp_path) and not program.exists()
    for flags in (["--filter"], []):
        install(tmp_path, *flags)
        assert program.exists()


def test_the_command_is_put_on_the_path_unless_another_is_there(tmp_path):
    command = tmp_path / "usr/local/bin/spooler"
    install(tmp_path)
    assert subprocess.check_output([command, "--help"], text=True).startswith("Usage: spooler ")
    command.write_text("pip's own")
    for flags in ([], ["--uninstall"]):
        install(tmp_path, *flags)
        assert command.read_text() == "pip's own"


def test_paths_are_judged_by_the_installed_unit(tmp_path):
    def faults():
        found = check_paths(load_config(file), Sandbox.for_configuration(file))
        return [f"{one.subject}: {one.message.partition('sandbox ')[2]}" for one in found]

    install(tmp_path)
    file = tmp_path / CONFIGURATION
    assert faults() == [] and Sandbox.for_configuration(tmp_path / "spooler.yaml") is None
    for folder in ("home", "var/tmp"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "a.ppd").touch()
    (file.parent / "link.ppd").symlink_to(tmp_path / "home/a.ppd")
    queues = {
        "a": {"printer": "socket://a.example", "ppd": "link.ppd", "drop_folder": f"{tmp_path}/data/100% a"},
        "b": {"printer": "socket://b.example", "ppd": f"{tmp_path}/var/tmp/a.ppd"},
    }
    file.write_text(json.dumps({"state_dir": "/var/lib/spooler", "queues": queues}))
    temporary = "b: printer: hides /var/tmp, and so /var/tmp/a.ppd"
    assert faults() == [
        "a: drop folder: keeps /data/100% a read-only",
        "a: printer: hides /home, and so /home/a.ppd",
        temporary,
    ]
    install(tmp_path)
    assert faults() == ["a: drop folder: does not let it make /data/100% a", temporary]
    (tmp_path / "data/100% a").mkdir(parents=True)
    (tmp_path / "etc/systemd/system/spooler.service.d/own.conf").write_text("[Service]\nPrivateTmp = no\n")
    assert faults() == []


@pytest.mark.parametrize("text", [EDITED, "queues: ["])
def test_an_edited_configuration_stays(tmp_path, text):
    install(tmp_path)
    (tmp_path / CONFIGURATION).write_text(text)
    for flags in ([], ["--uninstall"]):
        assert "keep" in install(tmp_path, *flags)
        assert (tmp_path / CONFIGURATION).read_text() == text


def test_the_units_follow_the_configuration_and_pass_verify(tmp_path):
    install(tmp_path)
    (tmp_path / CONFIGURATION).write_text(EDITED)
    install(tmp_path)
    units = tmp_path / "etc/systemd/system"
    assert sys.executable in (units / "spooler.service").read_text()
    assert (
        r'ReadWritePaths="-/home/scans/100%% \"done\""'
        in (units / "spooler.service.d/folders.conf").read_text()
    )
    ports = re.findall("ListenStream=(.*)", (units / "spooler.socket.d/ports.conf").read_text())
    assert ports == ["", "0.0.0.0:631", "[::]:631", "127.0.0.1:515"]
    for folder in (units, SHIPPED):
        assert analyze("verify", folder / "spooler.service", folder / "spooler.socket") == ""
        rating = analyze("security", "--offline=true", folder / "spooler.service")
        assert float(re.search(r"Overall exposure level .*: ([\d.]+)", rating)[1]) < 2.5


def test_systemd_makes_the_user_from_what_is_installed(tmp_path):
    install(tmp_path)
    command = ["systemd-sysusers", f"--root={tmp_path}"]
    subprocess.run(["unshare", "--map-root-user", *command], check=True, capture_output=True)
    assert re.search(r"(?m)^spooler-drop:x:\d+:spooler$", (tmp_path / "etc/group").read_text())


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "etc").touch()
    assert f"cannot write {tmp_path}/etc/systemd" in install(tmp_path, code=4)


def test_a_python_that_the_service_could_not_run_is_noticed(tmp_path):
    assert out_of_reach(Path("/usr/bin/env")) is None
    (tmp_path / "python").symlink_to("/usr/bin/env")
    assert out_of_reach(tmp_path / "python") in tmp_path.parents
