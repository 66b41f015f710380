"""Find a PPD's driver, the filters between our output and the printer, and tell which jobs need it."""

import os
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from spooler.errors import ConfigurationError, OptionError
from spooler.model.profile import BASE_14, Format, Jcl, Ppd, Profile
from spooler.printers.devices import device_class
from spooler.printers.ppd_file import PpdFile, unhexed
from spooler.ticket.choices import color_switches, has_code
from spooler.ticket.settling import Ticket

PDF, POSTSCRIPT = "application/pdf", "application/postscript"
GHOSTSCRIPT = "gs"

# The types under which a filter may take each of our formats, the best first. Ghostscript makes the PDF.
_TYPES: Mapping[Format, tuple[str, ...]] = {
    "ps": ("application/vnd.cups-postscript", POSTSCRIPT, "application/vnd.cups-pdf", PDF),
    "cups-raster": ("application/vnd.cups-raster",),
    "pwg": ("image/pwg-raster",),
    "urf": ("image/urf",),
}
# Debian 12's packages, each with a pattern for the names of its filters.
_PACKAGES = {
    "ghostscript": GHOSTSCRIPT,
    "cups": "rasterto(label|hp|epson)",
    "cups-core-drivers": "rastertopwg|pstops",
    "cups-filters": "foomatic-rip|gsto(pxl|pdf|raster)|rasterto(escpx|pclx|ps)",
    "cups-filters-core-drivers": "rasterto(pdf|pclm)|pdfto(pdf|ps|raster)",
    "printer-driver-postscript-hp": "hpps",
    "printer-driver-hpcups": "hpcups",
    "printer-driver-gutenprint": r"rastertogutenprint.*",
    "printer-driver-brlaser": "rastertobrlaser",
    "printer-driver-splix": "(raster|ps)toqpdl",
    "printer-driver-escpr": "epson-escpr(-wrapper)?",
    "printer-driver-dymo": "raster2dymol[mw]",
    "printer-driver-ptouch": "rastertoptch",
}
_FILTER = re.compile(r"(\S+/\S+)\s+(?:(\S+/\S+)\s+)?(\d{1,9})\s+(?:maxsize\(\d+\)\s*)?(\S.*)")
_POSTSCRIPT_MODEL = re.compile(r"(?i)post-?script|\bPS\d?\b|br-script|kpdl")
_READ_BY_HPPS = re.compile(r"HPPJL.*|HP.*(PinPrnt|Digit)|HPBookletFilter|HPUserAccessCode")
_LOCK = re.compile(r"(?i)pinprnt|jobtype|hold|secure|private|locked|passw|passcode|digit|pin$")
_UNLOCKED = re.compile(r"(?i)|none|normal|false|off|no|(printer)?default|0+")


class JobIdentity(NamedTuple):
    """What a driver's filter is told about the job that it works on."""

    queue: str
    number: int
    uuid: str


class Filter(NamedTuple):
    """One line of *cupsFilter, *cupsFilter2 or *cupsPreFilter."""

    source: str
    result: str | None
    cost: int
    program: str  # `-` where the printer takes the source as it is


@dataclass(frozen=True)
class Driver:
    """The filters that a job in one of our formats must pass before the printer can take it."""

    source: str  # the type that the filters are given
    result: str | None  # the type that the printer gets, where the PPD tells
    filters: tuple[str, ...]  # in the order in which they run
    keeps_postscript: bool  # the printer reads our PostScript, and the filters only add commands to it
    pdf_jcl: Jcl | None  # the job control around PDF
    foomatic_options: frozenset[str]  # those whose code Foomatic puts outside the document
    runs_ghostscript: bool

    @property
    def takes_pdf(self) -> bool:
        return self.source.endswith("pdf")

    @property
    def can_flow(self) -> bool:
        """Whether a raster job can pass through while it is being rendered, which takes a single filter."""
        return len(self.filters) == 1

    def uses(self, name: str) -> bool:
        return any(Path(program).name == name for program in self.filters)

    def missing(self) -> str | None:
        """Name the programs that are not installed, each with its package. Return None if all are there."""
        programs = [*self.filters, *[GHOSTSCRIPT] * self.runs_ghostscript]
        absent = [f"{name} ({_package(name)})" for name in programs if located(name) is None]
        return " and ".join(absent) or None

    def options_for_filter(self, ppd: Ppd, choices: Mapping[str, str]) -> list[str]:
        """List the options of a job that would do nothing on a PostScript printer unless the filter ran."""
        # Paper and grey are in the job's own data, whatever the PPD's code for them is.
        ours = {"PageSize", "Collate", *(feature.keyword for feature, _, _ in color_switches(ppd.features))}
        locked = locks(ppd, choices)
        return [
            keyword
            for keyword, name in {**choices, **locked}.items()
            if keyword in ppd.features
            and keyword not in ours
            and (keyword in locked or name != ppd.features[keyword].default)
            and self._applies(ppd, keyword, name)
        ]

    def _applies(self, ppd: Ppd, keyword: str, name: str) -> bool:
        if self.uses("hpps"):
            return bool(_READ_BY_HPPS.fullmatch(keyword))
        feature = ppd.features[keyword]
        choice = feature.choices.get(name) or feature.custom
        return keyword in self.foomatic_options or not (choice and has_code(choice.code))


def locks(ppd: Ppd, choices: Mapping[str, str]) -> dict[str, str]:
    """Return the choices, the PPD's defaults among them, that keep a job in the printer or give its PIN."""
    return {
        keyword: name
        for keyword, feature in ppd.features.items()
        if _LOCK.search(keyword)
        and not feature.installable
        and "threshold" not in keyword.lower()
        and not _UNLOCKED.fullmatch(name := choices.get(keyword, feature.default or ""))
    }


def refuse_lock(ticket: Ticket, applied: Sequence[str] = ()) -> None:
    """Refuse a job that asks for a PIN lock but will not carry the PPD's code for it.

    `applied` names the options that a filter applies without that code.
    """
    asked = locks(ticket.profile.ppd, ticket.choices) if ticket.profile.ppd else {}
    if chosen := ", ".join(key for key in asked if key in ticket.choices and key not in applied):
        raise OptionError(f"{chosen} cannot be applied to this job, which would print without its lock")


def driver_for(profile: Profile, scheme: str) -> Driver | None:
    """Return the driver to run, or None if the device takes our output as it is."""
    if not device_class(scheme).needs_driver or profile.ppd is None or not profile.ppd.source:
        return None
    return _driver(profile.ppd.source, profile.format)


def profile_for(driver: Driver | None, profile: Profile) -> Profile:
    """Return the profile to convert for. A driver's Ghostscript cannot use the printer's own fonts."""
    if driver is None or not driver.runs_ghostscript:
        return profile
    return replace(profile, fonts=profile.fonts & BASE_14, copies=1 if driver.takes_pdf else profile.copies)


@lru_cache(maxsize=16)
def _driver(ppd: bytes, format: Format) -> Driver | None:
    file = PpdFile(ppd)
    listed = _listed(file, "cupsFilter2") or _listed(file, "cupsFilter")
    usable = [
        (place, each.cost, each._replace(source=kind))
        for place, kind in enumerate(_TYPES[format])
        for each in listed
        if fnmatchcase(kind, each.source)
    ]
    if not usable:
        ours = {kind for kinds in _TYPES.values() for kind in kinds}
        if any(each.program != "-" for each in listed) and ours.isdisjoint(each.source for each in listed):
            types = ", ".join(each.source for each in listed)
            raise ConfigurationError(f"the PPD's driver takes only {types}, which spooler does not write")
        return None  # the configuration names a format that the printer takes without its driver
    source, result, _, program = min(usable, key=lambda found: found[:2])[2]
    before = [each.program for each in _listed(file, "cupsPreFilter") if each.source == source][:1]
    filters = tuple(name for name in (*before, program) if name != "-")
    pdf = source.endswith("pdf")
    if not filters and not pdf:
        return None
    begin, enter, end = (unhexed(file.value(f"JCL{part}")) for part in ("Begin", "ToPDFInterpreter", "End"))
    command = file.value("FoomaticRIPCommandLine").replace("&&\n", "")
    renders = bool(re.search(r"\bgs\s", command)) or Path(program).name.startswith("gsto")
    return Driver(
        source,
        result,
        filters,
        keeps_postscript=format == "ps" and not (pdf or renders) and _adds_only(file, program, result),
        pdf_jcl=Jcl(begin, enter, end) if pdf and begin and enter else None,
        foomatic_options=frozenset(
            each.option for each in file.all("FoomaticRIPOption") if "PS" not in each.value.split()
        ),
        runs_ghostscript=pdf or renders,
    )


def _listed(file: PpdFile, keyword: str) -> list[Filter]:
    found = filter(None, (_FILTER.fullmatch(each.value.strip()) for each in file.all(keyword)))
    return [
        Filter(each[1].lower(), each[2], int(each[3]), each[4])
        for each in found
        if each[1].lower() != "application/vnd.cups-command"
    ]


def _adds_only(file: PpdFile, program: str, result: str | None) -> bool:
    """Tell whether a filter only adds commands to PostScript that the printer itself reads.

    Many drivers take PostScript for printers that know none, so this needs a positive sign.
    """
    if result:
        return result.endswith("postscript")
    if command := file.value("FoomaticRIPCommandLine"):
        return bool(re.search(r"\bcat\b", command))
    return (
        Path(program).name in ("hpps", "foomatic-rip")
        or bool(file.all("JCLToPSInterpreter"))
        or bool(_POSTSCRIPT_MODEL.search(file.value("NickName")))
    )


def _package(program: str) -> str:
    name = Path(program).name
    known = (f"Debian package {package}" for package, names in _PACKAGES.items() if re.fullmatch(names, name))
    return next(known, "part of the maker's driver package")


def server_bin() -> Path:
    """Return the folder that holds CUPS's filter/."""
    usual = (folder for folder in ("/usr/lib/cups", "/usr/libexec/cups") if os.path.isdir(f"{folder}/filter"))
    return Path(os.environ.get("CUPS_SERVERBIN") or next(usual, "/usr/lib/cups"))


def located(program: str) -> Path | None:
    """Return the path of a filter or of Ghostscript, or None if it is not installed."""
    found = shutil.which(program if program == GHOSTSCRIPT else server_bin() / "filter" / program)
    return Path(found) if found else None


def installed_files(ppd: Path) -> list[Path]:
    """List what a confined worker must read to run a PPD's filters.

    Makers keep a whole driver in /opt/NAME.
    """
    try:
        programs = _programs(ppd, ppd.stat().st_mtime_ns)
    except (OSError, ConfigurationError):  # whoever reads the queue's profile says so
        return []
    files = [path.resolve() for path in map(located, programs) if path]
    return [Path(*file.parts[:3]) if file.is_relative_to("/opt") else file for file in files]


@lru_cache(maxsize=1024)
def _programs(ppd: Path, modified: int) -> tuple[str, ...]:
    file = PpdFile(ppd.read_bytes())
    keywords = ("cupsFilter", "cupsFilter2", "cupsPreFilter")
    return tuple({each.program: None for keyword in keywords for each in _listed(file, keyword)})
