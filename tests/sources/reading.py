"""Make a PDF of a source, and read it with Poppler."""

import io
import re
import subprocess
import tempfile
from html import unescape
from pathlib import Path

from PIL import Image

from spooler.base.geometry import Box
from spooler.model.report import Report
from spooler.model.settings import Limits, Settings
from spooler.sources import as_pdf
from spooler.ticket.options import parse_options, split_options

LETTER = (612, 792)


def pdf_of(data, options="", report=None, paper=LETTER, margin=0, **limits):
    with tempfile.NamedTemporaryFile() as file:
        Path(file.name).write_bytes(data.encode() if isinstance(data, str) else data)
        job, printable = parse_options(split_options(options)), Box(0, 0, *paper).grown(-margin)
        result = as_pdf(
            Path(file.name), job, paper, printable, Settings(Limits(**limits)), report or Report()
        )
        return result if isinstance(result, bytes) else result.read_bytes()


def poppler(pdf, *command):
    done = subprocess.run(command, input=pdf, capture_output=True, check=True)
    assert b"Error" not in done.stderr, done.stderr
    return done.stdout


def words(pdf):
    """For each page, its words with their left edges and their baselines' depth, in points."""
    pages = poppler(pdf, "pdftotext", "-raw", "-bbox", "-", "-").decode().split("<page ")[1:]
    word = r'xMin="([-\d.]+)" yMin="[-\d.]+" xMax="[-\d.]+" yMax="([-\d.]+)">(.*?)</word>'
    return [[(unescape(text), float(x), float(y)) for x, y, text in re.findall(word, page)] for page in pages]


def grid(pdf):
    """For each page, its words by line and column, at the usual pitch and margins."""
    return [{(int((y - 42) / 12), round((x - 18) / 7.2)): text for text, x, y in page} for page in words(pdf)]


def picture(pdf, dpi=72):
    return Image.open(io.BytesIO(poppler(pdf, "pdftoppm", "-r", str(dpi), "-l", "1", "-")))
