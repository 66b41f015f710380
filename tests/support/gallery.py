"""Print many small pages in one job, and compare each with an independent renderer's picture of it."""

import io
import subprocess
import tempfile
from functools import cache
from pathlib import Path

from PIL import Image

from spooler.conversion import run
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.ticket.options import parse_options
from tests.support import ghostscript, pdfs

DPI = 144


def converted(pdf, level=2, settings=None, options=None, **profile):
    """The job and the report."""
    report = Report()
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(pdf)
        printer = Profile(level=level, **profile)
        job = b"".join(
            run(Path(file.name), parse_options(options or {}), printer, settings or Settings(), report)
        )
    return job, report


def viewed(pdf, viewer="gs", dpi=DPI):
    """A PDF's pages as Ghostscript or MuPDF draws them."""
    if viewer == "gs":
        return ghostscript.run(pdf, "-dUseCropBox", dpi=dpi)[0]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.pdf").write_bytes(pdf)
        command = ["mutool", "draw", "-q", "-r", str(dpi), "-o", f"{folder}/%05d.ppm", f"{folder}/in.pdf"]
        subprocess.run(command, check=True, capture_output=True)
        return [Image.open(io.BytesIO(path.read_bytes())) for path in sorted(Path(folder).glob("*.ppm"))]


class Gallery:
    """`pages` maps names to pages. Nothing is converted or drawn until a test asks for it."""

    def __init__(self, pages, catalog=None, viewer="gs"):
        self.names = list(pages)
        self._pdf = cache(lambda: pdfs.document(*pages.values(), catalog=catalog))
        self._viewed = cache(lambda: viewed(self._pdf(), viewer))
        self.converted = cache(lambda level: converted(self._pdf(), level))
        self._printed = cache(
            lambda level, *flags: ghostscript.printed(self.converted(level)[0], *flags, level=level, dpi=DPI)
        )

    def printed(self, name, level, *flags):
        return self._printed(level, *flags)[self.names.index(name)]

    def route(self, name, level):
        return self.converted(level)[1].pages[self.names.index(name)].route

    def color(self, name, level, x, y):
        """At a point in PDF's coordinates."""
        return ghostscript.color_at(self.printed(name, level), x * DPI // 72, y * DPI // 72)

    def check(self, name, level, tolerance=24, pixels=20):
        expected = self._viewed()[self.names.index(name)]
        assert ghostscript.ink(expected) > 5 * pixels, "the reference shows too little to tell anything"
        assert ghostscript.differing(self.printed(name, level), expected, tolerance) <= pixels


def near(color, expected, tolerance=3):
    return all(abs(a - b) <= tolerance for a, b in zip(color, expected, strict=True))
