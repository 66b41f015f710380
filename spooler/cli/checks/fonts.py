"""Check that fonts which documents leave out have stand-ins, and that the configured ones exist."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from spooler.cli.checks import Finding
from spooler.config.model import Config
from spooler.fonts import host
from spooler.fonts.choice import host_twin
from spooler.fonts.context import FontContext
from spooler.fonts.names import parse_name
from spooler.model.profile import Profile
from spooler.model.report import Report

# These tables name the Debian package that has a font of the same widths, or with the sample letters.
FAMILIES = {
    "Arial": "fonts-liberation2",
    "Times New Roman": "fonts-liberation2",
    "Courier New": "fonts-liberation2",
    "Calibri": "fonts-crosextra-carlito",
    "Cambria": "fonts-crosextra-caladea",
    "Palatino": "fonts-urw-base35",
}
SCRIPTS = {
    "Greek and Cyrillic": ("αЖ", "fonts-dejavu-core"),
    "Chinese and Japanese": ("中あ", "fonts-droid-fallback"),
}


def check_fonts(config: Config, printer_fonts: frozenset[str]) -> Iterator[Finding]:
    context = FontContext(Profile(), config.settings, Report())
    findings = [*_installed(context), *_mapped(config, context, printer_fonts)]
    yield from findings or [Finding("ok", "fonts", "the common families and scripts have stand-ins")]


def _installed(context: FontContext) -> Iterator[Finding]:
    if not shutil.which("fc-list"):
        yield Finding(
            "warning", "fonts", "fontconfig is missing, so no host font is used", "apt install fontconfig"
        )
        return
    lacking = {
        name: package for name, package in FAMILIES.items() if not host_twin(parse_name(name), context)
    }
    for script, (letters, package) in SCRIPTS.items():
        if not ((font := host.covering(letters)) and all(map(font.covers, letters))):
            lacking[script] = package
    if lacking:
        packages = " ".join(dict.fromkeys(lacking.values()))
        yield Finding(
            "warning", "fonts", f"nothing stands in for {', '.join(lacking)}", f"apt install {packages}"
        )


def _mapped(config: Config, context: FontContext, printer_fonts: frozenset[str]) -> Iterator[Finding]:
    families = {parse_name(font).family for font in printer_fonts}
    for name, target in config.fonts.items():
        if "/" not in target and parse_name(target).family in families:
            continue
        font = host.HostFont(Path(target), 0) if "/" in target else host.named(target)
        if not font or not context.host_typeface(font):
            message = f"{name} is mapped to {target}, which cannot be found or read"
            yield Finding(
                "error", "fonts", message, "Name a font file, or a font that fc-list or the PPD lists."
            )
