"""Settle a job's options against its printer into a ticket, which says what is to be done and by whom."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from spooler.errors import ConfigurationError
from spooler.model.media import TOLERANCE, Media, Size, distance, nearest, size_named
from spooler.model.profile import Profile, Sides
from spooler.ticket import marking
from spooler.ticket.choices import DUPLEX_FEATURES, ipp_keyword
from spooler.ticket.constraints import Constraints
from spooler.ticket.feeds import FEED_KEYS, PaperChange, PaperChanges
from spooler.ticket.finishing import finishing_features, unfinished
from spooler.ticket.options import JobOptions
from spooler.ticket.options.job_options import refusal
from spooler.ticket.options.overrides import Override
from spooler.ticket.shared import assigned
from spooler.ticket.switching import cannot_switch, switch


@dataclass(frozen=True)
class Ticket:
    """A job's options after they have been settled against one printer.

    The converter, the driver's filters and the handover to the printer all read the same ticket.
    """

    options: JobOptions
    printer: Profile  # as it is described, whatever the job
    profile: Profile  # the same printer, with the colour, resolution and stacking of this job
    media: Media | None  # the paper asked for
    sides: Sides | None  # None: as the printer's own panel says
    reverse: bool
    copies: int  # made by us
    printer_copies: int  # made by the printer; one of the two is 1
    resolution: tuple[int, int]
    choices: Mapping[str, str]  # the PPD's features that differ from, or restate, its defaults
    warnings: tuple[str, ...]
    finished: bool = False  # stapled, punched, folded or bound, so that each copy must be a set of its own
    asked: frozenset[str] = frozenset()  # the PPD's features that the sender chose, under whatever name
    paper_changes: PaperChanges = field(default_factory=PaperChanges)
    # With paper changes, the converter notes here the paper of each side that it sends, for the handover.
    sent_media: list[Media] = field(default_factory=list, compare=False)

    @property
    def duplex(self) -> bool:
        return self.sides not in (None, "one-sided")

    @property
    def tumble(self) -> bool:
        return self.sides == "two-sided-short-edge"

    @property
    def copies_in_data(self) -> int:
        """The number of copies that the job's own data asks of the printer."""
        return 1 if self.profile.copies_by_attribute else self.printer_copies


def ticket_for(options: JobOptions, profile: Profile) -> Ticket:
    """Settle the options. Raise OptionError for what the printer cannot do and nothing can stand in for."""
    if profile.format == "ps" and profile.level < 2:
        raise ConfigurationError("the printer's PPD says PostScript Level 1, and Level 2 is the least needed")
    options, media = _read_media(assigned(options, profile), profile)
    if options.poster and (options.number_up > 1 or options.booklet != "false"):
        raise refusal("poster", "{}x{}".format(*options.poster), "none, with number-up or booklet")
    if options.preferred_landscape and options.orientation_requested == 90:
        options = replace(options, orientation_requested=profile.landscape)
    ticket, preferred = _settled(options, profile, media, {})
    if profile.ppd and profile.ppd.constraints:
        ticket = _constrained(ticket, options, profile, preferred)
    ticket = _with_paper_changes(ticket)
    if options.banner_only and profile.ppd:
        return replace(ticket, choices=unfinished(profile.ppd, ticket.choices), finished=False, warnings=())
    return ticket


def _with_paper_changes(ticket: Ticket) -> Ticket:
    """Settle what the job asks for ranges of pages, for its first page and for its banners."""
    options, profile, warnings = ticket.options, ticket.printer, list(ticket.warnings)
    first = Override(
        (), options.first_page_media, options.first_page_media_source, options.first_page_media_type
    )
    banner = Override((), options.job_sheets_media if any(options.job_sheets or ()) else None)
    changes = PaperChanges(
        _feed(ticket),
        tuple(_paper_change(each, ticket) for each in options.overrides),
        *(None if each == Override(()) else _paper_change(each, ticket) for each in (first, banner)),
    )
    warnings += [
        f"{name} is ignored: only the paper, tray and type of the first page can differ."
        for name, value in options.extra.items()
        if name.lower().startswith("ap_firstpage_") and value
    ]
    slot = changes.usual.get("InputSlot", "")
    if profile.format == "cups-raster" and ipp_keyword("media-source", slot) == "auto":
        every = filter(None, (*changes.by_page, changes.first_page, changes.banner))
        if any(each.choices.get("InputSlot", slot) != slot for each in every):
            warnings.append("The driver may stay with the last tray named. Name one for the other pages too.")
    return replace(ticket, paper_changes=changes, warnings=tuple(warnings))


def _feed(ticket: Ticket) -> dict[str, str]:
    """Return the job's choices of tray and type, or the PPD's defaults where it has made none."""
    features = ticket.printer.ppd.features if ticket.printer.ppd else {}
    defaults = {key: features[key].default for key in FEED_KEYS if key in features}
    return {key: name for key in FEED_KEYS if (name := ticket.choices.get(key, defaults.get(key)))}


def _paper_change(override: Override, ticket: Ticket) -> PaperChange:
    """Settle an override as if a whole job asked for its paper, so that the same checks hold."""
    options, profile = ticket.options, ticket.printer
    asked = JobOptions(
        media=override.media, media_source=override.media_source, media_type=override.media_type
    )
    asked, media = _read_media(asked, profile)
    whole = replace(
        options,
        media=override.media if media else options.media,
        media_source=asked.media_source or options.media_source,
        media_type=asked.media_type or options.media_type,
        extra={
            key: text for key, text in options.extra.items() if key != "ManualFeed" or not asked.media_source
        },
        overrides=(),
        first_page_media=None,
        first_page_media_source=None,
        first_page_media_type=None,
        job_sheets_media=None,
    )
    alone = ticket_for(whole, profile)
    if ticket.duplex and not alone.duplex:
        raise cannot_switch(
            "sides", "the printer's PPD forbids two-sided printing on the paper of some pages"
        )
    choices: dict[str, str] = {}
    for option, value in (("media-source", asked.media_source), ("media-type", asked.media_type)):
        if value:
            choices |= switch(option, value, _feed(alone), _feed(ticket), profile)
    return PaperChange(override.pages, media, choices)


def paper_warnings(ticket: Ticket, papers: Iterable[Media]) -> list[str]:
    """Warn of conflicts between the job's choices and the papers that its pages have chosen."""
    ppd = ticket.profile.ppd
    if ppd is None or ticket.media or not ticket.asked:
        return []
    return [
        warning
        for name in sorted({media.keyword or "Custom" for media in papers})
        for warning in Constraints(ppd, {**ticket.choices, "PageSize": name}, ticket.asked).against_paper()
    ]


def _constrained(ticket: Ticket, options: JobOptions, profile: Profile, preferred: list[str]) -> Ticket:
    """Settle again, after the defaults that the PPD forbids with the job's choices have given way."""
    assert profile.ppd is not None
    media, asked = ticket.media, set(ticket.asked)
    paper = media or profile.default_media
    name = "" if paper is None or (options.media == "auto" and not media) else paper.keyword or "Custom"
    constraints = Constraints(
        profile.ppd, {**ticket.choices, "PageSize": name}, asked | {"PageSize"} if media else asked
    )
    papers = sorted(profile.media, key=lambda each: distance(each.size, paper.size) if paper else 0)
    given_way = constraints.resolve(
        last=(*preferred, *DUPLEX_FEATURES, "PageSize"), papers=[each.keyword or "" for each in papers]
    )
    if given_way:
        if other := given_way.pop("PageSize", None):
            media = media_named(other, profile)
        ticket, _ = _settled(options, profile, media, given_way)
    return replace(ticket, warnings=(*ticket.warnings, *dict.fromkeys(constraints.warnings)))


def _settled(
    options: JobOptions, profile: Profile, media: Media | None, given_way: Mapping[str, str]
) -> tuple[Ticket, list[str]]:
    """Build the ticket, and return it with the features that print-quality has set."""
    marks = marking.Marks(options, profile, given_way)
    sides = marks.sides(_wanted_sides(options))
    color = marks.color()
    preferred = marks.quality()
    resolution = marks.resolution()
    marks.paper_path()
    finished = any(code in profile.finishings for code in options.finishings) or bool(
        profile.ppd and any(finishing_features(profile.ppd, marks.choices))
    )
    if finished and not options.collate:
        options = replace(options, collate=True)
        if options.copies > 1:
            marks.warnings.append("The copies are collated, so that each can be finished by itself.")
    # The printer would copy a banner along with the document.
    by_printer = 1 < options.copies <= profile.copies and not any(options.job_sheets or ())
    by_printer = marks.collate(by_printer, options.collate)
    face_up = marks.face_up()
    ticket = Ticket(
        options=options,
        printer=profile,
        profile=replace(profile, color=color, resolution=min(resolution), face_up=face_up),
        media=media,
        sides=sides,
        reverse=face_up if options.outputorder is None else options.outputorder == "reverse",
        copies=1 if by_printer else options.copies,
        printer_copies=options.copies if by_printer else 1,
        resolution=resolution,
        choices=marks.choices,
        warnings=tuple(marks.warnings),
        finished=finished,
        asked=frozenset(marks.asked),
    )
    return ticket, preferred


def _wanted_sides(options: JobOptions) -> Sides | None:
    if options.poster:
        return "one-sided"
    if options.booklet != "true":
        return options.sides
    # With page-set, someone turns the stack by hand.
    return "two-sided-short-edge" if options.page_set == "all" else "one-sided"


def _read_media(options: JobOptions, profile: Profile) -> tuple[JobOptions, Media | None]:
    """Split `media` into a paper and the options for tray and paper type, which CUPS lets it list too."""
    media = None
    for name in filter(None, map(str.strip, (options.media or "").split(","))):
        if name.lower() == "auto":
            options = replace(options, media="auto")
        elif found := media_named(name, profile):
            media = found
        elif marking.offered("media-source", name, profile):
            options = replace(options, media_source=options.media_source or name)
        elif marking.offered("media-type", name, profile):
            options = replace(options, media_type=options.media_type or name)
        else:
            raise refusal("media", name, _allowed_media(profile))
    return options, media


def media_named(name: str, profile: Profile) -> Media | None:
    for media in profile.media:
        if (media.keyword or "").lower() == name.lower():
            return media
    size = size_named(name)
    if size is None:
        return None
    listed, custom = nearest(size, profile.media), custom_media(size, profile)
    # A label that is a millimetre off a listed size is another label.
    leeway = 1.5 if name.lower().startswith("custom") else TOLERANCE
    return listed if listed and (not custom or distance(listed.size, size) <= leeway) else custom or listed


def custom_media(size: Size, profile: Profile) -> Media | None:
    """Return paper of a size that the printer does not list, or None if it cannot take that size."""
    if profile.custom_sizes is None:
        return None if profile.media else Media(*size, profile.margins)
    least, most = profile.custom_sizes
    for turned in (size, size[::-1]):
        if all(low - 1 <= side <= high + 1 for low, side, high in zip(least, turned, most, strict=True)):
            return Media(*turned, profile.margins)
    return None


def _allowed_media(profile: Profile) -> str:
    if not profile.media:
        return "names like A4, Letter and iso_a4_210x297mm, or Custom.WxH with mm, cm, in or pt"
    names = [media.keyword or media.name for media in profile.media]
    if profile.custom_sizes:
        least, most = (f"{width:.0f}x{height:.0f}" for width, height in profile.custom_sizes)
        names.append(f"Custom.{least} to Custom.{most} (points)")
    return ", ".join(dict.fromkeys(["auto", *names]))
