"""Find, decode and check the configuration file."""

import codecs
import logging
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import yaml

from spooler.config.exposure import exposure_problems
from spooler.config.model import Config, QueueConfig, QueueDrop
from spooler.config.reader import Key, Reader, nearest
from spooler.config.values import queue_name
from spooler.errors import ConfigurationError

log = logging.getLogger("spooler.config")

# Each added queue has a folder STATE_DIR/added/NAME, with its keys in this file.
ADDED, QUEUE_FILE = "added", "queue.yaml"
SEARCHED = (Path("spooler.yaml"), Path("/etc/spooler/spooler.yaml"))
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
FONT_SUFFIXES = (".otf", ".ttf", ".ttc", ".otc", ".pfa", ".pfb", ".t1", ".cff")


def find_config(path: Path | None = None) -> Path | None:
    """Return `path`, or else the file that SPOOLER_CONFIG names, or else the first in the usual places."""
    named = path or os.environ.get("SPOOLER_CONFIG")
    return Path(named) if named else next((usual for usual in SEARCHED if usual.exists()), None)


def load_config(path: Path) -> Config:
    """Read and check a configuration file. Raises ConfigurationError with the line of a mistake."""
    reader = Reader(path)
    root = _compose(path)
    if root is None:
        raise reader.error(("queues",), "name at least one queue")
    config: Config = reader.read(root, Config)
    fonts = {
        name: str(reader.located(font)) if "/" in font or font.lower().endswith(FONT_SUFFIXES) else font
        for name, font in config.fonts.items()
    }
    config = replace(
        config, state_dir=reader.base / config.state_dir, fonts=fonts, source=reader.base / path.name
    )
    for key, problem in _problems(config):
        raise reader.error(key, problem)
    return with_added(config)


def with_added(config: Config) -> Config:
    """Return the configuration with the queues that are now in the state folder.

    One that cannot be used is left out with a warning, so that it stops no other.
    """
    own = {name: queue for name, queue in config.queues.items() if name not in config.added}
    config = replace(config, queues=own, added=frozenset())
    try:
        folders = sorted((config.state_dir / ADDED).iterdir())
    except OSError:  # none was ever added, or the state folder is closed to this user
        return config
    for folder in (folder for folder in folders if not folder.name.startswith(".")):
        try:
            config = read_added(config, queue_name(folder.name), folder / QUEUE_FILE)
        except (ConfigurationError, ValueError) as error:
            log.warning("the added queue %s is left out: %s", folder.name, error)
    return config


def read_added(config: Config, name: str, path: Path) -> Config:
    """Return the configuration with one more queue, whose keys are in a file of its own."""
    if name in config.queues:
        raise ConfigurationError(f"the configuration file has a queue {name} too")
    queue = Reader(path).read(_compose(path) or yaml.MappingNode("", []), QueueConfig)
    config = replace(config, queues=config.queues | {name: queue}, added=config.added | {name})
    for key, problem in _queue_problems(config):
        raise ConfigurationError(f"{'.'.join(key)}: {problem}")
    return config


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ConfigurationError(f"{path} cannot be read: {error.strerror}") from None
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(data[:2].find(0), "utf-8")
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), unmarked)
    # Bytes that are no Unicode do no harm in a comment, so only a value that holds one is refused.
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\0")
    # Text copied from a web page is often indented with no-break spaces, which YAML takes for letters.
    return re.sub(r"(?m)(?:^|(?<=:))[ \xa0]+", lambda blanks: " " * len(blanks[0]), text)


def _compose(path: Path) -> yaml.Node | None:
    text = re.sub(r"(?m)[ \t\xa0]+(?=\r?$)", "", _text(path))
    try:
        for token in yaml.scan(text, Loader=yaml.SafeLoader):
            if problem := _misread(token):
                raise ConfigurationError(f"{path}, line {token.start_mark.line + 1}: {problem}")
        root: yaml.Node | None = yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        problem = str(error.problem)
        if "'\\t'" in problem:
            problem = "YAML does not allow a tab here; use spaces"
        elif "escape" in problem:
            problem = "a backslash in double quotes starts an escape; use single quotes"
        elif "alias" in f"{problem} {error.context}":  # its text would repeat what may be a password
            problem = "no anchor has this name; a value that starts with * needs single quotes around it"
        elif error.context and error.context_mark:
            problem += f" ({error.context} from line {error.context_mark.line + 1})"
        raise ConfigurationError(f"{path}, line {mark.line + 1 if mark else 1}: {problem}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise ConfigurationError(f"{path}, line {line}: a control character; save as plain UTF-8") from None
    except RecursionError:
        raise ConfigurationError(f"{path}: the values are nested too deeply") from None
    return root


def _misread(token: yaml.Token) -> str | None:
    """Say why a value that YAML takes would not mean what its writer meant."""
    if isinstance(token, yaml.TagToken):
        return "a value that starts with ! needs single quotes around it"
    if not isinstance(token, yaml.ScalarToken):
        return None
    if "\ufffd" in token.value:
        return "the text is not Unicode; save the file as UTF-8"
    if token.plain and token.value.startswith(tuple("“”„‘’")):
        return "typographic quotes are not quotes to YAML; use straight ones"
    return None


def _problems(config: Config) -> Iterator[tuple[Key, str]]:
    """Yield what is wrong between keys, or with the files that they name."""
    files: dict[Key, Path | None] = {("overlays", name): file for name, file in config.overlays.items()}
    files |= {("fonts", name): Path(font) for name, font in config.fonts.items() if "/" in font}
    if config.tls:
        files |= {("tls", "certificate"): config.tls.certificate, ("tls", "key"): config.tls.key}
    if config.sign_in and config.sign_in.ldap:
        files["sign_in", "ldap", "ca_certificate"] = config.sign_in.ldap.ca_certificate
    for key, file in files.items():
        if file and not os.path.isfile(file):
            yield key, f"there is no file {file}"
    yield from _queue_problems(config)


def _queue_problems(config: Config) -> Iterator[tuple[Key, str]]:
    """Yield what is wrong with the ports, folders and overlays that the queues use."""
    yield from exposure_problems(config)
    watched: dict[str, str] = {}
    for name, queue in config.queues.items():
        if queue.drop != QueueDrop() and not queue.drop_folder:
            yield ("queues", name, "drop"), "these settings need a drop_folder"
        if queue.subfolders and not queue.drop_folder:
            yield ("queues", name, "subfolders"), "subfolders need a drop_folder"
        for sub in ("", *queue.subfolders) if queue.drop_folder else ():
            folder = os.path.realpath(Path(queue.drop_folder or "", sub))
            if watched.setdefault(folder, name) != name:
                yield ("queues", name, "drop_folder"), f"the queue {watched[folder]} already watches {folder}"
            if folder == os.path.realpath(config.state_dir):
                yield ("queues", name, "drop_folder"), "the drop folder cannot be the state folder"
    for name, queue in config.queues.items():
        if queue.printer.scheme == "file" and watched.get(os.path.realpath(queue.printer.path)) == name:
            yield ("queues", name, "printer"), "the output folder is the drop folder: jobs would never end"
        layers = {("options",): queue.options} | {("subfolders", k): v for k, v in queue.subfolders.items()}
        for key, options in layers.items():
            for option in ("overlay", "underlay", "first-page-underlay"):
                if (chosen := options.get(option, "none")) not in ("none", "", *config.overlays):
                    hint = nearest(chosen, config.overlays) if config.overlays else "add it there"
                    yield ("queues", name, *key, option), f"{chosen} is not among the overlays; {hint}"
