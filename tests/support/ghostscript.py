"""Ghostscript as the printer, and pictures of what it prints."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageFilter

# Ghostscript knows all of Level 3. This takes away what a Level 2 printer lacks.
LEVEL_2 = """
/languagelevel 2 def
[/shfill /clipsave /cliprestore /composefont /setsmoothness] { { NotInLevel2 } def } forall
/filter {
  [/FlateDecode /ReusableStreamDecode] { 1 index eq { NotInLevel2 } if } forall
  1 index type /dicttype eq { 1 index /Predictor known { NotInLevel2 } if } if
  filter
} bind def
/image { dup type /dicttype eq { dup /ImageType get 1 ne { NotInLevel2 } if } if image } bind def
/makepattern { 1 index /PatternType get 1 ne { NotInLevel2 } if makepattern } bind def
"""


def run(job, *flags, level=3, dpi=72, device="ppmraw"):
    """Run PostScript or a PDF. Gives the pages as pictures, and all that the interpreter said."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job").write_bytes(job)
        output = f"{folder}/%05d.page" if device.endswith("raw") else "-"
        strict = ["-c", LEVEL_2, "-f"] if level == 2 else []
        command = [
            "gs",
            "-q",
            f"-sDEVICE={device}",
            f"-r{dpi}",
            "-o",
            output,
            *flags,
            *strict,
            f"{folder}/job",
        ]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=120)
        said = done.stdout + done.stderr
        assert done.returncode == 0, said
        return [Image.open(path).copy() for path in sorted(Path(folder).glob("*.page"))], said


def printed(job, *flags, level=3, dpi=72):
    """The pages of a job that must run without an error."""
    pages, said = run(job, *flags, level=level, dpi=dpi)
    assert "Error" not in said, said
    return pages


def ink(picture):
    """The number of pixels that are not paper."""
    return int((np.asarray(picture.convert("L")) < 240).sum())


def ink_box(picture):
    """Left, top, right and bottom of what is not paper, in pixels, or None."""
    return picture.convert("L").point(lambda value: 255 * (value < 240)).getbbox()


def color_at(picture, x, y):
    """The colour at a point of a 72 dpi picture, measured from the bottom left as in PDF."""
    return picture.getpixel((x, picture.height - 1 - y))


def differing(first, second, tolerance=48):
    """The number of pixels with a colour that the other picture has nowhere within one pixel."""
    assert first.size == second.size
    wrong = np.zeros((first.height, first.width), bool)
    for one, other in ((first, second), (second, first)):
        low, high = (
            np.asarray(other.filter(kind(3)), int) for kind in (ImageFilter.MinFilter, ImageFilter.MaxFilter)
        )
        values = np.asarray(one, int)
        wrong |= (np.maximum(low - values, values - high) > tolerance).any(axis=2)
    return int(wrong.sum())
