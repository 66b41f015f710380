"""Turn job options into choices of a PPD's features, as CUPS marks them."""

from collections.abc import Iterator, Mapping

from spooler.options import JobOptions
from spooler.options.job import FINISHINGS, refusal
from spooler.options.names import COLOR_CHOICE, DUPLEX_CHOICES, GRAY_CHOICE
from spooler.options.values import dots_per_inch, plain
from spooler.profile import Choice, Feature, Ppd, Profile, Sides
from spooler.ticket.choices import (
    DUPLEX_FEATURES,
    KEYWORD_OPTIONS,
    RESOLUTION_FEATURES,
    choice_named,
    color_switches,
    custom_choice,
    device_parameters,
    finishing_choices,
    ipp_keyword,
)

_QUALITIES = {3: ("Draft", "Fast"), 4: ("Normal",), 5: ("High", "Best")}


def marked(ppd: Ppd, choices: Mapping[str, str]) -> Iterator[tuple[Feature, Choice]]:
    """Each feature with the job's choice or else its default, in the order of *OrderDependency."""
    for feature in sorted(ppd.features.values(), key=lambda feature: feature.order):
        name = choices.get(feature.keyword, feature.default)
        if name and feature.keyword != "PageRegion":
            yield feature, feature.choices.get(name) or custom_choice(feature, name)


def offered(option: str, value: str, profile: Profile) -> str | None:
    """The printer's own name for a tray, a paper type or a bin."""
    keyword, attribute = KEYWORD_OPTIONS[option]
    if profile.ppd is None:
        return next(
            (name for name in getattr(profile, attribute) if name in (value, ipp_keyword(option, value))),
            None,
        )
    feature = profile.ppd.features.get(keyword)
    if feature is None:
        return None
    wanted = ipp_keyword(option, value)
    alike = (key for key, choice in feature.choices.items() if ipp_keyword(option, key) == wanted)
    labelled = (key for key, choice in feature.choices.items() if ipp_keyword(option, choice.text) == wanted)
    return choice_named(feature, value) or next(alike, None) or next(labelled, None)


class Marks:
    """Each method settles one matter, and notes the choices that it takes."""

    def __init__(self, options: JobOptions, profile: Profile) -> None:
        self._options, self._profile = options, profile
        self._features = profile.ppd.features if profile.ppd else {}
        self.choices: dict[str, str] = {}
        self.warnings: list[str] = []
        by_name = {keyword.lower(): feature for keyword, feature in self._features.items()}
        for name, value in options.extra.items():
            if feature := by_name.get(name.lower()):
                self._mark_named(feature, value)
            elif name.lower() == "duplex":
                raise refusal(name, value, "None, DuplexNoTumble, DuplexTumble")
        if options.print_quality:
            self._prefer(("cupsPrintQuality", "OutputMode"), _QUALITIES[options.print_quality])

    def _mark_named(self, feature: Feature, value: str) -> None:
        if name := choice_named(feature, value):
            self.choices[feature.keyword] = name
        elif feature.custom:
            custom_choice(feature, value)
            self.choices[feature.keyword] = value if value.startswith(("Custom.", "{")) else f"Custom.{value}"
        # Clients send ColorModel=Gray whatever the PPD calls it, and print-color-mode has taken that up.
        elif not (
            feature.keyword == "ColorModel" and (GRAY_CHOICE.search(value) or COLOR_CHOICE.search(value))
        ):
            raise refusal(feature.keyword, value, ", ".join(feature.choices))

    def _prefer(self, keywords: tuple[str, ...], names: tuple[str, ...]) -> None:
        for feature in filter(None, map(self._features.get, keywords)):
            if name := next(filter(None, (choice_named(feature, name) for name in names)), None):
                self.choices.setdefault(feature.keyword, name)

    def _current(self, feature: Feature) -> str:
        return self.choices.get(feature.keyword, feature.default or "")

    def _first(self, keywords: tuple[str, ...]) -> Feature | None:
        return next(filter(None, map(self._features.get, keywords)), None)

    def sides(self, wanted: Sides | None) -> Sides | None:
        feature = self._first(DUPLEX_FEATURES)
        if feature and feature.keyword in self.choices and self._options.booklet != "true":
            return DUPLEX_CHOICES.get(self._current(feature).lower(), wanted)
        sides = wanted or self._profile.default_sides
        if sides not in (None, "one-sided") and not self._profile.duplex:
            self.warnings.append("The printer cannot print on both sides, so the job is one-sided.")
            sides = "one-sided"
        if feature and sides:
            self.choices.pop(feature.keyword, None)
            self._prefer((feature.keyword,), tuple(key for key, to in DUPLEX_CHOICES.items() if to == sides))
        return sides

    def color(self) -> bool:
        """A monochrome job also sets the printer's own switch, which is what its counter goes by."""
        options = self._options
        mode = options.print_color_mode
        if (options.pwg_raster_document_type or "").startswith(("black", "sgray")) and mode != "bi-level":
            mode = "monochrome"
        switches = list(color_switches(self._features))
        for feature, grays, colors in switches:
            current = self._current(feature)
            if mode in ("monochrome", "bi-level"):
                self.choices[feature.keyword] = current if current in grays else grays[0]
            elif mode == "color" and colors and current in grays and feature.keyword not in self.choices:
                self.choices[feature.keyword] = colors[0]
        gray = any(self._current(feature) in grays for feature, grays, _ in switches)
        return self._profile.color and not gray and mode in ("auto", "color")

    def resolution(self) -> tuple[int, int]:
        profile, wanted = self._profile, self._options.printer_resolution
        if wanted and profile.resolutions and wanted not in profile.resolutions:
            shown = [f"{x}dpi" if x == y else f"{x}x{y}dpi" for x, y in (wanted, *profile.resolutions)]
            raise refusal("printer-resolution", shown[0], ", ".join(shown[1:]))
        usual = next((dots for dots in profile.resolutions if min(dots) == profile.resolution), None)
        dots = wanted or usual or (profile.resolution, profile.resolution)
        if feature := self._first(RESOLUTION_FEATURES):
            current = dots_per_inch(self._current(feature))
            if wanted or (usual and current and min(current) != profile.resolution):
                self._prefer(
                    (feature.keyword,), tuple(k for k in feature.choices if dots_per_inch(k) == dots)
                )
        if profile.ppd is None or profile.ppd.postscript:
            return dots
        # A driver takes just the raster that its PPD's code asks for.
        for _, choice in marked(profile.ppd, self.choices):
            match device_parameters(choice.code).get("HWResolution"):
                case (int(x), int(y)) if min(x, y) > 0 and not wanted:
                    dots = x, y
        return dots

    def collate(self, by_printer: bool) -> None:
        if by_printer:
            self._prefer(("Collate",), (str(self._options.collate),))
        elif self._options.copies > 1:
            self._prefer(("Collate",), ("False",))
        # Layout has done these.
        self._prefer(("OutputOrder",), ("Normal",))
        self._prefer(("MirrorPrint",), ("False",))

    def paper_path(self) -> None:
        for option, (keyword, attribute) in KEYWORD_OPTIONS.items():
            value = getattr(self._options, option.replace("-", "_"))
            if value is None:
                continue
            feature = self._features.get(keyword)
            allowed = feature.choices if feature else getattr(self._profile, attribute)
            if name := offered(option, value, self._profile):
                self.choices[keyword if feature else option] = name
            elif option == "media-source" and plain(value) == "manual" and "ManualFeed" in self._features:
                self._prefer(("ManualFeed",), ("True",))
            elif ipp_keyword(option, value) in ("auto", "stationery"):
                continue
            elif allowed:
                raise refusal(option, value, ", ".join(allowed))
            else:
                self.warnings.append(f"The printer's description offers no {option}, so it is ignored.")
        self._finishings()

    def _finishings(self) -> None:
        names = {code: name for name, code in FINISHINGS.items()}
        for code in self._options.finishings:
            if code not in self._profile.finishings:
                self.warnings.append(
                    f"The printer's description offers no {names.get(code, 'such')} finishing."
                )
            elif self._profile.ppd:
                self.choices = {**finishing_choices(self._profile.ppd)[code], **self.choices}

    def face_up(self) -> bool:
        """A bin may stack the other way than the printer's usual one."""
        feature, ppd = self._features.get("OutputBin"), self._profile.ppd
        if feature is None or ppd is None or "OutputBin" not in self.choices:
            return self._profile.face_up
        return ppd.face_up_bins.get(self._current(feature), self._profile.face_up)
