"""Write a job's sides as PWG, Apple or CUPS raster."""

import os
import tempfile
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache, partial
from itertools import chain, groupby, islice, pairwise
from typing import NamedTuple

import numpy as np

from spooler.graphics.font_usage import Codes, FontUsage
from spooler.graphics.resource_cache import ResourceCache
from spooler.layout.sides import Media, Side
from spooler.model.report import PageRoute, Report
from spooler.model.settings import Settings
from spooler.pdf.page import Page
from spooler.raster import cores
from spooler.raster.device_colors import DeviceColors
from spooler.raster.frame import Frame, frame_for, opening
from spooler.raster.painter import Sheet
from spooler.raster.side import band_tops, composed, encoded, takes_stamps
from spooler.raster.text.selection import TextSelector
from spooler.raster.text.stamps import SideParts
from spooler.render.excerpt import inked_excerpt
from spooler.render.fonts import EmbeddedFonts
from spooler.render.rendering import Rendering
from spooler.ticket.settling import Ticket

_BATCH = 16  # sides that PDFium holds at once
_KEPT_BYTES = 8_000_000
_HEAVY = 20_000_000  # pixels, from which a second process saves more than it costs


def write(
    sides: Iterable[Side],
    count: int,
    page: Callable[[int], Page],
    ticket: Ticket,
    settings: Settings,
    report: Report,
    progress: Callable[[int, int], None] | None = None,
    *,
    early: bool = False,
) -> Iterator[bytes]:
    """Write a raster job. A side that prints more than once is rendered once, and kept in a file.

    `sides` is read twice. `early` says that a printer is waiting for the first of them.
    """

    @cache
    def frame(media: Media, back: bool) -> Frame:
        found = frame_for(ticket, media, back, count)
        what = f"a side of {found.width:,} by {found.height:,} pixels"
        settings.limits.enforce("image_pixels", found.width * found.height, what)
        if found.colors.is_profile_unfit:
            report.warn(
                "The printer's ICC profile is for CMYK and the job is sent in RGB, so it was not used."
            )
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
    # Once glibc has freed a large block, it keeps smaller ones for reuse. Else each band's are mapped anew.
    np.empty(_KEPT_BYTES, np.uint8)
    yield opening(ticket, count)
    batches = _batches(framed, settings, 1 if early else _BATCH)
    with tempfile.TemporaryFile() as store, closing(_rendered(batches, noted, preparer)) as fresh:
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
    """Divides sides between the stamps and PDFium, and gives PDFium the fonts that the job has chosen."""

    def __init__(self, ticket: Ticket, settings: Settings, report: Report) -> None:
        self._resources = ResourceCache(ticket.profile, settings, report)
        self._usage, self._fonts = FontUsage(self._resources), EmbeddedFonts(self._resources.fonts.context)
        self._selector = TextSelector(self._resources, self._fonts.resident)
        self._codes: Codes = {}

    def divided(self, side: Page, frame: Frame) -> SideParts:
        parts, layers = (
            self._selector.split(side, frame) if takes_stamps(frame) else (SideParts(side), side.layers)
        )
        used = self._usage.of([replace(side, load=lambda: list(layers))])
        for font, codes in used.items() if parts.page else ():
            self._codes.setdefault(font, set()).update(codes)
        self._resources.end_page()
        return parts

    def renderings(
        self, pages: Sequence[Page], colors: DeviceColors, stack: ExitStack
    ) -> list[list[Rendering]]:
        """Open the pages that `divided` has left to PDFium since the last call, until `stack` closes.

        Each page gets the renderings that it needs: one, or one for each ink map if it has CMYK.
        """
        codes, self._codes = self._codes, {}
        fonts = self._fonts.of(codes)
        opened: list[Rendering] = []
        inked: list[bool] = []
        for inks in colors.ink_maps if pages else ():
            if not opened or any(inked):
                pdf, inked = inked_excerpt(pages, fonts, inks, self._resources.spaces)
                opened.append(stack.enter_context(Rendering(pdf)))
        return [opened if has_inks else opened[:1] for has_inks in inked]


class _Batch(NamedTuple):
    """Sides that share an excerpt, and how their work is shared out."""

    sides: list[tuple[Side, Frame]]
    processes: int
    parts: int  # of each side


def _batches(sides: Sequence[tuple[Side, Frame]], settings: Settings, size: int) -> Iterator[_Batch]:
    """Group the sides. The first batch has at most `size` of them, and later ones grow.

    How a side is cut shows in its bytes, so that does not depend on `size`.
    """
    for _, alike in groupby(sides, lambda side: side[1].colors):
        while full := list(islice(alike, _BATCH)):
            heavy = sum(frame.width * frame.height for _, frame in full) >= _HEAVY
            processes = cores.usable_cores() if heavy and settings.own_process else 1
            # With few sides, each is cut into parts, so that every process has work.
            parts = -(-processes // len(full))
            while full:
                yield _Batch(full[:size], processes, parts)
                full, size = full[size:], min(2 * size, _BATCH)


def _rendered(
    batches: Iterable[_Batch], page: Callable[[int], Page], preparer: _Preparer
) -> Generator[Iterable[bytes], None, None]:
    """Give each side's header and lines."""
    for batch, processes, parts in batches:
        sheets: list[Sheet] = []
        pages: list[Page] = []
        for side, frame in batch:
            whole = composed(side, frame, page)
            divided = preparer.divided(whole, frame)
            sheets.append(Sheet(side, frame, divided, len(pages)))
            pages += [divided.page] if divided.page else []
        with ExitStack() as stack:
            opened = preparer.renderings(pages, sheets[0].frame.colors, stack)
            encoders = [
                partial(encoded, opened[each.place] if each.parts.page else (), each) for each in sheets
            ]
            tasks = [
                partial(encode, tops, which_pass)
                for sheet, encode in zip(sheets, encoders, strict=True)
                for which_pass in range(sheet.frame.coding.passes)
                for tops in _cut(band_tops(sheet.frame), parts)
            ]
            if parts > 1 and len(batch) == 1:
                # Draw one band now: helpers then share the decoded pictures in place of each making its own.
                tops = band_tops(sheets[0].frame)
                next(encoders[0](tops[len(tops) // 2 :][:1], 0))
            results = cores.results(tasks, processes)
            for _, frame in batch:
                yield chain([frame.header], chain.from_iterable(islice(results, frame.coding.passes * parts)))


def _cut(tops: range, parts: int) -> list[range]:
    return [tops[start:end] for start, end in pairwise(len(tops) * at // parts for at in range(parts + 1))]
