"""Turn job options into choices of a PPD's features, as CUPS marks them."""

from collections.abc import Iterator, Mapping

from spooler.errors import OptionError
from spooler.model.profile import Choice, Feature, Ppd, Profile, Sides
from spooler.ticket import duplex
from spooler.ticket.choices import (
    DUPLEX_FEATURES,
    KEYWORD_OPTIONS,
    RESOLUTION_FEATURES,
    SECRET_FEATURE,
    choice_named,
    collation,
    color_switches,
    custom_choice,
    device_parameters,
    ipp_keyword,
)
from spooler.ticket.finishers import finishing_for
from spooler.ticket.options import JobOptions
from spooler.ticket.options.job_options import FINISHINGS, refusal
from spooler.ticket.options.names import COLOR_CHOICE, GRAY_CHOICE
from spooler.ticket.options.values import dots_per_inch, plain
from spooler.ticket.quality import NORMAL, quality_choices


def marked(ppd: Ppd, choices: Mapping[str, str]) -> Iterator[tuple[Feature, Choice]]:
    """Yield each feature with the job's choice or else its default, in the order of *OrderDependency."""
    for feature in sorted(ppd.features.values(), key=lambda feature: feature.order):
        name = choices.get(feature.keyword, feature.default)
        if name and feature.keyword != "PageRegion":
            yield feature, feature.choices.get(name) or custom_choice(feature, name)


def offered(option: str, value: str, profile: Profile) -> str | None:
    """Return the printer's own name for a tray, a paper type or a bin, or None if it has no such thing."""
    keyword, attribute = KEYWORD_OPTIONS[option]
    if profile.ppd is None:
        spellings = value.lower(), ipp_keyword(option, value)
        return next((name for name in getattr(profile, attribute) if name.lower() in spellings), None)
    feature = profile.ppd.features.get(keyword)
    if feature is None:
        return None
    wanted = ipp_keyword(option, value)
    alike = (key for key, choice in feature.choices.items() if ipp_keyword(option, key) == wanted)
    labelled = (key for key, choice in feature.choices.items() if ipp_keyword(option, choice.text) == wanted)
    return choice_named(feature, value) or next(alike, None) or next(labelled, None)


class Marks:
    """The PPD choices of one job while they are being made.

    Each method settles one matter, such as sides or colour, and records the choices that it takes.

    `given_way` has the choices that take the place of defaults which the PPD's constraints rule out.
    """

    def __init__(self, options: JobOptions, profile: Profile, given_way: Mapping[str, str]) -> None:
        self._options, self._profile = options, profile
        self._features = profile.ppd.features if profile.ppd else {}
        self.choices = dict(given_way)
        self.warnings: list[str] = []
        by_name = {keyword.lower(): feature for keyword, feature in self._features.items()}
        for name, value in options.extra.items():
            if feature := by_name.get(name.lower()):
                self._mark_named(feature, value)
            elif name.lower() == "duplex":
                raise refusal(name, value, "None, DuplexNoTumble, DuplexTumble")
        self.asked = self.choices.keys() - given_way.keys()  # the features that the sender chose

    def _ask(self, keyword: str, name: str) -> None:
        self.choices[keyword] = name
        self.asked.add(keyword)

    def quality(self) -> list[str]:
        """Apply print-quality, and return the features that it set. They yield to choices made by name."""
        quality, ppd = self._options.print_quality, self._profile.ppd
        if quality is None or ppd is None:
            return []
        found = quality_choices(ppd, quality)
        if not found and quality != NORMAL:
            self.warnings.append("The printer's description offers no such print-quality, so it is ignored.")
        if self._options.printer_resolution:
            found = {keyword: name for keyword, name in found.items() if keyword not in RESOLUTION_FEATURES}
        self.choices = found | self.choices
        return list(found)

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
            shown = "****" if SECRET_FEATURE.search(feature.keyword) else value
            raise refusal(feature.keyword, shown, ", ".join(feature.choices))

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
        named = None
        if feature and feature.keyword in self.choices and self._options.booklet != "true":
            choice = feature.choices.get(self._current(feature))
            named = (choice and duplex.sides_of(choice)) or wanted
            if named in (None, "one-sided") or not duplex.names_no_edge(feature):
                return named
            wanted = None if wanted == "one-sided" else wanted
        sides = wanted or named or self._profile.default_sides
        if sides not in (None, "one-sided") and not self._profile.duplex:
            self.warnings.append("The printer cannot print on both sides, so the job is one-sided.")
            sides = "one-sided"
        if feature is None or sides is None:
            return sides
        if not named and (name := duplex.choice_for(feature, sides)):
            self.choices[feature.keyword] = name
            self.asked |= {feature.keyword} if wanted else set()
        if sides != "one-sided" and duplex.names_no_edge(feature):
            return self._binding(wanted) or sides
        return sides

    def _binding(self, wanted: Sides | None) -> Sides | None:
        """Settle the binding edge, where the PPD has a feature of its own for that."""
        feature = duplex.binding_feature(self._features)
        if feature is None:
            return None
        edge = duplex.edge_of(self._current(feature))
        if wanted is None:
            return edge
        if edge != wanted:
            if edge and feature.keyword in self.asked:
                raise OptionError(
                    f"{feature.keyword}={self._current(feature)} turns the sheet on the other edge than "
                    f"sides={wanted}; change or leave out one of them"
                )
            if name := next((name for name in feature.choices if duplex.edge_of(name) == wanted), None):
                self.choices[feature.keyword] = name
        self.asked.add(feature.keyword)
        return wanted

    def color(self) -> bool:
        """Settle whether the job prints in colour.

        A monochrome job also sets the printer's own switch, which is what its counter goes by.
        """
        options = self._options
        mode = options.print_color_mode
        if (options.pwg_raster_document_type or "").startswith(("black", "sgray")) and mode != "bi-level":
            mode = "monochrome"
        switches = list(color_switches(self._features))
        for feature, grays, colors in switches:
            current = self._current(feature)
            if mode in ("monochrome", "bi-level"):
                self._ask(feature.keyword, current if current in grays else grays[0])
            elif mode == "color" and colors and current in grays and feature.keyword not in self.choices:
                self._ask(feature.keyword, colors[0])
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
            self.asked |= {feature.keyword} if wanted else set()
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

    def collate(self, by_printer: bool, collated: bool) -> bool:
        """Settle collation. Return whether the printer makes the copies, which a choice may rule out."""
        found = collation(self._features)
        if by_printer and found:
            feature, names = found
            self._prefer((feature.keyword,), (names[collated],))
            choice = feature.choices.get(self._current(feature))
            by_printer = choice is not None and (
                choice.keyword == names[collated] or device_parameters(choice.code).get("Collate") is collated
            )
        if by_printer or not collated:
            self._prefer(("Collate",), (str(collated),))
        elif self._options.copies > 1:
            self._prefer(("Collate",), ("False",))
        # Layout has done these.
        self._prefer(("OutputOrder",), ("Normal",))
        self._prefer(("MirrorPrint",), ("False",))
        return by_printer

    def paper_path(self) -> None:
        for option, (keyword, attribute) in KEYWORD_OPTIONS.items():
            value = getattr(self._options, option.replace("-", "_"))
            if value is None:
                continue
            feature = self._features.get(keyword)
            allowed = feature.choices if feature else getattr(self._profile, attribute)
            if name := offered(option, value, self._profile):
                self._ask(keyword if feature else option, name)
            elif option == "media-source" and plain(value) == "manual" and "ManualFeed" in self._features:
                self._prefer(("ManualFeed",), ("True",))
                self.asked.add("ManualFeed")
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
        if ppd := self._profile.ppd:
            codes = [code for code in self._options.finishings if code in ppd.finishings]
            chosen = {key: self._current(ppd.features[key]) for key in self.asked & ppd.features.keys()}
            found, warnings = finishing_for(ppd, codes, chosen, self._options.media)
            self.warnings += warnings
            for keyword, name in found.items():
                self._ask(keyword, name)

    def face_up(self) -> bool:
        """Tell whether the sheets land face up. The chosen bin may differ from the printer's usual one."""
        feature, ppd = self._features.get("OutputBin"), self._profile.ppd
        if feature is None or ppd is None or "OutputBin" not in self.choices:
            return self._profile.face_up
        return ppd.face_up_bins.get(self._current(feature), self._profile.face_up)
