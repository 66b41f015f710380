"""Take one job through its stages: read, plan, translate or render, write."""

import gc
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from spooler.conversion.color_count import ColorCount
from spooler.conversion.damage import DamageCheck, printed_pages, without_lost_pages
from spooler.conversion.documents import open_printable
from spooler.conversion.pages import Pages
from spooler.conversion.portfolios import placed_members
from spooler.conversion.sets import separable, separator
from spooler.errors import FileAccessError
from spooler.layout.order import Run, last_needed
from spooler.layout.paper import usual_paper
from spooler.layout.plan import plan
from spooler.model.media import Size
from spooler.model.profile import Profile
from spooler.model.report import Report
from spooler.model.settings import Settings
from spooler.pdf.page import Page
from spooler.sources import as_pdf
from spooler.sources.detect import PICTURES, detect
from spooler.sources.portfolio import is_portfolio
from spooler.ticket.options import JobOptions
from spooler.ticket.parts import add_report, parts_of
from spooler.ticket.settling import Ticket, paper_warnings, ticket_for

Progress = Callable[[int, int], None]

_CHUNK = 1 << 16
_NEW_OBJECTS = 200_000  # between two garbage collections


class LaidOut(NamedTuple):
    """A document whose pages have been placed on sheets, ready for a back end or a preview."""

    ticket: Ticket
    sides: Run
    page: Callable[[int], Page]  # by a placement's index
    title: str


class EarlyStart(NamedTuple):
    """What a caller asks for that sends a raster job to its printer while later sides are being rendered."""

    # Called after each side's last chunk, with the sizes of all the job's papers and the impressions so far.
    # By then the whole document has been checked for damage, and the report has the job's counts.
    side_done: Callable[[list[Size], int], None]
    needs_color: bool  # whether those counts must include the sides in colour, which takes time


def run(
    source: Path,
    options: JobOptions,
    profile: Profile,
    settings: Settings,
    report: Report,
    progress: Progress | None = None,
) -> Iterator[bytes]:
    """Settle the options, and yield the complete job as one stream, with all its copies and banners.

    `progress` is called with the number of pages done and the number in all.
    """
    ticket = ticket_for(options, profile)
    if (
        not ticket.finished
        or (ticket.copies == 1 and not any(options.job_sheets or ()))
        or options.banner_only
    ):
        yield from run_part(source, ticket, settings, report, progress)
        return
    settings.limits.enforce("copies", options.copies, f"a job of {options.copies:,} copies")
    if not separable(ticket):
        report.warn(
            "One file cannot keep this printer's copies and banners apart, so they may be finished as one"
            " set. Print each copy by itself, or through a queue."
        )
    if profile.format != "ps":
        yield from run_part(source, ticket, settings, report, progress)
        return
    for warning in ticket.warnings:
        report.warn(warning)
    between, after = b"", separator(ticket)
    for part, times in parts_of(options, ticket):
        own = Report()
        with tempfile.TemporaryFile() as file:
            file.writelines(
                run_part(source, part, settings, own, None if part.options.banner_only else progress)
            )
            for done in range(times):
                add_report(report, own, describes=not done)
                report.size += len(between)
                file.seek(0)
                yield between + file.read(_CHUNK)
                yield from iter(partial(file.read, _CHUNK), b"")
                between = after


def for_document(ticket: Ticket, source: Path) -> Ticket:
    """Add to a ticket the one thing that depends on the document: a picture takes the usual paper."""
    return replace(ticket, media=usual_paper(ticket)) if not ticket.media and _is_picture(source) else ticket


def run_part(
    source: Path,
    ticket: Ticket,
    settings: Settings,
    report: Report,
    progress: Progress | None = None,
    *,
    counts_color: bool = False,
    early: EarlyStart | None = None,
) -> Iterator[bytes]:
    """Yield one document for the printer, under a ticket that is already settled."""
    is_postscript = ticket.profile.format == "ps"
    with (
        _few_collections() if is_postscript and settings.own_process else nullcontext(),
        _opened(source, ticket, settings, report, skims=is_postscript) as (job, damage),
    ):
        if ticket.paper_changes:
            ticket.sent_media[:] = (side.media for side in job.sides)
        colors = ColorCount(job.page) if counts_color and ticket.profile.color else None
        watched = job._replace(page=colors.page) if colors else job

        def count_color() -> None:
            report.color_impressions = colors.impressions(job.sides) * ticket.printer_copies if colors else 0

        if is_postscript:
            chunks = _gathered(_postscript(watched, damage, settings, report, progress))
        elif early and len(job.sides) > 1:
            announce = _announcing(job, report, early, progress)
            chunks = _raster(watched, damage, settings, report, announce, early=True)
            if early.needs_color:
                count_color()
        else:
            chunks = _gathered(_raster(watched, damage, settings, report, progress))
        for chunk in chunks:
            report.size += len(chunk)
            yield chunk
        if counts_color:
            count_color()


def _announcing(job: LaidOut, report: Report, early: EarlyStart, progress: Progress | None) -> Progress:
    """Return a `progress` that also tells `early` of each side. It hears of a repeated side only once."""
    papers = list(dict.fromkeys(side.media.size for side, _ in job.sides.counted()))
    in_a_row = job.ticket.printer_copies * (1 if job.sides.collate else job.sides.copies)

    def announce(done: int, total: int) -> None:
        early.side_done(
            papers, min(done * in_a_row, report.impressions) if done < total else report.impressions
        )
        if progress:
            progress(done, total)

    return announce


@contextmanager
def _few_collections() -> Iterator[None]:
    """Collect garbage seldom. Pages, glyphs and marks are many, and reference counting frees nearly all."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], _NEW_OBJECTS))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@contextmanager
def laid_out(source: Path, ticket: Ticket, settings: Settings, report: Report) -> Iterator[LaidOut]:
    """Open the document and place its pages on sheets, as a preview needs them."""
    with _opened(source, ticket, settings, report, skims=False) as (job, damage):
        damage.all_pages()
        yield job


@contextmanager
def _opened(
    source: Path, ticket: Ticket, settings: Settings, report: Report, *, skims: bool
) -> Iterator[tuple[LaidOut, DamageCheck]]:
    """Lay a document out. Each page is checked for damage when it is first asked for."""
    ticket, options = for_document(ticket, source), ticket.options
    settings.limits.enforce("copies", options.copies, f"a job of {options.copies:,} copies")
    for warning in ticket.warnings:
        report.warn(warning)
    paper = usual_paper(ticket)
    pdf = as_pdf(source, ticket.options, paper.size, paper.printable, settings, report)
    with ExitStack() as files:
        document = files.enter_context(
            open_printable(
                pdf,
                options.document_password,
                limits=settings.limits,
                report=report,
                needed=last_needed(ticket.options),
            )
        )
        title = options.job_name or document.title or "Untitled"
        if is_portfolio(document, report):
            damage = DamageCheck(document, [], report, prints=options.damaged == "print")
            damage.start()
            place = partial(laid_out, ticket=ticket, settings=settings, report=report)
            sides, page = files.enter_context(placed_members(document, place, ticket, report))
            _count(sides, ticket, report)
            yield LaidOut(ticket, sides, page, title), damage
            return
        printed = printed_pages(document, ticket)
        damage = DamageCheck(document, printed, report, prints=options.damaged == "print", skims=skims)
        damage.start()
        ticket = without_lost_pages(ticket, document, printed)
        pages = Pages(document, printed, damage, title, ticket, settings, report, files)
        sides = plan(pages.sizes, ticket)
        _count(sides, ticket, report)
        for warning in paper_warnings(ticket, (side.media for side, _ in sides.counted())):
            report.warn(warning)
        banner_paper = (sides.before or sides.after or sides.sheets[0])[0].media.size
        job = LaidOut(ticket, sides, partial(pages.page, banner_paper=banner_paper), title)
        if options.page_label and sides.sheets:
            job = _with_labels(job, len(document), settings, report, files)
        yield job, damage


def _with_labels(job: LaidOut, count: int, settings: Settings, report: Report, files: ExitStack) -> LaidOut:
    """Add the page labels to a job of `count` pages. They are numbered after its two banners."""
    from spooler.conversion.page_labels import labelled  # to save start-up time

    sides, label = labelled(job.sides, count, job.title, job.ticket.options, settings.limits, report, files)
    return job._replace(sides=sides, page=lambda index: (job.page if index < count + 2 else label)(index))


def _postscript(
    laid: LaidOut, damage: DamageCheck, settings: Settings, report: Report, progress: Progress | None
) -> Iterator[bytes]:
    from spooler.postscript import dsc
    from spooler.postscript.translator import Translator

    ticket, sides, page, title = laid
    uses: Counter[int] = Counter()
    scales: dict[int, float] = {}
    for side, times in sides.counted():
        for placement in side.placements:
            uses[placement.page] += times
            scales[placement.page] = max(placement.matrix.stretch)
    with Translator(ticket.profile, settings, report, rasterize=ticket.options.rasterize) as translator:
        drawings = {}
        for done, index in enumerate(sorted(uses), 1):
            each = page(index)
            drawings[index] = translator.add(
                each, scale=scales[index], uses=uses[index], reported=each.number > 0
            )
            if progress:
                progress(done, len(uses))
        damage.finish()
        yield from dsc.write(sides, drawings, translator, ticket, title)
        damage.finish()  # writing the fonts has read more of the file


def _raster(
    laid: LaidOut,
    damage: DamageCheck,
    settings: Settings,
    report: Report,
    progress: Progress | None,
    *,
    early: bool = False,
) -> Iterator[bytes]:
    from spooler.raster.writer import write

    ticket, sides, page, _ = laid
    damage.all_pages()
    return write(sides, len(sides), page, ticket, settings, report, progress, early=early)


def _count(sides: Run, ticket: Ticket, report: Report) -> None:
    for side, times in sides.counted():
        report.impressions += times * ticket.printer_copies * bool(side.placements)
        report.sheets += times * ticket.printer_copies * (not side.back)


def _is_picture(source: Path) -> bool:
    """Tell whether the document is a picture, which has no paper size of its own to keep."""
    try:
        with source.open("rb") as file:
            return detect(file.read(4096)) in PICTURES
    except OSError as error:
        raise FileAccessError(f"cannot read {source}: {error.strerror}") from error


def _gathered(pieces: Iterable[bytes]) -> Iterator[bytes]:
    waiting = bytearray()
    for piece in pieces:
        if len(piece) >= _CHUNK and not waiting:
            yield piece
            continue
        waiting += piece
        if len(waiting) >= _CHUNK:
            yield bytes(waiting)
            waiting.clear()
    if waiting:
        yield bytes(waiting)
