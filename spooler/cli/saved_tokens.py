"""Keep the tokens that `spooler login` gets, one for each daemon, in a file that only its user can read."""

import json
import os
from pathlib import Path

from spooler.errors import FileAccessError


def _file() -> Path:
    return Path(
        os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"), "spooler", "tokens.json"
    )


def _all() -> dict[str, dict[str, str]]:
    try:
        return {
            server: {"id": str(saved["id"]), "token": str(saved["token"])}
            for server, saved in json.loads(_file().read_bytes()).items()
        }
    except (OSError, ValueError, AttributeError, LookupError, TypeError):  # the next login replaces it
        return {}


def saved(server: str) -> dict[str, str]:
    """Return the `id` and the `token` that are kept for a daemon, or nothing."""
    return _all().get(server, {})


def save(server: str, token: dict[str, str] | None) -> None:
    """Keep a daemon's token, or with None forget it."""
    file, tokens = _file(), {name: one for name, one in (_all() | {server: token}).items() if one}
    new = file.with_suffix(f".{os.getpid()}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with open(os.open(new, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as stream:
            json.dump(tokens, stream)
        new.replace(file)
    except OSError as error:
        raise FileAccessError(f"{file} cannot be written: {error.strerror}") from None
