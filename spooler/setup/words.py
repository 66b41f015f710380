"""Put the facts of a printer's profile into words for people."""

import re

from spooler.model.media import Media
from spooler.model.profile import Profile

_RASTERS = {"pwg": "PWG raster", "urf": "Apple raster", "cups-raster": "CUPS raster"}


def language(profile: Profile) -> str:
    return _RASTERS.get(profile.format, f"PostScript Level {profile.level}")


def paper(media: Media) -> str:
    """Name a paper for people, with its size."""
    _, name, size = media.name.split("_", 2)
    size = re.sub(r"(mm|in)$", r" \1", size).replace("x", " × ")
    return size if name[0].isdigit() else f"{name.replace('-', ' ').capitalize()}, {size}"
