"""Print a queue's test page as a job."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from spooler.model.media import POINTS, Margins, Media
from spooler.queue.job import Job
from spooler.queue.service import Service, Submission
from spooler.setup.words import language, paper
from spooler.ticket.options import merge_options, parse_options
from spooler.ticket.settling import Ticket, ticket_for

# These prevail over the queue's defaults, which could make several sheets of the page, or move it.
ONE_TRUE_SHEET = {
    "copies": "1",
    "number-up": "1",
    "booklet": "false",
    "page-ranges": "1",
    "orientation-requested": "none",
    "mirror": "false",
    "page-set": "all",
    "page-border": "none",
    "print-scaling": "none",
    "job-sheets": "none",
    "overlay": "none",
    "underlay": "none",
    "document-format": "application/pdf",
}
A4 = Media(595.28, 841.89)
ASSUMED_MARGINS = Margins(18, 18, 18, 18)  # of a printer that has no description


async def print_test_page(service: Service, submission: Submission) -> Job:
    """Draw the page for the paper that the job will get, and submit it."""
    queue = submission.queue
    profile = await service.current_profile(queue)
    options = merge_options(ONE_TRUE_SHEET, submission.options)
    ticket = ticket_for(parse_options(service.validate(queue, options)), profile)
    media = ticket.media or profile.default_media or A4
    if not profile.media and not any(media.margins):
        media = replace(media, margins=ASSUMED_MARGINS)
    config = service.config.queues[queue]
    facts = [
        ("Queue", queue),
        ("Printer", profile.model or "not known"),
        ("Paper", paper(media)),
        ("Address", str(config.printer)),
        *_abilities(ticket, media),
        ("Defaults", _defaults(service.public_defaults(queue))),
        ("Made", f"{datetime.now():%Y-%m-%d %H:%M}"),
    ]
    document = await service.run("spooler.setup.test_page:draw", [], media, facts)
    return await service.submit(replace(submission, name="Test page", options=options), document, "test.pdf")


def _abilities(ticket: Ticket, media: Media) -> list[tuple[str, str]]:
    profile = ticket.printer
    margins = (f"{edge} {points / POINTS['mm']:.1f}" for edge, points in media.margins._asdict().items())
    abilities = [
        "colour" if profile.color else "black and white",
        "two-sided" if profile.duplex else "one-sided",
    ]
    abilities += [f"{len(profile.media)} paper sizes"] * (len(profile.media) > 1)
    return [
        ("Margins", f"{', '.join(margins)} mm" + " (assumed)" * (media.margins is ASSUMED_MARGINS)),
        ("Language", "{}, {} × {} dpi".format(language(profile), *ticket.resolution)),
        ("Abilities", ", ".join(abilities)),
        ("Trays", ", ".join(profile.media_sources)),
    ]


def _defaults(options: Mapping[str, str]) -> str:
    return " ".join(f"{name}={value}" for name, value in options.items()) or "none"
