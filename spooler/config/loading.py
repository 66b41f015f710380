"""Find, decode and check the configuration file."""

import codecs
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import yaml

from spooler.config.exposure import exposure_problems
from spooler.config.model import Config, QueueDrop
from spooler.config.reader import Key, Reader, nearest
from spooler.errors import ConfigurationError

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
    config: Config = reader.read(root, Config) if root else Config()
    fonts = {
        name: str(reader.located(font)) if "/" in font or font.lower().endswith(FONT_SUFFIXES) else font
        for name, font in config.fonts.items()
    }
    config = replace(
        config, state_dir=reader.base / config.state_dir, fonts=fonts, source=reader.base / path.name
    )
    for key, problem in _problems(config):
        raise reader.error(key, problem)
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
    files |= {("queues", name, "ppd"): queue.ppd for name, queue in config.queues.items()}
    if config.tls:
        files |= {("tls", "certificate"): config.tls.certificate, ("tls", "key"): config.tls.key}
    for key, file in files.items():
        if file and not os.path.isfile(file):
            yield key, f"there is no file {file}"
    if not config.queues:
        yield ("queues",), "name at least one queue"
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
            for option in ("overlay", "underlay"):
                if (chosen := options.get(option, "none")) not in ("none", "", *config.overlays):
                    hint = nearest(chosen, config.overlays) if config.overlays else "add it there"
                    yield ("queues", name, *key, option), f"{chosen} is not among the overlays; {hint}"
