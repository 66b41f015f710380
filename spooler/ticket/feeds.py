"""The paper of pages that differ from the rest of their job in size, tray or type."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from spooler.model.media import Media
from spooler.ticket.options.overrides import LAST

# The keys of a ticket's choices that say where paper comes from: a PPD's features, or else IPP's names.
FEED_KEYS = ("InputSlot", "ManualFeed", "MediaType", "media-source", "media-type")


@dataclass(frozen=True)
class FedMedia(Media):
    """Paper from another tray, or of another type, than the job's."""

    feed: tuple[tuple[str, str], ...] = ()  # the choices that differ from the job's


def feed_of(media: Media) -> dict[str, str]:
    return dict(media.feed) if isinstance(media, FedMedia) else {}


@dataclass(frozen=True)
class PaperChange:
    """An override after it has been settled against the printer."""

    pages: tuple[tuple[int, int], ...] = ()
    media: Media | None = None  # None: the size stays
    choices: Mapping[str, str] = field(default_factory=dict)

    def covers(self, number: int, count: int) -> bool:
        """Tell whether it holds for that page of a document of `count` pages."""
        from_end = {LAST: count, LAST - 1: count - 1}
        return any(
            from_end.get(first, first) <= number <= from_end.get(last, last) for first, last in self.pages
        )


@dataclass(frozen=True)
class PaperChanges:
    """All that a job asks for besides its own paper."""

    usual: Mapping[str, str] = field(default_factory=dict)  # the job's own choices, with the PPD's defaults
    by_page: tuple[PaperChange, ...] = ()
    first_page: PaperChange | None = None
    banner: PaperChange | None = None

    def __bool__(self) -> bool:
        return bool(self.by_page or self.first_page or self.banner)

    def applied(self, media: Media, *changes: PaperChange | None) -> Media:
        """Return the paper that `changes` make of `media`. A later change prevails."""
        choices = feed_of(media)
        for change in filter(None, changes):
            media = change.media or media
            choices |= change.choices
        feed = tuple(sorted(item for item in choices.items() if item not in self.usual.items()))
        sheet = media.width, media.height, media.margins, media.keyword
        return FedMedia(*sheet, feed) if feed else Media(*sheet)
