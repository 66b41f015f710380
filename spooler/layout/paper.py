"""Choose the paper for each side."""

import os
import re
from collections.abc import Sequence
from functools import cache

from spooler.layout.order import cells_per_side
from spooler.layout.rolls import across_the_head, cut_to_length, takes_rolls
from spooler.model.media import A4, LETTER, Media, Size, distance, nearest, portrait, same_paper
from spooler.ticket.settling import Ticket, custom_media

_LETTER_COUNTRIES = re.compile(r"_(US|CA|MX|PH|PR|CL|CO|CR|GT|NI|PA|SV|VE)\b")


def usual_paper(ticket: Ticket) -> Media:
    """Choose the paper for what has no size of its own: text, pictures and banners."""
    if media := ticket.media or ticket.profile.default_media:
        return media
    locale = next(filter(None, map(os.environ.get, ("LC_ALL", "LC_PAPER", "LANG"))), "")
    return Media(*(LETTER if _LETTER_COUNTRIES.search(locale) else A4).size, ticket.profile.margins)


def papers(sizes: Sequence[Size], ticket: Ticket) -> list[Media]:
    """Choose the paper for each side, given the size of the first page on each."""
    profile, options = ticket.profile, ticket.options
    if options.poster:
        return [usual_paper(ticket)] * len(sizes)
    is_turned = options.orientation_requested in (90, 270)
    is_trimmed = options.crop == "content"
    roll = ticket.media or (None if options.media == "auto" else profile.default_media)
    if roll and options.page_length == "auto" and cells_per_side(options) == 1:
        fills = options.print_scaling in ("fit", "fill")
        return [
            cut_to_length(size[::-1] if is_turned else size, roll, profile, fills=fills, inside=is_trimmed)
            for size in sizes
        ]
    if ticket.media:
        return [ticket.media] * len(sizes)
    if profile.default_media is None:
        return _own_sizes(sizes, ticket)
    default = profile.default_media
    if cells_per_side(options) > 1:
        return [default] * len(sizes)
    # A printer stops and waits for paper that is not loaded. So a document of one size goes on the default
    # paper, as in CUPS, unless its own is known to be there.
    automatic = options.media == "auto"
    mixed = not is_trimmed and not all(same_paper(size, sizes[0]) for size in sizes)
    offered = profile.media if automatic else profile.ready_media or (profile.media if mixed else ())

    is_roll = takes_rolls(profile)

    @cache
    def pick(size: Size) -> Media:
        if same_paper(size, default.size) and (options.auto_rotate or not is_roll):
            return default
        fed = size[::-1] if is_turned else size
        if is_roll and (media := across_the_head(fed, (default, *offered), profile, custom=automatic)):
            return media
        size = portrait(size)
        return nearest(size, offered) or (custom_media(size, profile) if automatic else None) or default

    return _merge_near_sizes([pick(size) for size in sizes], within=0.5 if is_roll else 5)


def _own_sizes(sizes: Sequence[Size], ticket: Ticket) -> list[Media]:
    margins = ticket.profile.margins
    if cells_per_side(ticket.options) > 1:
        return [Media(*portrait(sizes[0]), margins)] * len(sizes)
    if ticket.duplex:
        # Tumble goes by PageSize, so a wide sheet would be bound on the wrong edge.
        return _merge_near_sizes([Media(*portrait(size), margins) for size in sizes])
    if ticket.options.orientation_requested in (90, 270):
        # An upright page of a standard size has been turned by its sender already.
        sizes = [size[::-1] if Media(*size).name.startswith("custom") else portrait(size) for size in sizes]
    media = {size: Media(*size, margins) for size in set(sizes)}
    return _merge_near_sizes([media[size] for size in sizes], within=0.5)


def _merge_near_sizes(media: list[Media], within: float = 5) -> list[Media]:
    """Give a side the previous side's paper if their sizes are `within` so many points.

    Scanned pages differ slightly, and each change of paper would start a new sheet.
    """
    for at in range(1, len(media)):
        if media[at].keyword is None and distance(media[at].size, media[at - 1].size) <= within:
            media[at] = media[at - 1]
    return media
