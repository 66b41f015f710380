"""Tell which of a PPD's choices staple, punch, fold or bind, and so treat a job's sheets as one set."""

import re
from collections.abc import Iterator, Mapping

from spooler.model.profile import Choice, Feature, Ppd

_FINISHER = re.compile(
    r"stap|stitch|(?<!pre)punch|fold(?!er(?!style))|bind(?!ing)|booklet|pamphlet|trim", re.I
)
# These say where or how a set is finished, once another feature has turned the finishing on.
_DETAIL = re.compile(r"size|margin|layout|cover|tray|bindedge|creep|count|width|pattern|bin$", re.I)
_PAPER_PATH = ("PageSize", "PageRegion", "InputSlot", "MediaType", "OutputBin")
_FINISHING_CHOICE = re.compile(r"stapl|stitch|booklet|pamphlet|adhesive", re.I)
_FINISHING_CODE = re.compile(rb"/Staple\s+[1-9]|@PJL SET (?:FINISH|STAPLE)\s*=\s*(?!\s|NONE|OFF)")
_OFF = re.compile(r"(?i:^(?:none|off|false|no$|not|donot|nostap|nopunch|nofold|0$))|None$|Off$|Staple0$")
_PRINTERS_OWN = re.compile(r"default|^printers$|^prndef$|^unspecified$", re.I)


def is_idle(name: str) -> bool:
    """Whether a choice of that name turns its feature off, or leaves it to the printer's panel."""
    return bool(_OFF.search(name) or _PRINTERS_OWN.search(name))


def finishing_features(ppd: Ppd, choices: Mapping[str, str]) -> Iterator[Feature]:
    """Yield the features that finish the job, by its own choices or by their defaults."""
    for feature in ppd.features.values():
        choice = feature.choices.get(choices.get(feature.keyword, feature.default or ""))
        if choice and not feature.installable and _finishes(ppd, feature, choice):
            yield feature


def unfinished(ppd: Ppd, choices: Mapping[str, str]) -> dict[str, str]:
    """Return a copy of `choices` with all finishing turned off."""
    changed = dict(choices)
    for feature in finishing_features(ppd, choices):
        loose = [name for name, choice in feature.choices.items() if not _finishes(ppd, feature, choice)]
        if loose:
            changed[feature.keyword] = min(
                loose, key=lambda name: (not _OFF.search(name), name != feature.default)
            )
    return changed


def _finishes(ppd: Ppd, feature: Feature, choice: Choice) -> bool:
    if is_idle(choice.keyword):
        return False
    if {feature.keyword: choice.keyword} in ppd.finishings.values():
        return True
    # A feature that cannot be turned off only gives a position.
    if not any(map(is_idle, feature.choices)):
        marked = [bool(_FINISHING_CODE.search(each.code)) for each in feature.choices.values()]
        return bool(_FINISHING_CODE.search(choice.code)) and not all(marked)
    if _FINISHING_CODE.search(choice.code):
        return True
    if feature.keyword in _PAPER_PATH or _DETAIL.search(feature.keyword):
        return False
    return bool(
        _FINISHER.search(feature.keyword)
        or _FINISHING_CHOICE.search(choice.keyword)
        or re.match(r"stapl|punch|hole punch|fold(?!er)", feature.text, re.I)
        or any(given.get(feature.keyword) == choice.keyword for given in ppd.finishings.values())
    )
