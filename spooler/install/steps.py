"""Plan an installation or its removal as steps, which can be shown without being taken."""

import os
import shlex
import shutil
import stat
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import spooler
from spooler.config.loading import load_config
from spooler.config.model import Config
from spooler.errors import ConfigurationError, FileAccessError
from spooler.install import files
from spooler.install.files import File

SET_UP = (
    ("systemd-sysusers", "/etc/sysusers.d/spooler.conf"),
    ("systemd-tmpfiles", "--create", "/etc/tmpfiles.d/spooler.conf"),
)
RELOAD = ("systemctl", "daemon-reload")
STOP = ("systemctl", "disable", "--now", "spooler.socket", "spooler.service")


@dataclass(frozen=True)
class Step:
    """One action of an installation or removal, with the words that describe it to the user."""

    words: str
    act: Callable[[], object] | None = None  # None if the step is only a remark

    def take(self) -> None:
        try:
            if self.act:
                self.act()
        except OSError as error:
            hint = "; run this as root" if isinstance(error, PermissionError) else ""
            raise FileAccessError(f"cannot {self.words}: {error.strerror}{hint}") from None
        except subprocess.CalledProcessError as error:
            raise FileAccessError(f"cannot {self.words}: it ended with status {error.returncode}") from None


def is_live(root: Path) -> bool:
    return root.resolve() == Path("/")


def installation(root: Path, *, with_filter: bool | None) -> list[Step]:
    """Plan an installation. Whatever can be foreseen to fail does so before anything is changed.

    If `with_filter` is None, the choice of the last installation holds.
    """
    root, steps = root.resolve(), []
    if hidden := out_of_reach(Path(sys.executable), Path(spooler.__file__)):
        problem = (
            f"the service and CUPS cannot run anything under {hidden}; install Python and spooler in /opt"
        )
        # A filter that cannot start would stop every PostScript queue.
        refusal = Step(f"refuse, since {problem}", partial(_stop, problem))
        steps.append(refusal if is_live(root) else Step(f"warning: {problem}"))
    wanted, unwanted = list(files.service_files()), list[File]()
    configuration = root / files.CONFIGURATION
    if not os.path.lexists(configuration):
        wanted.append(files.configuration())
    else:
        steps.append(Step(f"keep {configuration}"))
    try:
        wanted += files.drop_ins(_configuration(configuration), root)
    except ConfigurationError as error:
        steps.append(Step(f"warning: the units do not follow the configuration: {error}"))
    if _launcher_is_foreign(root):
        steps.append(Step(f"keep {root / files.LAUNCHER}, which `spooler install` did not write"))
    else:
        wanted.append(files.launcher())
    if with_filter is None and not (with_filter := not _filter_was_declined(root)):
        steps.append(Step("the filter for CUPS stays out, as before; --filter puts it in"))
    (unwanted if with_filter else wanted).append(files.no_filter_note())
    if programs := files.server_bin(root) or (None if is_live(root) else files.SERVER_BINS[0]):
        wanted += [*files.backend_files(programs), *files.monitor_files(programs)]
        (wanted if with_filter else unwanted).extend(files.filter_files(programs))
    else:
        steps.append(Step("CUPS is not installed, so its backend and filter are left out"))
    steps += [
        Step(f"write {root / one.place}", partial(_write, root, one)) for one in wanted if _differs(root, one)
    ]
    steps += _removals(root, [file.place for file in reversed(unwanted)])
    return [*steps, *_commands(root, *SET_UP, RELOAD)]


def removal(root: Path) -> list[Step]:
    root = root.resolve()
    for_cups = [
        file
        for programs in files.SERVER_BINS
        for kind in (files.backend_files, files.monitor_files, files.filter_files)
        for file in kind(programs)
    ]
    # A rule goes before the filter that it names.
    places = [file.place for file in (*reversed(for_cups), *files.service_files())]
    places += [files.FOLDERS_DROP_IN, files.PORTS_DROP_IN, files.NO_FILTER]
    places += [] if _launcher_is_foreign(root) else [files.LAUNCHER]
    steps = list(_commands(root, STOP)) if (root / files.UNITS / "spooler.service").exists() else []
    if _holds(root, files.configuration()):
        places.append(files.CONFIGURATION)
    elif os.path.lexists(root / files.CONFIGURATION):
        steps.append(Step(f"keep {root / files.CONFIGURATION}, which was edited"))
    kept = Step("the user spooler, /var/lib/spooler and /srv/print stay")
    return [*steps, *_removals(root, places), *_commands(root, RELOAD), kept]


def out_of_reach(*paths: Path) -> Path | None:
    """Find a folder above one of the paths that other users cannot enter, or that the sandbox hides."""
    folders = (folder for path in paths for way in (path, path.resolve()) for folder in reversed(way.parents))
    hidden = (*files.HOMES, *files.TEMPORARY)
    return next((one for one in folders if str(one) in hidden or not one.stat().st_mode & stat.S_IXOTH), None)


def _filter_was_declined(root: Path) -> bool:
    """Look for the note of --no-filter, or for a backend without the filter, which is all that 0.1.0 left."""
    programs = [root / folder for folder in files.SERVER_BINS]
    return (root / files.NO_FILTER).exists() or any(
        (folder / "backend/spooler").exists() and not (folder / "filter/spooler").exists()
        for folder in programs
    )


def _launcher_is_foreign(root: Path) -> bool:
    """Tell whether pip or the administrator has put a `spooler` where ours would go."""
    try:
        return not (root / files.LAUNCHER).read_bytes().startswith(files.LAUNCHER_START.encode())
    except OSError:
        return os.path.lexists(root / files.LAUNCHER)


def _stop(problem: str) -> None:
    raise FileAccessError(problem)


def _configuration(path: Path) -> Config:
    if os.path.lexists(path):
        return load_config(path)
    with tempfile.NamedTemporaryFile("w") as shipped:
        shipped.write(files.configuration().text)
        shipped.flush()
        return load_config(Path(shipped.name))


def _holds(root: Path, file: File) -> bool:
    try:
        return (root / file.place).read_bytes() == file.text.encode()
    except OSError:
        return False


def _differs(root: Path, file: File) -> bool:
    return not _holds(root, file) or stat.S_IMODE((root / file.place).stat().st_mode) != file.mode


def _write(root: Path, file: File) -> None:
    path = root / file.place
    for folder in reversed(path.parents):
        if not folder.is_dir():
            folder.mkdir()
            folder.chmod(0o755)  # whatever the umask
    # CUPS may run the old one at any moment.
    partial_file = path.with_name(f".{path.name}.part")
    partial_file.write_text(file.text)
    partial_file.chmod(file.mode)
    partial_file.replace(path)


def _removals(root: Path, places: list[Path]) -> list[Step]:
    paths = [root / place for place in dict.fromkeys(places)]
    return [Step(f"remove {path}", partial(_remove, path)) for path in paths if os.path.lexists(path)]


def _remove(path: Path) -> None:
    path.unlink()
    if path.parent.name.startswith("spooler"):
        with suppress(OSError):  # it holds the administrator's own files
            path.parent.rmdir()


def _commands(root: Path, *commands: tuple[str, ...]) -> Iterator[Step]:
    for command in commands if is_live(root) else ():
        if shutil.which(command[0]) and (files.systemd_is_running() or command[0] != "systemctl"):
            yield Step(f"run {shlex.join(command)}", partial(subprocess.run, command, check=True))
        else:
            yield Step(f"systemd is not running, so this is left out: {shlex.join(command)}")
