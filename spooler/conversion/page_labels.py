"""Print the option `page-label` at the head and the foot of every side."""

import re
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace

from spooler.base.geometry import IDENTITY, Box, Matrix, translation
from spooler.layout.order import Run
from spooler.layout.placing import TURNS, turn_of
from spooler.layout.sides import Placement, Side
from spooler.model.media import Size
from spooler.model.report import Report
from spooler.model.settings import Limits
from spooler.pdf.document import open_document
from spooler.pdf.page import Page, stack
from spooler.pdf.writer import numbers
from spooler.sources import lines
from spooler.sources.pages import PageWriter
from spooler.sources.spill import Spill
from spooler.sources.typesetter import PITCH, Typesetter
from spooler.ticket.options import JobOptions

_LONGEST = 400  # characters
_FONT_SIZES = 6, 10  # the least and the usual
_LEADING = 1.3
_LEAST_MARGIN = 14  # points; a printer of which nothing is known may not reach nearer to the edge


def labelled(
    run: Run, count: int, title: str, options: JobOptions, limits: Limits, report: Report, files: ExitStack
) -> tuple[Run, Callable[[int], Page]]:
    """Add a label to each side that shows some of the document's `count` pages.

    Each label is a page of its own, numbered after the two banners. The function that is returned makes it.
    """
    fields = {
        "user": options.user or "",
        "title": title,
        "date": time.strftime("%Y-%m-%d"),
        "time": time.strftime("%H:%M"),
        "pages": str(count),
    }
    labels: dict[tuple[str, Size], int] = {}
    first = count + 2

    def with_label(side: Side) -> Side:
        if not side.placements:
            return side
        known = fields | {"page": ",".join(str(each.page + 1) for each in side.placements)}
        text = re.sub(
            r"\{(\w+)\}", lambda found: known.get(found[1].lower(), found[0]), options.page_label or ""
        )
        turn, media = turn_of(side), side.media
        area = media.printable & media.box.grown(-min(_LEAST_MARGIN, min(media.size) / 30))
        view = area.under(TURNS[-turn % 360])
        key = " ".join(lines.cleaned(text[:_LONGEST]).split()), (view.width, view.height)
        place = translation(view.left, view.bottom) @ TURNS[turn]
        label = Placement(first + labels.setdefault(key, len(labels)), place)
        return replace(side, placements=(*side.placements, label))

    run = replace(run, sheets=[tuple(map(with_label, sheet)) for sheet in run.sheets])
    spill = Spill()
    writer = PageWriter(spill, limits)
    typesetter = Typesetter("".join(text for text, _ in labels), writer, report)
    for text, size in labels:
        content = _content(text, size, typesetter)
        writer.page(size, content, typesetter.resources())
    typesetter.close()
    writer.close()
    document = files.enter_context(open_document(spill.result(), limits=limits))

    def label(index: int) -> Page:
        page = document.page(index - first)
        return stack([(page, IDENTITY)], page.width, page.height, 0)

    return run, label


def _content(text: str, size: Size, typesetter: Typesetter) -> bytes:
    """Set the text twice, centred and on white, so that it can be read over whatever the page has there."""
    width, height = size
    least, usual = _FONT_SIZES
    font = max(least, min(usual, width / ((lines.columns(text) + 2) * PITCH)))
    broken = lines.lines(text, max(2, round(width / (font * PITCH)) - 1))
    step, code = font * _LEADING, []
    for top in (height, step * len(broken)):
        for row, line in enumerate(broken, 1):
            columns = lines.columns(line.text)
            left, bottom = (width - columns * font * PITCH) / 2, top - row * step
            box = Box(left, bottom, width - left, bottom + step)
            code.append(b"1 g %s re f 0 g\n" % numbers(box.left - 2, box.bottom, box.width + 4, box.height))
            code.append(typesetter.show(line, columns, Matrix(font, 0, 0, font, left, bottom + 0.35 * font)))
    return b"".join(code)
