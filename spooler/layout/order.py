"""The order of pages: selection, grouping on sides, booklets, and the sequence of copies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from spooler.layout.sides import Side
from spooler.ticket.options import JobOptions

Group = tuple[int | None, ...]  # the pages of one side, cell by cell; None is an empty cell
Sheet = tuple[Side, ...]


def groups(count: int, options: JobOptions, *, blank_backs: bool = False) -> list[Group]:
    """Select pages from a document of `count` pages, and return one group of them for each side.

    With `blank_backs`, `page-set=even` gives a side for every side that `page-set=odd` gives.
    """
    wanted = {index for first, last in options.page_ranges for index in range(first - 1, min(last, count))}
    pages: Sequence[int | None] = sorted(wanted) if options.page_ranges else range(count)
    if options.booklet != "false":
        pages = folded(pages, options.booklet_signature)
    per_side = cells_per_side(options)
    sides: list[Group] = list(zip_longest(*[iter(pages)] * per_side))
    if options.page_set == "all":
        return sides
    skipped = int(options.page_set == "even")
    if per_side == 1 and options.booklet == "false":
        fronts = [page for (page,) in sides if page is not None and page % 2 == 0]
        backs = {page for (page,) in sides if page is not None and page % 2}
        if skipped and blank_backs and backs <= {page + 1 for page in fronts}:
            return [(page + 1 if page + 1 in backs else None,) for page in fronts]
        return [(page,) for page in (sorted(backs) if skipped else fronts)]
    if blank_backs and skipped and len(sides) % 2:
        sides.append((None,) * per_side)
    return sides[skipped::2]


def last_needed(options: JobOptions) -> int | None:
    """Return the number of the last page that can print, or None if the options do not tell."""
    if not options.page_ranges or options.page_set != "all":  # a refusal then gives the document's length
        return None
    return max(last for _, last in options.page_ranges)


def cells_per_side(options: JobOptions) -> int:
    return 2 if options.booklet == "true" else options.number_up


def folded(pages: Sequence[int | None], signature: int | None = None) -> list[int | None]:
    """Order pages for a booklet, whose sheets are nested and folded in bundles of `signature` pages."""
    order: list[int | None] = []
    step = signature or len(pages) or 1
    for start in range(0, len(pages), step):
        bundle = [*pages[start : start + step]]
        bundle += [None] * (-len(bundle) % 4)
        for at in range(0, len(bundle) // 2, 2):
            order += bundle[-1 - at], bundle[at], bundle[at + 1], bundle[-2 - at]
    return order


def paired(sides: Sequence[Side], *, even: bool) -> list[Sheet]:
    """Pair sides into two-sided sheets.

    A back is blank where the paper changes, and at the end if the count must be `even`.
    """
    sheets: list[Sheet] = []
    for side in sides:
        if sheets and len(sheets[-1]) == 1 and sheets[-1][0].media == side.media:
            sheets[-1] += (replace(side, back=True),)
        else:
            sheets.append((side,))
    whole = len(sheets) if even else len(sheets) - 1
    return [
        (*sheet, Side(sheet[0].media, back=True)) if len(sheet) == 1 and at < whole else sheet
        for at, sheet in enumerate(sheets)
    ]


def reversed_sheets(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Reverse the sheets, and swap the two sides of each, so that a face-up stack reads in order."""
    return [
        tuple(replace(side, back=bool(at)) for at, side in enumerate(reversed(sheet)))
        for sheet in reversed(sheets)
    ]


@dataclass(frozen=True)
class Run:
    """Every side of a job in printing order. Copies are counted out as they are read, and take no memory."""

    sheets: Sequence[Sheet]  # of one copy
    copies: int = 1
    collate: bool = True
    before: Sheet = ()
    after: Sheet = ()

    def __len__(self) -> int:
        return len(self.before) + self.copies * sum(map(len, self.sheets)) + len(self.after)

    def __iter__(self) -> Iterator[Side]:
        yield from self.before
        rounds, repeats = (self.copies, 1) if self.collate else (1, self.copies)
        for done in range(rounds):
            for at, sheet in enumerate(self.sheets):
                for repeat in range(repeats):
                    opens = at == repeat == 0 and bool(done or self.before)
                    yield replace(sheet[0], opens=True) if opens else sheet[0]
                    yield from sheet[1:]
        yield from (replace(side, opens=not side.back) for side in self.after)

    def counted(self) -> Iterator[tuple[Side, int]]:
        """Yield each side once, with the number of times that it prints."""
        yield from ((side, 1) for side in self.before)
        yield from ((side, self.copies) for sheet in self.sheets for side in sheet)
        yield from ((side, 1) for side in self.after)
