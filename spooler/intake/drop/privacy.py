"""Keep each user's printed and failed files from the other users of a drop folder.

The daemon may not change the owner or the mode of anybody's file. So it puts the file into a folder of its
own, which an access control list opens to that one user.
"""

import errno
import logging
import os
import pwd
import stat
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from spooler.base.files import numbered

log = logging.getLogger("spooler.drop")

# Linux keeps a POSIX access control list in this attribute: a version, then entries of tag, rights and id.
_ACL, _ACL_VERSION = "system.posix_acl_access", 2
_OWNER, _NAMED_USER, _GROUP, _MASK, _OTHERS = 0x01, 0x02, 0x04, 0x10, 0x20
_NO_ID = 0xFFFFFFFF


def user_name(user: int) -> str:
    try:
        return pwd.getpwuid(user).pw_name
    except KeyError:
        return str(user)


def is_own_folder(status: os.stat_result) -> bool:
    return stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid()


def restrict(folder: int, name: str, most: int) -> None:
    """Take all rights but `most` from an open folder. Refuse one that another user could open up again."""
    status = os.fstat(folder)
    if not is_own_folder(status):
        raise PermissionError(
            errno.EPERM, f"{name}/ belongs to {user_name(status.st_uid)}, so it is not private"
        )
    if status.st_mode & 0o777 & ~most:
        os.fchmod(folder, status.st_mode & most)


@contextmanager
def users_folder(parent: int, user: int) -> Iterator[int]:
    """Open the folder in `parent` that only this user and the daemon can enter, and make it if need be."""
    name = user_name(user).replace("/", "_")
    with suppress(FileNotFoundError):
        if not is_own_folder(os.stat(name, dir_fd=parent, follow_symlinks=False)):
            # Somebody put this here while the folder was open to all.
            taken = set(os.listdir(parent))
            aside = next(free for free in numbered(name) if free not in taken)
            os.rename(name, aside, src_dir_fd=parent, dst_dir_fd=parent)
    with suppress(FileExistsError):
        os.mkdir(name, 0o700, dir_fd=parent)
    folder = os.open(name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=parent)
    try:
        _admit(folder, user)
        yield folder
    finally:
        os.close(folder)


def _admit(folder: int, user: int) -> None:
    entries = (
        (_OWNER, 7, _NO_ID),
        (_NAMED_USER, 7, user),
        (_GROUP, 0, _NO_ID),
        (_MASK, 7, _NO_ID),
        (_OTHERS, 0, _NO_ID),
    )
    acl = struct.pack("<I", _ACL_VERSION) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
    try:
        os.setxattr(folder, _ACL, acl)
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        os.fchmod(folder, 0o700)
        log.warning(
            "a drop folder's file system has no ACLs, so %s cannot see their own files", user_name(user)
        )
