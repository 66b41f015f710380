"""Follow the manual under a booted systemd. boot_service.sh runs this in its throw-away system."""

import asyncio
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import traceback
from contextlib import ExitStack, contextmanager
from pathlib import Path

import yaml
from aiohttp import web

from tests.support.cupsd import Listener
from tests.support.daemon import letter
from tests.support.drivers import CASES, PIN, driver_ppds
from tests.support.ipp_printer import IppPrinter

PROJECT, CHECKOUT = Path(__file__).parents[2], Path("/home/ann/spooler")
CONFIG, LOG = Path("/etc/spooler/spooler.yaml"), Path("/results/daemon")
PRINTER_ADDRESS = "192.0.2.7"  # the walk-through's, which is put on this system's loopback
PASSWORD = "for-the-share"


def shell(script, *, user="ann", fails=False):
    """Run commands as the administrator types them, answer Samba's prompts, and return what was said."""
    print(f"$ {script.strip()}")
    done = subprocess.run(
        ["setpriv", "--reuid", user, "--regid", user, "--init-groups", "bash", "-ec", script],
        cwd=CHECKOUT if CHECKOUT.exists() else "/",
        env={"PATH": "/usr/local/bin:/usr/bin:/bin:/usr/sbin", "USER": user, "PASSWD": PASSWORD},
        input=f"{PASSWORD}\n" * 2,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    print(re.sub(r"(?m)^\s*(Processing|Requirement|Collecting) .*\n", "", done.stdout)[-1500:], end="")
    assert bool(done.returncode) == fails, f"it ended with status {done.returncode}"
    return done.stdout


def commands(page, heading=""):
    """Return the blocks of commands on a page of the manual, from a heading on."""
    text = (PROJECT / "docs" / page).read_text()
    return re.findall(r"(?s)```sh\n(.*?)```", text[text.index(heading) :])


def eventually(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.5)


def check_out():
    shutil.copytree(PROJECT, CHECKOUT, ignore=shutil.ignore_patterns(".*", "build", "var", "__pycache__"))
    (CHECKOUT / "report.pdf").write_bytes(letter())


@contextmanager
def configured(queues, **keys):
    before = CONFIG.read_text()
    CONFIG.write_text(yaml.safe_dump({"state_dir": "/var/lib/spooler", "queues": queues, **keys}))
    try:
        yield
    finally:
        CONFIG.write_text(before)


def main_pid():
    return int(shell("sudo systemctl show --value -p MainPID spooler"))


def walk_through(printer):
    for block in commands("getting-started.md"):
        shell(block)
    eventually(Path("/srv/print/office/done/ann/report.pdf").exists)
    assert [job.data[:4] for job in printer.printed] == [b"%!PS"] * 3
    assert printer.printed[1].template["sides"] == ["two-sided-long-edge"]
    shell("smbclient //localhost/office -c 'put report.pdf second.pdf; ls done/ann/report.pdf'")
    eventually(Path("/srv/print/office/done/ann/second.pdf").exists)
    shell("sudo useradd -G spooler-drop bob; cat /srv/print/office/done/ann/second.pdf >/dev/null")
    for attempt in ("cat done/ann/second.pdf", "rm -f done/ann/second.pdf", "mv done mine"):
        shell(f"cd /srv/print/office; {attempt}", user="bob", fails=True)


def reload(printer):
    pid = main_pid()
    with configured({"later": {"printer": "file:/srv/print/later"}}):
        assert "later" in shell("sudo systemctl reload spooler; spooler queues")
    with configured({"a": {"printre": "file:/srv/print/a"}}):
        shell("sudo systemctl reload spooler", fails=True)
        assert "keeping the old configuration" in shell("sudo systemctl status spooler")
    with (
        socket.create_server(("127.0.0.1", 8700)),
        configured({"a": {"printer": "file:/srv/print/a"}}, listen="127.0.0.1:8700"),
    ):
        shell("sudo systemctl reload spooler", fails=True)
    assert "Stop the program that has the port" in LOG.read_text()
    assert "later" in shell("spooler queues")
    assert "later" not in shell("sudo systemctl reload spooler; spooler queues")
    assert main_pid() == pid


def restart(printer):
    first = commands("service.md", "## Socket activation")[0]
    others = ("spooler.socket spooler", "spooler spooler.socket", "spooler.socket", "spooler")
    for script in (first, *(f"sudo systemctl restart {units}" for units in others)):
        pid = main_pid()
        shell(f"{script}\nspooler queues")
        eventually(lambda: shell("sudo systemctl is-active spooler.socket spooler || :") == "active\n" * 2)
        assert main_pid() != pid
    shell("sudo systemctl disable --now spooler.socket; sudo systemctl start spooler")


def sandbox(printer):
    def errors(fails):
        said = shell("sudo spooler check --json >/tmp/findings", fails=fails)
        findings = json.loads(Path("/tmp/findings").read_text())["findings"]
        assert ("ok", "sandbox") in [(one["level"], one["subject"]) for one in findings], (said, findings)
        print(*(one for one in findings if one["level"] != "ok"), sep="\n")
        return {one["subject"] for one in findings if one["level"] == "error"}

    for place, mode in (("/home/ann/a.ppd", 0o644), ("/etc/spooler/b.ppd", 0o600)):
        Path(shutil.copy(PROJECT / "config/spooler.ppd", place)).chmod(mode)
    shell("sudo install -d -o spooler -g spooler-drop -m 2770 /data/drop")
    queues = {
        "a": {"printer": "file:/srv/print/a", "ppd": "/home/ann/a.ppd", "drop_folder": "/data/drop"},
        "b": {"printer": "file:/srv/print/b", "ppd": "/etc/spooler/b.ppd"},
    }
    with configured(queues, drop={"private": True}):
        assert errors(fails=True) == {"a: printer", "a: drop folder", "b: printer"}
        shell("sudo chmod a+r /etc/spooler/b.ppd; sudo spooler install; sudo systemctl restart spooler")
        assert errors(fails=False) == set()
        shell("sudo install -m 644 report.pdf /data/drop")
        eventually(Path("/data/drop/done/root/report.pdf").exists)
    shell("sudo spooler install")


def drivers(printer):
    ppds = driver_ppds(CONFIG.parent)
    with ExitStack() as stack:
        printers = {name: stack.enter_context(Listener()) for name in CASES}
        queues = {
            name: {"printer": f"socket://127.0.0.1:{printer.port}", "ppd": str(ppds[name])}
            for name, printer in printers.items()
        }
        stack.enter_context(configured(queues))
        shell("sudo systemctl restart spooler")
        pid = main_pid()
        status = dict(line.split(":\t") for line in Path(f"/proc/{pid}/status").read_text().splitlines())
        assert (status["Seccomp"], status["NoNewPrivs"]) == ("2", "1") and status["Uid"][0] != "0"
        assert os.statvfs(f"/proc/{pid}/root/usr").f_flag & os.ST_RDONLY
        for name, (_, options, signs) in CASES.items():
            words = " ".join(f"-o {key}={value}" for key, value in options.items())
            shell(f"spooler print --wait --queue {name} {words} report.pdf")
            (job,) = printers[name].wait()
            assert all(sign in job for sign in signs), (name, job[:400])
    assert not re.search(rf"\b{PIN}\b|run without", LOG.read_text())


def upgrade(printer):
    shell("sudo spooler install --uninstall; sudo rm -rf /var/lib/spooler /etc/spooler /srv/print")
    shell("""
        mkdir ../released; sudo cat /results/released.tar | tar -x -C ../released
        sudo /opt/spooler/bin/pip install '../released[cups]'
        sudo /opt/spooler/bin/spooler install --no-filter
        sudo systemctl enable --now spooler
        /opt/spooler/bin/spooler print report.pdf -o job-hold-until=indefinite
        /opt/spooler/bin/spooler print report.pdf -o page-ranges=99 --wait || :
    """)
    shell("command -v spooler", fails=True)
    assert "Check the file and the page ranges" in shell("/opt/spooler/bin/spooler jobs 2")
    edited = CONFIG.read_text() + "# The administrator's own comment\n"
    CONFIG.write_text(edited)
    shell(commands("service.md", "## Upgrading")[0])
    assert CONFIG.read_text() == edited and Path("/usr/lib/cups/backend/spooler").exists()
    assert not Path("/usr/lib/cups/filter/spooler").exists()
    assert "Count from the document's first page" in shell("spooler jobs 2")
    shell("sudo systemctl reload spooler; spooler release 1; sudo spooler check")
    eventually(lambda: [*Path("/srv/print/out").glob("[!.]*")])


PARTS = [reload, restart, sandbox, drivers, upgrade]


class NetworkPrinter(IppPrinter):
    """The tests' IPP printer, at the address and port where the walk-through looks for it."""

    async def __aenter__(self):
        await super().__aenter__()
        await web.TCPSite(self._runner, PRINTER_ADDRESS, 631).start()
        return self


async def main(names):
    assert b"container=spooler" in Path("/proc/1/environ").read_bytes(), "run boot_service.sh instead"
    shell(f"ip address add {PRINTER_ADDRESS}/32 dev lo; useradd -m ann; chmod 755 /home/ann", user="root")
    Path("/etc/sudoers.d/ann").write_text("ann ALL=(ALL) NOPASSWD: ALL\n")
    check_out()
    failed = []
    async with NetworkPrinter() as printer:
        for part in (walk_through, *(part for part in PARTS if part.__name__ in names or not names)):
            print(f"\n=== {part.__name__}")
            try:
                await asyncio.to_thread(part, printer)
            except Exception:  # a boot is costly, so the other parts still run
                print(traceback.format_exc(), LOG.exists() and LOG.read_text()[-1500:])
                failed.append(part.__name__)
    sys.exit(f"failed: {', '.join(failed)}" if failed else print("passed"))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1:]))
