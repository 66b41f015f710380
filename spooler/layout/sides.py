"""What layout hands to the PostScript and raster writers: the sides of sheets, in printing order."""

from dataclasses import dataclass

from spooler.base.geometry import Box, Matrix
from spooler.model.media import Media

__all__ = ["Border", "Media", "Placement", "Side"]


@dataclass(frozen=True)
class Placement:
    """One page on a side. Sheet space runs from (0, 0) to the media's size, in points."""

    page: int  # counted from 0; banners follow the document's last page
    matrix: Matrix  # page space to sheet space: scales evenly, turns by right angles, may mirror
    clip: Box | None = None  # in sheet space; None if only the page's and the sheet's own edges cut


@dataclass(frozen=True)
class Border:
    """A black line along a box in sheet space, drawn over the pages."""

    box: Box
    width: float


@dataclass(frozen=True)
class Side:
    """One side of a sheet: its paper, and the pages and borders that are drawn on it."""

    media: Media
    placements: tuple[Placement, ...] = ()  # none: a blank side
    borders: tuple[Border, ...] = ()
    back: bool = False  # the second side of its sheet
    opens: bool = False  # the first side of a copy or a banner, which must not land on another's back
