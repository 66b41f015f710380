"""Documents whose pages can be told apart on paper, and what a printer makes of a job."""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spooler import conversion
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.ticket.options import parse_options, split_options
from tests.support import ghostscript, pdfs

A4, A3, A5, LETTER = (595, 842), (842, 1191), (420, 595), (612, 792)
WIDE = A4[::-1]
DPI = 18
_STEP = 10  # of red, from one page to the next


def intercepting(code):
    """PostScript that runs `code` on each request to the page device, before whatever took it so far."""
    earlier = "[/setpagedevice load] 0 /get load /exec load"
    return f"/setpagedevice [{{ {code} }} /exec load {earlier}] cvx def\n"


# Reports each request to the page device, and each page.
_SPY = intercepting("dup (REQUEST) print { exch ( ) print ==only (=) print ==only } forall () =")
_SPY += "/showpage { (SHOWPAGE) = showpage } bind def"


def numbered(*sizes):
    """Page n is all one colour that stands for n, with a black square in its top left corner."""
    if len(sizes) == 1 and isinstance(sizes[0], int):
        sizes = [A4] * sizes[0]
    pages = (
        pdfs.page(
            f"{n * _STEP / 255:.5f} 1 0 rg 0 0 {w} {h} re f 0 g 0 {h * 0.8} {w * 0.2} {h * 0.2} re f", (w, h)
        )
        for n, (w, h) in enumerate(sizes, 1)
    )
    return pdfs.document(*pages)


def job(document, options="", profile=None, settings=None, report=None):
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(document)
        options = parse_options(split_options(options))
        chunks = conversion.run(
            Path(file.name), options, profile or Profile(), settings or Settings(), report or Report()
        )
        return b"".join(chunks)


@dataclass
class Printed:
    pictures: list
    said: str

    @property
    def sizes(self):
        """In points, as exactly as the pictures tell."""
        known = [turned for size in (A4, A3, A5, LETTER) for turned in (size, size[::-1])]
        measured = [tuple(side * 72 / DPI for side in picture.size) for picture in self.pictures]
        return [next((k for k in known if np.allclose(k, size, atol=4)), size) for size in measured]

    @property
    def order(self):
        """For each side its page's number, a tuple in the order top left to bottom right, or 0 if blank."""
        sides = [tuple(sorted(found, key=lambda n: (found[n][1] // 40, found[n][0]))) for found in self.boxes]
        return [side[0] if len(side) == 1 else side or 0 for side in sides]

    @property
    def boxes(self):
        """For each side, its pages' numbers to their left, top, right and bottom, in points from top left."""
        sides = []
        for picture in self.pictures:
            red, green, blue = np.moveaxis(np.asarray(picture, int), 2, 0)
            numbers = np.where((green > 250) & (blue < 5), (red + _STEP // 2) // _STEP, 0)
            sides.append({int(n): _around(numbers == n) for n in np.unique(numbers) if n})
        return sides

    def corner(self, side=0):
        """Where the black square of a side's only page has gone."""
        left, top, right, bottom = _around(np.asarray(self.pictures[side]).sum(axis=2) == 0)
        width, height = self.sizes[side]
        return ("top" if top + bottom < height else "bottom") + (
            " left" if left + right < width else " right"
        )

    @property
    def requests(self):
        """For each side, the requests made to the page device since the side before, as text."""
        return [re.findall(r"REQUEST (.*)", part) for part in self.said.split("SHOWPAGE")[:-1]]

    def asked(self, key):
        """Every value that the job asked the page device for under that key, in order."""
        return re.findall(rf"/{key}=(\[.*?\]|\S+)", self.said)


def _around(mask):
    rows, columns = np.nonzero(mask)
    return tuple(int(at) * 72 / DPI for at in (columns.min(), rows.min(), columns.max() + 1, rows.max() + 1))


def on_paper(data, before=""):
    """Run a job that must not fail. `before` is PostScript that makes Ghostscript some other printer."""
    pictures, said = ghostscript.run(data, "-c", f"{before} {_SPY}", "-f", dpi=DPI)
    assert "Error" not in said, said
    return Printed(pictures, said)


def printed(document, options="", profile=None, settings=None):
    return on_paper(job(document, options, profile, settings))


def text_of(data):
    """The text that a PostScript job shows."""
    command = ["gs", "-q", "-dBATCH", "-dNOPAUSE", "-sDEVICE=txtwrite", "-sOutputFile=-", "-"]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout.decode()
