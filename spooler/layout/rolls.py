"""Tell label and receipt printers from those that take cut sheets, and size the paper on their rolls.

On a roll the paper's width lies across the print head, so 4x2 in and 2x4 in are different papers.
"""

from spooler.errors import OptionError
from spooler.model.media import POINTS, TOLERANCE, Media, Size, distance, nearest
from spooler.model.profile import Profile
from spooler.ticket.settling import custom_media

_NARROWER_THAN_A4 = 590  # points
_WIDEST_RECEIPT = 4.5 * POINTS["in"]
_SHORTEST_STRIP = 190 * POINTS["mm"]
_STRIP_SHAPE = 2.5  # its length over its width, which no envelope reaches


def takes_rolls(profile: Profile) -> bool:
    """Judge whether the printer prints labels or receipts. A PPD has no keyword that says so.

    Such a printer's usual paper is narrow. It also takes nothing as wide as A4, or names a roll among its
    sources, or lists many papers that are wider than they are long.
    """
    if profile.default_media is None or profile.default_media.width >= _NARROWER_THAN_A4:
        return False
    widths = [profile.custom_sizes[1][0]] if profile.custom_sizes else [each.width for each in profile.media]
    return (
        max(widths, default=0) < _NARROWER_THAN_A4
        or any("roll" in source for source in profile.media_sources)
        or 4 * sum(each.width > each.height for each in profile.media) > len(profile.media)
    )


def is_strip(media: Media) -> bool:
    """Tell whether the paper is a long, narrow piece of a receipt roll."""
    return media.width <= _WIDEST_RECEIPT and media.height >= max(_SHORTEST_STRIP, _STRIP_SHAPE * media.width)


def across_the_head(
    size: Size, offered: tuple[Media, ...], profile: Profile, *, custom: bool
) -> Media | None:
    """Find paper for a page without turning it: one that is `offered`, or else a `custom` one."""
    if listed := nearest(size, (each for each in offered if distance(size, each.size) <= TOLERANCE)):
        return listed
    return _piece(size, profile) if custom else None


def cut_to_length(size: Size, roll: Media, profile: Profile, *, fills: bool, inside: bool) -> Media:
    """Return the piece of `roll` that is as long as a page, once the page fits the roll's width.

    With `fills` a narrow page is enlarged too, and with `inside` the page keeps out of the side margins.
    """
    room = roll.width - profile.margins.left - profile.margins.right
    is_scaled = fills or size[0] > (room if inside else roll.width + TOLERANCE)
    length = size[1] * (room / size[0] if is_scaled else 1) + profile.margins.bottom + profile.margins.top
    if piece := _piece((roll.width, length), profile):
        return piece
    wanted = "x".join(f"{side / POINTS['mm']:.0f}" for side in (roll.width, length))
    raise OptionError(f"page-length=auto needs paper of {wanted} mm, which the printer does not take")


def _piece(size: Size, profile: Profile) -> Media | None:
    """Return custom paper of that width, lengthened to the least that the printer can feed."""
    size = size[0], max(size[1], profile.custom_sizes[0][1] if profile.custom_sizes else 0)
    media = custom_media(size, profile)
    return media if media and media.size == size else None
