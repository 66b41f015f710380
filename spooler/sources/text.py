"""Turn plain text into a PDF, on the grid that cpi and lpi give."""

from spooler.base.geometry import Box, Matrix
from spooler.errors import EmptyDocumentError
from spooler.model.report import Report
from spooler.model.settings import Limits
from spooler.sources import lines
from spooler.sources.margins import turned, within_margins
from spooler.sources.pages import PageWriter
from spooler.sources.spill import Spill
from spooler.sources.typesetter import PITCH, Typesetter
from spooler.ticket.options import JobOptions
from spooler.ticket.options.job_options import refusal

# These give Letter 80 columns by 60 lines, and put a form's text in one place on any printer.
_MARGIN_ACROSS, _MARGIN_DOWN = 18, 36
_MOST_MARGIN = 0.05  # of the paper, for labels and receipts
_USUAL_SIZE = 12
_ASCENT = 0.8


def write(
    text: str,
    spill: Spill,
    options: JobOptions,
    paper: tuple[float, float],
    printable: Box,
    limits: Limits,
    report: Report,
) -> None:
    text = lines.cleaned(text)
    if not text or text.isspace():
        raise EmptyDocumentError("the file is empty but for white space")
    page, printable = turned(paper, printable, options.orientation_requested)
    across, down = (
        min(_MARGIN_ACROSS, page.width * _MOST_MARGIN),
        min(_MARGIN_DOWN, page.height * _MOST_MARGIN),
    )
    usual = Box(across, down, page.right - across, page.top - down) & printable
    area = within_margins(page, usual, options)
    pitch, leading = 72 / options.cpi, 72 / options.lpi
    width, height = int(area.width / pitch + 0.01), int(area.height / leading + 0.01)
    if width < 1 or height < 1:
        raise refusal("cpi and lpi", f"{options.cpi:g},{options.lpi:g}", "letters that fit on the paper")
    # As on a line printer, condensed letters keep their height, and wide spacing does not stretch them.
    size = min(leading, max(pitch / PITCH, _USUAL_SIZE))

    writer = PageWriter(spill, limits)
    typesetter = Typesetter(text, writer, report)
    for rows in lines.pages(text, width, height, options.wrap, report):
        top = area.top - size * _ASCENT
        content = b"".join(
            typesetter.show(line, width, Matrix(pitch / PITCH, 0, 0, size, area.left, top - row * leading))
            for row, line in enumerate(rows)
            if line.text
        )
        writer.page((page.width, page.height), content, typesetter.resources())
    typesetter.close()
    writer.close()
