"""Translate the features and choices of vendors' PPDs into the words of IPP."""

import re
from collections.abc import Iterator, Mapping

from spooler.base import syntax
from spooler.errors import OptionError
from spooler.model.media import POINTS
from spooler.model.profile import Choice, Feature, Parameter
from spooler.ticket.options import split_options
from spooler.ticket.options.names import COLOR_CHOICE, GRAY_CHOICE
from spooler.ticket.options.values import plain, truth

DUPLEX_FEATURES = ("Duplex", "JCLDuplex", "EFDuplex", "EFDuplexing", "KD03Duplex", "ARDuplex", "KMDuplex")
RESOLUTION_FEATURES = ("Resolution", "JCLResolution", "SetResolution", "CNRes_PGP")
# An option, with its feature in a PPD and the field of Profile that lists its values.
KEYWORD_OPTIONS = {
    "media-source": ("InputSlot", "media_sources"),
    "media-type": ("MediaType", "media_types"),
    "output-bin": ("OutputBin", "output_bins"),
}

_AUTO = dict.fromkeys(("default", "auto-select", "automatic", "printer-default", "unspecified"), "auto")
_IPP_KEYWORDS = {
    "media-source": _AUTO
    | {"cassette": "main", "upper": "top", "lower": "bottom", "manual-feed": "manual"}
    | dict.fromkeys(("multipurpose", "multi-tray", "mp", "mptray", "bypass", "bypass-tray"), "by-pass-tray"),
    "media-type": _AUTO
    | {"plain": "stationery", "plain-paper": "stationery", "letterhead": "stationery-letterhead"}
    | {"preprinted": "stationery-preprinted", "glossy": "photographic-glossy", "label": "labels"},
    "output-bin": _AUTO,
}

# Features whose choices name the mode, and features that say yes or no to grey or to colour.
_COLOR_MODES = (
    "ColorModel",
    "ARCMode",
    "SelectColor",
    "CNColorMode",
    "BRMonoColor",
    "BRPrintQuality",
    "CMAndResolution",
    "ColorType",
    "HPColorMode",
    "HPColorOptions",
    "HPColorOutput",
    "ColorOptions",
    "PageOutputColor",
    "XROutputColor",
    "XRXColor",
    "JCLColorMode",
)
_COLOR_FLAGS = {
    "HPColorAsGray": (("BlackInkOnly", "True", "HighQuality"), ("False", "None")),
    "HPPJLColorAsGray": (
        ("BlackInkOnly", "True", "on", "yes", "Plain", "HighQuality"),
        ("False", "None", "off", "no"),
    ),
    "BLW": (("TrueM", "True"), ("FalseM", "False")),
    "ColorMode": (("FalseM", "Mono", "Monochrome", "Black", "Gray", "Grayscale"), ("TrueM", "Color")),
    "OKControl": (("Gray",), ("Auto",)),
    "EPRendering": (("None",), ("CMYK", "RGB")),
}

# A message does not repeat the value of such a feature.
SECRET_FEATURE = re.compile(r"(?i:passw|code|digit|secret|\bpin)|Pin(?![a-z])|PIN")

_ENTRY = re.compile(rb"/(\w+)\s*(\[[^\]]*\]|\([^)]*\)|true|false|[-+]?[\d.]+)")
_NUMBER = re.compile(rb"[-+]?(?:\d+\.?\d*|\.\d+)")


def choice_named(feature: Feature, name: str) -> str | None:
    """Find a feature's choice by name.

    Case does not count, and any spelling of yes or no will do, because YAML reads `On` as true.
    """
    if name in feature.choices:
        return name
    same = (key for key in feature.choices if key.lower() == plain(name))
    alike = (key for key in feature.choices if truth(name) is not None and truth(key) == truth(name))
    return next(same, None) or next(alike, None)


def has_code(code: bytes) -> bool:
    """Tell whether a choice's code does anything. Foomatic's are comments, which only its filter reads."""
    return any(line.strip() and not line.lstrip().startswith(b"%") for line in code.splitlines())


def ipp_keyword(option: str, name: str) -> str:
    """Turn a PPD's name for a choice into an IPP keyword: `Tray2`, `2Tray` and `Tray 2` are all `tray-2`."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z\d])|[^A-Za-z\d]+", "-", re.sub(r"^(\d+)Tray$", r"Tray\1", name))
    keyword = words.strip("-").lower()
    return _IPP_KEYWORDS[option].get(keyword, keyword)


def color_switches(features: Mapping[str, Feature]) -> Iterator[tuple[Feature, list[str], list[str]]]:
    """Yield each feature that can turn colour off, with its choices for grey and for colour, best first."""
    for feature in filter(None, map(features.get, (*_COLOR_MODES, *_COLOR_FLAGS))):
        if feature.keyword in _COLOR_FLAGS:
            grays, colors = (
                [key for name in names for key in feature.choices if key.lower() == name.lower()]
                for names in _COLOR_FLAGS[feature.keyword]
            )
        else:
            grays = sorted(filter(GRAY_CHOICE.search, feature.choices), key=lambda key: key != "Gray")
            colors = [key for key in feature.choices if COLOR_CHOICE.search(key) and key not in grays]
            colors.sort(key=lambda key: key == "CMY")  # which has no black, and may serve only separations
        if grays and not feature.installable:
            yield feature, grays, colors


def collation(features: Mapping[str, Feature]) -> tuple[Feature, dict[bool, str]] | None:
    """Find the feature that turns the printer's collation on and off, with its choice for each.

    Canon's *Collate has no code, and leaves the matter to a feature that also shifts or turns the sets.
    """
    collate = features.get("Collate")
    if collate is None:
        return None
    if "True" in collate.choices and has_code(collate.choices["True"].code):
        return collate, {True: "True", False: choice_named(collate, "False") or ""}
    for feature in features.values():
        says = {name: device_parameters(each.code).get("Collate") for name, each in feature.choices.items()}
        off = next((name for name in says if says[name] is False), None)
        if off and feature.default and says[feature.default] is True:
            return feature, {True: feature.default, False: off}
    return None


def device_parameters(code: bytes) -> dict[str, object]:
    """Read the literal keys and values that a driver's code gives to setpagedevice."""

    def value(token: bytes) -> object:
        if token.startswith(b"("):
            return token[1:-1].decode("latin-1")
        numbers = tuple(float(each) if b"." in each else int(each) for each in _NUMBER.findall(token))
        return numbers if token.startswith(b"[") else numbers[0] if numbers else token == b"true"

    return {key.decode(): value(token) for key, token in _ENTRY.findall(code)}


def custom_choice(feature: Feature, value: str) -> Choice:
    """Build the choice for `Custom.VALUE` or `{Name=VALUE ...}`, with the values written in as data."""
    assert feature.custom is not None
    code, parameters = feature.custom
    if value.startswith("{"):
        given = {name.lower(): text for name, text in split_options(value[1:].removesuffix("}")).items()}
    else:
        given = {parameter.name.lower(): value.removeprefix("Custom.") for parameter in parameters[:1]}
    arguments = [_argument(feature, each, given.get(each.name.lower())) for each in parameters]
    if feature.section == "JCLSetup":
        texts = [each if isinstance(each, bytes) else syntax.number(each) for each in arguments]
        by_place = {b"\\%d" % place: text for place, text in enumerate(texts, 1)}
        return Choice("Custom", "", re.sub(rb"\\\d+", lambda found: by_place.get(found[0], b""), code))
    tokens = [syntax.string(each) if isinstance(each, bytes) else syntax.number(each) for each in arguments]
    return Choice("Custom", "", b"\n".join([*tokens, code]))


def _argument(feature: Feature, parameter: Parameter, text: str | None) -> bytes | float:
    """Check and convert one value of a custom choice. A refusal does not repeat it, as it may be a PIN."""
    _, kind, low, high = parameter
    if kind in ("string", "password", "passcode"):
        pattern = r"[0-9]*" if kind == "passcode" else r"[ !#-~]*"
        if re.fullmatch(pattern, text or "") and low <= len(text or "") <= high:
            return (text or "").encode()
        allowed = f"{low:g} to {high:g} " + (
            "digits" if kind == "passcode" else "ASCII characters, no quotes"
        )
    else:
        found = re.fullmatch(
            rf"(-?[0-9]+\.?[0-9]*)({'|'.join(POINTS)})?", f"{low:f}" if text is None else text
        )
        if found and low <= (amount := float(found[1]) * POINTS[found[2] or "pt"]) <= high:
            return round(amount) if kind == "int" else amount
        allowed = f"a number from {low:g} to {high:g}"
    listed = ", ".join(feature.choices)
    raise OptionError(f"{feature.keyword} cannot have that value. Allowed: {listed}, or {allowed}")
