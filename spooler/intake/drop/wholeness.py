"""Judge whether a dropped file has been written to its end."""

import fcntl
import os
import re
import signal
from functools import partial

from spooler.config.model import Drop
from spooler.sources import detect
from spooler.sources.tiff_directories import read_directories

TAIL = 1024
MOST_TIFF_PAGES = 10_000  # that are looked at
ENDINGS = {
    detect.PDF: re.compile(rb"%%EOF\s*(\x04|\x1b%-12345X|@PJL[^\n]*|\s)*\Z"),
    detect.JPEG: re.compile(rb"\xff\xd9\Z"),
    detect.PNG: re.compile(rb"IEND\xaeB`\x82\Z"),
    detect.POSTSCRIPT: re.compile(rb"%%EOF\s*(\x04|\x1b%-12345X|@PJL[^\n]*|\s)*\Z"),
}
# A linearized PDF has a first %%EOF after its first page, and states its length at its start.
LINEARIZED = re.compile(rb"/Linearized\b[^>]{0,200}?/L\s+(\d{1,15})")


def quiet_time(descriptor: int, size: int, drop: Drop) -> float:
    """Return how long the file must lie unchanged. That is short only if it ends as its format should."""
    head = os.pread(descriptor, detect.HEAD, 0)
    kind = detect.detect(head)
    if size < 16 or not head.strip(b"\0"):  # created, or given its length, but not yet written
        return max(drop.settle, drop.patience / 2)
    if _lacks_data(kind, head, descriptor, size):
        return max(drop.settle, drop.patience)
    if kind not in ENDINGS:
        return max(drop.settle, drop.patience / 6)
    stated = LINEARIZED.search(head, 0, TAIL)
    ended = ENDINGS[kind].search(os.pread(descriptor, TAIL, max(0, size - TAIL)))
    return (
        drop.settle if ended and not (stated and int(stated[1]) > size) else max(drop.settle, drop.patience)
    )


def _lacks_data(kind: str | None, head: bytes, descriptor: int, size: int) -> bool:
    """Tell whether a picture promises more than is there. If it does not, more pages may still follow."""
    if kind == detect.TIFF:
        directories = read_directories(partial(os.pread, descriptor), size, MOST_TIFF_PAGES)
        return not (directories.ends and all(directories.whole))
    if kind == detect.GIF:
        return os.pread(descriptor, 2, size - 2) != b"\0;"
    if kind == detect.WEBP:
        return int.from_bytes(head[4:8], "little") + 8 > size
    return kind == detect.BMP and int.from_bytes(head[2:6], "little") > size


def open_for_writing(descriptor: int) -> bool:
    """Tell whether anyone has the file open for writing, in which case the kernel refuses a read lease.

    Only the file's owner or a holder of CAP_LEASE may ask. Network file systems refuse for other
    reasons as well, so their answer says nothing.
    """
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)  # a writer's open would else send us SIGIO
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except BlockingIOError:
        return not _on_network(descriptor)
    except OSError:
        pass
    return False


def _on_network(descriptor: int) -> bool:
    device = os.fstat(descriptor).st_dev
    try:
        with open("/proc/self/mountinfo", errors="replace") as mounts:
            mine = [line for line in mounts if line.split()[2] == f"{os.major(device)}:{os.minor(device)}"]
    except OSError:
        return True
    return any(re.search(r" - (nfs|cifs|smb|9p|ceph|afs)", line) for line in mine)
