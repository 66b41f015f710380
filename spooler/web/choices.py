"""List the options that a queue offers to people, each with its choices and its default."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from spooler.config.model import Config
from spooler.model.profile import Profile
from spooler.ticket.choices import KEYWORD_OPTIONS
from spooler.ticket.options import merge_options
from spooler.ticket.options.job_options import FINISHINGS, READERS
from spooler.ticket.options.values import BadValueError
from spooler.web.fields import Entry, FieldGroup, FormField
from spooler.web.ppd_fields import ppd_groups

_USUAL_PAPER = ("A4", "A3", "A5", "Letter", "Legal", "Tabloid", "4x6")
_SIDES = {
    "one-sided": "One side",
    "two-sided-long-edge": "Both, long edge",
    "two-sided-short-edge": "Both, short edge",
}
_SCALING = {
    "auto": "Automatic",
    "auto-fit": "Shrink if too large",
    "fit": "Fit to the paper",
    "fill": "Fill the paper",
    "none": "Actual size",
}
_NO_YES = {"false": "No", "true": "Yes"}
_PAPER_PATH = {"media-source": "Tray", "media-type": "Paper type", "output-bin": "Output bin"}
_POSITIONS = (
    "center",
    "top",
    "bottom",
    "left",
    "right",
    "top-left",
    "top-right",
    "bottom-left",
    "bottom-right",
)
_ORDERS = {
    "lrtb": "Rows, from the left",
    "rltb": "Rows, from the right",
    "tblr": "Columns, from the left",
    "tbrl": "Columns, from the right",
}


def form_groups(
    config: Config, queue: str, profile: Profile
) -> tuple[list[FormField], list[FieldGroup], list[FieldGroup]]:
    """Return the fields that are always shown, the groups of our other options, and the PPD's groups."""
    defaults = merge_options(config.queues[queue].options)

    def offered(fields: Iterable[FormField]) -> list[FormField]:
        return [_with_default(each, defaults.get(each.name)) for each in fields if each.name in READERS]

    common = offered(_common(profile))
    ours = [
        FieldGroup("Layout", offered(_layout())),
        FieldGroup("Size and position", offered(_size_and_position())),
        FieldGroup("Paper and trays", offered(_paper_handling(profile))),
        FieldGroup("Order and finishing", offered(_finishing(profile))),
        FieldGroup("Labels and overlays", offered(_marks(config.overlays))),
        FieldGroup("Quality", offered(_quality(profile))),
    ]
    labels = [each.label for each in (*common, *_flat(ours))]
    return common, [group for group in ours if group.fields], ppd_groups(profile, defaults, labels)


def form_fields(config: Config, queue: str, profile: Profile) -> list[FormField]:
    common, ours, printers = form_groups(config, queue, profile)
    return [*common, *_flat(ours), *_flat(printers)]


def _flat(groups: Iterable[FieldGroup]) -> list[FormField]:
    return [each for group in groups for each in group.fields]


def _common(profile: Profile) -> Iterator[FormField]:
    yield FormField("copies", "Copies", "1", entry=Entry())
    yield FormField("page-ranges", "Pages", entry=Entry("All, or 1-3, 7"))
    if profile.duplex:
        unknown = {} if profile.default_sides else {"": "Default"}
        yield FormField("sides", "Sides", profile.default_sides or "", unknown | _SIDES)
    if profile.color:
        modes = {"auto": "Automatic", "color": "Colour", "monochrome": "Black and white"}
        yield FormField("print-color-mode", "Colour", "auto", modes)
    papers = {name: paper_label(name) for name in (media.keyword or media.name for media in profile.media)}
    default = profile.default_media
    usual = f"Default ({paper_label(default.keyword or default.name)})" if default else "Document's size"
    yield FormField("media", "Paper", "", {"": usual} | (papers or _as_they_are(_USUAL_PAPER)))
    yield FormField("number-up", "Pages per side", "1", _as_they_are(map(str, (1, 2, 4, 6, 9, 16))))


def _layout() -> Iterator[FormField]:
    turns = {"none": "Automatic", "portrait": "Portrait", "landscape": "Landscape"}
    yield FormField("orientation-requested", "Orientation", "none", turns)
    yield FormField("auto-rotate", "Turn pages to fit", "true", _NO_YES)
    yield FormField("number-up-layout", "Order on a side", "lrtb", _ORDERS)
    yield FormField("page-border", "Page borders", "none", _in_words(("none", "single", "double")))
    yield FormField("booklet", "Booklet", "false", _NO_YES)
    yield FormField("mirror", "Mirror image", "false", _NO_YES)


def _size_and_position() -> Iterator[FormField]:
    yield FormField("print-scaling", "Scaling", "auto", _SCALING)
    places = {"auto": "Automatic"} | _in_words(_POSITIONS) | {"center": "Centre"}
    yield FormField("position", "Position", "auto", places)
    yield FormField("crop", "Crop", "none", {"none": "None", "content": "To the content"})
    yield FormField("page-length", "Paper length", "fixed", {"fixed": "Fixed", "auto": "As the page (roll)"})
    grids = {f"{x}x{y}": f"{x} × {y} sheets" for x, y in ((2, 1), (1, 2), (2, 2), (3, 3), (4, 4))}
    yield FormField("poster", "Poster", "none", {"none": "None"} | grids)
    yield FormField("poster-overlap", "Poster overlap", "10mm", entry=Entry("10mm"))
    yield FormField("poster-marks", "Poster cutting marks", "true", _NO_YES)


def _paper_handling(profile: Profile) -> Iterator[FormField]:
    for name in ("media-source", "media-type"):
        for each in _paper_path(name, profile):
            yield each
            choices = {**each.choices, "": "As the other pages"}
            yield FormField(f"first-page-{name}", f"First page's {each.label.lower()}", "", choices)


def _paper_path(name: str, profile: Profile) -> Iterator[FormField]:
    """Yield the field for a tray, a paper type or a bin, if the printer has more than one."""
    if len(keywords := getattr(profile, KEYWORD_OPTIONS[name][1])) > 1:
        yield FormField(name, _PAPER_PATH[name], "", {"": "Default"} | _in_words(keywords))


def _finishing(profile: Profile) -> Iterator[FormField]:
    yield FormField("collate", "Collate copies", "true", _NO_YES)
    yield FormField("page-set", "Odd or even", "all", _in_words(("all", "odd", "even")))
    yield FormField("outputorder", "Order", "", {"": "Default"} | _in_words(("normal", "reverse")))
    if finishings := [name for name, code in FINISHINGS.items() if code in profile.finishings and code != 3]:
        yield FormField("finishings", "Finishing", "none", _in_words(("none", *finishings)))
    yield from _paper_path("output-bin", profile)


def _marks(overlays: Iterable[str]) -> Iterator[FormField]:
    yield FormField("page-label", "Label on each page", entry=Entry("{user}, page {page}"))
    if overlays:
        choices = {"none": "None"} | _as_they_are(overlays)
        yield FormField("overlay", "Overlay", "none", choices)
        yield FormField("underlay", "Underlay", "none", choices)
        yield FormField(
            "first-page-underlay", "First page's underlay", "", {"": "As the other pages"} | choices
        )


def _quality(profile: Profile) -> Iterator[FormField]:
    usual = {"": "Default"}
    yield FormField("print-quality", "Print quality", "", usual | _in_words(("draft", "normal", "high")))
    if len(profile.resolutions) > 1:
        dots = (f"{x}dpi" if x == y else f"{x}x{y}dpi" for x, y in profile.resolutions)
        yield FormField("printer-resolution", "Resolution", "", usual | _as_they_are(dots))
    yield FormField("rasterize", "Print as pictures", "false", _NO_YES)


def _with_default(each: FormField, configured: str | None) -> FormField:
    """Make the queue's own value a field's default, in place of the choice to leave the option out."""
    if configured is None:
        return each
    if not each.choices:
        return replace(each, default=configured)
    choices = {value: label for value, label in each.choices.items() if value}
    same = next((value for value in choices if _meaning(each, value) == _meaning(each, configured)), None)
    return replace(
        each, default=same or configured, choices=choices if same else {configured: configured} | choices
    )


def _meaning(each: FormField, text: str) -> object:
    try:
        return str(READERS[each.name](text)).lower()
    except BadValueError:
        return text


def paper_label(name: str) -> str:
    """Name a paper for people, so that `iso_a4_210x297mm` reads as A4."""
    pwg = re.fullmatch(r"([a-z]+)_([\w.-]+)_([\d.]+)x([\d.]+)(mm|in)", name)
    if not pwg:
        return name
    size = f"{pwg[3]} × {pwg[4]} {pwg[5]}"
    return size if pwg[1] == "custom" else f"{pwg[2].replace('-', ' ').capitalize()}, {size}"


def _as_they_are(values: Iterable[str]) -> dict[str, str]:
    return {value: value for value in values}


def _in_words(keywords: Iterable[str]) -> dict[str, str]:
    return {keyword: keyword.replace("-", " ").capitalize() for keyword in keywords}
