"""Find the choices by which makers' PPDs staple and punch, for each of IPP's finishings (PWG 5100.1)."""

import re
from collections.abc import Iterator, Mapping, Sequence

from spooler.model.media import Media, size_named
from spooler.model.profile import Feature, Ppd
from spooler.ticket.choices import ipp_keyword
from spooler.ticket.constraints import holds
from spooler.ticket.duplex import binding_feature
from spooler.ticket.finishing import is_idle

STAPLE, PUNCH = 4, 5
STAPLES = (*range(20, 24), *range(28, 36))
PUNCHES = tuple(range(74, 90))

# The choices, by their features' keywords, that together give one finishing.
Setting = Mapping[str, str]

# Each edge of an upright page, in IPP's order, with its words, and the names of Canon, Toshiba and Adobe.
_EDGES = {
    "left": ("left", "l", "l", "portrait"),
    "top": ("top|upper", "u", "t", "landscape"),
    "right": ("right", "r", "r", "right"),
    "bottom": ("bottom|lower", "b", "b", "bottom"),
}
_ONE = "(1|one|single)(staples?)?"
_TWO_STAPLES = (
    "(2|two|dual|double)(staples?)?(at)?({edge})|({edge})(w|2|dual|double)|2p{canon}|m{toshiba}"
    "|stapledual({edge})|dual{adobe}"
)
_HOLES = "{count}(holes?)?(punch)?(at)?({edge})(ortop)?|({edge})(jp|us|eu|neu)?{count}|{count}p{canon}"
_HOLES_ANYWHERE = "{count}(holes?|punch|holes?punch)(us|eur|p|s|seur)?"


def _along_edges(first: int, names: str, anywhere: str, count: int = 0) -> dict[int, tuple[str, str, str]]:
    """Make the table's four rows for a finishing that can lie along any edge."""
    return {
        code: (
            names.format(edge=words, canon=canon, toshiba=toshiba, adobe=adobe, count=count),
            anywhere.format(count=count),
            edge,
        )
        for code, (edge, (words, canon, toshiba, adobe)) in enumerate(_EDGES.items(), first)
    }


# The makers' names. They are matched against a choice's keyword and label, in small letters and without
# punctuation. A row has the names that tell the position, the names that leave it to a feature for the edge,
# and that edge. Without such a feature the edge is the left one.
_NAMES: Mapping[int, tuple[str, str, str]] = {
    20: (
        f"(staple)?(top|upper)left(single)?|{_ONE}left(angled)?|(single|corner)portrait|1plu|upl|ul|1staplep"
        "|stapler1l1",
        f"{_ONE}(angled|diagonal|parallel)?|staple[15]",
        "left",
    ),
    21: ("(staple)?(bottom|lower)left(single)?|singlelandscape|1plb|ll|stapler3sl", "", ""),
    22: (
        f"(staple)?(top|upper)right(single)?|{_ONE}right(angled)?|1pru|upr|ur|stapler2sp",
        "1staplep?|staple[15]",
        "right",
    ),
    23: ("(staple)?(bottom|lower)right(single)?|1prb|lr|stapler4l2", "", ""),
    **_along_edges(28, _TWO_STAPLES, "(2|two)(staples?p?|parallel)|dual|double|center1?|staple[26]"),
    **_along_edges(32, "(3|three)(staples)?({edge})", "3parallel"),
    **_along_edges(74, _HOLES, _HOLES_ANYWHERE, 2),
    **_along_edges(78, _HOLES, _HOLES_ANYWHERE, 3),
    **_along_edges(82, _HOLES, _HOLES_ANYWHERE, 4),
    **_along_edges(86, "gbc({edge})|mltp{canon}", "punchgbc"),
    # These name no position or no number of holes, so the printer decides.
    STAPLE: ("truem?|on|auto|onlystaple|staple|endofset|u?stapler|rear1?|back", "", ""),
    PUNCH: ("truem?|on|punch2?|inanypl|lep0r|punchl|mainhole|left", "", ""),
}

_FEATURES = {STAPLE: re.compile("stapl", re.I), PUNCH: re.compile("(?<!pre)punch|drill", re.I)}
# These features count sheets, serve another kind of binding, or describe hardware.
_OTHER_FEATURE = re.compile("count|ring|^eco|orientation|^opt|unit|install", re.I)
# These choices make booklets, or do something else that was not asked for.
_OTHER_CHOICE = re.compile(
    "saddle|stitch|fold|booklet|pamphlet|staple(le)?ss|free|custom|install|centerw|^ss$|^staple[347]$", re.I
)
# Features that must be turned on besides the one that gives the position.
_SWITCHES = {"StapleType": "StapleON", "StapleWhen": "EndOfSet"}
# Features that give only the edge.
_EDGE_FEATURES = {
    STAPLE: ("JCLStaplePosition", "ARBinding", "JCLARBinding"),
    PUNCH: ("JCLPunchPosition", "ARBinding", "JCLARBinding"),
}
# Choices that do two finishings, where one feature serves both.
_COMBINED = {frozenset({"OnlyStaple", "PunchL"}): "StaplePunch"}


def _bare(text: str) -> str:
    return re.sub("[^a-z0-9]", "", text.lower())


def _named(feature: Feature, pattern: str) -> list[str]:
    """List the choices whose keyword or label is one of the names, those known by keyword first."""
    usable = {
        name: choice.text
        for name, choice in feature.choices.items()
        if pattern and not is_idle(name) and not _OTHER_CHOICE.search(name)
    }
    by_keyword = [name for name in usable if re.fullmatch(pattern, _bare(name))]
    return by_keyword or [name for name, label in usable.items() if re.fullmatch(pattern, _bare(label))]


def _finisher_features(ppd: Ppd, kind: int) -> list[Feature]:
    """List the features that choose a way to staple or to punch. Old printers have only a bin for it."""
    says, features = _FEATURES[kind], ppd.features
    found = [
        feature
        for keyword, feature in features.items()
        if not feature.installable
        and not _OTHER_FEATURE.search(keyword)
        and keyword not in _EDGE_FEATURES[kind]
        and (says.search(keyword) or says.match(feature.text))
    ]
    if found:
        return [each for each in found if each.keyword not in _SWITCHES] or found
    if kind == STAPLE:
        shared = [features[keyword] for keyword in ("OutputBin", "Finishing") if keyword in features]
    else:
        shared = _finisher_features(ppd, STAPLE)
    return [
        Feature(each.keyword, each.text, choices, None)
        for each in shared
        if (choices := {name: one for name, one in each.choices.items() if says.match(name)})
    ]


def _with_edge(ppd: Ppd, kind: int, edge: str) -> Setting | None:
    """Return the choice that moves a finishing to an edge, or None if it cannot lie there."""
    feature = next(filter(None, map(ppd.features.get, _EDGE_FEATURES[kind])), None)
    # A binding edge also decides how a two-sided sheet turns, so it is only ever set to the left.
    feature = feature or (binding_feature(ppd.features) if edge == "left" else None)
    if feature is None:
        return {} if edge == "left" else None
    return next(({feature.keyword: name} for name in feature.choices if edge in name.lower()), None)


def _completed(ppd: Ppd, kind: int, setting: Setting) -> Setting:
    """Add the other choices without which a finishing does not happen."""
    more: dict[str, str] = {}
    for keyword in _EDGE_FEATURES[kind]:
        if keyword in ppd.features and is_idle(ppd.features[keyword].default or "None"):
            more |= _with_edge(ppd, kind, "left") or {}
    if kind == STAPLE:
        for keyword, name in _SWITCHES.items():
            if keyword in ppd.features and name in ppd.features[keyword].choices:
                more[keyword] = name
        # Some of HP's staple features only define a procedure, which the stapler's bin calls.
        bins = ppd.features["OutputBin"].choices if "OutputBin" in ppd.features else {}
        calling = [name for name, choice in bins.items() if b"HPStapleOption known" in choice.code]
        more |= {"OutputBin": calling[0]} if calling else {}
    return more | dict(setting)


def _positioned(ppd: Ppd, kind: int, features: Sequence[Feature], code: int) -> Iterator[Setting]:
    """Yield the settings that the table has for one finishing."""
    names, anywhere, edge = _NAMES[code]
    for feature in features:
        for name in _named(feature, names):
            yield _completed(ppd, kind, {feature.keyword: name})
        if anywhere and (moved := _with_edge(ppd, kind, edge)) is not None:
            for name in _named(feature, anywhere):
                yield _completed(ppd, kind, {feature.keyword: name, **moved})


def _settings(ppd: Ppd, american: bool) -> dict[int, list[Setting]]:
    """List the ways to get each finishing, the likeliest first.

    Plain `staple` is one at the top left. Plain `punch` is three holes for `american` paper, and else two.
    """
    found: dict[int, list[Setting]] = {}
    foreign = re.compile("eu|jp" if american else "us(?![a-z])|^2hole$", re.I)
    holes = (78, 74, PUNCH, 82) if american else (74, PUNCH, 82, 78)
    for kind, codes, usual in ((STAPLE, STAPLES, (20, STAPLE, 22, 21, 23, 28)), (PUNCH, PUNCHES, holes)):
        features = _finisher_features(ppd, kind)
        for code in (*codes, kind) if features else ():
            found[code] = sorted(
                _positioned(ppd, kind, features, code),
                key=lambda setting: any(map(foreign.search, setting.values())),
            )
        edges = binding_feature(ppd.features), *map(ppd.features.get, _EDGE_FEATURES[kind])
        # Where no position was asked for, the edge stays as the job has it.
        kept = {each.keyword for each in edges if each and not is_idle(each.default or "None")}
        found[kind] = [
            {keyword: name for keyword, name in setting.items() if keyword not in kept}
            for code in usual
            for setting in found.get(code, ())
        ] or [_completed(ppd, kind, {each.keyword: name}) for each in features for name in _named(each, ".+")]
    return {code: settings for code, settings in found.items() if settings}


def _is_american(ppd: Ppd, media: str | None) -> bool:
    """Tell whether the job's paper, or else the PPD's default one, is a North American size."""
    usual = ppd.features["PageSize"].default if "PageSize" in ppd.features else None
    size = next(filter(None, map(size_named, f"{media or ''},{usual or ''}".split(","))), None)
    return size is not None and Media(*size).name.startswith("na_")


def _best(ppd: Ppd, settings: Sequence[Setting], chosen: Mapping[str, str]) -> Setting:
    """Pick the first setting that the job's other choices allow, and if possible the installed hardware."""
    keywords = {keyword for setting in settings for keyword in setting}
    hardware = {key: each.default for key, each in ppd.features.items() if each.installable and each.default}
    known = keywords | hardware.keys() | chosen.keys()
    constraints = [
        each
        for each in (ppd.constraints if len(settings) > 1 else ())
        if each[0][0] in known and each[1][0] in known and not keywords.isdisjoint(dict(each))
    ]

    def objections(setting: Setting) -> tuple[bool, bool, bool]:
        replaced = any(chosen.get(keyword, name) != name for keyword, name in setting.items())
        job = {**chosen, **setting}
        installed = hardware | job
        return (
            replaced,
            any(holds(each, job) for each in constraints),
            any(holds(each, installed) for each in constraints),
        )

    return min(settings, key=objections)


def usual_finishings(ppd: Ppd) -> dict[int, Setting]:
    """Map each finishing that a PPD offers to its choices, for a job that asks for nothing else.

    What the PPD itself says with *cupsIPPFinishings, and `ppd.finishings` holds, prevails over the table.
    """
    found = {code: _best(ppd, ways, {}) for code, ways in _settings(ppd, _is_american(ppd, None)).items()}
    for kind, codes in ((STAPLE, STAPLES), (PUNCH, PUNCHES)):
        if declared := [ppd.finishings[code] for code in (kind, *codes) if code in ppd.finishings]:
            found = {code: way for code, way in found.items() if code not in codes} | {kind: declared[0]}
    return found | dict(ppd.finishings)


def finishing_for(
    ppd: Ppd, codes: Sequence[int], chosen: Mapping[str, str], media: str | None
) -> tuple[dict[str, str], list[str]]:
    """Return the choices that give a job's finishings, and a warning for each that cannot be had.

    `codes` must be among `ppd.finishings`. `chosen` has the job's other choices, which prevail.
    """
    table = _settings(ppd, _is_american(ppd, media)) if codes else {}
    usual = _settings(ppd, _is_american(ppd, None)) if codes else {}
    # Clients send output-bin=auto with every job, and it must not keep the job from the stapler's bin.
    if ipp_keyword("output-bin", chosen.get("OutputBin", "")) in ("auto", "none"):
        chosen = {keyword: name for keyword, name in chosen.items() if keyword != "OutputBin"}
    found: dict[str, str] = {}
    warnings = []
    for code in sorted(codes, key=lambda code: code in (STAPLE, PUNCH)):
        if not {*codes}.isdisjoint({STAPLE: STAPLES, PUNCH: PUNCHES}.get(code, ())):
            continue  # a position says it more exactly
        # A setting that is not the table's own first pick is one that the PPD itself has declared.
        is_ours = code in usual and code in table and _best(ppd, usual[code], {}) == ppd.finishings[code]
        ways = table[code] if is_ours else [ppd.finishings[code]]
        for keyword, name in _best(ppd, ways, {**chosen, **found}).items():
            earlier = found.get(keyword) or chosen.get(keyword, name)
            found[keyword] = _COMBINED.get(frozenset({earlier, name}), earlier)
            if earlier != name and found[keyword] == earlier:
                warnings.append(f"The finishing needs {keyword}={name}, but the job has {keyword}={earlier}.")
    return found, warnings
