"""Documents whose every page names its job and its place, and the check that Ghostscript prints them so."""

import io
import subprocess
import tempfile
import zlib
from pathlib import Path

from PIL import Image

from tests.support import pdfs

WIDTH, HEIGHT = 595, 842
CELL = 80  # points; a cell is still found after A4 has been fitted to Letter
CELLS = [((column - 1.5) * CELL, (row - 3.5) * CELL) for row in range(8) for column in range(4)]
DPI = 6
BATCH = 200  # jobs for one start of Ghostscript
BLANK = 0


def codes(name):
    """A job has one to three pages. Each shows a number of 32 bits, which is never that of a blank page."""
    return [zlib.crc32(f"{name} {page}".encode()) | 1 for page in range(1 + zlib.crc32(name.encode()) % 3)]


def document(name):
    def page(code):
        black = (cell for bit, cell in enumerate(CELLS) if code >> bit & 1)
        boxes = (f"{x + (WIDTH - CELL) / 2} {y + (HEIGHT - CELL) / 2} {CELL} {CELL} re f" for x, y in black)
        return pdfs.page("\n".join(boxes), (WIDTH, HEIGHT))

    return pdfs.document(*map(page, codes(name)))


def _code_on(sheet):
    def black(x, y):
        return sheet.getpixel((sheet.width / 2 + x * DPI / 72, sheet.height / 2 - y * DPI / 72)) < 128

    return sum(black(*cell) << bit for bit, cell in enumerate(CELLS))


def _printed(jobs):
    """The codes on the sheets, with a blank sheet after each job. None if Ghostscript fails."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["gs", "-q", "-sDEVICE=pgmraw", f"-r{DPI}", "-o", "%05d.pgm"]
        for number, job in enumerate(jobs):
            Path(folder, f"{number}.ps").write_bytes(job)
            command += ["-f", f"{number}.ps", "-c", "showpage"]
        done = subprocess.run(command, cwd=folder, capture_output=True)
        if done.returncode or b"Error" in done.stdout + done.stderr:
            return None
        sheets = sorted(Path(folder).glob("*.pgm"))
        return [_code_on(Image.open(io.BytesIO(sheet.read_bytes()))) for sheet in sheets]


def misprinted(jobs):
    """Of pairs of a name and PostScript, give the names whose sheets are not their pages, in their order."""

    def right(some):
        wanted = [code for name, _ in some for code in (*codes(name), BLANK)]
        return _printed([job for _, job in some]) == wanted

    wrong = []
    for start in range(0, len(jobs), BATCH):
        if not right(batch := jobs[start : start + BATCH]):
            wrong += [job[0] for job in batch if not right([job])] or [f"the batch from {batch[0][0]}"]
    return wrong
