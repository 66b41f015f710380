"""Offer a PPD's own options in the print form, in the groups that the PPD gives them."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

from spooler.base.files import one_line
from spooler.model.profile import Feature, Profile
from spooler.printers.ppd_file import decoded, unhexed
from spooler.queue.secrecy import secret
from spooler.ticket.choices import DUPLEX_FEATURES, RESOLUTION_FEATURES, choice_named, color_switches
from spooler.ticket.options.job_options import READERS
from spooler.web.fields import Entry, FieldGroup, FormField

# A PPD's features that one of our own options already sets.
_COVERED = {"PageSize", "PageRegion", "InputSlot", "MediaType", "OutputBin", "Collate", "OutputOrder"}
_COVERED |= {"MirrorPrint", *DUPLEX_FEATURES, *RESOLUTION_FEATURES}
_STRUCTURE = re.compile(r"^\*(OpenGroup:|CloseGroup:|(?:JCL)?OpenUI)[ \t]*\*?([^/:\n]*)/?(.*)", re.MULTILINE)
_CODECS = {"JIS83-RKSJ": "cp932", "MacStandard": "mac-roman", "ISOLatin2": "latin2", "ISOLatin5": "latin5"}
_UNGROUPED = "General"


def ppd_groups(profile: Profile, defaults: Mapping[str, str], taken: Collection[str]) -> list[FieldGroup]:
    """List the features that our options do not cover. `taken` has the labels of our options."""
    if profile.ppd is None:
        return []
    features, (titles, codec) = profile.ppd.features, _outline(profile.ppd.source)
    covered = _COVERED | {feature.keyword for feature, _, _ in color_switches(features)}
    taken = {label.lower() for label in taken}
    groups = defaultdict(list)
    for keyword, feature in features.items():
        if keyword in covered or feature.installable:
            continue
        each = _field(feature, profile, defaults, codec)
        if each.label.lower() in taken:
            each = replace(each, label=f"{each.label} (by the printer)")
        if each.entry or len(feature.choices) > 1:
            groups[_readable(titles.get(keyword, ""), codec) or _UNGROUPED].append(each)
    return [FieldGroup(title, fields) for title, fields in groups.items()]


@lru_cache(maxsize=32)
def _outline(source: bytes) -> tuple[dict[str, str], str]:
    """Return the title of each feature's group, and the encoding of the PPD's texts."""
    text, titles, title = decoded(source), {}, ""
    for statement, keyword, words in _STRUCTURE.findall(text):
        if statement.endswith("OpenUI"):
            titles[keyword.strip()] = title
        else:
            title = (words or keyword) if statement == "OpenGroup:" else ""
    encoding = re.search(r"\*LanguageEncoding:\s*(\S+)", text)
    return titles, _CODECS.get(encoding[1] if encoding else "", "cp1252")


def _readable(text: str, codec: str) -> str:
    """Decode a PPD's text for people, which may spell bytes as `<E4>`. Many are UTF-8, whatever they say."""
    data = unhexed(text)
    try:
        words = data.decode()
    except UnicodeDecodeError:
        words = data.decode(codec, "replace")
    return one_line(" ".join(words.split()))


def _field(feature: Feature, profile: Profile, defaults: Mapping[str, str], codec: str) -> FormField:
    keyword = feature.keyword
    labels = {name: _readable(choice.text, codec) or name for name, choice in feature.choices.items()}
    configured = next((text for name, text in defaults.items() if _names(name, keyword)), "")
    is_secret = bool(secret({keyword: ""}, profile))
    default = "" if is_secret and configured else choice_named(feature, configured) or feature.default or ""
    usual = {} if default in labels else {default: "Default"}
    placeholder = "As the queue has it" if configured else "" if is_secret else labels.get(default, "")
    entry = _entry(feature, is_secret, placeholder)
    return FormField(keyword, _readable(feature.text, codec) or keyword, default, usual | labels, entry)


def _entry(feature: Feature, is_secret: bool, placeholder: str) -> Entry | None:
    """Say how to type a feature's value, if it takes one text of the user's own."""
    if feature.custom is None or len(feature.custom.parameters) != 1:
        return None
    _, kind, low, high = feature.custom.parameters[0]
    if kind not in ("string", "password", "passcode"):
        return None
    if not is_secret:  # the name of a listed choice may be typed too
        return Entry(placeholder)
    letters, noun = ("[0-9]", "digits") if kind == "passcode" else (".", "characters")
    length = f"{low:.0f}" if low == high else f"{max(low, 1):.0f} to {high:.0f}"
    return Entry(placeholder or f"{length} {noun}", f"{letters}{{{low:.0f},{high:.0f}}}", True, "Custom.")


def _names(name: str, keyword: str) -> bool:
    """Whether an option is the PPD's feature. Our own `booklet` is not its `Booklet`."""
    return name not in READERS and name.removeprefix("*").lower() == keyword.lower()


def with_whole_pin(group: FieldGroup) -> FieldGroup:
    """Put one field in the place of the four lists by which a PPD takes a PIN digit by digit."""
    digits = [
        each
        for each in group.fields
        if "digit" in each.name.lower() and each.choices.keys() - {""} == set("0123456789")
    ]
    if len(digits) != 4:  # more may be two numbers, and nothing says where the first ends
        return group
    entry = Entry("4 digits", "[0-9]{4}", secret=True, digits=tuple(each.name for each in digits))
    pin = FormField(digits[0].name, "PIN", entry=entry)
    fields = [pin if each is digits[0] else each for each in group.fields if each not in digits[1:]]
    return replace(group, fields=fields)
