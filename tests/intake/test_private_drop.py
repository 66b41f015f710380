"""Private drop folders, with the kernel as the judge: a daemon without privileges, and two other users."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from spooler.intake.drop.files import DONE, FAILED, QUEUED, DropFiles
from spooler.intake.drop.privacy import user_name
from tests.support.daemon import Daemon, letter

DAEMON, ANN, BOB, GROUP = 61001, 61002, 61003, 61000


@pytest.fixture
def share():
    """A folder as /srv/print is in the standard install. pytest's own are closed to other users."""
    assert os.geteuid() == 0, "acting as several users takes root"
    folder = Path(tempfile.mkdtemp())
    os.chown(folder, DAEMON, GROUP)
    folder.chmod(0o2750)
    yield folder
    shutil.rmtree(folder)


def can(user, *command, **more):
    keys = {"user": user, "group": user, "extra_groups": [GROUP], "umask": 0o007, "capture_output": True}
    return subprocess.run(command, **keys, **more, check=False).returncode == 0


def as_daemon(work):
    umask = os.umask(0o007)
    os.seteuid(DAEMON)
    try:
        work()
    finally:
        os.seteuid(0)
        os.umask(umask)


def only_ann_has(path):
    stolen = path.with_name("stolen")
    attempts = ("cat", path), ("rm", "-f", path), ("mv", path, stolen), ("ls", path.parent)
    assert not any(
        can(BOB, *attempt) for attempt in (*attempts, ("mv", path.parent, path.parent.with_name("x")))
    )
    assert can(ANN, "cat", path) and can(ANN, "rm", path)


def test_a_daemon_without_privileges_keeps_files_and_notes_apart(share):
    files = DropFiles(root := share / "office")
    files.private = True
    as_daemon(lambda: (files.create(), files.make_private()))
    assert can(ANN, "touch", root / "a.pdf", root / "b.pdf")
    assert not can(BOB, "rm", "-f", root / "a.pdf") and not can(BOB, "mv", root / DONE, root / "mine")
    as_daemon(lambda: [files.claim(file, file.name) for file in files.scan([]).found])
    assert not can(BOB, "cat", root / QUEUED / "a.pdf") and not can(BOB, "rm", root / QUEUED / "a.pdf")
    as_daemon(lambda: files.file_away(f"{QUEUED}/a.pdf", "a.pdf", DONE, None))
    as_daemon(lambda: files.file_away(f"{QUEUED}/b.pdf", "b.pdf", FAILED, "why"))
    for folder, name in ((DONE, "a.pdf"), (FAILED, "b.pdf"), (FAILED, "b.pdf.txt")):
        only_ann_has(root / folder / user_name(ANN) / name)


def test_what_was_filed_before_is_closed_too_and_still_pruned(share):
    files = DropFiles(root := share / "office")
    as_daemon(files.create)
    assert can(ANN, "touch", root / "a.pdf", root / "b.pdf")
    as_daemon(lambda: [files.file_away(name, name, FAILED, "why") for name in ("a.pdf", "b.pdf")])
    os.chown(root / FAILED, DAEMON, GROUP)
    assert can(BOB, "mkdir", root / FAILED / user_name(ANN))
    files.private = True
    as_daemon(files.make_private)
    for name in ("a.pdf", "a.pdf.txt"):
        only_ann_has(root / FAILED / user_name(ANN) / name)
    as_daemon(lambda: files.prune(FAILED, -1))
    assert not [path for path in root.rglob("*") if path.is_file()]


def test_another_users_done_folder_is_not_used(share):
    files = DropFiles(root := share / "office")
    as_daemon(files.create)
    assert can(BOB, "mkdir", "-m", "777", root / DONE)
    files.private = True
    with pytest.raises(PermissionError, match="not private"):
        as_daemon(files.make_private)


def test_the_key_makes_a_running_daemons_folder_private(share, tmp_path):
    queue = {"printer": "file:out", "drop_folder": str(share / "office"), "drop": {"private": True}}
    (share / "office").mkdir()
    (share / "office").chmod(0o2770)
    with Daemon(tmp_path, queues={"office": queue}) as daemon:
        assert can(ANN, "tee", share / "office" / "a.pdf", input=letter())
        daemon.until((filed := share / "office" / DONE / user_name(ANN) / "a.pdf").exists)
    only_ann_has(filed)
