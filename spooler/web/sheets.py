"""Draw the laid-out sheets of a document as pictures. This runs in a worker, since it reads the document."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw

from spooler.base.geometry import Matrix
from spooler.conversion import laid_out
from spooler.graphics.font_usage import FontUsage
from spooler.graphics.resource_cache import ResourceCache
from spooler.layout.placing import turn_of
from spooler.layout.sides import Placement, Side
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.pdf.content import Layer
from spooler.pdf.page import Page
from spooler.render.excerpt import excerpt
from spooler.render.fonts import EmbeddedFonts
from spooler.render.rendering import bands
from spooler.ticket.feeds import feed_of
from spooler.ticket.options import JobOptions
from spooler.ticket.settling import ticket_for


def draw(
    documents: list[Path],
    options: JobOptions,
    profile: Profile,
    settings: Settings,
    wanted: range,
    pixels: int,
) -> dict[str, Any]:
    """Draw the `wanted` sides of one copy in printing order, and add the figures of the whole job."""
    report = Report()
    with laid_out(documents[0], ticket_for(options, profile), settings, report) as (ticket, run, page, _):
        sheets = filter(None, (run.before, *run.sheets, run.after))
        sides = [(number, side) for number, sheet in enumerate(sheets, 1) for side in sheet]
        resources = ResourceCache(ticket.profile, settings, report)
        usage, fonts = FontUsage(resources), EmbeddedFonts(resources.fonts.context)

        def pdf(side: Side) -> bytes:
            pages = [_composed(side, page)]
            return excerpt(pages, fonts.of(usage.of(pages)))

        pictures = [
            {
                "sheet": number,
                "face": ("back" if side.back else "front") if ticket.duplex else "",
                "pages": [page(each.page).number for each in _shown(side, ticket.options)],
                "paper": ", ".join(
                    key if name == "True" else name
                    for key, name in feed_of(side.media).items()
                    if name != "False"
                ),
                **_encoded(_picture(side, pdf(side), pixels, gray=not ticket.profile.color)),
            }
            for number, side in sides[wanted.start : wanted.stop]
        ]
    return {
        "pictures": pictures,
        "sides": len(sides),
        "sheets": report.sheets,
        "impressions": report.impressions,
        "warnings": report.warnings,
    }


def _shown(side: Side, options: JobOptions) -> tuple[Placement, ...]:
    """Return the placements of a side without its page label, which is the last of several."""
    return side.placements[:-1] if options.page_label and len(side.placements) > 1 else side.placements


def _picture(side: Side, pdf: bytes, pixels: int, *, gray: bool) -> Image.Image:
    media = side.media
    scale = pixels / max(media.size)
    width, height = (max(1, round(length * scale)) for length in media.size)
    picture, top = Image.new("L" if gray else "RGB", (width, height)), 0
    for band in bands(pdf, 0, media.box, picture.size, gray=gray):
        picture.paste(band, (0, top))
        top += band.height
    for border in side.borders:
        box = border.box.under(Matrix(scale, 0, 0, -scale, 0, height))
        ImageDraw.Draw(picture).rectangle(box, outline="black", width=max(1, round(border.width * scale)))
    turn = turn_of(side)
    return picture.rotate(-turn, expand=True) if turn % 180 else picture


def _composed(side: Side, page: Callable[[int], Page]) -> Page:
    """Join the pages of a side into one. What lies in the printer's margins is cut off, as on paper."""
    layers = [
        Layer(layer.content, layer.matrix @ placement.matrix, box, layer.page)
        for placement in side.placements
        for reach in [(placement.clip or side.media.box) & side.media.printable]
        for layer in page(placement.page).layers
        if not (box := layer.clip.under(placement.matrix) & reach).empty
    ]
    return Page(0, *side.media.size, lambda: layers)


def _encoded(picture: Image.Image) -> dict[str, Any]:
    output = io.BytesIO()
    picture.save(output, "JPEG", quality=85, subsampling=0)
    return {"width": picture.width, "height": picture.height, "jpeg": output.getvalue()}
