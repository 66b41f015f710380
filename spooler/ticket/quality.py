"""Find the choices by which vendors' PPDs give IPP's print-quality."""

from collections.abc import Iterable, Mapping

from spooler.model.profile import Feature, Ppd
from spooler.ticket.choices import RESOLUTION_FEATURES, choice_named
from spooler.ticket.options.values import dots_per_inch

DRAFT, NORMAL, HIGH = 3, 4, 5

_FEATURES = (
    "cupsPrintQuality OutputMode PrintQuality JCLPrintQuality Quality HPPrintQuality HPPJLPrintQuality"
    " HPPJLOutputMode HPOutputQuality HPPrintQualityPreset HPPJLPrintQualityPreset RQualityMode OKResolution"
    " EPColorQuality CAPT"
)
# The likeliest first.
_CHOICES = {
    DRAFT: "Draft Fast QuickView Economode Speed LinesFast Low 300dpi",
    NORMAL: "Normal Standard GeneralOffice ImageRet3600 ImageRet4800 FastRes1200 middle UniformAreas",
    HIGH: "High Best ProRes1200 1200x1200dpi MaximumDPI Presentation Enhanced FineLines HighDetail Quality"
    " SuperFine SFine Fine 2400x600dpi 1200dpi 1200x600dpi",
}
_TONER_SAVING = (
    "EconoMode JCLEconomode JobEconomode HPEconoMode HPEconomic HPPJLEconoMode HPPJLEconoMode2 KMEconoMode"
    " TonerSave TonerSaveMode JCLTonerSaveMode HQTonerSave OKOutputMode RIPrintMode"
)


def quality_choices(ppd: Ppd, quality: int) -> dict[str, str]:
    """Return the PPD's choices for a print-quality.

    Without a feature for quality, draft saves toner, and high takes a PostScript printer's finest
    resolution.
    """
    features = ppd.features
    found = _matching(features, _FEATURES.split(), _CHOICES[quality].split())
    if found or quality == NORMAL:
        return found
    if quality == DRAFT:
        return _matching(features, _TONER_SAVING.split(), ("On", "Save", "Toner Saving", "Toner Saving 1"))
    for feature in filter(None, map(features.get, RESOLUTION_FEATURES)) if ppd.postscript else ():
        dots = {name: size[0] * size[1] for name in feature.choices if (size := dots_per_inch(name))}
        if len(dots) > 1:
            return {feature.keyword: max(dots, key=dots.__getitem__)}
    return {}


def _matching(features: Mapping[str, Feature], keywords: list[str], names: Iterable[str]) -> dict[str, str]:
    found = {}
    for feature in filter(None, map(features.get, keywords)):
        labelled = {choice.text.lower(): key for key, choice in feature.choices.items()}
        matches = (choice_named(feature, name) or labelled.get(name.lower()) for name in names)
        if name := next(filter(None, matches), None):
            found[feature.keyword] = name
    return found
