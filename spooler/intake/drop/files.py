"""The blocking file operations of one drop folder.

Strangers can write here, so no symbolic link is followed, also not in place of our own subfolders.
"""

import os
import pwd
import stat
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from spooler.base.files import fsync_if_supported, numbered

QUEUED = ".queued"  # where a file waits while its job has not ended
IGNORED_STARTS = (".", "~$")
IGNORED_ENDS = (".part", ".tmp", ".partial", ".crdownload", ".filepart", "~")
IGNORED_NAMES = ("thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Dropped:
    """One state of one file. It is another value as soon as the file changes."""

    name: str  # with its subfolder, if it lies in one
    size: int
    modified: int

    @classmethod
    def of(cls, name: str, status: os.stat_result) -> "Dropped":
        return cls(name, status.st_size, status.st_mtime_ns)


def is_ignored(name: str) -> bool:
    name = name.lower()
    return name.startswith(IGNORED_STARTS) or name.endswith(IGNORED_ENDS) or name in IGNORED_NAMES


def owner(descriptor: int) -> str:
    user = os.fstat(descriptor).st_uid
    try:
        return pwd.getpwuid(user).pw_name
    except KeyError:
        return str(user)


def _exists(folder: int, name: str) -> bool:
    try:
        os.stat(name, dir_fd=folder, follow_symlinks=False)
    except FileNotFoundError:
        return False
    return True


class DropFiles:
    def __init__(self, root: Path) -> None:
        self.root = root

    @contextmanager
    def _folder(self, name: str) -> Iterator[int]:
        """The drop folder for "", or else a subfolder, which is made with the same rights if missing."""
        made = False
        if name:
            with suppress(FileExistsError):
                (self.root / name).mkdir()
                made = True
        descriptor = os.open(self.root / name, os.O_RDONLY | os.O_DIRECTORY | (os.O_NOFOLLOW if name else 0))
        try:
            if made:
                with suppress(OSError):
                    os.fchmod(descriptor, 0o700 if name == QUEUED else stat.S_IMODE(self.root.stat().st_mode))
            yield descriptor
        finally:
            os.close(descriptor)

    def scan(self, subfolders: list[str]) -> list[Dropped]:
        """The files that could be jobs, in the order in which they arrived."""
        found = []
        for sub in ("", *subfolders):
            with self._folder(sub) as folder, os.scandir(folder) as entries:
                for entry in entries:
                    with suppress(FileNotFoundError):
                        if not is_ignored(entry.name) and entry.is_file(follow_symlinks=False):
                            status = entry.stat(follow_symlinks=False)
                            found.append(
                                (status.st_ctime_ns, Dropped.of(os.path.join(sub, entry.name), status))
                            )
        return [file for _, file in sorted(found, key=lambda pair: (pair[0], pair[1].name))]

    def open(self, file: Dropped) -> int | None:
        """None if the file is no longer as it was seen."""
        sub, name = os.path.split(file.name)
        try:
            with self._folder(sub) as folder:
                descriptor = os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=folder)
        except (FileNotFoundError, BlockingIOError):  # the latter: Samba holds a lease for a writer
            return None
        status = os.fstat(descriptor)
        if stat.S_ISREG(status.st_mode) and Dropped.of(file.name, status) == file:
            return descriptor
        os.close(descriptor)
        return None

    def claim(self, file: Dropped, key: str) -> None:
        """Take the file out of sight, unless that is done or another has taken its place."""
        sub, name = os.path.split(file.name)
        with self._folder(sub) as folder, self._folder(QUEUED) as queued, suppress(FileNotFoundError):
            status = os.stat(name, dir_fd=folder, follow_symlinks=False)
            if not _exists(queued, key) and Dropped.of(file.name, status) == file:
                os.rename(name, key, src_dir_fd=folder, dst_dir_fd=queued)
                fsync_if_supported(queued)
                fsync_if_supported(folder)

    def file_away(self, source: str, name: str, why: str | None) -> None:
        """Move `source` to done/, or with `why` to failed/, under the first free form of `name`."""
        sub, source = os.path.split(source)
        with self._folder(sub) as origin, self._folder("failed" if why else "done") as target:
            if not _exists(origin, source):
                return
            free = next(
                free
                for free in numbered(os.path.basename(name))
                if not _exists(target, free) and not (why and _exists(target, f"{free}.txt"))
            )
            with ExitStack() as unless_moved:
                if why:
                    note = os.open(f"{free}.txt", os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=target)
                    unless_moved.callback(os.unlink, f"{free}.txt", dir_fd=target)
                    with open(note, "w", encoding="utf-8", errors="replace") as text:
                        text.write(why)
                os.rename(source, free, src_dir_fd=origin, dst_dir_fd=target)
                unless_moved.pop_all()
            fsync_if_supported(target)

    def prune(self, sub: str, age: float) -> None:
        """Age counts from the move, which sets the change time, and not from when the file was written."""
        if not (self.root / sub).is_dir():
            return
        with self._folder(sub) as folder, os.scandir(folder) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    if entry.is_file(follow_symlinks=False) and time.time() - entry.stat().st_ctime > age:
                        os.unlink(entry.name, dir_fd=folder)
