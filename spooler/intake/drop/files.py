"""The blocking file operations of one drop folder.

Strangers can write here, so no symbolic link is followed, also not in place of our own subfolders.
"""

import hashlib
import os
import stat
import time
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from spooler.base.files import fsync_if_supported, numbered
from spooler.intake.drop.privacy import is_own_folder, restrict, user_name, users_folder

QUEUED = ".queued"  # where a file waits while its job has not ended
DONE, FAILED = "done", "failed"
PRIVATE_MODES = {QUEUED: 0o700, DONE: 0o755, FAILED: 0o755}  # the most that a private drop folder allows
REPORTED = "folder-"  # starts the name of an empty file in QUEUED, which says that a folder has had its job
IGNORED_STARTS = (".", "~$")
IGNORED_ENDS = (".part", ".tmp", ".partial", ".crdownload", ".filepart", "~", "zone.identifier", ":$data")
SYSTEM_FILES = ("thumbs.db", "desktop.ini")
# File systems and file servers make these folders by themselves.
SYSTEM_FOLDERS = (
    "lost+found",
    "$recycle.bin",
    "system volume information",
    "@eadir",
    "#recycle",
    "#snapshot",
)


@dataclass(frozen=True)
class Dropped:
    """A file or folder as it was seen once. When it changes, it no longer equals this value."""

    name: str  # with its subfolder, if it lies in one
    size: int
    modified: int
    is_folder: bool = False

    @classmethod
    def of(cls, name: str, status: os.stat_result) -> "Dropped":
        return cls(name, status.st_size, status.st_mtime_ns, stat.S_ISDIR(status.st_mode))

    @property
    def marker(self) -> str:
        """The name of the file which records that this folder, in this state, has been reported."""
        return REPORTED + hashlib.sha256(b"%d %s" % (self.modified, os.fsencode(self.name))).hexdigest()[:32]


class Scan(NamedTuple):
    """What one look at a drop folder found."""

    found: list[Dropped]  # in the order of arrival
    skipped: dict[str, str]  # each configured subfolder that cannot be used, with the reason


def is_ignored(name: str, patterns: Sequence[str] = ()) -> bool:
    """Tell whether a name is that of a temporary or system file, or matches one of the shell patterns."""
    name = _folded(name)
    return (
        name.startswith(IGNORED_STARTS)
        or name.endswith(IGNORED_ENDS)
        or name in SYSTEM_FILES + SYSTEM_FOLDERS
        or any(fnmatchcase(name, _folded(pattern)) for pattern in patterns)
    )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).lower()


def _exists(folder: int, name: str) -> bool:
    try:
        os.stat(name, dir_fd=folder, follow_symlinks=False)
    except FileNotFoundError:
        return False
    return True


def _free_name(folder: int, name: str, *, noted: bool) -> str:
    """Find a form of `name` that is not taken. If it is to be `noted`, its note's name must be free too."""
    return next(
        free
        for free in numbered(os.path.basename(name))
        if not _exists(folder, free) and not (noted and _exists(folder, f"{free}.txt"))
    )


def _write(folder: int, name: str, text: str, *, for_all: bool = False) -> None:
    """Write a new file. If that fails, as on a full disk, nothing of it stays.

    With `for_all`, whoever can enter the folder can read the file, whatever the umask.
    """
    descriptor = os.open(name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666, dir_fd=folder)
    try:
        with open(descriptor, "w", encoding="utf-8", errors="replace") as file:
            if for_all:
                os.fchmod(descriptor, 0o644)
            file.write(text)
    except OSError:
        os.unlink(name, dir_fd=folder)
        raise


class DropFiles:
    """Finds, opens and moves the files of one drop folder."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.private = False  # whether done/ and failed/ have a closed folder for each user

    @property
    def _open_mode(self) -> int:
        """The mode of a new drop folder. The sticky bit keeps users from removing others' files."""
        return 0o1777 if self.private else 0o777

    @contextmanager
    def _folder(self, name: str) -> Iterator[int]:
        """Open a subfolder, or for "" the drop folder. A missing subfolder is made with the same rights."""
        made, most = False, PRIVATE_MODES.get(name) if self.private else None
        if name:
            with suppress(FileExistsError):
                (self.root / name).mkdir(most or self._open_mode)
                made = True
        descriptor = os.open(self.root / name, os.O_RDONLY | os.O_DIRECTORY | (os.O_NOFOLLOW if name else 0))
        try:
            if most:
                restrict(descriptor, name, most)
            elif made:
                with suppress(OSError):
                    os.fchmod(descriptor, 0o700 if name == QUEUED else stat.S_IMODE(self.root.stat().st_mode))
            yield descriptor
        finally:
            os.close(descriptor)

    @contextmanager
    def _destination(self, name: str, user: int) -> Iterator[int]:
        """Open the place in done/ or failed/ for the files of a user."""
        with self._folder(name) as folder, ExitStack() as stack:
            yield stack.enter_context(users_folder(folder, user)) if self.private else folder

    def create(self) -> None:
        self.root.mkdir(self._open_mode, parents=True, exist_ok=True)

    def make_private(self) -> None:
        """Close the folders, and move what was filed while they were open into its owners' folders."""
        status = self.root.stat()
        if is_own_folder(status) and not status.st_mode & stat.S_ISVTX:
            with suppress(PermissionError):  # the service may not set the mode of a set-group-ID folder
                self.root.chmod(stat.S_IMODE(status.st_mode) | stat.S_ISVTX)
        for sub in PRIVATE_MODES:
            with self._folder(sub) as folder:
                if sub != QUEUED:
                    self._sort_by_owner(folder)

    @staticmethod
    def _sort_by_owner(folder: int) -> None:
        def files() -> dict[str, int]:
            with os.scandir(folder) as entries:
                return {
                    each.name: each.stat().st_uid for each in entries if each.is_file(follow_symlinks=False)
                }

        for user in set(files().values()):
            with users_folder(folder, user):  # which renames a file that has the user's name
                pass
        owners = files()
        for name, user in owners.items():
            # A note is the daemon's own, and goes with its file.
            reader = owners.get(name.removesuffix(".txt"), user) if user == os.geteuid() else user
            with users_folder(folder, reader) as target, ExitStack() as afterwards:
                if reader != user:
                    note = os.open(name, os.O_RDONLY | os.O_NOFOLLOW, dir_fd=folder)
                    afterwards.callback(os.close, note)
                os.rename(name, _free_name(target, name, noted=False), src_dir_fd=folder, dst_dir_fd=target)
                if reader != user:
                    os.fchmod(note, 0o644)

    def scan(self, subfolders: Sequence[str], ignore: Sequence[str] = ()) -> Scan:
        """List the files that could be jobs, and the folders that are not the drop folder's own."""
        found, skipped = self._entries("", ignore), {}
        for sub in subfolders:
            try:
                found += self._entries(sub, ignore)
            except OSError as error:
                skipped[sub] = (
                    "it is a symbolic link" if (self.root / sub).is_symlink() else str(error.strerror)
                )
        own = {_folded(name) for name in (DONE, FAILED, *subfolders)}
        found.sort(key=lambda pair: (pair[0], pair[1].name))
        return Scan(
            [each for _, each in found if not (each.is_folder and _folded(each.name) in own)], skipped
        )

    def _entries(self, sub: str, ignore: Sequence[str]) -> list[tuple[int, Dropped]]:
        """List one folder's files and folders, each with the time of its arrival."""
        found = []
        with self._folder(sub) as folder, os.scandir(folder) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    if not is_ignored(entry.name, ignore):
                        status = entry.stat(follow_symlinks=False)
                        if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode):
                            found.append(
                                (status.st_ctime_ns, Dropped.of(os.path.join(sub, entry.name), status))
                            )
        return found

    def owner(self, file: Dropped) -> str:
        """Return the name of the user who owns a file or folder, which need not be readable."""
        return user_name((self.root / file.name).lstat().st_uid)

    def is_unreported(self, folder: Dropped, in_use: Collection[Path]) -> bool:
        """Tell whether a folder holds something, has had no job yet, and has none of `in_use` inside it."""
        path = (self.root / folder.name).resolve()
        if any(used.resolve().is_relative_to(path) for used in in_use):
            return False
        with suppress(PermissionError):
            if all(map(is_ignored, os.listdir(path))):
                return False
        with self._folder(QUEUED) as queued:
            return not _exists(queued, folder.marker)

    def mark_reported(self, folder: Dropped, present: Collection[Dropped], note: str) -> None:
        """Leave a note about a folder in failed/, and forget the folders that are no longer `present`."""
        with self._folder(QUEUED) as queued:
            for name in set(os.listdir(queued)) - {each.marker for each in present}:
                if name.startswith(REPORTED):
                    os.unlink(name, dir_fd=queued)
            _write(queued, folder.marker, "")
        with self._destination(FAILED, (self.root / folder.name).lstat().st_uid) as failed:
            _write(failed, _free_name(failed, folder.name, noted=True) + ".txt", note, for_all=self.private)

    def open(self, file: Dropped) -> int | None:
        """Open a file for reading. Return None if it is no longer as it was seen."""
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
        """Move the file into .queued/, unless that is done or another has taken its place."""
        sub, name = os.path.split(file.name)
        with self._folder(sub) as folder, self._folder(QUEUED) as queued, suppress(FileNotFoundError):
            status = os.stat(name, dir_fd=folder, follow_symlinks=False)
            if not _exists(queued, key) and Dropped.of(file.name, status) == file:
                os.rename(name, key, src_dir_fd=folder, dst_dir_fd=queued)
                fsync_if_supported(queued)
                fsync_if_supported(folder)

    def file_away(self, source: str, name: str, folder: str, note: str | None) -> None:
        """Move `source` to done/ or failed/ under the first free form of `name`, with any note beside it."""
        sub, source = os.path.split(source)
        with self._folder(sub) as origin, ExitStack() as opened:
            if not _exists(origin, source):
                return
            user = os.stat(source, dir_fd=origin, follow_symlinks=False).st_uid
            target = opened.enter_context(self._destination(folder, user))
            free = _free_name(target, name, noted=bool(note))
            with ExitStack() as unless_moved:
                if note:
                    _write(target, f"{free}.txt", note, for_all=self.private)
                    unless_moved.callback(os.unlink, f"{free}.txt", dir_fd=target)
                os.rename(source, free, src_dir_fd=origin, dst_dir_fd=target)
                unless_moved.pop_all()
            fsync_if_supported(target)

    def prune(self, sub: str, age: float) -> None:
        """Delete a subfolder's old files. Age counts from the move, which sets a file's change time."""
        if not (self.root / sub).is_dir():
            return
        with self._folder(sub) as folder:
            _prune(folder, age, users_too=self.private)


def _prune(folder: int, age: float, *, users_too: bool) -> None:
    with os.scandir(folder) as entries:
        for entry in entries:
            with suppress(FileNotFoundError), ExitStack() as opened:
                status = entry.stat(follow_symlinks=False)
                if stat.S_ISREG(status.st_mode) and time.time() - status.st_ctime > age:
                    os.unlink(entry.name, dir_fd=folder)
                elif users_too and is_own_folder(status):
                    inner = os.open(entry.name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=folder)
                    opened.callback(os.close, inner)
                    _prune(inner, age, users_too=False)
