"""Draw the test page: one sheet that shows a printer's margins, colours, lines and fonts, and its profile."""

import io
import textwrap
from collections.abc import Sequence
from pathlib import Path

from spooler.base.geometry import Box
from spooler.model.media import POINTS, Media

# The content is laid out at one of these widths, and scaled to fit the paper.
WIDE, NARROW = 470, 250
SMALLEST_SCALE = 0.65
INSET = 14  # points between the frame and the content
FONTS = ("Helvetica", "Helvetica-Bold", "Times-Roman", "Times-Italic", "Courier")
COLORS = {
    "Cyan": (0, 1, 1),
    "Magenta": (1, 0, 1),
    "Yellow": (1, 1, 0),
    "Red": (1, 0, 0),
    "Green": (0, 1, 0),
    "Blue": (0, 0, 1),
    "Black": (0, 0, 0),
}
LINE_WIDTHS = (0.1, 0.25, 0.5, 1, 2)
SAMPLE = "Paper, ink & type: 0123456789 ÄéñØ"
Facts = Sequence[tuple[str, str]]


class _Column:
    """Content that is written from the top down. Its top is at y = 0."""

    def __init__(self, width: int) -> None:
        self.width, self.y = width, 0.0
        self.operators: list[str] = []

    def text(self, x: float, words: str, size: float = 9, font: str = FONTS[0]) -> None:
        coded = words.encode("cp1252", "replace").hex()
        self.operators.append(f"0 g BT /{font} {size} Tf {x:.2f} {self.y:.2f} Td <{coded}> Tj ET")

    def line(self, words: str, size: float = 9, font: str = FONTS[0]) -> None:
        self.y -= size * 1.3
        self.text(0, words, size, font)

    def heading(self, words: str) -> None:
        self.y -= self.width / 40
        self.line(words, 10, "Helvetica-Bold")
        self.y -= 4

    def patches(self, patches: Sequence[tuple[str, str, float]], height: float) -> None:
        """Draw a row of rectangles. Each has a label, an operator that sets its colour, and its height."""
        step, top = self.width / len(patches), self.y
        self.y -= height + 9
        for place, (label, color, tall) in enumerate(patches):
            self.operators.append(f"{color} {place * step:.2f} {top - height:.2f} {step - 2:.2f} {tall} re f")
            self.text(place * step, label, 7)


def _content(width: int, facts: Facts, samples: bool, scale: float = 1) -> _Column:
    """Lay out the content. The samples that state their size keep it when all is reduced by `scale`."""
    column, height = _Column(width), width // 14
    column.line("spooler test page", 12 + width // 40, "Helvetica-Bold")
    column.y -= 5
    for label, value in facts:
        for number, part in enumerate(textwrap.wrap(value, (width - 62) // 5, max_lines=3, placeholder=" …")):
            column.line("" if number else label, 9, "Helvetica-Bold")
            column.text(62, part)
    if not samples:
        return column
    column.heading("Colours and greys")
    column.patches([(name, "{} {} {} rg".format(*rgb), height) for name, rgb in COLORS.items()], height)
    column.y -= 5
    column.patches([(f"{tint}%", f"{1 - tint / 100:.1f} g", height) for tint in range(10, 101, 10)], height)
    column.heading("Lines")
    column.patches([(f"{points} pt", "0 g", round(points / scale, 3)) for points in LINE_WIDTHS], 3)
    column.heading("Fonts")
    for font in FONTS:
        column.line(f"{font}: {SAMPLE}" if width == WIDE else f"{font}: ÄéñØ 0123", 11, font)
    for size in (8, 6, 4):
        column.line(f"{size} pt: {SAMPLE}", round(size / scale, 2))
    column.heading("Margins")
    column.line("The frame marks the printable area: all four sides should show.", 8)
    column.line("Its ticks are 10 mm apart, counted from the paper's edges.", 8)
    return column


def _frame(area: Box) -> str:
    """Draw the printable area's outline just inside it, with a ruler along each side."""
    left, bottom, right, top = area
    step = 10 * POINTS["mm"]
    marks = [number * step for number in range(1, int(max(right, top) / step) + 1)]
    path = [f"{left + 1:.2f} {bottom + 1:.2f} {area.width - 2:.2f} {area.height - 2:.2f} re"]
    for at in marks:
        if left + 1 < at < right - 1:
            path += [f"{at:.2f} {y:.2f} m {at:.2f} {y + 5:.2f} l" for y in (bottom + 1, top - 6)]
        if bottom + 1 < at < top - 1:
            path += [f"{x:.2f} {at:.2f} m {x + 5:.2f} {at:.2f} l" for x in (left + 1, right - 6)]
    return f"0 G 1 w {' '.join(path)} S"


def _fitted(area: Box, facts: Facts) -> list[str]:
    """Return the operators for as much of the content as can be read in this area."""
    inset = min(INSET * (3 if area.width > WIDE else 1), area.width / 8, area.height / 8)
    across, along = area.width - 2 * inset, area.height - 2 * inset
    width = WIDE if area.width > WIDE else NARROW
    scale = min(1, across / width, along / -_content(width, facts, samples=True).y)
    if scale >= SMALLEST_SCALE:
        left = area.left + (area.width - scale * width) / 2
        placing = f"{scale:.4f} 0 0 {scale:.4f} {left:.2f} {area.top - inset:.2f} cm"
        return [placing, *_content(width, facts, samples=True, scale=scale).operators]
    # A small label gets only the first facts, along its longer side.
    column = _content(NARROW, facts[:3], samples=False)
    scale = min(1, max(across, along) / NARROW, min(across, along) / -column.y)
    if across < along:
        placing = f"0 {scale:.4f} {-scale:.4f} 0 {area.left + inset:.2f} {area.bottom + inset:.2f} cm"
    else:
        placing = f"{scale:.4f} 0 0 {scale:.4f} {area.left + inset:.2f} {area.top - inset:.2f} cm"
    return [placing, *column.operators]


def draw(documents: list[Path], media: Media, facts: Facts) -> bytes:
    """Return the test page for one paper as a PDF. A worker runs this, and gives it no documents."""
    import pikepdf  # only here, so that the daemon starts without it

    with pikepdf.new() as pdf:
        name = pikepdf.Name
        fonts = {
            f"/{font}": pikepdf.Dictionary(
                Type=name.Font, Subtype=name.Type1, BaseFont=name(f"/{font}"), Encoding=name.WinAnsiEncoding
            )
            for font in FONTS
        }
        page = pdf.add_blank_page().obj
        page.MediaBox = [0, 0, media.width, media.height]
        page.Resources = pikepdf.Dictionary(Font=pikepdf.Dictionary(fonts))
        page.Contents = pdf.make_stream(
            "\n".join([_frame(media.printable), *_fitted(media.printable, facts)]).encode()
        )
        pdf.save(output := io.BytesIO())
    return output.getvalue()
