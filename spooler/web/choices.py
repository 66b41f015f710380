"""List the options that a queue offers to people, each with its choices and its default."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from spooler.config.model import Config
from spooler.model.media import Media
from spooler.model.profile import Profile
from spooler.ticket.choices import (
    DUPLEX_FEATURES,
    KEYWORD_OPTIONS,
    RESOLUTION_FEATURES,
    choice_named,
    color_switches,
)
from spooler.ticket.options import merge_options
from spooler.ticket.options.job_options import FINISHINGS, READERS
from spooler.ticket.options.values import BadValueError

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
# A PPD's features that one of our own options already sets.
_COVERED = {"PageSize", "PageRegion", "InputSlot", "MediaType", "OutputBin", "Collate", "OutputOrder"}
_COVERED |= {"MirrorPrint", *DUPLEX_FEATURES, *RESOLUTION_FEATURES}


@dataclass(frozen=True)
class FormField:
    """One option in the print form, with its label, its choices and its default."""

    name: str
    label: str
    default: str = ""  # empty: as the printer or the document has it
    choices: Mapping[str, str] = field(default_factory=dict)  # a value, to its label. Empty for free text.
    common: bool = False


def form_fields(config: Config, queue: str, profile: Profile) -> list[FormField]:
    defaults = merge_options(config.queues[queue].options)
    found = [*_common(profile), *_layout(config.overlays), *_device(profile), *_features(profile, defaults)]
    return [_with_default(each, defaults.get(each.name)) for each in found]


def _common(profile: Profile) -> Iterator[FormField]:
    yield FormField("copies", "Copies", "1", common=True)
    yield FormField("page-ranges", "Pages", common=True)
    if profile.duplex:
        unknown = {} if profile.default_sides else {"": "Default"}
        yield FormField("sides", "Sides", profile.default_sides or "", unknown | _SIDES, common=True)
    if profile.color:
        modes = {"auto": "Automatic", "color": "Colour", "monochrome": "Black and white"}
        yield FormField("print-color-mode", "Colour", "auto", modes, common=True)
    papers = {media.keyword or media.name: _paper_label(media) for media in profile.media}
    usual = f"Default ({_paper_label(profile.default_media)})" if profile.default_media else "Document's size"
    yield FormField("media", "Paper", "", {"": usual} | (papers or _as_they_are(_USUAL_PAPER)), common=True)
    yield FormField(
        "number-up", "Pages per side", "1", _as_they_are(map(str, (1, 2, 4, 6, 9, 16))), common=True
    )


def _layout(overlays: Iterable[str]) -> Iterator[FormField]:
    yield FormField("booklet", "Booklet", "false", _NO_YES)
    yield FormField("print-scaling", "Scaling", "auto", _SCALING)
    turns = {"none": "Automatic", "portrait": "Portrait", "landscape": "Landscape"}
    yield FormField("orientation-requested", "Orientation", "none", turns)
    yield FormField("page-border", "Page borders", "none", _in_words(("none", "single", "double")))
    yield FormField("collate", "Collate copies", "true", _NO_YES)
    for name in ("underlay", "overlay") if overlays else ():
        yield FormField(name, name.capitalize(), "none", {"none": "None"} | _as_they_are(overlays))
    yield FormField("rasterize", "Print as pictures", "false", _NO_YES)


def _device(profile: Profile) -> Iterator[FormField]:
    usual = {"": "Default"}
    for name, (_, attribute) in KEYWORD_OPTIONS.items():
        if len(keywords := getattr(profile, attribute)) > 1:
            yield FormField(name, _PAPER_PATH[name], "", usual | _in_words(keywords))
    if finishings := [name for name, code in FINISHINGS.items() if code in profile.finishings and code != 3]:
        yield FormField("finishings", "Finishing", "none", _in_words(("none", *finishings)))
    if len(profile.resolutions) > 1:
        dots = (f"{x}dpi" if x == y else f"{x}x{y}dpi" for x, y in profile.resolutions)
        yield FormField("printer-resolution", "Resolution", "", usual | _as_they_are(dots))


def _features(profile: Profile, defaults: Mapping[str, str]) -> Iterator[FormField]:
    features = profile.ppd.features if profile.ppd else {}
    covered = _COVERED | {feature.keyword for feature, _, _ in color_switches(features)}
    for keyword, feature in features.items():
        if keyword not in covered and not feature.installable and len(feature.choices) > 1:
            labels = {name: choice.text or name for name, choice in feature.choices.items()}
            configured = next((text for name, text in defaults.items() if _names(name, keyword)), "")
            default = choice_named(feature, configured) or feature.default or ""
            usual = {} if default in labels else {default: "Default"}
            yield FormField(keyword, feature.text or keyword, default, usual | labels)


def _names(name: str, keyword: str) -> bool:
    """Whether an option is the PPD's feature. Our own `booklet` is not its `Booklet`."""
    return name not in READERS and name.removeprefix("*").lower() == keyword.lower()


def _with_default(each: FormField, configured: str | None) -> FormField:
    """Make the queue's own value a field's default, in place of the choice to leave the option out."""
    if configured is None or each.name not in READERS:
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


def _paper_label(media: Media) -> str:
    """Name a paper for people, so that `iso_a4_210x297mm` reads as A4."""
    pwg = re.fullmatch(r"([a-z]+)_([\w.-]+)_([\d.]+)x([\d.]+)(mm|in)", name := media.keyword or media.name)
    if not pwg:
        return name
    size = f"{pwg[3]} × {pwg[4]} {pwg[5]}"
    return size if pwg[1] == "custom" else f"{pwg[2].replace('-', ' ').capitalize()}, {size}"


def _as_they_are(values: Iterable[str]) -> dict[str, str]:
    return {value: value for value in values}


def _in_words(keywords: Iterable[str]) -> dict[str, str]:
    return {keyword: keyword.replace("-", " ").capitalize() for keyword in keywords}
