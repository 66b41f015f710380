"""Check that the state folder, the drop folders and the output folders can be used."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from spooler.cli.checks import Finding
from spooler.cli.connection import login_name
from spooler.config.model import Config

LITTLE_ROOM = 1_000_000_000
_REMOTE = ("nfs", "nfs4", "cifs", "smb3", "fuse.sshfs")
_IN_MEMORY = ("tmpfs", "ramfs")


def check_folders(config: Config) -> Iterator[Finding]:
    state = check_folder("state folder", config.state_dir)
    yield state
    if state.level != "error":
        yield from _disk(config)
    for name, queue in config.queues.items():
        if not queue.drop_folder:
            continue
        subject = f"{name}: drop folder"
        yield (root := check_folder(subject, queue.drop_folder))
        inside = ("done", "failed", *queue.subfolders) if root.level == "ok" else ()
        findings = (check_folder(subject, queue.drop_folder / folder) for folder in inside)
        yield from (finding for finding in findings if finding.level != "ok")


def _nearest(folder: Path) -> Path:
    return next(path for path in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(path))


def check_folder(subject: str, folder: Path) -> Finding:
    found = _nearest(folder)
    if not os.path.isdir(found):
        return Finding("error", subject, f"{found} is not a folder", "Move it away, or name another folder.")
    if not os.access(found, os.R_OK | os.W_OK | os.X_OK):
        advice = "Let the daemon's user write there. If that is another user, run this check as that one."
        return Finding("error", subject, f"{login_name()} cannot write in {found}", advice)
    return Finding("ok", subject, str(folder) if os.path.isdir(folder) else f"{folder} will be made")


def _disk(config: Config) -> Iterator[Finding]:
    place = _nearest(config.state_dir).resolve()
    disk = shutil.disk_usage(place)
    spare = disk.free - min(config.limits.free_bytes, disk.total // 4)
    if spare < LITTLE_ROOM:
        message = f"its disk has room for {max(spare, 0) // 10**6} MB of jobs"
        yield Finding(
            "warning" if spare > 0 else "error", "state folder", message, "Make room, or move state_dir."
        )
    kind = _file_system(place)
    if kind in _REMOTE + _IN_MEMORY:
        risk = "the job store cannot be locked safely" if kind in _REMOTE else "jobs are lost at a reboot"
        yield Finding(
            "warning", "state folder", f"it is on {kind}, where {risk}", "Put state_dir on a local disk."
        )


def _file_system(place: Path) -> str:
    try:
        mounts = [line.split() for line in Path("/proc/self/mounts").read_text(errors="replace").splitlines()]
    except OSError:
        return ""
    kinds = {Path(point.replace("\\040", " ")): kind for _, point, kind, *_ in mounts}
    return next((kinds[path] for path in (place, *place.parents) if path in kinds), "")
