"""Convert one document from Python."""

import getpass
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import get_args

from spooler import conversion
from spooler.conversion.files import Source, Target, readable, whole
from spooler.errors import FileAccessError
from spooler.model.profile import Format, Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.sources.detect import claimed_format
from spooler.ticket.options import merge_options, parse_options, split_options
from spooler.ticket.options.job_options import refusal
from spooler.ticket.shared import keywords_of
from spooler.ticket.typos import unknown_options

_ANY_PRINTER = Profile()


def convert(
    source: Source,
    target: Target,
    *,
    level: int | None = None,
    format: Format | None = None,
    ppd: str | os.PathLike[str] | None = None,
    options: Mapping[str, object] | str | None = None,
    overlays: Mapping[str, str | os.PathLike[str]] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Convert a PDF, a text or a picture to a print job, and report what was done.

    `source` is a path, bytes or a binary file, and `target` is a path or a binary file. `level` and `format`
    override what `ppd` says. `options` are those of `lp -o`, as a mapping or as one line. `overlays` names
    the PDFs that the options `overlay` and `underlay` may choose from. `progress` is called with the
    number of pages done and the number in all.

    A failure raises a SpoolerError, and leaves `target` as it was. The call neither forks the calling
    process nor changes the settings of its garbage collector.
    """
    settings = Settings(overlays={name: Path(path) for name, path in (overlays or {}).items()})
    return convert_for(chosen_profile(level, format, ppd), settings, source, target, options, progress)


def convert_for(
    profile: Profile,
    settings: Settings,
    source: Source,
    target: Target,
    options: Mapping[str, object] | str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Report:
    """Do the work of `convert`. The command calls this, since its settings allow it more than a library."""
    given = split_options(options) if isinstance(options, str) else options or {}
    job = parse_options(merge_options(_implied(source), given, features=keywords_of(profile)))
    report = Report(warnings=unknown_options(job, profile))
    with readable(source) as path:
        if isinstance(target, str | os.PathLike) and os.path.exists(target) and path.samefile(target):
            raise FileAccessError(f"cannot write {target}: it is the document itself")
        with whole(target) as output:
            output.writelines(conversion.run(path, job, profile, settings, report, progress))
    return report


def _implied(source: Source) -> dict[str, object]:
    """Return the options that a file's name and the caller's login stand for."""
    implied: dict[str, object] = {}
    with suppress(KeyError, OSError):  # a container's user may have no name
        implied["requesting-user-name"] = getpass.getuser()
    if isinstance(source, str | os.PathLike):
        name = os.path.basename(source)
        implied |= {"job-name": name, "document-format": claimed_format(name)}
    return implied


def chosen_profile(level: int | None, format: Format | None, ppd: str | os.PathLike[str] | None) -> Profile:
    """Return the profile that the arguments of `convert` describe."""
    if level not in (None, 2, 3):
        raise refusal("level", str(level), "2, 3")
    if format not in (None, *get_args(Format)):
        raise refusal("format", str(format), ", ".join(get_args(Format)))
    profile = _ANY_PRINTER
    if ppd is not None:
        from spooler.printers.ppd import read_ppd

        profile = read_ppd(Path(ppd))
    profile = profile.in_format(format or profile.format)
    return replace(profile, level=level) if level and level != profile.level else profile
