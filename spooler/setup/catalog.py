"""List the drivers that are installed for CUPS, and find the PPD for a model among them.

CUPS itself need not run. Drivers come as PPD files, as programs that list and print PPDs, and as .drv
sources that ppdc compiles.
"""

import difflib
import gzip
import os
import re
import subprocess
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from spooler.errors import ConfigurationError
from spooler.printers.driver import driver_for, server_bin
from spooler.printers.ppd import profile_from_ppd
from spooler.printers.ppd_file import PpdFile
from spooler.setup.identity import Identity

PPD_FOLDERS = ("/usr/share/ppd", "/usr/local/share/ppd", "/opt/share/ppd")
PROGRAM_TIME = 120
HEAD = 16_384  # bytes of a PPD that hold its names
MOST_TRIED = 6
_LISTED = re.compile(r'^"([^"]+)" (\S+) "([^"]*)" "([^"]*)"(?: "([^"]*)")?', re.MULTILINE)
# Debian 12's driver packages, each after a pattern for the keys of the models that it may have.
_PACKAGES = {
    r"hp.*(laserjet|designjet|pagewide)": "printer-driver-postscript-hp or printer-driver-hpcups",
    r"hp": "printer-driver-hpcups",
    r"brother(ql|pt)": "printer-driver-ptouch",
    r"brother": "printer-driver-brlaser or openprinting-ppds",
    r"samsung|xerox|dell": "printer-driver-splix or openprinting-ppds",
    r"epson": "printer-driver-escpr or printer-driver-gutenprint",
    r"canon": "printer-driver-gutenprint",
    r"dymo": "printer-driver-dymo",
    r"gestetner|infotec|konica|kyocera|lanier|lexmark|nrg|oki|ricoh|savin|sharp|toshiba|utax": (
        "openprinting-ppds"
    ),
    r"zebra|generic": "cups",
}


@dataclass(frozen=True)
class Entry:
    """One installed PPD, with the models that it is for and the function that fetches it."""

    name: str
    models: tuple[Identity, ...]
    english: bool
    read: Callable[[], bytes]


def ppd_for(printer: Identity) -> tuple[str, bytes]:
    """Return the name and the content of the best installed PPD for a printer."""
    with tempfile.TemporaryDirectory() as scratch:
        entries = list(_installed(Path(scratch)))
        keys = [(entry, {model.key for model in entry.models}) for entry in entries]
        obstacle = None
        for key in filter(None, dict.fromkeys((printer.key, printer.family_key))):
            matches = sorted((entry for entry, known in keys if key in known), key=partial(_rank, printer))
            # Of the translations of one PPD, only the first is tried.
            for name in list(dict.fromkeys(entry.name for entry in matches))[:MOST_TRIED]:
                data = next(entry for entry in matches if entry.name == name).read()
                try:
                    _require_usable(name, data, printer)
                except ConfigurationError as error:
                    obstacle = obstacle or error
                else:
                    return name, data
    if obstacle is None:
        obstacle = ConfigurationError(f"no installed driver is for the {printer}")
        obstacle.advice = _advice(printer, entries)
    raise obstacle


def _rank(printer: Identity, entry: Entry) -> tuple[bool, ...]:
    """Put the driver that was named in full first, then PostScript, which keeps text and paths as vectors."""
    name = entry.name.lower()
    other_language = re.search(r"\b(pxl|pcl\w*|pdf|hpcups|hpijs|gutenprint)\b", name)
    return name != printer.model.lower(), not entry.english, bool(other_language), "recommended" not in name


def _require_usable(name: str, data: bytes, printer: Identity) -> None:
    profile = profile_from_ppd(data)
    driver = driver_for(profile, "socket")
    if printer.lacks_postscript and (driver.keeps_postscript if driver else profile.format == "ps"):
        error = ConfigurationError(f"the driver {name} sends PostScript, which the printer does not list")
        error.advice = f"{_install(printer)} If it does take PostScript, name that driver as its model."
        raise error
    if driver and not driver.keeps_postscript and (missing := driver.missing()):
        raise ConfigurationError(f"the driver {name} cannot run without {missing}")


def _install(printer: Identity) -> str:
    known = (package for models, package in _PACKAGES.items() if re.match(models, printer.key))
    package = next(known, "foomatic-db-compressed-ppds or printer-driver-gutenprint")
    return f"Install the Debian package {package}, or give the maker's PPD to `spooler add --ppd`."


def _advice(printer: Identity, entries: list[Entry]) -> str:
    names = {entry.models[0].key: entry.name for entry in entries if entry.english}
    close = [names[key] for key in difflib.get_close_matches(printer.key, names, 3, 0.8)]
    return _install(printer) + f" Installed models with a similar name: {'; '.join(close)}." * bool(close)


def _installed(scratch: Path) -> Iterator[Entry]:
    data = Path(os.environ.get("CUPS_DATADIR") or "/usr/share/cups")
    for program in sorted((server_bin() / "driver").glob("*")):
        if not program.name.startswith("driverless"):  # it has no drivers, and would search the network
            for uri, language, maker, name, device_id in _LISTED.findall(_decoded(_run(program, "list"))):
                models = _models(maker, name, device_id)
                yield Entry(name, models, language.startswith("en"), partial(_run, program, "cat", uri))
    for source in sorted((data / "drv").glob("*.drv")):
        _run("ppdc", "-d", scratch / source.stem, source)
    for folder in (data / "model", *map(Path, PPD_FOLDERS), scratch):
        for path in sorted(folder.rglob("*")):
            if path.name.lower().endswith((".ppd", ".ppd.gz")) and path.name != "spooler.ppd":
                with suppress(OSError, EOFError, zlib.error, ConfigurationError):
                    yield _entry_of_file(path)


def _entry_of_file(path: Path) -> Entry:
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as stream:
        file = PpdFile(stream.read(HEAD))
    maker, name = file.value("Manufacturer"), file.value("NickName") or file.value("ModelName")
    models = _models(maker, name, file.value("1284DeviceID"))
    others = [file.value("ModelName"), *(each.value.strip("() ") for each in file.all("Product"))]
    models += tuple(Identity(maker, other) for other in others if other)
    return Entry(name, models, file.value("LanguageVersion", "English") == "English", path.read_bytes)


def _models(maker: str, name: str, device_id: str) -> tuple[Identity, ...]:
    stated = Identity.of(device_id)
    return (Identity(maker, name), stated) if stated.model else (Identity(maker, name),)


def _decoded(output: bytes) -> str:
    return output.decode(errors="replace")


def _run(*command: str | Path) -> bytes:
    """Return a program's output. One that is missing or broken gives none, and so hides no other driver."""
    try:
        return subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=PROGRAM_TIME, check=True
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return b""
