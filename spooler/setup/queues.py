"""Check a new queue, and write it to or delete it from the state folder. No daemon need be running."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from spooler.base.files import one_line, sync_folder
from spooler.config.loading import ADDED, QUEUE_FILE, read_added
from spooler.config.model import Config
from spooler.config.values import queue_name
from spooler.errors import FileAccessError, NotFoundError, OptionError
from spooler.printers.ppd_file import decoded
from spooler.setup.probing import Plan
from spooler.ticket.options import merge_options, parse_options
from spooler.ticket.settling import ticket_for
from spooler.ticket.shared import keywords_of
from spooler.ticket.typos import unknown_options

PPD_FILE = "printer.ppd"


@dataclass(frozen=True)
class NewQueue:
    """What the administrator says about a queue, apart from its printer."""

    name: str
    options: Mapping[str, object] = field(default_factory=dict)
    description: str = ""
    location: str = ""
    shared: bool = False
    drop_folder: Path | None = None


def require_free(config: Config, name: str) -> None:
    """Refuse a name that is not allowed or is taken. Clients do not tell names apart by their case."""
    try:
        queue_name(name)
    except ValueError as error:
        raise OptionError(f"the name cannot be used: {error}") from None
    if any(name.casefold() == taken.casefold() for taken in config.queues):
        raise _taken(name)


def _taken(name: str) -> OptionError:
    return OptionError(f"there is already a queue {name}")


def add_queue(config: Config, new: NewQueue, plan: Plan) -> dict[str, Any]:
    """Store a queue, whole or not at all, and return the summary that the command and the API show."""
    require_free(config, new.name)
    keys = {
        "printer": str(plan.address),
        "description": _plain(new.description),
        "location": _plain(new.location or plan.location),
        "options": _checked_options(new.options, plan),
        "shared": new.shared,
        "drop_folder": new.drop_folder and str(new.drop_folder),
        "ppd": plan.ppd and PPD_FILE,
    }
    files = {QUEUE_FILE: yaml.safe_dump({key: value for key, value in keys.items() if value}).encode()}
    files |= {PPD_FILE: decoded(plan.ppd).encode("latin-1")} if plan.ppd else {}
    with tempfile.TemporaryDirectory() as trial:  # the daemon must be able to read what is stored
        Path(trial, QUEUE_FILE).write_bytes(files[QUEUE_FILE])
        read_added(config, new.name, Path(trial, QUEUE_FILE))
    summary = {"name": new.name, **plan_view(plan)}
    with _changing(config) as (folder, scratch):
        if (folder / new.name).exists():
            raise _taken(new.name)
        for name, data in files.items():
            with open(scratch / name, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        sync_folder(scratch)
        scratch.rename(folder / new.name)
    return summary


def plan_view(plan: Plan) -> dict[str, Any]:
    return {
        "printer": str(plan.address),
        "model": one_line(plan.profile.model),
        "explanation": plan.explanation,
        "warnings": plan.warnings,
    }


def remove_queue(config: Config, name: str) -> None:
    """Delete an added queue with its PPD. Its drop folder and its jobs stay."""
    if name in config.queues and name not in config.added:
        raise OptionError(f"the queue {name} is part of the configuration, which spooler never rewrites")
    # The folder is listed, so that a queue whose file is damaged can be removed too.
    if name not in (path.name for path in (config.state_dir / ADDED).glob("[!.]*")):
        raise NotFoundError(f"no queue {name!r} has been added")
    with _changing(config) as (folder, scratch):
        (folder / name).rename(scratch / "removed")


def _plain(text: str) -> str:
    return one_line(text.replace("\ufffd", "?"), 127)


def _checked_options(given: Mapping[str, object], plan: Plan) -> dict[str, str]:
    """Refuse defaults that the printer lacks or that are misspelt, since each job would suffer from them."""
    options = merge_options(given, features=keywords_of(plan.profile))
    parsed = parse_options(options)
    ticket_for(parsed, plan.profile)
    if unknown := [name for name in parsed.extra if _is_unknown(name, plan)]:
        raise OptionError(f"this printer has no option {unknown[0]}")
    return options


def _is_unknown(name: str, plan: Plan) -> bool:
    return bool(unknown_options(replace(parse_options({}), extra={name: ""}), plan.profile))


@contextmanager
def _changing(config: Config) -> Iterator[tuple[Path, Path]]:
    """Give the folder of the added queues, and a hidden one inside it that is deleted afterwards."""
    folder = config.state_dir / ADDED
    try:
        config.state_dir.mkdir(parents=True, exist_ok=True)
        with as_owner_of(config.state_dir):
            folder.mkdir(exist_ok=True)
            scratch = Path(tempfile.mkdtemp(prefix=".", dir=folder))
            try:
                yield folder, scratch
                sync_folder(folder)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise FileAccessError(f"{folder} cannot be used: {error.strerror}") from None


@contextmanager
def as_owner_of(folder: Path) -> Iterator[None]:
    """Have root act as the service's user, so that the files are the service's and no link misleads root."""
    owner, group = folder.stat(), os.getegid()
    if os.geteuid() != 0 or owner.st_uid == 0:
        yield
        return
    os.setegid(owner.st_gid)
    os.seteuid(owner.st_uid)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(group)
