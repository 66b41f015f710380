"""Make the banner page, which says whose job follows."""

import time
from typing import cast

from spooler.base.geometry import Matrix
from spooler.model.report import Report
from spooler.model.settings import Limits
from spooler.pdf.writer import numbers
from spooler.sources import lines
from spooler.sources.pages import PageWriter
from spooler.sources.spill import Spill
from spooler.sources.typesetter import PITCH, Typesetter

_MARKINGS = {"standard": "", "topsecret": "TOP SECRET"}
_LONGEST = 255  # characters, as for a name in IPP
_LEADING = 1.25


def banner(user: str, title: str, paper: tuple[float, float], kind: str) -> bytes:
    """Return a PDF with the user's name in large letters. `kind` is `standard` or a security marking."""
    width, height = paper
    # Lengths are hundredths of a square in the middle of the paper.
    unit = min(width, height) / 100
    left, bottom = width / 2 - 50 * unit, height / 2 - 50 * unit
    marking = _MARKINGS.get(kind, kind.upper())
    # What is said, the top of its first line, its size, and the most lines.
    fields = [
        (marking, 94, 5, 1),
        (user or "Unknown user", 80, 8, 2) if lines.columns(user) <= 32 else (user, 80, 4, 4),
        (title, 54, 4, 6),
        (time.strftime("%Y-%m-%d %H:%M"), 21, 3, 1),
        (marking, 11, 5, 1),
    ]
    texts = [" ".join(lines.cleaned(text[:_LONGEST]).split()) for text, *_ in fields]

    spill = Spill()
    writer = PageWriter(spill, Limits())
    typesetter = Typesetter("".join(texts), writer, Report())
    content = [b"%s cm 10 85 80 1 re 10 14 80 1 re f\n" % numbers(unit, 0, 0, unit, left, bottom)]
    for text, (_, top, size, most) in zip(texts, fields, strict=True):
        columns = int(80 / (size * PITCH))
        broken = lines.lines(text, columns - 1)
        if len(broken) > most:
            broken[most - 1 :] = [broken[most - 1]._replace(text=broken[most - 1].text + "…")]
        for row, line in enumerate(broken):
            place = Matrix(size, 0, 0, size, 10, top - size * (0.8 + row * _LEADING))
            content.append(typesetter.show(line, columns, place))
    writer.page(paper, b"".join(content), typesetter.resources())
    typesetter.close()
    writer.close()
    return cast(bytes, spill.result())  # one page of text never outgrows memory
