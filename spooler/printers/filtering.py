"""Take a finished job through its PPD's driver, into the printer's own language."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from spooler.errors import ConfigurationError, UnsupportedFormatError
from spooler.model.media import nearest
from spooler.model.profile import Ppd
from spooler.model.report import Report
from spooler.postscript.features import Features
from spooler.printers.driver import (
    GHOSTSCRIPT,
    PDF,
    POSTSCRIPT,
    Driver,
    JobIdentity,
    located,
    locks,
    server_bin,
)
from spooler.printers.filter_options import confirm_lock, lock_without_pin, option_text, plain_text
from spooler.printers.filter_process import FilterRunner
from spooler.printers.ppd_file import decoded
from spooler.sources import pjl
from spooler.ticket.settling import Ticket

_HEAD = 1 << 18
_RASTER_PAPER = slice(1736, 1800)  # cupsPageSizeName of the first page
_CLIENTS_LOCK = re.compile(rb"(?i)@PJL +(SET +(HOLD *= *(?!OFF)|\w*PASSWORD)|SECUREJOB)")
# Nothing is turned, resampled, recoloured or compressed with loss.
_TO_PDF = (
    "-q -dSAFER -dBATCH -dNOPAUSE -sDEVICE=pdfwrite -dCompatibilityLevel=1.4 -dDoNumCopies"
    " -dAutoRotatePages=/None -sColorConversionStrategy=LeaveColorUnchanged"
    " -dAutoFilterColorImages=false -dColorImageFilter=/FlateEncode"
    " -dAutoFilterGrayImages=false -dGrayImageFilter=/FlateEncode -sstdout=%stderr -sOutputFile=- -_"
)


def can_run(driver: Driver, ticket: Ticket) -> bool:
    """Tell whether the driver's programs are installed.

    If not, raise unless the job is right without them.
    """
    missing = driver.missing()
    if missing is None:
        return True
    if not driver.keeps_postscript:
        raise ConfigurationError(f"the printer's PPD needs a program that is not installed: {missing}")
    assert ticket.profile.ppd
    if options := ", ".join(driver.options_for_filter(ticket.profile.ppd, ticket.choices)):
        raise ConfigurationError(f"a job with {options} needs a filter that is not installed: {missing}")
    return False


@dataclass(frozen=True)
class Filtering:
    """The run of one document through a driver. The writing methods return the MIME type that they wrote."""

    driver: Driver
    ticket: Ticket
    job: JobIdentity
    secrets: Sequence[str]
    report: Report

    @property
    def _ppd(self) -> Ppd:
        assert self.ticket.profile.ppd
        return self.ticket.profile.ppd

    def write_clients(self, source: Path, target: Path) -> str:
        """Filter a client's own PostScript.

        If it has a PJL wrapper, it has been through a driver already, and must not be wrapped twice.
        """
        with source.open("rb") as file:
            start, end = pjl.extent(file)
            needed = self.driver.options_for_filter(self._ppd, self.ticket.choices)
            if start and self.driver.keeps_postscript and not needed:
                shutil.copyfile(source, target)
                return POSTSCRIPT
            file.seek(0)
            if _CLIENTS_LOCK.search(file.read(start)) or pjl.holds_another(file, start, end):
                raise UnsupportedFormatError(
                    "the file's PJL locks the job or holds several, which the printer's driver would undo"
                )
        with tempfile.NamedTemporaryFile() as bare, source.open("rb") as file:
            shutil.copyfileobj(pjl.Window(file, start, end).buffered(), bare)
            bare.flush()
            return self.write(Path(bare.name), target)

    def write(self, source: Path, target: Path) -> str:
        if lock_without_pin(self._ppd, self.ticket.choices):
            self.report.warn("The job is locked, but was given no PIN.")
        with self._folder() as folder, target.open("w+b") as output:
            if "HPLFPPinPrnt" in locks(self._ppd, self.ticket.choices):
                source = _with_empty_feature(source, folder / "marked")
            self._filter(source, output, folder)
            self.report.size = output.tell()
            output.seek(0)
            confirm_lock(self.driver, self._ppd, self.ticket.choices, output.read(_HEAD))
        return self.result

    @property
    def can_flow(self) -> bool:
        """Whether `write_flowing` may be used. A lock must be confirmed before the printer gets anything."""
        return self.driver.can_flow and not locks(self._ppd, self.ticket.choices)

    def write_flowing(self, raster: Iterable[bytes], output: BinaryIO) -> None:
        """Feed a raster job to the filter while it is being rendered."""
        chunks, head = iter(raster), b""
        while len(head) < self._paper_named_within and (chunk := next(chunks, None)) is not None:
            head += chunk
        [name] = self.driver.filters
        with self._folder() as folder:
            arguments = self._arguments(self._papers(head))
            self._runner(folder).feed(located(name) or Path(name), arguments, chain([head], chunks), output)
        self.report.size = os.fstat(output.fileno()).st_size

    @property
    def _paper_named_within(self) -> int:
        return _RASTER_PAPER.stop if self.ticket.profile.format == "cups-raster" else 1

    @contextmanager
    def _folder(self) -> Iterator[Path]:
        """Provide the filters' own folder, with the PPD in it."""
        with tempfile.TemporaryDirectory() as name:
            Path(name, "ppd").write_bytes(decoded(self._ppd.source).encode("latin-1"))
            yield Path(name)

    @property
    def result(self) -> str:
        """The MIME type of what the driver writes."""
        driver = self.driver
        if driver.takes_pdf and not driver.filters and not driver.pdf_jcl:
            return PDF
        if driver.keeps_postscript:
            return POSTSCRIPT
        standard = driver.result and not driver.result.startswith(("application/vnd.cups-", "printer/"))
        return driver.result if driver.result and standard else "application/octet-stream"

    def _runner(self, folder: Path) -> FilterRunner:
        return FilterRunner(self._environment(folder), self.secrets, self.report.warn)

    def _arguments(self, papers: list[str]) -> list[str]:
        driver, options = self.driver, self.ticket.options
        choices = {**self.ticket.choices, **({"PageSize": papers[0]} if papers else {})}
        return [
            self.job.queue,
            str(self.job.number),
            plain_text(options.user, "anonymous"),
            plain_text(options.job_name, "Untitled"),
            "1",  # the data holds the copies, or the request for them
            option_text(driver, self._ppd, choices | {"job-uuid": f"urn:uuid:{self.job.uuid}"}),
        ]

    def _filter(self, source: Path, output: BinaryIO, folder: Path) -> None:
        driver, runner = self.driver, self._runner(folder)
        with source.open("rb") as job:
            papers = self._papers(job.read(_HEAD))
        arguments = self._arguments(papers)
        steps = [*[GHOSTSCRIPT] * driver.takes_pdf, *driver.filters]
        for place, name in enumerate(steps):
            between = folder / f"step{place}"
            with between.open("wb") as file:
                to = output if place == len(steps) - 1 else file
                program = located(name) or Path(name)
                if name == GHOSTSCRIPT:
                    before, after = self._pdf_job_control(papers)
                    to.write(before)
                    runner.run(program, [name, *self._default_paper(), *_TO_PDF.split()], source, to)
                    to.write(after)
                else:
                    runner.run(program, arguments, source, to)
            source = between

    def _environment(self, folder: Path) -> dict[str, str]:
        programs = server_bin()
        inherited = ("PATH", "TZ", "LD_", "XDG_CACHE_HOME", "FONTCONFIG_")
        return {name: value for name, value in os.environ.items() if name.startswith(inherited)} | {
            "PATH": f"{programs}/filter:{os.environ.get('PATH', os.defpath)}",
            "PPD": str(folder / "ppd"),
            "PRINTER": self.job.queue,
            "CHARSET": "utf-8",
            "LANG": "C",
            "CONTENT_TYPE": self.driver.source,
            "FINAL_CONTENT_TYPE": self.driver.result or self.driver.source,
            "CUPS_FILETYPE": "document",
            "CUPS_SERVERBIN": str(programs),
            "CUPS_SERVERROOT": "/etc/cups",
            "CUPS_DATADIR": os.environ.get("CUPS_DATADIR", "/usr/share/cups"),
            "CUPS_MAX_MESSAGE": "2047",
            "RIP_MAX_CACHE": "128m",
            "SOFTWARE": "spooler",
            "USER": "spooler",
            **dict.fromkeys(("TMPDIR", "HOME", "CUPS_CACHEDIR"), str(folder)),
        }

    def _papers(self, head: bytes) -> list[str]:
        """Return the PPD's names for the job's papers. A job that asked for none has them from its pages."""
        if self.ticket.profile.format == "cups-raster":
            return [head[_RASTER_PAPER].partition(b"\0")[0].decode("latin-1")]
        names = []
        media = re.search(rb"(?m)^%%DocumentMedia:.*(\n%%\+.*)*", head)
        for width, height in re.findall(rb"[:+] +\S+ +(\d+\.?\d*) +(\d+\.?\d*)", media[0] if media else b""):
            size = float(width), float(height)
            exact = (each for each in self.ticket.profile.media if each.size == size)
            asked = self.ticket.media and nearest(size, [self.ticket.media])
            paper = asked or next(exact, None) or nearest(size, self.ticket.profile.media)
            names.append((paper and paper.keyword) or f"Custom.{size[0]:g}x{size[1]:g}")
        selected = re.search(rb"(?m)^%%BeginFeature: *\*Page(?:Size|Region) +([\w.-]+)", head)
        listed = {each.keyword for each in self.ticket.profile.media}
        if selected and selected[1].decode() in listed:
            names[:1] = [selected[1].decode()]
        paper = self.ticket.media
        return names or ([paper.keyword] if paper and paper.keyword else [])

    def _default_paper(self) -> list[str]:
        """Return Ghostscript's arguments for the paper of a client's PostScript that names none."""
        paper = self.ticket.media or self.ticket.profile.default_media
        return (
            [f"-dDEVICEWIDTHPOINTS={paper.width:g}", f"-dDEVICEHEIGHTPOINTS={paper.height:g}"]
            if paper
            else []
        )

    def _pdf_job_control(self, papers: list[str]) -> tuple[bytes, bytes]:
        """Return the job control that goes before and after a PDF.

        PJL names one paper for the whole job, so on mixed or custom paper it names none and the pages
        decide.
        """
        ticket = self.ticket
        named = [each for each in ticket.profile.media if [each.keyword] == papers]
        features = {key: each for key, each in self._ppd.features.items() if named or key != "PageSize"}
        ppd = replace(self._ppd, features=features, postscript=True, jcl=self.driver.pdf_jcl)
        profile = replace(ticket.profile, ppd=ppd)
        code = Features(replace(ticket, profile=profile, media=next(iter(named), None)))
        return code.job_control(ticket.options.job_name or "Untitled"), code.job_control_end()


def _with_empty_feature(source: Path, target: Path) -> Path:
    """Copy a job, adding an empty feature as pstops would write it.

    hpps puts a DesignJet's PIN after such a feature, and a client may have left it out.
    """
    with source.open("rb") as file, target.open("wb") as copy:
        setup = b"\n%%BeginSetup\n"
        copy.write(file.read(_HEAD).replace(setup, setup + b"[{\n} stopped cleartomark\n", 1))
        shutil.copyfileobj(file, copy)
    return target
