"""Install the service and print through real drivers. boot_service.sh runs this in its throw-away system."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import yaml

from tests.support.cupsd import Listener
from tests.support.daemon import letter
from tests.support.drivers import CASES, PIN, driver_ppds

SETTINGS, LOG = Path("/etc/spooler"), Path("/run/spooler.log")


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, (command, done.stdout, done.stderr, LOG.exists() and LOG.read_text())
    return done.stdout


def main():
    assert b"container=spooler" in Path("/proc/1/environ").read_bytes(), "run boot_service.sh instead"
    spooler = Path(sys.executable).with_name("spooler")
    SETTINGS.mkdir()
    ppds = driver_ppds(SETTINGS)
    Path("/tmp/letter.pdf").write_bytes(letter())
    with ExitStack() as stack:
        printers = {name: stack.enter_context(Listener()) for name in CASES}
        queues = {
            name: {"printer": f"socket://127.0.0.1:{printer.port}", "ppd": str(ppds[name])}
            for name, printer in printers.items()
        }
        config = {"state_dir": "/var/lib/spooler", "queues": queues}
        (SETTINGS / "spooler.yaml").write_text(yaml.safe_dump(config))
        run(spooler, "install")
        additions = Path("/etc/systemd/system/spooler.service.d")
        additions.mkdir(exist_ok=True)
        (additions / "log.conf").write_text(f"[Service]\nStandardOutput=append:{LOG}\n")  # for the journal
        run("systemctl", "daemon-reload")
        run("sh", "-c", "systemctl start spooler || systemctl status --full spooler")
        pid = run("systemctl", "show", "--value", "-p", "MainPID", "spooler").strip()
        status = dict(line.split(":\t") for line in Path(f"/proc/{pid}/status").read_text().splitlines())
        assert (status["Seccomp"], status["NoNewPrivs"]) == ("2", "1") and status["Uid"][0] != "0"
        assert os.statvfs(f"/proc/{pid}/root/usr").f_flag & os.ST_RDONLY
        for name, (_, options, signs) in CASES.items():
            words = [word for pair in options.items() for word in ("-o", "=".join(pair))]
            run(spooler, "print", "--wait", "--queue", name, *words, "/tmp/letter.pdf")
            (job,) = printers[name].wait()
            assert all(sign in job for sign in signs), (name, job[:400])
            print(f"{name}: {len(job):,} bytes with {signs}")
        run("systemctl", "stop", "spooler")
    assert PIN not in LOG.read_text() and "run without" not in LOG.read_text(), LOG.read_text()
    print("passed")


if __name__ == "__main__":
    main()
