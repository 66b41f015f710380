"""Write a job's sides as PWG, Apple or CUPS raster."""

import os
import tempfile
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import cache, partial
from itertools import chain, islice, pairwise

from spooler.graphics.font_usage import Codes, FontUsage
from spooler.graphics.resource_cache import ResourceCache
from spooler.layout.sides import Media, Side
from spooler.model.report import PageRoute, Report
from spooler.model.settings import Settings
from spooler.pdf.page import Page
from spooler.raster import cores
from spooler.raster.frame import Frame, frame_for, opening
from spooler.raster.side import Sheet, band_tops, composed, encoded, takes_stamps
from spooler.raster.text.selection import TextSelector
from spooler.raster.text.stamps import SideParts
from spooler.render.excerpt import excerpt
from spooler.render.fonts import EmbeddedFonts
from spooler.render.rendering import Rendering
from spooler.ticket.settling import Ticket

_BATCH = 16  # sides that PDFium holds at once
_HEAVY = 20_000_000  # pixels, from which a second process saves more than it costs


def write(
    sides: Iterable[Side],
    count: int,
    page: Callable[[int], Page],
    ticket: Ticket,
    settings: Settings,
    report: Report,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[bytes]:
    """`sides` is read twice. A side that prints more than once is rendered once, and kept in a file."""

    @cache
    def frame(media: Media, back: bool) -> Frame:
        found = frame_for(ticket, media, back, count)
        what = f"a side of {found.width:,} by {found.height:,} pixels"
        settings.limits.enforce("image_pixels", found.width * found.height, what)
        return found

    numbers: set[int] = set()

    def noted(index: int) -> Page:
        found = page(index)
        numbers.add(found.number)
        return found

    uses = Counter(replace(side, opens=False) for side in sides)
    framed = [(side, frame(side.media, side.back)) for side in uses]
    kept: dict[Side, tuple[int, int]] = {}
    preparer = _Preparer(ticket, settings, report)
    yield opening(ticket, count)
    with tempfile.TemporaryFile() as store, closing(_rendered(framed, noted, preparer)) as fresh:
        for side in (replace(side, opens=False) for side in sides):
            if side in kept:
                yield from cores.chunks(store, *kept[side])
                continue
            start = store.seek(0, os.SEEK_END)
            for chunk in next(fresh):
                if uses[side] > 1:
                    store.write(chunk)
                yield chunk
            kept[side] = start, store.tell()
            if progress:
                progress(len(kept), len(uses))
    report.pages += [
        PageRoute(number, "raster", "the printer takes raster") for number in sorted(numbers - {0})
    ]


class _Preparer:
    """It divides sides between the stamps and PDFium, and gives PDFium the fonts that the job has chosen."""

    def __init__(self, ticket: Ticket, settings: Settings, report: Report) -> None:
        self._resources = ResourceCache(ticket.profile, settings, report)
        self._usage, self._fonts = FontUsage(self._resources), EmbeddedFonts(self._resources.fonts.context)
        self._selector = TextSelector(self._resources, self._fonts.resident)
        self._codes: Codes = {}

    def divided(self, side: Page, frame: Frame) -> SideParts:
        parts = self._selector.split(side, frame) if takes_stamps(frame) else SideParts(side)
        used = self._usage.of([side])
        for font, codes in used.items() if parts.page else ():
            self._codes.setdefault(font, set()).update(codes)
        self._resources.end_page()
        return parts

    def rendering(self, pages: Sequence[Page]) -> Rendering:
        """Open the pages that `divided` has left to PDFium since the last call."""
        codes, self._codes = self._codes, {}
        return Rendering(excerpt(pages, self._fonts.of(codes)))


def _rendered(
    sides: Sequence[tuple[Side, Frame]], page: Callable[[int], Page], preparer: "_Preparer"
) -> Generator[Iterable[bytes], None, None]:
    """Give each side's header and lines."""
    for start in range(0, len(sides), _BATCH):
        batch = sides[start : start + _BATCH]
        heavy = sum(frame.width * frame.height for _, frame in batch) >= _HEAVY
        processes = cores.usable_cores() if heavy else 1
        # With few sides, each is cut into parts, so that every process has work.
        parts = -(-processes // len(batch))
        sheets: list[Sheet] = []
        pages: list[Page] = []
        for side, frame in batch:
            whole = composed(side, frame, page)
            divided = preparer.divided(whole, frame)
            sheets.append(Sheet(side, frame, divided, len(pages)))
            pages += [divided.page] if divided.page else []
        with preparer.rendering(pages) if pages else nullcontext() as rendering:
            tasks = [
                partial(encoded, rendering, sheet, tops, which_pass)
                for sheet in sheets
                for which_pass in range(sheet.frame.coding.passes)
                for tops in _cut(band_tops(sheet.frame), parts)
            ]
            if parts > 1 and len(batch) == 1:
                # Draw one band now: helpers then share the decoded pictures in place of each making its own.
                tops = band_tops(sheets[0].frame)
                next(encoded(rendering, sheets[0], tops[len(tops) // 2 :][:1], 0))
            results = cores.results(tasks, processes)
            for _, frame in batch:
                yield chain([frame.header], chain.from_iterable(islice(results, frame.coding.passes * parts)))


def _cut(tops: range, parts: int) -> list[range]:
    return [tops[start:end] for start, end in pairwise(len(tops) * at // parts for at in range(parts + 1))]
