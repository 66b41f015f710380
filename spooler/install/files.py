"""The files that an installation consists of, each with its place on the system."""

import os
import shlex
import socket
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from spooler.base.shipped import shipped_folder
from spooler.config.model import Config
from spooler.config.values import Endpoint
from spooler.errors import ConfigurationError

CONFIGURATION = Path("etc/spooler/spooler.yaml")
UNITS = Path("etc/systemd/system")
FOLDERS_DROP_IN = UNITS / "spooler.service.d/folders.conf"
PORTS_DROP_IN = UNITS / "spooler.socket.d/ports.conf"
RULE = Path("usr/share/cups/mime/spooler.convs")
SERVER_BINS = (Path("usr/lib/cups"), Path("usr/libexec/cups"))
WRITABLE = ("/var/lib/spooler", "/srv/print")  # the unit itself allows writing here
HOMES = ("/home", "/root", "/run/user")
TEMPORARY = ("/tmp", "/var/tmp")
NO_FILTER = Path("etc/spooler/no-filter")
LAUNCHER = Path("usr/local/bin/spooler")
LAUNCHER_START = "#!/bin/sh\n# `spooler install` writes this file.\n"
# -P keeps the working folder, where others may write, off the module path.
COMMAND = (sys.executable, "-P", "-m", "spooler")
GENERATED = "# `spooler install` writes this file from the configuration.\n"


@dataclass(frozen=True)
class File:
    """A file to install, with its place, its content and its permissions."""

    place: Path  # under the root
    text: str
    mode: int = 0o644


def _shipped(folder: str, name: str) -> str:
    # In a wheel, config/ cannot have its own name, which a package has.
    found = shipped_folder(folder if folder != "config" else "etc")
    return ((found if found.is_dir() else found.with_name(folder)) / name).read_text()


def _quoted(word: object) -> str:
    """Quote a word for a unit file, as systemd.syntax(7) describes."""
    escaped = str(word).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("%", "%%")
    return f'"{escaped}"'


def configuration() -> File:
    return File(CONFIGURATION, _shipped("config", "system.yaml"), 0o640)


def service_files() -> Iterator[File]:
    command = " ".join([_quoted(COMMAND[0]), *COMMAND[1:]])
    unit = _shipped("systemd", "spooler.service").replace("/usr/bin/env spooler", command)
    yield File(UNITS / "spooler.service", unit)
    yield File(UNITS / "spooler.socket", _shipped("systemd", "spooler.socket"))
    yield File(Path("etc/sysusers.d/spooler.conf"), _shipped("systemd", "sysusers.conf"))
    yield File(Path("etc/tmpfiles.d/spooler.conf"), _shipped("systemd", "tmpfiles.conf"))


@dataclass(frozen=True)
class UsedPath:
    """A file or folder that the configuration makes the daemon use."""

    subject: str  # as `spooler check` calls it
    path: Path
    written: bool = False
    added: bool = False  # whether it belongs to a queue that `spooler add` made


def used_paths(config: Config) -> Iterator[UsedPath]:
    yield UsedPath("state folder", config.state_dir, written=True)
    for name, queue in config.queues.items():
        output = Path(queue.printer.path) if queue.printer.scheme == "file" else None
        for subject, path, written in (
            ("drop folder", queue.drop_folder, True),
            ("printer", output, True),
            ("printer", queue.ppd, False),
            ("printer", queue.profile.icc, False),
        ):
            if path:
                yield UsedPath(f"{name}: {subject}", Path(path), written, name in config.added)
    yield from (UsedPath(f"overlay {name}", file) for name, file in config.overlays.items())
    yield from (UsedPath("fonts", Path(font)) for font in config.fonts.values() if "/" in font)
    if config.tls:
        yield from (UsedPath("access", file) for file in (config.tls.certificate, config.tls.key) if file)


def systemd_is_running() -> bool:
    return os.path.isdir("/run/systemd/system")  # sd_booted(3)


def launcher() -> File:
    """Return the script that puts `spooler` on the PATH."""
    return File(LAUNCHER, f'{LAUNCHER_START}exec {shlex.join(COMMAND)} "$@"\n', 0o755)


def no_filter_note() -> File:
    return File(NO_FILTER, "While this file is here, `spooler install` leaves the filter for CUPS out.\n")


def drop_ins(config: Config, root: Path) -> Iterator[File]:
    """Yield the unit drop-ins that open the sandbox to the configured folders and name the ports."""

    def on_system(path: Path) -> Path:
        return "/" / path.relative_to(root) if path.is_relative_to(root) else path

    # The daemon can write the files of added queues, so they must not be able to widen its sandbox.
    queues = [queue for name, queue in config.queues.items() if name not in config.added]
    paths = [used for used in used_paths(config) if not used.added]
    written = [used.path for used in paths if used.written]
    further = (path for path in map(on_system, written) if not any(map(path.is_relative_to, WRITABLE)))
    lines = [f"ReadWritePaths={_quoted(f'-{path}')}" for path in dict.fromkeys(further)]
    ways = [on_system(way) for used in paths for way in (used.path, Path(os.path.realpath(used.path)))]
    if any(way.is_relative_to(home) for way in ways for home in HOMES):
        lines.append("ProtectHome=read-only")
    yield File(FOLDERS_DROP_IN, GENERATED + "\n".join(["[Service]", *lines, ""]))
    places = [*config.listen, config.lpd, *(queue.raw for queue in queues)]
    lines = [f"ListenStream={number}" for place in places if place for number in _numeric(place)]
    yield File(PORTS_DROP_IN, GENERATED + "\n".join(["[Socket]", "ListenStream=", *lines, ""]))


def _numeric(place: Endpoint) -> list[Endpoint]:
    """Resolve an endpoint to numeric addresses, since a socket unit takes no host names."""
    try:
        found = socket.getaddrinfo(place.host, place.port, type=socket.SOCK_STREAM)
    except OSError:
        raise ConfigurationError(f"{place.host} has no address to listen on") from None
    return list(dict.fromkeys(Endpoint(str(one[4][0]), place.port) for one in found))


def _program(place: Path, command: str) -> File:
    """Return a script that runs one of our commands. All may execute it, so CUPS does not run it as root."""
    return File(place, f'#!/bin/sh\nexec {shlex.join(COMMAND)} {command} -- "$@"\n', 0o755)


def server_bin(root: Path) -> Path | None:
    return next((folder for folder in SERVER_BINS if (root / folder / "backend").is_dir()), None)


def backend_files(programs: Path) -> Iterator[File]:
    yield _program(programs / "backend/spooler", "cups-backend")
    yield File(Path("usr/share/cups/model/spooler.ppd"), _shipped("config", "spooler.ppd"))


def monitor_files(programs: Path) -> Iterator[File]:
    """Yield the monitor filter's files. It sees only the daemon's own jobs, so --no-filter keeps it."""
    yield _program(programs / "filter/spooler-monitor", "cups-filter --monitor")
    for name in ("spooler-monitor.types", "spooler-monitor.convs"):
        yield File(RULE.with_name(name), _shipped("config", name))


def filter_files(programs: Path) -> Iterator[File]:
    yield _program(programs / "filter/spooler", "cups-filter")
    yield File(RULE, _shipped("config", "spooler.convs"))
