"""Confine a worker: resource limits, Landlock for files, and seccomp for the network."""

import ctypes
import errno
import os
import platform
import resource
import signal
import struct
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

PR_SET_PDEATHSIG, PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS = 1, 22, 38
CAPABILITY_VERSION_3, CAP_DAC_READ_SEARCH = 0x20080522, 2

# linux/landlock.h. The calls have the same numbers on every architecture that we name below.
CREATE_RULESET, ADD_RULE, RESTRICT_SELF = 444, 445, 446
EXECUTE, WRITE_FILE, READ_FILE, READ_DIR, TRUNCATE = 1 << 0, 1 << 1, 1 << 2, 1 << 3, 1 << 14
REMOVE_DIR, REMOVE_FILE, MAKE_DIR, MAKE_REG, REFER = 1 << 4, 1 << 5, 1 << 7, 1 << 8, 1 << 13
READ = READ_FILE | READ_DIR | EXECUTE  # fontconfig is asked through its commands
WRITE = READ_FILE | READ_DIR | WRITE_FILE | TRUNCATE | REMOVE_DIR | REMOVE_FILE | MAKE_DIR | MAKE_REG | REFER
ON_FILES = EXECUTE | READ_FILE | WRITE_FILE | TRUNCATE
RIGHTS_BY_VERSION = {1: 13, 2: 14, 3: 15, 4: 15}  # how many there are; 16 from version 5
SCOPE_SIGNAL_AND_SOCKETS = 0b11  # from version 6

# An architecture's AUDIT_ARCH, and its numbers for socket, connect, ptrace, process_vm_readv and _writev.
REFUSED_CALLS = {
    "x86_64": (0xC000003E, (41, 42, 101, 310, 311)),
    "aarch64": (0xC00000B7, (198, 203, 117, 270, 271)),
    "riscv64": (0xC00000F3, (198, 203, 117, 270, 271)),
}
IO_URING_SETUP = 425  # a ring could open sockets without the call

_libc = ctypes.CDLL(None, use_errno=True)


@dataclass(frozen=True)
class Confinement:
    """What a worker may use: its limits in bytes, and the files that it may read and write."""

    memory: int
    file_size: int
    readable: tuple[Path, ...]
    private: tuple[Path, ...]  # not readable, even inside a readable folder
    writable: tuple[Path, ...]


def _call(function: str, *arguments: int | bytes | None) -> int:
    words = [ctypes.c_long(word) if isinstance(word, int) else word for word in arguments]
    return int(getattr(_libc, function)(*words))


def confine(confinement: Confinement) -> list[str]:
    """Confine this process, before any thread starts. Return the protections that this kernel lacks."""
    limits = {
        resource.RLIMIT_AS: confinement.memory,
        resource.RLIMIT_FSIZE: confinement.file_size,
        resource.RLIMIT_NOFILE: 1024,
        resource.RLIMIT_CORE: 0,  # a core file would hold the document and its password
    }
    for kind, limit in limits.items():
        with suppress(ValueError, OverflowError):  # the limit that we were given is already lower
            resource.setrlimit(kind, (limit, limit))
    _drop_capabilities()
    _call("prctl", PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    applied = {"Landlock": _restrict_files(confinement), "seccomp": _refuse_calls()}
    _call("prctl", PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    return [name for name, done in applied.items() if not done]


def _drop_capabilities() -> None:
    """Give up root's capabilities. That of reading stays: Landlock narrows it, and an overlay may need it."""
    header = struct.pack("Ii", CAPABILITY_VERSION_3, 0)
    for kept in (1 << CAP_DAC_READ_SEARCH, 0):
        if _call("capset", header, struct.pack("6I", kept, kept, 0, 0, 0, 0)) == 0:
            return


def _without(paths: Iterable[Path], private: list[Path]) -> Iterator[Path]:
    """Yield the paths, leaving out the private ones.

    Landlock can only allow, so a folder that holds a private path is allowed entry by entry.
    """
    for path in paths:
        if path in private:
            continue
        if any(path in hidden.parents for hidden in private):
            with suppress(OSError):
                yield from _without([entry for entry in path.iterdir() if not entry.is_symlink()], private)
        else:
            yield path


def _restrict_files(confinement: Confinement) -> bool:
    version = _call("syscall", CREATE_RULESET, None, 0, 1)
    if version < 1:
        return False
    handled = (1 << RIGHTS_BY_VERSION.get(version, 16)) - 1
    attributes = struct.pack("QQQ", handled, 0, SCOPE_SIGNAL_AND_SOCKETS if version >= 6 else 0)
    ruleset = _call("syscall", CREATE_RULESET, attributes, len(attributes), 0)
    if ruleset < 0:
        return False
    private = [path.resolve() for path in confinement.private]
    readable = _without((path.resolve() for path in confinement.readable), private)
    for path, rights in [*((path, READ) for path in readable), *((p, WRITE) for p in confinement.writable)]:
        with suppress(OSError):
            descriptor = os.open(path, os.O_PATH)
            allowed = rights & handled & (handled if path.is_dir() else ON_FILES)
            _call("syscall", ADD_RULE, ruleset, 1, struct.pack("=Qi", allowed, descriptor), 0)
            os.close(descriptor)
    restricted = _call("syscall", RESTRICT_SELF, ruleset, 0) == 0
    os.close(ruleset)
    return restricted


def _refuse_calls() -> bool:
    if platform.machine() not in REFUSED_CALLS or struct.calcsize("P") != 8:
        return False
    architecture, calls = REFUSED_CALLS[platform.machine()]
    load, if_equal, if_at_least, answer = 0x20, 0x15, 0x35, 0x06  # classic BPF
    refuse, allow = (answer, 0, 0, 0x00050000 | errno.EPERM), (answer, 0, 0, 0x7FFF0000)
    program = [(load, 0, 0, 4), (if_equal, 1, 0, architecture), refuse, (load, 0, 0, 0)]
    program += [(if_at_least, 0, 1, 0x40000000), refuse]  # the x32 numbers of the same calls
    for call in (*calls, IO_URING_SETUP):
        program += [(if_equal, 0, 1, call), refuse]
    program.append(allow)
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in program))
    header = struct.pack("HP", len(program), ctypes.addressof(code))
    return _call("prctl", PR_SET_SECCOMP, 2, header, 0, 0) == 0
