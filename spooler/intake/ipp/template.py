"""Job template attributes: from a request to job options, and back (RFC 8011, 5.2)."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

from spooler.errors import LimitError, OptionError, SpoolerError
from spooler.intake.description import QueueDescription
from spooler.intake.ipp.call import Call, Refusal
from spooler.ipp.codes import GroupTag, Status, Tag
from spooler.ipp.message import Attribute, attribute
from spooler.model.media import Media, size_named
from spooler.queue.pins import ENCRYPTION, PIN
from spooler.ticket.options import parse_options
from spooler.ticket.options.names import KNOWN_NAMES

LARGEST = 2**31 - 1
ORIENTATIONS = {0: 3, 90: 4, 270: 5, 180: 6}
HOLDS = ("job-hold-until", "job-hold-until-time")
# These attributes are accepted, though they change nothing.
HINTS = ("print-content-optimize", "job-priority")
ACCOUNTING = ("job-billing", "job-account-id")  # kept for the page counts, and for CUPS's page log
UNDERSTOOD = frozenset({*KNOWN_NAMES, *HOLDS, *HINTS, *ACCOUNTING})
# Without these the job would use more paper, or other pages, than was asked for.
NEVER_IGNORED = ("copies", "page-ranges", "input-page-ranges")
# macOS has applied these to a document that it sends with its own print settings.
DONE_BY_MACOS = ("number-up", "number-up-layout", "page-border")
RESOLUTION_UNITS = {3: "dpi", 4: "dpcm"}


def _spelled(tag: int, value: Any) -> str:
    if tag == Tag.COLLECTION:
        return "{" + " ".join(f"{member.name}={_quoted(member)}" for member in value) + "}"
    if tag == Tag.RANGE:
        return f"{value[0]}-{value[1]}"
    if tag == Tag.RESOLUTION:
        return f"{value[0]}x{value[1]}{RESOLUTION_UNITS.get(value[2], '?')}"
    if tag == Tag.BOOLEAN:
        return str(value).lower()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _quoted(member: Attribute) -> str:
    text = spelled(member)
    if member.tag == Tag.COLLECTION:
        return text
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def spelled(given: Attribute) -> str:
    """Write an attribute's value as `lp -o` spells it."""
    return ",".join(_spelled(tag, value) for tag, value in given.tagged() if value is not None)


def _given(call: Call) -> dict[str, Attribute]:
    """Collect the job template attributes, also those that a client put among the operation attributes."""
    stray = (one for one in call.operation.attributes if one.name in UNDERSTOOD)
    found = (*stray, *call.message.group(GroupTag.JOB).attributes)
    given = {
        one.name: one for one in found if one.values[0] is not None and one.name not in (PIN, ENCRYPTION)
    }
    # Our CUPS backend sends each option as a name. A Mac may leave the layout to a CUPS server.
    laid_out = "number-up" in given and given["number-up"].tag == Tag.INTEGER
    if laid_out and any(name.startswith("com.apple.print.") for name in given):
        return {name: one for name, one in given.items() if name not in DONE_BY_MACOS}
    return given


def _in_our_words(given: Attribute, description: QueueDescription) -> Attribute:
    """Replace the names that only clients are told, at any depth of a collection, by those of our options."""
    if given.name == "document-number":  # IPP Everywhere's test asks for this spelling
        return replace(given, name="document-numbers")
    names = description.feeds.get(given.name, {})
    values = (
        tuple(_in_our_words(member, description) for member in value)
        if tag == Tag.COLLECTION
        else names.get(value, value)
        if isinstance(value, str)
        else value
        for tag, value in given.tagged()
    )
    return replace(given, values=tuple(values))


def requested_options(call: Call, description: QueueDescription) -> dict[str, str]:
    """Turn a request's job template attributes into job options.

    An attribute that we do not know is ignored, unless the client insists on it.

    A value that the queue cannot honour refuses the job, unless the client allows otherwise in so many words.
    """
    queue, profile = description.name, description.profile
    given, fidelity = _given(call), call.value("ipp-attribute-fidelity")
    mandatory = {name.partition(".")[0] for name in call.values("job-mandatory-attributes")}
    features = {keyword.lower() for keyword in profile.ppd.features} if profile.ppd else set()
    unknown = [name for name in given if name.lower() not in UNDERSTOOD and name.lower() not in features]
    call.ignored += [attribute(name, Tag.UNSUPPORTED, None) for name in unknown]
    if insisted := [name for name in unknown if fidelity or name in mandatory]:
        raise Refusal(Status.ATTRIBUTES_NOT_SUPPORTED, f"the queue does not know {', '.join(insisted)}")
    # A capital marks a PPD's option, which a printer that has not answered yet may turn out to have.
    dropped = {name for name in unknown if profile.ppd or not name[:1].isupper()}
    options = {
        name: spelled(_in_our_words(one, description))
        for name, one in given.items()
        if name not in dropped and name not in HINTS
    }
    options.pop("job-hold-until-time", None)
    if options.get("job-hold-until", "no-hold") not in ("no-hold", "indefinite"):
        call.ignored.append(given["job-hold-until"])  # the job is held all the same, until it is released
    ranges = (
        given["page-ranges"].values
        if "page-ranges" in given and given["page-ranges"].tag == Tag.RANGE
        else []
    )
    if any(a[1] >= b[0] for a, b in pairwise(value for value in ranges if isinstance(value, tuple))):
        raise Refusal(Status.BAD_REQUEST, "page-ranges must ascend and not overlap")
    try:
        call.service.validate(queue, options)
    except (OptionError, LimitError) as error:
        faulty = [
            name for name in options if name not in unknown and _fails(call, queue, name, options[name])
        ]
        call.ignored += [_echo(given[name]) for name in faulty or options if name not in unknown]
        if fidelity is not False or not faulty or {*mandatory, *NEVER_IGNORED} & {*faulty}:
            raise Refusal(Status.ATTRIBUTES_NOT_SUPPORTED, str(error)) from None
        options = {name: value for name, value in options.items() if name not in faulty}
    return options


def _fails(call: Call, queue: str, name: str, value: str) -> bool:
    try:
        call.service.validate(queue, {name: value})
    except (OptionError, LimitError):
        return True
    return False


def _echo(given: Attribute) -> Attribute:
    """Return an attribute to list as unsupported. A PPD's option loses its value, which may be a PIN."""
    return given if given.name in UNDERSTOOD else attribute(given.name, Tag.UNSUPPORTED, None)


def handling(collate: bool) -> str:
    return f"separate-documents-{'collated' if collate else 'uncollated'}-copies"


def job_template(given: Mapping[str, str]) -> Iterator[Attribute]:
    """Yield the job template attributes that a job's options stand for."""
    with suppress(SpoolerError):
        options = parse_options(given)
        size = size_named(options.media or "")
        turn, dots = options.orientation_requested, options.printer_resolution
        ranges = [(min(first, LARGEST), min(last, LARGEST)) for first, last in options.page_ranges]
        table: dict[str, tuple[int, list[Any]]] = {
            "copies": (Tag.INTEGER, [options.copies]),
            "finishings": (Tag.ENUM, [*options.finishings]),
            "job-sheets": (Tag.KEYWORD, [sheet or "none" for sheet in options.job_sheets or ()][:1]),
            "media": (Tag.KEYWORD, [Media(*size).name] if size else []),
            "number-up": (Tag.INTEGER, [options.number_up]),
            "orientation-requested": (Tag.ENUM, [] if turn is None else [ORIENTATIONS[turn]]),
            "page-ranges": (Tag.RANGE, ranges),
            "print-color-mode": (Tag.KEYWORD, [options.print_color_mode]),
            "print-quality": (Tag.ENUM, [options.print_quality]),
            "print-scaling": (Tag.KEYWORD, [options.print_scaling]),
            "printer-resolution": (Tag.RESOLUTION, [(*dots, 3)] if dots else []),
            "sides": (Tag.KEYWORD, [options.sides]),
        }
        for name, (tag, values) in table.items():
            if name in given and values and None not in values:
                yield attribute(name, tag, *values)
        if "collate" in given:
            yield attribute("multiple-document-handling", Tag.KEYWORD, handling(options.collate))
