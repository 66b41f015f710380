"""Build a printer's profile from its PPD, with the extensions that CUPS defines."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from spooler.errors import ConfigurationError
from spooler.model.media import Margins, Media, Size, size_named
from spooler.model.profile import BASE_14, BackSide, Constraint, Feature, Format, Jcl, Ppd, Profile, Sides
from spooler.printers.ppd_file import PpdFile, numbers, unhexed
from spooler.printers.quirks import with_quirks
from spooler.ticket.choices import (
    DUPLEX_FEATURES,
    KEYWORD_OPTIONS,
    RESOLUTION_FEATURES,
    collation,
    device_parameters,
    ipp_keyword,
)
from spooler.ticket.constraints import holds
from spooler.ticket.duplex import sides_of
from spooler.ticket.finishers import usual_finishings
from spooler.ticket.options.values import dots_per_inch

# What a driver's filters may take, the best first.
_FORMATS: Mapping[str, Format] = {
    "application/vnd.cups-postscript": "ps",
    "application/vnd.cups-raster": "cups-raster",
    "image/pwg-raster": "pwg",
    "image/urf": "urf",
}
_BACK_SIDES: Mapping[str, BackSide] = {
    "flipped": "flipped",
    "rotated": "rotated",
    "manualtumble": "manual-tumble",
}
_TERM = re.compile(r"\*(\S+)\s*([^\s*]*)")
_USUAL_COPIES = 999


def read_ppd(path: Path) -> Profile:
    try:
        return profile_from_ppd(path.read_bytes())
    except OSError as error:
        raise ConfigurationError(f"cannot read the PPD {path}: {error.strerror}") from error
    except ConfigurationError as error:
        raise ConfigurationError(f"{path}: {error}") from error


def profile_from_ppd(data: bytes) -> Profile:
    file = PpdFile(data)
    features = file.features()
    format, taken = _format(file)
    ppd = replace(_code(file, features, postscript=format == "ps" and taken), source=data)
    ppd = replace(ppd, finishings=usual_finishings(ppd))
    duplex = next(filter(None, map(features.get, DUPLEX_FEATURES)), None)
    resolution, resolutions = _resolutions(file, features, raster=format != "ps")
    rom = {each.option for each in file.all("Font") if not each.value.endswith("Disk")}
    flipped = "rotated" if file.flag("cupsFlipDuplex") else ""
    sources, types, bins = (_keywords(option, features) for option in KEYWORD_OPTIONS)
    profile = Profile(
        format=format,
        level=min(3, int(next(iter(numbers(file.value("LanguageLevel"))), 2))),
        type42=file.value("TTRasterizer") == "Type42",
        memory=_memory(file, features),
        fonts=frozenset(rom) or BASE_14,
        resolution=resolution,
        color=file.flag("ColorDevice"),
        model=_model(file),
        landscape=90 if file.value("LandscapeOrientation") == "Plus90" else 270,  # as libcups has it
        duplex=duplex is not None,
        default_sides=_default_sides(duplex),
        even_duplex=file.flag("cupsEvenDuplex"),
        copies=_copies(file, ppd),
        face_up=ppd.face_up_bins.get(
            file.value("DefaultOutputBin"), file.value("DefaultOutputOrder").lower() == "reverse"
        ),
        media_sources=sources,
        media_types=types,
        output_bins=bins,
        finishings=tuple(sorted(ppd.finishings)),
        resolutions=resolutions,
        back_side=_BACK_SIDES.get(file.value("cupsBackSide", flipped).lower(), "normal"),
        ppd=ppd,
        document_format=None if taken else "application/postscript",
    )
    return with_quirks(_with_media(profile, file, features))


def _format(file: PpdFile) -> tuple[Format, bool]:
    """Return the format to write, and whether the driver takes it. If not, CUPS converts our PostScript."""
    filters = file.all("cupsFilter2") or file.all("cupsFilter")
    types = {word.lower() for each in filters for word in each.value.split()[:1]} - {
        "application/vnd.cups-command"
    }
    return next(((format, True) for kind, format in _FORMATS.items() if kind in types), ("ps", not types))


def _code(file: PpdFile, features: Mapping[str, Feature], *, postscript: bool) -> Ppd:
    begin, enter, end = (
        file.by_option(f"JCL{part}").get("", "") for part in ("Begin", "ToPSInterpreter", "End")
    )
    finishings = {
        int(each.option): dict(re.findall(r"\*(\S+)\s+(\S+)", each.value))
        for each in file.all("cupsIPPFinishings")
        if re.fullmatch(r"[0-9]{1,4}", each.option) and each.option != "3"
    }
    return Ppd(
        features,
        postscript,
        jcl=Jcl(unhexed(begin), unhexed(enter), unhexed(end)) if begin and enter else None,
        patches=tuple(each.value.encode("latin-1") for each in file.all("JobPatchFile")),
        region_slots=frozenset(
            slot for slot, says in file.by_option("RequiresPageRegion").items() if says == "True"
        ),
        finishings={
            code: choices
            for code, choices in finishings.items()
            if all(key in features and name in features[key].choices for key, name in choices.items())
        },
        face_up_bins={name: says == "Reverse" for name, says in file.by_option("PageStackOrder").items()},
        constraints=tuple(dict.fromkeys(_constraints(file, features))),
    )


def _default_sides(duplex: Feature | None) -> Sides | None:
    if duplex is None:
        return "one-sided"
    return sides_of(duplex.choices[duplex.default]) if duplex.default else None


def _model(file: PpdFile) -> str:
    maker, model = file.value("Manufacturer"), file.value("ModelName") or file.value("NickName")
    return model if model.lower().startswith(maker.lower()) else f"{maker} {model}"


def _memory(file: PpdFile, features: Mapping[str, Feature]) -> int:
    installed = features.get("InstalledMemory")
    stated = file.by_option("VMOption").get(installed.default or "") if installed else None
    return int(
        next((n for n in numbers(stated or "") + numbers(file.value("FreeVM")) if n > 0), Profile.memory)
    )


def _keywords(option: str, features: Mapping[str, Feature]) -> tuple[str, ...]:
    feature = features.get(KEYWORD_OPTIONS[option][0])
    return (
        tuple(filter(None, dict.fromkeys(ipp_keyword(option, name) for name in feature.choices)))
        if feature
        else ()
    )


def _resolutions(
    file: PpdFile, features: Mapping[str, Feature], *, raster: bool
) -> tuple[int, tuple[tuple[int, int], ...]]:
    """Return the printer's usual resolution, and all those that a job can choose."""
    listed = [name for key in RESOLUTION_FEATURES if key in features for name in features[key].choices]
    offered = [dots for dots in map(dots_per_inch, listed) if dots]
    defaults = [dots_per_inch(file.value(f"Default{key}")) for key in RESOLUTION_FEATURES]
    for feature in features.values() if raster else ():
        for choice in feature.choices.values():
            match device_parameters(choice.code).get("HWResolution"):
                case (int(x), int(y)):
                    offered.append((x, y))
                    defaults += [(x, y)] if choice.keyword == feature.default else []
    usable = [dots for dots in (*defaults, *offered) if dots and min(dots) > 0]
    choices = dict.fromkeys(dots for dots in (usable if raster else offered) if min(dots) > 0)
    return min(usable[0]) if usable else Profile.resolution, tuple(choices)


def _copies(file: PpdFile, ppd: Ppd) -> int:
    """Return how many copies the printer can make by itself.

    Collating needs memory or a disk, and a PPD says so by a constraint on its installable options.
    """
    found = collation(ppd.features) if ppd.postscript and not file.flag("cupsManualCopies") else None
    if found is None or found[0].section == "JCLSetup":
        return 1
    feature, choices = found
    marks = {key: each.default for key, each in ppd.features.items() if each.installable and each.default}
    marks[feature.keyword] = choices[True]
    if any(feature.keyword in dict(each) and holds(each, marks) for each in ppd.constraints):
        return 1
    return int(next(iter(numbers(file.value("cupsMaxCopies"))), _USUAL_COPIES))


def _constraints(file: PpdFile, features: Mapping[str, Feature]) -> Iterator[Constraint]:
    """Yield the PPD's constraints.

    As in libcups, case does not count, and a constraint that names an unknown feature or choice is
    dropped.
    """
    known: dict[tuple[str, str], tuple[str, str]] = {}
    for keyword, feature in features.items():
        # Both stand for the paper.
        meant = "PageSize" if keyword == "PageRegion" and "PageSize" in features else keyword
        known |= {(keyword.lower(), name.lower()): (meant, name) for name in ("", *feature.choices)}
        if feature.custom:
            known[f"custom{keyword.lower()}", "true"] = meant, "Custom"
    for kind in ("UIConstraints", "NonUIConstraints", "cupsUIConstraints"):
        for statement in file.all(kind):
            named = _TERM.findall(statement.value.lower())
            terms = [known[term] for term in named if term in known]
            if len(dict(terms)) == len(named) > 1:
                yield tuple(sorted(terms))


def _with_media(profile: Profile, file: PpdFile, features: Mapping[str, Feature]) -> Profile:
    feature = features.get("PageSize")
    dimensions, areas = file.by_option("PaperDimension"), file.by_option("ImageableArea")
    media = []
    for name in feature.choices if feature else ():
        match numbers(dimensions.get(name, "")) or size_named(name):
            case [width, height] if min(width, height) > 0:
                media.append(Media(width, height, _margins((width, height), areas.get(name, "")), name))
    named = file.value("DefaultPageSize")
    default = next((each for each in media if feature and each.keyword == feature.default), None)
    hardware = numbers(file.value("HWMargins"))
    margins = Margins(*hardware) if len(hardware) == 4 else default.margins if default else Margins()
    if default is None and named.startswith("Custom.") and (size := size_named(named)):
        default = Media(*size, margins)
    ranges = {each.name: each for each in feature.custom.parameters} if feature and feature.custom else {}
    across, along = ranges.get("Width"), ranges.get("Height")
    return replace(
        profile,
        media=tuple(media),
        default_media=default or next(iter(media), None),
        custom_sizes=((across.low, along.low), (across.high, along.high)) if across and along else None,
        margins=margins,
    )


def _margins(size: Size, imageable: str) -> Margins:
    match numbers(imageable):
        case [left, bottom, right, top]:
            return Margins(*(max(0, side) for side in (left, bottom, size[0] - right, size[1] - top)))
    return Margins()
