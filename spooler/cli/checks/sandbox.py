"""Check the system service's configuration as the service sees it, from inside its sandbox.

Root can have systemd run the checks under the unit's own settings. For everybody, the configured paths are
also compared with those settings, which tells why a path is out of reach.
"""

import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from spooler.cli.checks import Finding
from spooler.config.model import Config
from spooler.install import files
from spooler.install.unit import Sandbox

TIMEOUT = 120
_REINSTALL = "Run `sudo spooler install` and `sudo systemctl restart spooler`"


def check_paths(config: Config, sandbox: Sandbox) -> Iterator[Finding]:
    """Yield an error for each configured path that the sandbox hides or keeps read-only."""
    for used in files.used_paths(config):
        path = sandbox.on_system(used.path)
        move = f"use a folder under {files.WRITABLE[1]}." if used.written else "copy it to /etc/spooler."
        mend = move.capitalize() if used.added else f"{_REINSTALL}, or {move}"
        if hidden := sandbox.hiding(path):
            advice = mend if str(hidden) in files.HOMES else move.capitalize()
            yield Finding(
                "error", used.subject, f"the service's sandbox hides {hidden}, and so {path}", advice
            )
        elif not used.written:
            continue
        elif not (opened := sandbox.opening(path)):
            yield Finding("error", used.subject, f"the service's sandbox keeps {path} read-only", mend)
        elif opened == path and not os.path.lexists(used.path) and path not in sandbox.made_by_systemd():
            advice = f"Make it with `sudo install -d -o spooler -g spooler-drop -m 2770 {path}`, and restart."
            yield Finding("error", used.subject, f"the service's sandbox does not let it make {path}", advice)


def can_enter(sandbox: Sandbox) -> bool:
    return os.geteuid() == 0 and sandbox.root == Path("/") and files.systemd_is_running()


def check_inside(file: Path, sandbox: Sandbox) -> list[Finding] | None:
    """Run the checks in a transient unit with the service's settings. Return None if that fails."""
    # The answer goes through a file, since `systemd-run --pipe` needs D-Bus, which a server may lack.
    with tempfile.NamedTemporaryFile(dir="/run", prefix="spooler-check-") as answer:
        settings = [
            *sandbox.settings,
            ("Type", "oneshot"),
            ("SuccessExitStatus", "1 3"),
            ("TimeoutStartSec", TIMEOUT),
            ("StandardOutput", f"file:{answer.name}"),
            ("StandardError", "journal"),
        ]
        run = [
            "systemd-run",
            "--quiet",
            "--collect",
            *(f"--property={key}={value}" for key, value in settings),
        ]
        check = [*files.COMMAND, "check", "--here", "--json", "--config", os.path.abspath(file)]
        try:
            subprocess.run([*run, *check], check=True)
            return [Finding(**fields) for fields in json.load(answer)["findings"]]
        except (OSError, subprocess.CalledProcessError, ValueError, KeyError):
            return None
