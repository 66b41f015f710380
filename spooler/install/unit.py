"""Read the installed service unit with its drop-ins, to learn the sandbox in which the daemon runs."""

import os
import re
import shlex
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from spooler.install.files import CONFIGURATION, HOMES, TEMPORARY, UNITS

# The folders in which systemd looks for units, from the one that prevails to the last.
UNIT_FOLDERS = (UNITS, "run/systemd/system", "usr/local/lib/systemd/system", "usr/lib/systemd/system")
# The settings of systemd.exec(5) that decide who a process is and what it can reach.
_SANDBOX = re.compile(
    r"User|Group|SupplementaryGroups|Environment(File)?|UMask|WorkingDirectory|StateDirectory(Mode)?"
    r"|\w+Paths|TemporaryFileSystem|(Protect|Private|Restrict|SystemCall|IPAddress)\w+"
    r"|NoNewPrivileges|CapabilityBoundingSet|AmbientCapabilities"
)
_YES = ("yes", "true", "on", "1")


@dataclass(frozen=True)
class Sandbox:
    """The unit's settings that confine the daemon, in the order in which systemd reads them."""

    root: Path  # of the system that the unit is installed in
    settings: tuple[tuple[str, str], ...]

    @classmethod
    def for_configuration(cls, file: Path) -> Self | None:
        """Return the sandbox of the installed service that reads this file, or None if none does."""
        file, depth = Path(os.path.abspath(file)), len(CONFIGURATION.parts)
        if file.parts[-depth:] != CONFIGURATION.parts:
            return None
        root = file.parents[depth - 1]
        units = [root / folder / "spooler.service" for folder in UNIT_FOLDERS]
        if not (unit := next(filter(os.path.isfile, units), None)):
            return None
        drop_ins = {one.name: one for each in reversed(units) for one in Path(f"{each}.d").glob("*.conf")}
        files = [unit, *(drop_ins[name] for name in sorted(drop_ins))]
        return cls(root, tuple(pair for one in files for pair in _sandbox_settings(one)))

    def on_system(self, path: Path) -> Path:
        """Return the path as the service names it, with symbolic links followed."""
        path, root = Path(os.path.realpath(path)), self.root.resolve()
        return "/" / path.relative_to(root) if path.is_relative_to(root) else path

    def hiding(self, path: Path) -> Path | None:
        """Return the folder above the path whose content the service does not see, if there is one."""
        if any(map(path.is_relative_to, self._paths("BindPaths") + self._paths("BindReadOnlyPaths"))):
            return None
        hidden = self._paths("InaccessiblePaths")
        hidden += map(Path, HOMES if self._value("ProtectHome") in (*_YES, "tmpfs") else ())
        hidden += map(Path, TEMPORARY if self._value("PrivateTmp") in _YES else ())
        return next(filter(path.is_relative_to, hidden), None)

    def opening(self, path: Path) -> Path | None:
        """Return the outermost folder that lets the service write at the path, or None if it may not."""
        if self._value("ProtectSystem") != "strict":
            return Path("/")
        opened = self._paths("ReadWritePaths") + self._paths("BindPaths") + self.made_by_systemd()
        return min(filter(path.is_relative_to, opened), default=None)

    def made_by_systemd(self) -> list[Path]:
        return ["/var/lib" / name for name in self._paths("StateDirectory")]

    def _value(self, name: str) -> str:
        return dict(self.settings).get(name, "").lower()

    def _paths(self, name: str) -> list[Path]:
        words: list[str] = []
        for value in (value for key, value in self.settings if key == name):
            with suppress(ValueError):  # systemd too passes over a line whose quotes are not closed
                words = [*words, *shlex.split(value)] if value else []
        if name.startswith("Bind"):  # SOURCE[:DESTINATION[:OPTIONS]]
            words = [word.split(":")[:2][-1] for word in words]
        paths = [Path(word.lstrip("-+")) for word in words]
        return [self.on_system(path) if path.is_absolute() else path for path in paths]


def _sandbox_settings(file: Path) -> list[tuple[str, str]]:
    try:
        text = re.sub(r"(?m)^\s*[#;].*\n?", "", file.read_text("utf-8-sig", "replace")).replace("\\\n", " ")
    except OSError:
        return []
    section, found = "", []
    for line in map(str.strip, text.splitlines()):
        key, _, value = map(str.strip, line.partition("="))
        if line.startswith("["):
            section = line
        elif section == "[Service]" and _SANDBOX.fullmatch(key):
            found.append((key, value.replace("%%", "%")))
    return found
