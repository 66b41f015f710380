"""Parse a PPD into statements, and the features that they make up (Adobe's PPD Specification 4.3)."""

import codecs
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from spooler.errors import ConfigurationError
from spooler.model.profile import Choice, Custom, Feature, Parameter

_STATEMENT = re.compile(
    r"^\*([^\s:%][^\s:]*+)[ \t]*+([^/:\n]*+)(?:/([^:\n]*+))?"  # *Keyword option/text
    r':[ \t]*(?:\n?"([^"]*)"|(.*))',
    re.MULTILINE,
)
_NUMBER = re.compile(r"[-+]?(?:\d{1,12}(?:\.\d*)?|\.\d+)")
_SECTIONS = ("ExitServer", "Prolog", "DocumentSetup", "PageSetup", "JCLSetup", "AnySetup")
_LARGEST = 1 << 25


class Statement(NamedTuple):
    """One statement of a PPD, which is written as `*Keyword option/text: value`."""

    option: str
    text: str
    value: str


class PpdFile:
    """The statements of a PPD by keyword.

    Text is held as Latin-1, so that code is passed on byte for byte.
    """

    def __init__(self, data: bytes) -> None:
        self._statements: dict[str, list[Statement]] = defaultdict(list)
        self._opened: dict[str, tuple[str, bool, bool]] = {}
        installable = False
        for keyword, option, text, quoted, bare in _STATEMENT.findall(decoded(data)):
            statement = Statement(option.strip(), text.strip(), quoted or bare.strip())
            self._statements[keyword].append(statement)
            if keyword in ("OpenGroup", "CloseGroup"):
                installable = keyword == "OpenGroup" and statement.value.startswith("InstallableOptions")
            elif keyword in ("OpenUI", "JCLOpenUI"):
                self._opened[statement.option.lstrip("*")] = (
                    statement.text,
                    keyword == "JCLOpenUI",
                    installable,
                )
        if "PPD-Adobe" not in self._statements:
            raise ConfigurationError("the printer's description is not a PPD: it has no *PPD-Adobe line")

    def all(self, keyword: str) -> list[Statement]:
        return self._statements.get(keyword, [])

    def value(self, keyword: str, default: str = "") -> str:
        return next((statement.value.strip() for statement in self.all(keyword)), default)

    def flag(self, keyword: str) -> bool:
        return self.value(keyword).lower() == "true"

    def by_option(self, keyword: str) -> dict[str, str]:
        return {statement.option: statement.value for statement in self.all(keyword)}

    def features(self) -> dict[str, Feature]:
        places = {}
        for statement in self.all("OrderDependency"):
            match statement.value.split():
                case [order, section, keyword, *_] if section in _SECTIONS and _NUMBER.fullmatch(order):
                    places[keyword.lstrip("*")] = section, float(order)
        return {feature.keyword: feature for feature in self._features(places) if feature.choices}

    def _features(self, places: dict[str, tuple[str, float]]) -> Iterator[Feature]:
        # Some PPDs list their sizes without *OpenUI.
        for keyword, (text, jcl, installable) in {"PageSize": ("", False, False), **self._opened}.items():
            section, order = places.get(keyword, ("AnySetup", 10))
            section = "JCLSetup" if jcl else section
            code = unhexed if section == "JCLSetup" else _as_bytes
            choices = {
                each.option: Choice(each.option, each.text or each.option, code(each.value))
                for each in self.all(keyword)
                if each.option
            }
            named = self.value(f"Default{keyword}").partition("/")[0].strip()
            default = (
                named if named in choices else next((k for k in choices if k.lower() == named.lower()), None)
            )
            custom = self.by_option(f"Custom{keyword}").get("True")
            yield Feature(
                keyword,
                text or keyword,
                choices,
                default,
                section,
                order,
                installable,
                None if custom is None else Custom(code(custom), self._parameters(keyword)),
            )

    def _parameters(self, keyword: str) -> tuple[Parameter, ...]:
        placed = []
        for statement in self.all(f"ParamCustom{keyword}"):
            match statement.value.split(), numbers(statement.value):
                case [_, kind, *_], [place, low, high]:
                    placed.append((place, Parameter(statement.option, kind, low, high)))
        return tuple(parameter for _, parameter in sorted(placed))


def numbers(value: str) -> list[float]:
    return [float(token) for token in _NUMBER.findall(value)]


def unhexed(value: str) -> bytes:
    """Decode job control code, which spells its control characters as `<1B>`."""
    return re.sub(
        rb"<((?:[0-9A-Fa-f]{2}\s*)+)>", lambda found: bytes.fromhex(found[1].decode()), _as_bytes(value)
    )


def _as_bytes(value: str) -> bytes:
    return value.encode("latin-1")


def decoded(data: bytes) -> str:
    """Return a PPD's text. It may come compressed, as CUPS keeps it, or saved again by a Windows editor."""
    if data.startswith(b"\x1f\x8b"):
        try:
            data = zlib.decompressobj(31).decompress(data, _LARGEST)
        except zlib.error as error:
            raise ConfigurationError("the compressed PPD is damaged") from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode("latin-1", "replace")
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n").decode("latin-1")
